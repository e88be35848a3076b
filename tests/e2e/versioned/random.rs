//! Populated databases go through random changes, beside a model of what must survive.

use std::collections::BTreeMap;

use entigen::decl::*;
use entigen::{Backend, Error, Json, Record, json};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::own_objects::counting_trigger;
use super::{History, registry};
use crate::harness::{Case, Outcome};

tests!(on_both: surviving_data_is_whole_after_random_changes);

const TENANTS: [&str; 2] = ["north", "south"];
const KINDS: [FieldType; 8] = [
    FieldType::Float,
    FieldType::String,
    FieldType::Int,
    FieldType::Decimal,
    FieldType::Bool,
    FieldType::Date,
    FieldType::Timestamp,
    FieldType::Json,
];

/// Differs from `nth` to `nth`, unless it is a boolean. Most are at the edge of their type.
fn value(kind: FieldType, nth: usize) -> Json {
    match (kind, nth % 3) {
        (FieldType::Int, 0) => json!(i64::MAX - nth as i64),
        (FieldType::Int, 1) => json!(i64::MIN + nth as i64),
        (FieldType::Int, _) => json!(nth),
        (FieldType::Float, _) => json!(nth as f64 + 0.1),
        (FieldType::Decimal, 0) => json!(format!("-12345678901234567890.{nth:07}0")),
        (FieldType::Decimal, _) => json!(format!("{nth}.50")),
        (FieldType::Bool, _) => json!(nth.is_multiple_of(2)),
        (FieldType::Date, _) => json!(format!("{:04}-02-28", 1 + nth)),
        (FieldType::Timestamp, _) => json!(format!("{}-12-31T23:59:59.999999Z", 9999 - nth)),
        (FieldType::Json, _) => json!({"a": [nth, null, "\"é\\"], "bb": 0.5}),
        (_, 0) => json!(format!("00{nth}")),
        (_, 1) => json!(format!("it's {nth}; -- \"東京\" \\ 🦀")),
        _ => json!(format!("{nth}e2")),
    }
}

struct Table {
    decl: EntityDecl,
    /// By id. Each tenant has the same rows.
    rows: BTreeMap<String, Record>,
    /// The columns that the database has. Those that no longer have a field are to be dropped.
    stored: Vec<String>,
    own: Option<Own>,
}

/// A view, an index and a trigger that the user has put on a table, and perhaps a column.
struct Own {
    name: String,
    has_column: bool,
}

#[derive(Default)]
struct Model {
    tables: Vec<Table>,
    /// What the user had on tables that are about to be dropped.
    abandoned: Vec<Own>,
    /// For fresh names and values.
    clock: usize,
}

impl Table {
    fn set_all(&mut self, column: &str, change: impl Fn(Json) -> Json) {
        for row in self.rows.values_mut() {
            let old = row.remove(column).unwrap_or_default();
            row.insert(column.to_owned(), change(old));
        }
    }

    fn name(&self) -> &str {
        self.decl.table.as_ref().unwrap_or(&self.decl.name)
    }

    /// Gives fields other names, all at once.
    fn rename(&mut self, names: &[(String, String)]) {
        let renamed = |name: &String| {
            names.iter().find(|(old, _)| old == name).map_or(name, |(_, new)| new).clone()
        };
        let EntityDecl { fields, indices, renames, .. } = &mut self.decl;
        // Renamed twice between migrations, a field still comes from its first name.
        let is_first = |old: &String| renames.iter().all(|(from, to)| to != old && from != old);
        let firsts: Vec<_> = names.iter().filter(|(old, _)| is_first(old)).cloned().collect();
        renames.iter_mut().for_each(|(_, new)| *new = renamed(new));
        renames.extend(firsts);
        renames.retain(|(old, new)| old != new);
        let mentions = indices.iter_mut().flat_map(|index| &mut index.columns);
        for name in fields.iter_mut().map(|field| &mut field.name).chain(mentions) {
            *name = renamed(name);
        }
        for row in self.rows.values_mut() {
            *row = std::mem::take(row)
                .into_iter()
                .map(|(name, value)| (renamed(&name), value))
                .collect();
        }
    }

    /// Swaps two fields, chains them, or puts one in the place of the other.
    fn rename_pair(&mut self, action: usize, pick: usize, fresh: String) {
        let is_plain = |field: &&FieldDecl| {
            let is_renamed =
                self.decl.renames.iter().any(|(old, new)| [old, new].contains(&&field.name));
            field.to.is_none() && self.stored.contains(&field.name) && !is_renamed
        };
        let names: Vec<String> =
            self.decl.fields.iter().filter(is_plain).map(|field| field.name.clone()).collect();
        if names.len() < 2 {
            return;
        }
        let [first, second] = [pick, pick + 1].map(|nth| names[nth % names.len()].clone());
        match action {
            19 | 20 => self.rename(&[(first.clone(), second.clone()), (second, first)]),
            21 | 22 => self.rename(&[(first, second.clone()), (second, fresh)]),
            _ => {
                self.forget(
                    self.decl.fields.iter().position(|field| field.name == second).unwrap(),
                );
                self.rename(&[(first, second)]);
            }
        }
    }

    fn forget(&mut self, field: usize) {
        let name = self.decl.fields.remove(field).name;
        self.decl.indices.retain(|index| !index.columns.contains(&name));
        self.decl.renames.retain(|(_, new)| *new != name);
        self.rows.values_mut().for_each(|row| drop(row.remove(&name)));
    }
}

impl Model {
    fn fresh(&mut self, prefix: &str) -> String {
        self.clock += 1;
        format!("{prefix}{}", self.clock)
    }

    fn entities(&self) -> Vec<EntityDecl> {
        self.tables.iter().map(|table| table.decl.clone()).collect()
    }

    fn change(&mut self, [action, a, b]: [usize; 3], is_multi_tenant: bool) {
        let name = self.fresh("n");
        if self.tables.len() < 2 || (action == 0 && self.tables.len() < 5) {
            let mut decl =
                EntityDecl::new(name).timestamps(false).fields([FieldDecl::string("first")]);
            decl.multi_tenant = is_multi_tenant;
            return self.tables.push(Table {
                decl,
                rows: BTreeMap::new(),
                stored: Vec::new(),
                own: None,
            });
        }
        let (position, other) =
            (a % self.tables.len(), self.tables[b % self.tables.len()].decl.name.clone());
        let table = &mut self.tables[position];
        match action {
            1 => {
                let gone = self.tables.remove(position);
                self.abandoned.extend(gone.own);
                let gone = gone.decl.name;
                for table in &mut self.tables {
                    while let Some(field) =
                        table.decl.fields.iter().position(|field| field.to.as_ref() == Some(&gone))
                    {
                        table.forget(field);
                    }
                }
            }
            2 => table.decl.table = Some(name),
            3 => table.decl.soft_delete ^= true,
            4 => table.decl.timestamps ^= true,
            5..=7 => {
                let kind = KINDS[b % KINDS.len()];
                let default = if b % 3 == 0 { value(kind, 999) } else { Json::Null };
                let mut field =
                    FieldDecl::new(&name, kind).default(entigen::Value::from_json(default.clone()));
                field.required = b % 6 == 0;
                table.decl.fields.push(field);
                table.set_all(&name, |_| default.clone());
            }
            8 | 9 => {
                let on_delete = [OnDelete::Cascade, OnDelete::SetNull, OnDelete::Restrict][a % 3];
                table
                    .decl
                    .fields
                    .push(FieldDecl::relation(format!("{name}_id"), other).on_delete(on_delete));
            }
            19..=23 => table.rename_pair(action, b, name),
            24 => {
                let other = b % self.tables.len();
                let names = [other, position].map(|nth| self.tables[nth].name().to_owned());
                for (nth, name) in [position, other].into_iter().zip(names) {
                    self.tables[nth].decl.table = Some(name);
                }
            }
            _ if table.decl.fields.is_empty() => {}
            _ => change_field(table, action, b % table.decl.fields.len(), name),
        }
    }
}

fn change_field(table: &mut Table, action: usize, position: usize, fresh: String) {
    let FieldDecl { name, kind, default, unique, .. } = table.decl.fields[position].clone();
    let field = &mut table.decl.fields[position];
    let (is_reference, is_json) = (kind == FieldType::Relation, kind == FieldType::Json);
    match action {
        10 => table.forget(position),
        11 | 12 => table.rename(&[(name, fresh)]),
        13 | 14 if !is_reference && kind != FieldType::String => {
            let as_text = |json: Json| {
                if json.is_null() || json.is_string() { json } else { json.to_string().into() }
            };
            field.kind = FieldType::String;
            field.default =
                default.map(|default| entigen::Value::from_json(as_text(default.into_json())));
            table.set_all(&name, as_text);
        }
        15 if is_reference => field.on_delete = Some(OnDelete::Cascade),
        15 if field.required => field.required = false,
        15 if !unique => {
            let filler = default
                .map(entigen::Value::into_json)
                .filter(|json| !json.is_null())
                .unwrap_or(value(kind, 998));
            (field.required, field.default) =
                (true, Some(entigen::Value::from_json(filler.clone())));
            table.set_all(&name, |old| if old.is_null() { filler.clone() } else { old });
        }
        16 if !is_reference && !is_json && kind != FieldType::Bool => {
            let mut seen = Vec::new();
            let values = table
                .rows
                .values()
                .filter_map(|row| row.get(&name))
                .filter(|value| !value.is_null());
            field.unique = !unique
                && values.into_iter().all(|value| {
                    !seen.contains(&value) && {
                        seen.push(value);
                        true
                    }
                });
        }
        17 if !is_json => table.decl.indices.push(IndexDecl::new([name]).name(fresh)),
        18 => drop(table.decl.indices.pop()),
        _ => {}
    }
}

async fn surviving_data_is_whole_after_random_changes(case: Case) -> Outcome {
    let mut runner = TestRunner::deterministic();
    let changes = prop::collection::vec([0..25_usize, 0..60, 0..60], 1..5);
    for run in 0..4 {
        let (history, is_multi_tenant, mut model) =
            (History::new(case.sibling(run).await?)?, run % 2 == 1, Model::default());
        let tenants = &TENANTS[..1 + usize::from(is_multi_tenant)];
        // Only `migrate up` keeps the user's own objects, so sqlx gets the runs without them.
        let has_own_objects = run >= 2;
        history.case.sql("CREATE TABLE inserts (name TEXT)").await?;
        for step in 0..25 {
            for change in changes.new_tree(&mut runner)?.current() {
                model.change(change, is_multi_tenant);
            }
            let entities = model.entities();
            let sql = history.migrations().diff(&registry(&entities))?.sql(case.backend).to_owned();
            let context = format!("run {run}, step {step}:\n{sql}");
            let db = history.write(&entities).await?;
            if has_own_objects {
                clear_the_way(&history, &db, &mut model).await?;
            }
            let outcome = if step % 2 == 0 && !has_own_objects {
                history.run_with_sqlx().await
            } else {
                history.migrations().up(&db).await.map(drop).map_err(Into::into)
            };
            assert!(outcome.is_ok(), "{outcome:?} in {context}");
            let drift = db.schema_drift().await?;
            assert!(
                drift.iter().all(|drift| drift.message.contains("`own`")),
                "{drift:?} in {context}"
            );
            for table in &mut model.tables {
                table.decl.renames.clear();
                table.stored = table.decl.fields.iter().map(|field| field.name.clone()).collect();
            }
            // So that the same names can be swapped again.
            history.write(&model.entities()).await?.close().await;

            for position in 0..model.tables.len() {
                let id = model.fresh("row");
                let first_id = |to: &str| {
                    json!(
                        model
                            .tables
                            .iter()
                            .find(|table| table.decl.name == to)
                            .and_then(|table| table.rows.keys().next())
                    )
                };
                let cell = |field: &FieldDecl| match &field.to {
                    Some(to) => first_id(to),
                    None if !field.required && model.clock.is_multiple_of(4) => Json::Null,
                    None => value(field.kind, model.clock),
                };
                let table = &model.tables[position];
                let row: Record = table
                    .decl
                    .fields
                    .iter()
                    .map(|field| (field.name.clone(), cell(field)))
                    .collect();
                for tenant in tenants {
                    let rows = db.tenant(tenant).entity(&table.decl.name)?;
                    let stored = rows.get_many(table.rows.keys()).await?;
                    assert_eq!(rows.count().await? as usize, table.rows.len(), "{context}");
                    for (stored, expected) in stored.iter().zip(table.rows.values()) {
                        for field in &table.decl.fields {
                            assert_eq!(
                                &stored[&field.name],
                                expected.get(&field.name).unwrap_or(&Json::Null),
                                "{} in {context}",
                                field.name
                            );
                        }
                    }
                    rows.upsert(&id, &row).await?;
                }
                model.tables[position].rows.insert(id, row);
                if has_own_objects {
                    let name = model.fresh("own");
                    keep_own_objects(
                        &history.case,
                        &mut model.tables[position],
                        name,
                        tenants.len(),
                    )
                    .await?;
                }
            }
            db.close().await;
        }
    }
    Ok(())
}

/// Does what a user must before a migration: drops views of tables that go, and on SQLite the
/// columns that a rebuild refuses to lose.
async fn clear_the_way(history: &History, db: &entigen::Db, model: &mut Model) -> Outcome {
    let case = &history.case;
    for own in model.abandoned.drain(..) {
        case.sql(&format!("DROP VIEW {}_view", own.name)).await?;
    }
    while case.backend == Backend::Sqlite
        && let Err(error) = history.migrations().up(db).await
    {
        let Error::Migration(why) = &error else {
            return Err(error.into());
        };
        let table = why.split('`').find_map(|part| part.strip_suffix(".own")).ok_or(why)?;
        let values = case.sql(&format!("SELECT own FROM {table} WHERE own NOTNULL")).await?;
        let owns = model.tables.iter_mut().filter_map(|table| table.own.as_mut());
        owns.filter(|own| values.contains(&own.name)).for_each(|own| own.has_column = false);
        case.sql(&format!("ALTER TABLE {table} DROP COLUMN own")).await?;
    }
    Ok(())
}

/// Gives the table the user's own objects, or checks that they have seen the row that it just got.
async fn keep_own_objects(
    case: &Case,
    table: &mut Table,
    fresh: String,
    tenants: usize,
) -> Outcome {
    let sql = async |sql: String| match case.backend {
        Backend::Sqlite => case.sql(&sql).await,
        _ => case.sql_across_tenants(&sql).await,
    };
    let name = table.name().to_owned();
    let Some(own) = &table.own else {
        let trigger =
            counting_trigger(case.backend, &fresh, &name, "INSERT", &format!("'{fresh}'"));
        case.sql(&format!(
            "CREATE VIEW {fresh}_view AS SELECT id FROM {name}; CREATE INDEX {fresh}_index ON {name} (lower(id));
             {trigger}; ALTER TABLE {name} ADD COLUMN own TEXT"
        ))
        .await?;
        sql(format!("UPDATE {name} SET own = '{fresh}'")).await?;
        table.own = Some(Own { name: fresh, has_column: true });
        return Ok(());
    };
    let own_name = &own.name;
    let fired =
        sql(format!("DELETE FROM inserts WHERE name = '{own_name}' RETURNING name")).await?;
    assert_eq!(fired.len(), tenants, "the trigger on {name}");
    if !table.decl.multi_tenant || case.backend == Backend::Sqlite {
        let mut ids = case.sql(&format!("SELECT DISTINCT id FROM {own_name}_view")).await?;
        ids.sort();
        assert!(ids.iter().eq(table.rows.keys()), "the view of {name}");
    }
    let indexed = match case.backend {
        Backend::Sqlite => "SELECT tbl_name FROM sqlite_master WHERE name",
        _ => {
            "SELECT tablename::text FROM pg_indexes WHERE schemaname = current_schema() AND indexname"
        }
    };
    assert_eq!(case.sql(&format!("{indexed} = '{own_name}_index'")).await?, [name.as_str()]);
    if own.has_column {
        assert_eq!(
            sql(format!("SELECT DISTINCT own FROM {name} WHERE own NOTNULL")).await?,
            [own_name.as_str()]
        );
    }
    Ok(())
}
