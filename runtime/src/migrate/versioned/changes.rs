//! Pairs the tables and columns of two layouts, and says what going from one to the other costs.

use crate::migrate::layout::{ColumnLayout, IndexLayout, TableLayout};
use crate::sql::convert;

pub(super) struct Changes<'a> {
    pub created: Vec<&'a TableLayout>,
    pub dropped: Vec<&'a TableLayout>,
    pub kept: Vec<Kept<'a>>,
}

/// A table that is in both layouts.
pub(super) struct Kept<'a> {
    pub old: &'a TableLayout,
    pub new: &'a TableLayout,
    /// Each new column, after the old one whose values it takes.
    pub columns: Vec<(Option<&'a ColumnLayout>, &'a ColumnLayout)>,
    pub dropped: Vec<&'a ColumnLayout>,
}

impl<'a> Changes<'a> {
    pub fn between(old: &'a [TableLayout], new: &'a [TableLayout]) -> Self {
        let mut dropped: Vec<&TableLayout> = old.iter().collect();
        let mut claim = |is_same: &dyn Fn(&TableLayout) -> bool| {
            dropped.iter().position(|old| is_same(old)).map(|position| dropped.remove(position))
        };
        // An entity keeps its rows through a change of either its name or its table.
        let by_entity: Vec<_> = new
            .iter()
            .map(|new| claim(&|old| old.entity.is_some() && old.entity == new.entity))
            .collect();
        let (mut created, mut kept) = (Vec::new(), Vec::new());
        for (old, new) in by_entity.into_iter().zip(new) {
            match old.or_else(|| claim(&|old| old.name == new.name)) {
                Some(old) => kept.push(Kept::new(old, new)),
                None => created.push(new),
            }
        }
        let tables: Vec<(&str, &str)> =
            kept.iter().map(|table| (table.old.name.as_str(), table.new.name.as_str())).collect();
        for pivot in kept.iter_mut().filter(|table| table.new.entity.is_none()) {
            pivot.pair_by_target(&tables);
        }
        Self { created, dropped, kept }
    }

    /// Whether the snapshot needs no update beyond what SQL would do. Order and members that an
    /// enum has gained do not matter, but the name by which a table is recognised does.
    pub fn keeps_snapshot(&self) -> bool {
        let keeps_formats =
            |table: &Kept<'_>| table.pairs().all(|(old, new)| old.is_uuid == new.is_uuid);
        self.kept.iter().all(|table| table.old.entity == table.new.entity && keeps_formats(table))
    }

    pub fn losses(&self) -> Vec<String> {
        let mut losses: Vec<String> = self
            .dropped
            .iter()
            .map(|table| format!("the table `{}` is dropped", table.name))
            .collect();
        for kept @ Kept { new: table, dropped, .. } in &self.kept {
            losses.extend(dropped.iter().map(|column| match column.name.as_str() {
                "deleted_at" => format!(
                    "`{}.deleted_at` is dropped, so soft-deleted rows come back",
                    table.name
                ),
                name => format!("the column `{}.{name}` is dropped", table.name),
            }));
            for (old, new) in kept.pairs() {
                if let Some(loss) = convert::loss(old.storage, new.storage) {
                    losses.push(format!(
                        "`{}.{}` changes from {:?} to {:?}, and {loss}",
                        table.name, new.name, old.storage, new.storage
                    ));
                }
            }
        }
        losses
    }

    pub fn cautions(&self) -> Vec<String> {
        let mut cautions = Vec::new();
        for Kept { new: table, columns, .. } in &self.kept {
            for (old, new) in columns {
                let path = format!("{}.{}", table.name, new.name);
                if !new.nullable && new.default.is_none() && old.is_none_or(|old| old.nullable) {
                    cautions.push(format!("`{path}` becomes required with no default, which fails for rows without a value"));
                }
                if new.is_uuid && old.is_some_and(|old| !old.is_uuid) {
                    cautions.push(format!("`{path}` becomes a UUID, and a row that keeps other text cannot be read; add an UPDATE"));
                }
                let narrows = |old: &ColumnLayout| {
                    old.values.is_empty()
                        || old.values.iter().any(|value| !new.values.contains(value))
                };
                if !new.values.is_empty() && old.is_some_and(narrows) {
                    cautions.push(format!("`{path}` allows fewer values, and a row that keeps another cannot be read; add an UPDATE"));
                }
            }
        }
        cautions
    }
}

impl<'a> Kept<'a> {
    fn new(old: &'a TableLayout, new: &'a TableLayout) -> Self {
        Self::paired(old, new, |column| {
            old.column(&column.name).or_else(|| old.column(column.renamed_from.as_ref()?))
        })
    }

    fn paired(
        old: &'a TableLayout,
        new: &'a TableLayout,
        source: impl Fn(&ColumnLayout) -> Option<&'a ColumnLayout>,
    ) -> Self {
        let columns: Vec<_> = new.columns.iter().map(|column| (source(column), column)).collect();
        let is_dropped = |column: &&ColumnLayout| {
            columns.iter().all(|(source, _)| source.is_none_or(|source| source.name != column.name))
        };
        Self { old, new, dropped: old.columns.iter().filter(is_dropped).collect(), columns }
    }

    /// A pivot's columns are named after the tables that they refer to, and have no `renames`. So
    /// each takes the values of the old column with its target, where only one has it. `tables` are
    /// old and new names.
    fn pair_by_target(&mut self, tables: &[(&str, &str)]) {
        let target = |table: &'a TableLayout, column: &ColumnLayout| {
            let key =
                table.foreign_keys.iter().find(|key| key.columns.last() == Some(&column.name));
            key.map(|key| key.target.as_str())
        };
        let (old, new) = (self.old, self.new);
        *self = Self::paired(old, new, |column| {
            let fits = |source: &&ColumnLayout| {
                target(old, source)
                    .zip(target(new, column))
                    .is_some_and(|pair| tables.contains(&pair))
            };
            let rivals =
                new.columns.iter().filter(|other| target(new, other) == target(new, column));
            match (old.columns.iter().filter(fits).collect::<Vec<_>>().as_slice(), rivals.count()) {
                ([only], 1) => Some(*only),
                _ => old
                    .column(&column.name)
                    .filter(|same| fits(same) || target(old, same).is_none()),
            }
        });
    }

    /// The columns that are in both, old and new.
    pub fn pairs(&self) -> impl Iterator<Item = (&'a ColumnLayout, &'a ColumnLayout)> + '_ {
        self.columns.iter().filter_map(|(old, new)| Some(((*old)?, *new)))
    }

    pub fn added(&self) -> impl Iterator<Item = &'a ColumnLayout> + '_ {
        self.columns.iter().filter(|(old, _)| old.is_none()).map(|(_, new)| *new)
    }

    /// What the old columns called `names` are called now, if they all keep their type.
    pub fn carried(&self, names: &[String]) -> Option<Vec<String>> {
        let carry = |name: &String| {
            self.pairs()
                .find(|(old, new)| old.name == *name && old.storage == new.storage)
                .map(|(_, new)| new.name.clone())
        };
        names.iter().map(carry).collect()
    }

    pub fn keeps_primary_key(&self) -> bool {
        self.carried(&self.old.primary_key).as_ref() == Some(&self.new.primary_key)
    }

    fn keeps_index(&self, old: &IndexLayout, new: &IndexLayout) -> bool {
        self.carried(&old.columns)
            .is_some_and(|columns| IndexLayout { columns, ..old.clone() } == *new)
    }

    pub fn dropped_indexes(&self) -> impl Iterator<Item = &'a IndexLayout> + '_ {
        self.old
            .indexes
            .iter()
            .filter(|old| !self.new.indexes.iter().any(|new| self.keeps_index(old, new)))
    }

    pub fn created_indexes(&self) -> impl Iterator<Item = &'a IndexLayout> + '_ {
        self.new
            .indexes
            .iter()
            .filter(|new| !self.old.indexes.iter().any(|old| self.keeps_index(old, new)))
    }
}
