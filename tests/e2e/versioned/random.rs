//! Populated databases go through random changes, beside a model of what must survive.

use std::collections::BTreeMap;

use entigen::decl::*;
use entigen::{Json, Record, json};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::{History, registry};
use crate::harness::{Case, Outcome};

tests!(on_both: surviving_data_is_whole_after_random_changes);

const TENANTS: [&str; 2] = ["north", "south"];
const KINDS: [FieldType; 7] = [
    FieldType::String,
    FieldType::Int,
    FieldType::Decimal,
    FieldType::Bool,
    FieldType::Date,
    FieldType::Timestamp,
    FieldType::Json,
];

/// Differs from `nth` to `nth`, unless it is a boolean.
fn value(kind: FieldType, nth: usize) -> Json {
    match kind {
        FieldType::Int => json!(nth),
        FieldType::Decimal => json!(format!("{nth}.50")),
        FieldType::Bool => json!(nth.is_multiple_of(2)),
        FieldType::Date => json!(format!("{}-01-01", 2000 + nth)),
        FieldType::Timestamp => json!(format!("{}-01-01T00:00:00.000001Z", 2000 + nth)),
        FieldType::Json => json!([nth]),
        _ => json!(format!("it's {nth}")),
    }
}

struct Table {
    decl: EntityDecl,
    /// By id. Each tenant has the same rows.
    rows: BTreeMap<String, Record>,
}

#[derive(Default)]
struct Model {
    tables: Vec<Table>,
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

    fn change(&mut self, [action, a, b]: [usize; 3], is_multi_tenant: bool) {
        let name = self.fresh("n");
        if self.tables.len() < 2 || (action == 0 && self.tables.len() < 5) {
            let mut decl =
                EntityDecl::new(name).timestamps(false).fields([FieldDecl::string("first")]);
            decl.multi_tenant = is_multi_tenant;
            return self.tables.push(Table { decl, rows: BTreeMap::new() });
        }
        let (position, other) =
            (a % self.tables.len(), self.tables[b % self.tables.len()].decl.name.clone());
        let table = &mut self.tables[position];
        match action {
            1 => {
                let gone = self.tables.remove(position).decl.name;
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
        11 | 12 => {
            field.name = fresh.clone();
            // Renamed twice between migrations, it still comes from its first name.
            match table.decl.renames.iter_mut().find(|(_, new)| *new == name) {
                Some((_, new)) => *new = fresh.clone(),
                None => table.decl.renames.push((name.clone(), fresh.clone())),
            }
            let mentions = table.decl.indices.iter_mut().flat_map(|index| &mut index.columns);
            mentions.filter(|column| **column == name).for_each(|column| *column = fresh.clone());
            for row in table.rows.values_mut() {
                let kept = row.remove(&name).unwrap_or_default();
                row.insert(fresh.clone(), kept);
            }
        }
        13 | 14 if !is_reference && !is_json && kind != FieldType::String => {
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
    let changes = prop::collection::vec([0..19_usize, 0..60, 0..60], 1..5);
    for run in 0..4 {
        let (history, is_multi_tenant, mut model) =
            (History::new(case.sibling(run).await?)?, run % 2 == 1, Model::default());
        let tenants = &TENANTS[..1 + usize::from(is_multi_tenant)];
        for step in 0..25 {
            for change in changes.new_tree(&mut runner)?.current() {
                model.change(change, is_multi_tenant);
            }
            let entities: Vec<EntityDecl> =
                model.tables.iter().map(|table| table.decl.clone()).collect();
            let sql = history.migrations().diff(&registry(&entities))?.sql(case.backend).to_owned();
            let context = format!("run {run}, step {step}:\n{sql}");
            let db = history.write(&entities).await?;
            let outcome = if step % 2 == 0 {
                history.run_with_sqlx().await
            } else {
                history.migrations().up(&db).await.map(drop).map_err(Into::into)
            };
            assert!(outcome.is_ok(), "{outcome:?} in {context}");
            assert_eq!(db.schema_drift().await?, [], "{context}");
            model.tables.iter_mut().for_each(|table| table.decl.renames.clear());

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
            }
            db.close().await;
        }
    }
    Ok(())
}
