//! Random input for each type of field, with what must become of it.

use entigen::{Json, json};

use crate::dice::Dice;

pub const FIELDS: [&str; 14] = [
    "string",
    "text",
    "int",
    "float",
    "decimal",
    "bool",
    "enum",
    "uuid",
    "timestamp",
    "date",
    "json",
    "image",
    "file",
    "bag",
];

pub struct Input {
    /// As JSON text.
    pub sent: String,
    /// What a read must give, or `None` if the write must be refused.
    pub read: Option<Json>,
    /// Whether parsing `sent` would round it, so that only the surfaces that take text can get it.
    pub needs_text: bool,
}

fn kept(json: Json) -> Input {
    same_as(json.clone(), json)
}

/// Another spelling of the value `read`.
fn same_as(sent: Json, read: Json) -> Input {
    Input { sent: sent.to_string(), read: Some(read), needs_text: false }
}

fn digits(dice: &mut Dice, count: usize) -> String {
    (0..count)
        .map(|nth| dice.below(9) + usize::from(nth == 0))
        .map(|digit| digit.to_string())
        .collect()
}

fn bits(dice: &mut Dice) -> u64 {
    (0..4).fold(0, |bits, _| bits << 16 | dice.below(1 << 16) as u64)
}

fn float(dice: &mut Dice) -> f64 {
    let any = Some(f64::from_bits(bits(dice))).filter(|float| float.is_finite()).unwrap_or(0.5);
    dice.pick(&[
        any,
        any,
        0.1 + 0.2,
        1.0,
        1e16,
        -1.2345678901234567e18,
        1e19,
        1e21,
        5e-324,
        f64::MAX,
    ])
}

fn text(dice: &mut Dice) -> String {
    let parts = [
        "42",
        "hello",
        "null",
        "true",
        "[1]",
        "{\"a\":1}",
        "\"",
        "'",
        "\\",
        "\r\n",
        "\n",
        "\r",
        "\t",
        " ",
        "é",
        "e\u{301}",
        "😀",
        "\u{feff}",
        "\u{2028}",
        "\u{1}",
        "</textarea>",
        "&amp;",
        "%00",
    ];
    (0..dice.pick(&[0, 1, 1, 1, 2, 5])).map(|_| dice.pick(&parts)).collect()
}

fn document(dice: &mut Dice, depth: usize) -> Json {
    match dice.below(if depth == 0 { 7 } else { 9 }) {
        0..=2 => text(dice).into(),
        3 => float(dice).into(),
        4 => dice.pick(&[json!(0), json!(i64::MIN), json!(u64::MAX), json!((1_u64 << 53) + 1)]),
        5 => dice.pick(&[true, false]).into(),
        6 => Json::Null,
        7 => (0..dice.below(4)).map(|_| document(dice, depth - 1)).collect(),
        _ => (0..dice.below(4)).map(|_| (text(dice), document(dice, depth - 1))).collect(),
    }
}

pub fn valid(dice: &mut Dice, field: &str) -> Input {
    match (field, dice.below(8)) {
        (_, 0) => kept(Json::Null),
        ("string" | "text", _) => kept(text(dice).into()),
        ("int", 1) => kept(dice.pick(&[i64::MIN, i64::MAX, 0]).into()),
        ("int", _) => kept(bits(dice).cast_signed().into()),
        ("float", 1) => same_as(json!(-0.0), json!(0.0)),
        ("float", _) => kept(float(dice).into()),
        ("decimal", 1) => {
            kept(dice.pick(&["0.00", "19.90", "100", "0.0000000000000000000000000010"]).into())
        }
        ("decimal", _) => {
            let whole = 1 + dice.below(27);
            let scale = 1 + dice.below(28 - whole);
            let sign = dice.pick(&["", "-"]);
            kept(format!("{sign}{}.{}", digits(dice, whole), digits(dice, scale)).into())
        }
        ("bool", _) => kept(dice.pick(&[true, false]).into()),
        ("enum", _) => kept(dice.pick(&["red", "a b"]).into()),
        ("uuid", _) => {
            kept(entigen::Uuid::from_u64_pair(bits(dice), bits(dice)).to_string().into())
        }
        ("timestamp", 1) => {
            same_as(json!("2026-03-01T00:30:00+02:00"), json!("2026-02-28T22:30:00.000000Z"))
        }
        ("timestamp", _) => {
            let second =
                dice.pick(&["0001-01-01T00:00:00", "1969-12-31T23:59:59", "9999-12-31T23:59:59"]);
            kept(format!("{second}.{}Z", digits(dice, 6)).into())
        }
        ("date", _) => {
            kept(dice.pick(&["0001-01-01", "1582-10-10", "2024-02-29", "9999-12-31"]).into())
        }
        ("json", 1) => same_as(json!([-0.0]), json!([0.0])),
        ("json", _) => kept(document(dice, 3)),
        ("bag", _) => kept(json!({"size": dice.below(10), "any": [document(dice, 2)]})),
        _ => kept(dice.pick(&["uploads/café 1.png", "https://example.com/a%20b.png?c=d"]).into()),
    }
}

/// Input that could be stored only by changing it.
pub fn invalid(dice: &mut Dice, field: &str) -> Input {
    let long = digits(dice, 24) + "1";
    let rounded = match field {
        "int" => vec![long.clone(), "1.00000000000000000001".to_owned()],
        "json" => vec![long.clone(), format!("{{\"a\": [0.{long}]}}"), "[1e-400]".to_owned()],
        "bag" => vec![format!("{{\"any\": {long}}}")],
        _ => Vec::new(),
    };
    if !rounded.is_empty() && dice.below(3) > 0 {
        return Input { sent: dice.pick(&rounded), read: None, needs_text: true };
    }
    let choices = match field {
        "string" | "text" => json!(["a\0b", 42]),
        "int" => json!([1.5, u64::MAX]),
        "float" => json!([(1_u64 << 53) + 1, "NaN", "1e-400"]),
        "decimal" => json!([format!("{long}.{long}"), "1e-29"]),
        "timestamp" => {
            json!(["2016-12-31T23:59:60Z", "2026-02-30T00:00:00Z", "2026-01-01T00:00:00"])
        }
        "date" => json!(["2026-02-30", "2026-03-01T00:30:00+02:00"]),
        "json" => json!(["\0", {"a\0": 1}]),
        "bag" => json!([{"size": 1.5}, {"unknown": 1}]),
        _ => json!([" red", 2]),
    };
    let sent = dice.pick(choices.as_array().unwrap());
    Input { sent: sent.to_string(), read: None, needs_text: false }
}

/// The JSON text of an object.
pub fn object(inputs: &[(&str, Input)]) -> String {
    let entry = |(field, input): &(&str, Input)| format!("\"{field}\": {}", input.sent);
    format!("{{{}}}", inputs.iter().map(entry).collect::<Vec<_>>().join(", "))
}
