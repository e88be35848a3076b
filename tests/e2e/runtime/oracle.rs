//! Random filters and orders must give the rows that plain Rust gives.

use std::cmp::Ordering;

use entigen::{Dynamic, Value};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::prelude::*;

tests!(on_both: queries_and_pages_agree_with_an_oracle);

const COLUMNS: [&str; 7] = ["string", "int", "float", "decimal", "bool", "timestamp", "date"];

/// For each column, values in ascending order. A row holds positions in these lists.
fn ladders() -> [Vec<Value>; 7] {
    fn ladder<T: std::str::FromStr<Err: std::fmt::Debug> + Into<Value>>(texts: &str) -> Vec<Value> {
        texts.split(' ').map(|text| parse::<T>(text).into()).collect()
    }
    [
        ladder::<String>(" 10 9 A B _ a a\"b ab b é 😀"),
        ladder::<i64>("-9223372036854775808 -1 0 2 10 9007199254740993 9223372036854775807"),
        ladder::<f64>("-1e300 -0.5 0 5e-324 0.1 0.30000000000000004 1 1.7976931348623157e308"),
        ladder::<Decimal>(
            "-100 -10.00 -9.55 -9.5 -9 -0.50 -0.05 0.00 0.05 0.5 9 9.50 9.55 10 100.0 \
             12345678901234567.88 12345678901234567.89",
        ),
        ladder::<bool>("false true"),
        ladder::<Timestamp>(
            "0001-01-01T00:00:00Z 2026-01-01T01:00:00+02:00 2026-01-01T00:00:00Z \
             2026-01-01T00:00:00.000001Z 2026-01-01T00:00:00.5Z 9999-12-31T23:59:59Z",
        ),
        ladder::<Date>("0001-01-01 1999-12-31 2026-01-02 2026-01-10"),
    ]
}

type Row = [Option<usize>; 7];

#[derive(Debug, Clone)]
enum Condition {
    Compare(usize, &'static str, usize),
    In(usize, Vec<usize>),
    IsNull(usize),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    fn filter(&self, ladders: &[Vec<Value>; 7]) -> Filter<Dynamic> {
        // Written with another scale than the stored one.
        let value = |at: usize, step: usize| match &ladders[at][step] {
            Value::Decimal(decimal) => {
                Value::from(*decimal + parse::<Decimal>("1.000") - Decimal::ONE)
            }
            other => other.clone(),
        };
        match self {
            Self::Compare(at, op, step) => {
                let (column, value) = (column(COLUMNS[*at]), value(*at, *step));
                match *op {
                    "=" => column.eq(value),
                    "<>" => column.ne(value),
                    "<" => column.lt(value),
                    "<=" => column.lte(value),
                    ">" => column.gt(value),
                    _ => column.gte(value),
                }
            }
            Self::In(at, steps) => {
                column(COLUMNS[*at]).is_in(steps.iter().map(|step| value(*at, *step)))
            }
            Self::IsNull(at) => column(COLUMNS[*at]).is_null(),
            Self::Not(inner) => !inner.filter(ladders),
            Self::All(terms) => Filter::all(terms.iter().map(|term| term.filter(ladders))),
            Self::Any(terms) => Filter::any(terms.iter().map(|term| term.filter(ladders))),
        }
    }

    /// `None` is SQL's unknown.
    fn holds(&self, row: &Row) -> Option<bool> {
        let combine = |terms: &[Self], decisive: bool| {
            let answers: Vec<_> = terms.iter().map(|term| term.holds(row)).collect();
            if answers.contains(&Some(decisive)) {
                Some(decisive)
            } else {
                (!answers.contains(&None)).then_some(!decisive)
            }
        };
        match self {
            Self::Compare(at, op, step) => Some(match row[*at]?.cmp(step) {
                Ordering::Less => op.contains('<'),
                Ordering::Equal => op.contains('='),
                Ordering::Greater => op.contains('>'),
            }),
            Self::In(_, steps) if steps.is_empty() => Some(false),
            Self::In(at, steps) => Some(steps.contains(&row[*at]?)),
            Self::IsNull(at) => Some(row[*at].is_none()),
            Self::Not(inner) => inner.holds(row).map(|holds| !holds),
            Self::All(terms) => combine(terms, false),
            Self::Any(terms) => combine(terms, true),
        }
    }
}

fn conditions(sizes: [usize; 7]) -> impl Strategy<Value = Condition> {
    let test = (0..COLUMNS.len()).prop_flat_map(move |at| {
        let ops = select(vec!["=", "<>", "<", "<=", ">", ">="]);
        prop_oneof![
            4 => (ops, 0..sizes[at]).prop_map(move |(op, step)| Condition::Compare(at, op, step)),
            2 => prop::collection::vec(0..sizes[at], 0..14).prop_map(move |steps| Condition::In(at, steps)),
            1 => Just(Condition::IsNull(at)),
        ]
    });
    test.prop_recursive(3, 8, 3, |inner| {
        prop_oneof![
            inner.clone().prop_map(|inner| Condition::Not(inner.into())),
            prop::collection::vec(inner.clone(), 0..3).prop_map(Condition::All),
            prop::collection::vec(inner, 0..4).prop_map(Condition::Any),
        ]
    })
}

async fn queries_and_pages_agree_with_an_oracle(case: Case) -> Outcome {
    let samples = case.db().await?.entity("samples")?;
    let (ladders, mut runner) = (ladders(), TestRunner::deterministic());
    let sizes = ladders.each_ref().map(Vec::len);
    let rows = prop::collection::vec(sizes.map(|size| prop::option::weighted(0.85, 0..size)), 80);
    let rows: Vec<Row> = rows.new_tree(&mut runner)?.current();
    let as_map = |row: &Row| -> std::collections::HashMap<&str, Option<&Value>> {
        (0..COLUMNS.len()).map(|at| (COLUMNS[at], row[at].map(|step| &ladders[at][step]))).collect()
    };
    let ids = |records: Vec<entigen::Record>| {
        records.into_iter().map(|record| record["id"].clone()).collect::<Vec<_>>()
    };
    let stored = ids(samples.create_many(rows.iter().map(as_map)).await?);

    let questions =
        (conditions(sizes), prop::collection::vec((0..COLUMNS.len(), any::<bool>()), 0..4));
    for _ in 0..300 {
        let (condition, mut order) = questions.new_tree(&mut runner)?.current();
        let mut seen = std::collections::HashSet::new();
        order.retain(|(at, _)| seen.insert(*at));
        let mut expected: Vec<usize> =
            (0..rows.len()).filter(|nth| condition.holds(&rows[*nth]) == Some(true)).collect();
        let turn = |ordering: Ordering, descending: bool| {
            if descending { ordering.reverse() } else { ordering }
        };
        expected.sort_by(|a, b| {
            let rank = |nth: &usize, at: usize| rows[*nth][at].unwrap_or(usize::MAX);
            let keys = order
                .iter()
                .map(|&(at, descending)| turn(rank(a, at).cmp(&rank(b, at)), descending));
            keys.fold(Ordering::Equal, Ordering::then)
                .then(turn(a.cmp(b), order.last().is_some_and(|key| key.1)))
        });
        let expected: Vec<_> = expected.into_iter().map(|nth| stored[nth].clone()).collect();

        let query = order.iter().fold(
            samples.query().filter(condition.filter(&ladders)),
            |query, &(at, descending)| {
                query.order_by(if descending {
                    column(COLUMNS[at]).desc()
                } else {
                    column(COLUMNS[at]).asc()
                })
            },
        );
        assert_eq!(ids(query.clone().all().await?), expected, "{condition:?} by {order:?}");
        let (mut paged, mut cursor) = (Vec::new(), None);
        loop {
            let page = query.clone().after(cursor).page(13).await?;
            paged.extend(ids(page.items));
            cursor = page.next;
            if cursor.is_none() {
                break;
            }
        }
        assert_eq!(paged, expected, "pages of {condition:?} by {order:?}");
    }
    Ok(())
}
