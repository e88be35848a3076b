//! Random filters and orders must give the rows that plain Rust gives.

use std::cmp::Ordering;

use entigen::{Dynamic, DynamicRepo, Json, Value};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::prelude::*;

tests!(on_both: queries_and_pages_agree_with_an_oracle, so_do_those_on_extensible_fields);

/// A field, and values for it in ascending order. A row holds positions in these lists.
#[derive(Debug, Clone)]
struct Ladder {
    name: String,
    values: Vec<Value>,
    has_ranges: bool,
    is_text: bool,
}

impl Ladder {
    fn of<T: std::str::FromStr<Err: std::fmt::Debug> + Into<Value>>(
        name: &str,
        texts: &str,
    ) -> Self {
        let values = texts.split(' ').map(|text| parse::<T>(text).into()).collect();
        Self { name: name.to_owned(), values, has_ranges: true, is_text: name == "string" }
    }

    /// A decimal comes with another scale than the stored one.
    fn operand(&self, step: usize) -> Value {
        match &self.values[step] {
            Value::Decimal(decimal) => {
                Value::from(*decimal + parse::<Decimal>("1.000") - Decimal::ONE)
            }
            other => other.clone(),
        }
    }
}

/// Each is named after its type.
fn ladders() -> Vec<Ladder> {
    let long = "b".repeat(127);
    vec![
        Ladder::of::<String>(
            "string",
            &format!(" 10 9 A B _ a a\"b ab b {long} {long}b {long}bb {long}bc {long}c é 😀"),
        ),
        Ladder::of::<i64>(
            "int",
            "-9223372036854775808 -10 -1 0 2 10 9007199254740992 9007199254740993 9223372036854775807",
        ),
        Ladder::of::<f64>(
            "float",
            "-1e300 -0.5 0 5e-324 1e-7 0.1 0.3 0.30000000000000004 1 1e18 1.7976931348623157e308",
        ),
        Ladder::of::<Decimal>(
            "decimal",
            "-100 -10.00 -9.55 -9.5 -9 -0.50 -0.05 0.00 0.05 0.5 9 9.50 9.55 10 100.0 \
             12345678901234567.88 12345678901234567.89",
        ),
        Ladder::of::<bool>("bool", "false true"),
        Ladder::of::<Timestamp>(
            "timestamp",
            "0001-01-01T00:00:00Z 2026-01-01T01:00:00+02:00 2026-01-01T00:00:00Z \
             2026-01-01T00:00:00.000001Z 2026-01-01T00:00:00.5Z 9999-12-31T23:59:59Z",
        ),
        Ladder::of::<Date>("date", "0001-01-01 1999-12-31 2026-01-02 2026-01-10"),
    ]
}

type Row = Vec<Option<usize>>;

#[derive(Debug, Clone)]
enum Condition {
    Compare(usize, &'static str, usize),
    In(usize, Vec<usize>),
    Contains(usize, &'static str),
    IsNull(usize),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    fn filter(&self, ladders: &[Ladder]) -> Filter<Dynamic> {
        let field = |at: &usize| column(&ladders[*at].name);
        match self {
            Self::Compare(at, op, step) => {
                let (column, value) = (field(at), ladders[*at].operand(*step));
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
                field(at).is_in(steps.iter().map(|step| ladders[*at].operand(*step)))
            }
            Self::Contains(at, text) => field(at).icontains(text),
            Self::IsNull(at) => field(at).is_null(),
            Self::Not(inner) => !inner.filter(ladders),
            Self::All(terms) => Filter::all(terms.iter().map(|term| term.filter(ladders))),
            Self::Any(terms) => Filter::any(terms.iter().map(|term| term.filter(ladders))),
        }
    }

    /// `None` is SQL's unknown.
    fn holds(&self, ladders: &[Ladder], row: &Row) -> Option<bool> {
        let combine = |terms: &[Self], decisive: bool| {
            let answers: Vec<_> = terms.iter().map(|term| term.holds(ladders, row)).collect();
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
            Self::Contains(at, text) => {
                Some(ladders[*at].values[row[*at]?].to_string().to_lowercase().contains(text))
            }
            Self::IsNull(at) => Some(row[*at].is_none()),
            Self::Not(inner) => inner.holds(ladders, row).map(|holds| !holds),
            Self::All(terms) => combine(terms, false),
            Self::Any(terms) => combine(terms, true),
        }
    }
}

fn conditions(ladders: Vec<Ladder>) -> impl Strategy<Value = Condition> {
    let test = (0..ladders.len()).prop_flat_map(move |at| {
        let Ladder { values, has_ranges, is_text, .. } = &ladders[at];
        let ops = select(if *has_ranges { vec!["=", "<>", "<", "<=", ">", ">="] } else { vec!["=", "<>"] });
        prop_oneof![
            4 => (ops, 0..values.len()).prop_map(move |(op, step)| Condition::Compare(at, op, step)),
            2 => prop::collection::vec(0..values.len(), 0..14).prop_map(move |steps| Condition::In(at, steps)),
            2 * u32::from(*is_text) => select(vec!["a", "_", "bc", "\""]).prop_map(move |text| Condition::Contains(at, text)),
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

struct Oracle {
    repo: DynamicRepo,
    ladders: Vec<Ladder>,
    rows: Vec<Row>,
    ids: Vec<Json>,
    runner: TestRunner,
}

fn ids(records: Vec<entigen::Record>) -> Vec<Json> {
    records.into_iter().map(|record| record["id"].clone()).collect()
}

impl Oracle {
    async fn fill(repo: DynamicRepo, ladders: Vec<Ladder>) -> Result<Self, libtest_mimic::Failed> {
        let mut runner = TestRunner::deterministic();
        let row: Vec<_> = ladders
            .iter()
            .map(|ladder| prop::option::weighted(0.85, 0..ladder.values.len()))
            .collect();
        let rows = prop::collection::vec(row, 80).new_tree(&mut runner)?.current();
        let as_map = |row: &Row| {
            let mut map = json!({});
            for (ladder, step) in ladders.iter().zip(row) {
                *ladder.name.split('.').fold(&mut map, |map, key| &mut map[key]) =
                    json!(step.map(|step| &ladder.values[step]));
            }
            map
        };
        Ok(Self {
            ids: ids(repo.create_many(rows.iter().map(as_map)).await?),
            repo,
            ladders,
            rows,
            runner,
        })
    }

    fn answer(&self, condition: &Condition, order: &[(usize, bool)]) -> Vec<Json> {
        let rows = &self.rows;
        let mut expected: Vec<usize> = (0..rows.len())
            .filter(|nth| condition.holds(&self.ladders, &rows[*nth]) == Some(true))
            .collect();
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
        expected.into_iter().map(|nth| self.ids[nth].clone()).collect()
    }

    async fn ask(&mut self, count: usize) -> Outcome {
        let questions = (
            conditions(self.ladders.clone()),
            prop::collection::vec((0..self.ladders.len(), any::<bool>()), 0..4),
        );
        for _ in 0..count {
            let (condition, mut order) = questions.new_tree(&mut self.runner)?.current();
            let mut seen = std::collections::HashSet::new();
            order.retain(|(at, _)| seen.insert(*at));
            let (expected, filter) =
                (self.answer(&condition, &order), condition.filter(&self.ladders));
            let keys: Vec<_> = order
                .iter()
                .map(|&(at, descending)| {
                    format!("{}{}", if descending { "-" } else { "" }, self.ladders[at].name)
                })
                .collect();
            let sorted = self.repo.query().sort(&keys.join(","));

            let query = sorted.clone().filter(filter.clone());
            assert_eq!(ids(query.clone().all().await?), expected, "{filter:?} by {keys:?}");
            if let Some(text) = filter.to_rsql() {
                let rest = sorted.filter(Filter::rsql(&text)?).offset(3).all().await?;
                assert_eq!(ids(rest), expected[expected.len().min(3)..], "{text} by {keys:?}");
            }
            let (mut paged, mut cursor) = (Vec::new(), None);
            loop {
                let page = query.clone().after(cursor).page(13).await?;
                paged.extend(ids(page.items));
                cursor = page.next;
                if cursor.is_none() {
                    break;
                }
            }
            assert_eq!(paged, expected, "pages of {filter:?} by {keys:?}");
        }
        Ok(())
    }
}

async fn queries_and_pages_agree_with_an_oracle(case: Case) -> Outcome {
    Oracle::fill(case.db().await?.entity("samples")?, ladders()).await?.ask(300).await
}

async fn so_do_those_on_extensible_fields(case: Case) -> Outcome {
    let db = case.db().await?;
    let mut ladders = ladders();
    ladders.push(Ladder::of::<String>("time", "00:00 09:05:00 09:05:00.25 23:59:59"));
    ladders.push(Ladder::of::<String>(
        "uuid",
        "0190b6c2-8a3e-7000-8000-00000000000a 0190B6C2-8A3E-7000-8000-00000000000B",
    ));

    // Another tenant has the same keys, as other types.
    let [products, others] =
        ["acme", "globex"].map(|tenant| db.tenant(tenant).entity("products").unwrap());
    for (repo, shift) in [(&products, 0), (&others, 1)] {
        let typed = || ladders.iter().zip(ladders.iter().cycle().skip(shift));
        let keys: Json =
            typed().map(|(key, kind)| json!({"key": key.name, "type": kind.name})).collect();
        repo.extensible_fields().store(json!({"attributes": keys})).await?;
        if shift > 0 {
            repo.create(json!({"attributes": typed().map(|(key, kind)| (&key.name, json!(kind.values[1]))).collect::<Json>()})).await?;
        }
    }
    for ladder in &mut ladders {
        ladder.has_ranges = !["string", "bool", "uuid"].contains(&ladder.name.as_str());
        ladder.name.insert_str(0, "attributes.");
    }
    ladders.extend([Ladder::of::<i64>("stock", "-1 0 7"), Ladder::of::<String>("name", "a b")]);

    let mut oracle = Oracle::fill(products.clone(), ladders).await?;
    oracle.ask(200).await?;
    for repo in [products, others] {
        assert_eq!(repo.extensible_fields().apply_indexes().await?.errors, []);
    }
    oracle.ask(200).await
}
