//! A filter as RSQL that reads back as the same filter.

use super::is_bare;
use crate::Value;
use crate::filter::Name;
use crate::filter::expr::{Expr, Op, Test, pattern_text};

/// `None` for what RSQL cannot say: most negations, an empty group, or a test for related rows.
pub(crate) fn print(expr: &Expr<Name>) -> Option<String> {
    match expr {
        Expr::Public(inner) => print(inner),
        Expr::All(terms) => group(terms, ";"),
        Expr::Any(terms) => group(terms, ","),
        Expr::Test(name, test) => comparison(name, test, false),
        Expr::Not(inner) => match &**inner {
            Expr::Test(name, test) => comparison(name, test, true),
            _ => None,
        },
        Expr::Has(_) => None,
    }
}

fn group(terms: &[Expr<Name>], separator: &str) -> Option<String> {
    let term = |term: &Expr<Name>| match term {
        Expr::Test(..) | Expr::Not(_) => print(term),
        Expr::All(_) if separator == "," => print(term),
        _ => print(term).map(|text| format!("({text})")),
    };
    Some(terms.iter().map(term).collect::<Option<Vec<_>>>()?.join(separator))
        .filter(|text| !text.is_empty())
}

fn argument(text: &str) -> String {
    if is_bare(text) {
        text.to_owned()
    } else {
        format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

fn value(value: &Value) -> Option<String> {
    (!value.is_null()).then(|| argument(&value.to_string()))
}

fn comparison(name: &str, test: &Test, is_negated: bool) -> Option<String> {
    let rest = match (test, is_negated) {
        (Test::IsNull | Test::Compare(Op::Eq, Value::Null), _) => format!("=null={}", !is_negated),
        (Test::Compare(Op::Ne, Value::Null), _) => format!("=null={is_negated}"),
        (Test::In(values), _) => {
            let values = values.iter().map(value).collect::<Option<Vec<_>>>()?;
            format!("={}=({})", if is_negated { "out" } else { "in" }, values.join(","))
        }
        (_, true) => return None,
        (Test::Compare(op, operand), false) => {
            let (token, _) = super::COMPARISONS.iter().find(|(_, known)| known == op)?;
            format!("{token}{}", value(operand)?)
        }
        (Test::Matches { pattern, ignore_case }, false) => {
            format!(
                "={}={}",
                if *ignore_case { "ilike" } else { "like" },
                argument(&pattern_text(pattern))
            )
        }
    };
    is_bare(name).then(|| format!("{name}{rest}"))
}
