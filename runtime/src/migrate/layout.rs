//! The tables that a schema calls for, in terms that suit either database.
//!
//! Migration snapshots store these types as JSON, so their fields are a stored format.

use entigen_schema::{Column, DefaultValue, Entity, Pivot, Role, Schema, Storage, ident};
use serde::{Deserialize, Serialize};

use crate::decl::{AutoGenerate, FieldType, OnDelete};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TableLayout {
    pub name: String,
    /// By this a renamed table is recognised. Pivot and system tables have none.
    pub entity: Option<String>,
    /// The column by which PostgreSQL's policy tells whose a row is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tenant: Option<String>,
    pub columns: Vec<ColumnLayout>,
    pub primary_key: Vec<String>,
    pub foreign_keys: Vec<ForeignKey>,
    pub indexes: Vec<IndexLayout>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ColumnLayout {
    pub name: String,
    pub storage: Storage,
    pub nullable: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub default: Option<ColumnDefault>,
    /// The database counts it up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_identity: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_uuid: bool,
    /// On PostgreSQL it has a generated column beside it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_bag: bool,
    /// The members of an enum.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub generated: Option<Generated>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub purpose: Option<Purpose>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub renamed_from: Option<String>,
}

/// A value that each row is given, and that no column default provides.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Generated {
    Uuid,
    Increment,
}

/// What the runtime takes a column's values for, where its type does not say.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Purpose {
    Owner,
    DeletedAt,
    Version,
    Upload,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ColumnDefault {
    /// A value that the column accepts, as text.
    Literal(String),
    Now,
    /// A trusted expression.
    Sql(String),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ForeignKey {
    pub name: String,
    /// The tenant column, if the target has one, and then the reference.
    pub columns: Vec<String>,
    pub target: String,
    pub target_columns: Vec<String>,
    pub on_delete: KeyAction,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum KeyAction {
    Restrict,
    Cascade,
    SetNull,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct IndexLayout {
    pub name: String,
    pub columns: Vec<String>,
    pub unique: bool,
    pub live_rows_only: bool,
    /// How many columns, from the first after the tenant, are compared without regard to case.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub folded: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl TableLayout {
    pub fn column(&self, name: &str) -> Option<&ColumnLayout> {
        self.columns.iter().find(|column| column.name == name)
    }

    pub fn key_name(&self) -> String {
        ident::fit(format!("{}__pkey", self.name))
    }
}

impl IndexLayout {
    /// An index over all rows, which compares values as they are.
    pub fn plain(name: String, columns: Vec<String>, unique: bool) -> Self {
        Self { name, columns, unique, live_rows_only: false, folded: 0 }
    }
}

impl ColumnLayout {
    pub fn required(name: &str, storage: Storage) -> Self {
        Self {
            name: name.to_owned(),
            storage,
            nullable: false,
            default: None,
            is_identity: false,
            is_uuid: false,
            is_bag: false,
            values: Vec::new(),
            generated: None,
            purpose: None,
            renamed_from: None,
        }
    }
}

/// Every table, each after those that it refers to unless they form a cycle.
pub(crate) fn tables(schema: &Schema) -> Vec<TableLayout> {
    let entities = parents_first(schema)
        .into_iter()
        .map(|position| entity_table(schema, &schema.entities[position]));
    let pivots = schema.pivots.iter().filter(|pivot| pivot.entity.is_none());
    entities.chain(pivots.map(|pivot| pivot_table(schema, pivot))).collect()
}

fn parents_first(schema: &Schema) -> Vec<usize> {
    let mut by_name: Vec<usize> = (0..schema.entities.len()).collect();
    by_name.sort_by_key(|position| &schema.entities[*position].table);
    let (mut order, mut is_seen) = (Vec::new(), vec![false; by_name.len()]);
    // An entity goes on the stack twice: to be opened, and beneath its parents, to be placed.
    let mut stack: Vec<(usize, bool)> =
        by_name.into_iter().rev().map(|position| (position, false)).collect();
    while let Some((position, is_opened)) = stack.pop() {
        if is_opened {
            order.push(position);
        } else if !std::mem::replace(&mut is_seen[position], true) {
            stack.push((position, true));
            let keys = schema.entities[position].columns.iter().filter_map(Column::foreign_key);
            stack.extend(keys.map(|key| (key.entity, false)));
        }
    }
    order
}

fn tenant_name(entity: &Entity) -> Option<&str> {
    entity.tenant.map(|position| entity.columns[position].name.as_str())
}

/// `columns` after the tenant, if there is one.
fn led_by<'a>(tenant: Option<&'a str>, columns: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let rest = columns.into_iter().filter(|name| Some(*name) != tenant);
    tenant.into_iter().chain(rest).map(str::to_owned).collect()
}

/// The name of the foreign key on a column.
pub(crate) fn foreign_key_name(table: &str, column: &str) -> String {
    ident::fit(format!("{table}__{column}__fkey"))
}

fn foreign_key(
    table: &str,
    tenant: Option<&str>,
    column: &str,
    target: &Entity,
    on_delete: OnDelete,
) -> ForeignKey {
    let is_composite = target.tenant.is_some();
    ForeignKey {
        name: foreign_key_name(table, column),
        columns: led_by(tenant.filter(|_| is_composite), [column]),
        target: target.table.clone(),
        target_columns: led_by(tenant_name(target), ["id"]),
        on_delete: match on_delete {
            OnDelete::Cascade => KeyAction::Cascade,
            // In a composite key it would clear the tenant too. The engine clears the reference.
            OnDelete::SetNull if !is_composite => KeyAction::SetNull,
            _ => KeyAction::Restrict,
        },
    }
}

pub(super) fn entity_table(schema: &Schema, entity: &Entity) -> TableLayout {
    let (table, tenant) = (&entity.table, tenant_name(entity));
    let counts_ids = entity.counts_ids();
    let column = |(position, column): (usize, &Column)| ColumnLayout {
        name: column.name.clone(),
        storage: column.storage,
        nullable: column.nullable,
        default: match (&column.default, column.generate) {
            (Some(DefaultValue::Literal(value)), _) => {
                Some(ColumnDefault::Literal(value.to_string()))
            }
            (Some(DefaultValue::Now), _) | (_, Some(AutoGenerate::Timestamp)) => {
                Some(ColumnDefault::Now)
            }
            (Some(DefaultValue::Sql(expression)), _) => {
                Some(ColumnDefault::Sql(expression.clone()))
            }
            (Some(DefaultValue::Id) | None, _) => None,
        },
        is_uuid: column.kind == FieldType::Uuid,
        is_bag: column.extensible,
        values: column.values.clone(),
        is_identity: counts_ids && position == Entity::ID,
        generated: match column.generate {
            Some(AutoGenerate::Uuid) => Some(Generated::Uuid),
            Some(AutoGenerate::Increment) => Some(Generated::Increment),
            _ => None,
        },
        purpose: match (column.role, column.kind) {
            (Role::Owner, _) => Some(Purpose::Owner),
            (Role::DeletedAt, _) => Some(Purpose::DeletedAt),
            (Role::Version, _) => Some(Purpose::Version),
            (_, FieldType::Image | FieldType::File) => Some(Purpose::Upload),
            _ => None,
        },
        renamed_from: entity
            .decl
            .renames
            .iter()
            .find(|(_, new)| *new == column.name)
            .map(|(old, _)| old.clone()),
    };
    let key = |column: &Column| {
        let key = column.foreign_key()?;
        Some(foreign_key(table, tenant, &column.name, &schema.entities[key.entity], key.on_delete))
    };
    let index = |index: &entigen_schema::Index| IndexLayout {
        name: index.name.clone(),
        columns: led_by(
            tenant,
            index.columns.iter().map(|position| entity.columns[*position].name.as_str()),
        ),
        unique: index.unique,
        live_rows_only: index.unique && entity.deleted_at.is_some(),
        folded: index.folded,
    };
    let mut indexes: Vec<IndexLayout> = entity.indexes.iter().map(index).collect();
    // SQLite counts up only a key of one column, so here the tenant's key is an index beside it.
    if counts_ids && tenant.is_some() {
        let name = ident::fit(format!("{table}__tenant_pkey"));
        indexes.push(IndexLayout::plain(name, led_by(tenant, ["id"]), true));
    }
    TableLayout {
        name: table.clone(),
        entity: Some(entity.name.clone()),
        tenant: tenant.map(str::to_owned),
        columns: entity.columns.iter().enumerate().map(column).collect(),
        primary_key: led_by(tenant.filter(|_| !counts_ids), ["id"]),
        foreign_keys: entity.columns.iter().filter_map(key).collect(),
        indexes,
    }
}

fn pivot_table(schema: &Schema, pivot: &Pivot) -> TableLayout {
    let tenant = pivot.tenant.as_ref().map(|column| column.name.as_str());
    let ends =
        pivot.ends.each_ref().map(|(name, entity)| (name.as_str(), &schema.entities[*entity]));
    let tenant_column = pivot.tenant.iter().map(|column| ColumnLayout {
        is_uuid: column.kind == FieldType::Uuid,
        ..ColumnLayout::required(&column.name, column.storage)
    });
    TableLayout {
        name: pivot.table.clone(),
        entity: None,
        tenant: tenant.map(str::to_owned),
        columns: tenant_column
            .chain(ends.map(|(name, entity)| ColumnLayout::required(name, entity.id().storage)))
            .collect(),
        primary_key: led_by(tenant, ends.map(|(name, _)| name)),
        foreign_keys: ends
            .map(|(name, entity)| {
                foreign_key(&pivot.table, tenant, name, entity, OnDelete::Cascade)
            })
            .into(),
        indexes: vec![IndexLayout::plain(
            ident::fit(format!("{}__{}__idx", pivot.table, ends[1].0)),
            led_by(tenant, [ends[1].0]),
            false,
        )],
    }
}
