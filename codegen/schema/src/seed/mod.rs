//! Checks seed rows against the schema and fills in what `count` asks for.

mod sample;

use std::collections::HashMap;

use crate::decl::{SeedDecl, SeedRow};
use crate::model::{Entity, Schema};
use crate::problem::{Problems, Site, closest};
use crate::value::{Storage, Value};

const MAX_COUNT: u32 = 1_000_000;

/// A checked seed.
#[derive(Debug, Clone, PartialEq)]
pub struct Seed {
    /// How many rows the seeds before it give its entity.
    earlier_rows: usize,
    /// The name under which the ledger records it.
    pub name: String,
    /// The entity that gets the rows.
    pub entity: usize,
    /// The written rows, each a list of columns and their content.
    pub rows: Vec<Row>,
    /// The declaration.
    pub decl: SeedDecl,
}

/// The columns that a seed row gives.
pub type Row = Vec<(usize, Cell)>;

/// What a seed row gives for one column.
#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    /// A value that the column accepts.
    Value(Value),
    /// The id of the first row of `entity` whose `column` equals `value`.
    #[allow(missing_docs)]
    Lookup { entity: usize, column: usize, value: Value },
    /// The id of some row of the entity that the column refers to. The number spreads made-up
    /// rows over the candidates.
    AnyTarget(u32),
}

impl Seed {
    /// The rows that `count` adds. They are the same on every run.
    pub fn made_up_rows<'a>(&'a self, schema: &'a Schema) -> impl Iterator<Item = Row> + 'a {
        sample::rows(&schema.entities[self.entity], self)
    }
}

/// Checks `decls`. `has_default_owner` says whether rows may leave out their owner.
pub fn check(
    schema: &Schema,
    decls: Vec<SeedDecl>,
    has_default_owner: bool,
    problems: &mut Problems,
) -> Vec<Seed> {
    let mut seeds: Vec<Seed> = Vec::new();
    let mut unnamed: HashMap<usize, usize> = HashMap::new();
    let mut names: HashMap<String, Site> = HashMap::new();
    for decl in decls {
        let Some(position) = schema.position(&decl.entity) else {
            let message = format!("there is no entity `{}` to seed", decl.entity);
            problems.error(
                decl.origin.key("entity"),
                message,
                closest(&decl.entity, schema.names()),
            );
            continue;
        };
        let name = decl.name.clone().unwrap_or_else(|| {
            match *unnamed.entry(position).and_modify(|n| *n += 1).or_insert(1) {
                1 => decl.entity.clone(),
                nth => format!("{}#{nth}", decl.entity),
            }
        });
        if let Some(first) = names.insert(name.clone(), decl.origin.key("name")) {
            let message = format!("two seeds are called `{name}`");
            problems
                .error(decl.origin.key("name"), message, "give one another `name`")
                .clashes_with(first);
        }
        let mut check =
            SeedCheck { schema, entity: &schema.entities[position], has_default_owner, problems };
        let rows = decl.rows.iter().enumerate().map(|(n, row)| check.row(n + 1, row)).collect();
        let earlier = seeds.iter().filter(|seed| seed.entity == position);
        let earlier_rows = earlier.map(|seed| seed.rows.len() + seed.decl.count as usize).sum();
        let seed = Seed { earlier_rows, name, entity: position, rows, decl };
        check.made_up_rows(&seed);
        seeds.push(seed);
    }
    seeds
}

struct SeedCheck<'a> {
    schema: &'a Schema,
    entity: &'a Entity,
    has_default_owner: bool,
    problems: &'a mut Problems,
}

impl SeedCheck<'_> {
    fn row(&mut self, number: usize, row: &SeedRow) -> Row {
        let entity = self.entity;
        let title = format!("seed row {number} of `{}`", entity.name);
        let mut cells = Row::new();
        let mut given = Vec::new();
        for (name, value) in &row.cells {
            let site = row.origin.key(name);
            let Some(position) = entity.position_by_any_spelling(name) else {
                let help = closest(name, entity.column_names());
                self.problems.error(site, format!("{title} has an unknown field `{name}`"), help);
                continue;
            };
            if given.contains(&position) {
                self.problems.error(site, format!("{title} gives `{name}` twice"), "remove one");
                continue;
            }
            given.push(position);
            match self.cell(position, value) {
                Ok(cell) => cells.push((position, cell)),
                Err((complaint, help)) => {
                    self.problems.error(site, format!("in {title}, `{name}` {complaint}"), help);
                }
            }
        }
        let help = "give it a value in the row, or give the field a `default`";
        self.check_complete(&title, &given, row.origin.into(), help);
        cells
    }

    fn check_complete(&mut self, title: &str, given: &[usize], site: Site, help: &str) {
        let entity = self.entity;
        for (position, column) in entity.columns.iter().enumerate() {
            let help = if given.contains(&position) {
                continue;
            } else if entity.owner == Some(position) && !self.has_default_owner {
                "name the owner in the row, or set `app.admin.seed_email`"
            } else if entity.tenant == Some(position) {
                "name the tenant in the row; made-up rows take it from the last written row"
            } else if column.is_mandatory() {
                help
            } else {
                continue;
            };
            let message = format!("{title} has no value for `{}`", column.name);
            self.problems.error(site.clone(), message, help);
        }
    }

    fn cell(&self, position: usize, value: &Value) -> Result<Cell, (String, String)> {
        let column = &self.entity.columns[position];
        let lookup = value.as_str().and_then(|text| {
            let (entity, rest) = text.strip_prefix('@')?.split_once('.')?;
            Some((entity, rest.split_once('=')?))
        });
        // Outside references, text that only looks like a lookup stays text.
        let lookup = lookup.filter(|(entity, _)| {
            column.reference.is_some() || self.schema.position(entity).is_some()
        });
        let Some((entity_name, (column_name, wanted))) = lookup else {
            return column
                .accept(value.clone())
                .map(Cell::Value)
                .map_err(|rule| (rule, "give a value that the field accepts".to_owned()));
        };

        let entity = self.schema.position(entity_name).ok_or_else(|| {
            let help = closest(entity_name, self.schema.names());
            (format!("looks in `{entity_name}`, which is not an entity"), help)
        })?;
        let target = &self.schema.entities[entity];
        let is_other_entity = column.reference.is_some_and(|r| r.entity != entity);
        if is_other_entity || (column.storage != target.id().storage && !column.is_scope()) {
            let help = "look in the entity that the field refers to".to_owned();
            return Err((format!("cannot hold an id of `{entity_name}`"), help));
        }
        let by = target
            .position_by_any_spelling(column_name)
            .filter(|by| target.columns[*by].storage != Storage::Json)
            .ok_or_else(|| {
                let help = closest(column_name, target.column_names());
                (format!("cannot look up `{entity_name}` by `{column_name}`"), help)
            })?;
        let value = target.columns[by].coerce(wanted.into()).map_err(|rule| {
            let help = "write it as `@entity.column=value`".to_owned();
            (format!("looks for a `{column_name}` that {rule}"), help)
        })?;
        Ok(Cell::Lookup { entity, column: by, value })
    }

    fn made_up_rows(&mut self, seed: &Seed) {
        let (entity, decl) = (self.entity, &seed.decl);
        for weights in &decl.weights {
            let column = entity.position(&weights.column).map(|p| &entity.columns[p]);
            let Some(column) = column.filter(|column| !column.values.is_empty()) else {
                let enums = entity.columns.iter().filter(|column| !column.values.is_empty());
                self.problems.error(
                    weights.origin,
                    format!("`{}` has no enum field `{}`", entity.name, weights.column),
                    closest(&weights.column, enums.map(|column| column.name.as_str())),
                );
                continue;
            };
            for (value, _) in weights.shares.iter().filter(|(v, _)| !column.values.contains(v)) {
                self.problems.error(
                    weights.origin.key(value),
                    format!("`{value}` is not a value of `{}.{}`", entity.name, column.name),
                    closest(value, column.values.iter().map(String::as_str)),
                );
            }
            if weights.shares.iter().all(|(_, share)| *share == 0) {
                let message = format!("the weights of `{}` are all zero", column.name);
                self.problems.error(weights.origin, message, "give some value a share");
            }
        }
        let site = decl.origin.key("count");
        if decl.count > MAX_COUNT {
            let message = format!("`count` is above the limit of {MAX_COUNT}");
            self.problems.error(site, message, "seed that many rows from a Rust function");
        } else if let Some(row) = seed.made_up_rows(self.schema).next() {
            let given: Vec<usize> = row.iter().map(|(position, _)| *position).collect();
            let help =
                "no made-up value meets its rules: write the rows out, or give it a `default`";
            self.check_complete(&format!("a made-up row of `{}`", entity.name), &given, site, help);
        }
    }
}
