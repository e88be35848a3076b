//! Turns input into the single form in which a type is stored, or says why it cannot be.

use chrono::{DateTime, Datelike, NaiveDate, Timelike, Utc};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use crate::numbers::{ROUNDED_NUMBER, has_rounded_number, is_float};
use crate::value::{Storage, Value};

/// Above this a float no longer names one integer.
const LARGEST_EXACT_FLOAT: f64 = 9_007_199_254_740_991.0;
/// Any decimal of this many digits survives a trip through a float.
const EXACT_FLOAT_DIGITS: usize = 15;
/// Deeper documents could be stored, but `serde_json` would refuse to read them back.
const JSON_DEPTH: usize = 100;
/// PostgreSQL stores no NUL, so neither database is given one.
const NO_NUL: &str = "must not contain a NUL character";

type Coerced<T> = Result<T, &'static str>;

impl Storage {
    /// Converts `value` to this kind. Null passes; the error is a message about the field.
    pub fn coerce(self, value: Value) -> Coerced<Value> {
        if value.is_null() {
            return Ok(value);
        }
        match self {
            Self::Text => match value {
                Value::Text(text) if text.contains('\0') => Err(NO_NUL),
                Value::Text(_) => Ok(value),
                _ => Err("must be a string"),
            },
            Self::Bool => boolean(value).map(Value::Bool).ok_or("must be a boolean"),
            Self::Int => integer(value).map(Value::Int).ok_or("must be an integer"),
            Self::Float => float(value).map(Value::Float),
            Self::Decimal => decimal(value).map(Value::Decimal),
            Self::Timestamp => timestamp(value).map(Value::Timestamp),
            Self::Date => date(value).map(Value::Date),
            Self::Json => json(value),
        }
    }
}

fn boolean(value: Value) -> Option<bool> {
    match value {
        Value::Bool(flag) => Some(flag),
        Value::Int(bit @ (0 | 1)) => Some(bit == 1),
        Value::Text(text) => match text.as_str() {
            "true" | "True" | "TRUE" | "1" => Some(true),
            "false" | "False" | "FALSE" | "0" => Some(false),
            _ => None,
        },
        _ => None,
    }
}

fn integer(value: Value) -> Option<i64> {
    match value {
        Value::Int(int) => Some(int),
        Value::Float(float) if float.fract() == 0.0 && float.abs() <= LARGEST_EXACT_FLOAT => {
            Some(float as i64)
        }
        Value::Decimal(decimal) if decimal.is_integer() => decimal.to_i64(),
        Value::Text(text) => integer(Value::Decimal(parse_decimal(&text)?)),
        _ => None,
    }
}

/// A fraction becomes the nearest float, as in any language. A whole number must come back as it is.
fn float(value: Value) -> Coerced<f64> {
    const MALFORMED: &str = "must be a number";
    let float = match value {
        Value::Float(float) => float,
        Value::Int(_) | Value::Decimal(_) => return float(value.to_string().into()),
        Value::Text(text) => {
            let float: f64 = text.parse().map_err(|_| MALFORMED)?;
            let is_whole = float == 0.0 || !text.contains(['.', 'e', 'E']);
            let is_in_full = || format!("{float:.0}") == text;
            if float.is_finite() && is_whole && !is_float(&text) && !is_in_full() {
                return Err("cannot be held exactly by a float");
            }
            float
        }
        _ => return Err(MALFORMED),
    };
    // Adding zero turns -0.0, which SQLite does not keep, into 0.0.
    float.is_finite().then_some(float + 0.0).ok_or(MALFORMED)
}

fn decimal(value: Value) -> Coerced<Decimal> {
    const MALFORMED: &str = "must be a decimal string";
    const TOO_LONG: &str = "must have at most 28 digits";
    let mut decimal = match value {
        Value::Decimal(decimal) => decimal,
        Value::Int(int) => int.into(),
        Value::Float(float) => {
            let text = float.to_string();
            let digits = text.replace(['-', '.'], "");
            if digits.trim_matches('0').len() > EXACT_FLOAT_DIGITS {
                return Err("must be sent as a string to keep all its digits");
            }
            return decimal(Value::Text(text));
        }
        Value::Text(text) => {
            let is_number = text.parse().is_ok_and(f64::is_finite);
            parse_decimal(&text).ok_or(if is_number { TOO_LONG } else { MALFORMED })?
        }
        _ => return Err(MALFORMED),
    };
    if decimal.is_zero() {
        decimal.set_sign_positive(true);
    }
    Ok(decimal)
}

/// Parses plain or scientific notation, and refuses what would have to be rounded.
fn parse_decimal(text: &str) -> Option<Decimal> {
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i8>().ok()?),
        None => (text, 0),
    };
    // The parser below recurses on each character.
    if mantissa.len() > 64 {
        return None;
    }
    let mantissa = Decimal::from_str_exact(mantissa).ok()?;
    let scale = i64::from(mantissa.scale()) - i64::from(exponent);
    let shift = u32::try_from(-scale).unwrap_or(0);
    let digits = mantissa.mantissa().checked_mul(10_i128.checked_pow(shift)?)?;
    Decimal::try_from_i128_with_scale(digits, u32::try_from(scale).unwrap_or(0)).ok()
}

fn timestamp(value: Value) -> Coerced<DateTime<Utc>> {
    const MALFORMED: &str = "must be a valid RFC 3339 timestamp";
    let at = match value {
        Value::Timestamp(at) => at,
        Value::Text(text) => DateTime::parse_from_rfc3339(&text).map_err(|_| MALFORMED)?.to_utc(),
        _ => return Err(MALFORMED),
    };
    // Neither database has them, and the next second would be stored.
    if at.nanosecond() >= 1_000_000_000 {
        return Err("must not be a leap second");
    }
    let at = DateTime::from_timestamp_micros(at.timestamp_micros()).ok_or(MALFORMED)?;
    with_four_digit_year(at)
}

fn date(value: Value) -> Coerced<NaiveDate> {
    const MALFORMED: &str = "must be a valid date (YYYY-MM-DD)";
    let date = match value {
        Value::Date(date) => date,
        Value::Text(text) if text.len() == "YYYY-MM-DD".len() => {
            text.parse().map_err(|_| MALFORMED)?
        }
        _ => return Err(MALFORMED),
    };
    with_four_digit_year(date)
}

/// Other years would not sort as text on SQLite.
fn with_four_digit_year<T: Datelike>(day: T) -> Coerced<T> {
    if (1..=9999).contains(&day.year()) { Ok(day) } else { Err("must be in the years 1 to 9999") }
}

/// Text is JSON text, as forms and blueprints give it.
fn json(value: Value) -> Coerced<Value> {
    let mut json = match value {
        Value::Text(text) => {
            let json = serde_json::from_str(&text).map_err(|_| "must be valid JSON")?;
            if has_rounded_number(&text) {
                return Err(ROUNDED_NUMBER);
            }
            json
        }
        Value::Float(float) if !float.is_finite() => return Err("must be valid JSON"),
        other => other.into_json(),
    };
    check_json(&mut json, JSON_DEPTH)?;
    Ok(if json.is_null() { Value::Null } else { Value::Json(Box::new(json)) })
}

/// It also turns -0.0, which PostgreSQL does not keep, into 0.0.
fn check_json(json: &mut serde_json::Value, depth_left: usize) -> Coerced<()> {
    use serde_json::Value as Json;
    let deeper = depth_left.checked_sub(1).ok_or("must be nested at most 100 deep")?;
    match json {
        Json::String(text) if text.contains('\0') => Err(NO_NUL),
        Json::Object(map) if map.keys().any(|key| key.contains('\0')) => Err(NO_NUL),
        Json::Object(map) => map.values_mut().try_for_each(|item| check_json(item, deeper)),
        Json::Array(items) => items.iter_mut().try_for_each(|item| check_json(item, deeper)),
        Json::Number(number) if number.is_f64() && number.as_f64() == Some(0.0) => {
            *json = 0.0.into();
            Ok(())
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(storage: Storage, input: impl Into<Value>) -> Result<String, &'static str> {
        storage.coerce(input.into()).map(|value| value.to_string())
    }

    #[test]
    fn decimals_keep_every_digit_or_are_refused() {
        for (input, stored) in [
            ("12345678901234567.89", "12345678901234567.89"),
            ("19.90", "19.90"),
            ("-0.00", "0.00"),
            ("1.5e3", "1500"),
            ("15E-3", "0.015"),
            ("+7", "7"),
        ] {
            assert_eq!(read(Storage::Decimal, input).as_deref(), Ok(stored));
        }
        for input in ["1e40", "1e-40", "0.12345678901234567890123456789012"] {
            assert_eq!(read(Storage::Decimal, input), Err("must have at most 28 digits"));
        }
        for input in ["", "1,5", "NaN", "1e", "ten"] {
            assert_eq!(read(Storage::Decimal, input), Err("must be a decimal string"));
        }
        assert_eq!(read(Storage::Decimal, 79.99).as_deref(), Ok("79.99"));
        assert!(read(Storage::Decimal, 12_345_678_901_234_567.0).is_err());
        assert!(read(Storage::Decimal, "0".repeat(1_000_000)).is_err());
    }

    #[test]
    fn integers_are_exact() {
        assert_eq!(read(Storage::Int, "9223372036854775807"), Ok(i64::MAX.to_string()));
        assert_eq!(read(Storage::Int, 3.0).as_deref(), Ok("3"));
        for input in [Value::from("9223372036854775808"), 1.5.into(), 1e17.into(), true.into()] {
            assert_eq!(read(Storage::Int, input), Err("must be an integer"));
        }
    }

    #[test]
    fn a_float_does_not_stand_in_for_another_integer_or_for_zero() {
        assert_eq!(read(Storage::Float, 1_i64 << 53).as_deref(), Ok("9007199254740992"));
        assert_eq!(
            read(Storage::Float, "3.14159265358979323846"),
            Ok(std::f64::consts::PI.to_string())
        );
        for input in [Value::from((1_i64 << 53) + 1), "9007199254740993".into(), "1e-400".into()] {
            assert_eq!(read(Storage::Float, input), Err("cannot be held exactly by a float"));
        }
    }

    #[test]
    fn floats_are_finite() {
        for input in [Value::from(f64::NAN), f64::INFINITY.into(), "inf".into()] {
            assert_eq!(read(Storage::Float, input), Err("must be a number"));
        }
    }

    #[test]
    fn timestamps_become_utc_microseconds() {
        assert_eq!(
            read(Storage::Timestamp, "2026-03-01T01:00:00.1234567+02:00").as_deref(),
            Ok("2026-02-28T23:00:00.123456Z")
        );
        assert!(read(Storage::Timestamp, "2026-03-01").is_err());
        assert!(read(Storage::Timestamp, "2016-12-31T23:59:60Z").is_err());
        assert!(read(Storage::Timestamp, DateTime::<Utc>::MAX_UTC).is_err());
    }
}
