//! The widget for each type of field, and the text that goes to it and comes back.

use entigen_schema::{Column, Entity, Storage};
use serde::Serialize;

use crate::decl::FieldType;
use crate::engine::Selection;
use crate::extensible::{BagKey, KeyType};
use crate::filter::expr::Expr;
use crate::filter::wire;
use crate::http::Reply;
use crate::http::operations::Permit;
use crate::http::pages::{cells, words};
use crate::sql::Field;
use crate::{Json, Value};

/// Beyond this many rows, a picker takes typing.
const MAX_CHOICES: usize = 200;

#[derive(Serialize)]
pub(super) struct Choice {
    value: String,
    label: String,
}

pub(super) struct Choices {
    pub options: Vec<Choice>,
    pub is_complete: bool,
}

impl Choices {
    /// What the field may be, where that can be listed. `current` is always among them.
    pub async fn of(
        entity: &Entity,
        field: &Field,
        related: Option<&Permit<'_>>,
        current: &str,
    ) -> Reply<Option<Self>> {
        let (column, allowed) =
            (field.column(entity), field.key.as_ref().map_or(&[][..], |key| &key.allowed));
        let choice = |value: &str, label: String| Choice { value: value.to_owned(), label };
        let options = match related {
            Some(permit) => return Self::of_rows(permit, current).await.map(Some),
            None if column.storage == Storage::Bool => {
                vec![choice("true", "Yes".to_owned()), choice("false", "No".to_owned())]
            }
            None if column.kind == FieldType::Enum => {
                column.values.iter().map(|value| choice(value, words::label(value))).collect()
            }
            None if !allowed.is_empty() => {
                allowed.iter().map(|value| choice(&text(value), value.to_string())).collect()
            }
            None => return Ok(None),
        };
        Ok(Some(Self { options, is_complete: true }.with(current, None)))
    }

    async fn of_rows(permit: &Permit<'_>, current: &str) -> Reply<Self> {
        let (table, entity) = (permit.table()?, permit.entity);
        let order = cells::title_position(entity)
            .into_iter()
            .flat_map(|position| wire::read_order(&entity.columns[position].name))
            .collect();
        let rows = table
            .collect(Selection {
                order,
                limit: Some(MAX_CHOICES as u64 + 1),
                ..Selection::default()
            })
            .await?;
        let choice = |row: &Vec<Value>| Choice {
            value: row[Entity::ID].to_string(),
            label: cells::row_title(entity, row),
        };
        let choices = Self {
            options: rows.iter().take(MAX_CHOICES).map(choice).collect(),
            is_complete: rows.len() <= MAX_CHOICES,
        };
        let held = if choices.is_complete || current.is_empty() {
            None
        } else {
            table.find(current.into()).await?
        };
        Ok(choices.with(current, held.map(|row| cells::row_title(entity, &row))))
    }

    fn with(mut self, current: &str, label: Option<String>) -> Self {
        if !current.is_empty() && self.options.iter().all(|choice| choice.value != current) {
            self.options.insert(
                0,
                Choice {
                    value: current.to_owned(),
                    label: label.unwrap_or_else(|| current.to_owned()),
                },
            );
        }
        self
    }
}

/// The id of the one row that has `typed` as its title, unless `typed` is an id itself.
pub(super) async fn id_by_title(permit: &Permit<'_>, typed: &str) -> Reply<Option<Value>> {
    let (table, entity) = (permit.table()?, permit.entity);
    let Some(title) = cells::title_position(entity).filter(|_| !typed.contains('\0')) else {
        return Ok(None);
    };
    if table.find(typed.into()).await?.is_some() {
        return Ok(None);
    }
    let filter = Expr::equals(entity.columns[title].name.clone(), typed.into());
    let rows = table.collect(Selection { filter, limit: Some(2), ..Selection::default() }).await?;
    Ok(<[_; 1]>::try_from(rows).ok().map(|[mut row]| row.swap_remove(Entity::ID)))
}

/// A flag that may be unknown needs three choices.
pub(super) fn is_checkbox(entity: &Entity, field: &Field) -> bool {
    let column = field.column(entity);
    column.storage == Storage::Bool && (!column.nullable || column.default.is_some())
}

/// The widget for a field that has no list of choices: an input's type, `textarea` or `code`.
pub(super) fn widget(entity: &Entity, field: &Field, value: &str) -> &'static str {
    let column = field.column(entity);
    match column.kind {
        _ if field.key.as_ref().is_some_and(|key| key.definition.kind == KeyType::Time) => "time",
        // The input for these types would drop what is not of the type, such as a stored NaN.
        FieldType::Float | FieldType::Date | FieldType::Timestamp
            if column.coerce(parse(column, value)).is_err() =>
        {
            "text"
        }
        FieldType::Int | FieldType::Float | FieldType::Decimal => "number",
        FieldType::Date => "date",
        FieldType::Timestamp => "datetime-local",
        FieldType::Json => "code",
        FieldType::Image | FieldType::File => "file",
        FieldType::Text => "textarea",
        // An input would drop the line breaks.
        _ if value.contains(['\n', '\r']) => "textarea",
        _ => "text",
    }
}

/// A value as its widget holds it.
pub(super) fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Timestamp(at) => at.format("%Y-%m-%dT%H:%M:%S").to_string(),
        Value::Json(json) => format!("{json:#}"),
        other => other.to_string(),
    }
}

/// As [`text`], for a value of `field`. A time input takes no more than whole seconds.
pub(super) fn field_text(field: &Field, value: &Value) -> String {
    let (text, is_time) =
        (text(value), field.key.as_ref().is_some_and(|key| key.definition.kind == KeyType::Time));
    text.split_once('.').filter(|_| is_time).map_or(text.as_str(), |(whole, _)| whole).to_owned()
}

/// `text` after the changes that a browser makes to every value in a page.
pub(super) fn as_a_browser_holds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n").replace('\0', "\u{fffd}")
}

/// What a widget's text stands for. The engine says whether that is valid.
pub(super) fn parse(column: &Column, text: &str) -> Value {
    let trimmed = text.trim();
    match column.kind {
        _ if text.is_empty() => Value::Null,
        FieldType::String | FieldType::Text | FieldType::Enum => text.replace("\r\n", "\n").into(),
        _ if trimmed.is_empty() => Value::Null,
        FieldType::Timestamp if trimmed.len() == "YYYY-MM-DDTHH:MM".len() => {
            format!("{trimmed}:00Z").into()
        }
        FieldType::Timestamp if trimmed.len() == "YYYY-MM-DDTHH:MM:SS".len() => {
            format!("{trimmed}Z").into()
        }
        _ => trimmed.into(),
    }
}

/// A parsed value as a bag takes it, where text is never read as a number.
pub(super) fn to_json(key: &BagKey, value: Value) -> Result<Json, String> {
    key.coerce(value).map(Value::into_json)
}
