//! The parameters of a list or a get.

use axum::http::StatusCode;
use entigen_schema::Entity;

use super::server::Server;
use super::{ApiError, Caller, Reply};
use crate::Value;
use crate::engine::{Direction, Selection, Table};
use crate::filter::expr::{Expr, Test};
use crate::filter::{Include, Name, rsql, wire};
use crate::sql::Trashed;

const SUFFIXES: [&str; 9] = ["eq", "ne", "gt", "gte", "lt", "lte", "like", "in", "null"];
const MAX_SORT_KEYS: usize = 16;
const MAX_SEARCH_TERMS: usize = 8;
const MAX_INCLUDES: usize = 32;
const OFFSET_PAGE: u64 = 20;
const CURSOR_PAGE: u64 = 25;

/// Names that mean something else, so a column called so is filtered as `name_eq`.
pub(super) const RESERVED: [&str; 15] = [
    "page",
    "limit",
    "per_page",
    "perPage",
    "offset",
    "sort",
    "where",
    "q",
    "search",
    "fields",
    "include",
    "trashed",
    "cursor",
    "direction",
    "stream",
];

pub(super) type Pairs = Vec<(String, String)>;

pub(super) fn pairs(query: Option<&str>) -> Pairs {
    form_urlencoded::parse(query.unwrap_or_default().as_bytes()).into_owned().collect()
}

pub(super) fn last<'a>(pairs: &'a Pairs, name: &str) -> Option<&'a str> {
    pairs.iter().rev().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
}

/// Removes a parameter that is not one of a list's.
pub(super) fn take(pairs: &mut Pairs, name: &str) -> Option<String> {
    pairs.extract_if(.., |(key, _)| key == name).last().map(|(_, value)| value)
}

/// Adds a hint to a 400 that a `+` in a timestamp has caused, since a query string reads that as a space.
pub(super) fn hint_at_plus(error: ApiError, query: &str) -> ApiError {
    let has_offset = |value: &str| {
        let shape: String =
            value.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
        shape.contains("T00:00") && shape.contains("0 00:00")
    };
    let message = error.to_string();
    let is_caused_by_plus = error.status() == StatusCode::BAD_REQUEST
        && (message.contains("timestamp") || message.starts_with("invalid q"))
        && query.contains('+')
        && pairs(Some(query)).iter().any(|(_, value)| has_offset(value));
    if !is_caused_by_plus {
        return error;
    }
    ApiError::bad_request(format!(
        "{message}; a `+` in a URL stands for a space, so write it as `%2B`"
    ))
}

pub(super) struct Params {
    /// With no limit or offset.
    pub selection: Selection,
    /// The columns to show, if not all.
    pub fields: Option<Vec<usize>>,
    pub paging: Paging,
    pub size: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Paging {
    Offset(u64),
    Keyset(Direction),
}

fn invalid(what: &str) -> impl Fn(String) -> ApiError {
    move |cause| ApiError::bad_request(format!("invalid {what}: {cause}"))
}

impl Params {
    pub fn read(server: &Server, table: &Table<'_>, caller: &Caller, pairs: &Pairs) -> Reply<Self> {
        let all = |key: &'static str| {
            pairs.iter().filter(move |(name, _)| name == key).map(|(_, value)| value.as_str())
        };
        let given = |key| all(key).filter(|value| !value.trim().is_empty());
        let number = |key| all(key).next_back().and_then(|text| text.parse::<u64>().ok());

        let plain = pairs.iter().filter(|(key, _)| !RESERVED.contains(&key.as_str()));
        let mut terms = column_filters(
            server,
            table.entity,
            plain.map(|(key, value)| (key.as_str(), value.as_str())),
            ',',
        )?;
        for text in given("where") {
            let json = serde_json::from_str(text).map_err(|error| error.to_string());
            terms.push(json.and_then(wire::read_filter).map_err(invalid("where"))?);
        }
        for text in given("q") {
            terms.push(rsql::parse(text).map_err(|error| invalid("q")(error.to_string()))?);
        }
        for text in given("search") {
            terms.push(search(table.entity, text)?);
        }
        let mut selection = Selection {
            filter: if terms.len() == 1 { terms.remove(0) } else { Expr::All(terms) },
            order: given("sort").flat_map(wire::read_order).collect(),
            trashed: trashed(given("trashed").next_back(), caller)?,
            max_related: server.limits.include_rows,
            ..Selection::default()
        };
        for text in given("include") {
            read_includes(server, table.entity, text, &mut selection.includes)?;
        }
        check_sizes(server, &selection)?;
        if given("stream").any(|value| value == "true") && !selection.includes.is_empty() {
            return Err(ApiError::bad_request("`stream` cannot go with `include`"));
        }

        let cursor = all("cursor").next_back();
        let size =
            number("limit").or(number("per_page")).or(number("perPage")).filter(|size| *size > 0);
        let size = size
            .unwrap_or(if cursor.is_some() { CURSOR_PAGE } else { OFFSET_PAGE })
            .min(server.page_ceiling(table.entity));
        let paging = match (cursor, given("direction").next_back()) {
            (None, _) => Paging::Offset(
                number("offset")
                    .unwrap_or(number("page").unwrap_or(1).saturating_sub(1).saturating_mul(size)),
            ),
            (Some(_), None | Some("forward")) => Paging::Keyset(Direction::After),
            (Some(_), Some("backward")) => Paging::Keyset(Direction::Before),
            (Some(_), Some(_)) => {
                return Err(ApiError::bad_request("`direction` must be forward or backward"));
            }
        };
        if let (Paging::Keyset(direction), Some(cursor)) = (paging, cursor) {
            selection.cursor = (direction == Direction::Before || !cursor.is_empty())
                .then(|| (direction, cursor.to_owned().into()));
        }
        Ok(Self { fields: projection(table, given("fields"))?, selection, paging, size })
    }
}

fn trashed(value: Option<&str>, caller: &Caller) -> Reply<Trashed> {
    let asked = match value {
        None | Some("false") => Trashed::Without,
        Some("true") => Trashed::With,
        Some("only") => Trashed::Only,
        Some(_) => return Err(ApiError::bad_request("`trashed` must be true, false or only")),
    };
    match (asked, caller.owner_id()) {
        // Ignoring this one would pass live rows off as trashed.
        (Trashed::Only, None) => Err(ApiError::unauthorized("authentication required")),
        (_, None) => Ok(Trashed::Without),
        _ => Ok(asked),
    }
}

fn projection<'a>(
    table: &Table<'_>,
    lists: impl Iterator<Item = &'a str>,
) -> Reply<Option<Vec<usize>>> {
    let entity = table.entity;
    let position = |name: &str| {
        let position =
            entity.position_by_any_spelling(name).filter(|at| table.shows(&entity.columns[*at]));
        position.ok_or_else(|| ApiError::bad_request(format!("unknown projection field `{name}`")))
    };
    let names =
        lists.flat_map(|list| list.split(',')).map(str::trim).filter(|name| !name.is_empty());
    let positions: Vec<usize> = names.map(position).collect::<Reply<_>>()?;
    Ok(Some(positions).filter(|positions| !positions.is_empty()))
}

fn search(entity: &Entity, text: &str) -> Reply<Expr<Name>> {
    if entity.decl.search_fields.is_empty() {
        return Err(ApiError::bad_request(format!("`{}` has no search fields", entity.name)));
    }
    Ok(words_in(&entity.decl.search_fields, text))
}

/// Matches rows that have each word of `text` in one of `fields`.
pub(super) fn words_in(fields: &[String], text: &str) -> Expr<Name> {
    let mut seen = std::collections::HashSet::new();
    let terms = text
        .split_whitespace()
        .filter(|term| seen.insert(term.to_lowercase()))
        .take(MAX_SEARCH_TERMS);
    let anywhere = |term: &str| {
        let holds =
            |field: &String| Expr::Test(field.clone().into(), Test::holds(term, true, true, true));
        Expr::Any(fields.iter().map(holds).collect())
    };
    Expr::All(terms.map(anywhere).collect())
}

/// The entity that a relation leads to. The engine decides whether the caller may follow it.
fn follow<'a>(server: &'a Server, entity: &Entity, name: &str) -> Option<&'a Entity> {
    entity
        .relations_called(name)
        .next()
        .map(|position| server.entity(entity.relations[position].target))
}

/// Reads `col=…`, `col_gt=…` and `rel.col=…`. A visible column's whole name wins over a suffix.
fn column_filters<'a>(
    server: &Server,
    entity: &Entity,
    pairs: impl Iterator<Item = (&'a str, &'a str)>,
    separator: char,
) -> Reply<Vec<Expr<Name>>> {
    let (mut terms, mut lists) = (Vec::new(), Vec::<(&str, Vec<Value>)>::new());
    for (key, value) in pairs {
        let mut path = key.split('.');
        let last = path.next_back().unwrap_or(key);
        let holder = path.try_fold(entity, |entity, name| follow(server, entity, name));
        let is_column = holder.is_some_and(|holder| {
            holder.position_by_any_spelling(last).is_some_and(|at| !holder.columns[at].hidden)
        });
        match key
            .rsplit_once('_')
            .filter(|(_, suffix)| !is_column && SUFFIXES.contains(suffix))
            .unwrap_or((key, "eq"))
        {
            (field, "in") => {
                let values =
                    value.split(separator).filter(|value| !value.is_empty()).map(Value::from);
                match lists.iter_mut().find(|(known, _)| *known == field) {
                    Some((_, list)) => list.extend(values),
                    None => lists.push((field, values.collect())),
                }
            }
            (field, op) => {
                terms.push(wire::test(field, op, value.into()).map_err(invalid("filters"))?)
            }
        }
    }
    terms.extend(lists.into_iter().map(|(field, values)| Expr::among(field.to_owned(), values)));
    Ok(terms)
}

/// Splits at `separator`, except inside parentheses.
fn split_outside(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut depth = 0_isize;
    text.split(move |c| {
        depth += isize::from(c == '(') - isize::from(c == ')');
        c == separator && depth == 0
    })
}

/// Reads `author,comments(rating_gt=3).author`, or the JSON form.
fn read_includes(
    server: &Server,
    entity: &Entity,
    text: &str,
    roots: &mut Vec<Include>,
) -> Reply<()> {
    if text.starts_with('[') {
        roots.extend(wire::read_includes(text).map_err(invalid("include"))?);
        return Ok(());
    }
    for path in split_outside(text, ',').filter(|path| !path.trim().is_empty()) {
        let (mut includes, mut entity) = (&mut *roots, entity);
        // One hop past the limit is enough for it to be refused.
        for step in split_outside(path, '.')
            .map(str::trim)
            .take(server.limits.include_hops.saturating_add(1))
        {
            let (name, filters) =
                step.strip_suffix(')').and_then(|step| step.split_once('(')).unwrap_or((step, ""));
            entity = follow(server, entity, name).unwrap_or(entity);
            let pair = |filter: &'_ str| {
                filter.split_once('=').map(|(key, value)| (key.trim().to_owned(), value.to_owned()))
            };
            let pairs: Option<Pairs> =
                filters.split(',').filter(|filter| !filter.is_empty()).map(pair).collect();
            let pairs = pairs.ok_or_else(|| {
                invalid("include")("write its filters as `relation(field=value)`".to_owned())
            })?;
            let terms = column_filters(
                server,
                entity,
                pairs.iter().map(|(key, value)| (key.as_str(), value.as_str())),
                '|',
            )?;

            let include = Include::find_or_add(includes, name);
            include.filter = terms
                .into_iter()
                .fold(std::mem::replace(&mut include.filter, Expr::EVERYTHING), Expr::and);
            includes = &mut include.nested;
        }
    }
    Ok(())
}

fn check_sizes(server: &Server, selection: &Selection) -> Reply<()> {
    let over = |what: &str, limit: usize, unit: &str| {
        Err(ApiError::bad_request(format!("{what} is over the limit of {limit} {unit}")))
    };
    let limits = &server.limits;
    let mut filters = vec![&selection.filter];
    let mut includes: Vec<(usize, &Include)> =
        selection.includes.iter().map(|include| (1, include)).collect();
    let (mut count, mut sort_keys) = (0, selection.order.len());
    while let Some((hop, include)) = includes.pop() {
        if hop > limits.include_hops {
            return over("the include", limits.include_hops, "hops");
        }
        (count, sort_keys) = (count + 1, sort_keys.max(include.order.len()));
        filters.push(&include.filter);
        includes.extend(include.nested.iter().map(|nested| (hop + 1, nested)));
    }
    while let Some(filter) = filters.pop() {
        match filter {
            Expr::All(terms) | Expr::Any(terms) => filters.extend(terms),
            Expr::Not(inner) | Expr::Public(inner) => filters.push(inner),
            Expr::Has(has) => filters.push(&has.filter),
            Expr::Test(_, Test::In(values)) if values.len() > limits.list_values => {
                return over("a list", limits.list_values, "values");
            }
            Expr::Test(..) => {}
        }
    }
    match (count > MAX_INCLUDES, sort_keys > MAX_SORT_KEYS) {
        (true, _) => over("the include", MAX_INCLUDES, "relations"),
        (_, true) => over("the sort", MAX_SORT_KEYS, "keys"),
        _ => Ok(()),
    }
}
