//! Pairs the tables and columns of two layouts.

use crate::migrate::layout::{ColumnLayout, IndexLayout, TableLayout};
use crate::migrate::renames::{Rename, journal};
use crate::sql::quote;
use crate::{Backend, Error, Result};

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

/// Where the rows of a pivot get the tenant that one of its ends has gained.
pub(super) struct InheritedTenant<'a> {
    /// The end's table, its tenant column, and the pivot's column for its ids. Each is given by its
    /// old name and its new one.
    pub table: [&'a String; 2],
    pub tenant: [&'a String; 2],
    pub reference: [&'a String; 2],
}

type Match = fn(&TableLayout, &TableLayout) -> bool;

/// For each new table, the old one whose rows it takes: by the first of `matches` that finds one.
fn sources<'a>(
    old: &'a [TableLayout],
    new: &[TableLayout],
    matches: [Match; 2],
) -> Vec<Option<&'a TableLayout>> {
    let mut unclaimed: Vec<&TableLayout> = old.iter().collect();
    let mut sources = vec![None; new.len()];
    for is_same in matches {
        for (source, new) in sources.iter_mut().zip(new).filter(|(source, _)| source.is_none()) {
            let position = unclaimed.iter().position(|old| is_same(old, new));
            *source = position.map(|position| unclaimed.remove(position));
        }
    }
    sources
}

impl<'a> Changes<'a> {
    pub fn between(old: &'a [TableLayout], new: &'a [TableLayout]) -> Result<Self> {
        // An entity keeps its rows through a change of either its name or its table. Where the two
        // disagree its name counts, unless going by tables keeps more of them.
        let same_entity: Match = |old, new| old.entity.is_some() && old.entity == new.entity;
        let same_table: Match = |old, new| old.name == new.name;
        let by_entity = sources(old, new, [same_entity, same_table]);
        let by_table = sources(old, new, [same_table, same_entity]);
        let keeps_more = by_table.iter().flatten().count() > by_entity.iter().flatten().count();
        let mut created = Vec::new();
        let mut kept = Vec::new();
        for (old, new) in if keeps_more { by_table } else { by_entity }.into_iter().zip(new) {
            match old {
                Some(old) => kept.push(Kept::new(old, new)?),
                None => created.push(new),
            }
        }
        let is_dropped = |table: &&TableLayout| kept.iter().all(|kept| kept.old.name != table.name);
        let dropped = old.iter().filter(is_dropped).collect();
        let tables: Vec<(&str, &str)> =
            kept.iter().map(|table| (table.old.name.as_str(), table.new.name.as_str())).collect();
        for pivot in kept.iter_mut().filter(|table| table.new.entity.is_none()) {
            pivot.pair_by_target(&tables);
        }
        Ok(Self { created, dropped, kept })
    }

    /// Whether the snapshot needs no update beyond what SQL would do. Order and members that an
    /// enum has gained do not matter, but the name by which a table is recognised does.
    pub fn keeps_snapshot(&self) -> bool {
        let keeps_formats =
            |table: &Kept<'_>| table.pairs().all(|(old, new)| old.is_uuid == new.is_uuid);
        self.kept.iter().all(|table| table.old.entity == table.new.entity && keeps_formats(table))
    }

    /// The statements that tell entigen to move what it keeps under names that change.
    pub fn journal(&self, backend: Backend) -> Vec<String> {
        let rename = |table: &Kept<'_>| Rename::between(table.old, table.new, table.pairs());
        journal::statements(backend, &self.kept.iter().filter_map(rename).collect::<Vec<_>>())
    }

    /// For the tenant `column` that a pivot gains.
    pub fn inherited_tenant(
        &self,
        pivot: &Kept<'a>,
        column: &ColumnLayout,
    ) -> Option<InheritedTenant<'a>> {
        let is_added_tenant = pivot.new.tenant.as_ref() == Some(&column.name)
            && pivot.added().any(|added| added.name == column.name);
        if pivot.new.entity.is_some() || !is_added_tenant {
            return None;
        }
        pivot.pairs().find_map(|(old, new)| {
            let end = self.kept.iter().find(|end| target(pivot.new, new) == Some(&end.new.name))?;
            let tenant = end.pairs().find(|(_, new)| end.new.tenant.as_ref() == Some(&new.name))?;
            Some(InheritedTenant {
                table: [&end.old.name, &end.new.name],
                tenant: [&tenant.0.name, &tenant.1.name],
                reference: [&old.name, &new.name],
            })
        })
    }
}

impl InheritedTenant<'_> {
    /// The tenant of a row of `pivot`, by the old names or else the new ones.
    pub fn value(&self, pivot: &str, has_new_names: bool) -> String {
        let [table, tenant, reference] = [self.table, self.tenant, self.reference]
            .map(|names| quote(names[usize::from(has_new_names)]));
        format!(
            "(SELECT {table}.{tenant} FROM {table} WHERE {table}.\"id\" = {}.{reference})",
            quote(pivot)
        )
    }
}

/// The table that `column` refers to.
pub(super) fn target<'a>(table: &'a TableLayout, column: &ColumnLayout) -> Option<&'a str> {
    let key = table.foreign_keys.iter().find(|key| key.columns.last() == Some(&column.name));
    key.map(|key| key.target.as_str())
}

impl<'a> Kept<'a> {
    /// The entries of `renames` all take effect at once, so they may swap and chain.
    fn new(old: &'a TableLayout, new: &'a TableLayout) -> Result<Self> {
        let is_applied = |column: &ColumnLayout| {
            old.column(&column.name).is_some_and(|same| same.renamed_from == column.renamed_from)
        };
        let renamed = |column: &ColumnLayout| {
            old.column(column.renamed_from.as_ref()?).filter(|_| !is_applied(column))
        };
        let is_given_away = |name: &String| {
            new.columns.iter().filter_map(renamed).any(|source| source.name == *name)
        };
        let kept = Self::paired(old, new, |column| {
            renamed(column)
                .or_else(|| old.column(&column.name).filter(|_| !is_given_away(&column.name)))
        });
        for column in new.columns.iter().filter(|column| is_applied(column)) {
            if let Some(source) = &column.renamed_from
                && (is_given_away(&column.name)
                    || kept.dropped.iter().any(|gone| gone.name == *source))
            {
                return Err(Error::Migration(format!(
                    "an earlier migration of `{}` has applied the rename `{source}: {}`, and it is unclear \
                     whether it is meant again; remove the entry and run `migrate diff`, then make this change",
                    new.name, column.name
                )));
            }
        }
        Ok(kept)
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

    /// The old and the new name of each column that is in both.
    pub fn names(&self) -> Vec<(String, String)> {
        self.pairs().map(|(old, new)| (old.name.clone(), new.name.clone())).collect()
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
