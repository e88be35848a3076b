//! Stored values as a page shows them.

use std::collections::{BTreeSet, HashMap};

use entigen_schema::site::safety;
use entigen_schema::{Entity, Role};
use serde::Serialize;

use super::visit::{Visit, with_query};
use super::words;
use crate::Value;
use crate::decl::FieldType;
use crate::engine::Table;
use crate::http::Reply;
use crate::http::gate::Operation;
use crate::model::Row;
use crate::sql::Field;

/// The names by which a row is best known.
const TITLES: [&str; 8] =
    ["name", "title", "label", "number", "subject", "full_name", "email", "slug"];

/// The words that give a badge its colour.
const TONES: [(&str, &[&str]); 4] = [
    (
        "success",
        &["active", "approved", "completed", "delivered", "done", "paid", "published", "succeeded"],
    ),
    ("danger", &["blocked", "failed", "overdue", "past_due", "rejected", "urgent"]),
    ("warning", &["high", "paused", "pending", "refunded", "review"]),
    ("info", &["confirmed", "doing", "in_progress", "open", "processing", "shipped", "trialing"]),
];

#[derive(Clone, Default, Serialize)]
pub(super) struct Cell {
    pub text: String,
    /// `empty`, `text`, `long`, `number`, `time`, `badge`, `code` or `image`.
    pub look: &'static str,
    pub tone: Option<&'static str>,
    pub href: Option<String>,
}

/// The visible fields that `names` lists, or else all. A bag stands for the tenant's keys.
pub(super) async fn fields(table: &Table<'_>, names: &[String]) -> Reply<Vec<Field>> {
    let entity = table.entity;
    let definitions =
        if entity.has_bags() { table.definitions().await? } else { Default::default() };
    let all: Vec<String> = entity.column_names().map(str::to_owned).collect();
    let mut fields = Vec::new();
    for name in if names.is_empty() { &all } else { names } {
        let (name, wanted) =
            name.split_once('.').map_or((name.as_str(), None), |(bag, key)| (bag, Some(key)));
        match entity
            .position_by_any_spelling(name)
            .map(|position| (position, &entity.columns[position]))
        {
            Some((_, column)) if column.hidden => {}
            Some((position, bag)) if bag.extensible => {
                let keys = definitions
                    .of(bag)
                    .iter()
                    .filter(|key| wanted.is_none_or(|wanted| key.definition.key == wanted));
                fields.extend(keys.map(|key| Field { position, key: Some(key.clone()) }));
            }
            found => fields.extend(found.map(|(position, _)| Field::from(position))),
        }
    }
    Ok(fields)
}

pub(super) fn field_label(entity: &Entity, field: &Field) -> String {
    let column = &entity.columns[field.position];
    match (&field.key, column.role) {
        (Some(key), _) => {
            key.definition.label.clone().unwrap_or_else(|| words::label(&key.definition.key))
        }
        (None, Role::Owner) => "Owner".to_owned(),
        (None, Role::CreatedAt) => "Created".to_owned(),
        (None, Role::UpdatedAt) => "Updated".to_owned(),
        (None, _) => words::label(
            column
                .name
                .strip_suffix("_id")
                .filter(|_| column.reference.is_some())
                .unwrap_or(&column.name),
        ),
    }
}

/// The column that names a row, if one does better than the id.
pub(super) fn title_position(entity: &Entity) -> Option<usize> {
    let candidates = entity.columns.iter().enumerate().filter(|(_, column)| {
        !column.hidden
            && !column.no_query
            && column.role == Role::Data
            && matches!(column.kind, FieldType::String | FieldType::Text)
    });
    let rank = |name: &str| TITLES.iter().position(|title| *title == name).unwrap_or(TITLES.len());
    candidates
        .min_by_key(|(_, column)| (rank(&column.name), column.kind == FieldType::Text))
        .map(|(position, _)| position)
}

pub(super) fn row_title(entity: &Entity, row: &[Value]) -> String {
    let title = title_position(entity)
        .and_then(|position| row[position].as_str())
        .filter(|title| !title.trim().is_empty());
    title.map_or_else(|| short_id(&row[Entity::ID]), |title| words::shortened(title, 80))
}

/// A generated id starts with its time, so its end tells more.
fn short_id(id: &Value) -> String {
    let id = id.to_string();
    format!("#{}", if id.len() == 36 && id.is_ascii() { &id[28..] } else { &id })
}

/// Shows the values of some rows, with the names of what they refer to.
pub(super) struct Shower<'a> {
    visit: &'a Visit,
    entity: &'a Entity,
    /// By column and id.
    names: HashMap<(usize, String), Cell>,
}

impl<'a> Shower<'a> {
    pub async fn new(
        visit: &'a Visit,
        entity: &'a Entity,
        fields: &[Field],
        rows: &[Row],
    ) -> Reply<Self> {
        let mut names = HashMap::new();
        for position in fields.iter().map(|field| field.position).collect::<BTreeSet<_>>() {
            let (column, ids) =
                (&entity.columns[position], || rows.iter().map(move |row| row[position].clone()));
            if let Some(permit) =
                column.foreign_key().and_then(|key| visit.permit(key.entity, Operation::Read).ok())
            {
                for row in permit.table()?.find_many(ids().collect()).await? {
                    let (text, href) =
                        (row_title(permit.entity, &row), visit.detail_link(permit.entity, &row));
                    names.insert(
                        (position, row[Entity::ID].to_string()),
                        Cell { text, href, look: "text", tone: None },
                    );
                }
            }
            if let Some(auth) = visit
                .server
                .accounts
                .as_ref()
                .filter(|_| visit.is_back_office && column.role == Role::Owner)
            {
                for id in ids().map(|id| id.to_string()).collect::<BTreeSet<_>>() {
                    let cell = auth.account(&id).await?.map(|account| Cell {
                        text: account.email,
                        look: "text",
                        ..Cell::default()
                    });
                    names.extend(cell.map(|cell| ((position, id), cell)));
                }
            }
        }
        Ok(Self { visit, entity, names })
    }

    pub fn cell(&self, field: &Field, row: &[Value]) -> Cell {
        let (column, value) = (field.column(self.entity), field.value_in(row));
        if let Some(named) =
            self.names.get(&(field.position, value.to_string())).filter(|_| !value.is_null())
        {
            return named.clone();
        }
        let cell = |look, text| Cell { look, text, ..Cell::default() };
        let badge = |text, tone| Cell { tone: Some(tone), ..cell("badge", text) };
        match (column.kind, value) {
            (_, Value::Null) => cell("empty", String::new()),
            (_, id) if column.foreign_key().is_some() => cell("code", short_id(&id)),
            (_, id) if column.role == Role::Id => cell("code", id.to_string()),
            (_, Value::Bool(true)) => badge("Yes".to_owned(), "success"),
            (_, Value::Bool(false)) => badge("No".to_owned(), "plain"),
            (_, Value::Decimal(number)) => cell("number", words::grouped(number, 2)),
            (_, number @ (Value::Int(_) | Value::Float(_))) => cell("number", number.to_string()),
            (_, Value::Date(day)) => cell("time", day.format("%-d %b %Y").to_string()),
            (_, Value::Timestamp(at)) => {
                cell("time", at.format("%-d %b %Y, %H:%M UTC").to_string())
            }
            (_, Value::Json(json)) => {
                // Indenting a deep document can make it a hundred times as long.
                let compact = json.to_string();
                cell("code", if compact.len() > 64 << 10 { compact } else { format!("{json:#}") })
            }
            (FieldType::Enum, Value::Text(word)) => {
                let tone = TONES
                    .iter()
                    .find(|(_, words)| words.contains(&word.as_str()))
                    .map_or("plain", |(tone, _)| tone);
                badge(words::label(&word), tone)
            }
            (FieldType::Image | FieldType::File, Value::Text(path)) => self.file(field, row, path),
            (FieldType::Uuid, id) => cell("code", id.to_string()),
            (FieldType::Text, text) => cell("long", text.to_string()),
            (_, text) => cell("text", text.to_string()),
        }
    }

    /// An upload is fetched through its row's page. Another site's image is only linked to.
    fn file(&self, field: &Field, row: &[Value], path: String) -> Cell {
        let column = &self.entity.columns[field.position];
        let (text, href) = if let Some(name) = crate::http::files::download_name(column, &path) {
            let page = self.visit.detail_link(self.entity, row);
            (name, page.map(|page| with_query(&page, [("file", column.name.as_str())])))
        } else {
            (path.clone(), Some(path).filter(|path| safety::is_safe_link(path)))
        };
        let is_shown = column.kind == FieldType::Image
            && href.as_deref().is_some_and(|href| {
                href.starts_with("/static/") || href.contains("?file=") && safety::is_local(href)
            });
        Cell { text, href, look: if is_shown { "image" } else { "text" }, tone: None }
    }
}

/// In the back office, the owner too.
pub(super) fn with_owner(visit: &Visit, entity: &Entity, mut fields: Vec<Field>) -> Vec<Field> {
    let owner = entity.owner.filter(|_| visit.is_back_office).map(Field::from);
    fields.extend(owner.filter(|owner| !fields.contains(owner)));
    fields
}
