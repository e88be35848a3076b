//! Awkward values, through every change of type. Both databases are held to the same results.

use entigen::decl::FieldType::{self, Bool, Date, Decimal, Float, Int, Timestamp};
use entigen::decl::{AutoGenerate, FieldDecl};
use entigen::{Error, Json, Record, json};
use libtest_mimic::Failed;

use super::{History, items};
use crate::harness::{Case, Outcome};

tests!(on_both:
    awkward_values_are_exact_or_null,
    every_pair_of_types_leaves_rows_readable,
    a_value_that_does_not_convert_is_not_made_up,
);

const TEXT: FieldType = FieldType::String;
const JSON: FieldType = FieldType::Json;

/// What each value becomes. They go into one column for each pair of types.
async fn convert(
    case: Case,
    columns: &[(FieldType, FieldType, Vec<Json>)],
) -> Result<Vec<Vec<Json>>, Failed> {
    let name = |nth: usize| format!("c{nth}");
    let numbered = || columns.iter().enumerate();
    let history = History::new(case)?;
    let before = items(numbered().map(|(nth, (from, ..))| FieldDecl::new(name(nth), *from)));
    let rows = history.step(&[before]).await?.entity("items")?;
    // The last row has only nulls.
    let length = columns.iter().map(|(.., values)| values.len()).max().unwrap();
    for row in 0..=length {
        let cells = numbered()
            .filter_map(|(nth, (.., values))| Some((name(nth), values.get(row)?.clone())));
        rows.upsert(format!("{row:03}"), cells.collect::<Record>()).await?;
    }
    let after = items(numbered().map(|(nth, (_, to, _))| FieldDecl::new(name(nth), *to)));
    let rows = history.step(&[after]).await?.entity("items")?;
    let rows = rows.get_many((0..=length).map(|row| format!("{row:03}"))).await?;
    assert!(rows[length].iter().all(|(name, value)| name == "id" || value.is_null()));
    let column = |nth: usize, length: usize| {
        rows[..length].iter().map(|row| row[&name(nth)].clone()).collect()
    };
    Ok(numbered().map(|(nth, (.., values))| column(nth, values.len())).collect())
}

/// For each pair of types, pairs of a value and what it must become.
#[rustfmt::skip]
fn awkward() -> Vec<(FieldType, FieldType, Json)> {
    let deep = "[".repeat(101) + &"]".repeat(101);
    let strings = [
        "hello", "", "null", "{a: 1}", "{\"a\":1,\"a\":2}", "[12345678901234567890123]", "1e999", "\"\\u0000\"",
        "\"\\ud83d\"", "0.12345678901234567890123", &deep,
    ];
    let mut to_json = strings.map(|text| json!([text, text])).to_vec();
    to_json.extend([
        json!(["{\"dark\":true}", {"dark": true}]), json!(["42", 42]), json!(["\"\\ud83e\\udd80\"", "🦀"]),
        json!([" [9223372036854775807,\n-2.5e-3, \"1e999:\\\"\"] ", [i64::MAX, -0.0025, "1e999:\""]]),
    ]);
    vec![
        (TEXT, JSON, to_json.into()),
        (TEXT, Int, json!([
            ["89490200001234567890", null], ["9223372036854775808", null], ["9223372036854775807", i64::MAX],
            ["-9223372036854775808", i64::MIN], ["007", null], ["1.5", null], [" 7", null], ["7\n", null], ["", null], ["-", null],
        ])),
        (TEXT, Decimal, json!([
            ["12345678901234567890123456789012345", null], ["79228162514264337593543950336", null],
            ["79228162514264337593543950335", "79228162514264337593543950335"], ["0.00000000000000000000000000001", null],
            ["-0.00", "0.00"], ["-19.90", "-19.90"], ["1.", null], ["1,5", null], ["NaN", null],
        ])),
        (TEXT, Float, json!([
            ["0.30000000000000004", 0.1 + 0.2], ["-1.5E3", -1500.0], ["9007199254740993", null], ["1e999", null],
            ["1e-999", null], ["3.14159265358979323846", null], ["Infinity", null], ["-0", 0.0],
        ])),
        (TEXT, Bool, json!([["TRUE", true], ["0", false], ["yes", null], ["2", null]])),
        (TEXT, Date, json!([
            ["2026-02-30", null], ["2024-02-29", "2024-02-29"], ["2026-03-01T00:30:00+02:00", "2026-03-01"],
            ["2026-03-01 23:59:59.999999999", "2026-03-01"], ["2026-03-01 or so", null], ["0000-01-01", null],
            ["2026-13-01", null], ["today", null],
        ])),
        (TEXT, Timestamp, json!([
            ["2026-03-01T10:00:00.123456Z", "2026-03-01T10:00:00.123456Z"], ["2026-03-01T10:00:00.1234567Z", null],
            ["2026-03-01T00:30:00.999999+02:00", "2026-02-28T22:30:00.999999Z"], ["2026-03-01 10:00", "2026-03-01T10:00:00.000000Z"],
            ["2026-03-01 10:00:00-0330", "2026-03-01T13:30:00.000000Z"], ["2026-03-01", "2026-03-01T00:00:00.000000Z"],
            ["2026-02-30T00:00:00Z", null], ["2026-03-01T24:00:00Z", null], ["2026-03-01T23:59:60Z", null],
            ["9999-12-31T23:00:00-02:00", null], ["2026-03-01 10:00:00 PST", null],
        ])),
        (Float, TEXT, json!([
            [1.0, "1"], [0.0, "0"], [1e21, "1000000000000000000000"], [-1e-7, "-0.0000001"], [1.0 / 3.0, "0.3333333333333333"],
        ])),
        (Float, Decimal, json!([[0.1 + 0.2, "0.30000000000000004"], [1e-12, "0.000000000001"], [1e30, null], [1e-30, null]])),
        (Float, Int, json!([[1e19, null], [-1e19, null], [9_007_199_254_740_992.0, 9_007_199_254_740_992_i64], [-0.5, 0]])),
        (Decimal, Int, json!([["9223372036854775807.9", i64::MAX], ["9223372036854775808", null], ["-0.5", 0], ["-10.5", -10]])),
        (Decimal, Float, json!([["0.1", 0.1], ["0.00", 0.0], ["-19.9000000000000000000", -19.9], ["9007199254740993", null]])),
        (Int, Float, json!([[(1_i64 << 53) + 1, null], [i64::MAX, null], [i64::MIN, i64::MIN as f64]])),
        (Int, Decimal, json!([[i64::MIN, "-9223372036854775808"]])),
        (JSON, TEXT, json!([
            [{"bb": [1, 2.0, null], "c": {"é\n": "\"x\""}}, "{\"bb\":[1,2.0,null],\"c\":{\"é\\n\":\"\\\"x\\\"\"}}"],
            [[1e21, 1.5e-7, 0.00001, {}, []], "[1e+21,1.5e-7,0.00001,{},[]]"],
        ])),
    ]
}

async fn awkward_values_are_exact_or_null(case: Case) -> Outcome {
    let side = |pairs: &Json, nth: usize| {
        pairs.as_array().unwrap().iter().map(|pair| pair[nth].clone()).collect::<Vec<_>>()
    };
    let cases = awkward();
    let columns: Vec<_> =
        cases.iter().map(|(from, to, pairs)| (*from, *to, side(pairs, 0))).collect();
    for (converted, (from, to, pairs)) in convert(case, &columns).await?.into_iter().zip(&cases) {
        assert_eq!(converted, side(pairs, 1), "{from:?} to {to:?}");
    }
    Ok(())
}

async fn every_pair_of_types_leaves_rows_readable(case: Case) -> Outcome {
    let day = "2026-03-01";
    let at = "2026-03-01T00:00:00.000000Z";
    let kinds = [Bool, Int, Float, Decimal, Date, Timestamp, TEXT, JSON];
    // From the type of the row to that of the column. The diagonal has the values that go in.
    #[rustfmt::skip]
    let expected = json!([
        [true, 1,    1.0,  "1",   null, null, "true", true],
        [true, 1,    1.0,  "1",   null, null, "1",    1],
        [null, 1,    1.0,  "1",   null, null, "1",    1.0],
        [null, 1,    1.0,  "1.0", null, null, "1.0",  "1.0"],
        [null, null, null, null,  day,  at,   day,    day],
        [null, null, null, null,  day,  at,   at,     at],
        [true, 1,    1.0,  "1",   null, null, "1",    1],
        [null, null, null, null,  null, null, "[1]",  [1]],
    ]);
    let pairs: Vec<_> =
        (0..kinds.len()).flat_map(|from| (0..kinds.len()).map(move |to| (from, to))).collect();
    let column =
        |&(from, to): &(usize, usize)| (kinds[from], kinds[to], vec![expected[from][from].clone()]);
    let converted = convert(case, &pairs.iter().map(column).collect::<Vec<_>>()).await?;
    for (values, (from, to)) in converted.iter().zip(pairs) {
        assert_eq!(values[0], expected[from][to], "{:?} to {:?}", kinds[from], kinds[to]);
    }
    Ok(())
}

async fn a_value_that_does_not_convert_is_not_made_up(case: Case) -> Outcome {
    let history = History::new(case)?;
    history.step(&[items([FieldDecl::string("id").required(), FieldDecl::string("n")])]).await?;
    history.case.sql("INSERT INTO items VALUES ('one', '7'), ('2', NULL), ('3', 'many')").await?;
    let id = FieldDecl::int("id").auto_generate(AutoGenerate::Increment);
    let db = history.write(&[items([id, FieldDecl::int("n").required().default(0)])]).await?;
    for mending in ["id = '1' WHERE id = 'one'", "n = '9' WHERE n = 'many'"] {
        assert_fails!(history.migrations().up(&db).await, Error::Migration(_));
        history.case.sql(&format!("UPDATE items SET {mending}")).await?;
    }
    history.migrations().up(&db).await?;
    assert_eq!(
        history.case.sql("SELECT id || ':' || n FROM items ORDER BY id").await?,
        ["1:7", "2:0", "3:9"]
    );
    Ok(())
}
