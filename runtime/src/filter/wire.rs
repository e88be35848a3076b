//! Filters, orders, includes and names as they travel. The client writes what the server reads.

use serde::Deserialize;
use serde_json::json;

use super::expr::{Expr, Op, Test, pattern_text};
use super::{Include, Name, Sort};
use crate::{Json, Value};

/// The part of a form that may carry the other fields as one JSON object, since a form cannot say null.
pub(crate) const JSON_PART: &str = "_json";
/// Says after which event a stream starts, since parsers pass over an id that comes with no data.
pub(crate) const START_HEADER: &str = "last-event-id";
/// In a row's path, these would name some other route.
pub(crate) const UNREACHABLE_IDS: [&str; 9] = [
    ".",
    "..",
    "_batch",
    "_events",
    "_live",
    "_nearest",
    "_search",
    "_subscribe",
    "extensible-fields",
];

const OPS: [(&str, Op); 6] = [
    ("eq", Op::Eq),
    ("ne", Op::Ne),
    ("gt", Op::Gt),
    ("gte", Op::Ge),
    ("lt", Op::Lt),
    ("lte", Op::Le),
];

/// The test that `op` names, with a value that is not a list.
pub(crate) fn test(field: &str, op: &str, value: Value) -> Result<Expr<Name>, String> {
    let leaf = |test| Expr::Test(Name::from(field.to_owned()), test);
    if let Some((_, op)) = OPS.iter().find(|(name, _)| *name == op) {
        return Ok(leaf(Test::Compare(*op, value)));
    }
    Ok(match (op, value.to_string()) {
        (_, _) if value.is_null() => return Err(format!("`{op}` needs a value")),
        ("like", text) => leaf(Test::holds(&text, true, true, true)),
        ("match" | "imatch", text) => leaf(Test::like(&text, op == "imatch")),
        ("null", text) if text == "true" => leaf(Test::IsNull),
        ("null", text) if text == "false" => leaf(Test::IsNull).negated(),
        ("null", _) => return Err("`null` takes true or false".to_owned()),
        _ => return Err(format!("unknown operator `{op}`")),
    })
}

/// Reads the `where` tree. The JSON parser has bounded its depth.
pub(crate) fn read_filter(json: Json) -> Result<Expr<Name>, String> {
    const SHAPES: &str = "expected {and}, {or}, {not}, {has, where} or {field, op, value}";
    let Json::Object(mut node) = json else {
        return Err(SHAPES.to_owned());
    };
    let list = |json: Json| {
        if let Json::Array(items) = json { Ok(items) } else { Err("expected a list".to_owned()) }
    };
    let text = |json: Json| {
        if let Json::String(text) = json { Ok(text) } else { Err("expected a string".to_owned()) }
    };
    let filters =
        |json: Json| list(json)?.into_iter().map(read_filter).collect::<Result<Vec<_>, _>>();

    let expr = if let Some(terms) = node.remove("and") {
        Expr::All(filters(terms)?)
    } else if let Some(terms) = node.remove("or") {
        Expr::Any(filters(terms)?)
    } else if let Some(inner) = node.remove("not") {
        read_filter(inner)?.negated()
    } else if let Some(relation) = node.remove("has") {
        Expr::has(
            text(relation)?.into(),
            node.remove("where").map_or(Ok(Expr::EVERYTHING), read_filter)?,
        )
    } else {
        let field = text(node.remove("field").ok_or(SHAPES)?)?;
        match node.remove("op").map_or(Ok("eq".to_owned()), text)?.as_str() {
            "in" => {
                let values = list(node.remove("values").ok_or("`in` needs `values`")?)?;
                Expr::among(field, values.into_iter().map(Value::from_json).collect())
            }
            op => test(
                &field,
                op,
                Value::from_json(node.remove("value").ok_or("a test needs a `value`")?),
            )?,
        }
    };
    node.keys().next().map_or(Ok(expr), |key| Err(format!("unexpected key `{key}`")))
}

pub(crate) fn write_filter(expr: &Expr<Name>) -> Json {
    let list = |terms: &[Expr<Name>]| terms.iter().map(write_filter).collect::<Json>();
    let (field, op, value) = match expr {
        Expr::All(terms) => return json!({ "and": list(terms) }),
        Expr::Any(terms) => return json!({ "or": list(terms) }),
        Expr::Not(inner) => return json!({ "not": write_filter(inner) }),
        Expr::Public(inner) => return write_filter(inner),
        Expr::Has(has) => return json!({ "has": has.relation, "where": write_filter(&has.filter) }),
        Expr::Test(field, Test::In(values)) => {
            return json!({ "field": field, "op": "in", "values": values });
        }
        Expr::Test(field, Test::IsNull) => (field, "null", json!(true)),
        Expr::Test(field, Test::Compare(op, value)) => (
            field,
            OPS.iter().find(|(_, known)| known == op).map_or("eq", |(name, _)| name),
            json!(value),
        ),
        Expr::Test(field, Test::Matches { pattern, ignore_case }) => {
            (field, if *ignore_case { "imatch" } else { "match" }, pattern_text(pattern).into())
        }
    };
    json!({ "field": field, "op": op, "value": value })
}

/// Reads `a,-b`.
pub(crate) fn read_order(text: &str) -> impl Iterator<Item = Sort<Name>> {
    let sort = |key: &str| Sort {
        column: key.strip_prefix('-').unwrap_or(key).to_owned().into(),
        descending: key.starts_with('-'),
        is_public: true,
    };
    text.split(',').map(str::trim).filter(|key| !key.is_empty()).map(sort)
}

pub(crate) fn write_order(order: &[Sort<Name>]) -> String {
    let key =
        |sort: &Sort<Name>| format!("{}{}", if sort.descending { "-" } else { "" }, sort.column);
    order.iter().map(key).collect::<Vec<_>>().join(",")
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SentInclude {
    relation: String,
    r#where: Option<Json>,
    #[serde(default)]
    sort: String,
    #[serde(default)]
    include: Vec<SentInclude>,
}

/// Reads the JSON form of `include`.
pub(crate) fn read_includes(text: &str) -> Result<Vec<Include>, String> {
    fn convert(sent: Vec<SentInclude>) -> Result<Vec<Include>, String> {
        let include = |sent: SentInclude| {
            Ok(Include {
                relation: sent.relation.into(),
                filter: sent.r#where.map_or(Ok(Expr::EVERYTHING), read_filter)?,
                order: read_order(&sent.sort).collect(),
                nested: convert(sent.include)?,
            })
        };
        sent.into_iter().map(include).collect()
    }
    convert(serde_json::from_str(text).map_err(|error| error.to_string())?)
}

pub(crate) fn write_includes(includes: &[Include]) -> Json {
    let write = |include: &Include| {
        json!({
            "relation": include.relation,
            "where": write_filter(&include.filter),
            "sort": write_order(&include.order),
            "include": write_includes(&include.nested),
        })
    };
    includes.iter().map(write).collect()
}
