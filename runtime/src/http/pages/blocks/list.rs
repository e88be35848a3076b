//! `entity_list`: rows with search, filters, sorting and paging.

use axum::response::Response;
use entigen_schema::site::Block;
use entigen_schema::{Column, Entity, Role, Storage};
use minijinja::value::Serde;
use minijinja::{Value as Context, context};

use super::inputs::{self, Choices};
use super::{Loaded, done};
use crate::decl::FieldType;
use crate::engine::{Selection, Table, Write};
use crate::filter::expr::Expr;
use crate::filter::{Name, wire};
use crate::http::gate::Operation;
use crate::http::pages::cells::{self, Shower};
use crate::http::pages::frame::sentence;
use crate::http::pages::posted::Posted;
use crate::http::pages::visit::{Refusal, Visit};
use crate::http::pages::{back_office, words};
use crate::http::{ApiError, Reply, params};
use crate::model::Row;
use crate::sql::select::Figure;
use crate::sql::{Field, Trashed};

const PAGE_ROWS: u32 = 25;
const DEFAULT_COLUMNS: usize = 6;
const CELL_CHARACTERS: usize = 90;

struct List<'a> {
    visit: &'a Visit,
    block: &'a Block,
    table: Table<'a>,
    /// Keeps apart the parameters of several lists on one page.
    prefix: String,
}

pub(super) async fn load(
    visit: &Visit,
    block: &Block,
    earlier_lists: usize,
    refusal: Option<&Refusal>,
) -> Reply<Loaded> {
    let position = visit.position_of(block)?;
    let (permit, entity) =
        (visit.permit(position, Operation::Read)?, visit.server.entity(position));
    let prefix =
        if earlier_lists == 0 { String::new() } else { format!("list{}.", earlier_lists + 1) };
    let list = List { visit, block, table: permit.table()?, prefix };
    let (columns, filters) = (list.columns().await?, list.filters().await?);
    let mut selection = list.selection(&columns, &filters)?;
    let is_narrowed = selection.filter != Expr::EVERYTHING;
    selection.filter = selection.filter.and(list.belonging().await?);

    let size = u64::from(block.limit.filter(|limit| *limit > 0).unwrap_or(PAGE_ROWS))
        .min(visit.server.page_ceiling(entity));
    let total = list.table.measure(selection.clone(), Figure::Count).await?;
    let last = total.div_ceil(size).max(1);
    let page = list.given("page").and_then(|page| page.parse().ok()).unwrap_or(1).clamp(1, last);
    let is_trash = selection.trashed == Trashed::Only;
    // A column may show a key inside a bag.
    if !entity.has_bags() {
        permit.meter.keep_json_as_text();
    }
    let rows = list
        .table
        .collect(Selection { limit: Some(size), offset: (page - 1) * size, ..selection })
        .await?;

    let page_link = |page: u64| list.link("page", &page.to_string());
    let data = context! {
        columns => columns.iter().map(|field| list.header(field)).collect::<Context>(),
        rows => list.rows(&columns, &rows, is_trash).await?,
        controls => list.controls(&filters).await?,
        is_narrowed,
        is_trash,
        empty_text => block.text("empty_text").filter(|_| !is_trash).unwrap_or("Nothing here yet."),
        paging => context! {
            total,
            first => (page - 1) * size + 1,
            last => (page - 1) * size + rows.len() as u64,
            previous => (page > 1).then(|| page_link(page - 1)),
            next => (page < last).then(|| page_link(page + 1)),
        },
        create => visit.routes(entity).create.filter(|_| block.create && visit.permit(position, Operation::Create).is_ok()),
        singular => visit.singular(entity),
        registry => back_office::registry_link(visit, entity),
        trash => list.has_trash().then(|| list.link("trashed", if is_trash { "" } else { "only" })),
        error => refusal.map(|refusal| sentence(&refusal.error)),
    };
    Ok(Loaded::new(
        "entity_list",
        block.text("text").map_or_else(|| words::entity_label(entity), str::to_owned),
        data,
    ))
}

impl List<'_> {
    fn name(&self, parameter: &str) -> String {
        format!("{}{parameter}", self.prefix)
    }

    fn given(&self, parameter: &str) -> Option<&str> {
        self.visit.parameter(&self.name(parameter))
    }

    /// This page with one parameter changed. Any change but of the page starts at the first.
    fn link(&self, parameter: &str, value: &str) -> String {
        self.visit.with_parameters(&[(&self.name("page"), ""), (&self.name(parameter), value)])
    }

    fn has_trash(&self) -> bool {
        self.visit.is_back_office && self.table.entity.deleted_at.is_some()
    }

    async fn columns(&self) -> Reply<Vec<Field>> {
        let (entity, mut fields) =
            (self.table.entity, cells::fields(&self.table, &self.block.fields).await?);
        if self.block.fields.is_empty() {
            let title = cells::title_position(entity).unwrap_or(Entity::ID);
            fields.retain(|field| {
                let is_short = !matches!(
                    field.column(entity).kind,
                    FieldType::Text | FieldType::Json | FieldType::File
                );
                field.position == title
                    || (entity.columns[field.position].role == Role::Data && is_short)
            });
            fields.sort_by_key(|field| field.position != title);
            fields.truncate(DEFAULT_COLUMNS);
        }
        Ok(cells::with_owner(self.visit, entity, fields))
    }

    async fn filters(&self) -> Reply<Vec<Field>> {
        if self.block.filters.is_empty() {
            Ok(Vec::new())
        } else {
            cells::fields(&self.table, &self.block.filters).await
        }
    }

    fn filter_name(&self, field: &Field) -> String {
        format!("filter.{}", field.name(self.table.entity))
    }

    fn search_fields(&self) -> Vec<String> {
        let entity = self.table.entity;
        let title = cells::title_position(entity)
            .filter(|_| self.visit.is_back_office)
            .map(|position| entity.columns[position].name.clone());
        match &self.block.search {
            Some(name) => vec![name.clone()],
            None if entity.decl.search_fields.is_empty() => Vec::from_iter(title),
            None => entity.decl.search_fields.clone(),
        }
    }

    /// A reference is left out, since the order of its ids would look like none.
    fn is_sortable(&self, field: &Field) -> bool {
        let (entity, column) = (self.table.entity, &self.table.entity.columns[field.position]);
        let is_ordered =
            field.column(entity).storage != Storage::Json && column.reference.is_none();
        is_ordered
            && !column.no_query
            && !column.hidden
            && field.key.as_ref().is_none_or(|key| key.definition.sortable)
    }

    fn selection(&self, columns: &[Field], filters: &[Field]) -> Reply<Selection> {
        let (entity, searched) = (self.table.entity, self.search_fields());
        let mut terms: Vec<Expr<Name>> = Vec::from_iter(
            self.given("search")
                .filter(|_| !searched.is_empty())
                .map(|text| params::words_in(&searched, text)),
        );
        for field in filters {
            if let Some(text) = self.given(&self.filter_name(field)) {
                terms.push(
                    wire::test(
                        &field.name(entity),
                        "eq",
                        inputs::parse(field.column(entity), text),
                    )
                    .map_err(ApiError::bad_request)?,
                );
            }
        }
        let is_offered = |sort: &&str| {
            columns.iter().any(|field| {
                self.is_sortable(field) && field.name(entity) == sort.trim_start_matches('-')
            })
        };
        let newest = entity
            .columns
            .iter()
            .find(|column| column.role == Role::CreatedAt && !column.hidden && !column.no_query)
            .unwrap_or(entity.id());
        let newest_first =
            if newest.no_query { String::new() } else { format!("-{}", newest.name) };
        Ok(Selection {
            filter: Expr::All(terms),
            order: wire::read_order(self.given("sort").filter(is_offered).unwrap_or(&newest_first))
                .collect(),
            trashed: if self.has_trash() && self.given("trashed").is_some() {
                Trashed::Only
            } else {
                Trashed::Without
            },
            ..Selection::default()
        })
    }

    /// On a row's page, the rows that refer to that one, if the entity has a field to do so with.
    async fn belonging(&self) -> Reply<Expr<Name>> {
        let Some(position) =
            self.visit.subject_entity.as_deref().and_then(|name| self.visit.position(name).ok())
        else {
            return Ok(Expr::EVERYTHING);
        };
        let refers = |column: &&Column| {
            !column.hidden
                && !column.no_query
                && column.reference.is_some_and(|reference| reference.entity == position)
        };
        let keys: Vec<&Column> = self.table.entity.columns.iter().filter(refers).collect();
        if keys.is_empty() {
            return Ok(Expr::EVERYTHING);
        }
        let id = self.visit.subject(position).await?.swap_remove(Entity::ID);
        Ok(Expr::Any(keys.iter().map(|key| Expr::equals(key.name.clone(), id.clone())).collect()))
    }

    fn header(&self, field: &Field) -> Context {
        let (entity, name) = (self.table.entity, field.name(self.table.entity));
        let order = self.given("sort").filter(|sort| sort.trim_start_matches('-') == name);
        let order =
            order.map(|sort| if sort.starts_with('-') { "descending" } else { "ascending" });
        let column = field.column(entity);
        context! {
            label => cells::field_label(entity, field),
            order,
            href => self.is_sortable(field).then(|| self.link("sort", &if order == Some("ascending") { format!("-{name}") } else { name })),
            is_number => matches!(column.kind, FieldType::Int | FieldType::Float | FieldType::Decimal) && column.role == Role::Data,
        }
    }

    async fn rows(&self, columns: &[Field], rows: &[Row], is_trash: bool) -> Reply<Context> {
        let entity = self.table.entity;
        let shower = Shower::new(self.visit, entity, columns, rows).await?;
        let show = |row: &Row| {
            let cell = |field| {
                let cell = shower.cell(field, row);
                cells::Cell { text: words::shortened(&cell.text, CELL_CHARACTERS), ..cell }
            };
            let href = self.visit.detail_link(entity, row).filter(|_| !is_trash);
            context! { id => row[Entity::ID].to_string(), href, cells => Serde(columns.iter().map(cell).collect::<Vec<_>>()) }
        };
        Ok(rows.iter().map(show).collect())
    }

    async fn controls(&self, filters: &[Field]) -> Reply<Option<Context>> {
        let (entity, mut names, mut inputs) =
            (self.table.entity, vec![self.name("search"), self.name("page")], Vec::new());
        for field in filters {
            let (name, value) = (
                self.name(&self.filter_name(field)),
                self.given(&self.filter_name(field)).unwrap_or_default(),
            );
            let related = field
                .column(entity)
                .foreign_key()
                .and_then(|key| self.visit.permit(key.entity, Operation::Read).ok());
            let choices = Choices::of(entity, field, related.as_ref(), value).await?;
            inputs.push(context! { name => name.clone(), value, label => cells::field_label(entity, field), choices => choices.map(|choices| Context::from(Serde(choices.options))) });
            names.push(name);
        }
        let search = (!self.search_fields().is_empty())
            .then(|| context! { name => self.name("search"), value => self.given("search") });
        let kept =
            self.visit.query.iter().filter(|(name, _)| name != "done" && !names.contains(name));
        let reset = self
            .visit
            .with_parameters(&names.iter().map(|name| (name.as_str(), "")).collect::<Vec<_>>());
        Ok((search.is_some() || !inputs.is_empty()).then(|| context! { search, filters => inputs, kept => Serde(kept.collect::<Vec<_>>()), reset }))
    }
}

pub(super) async fn restore(visit: &Visit, block: &Block, posted: &Posted) -> Reply<Response> {
    let permit = visit.permit(visit.position_of(block)?, Operation::Restore)?;
    let row = permit.write(&posted.get("_id").into(), Write::Restore).await?;
    Ok(done(visit, visit.detail_link(permit.entity, &row), "restored"))
}
