//! Keeps the numbers in JSON documents exact. `serde_json` holds each as a 64-bit integer or float.

use std::io;

use serde::Serialize;
use serde_json::ser::{CompactFormatter, Formatter, Serializer};

/// The rule that a document with a [rounded number](has_rounded_number) breaks.
pub const ROUNDED_NUMBER: &str = "has a number that would be rounded; send that as a string";

/// Programs print a float with up to this many digits.
const PRINTED_FLOAT_DIGITS: usize = 17;

/// Whether parsing this JSON text would change one of its numbers.
pub fn has_rounded_number(json: &str) -> bool {
    let mut rest = json;
    while let Some(start) = rest.find(|c: char| c == '"' || c == '-' || c.is_ascii_digit()) {
        rest = &rest[start..];
        let length = if rest.starts_with('"') {
            string_length(rest)
        } else {
            let is_in_number = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
            let number = rest.split(|c| !is_in_number(c)).next().unwrap_or(rest);
            if number.parse::<i64>().is_err() && number.parse::<u64>().is_err() && !is_float(number)
            {
                return true;
            }
            number.len()
        };
        rest = &rest[length..];
    }
    false
}

/// The length of the string literal that `text` starts with.
fn string_length(text: &str) -> usize {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => return at + 1,
            b'\\' => drop(bytes.next()),
            _ => {}
        }
    }
    text.len()
}

/// Whether `number` is a float as a program would print it: in its shortest form or, if it has a
/// fraction or an exponent, to a fixed number of digits.
pub(crate) fn is_float(number: &str) -> bool {
    let Some(float) = number.parse::<f64>().ok().filter(|float| float.is_finite()) else {
        return false;
    };
    let digits = significant_digits(number);
    let is_fixed_width = || {
        number.contains(['.', 'e', 'E'])
            && (1..=PRINTED_FLOAT_DIGITS).contains(&digits.len())
            && digits == significant_digits(&format!("{float:.*e}", digits.len() - 1))
    };
    digits == significant_digits(&format!("{float:e}")) || is_fixed_width()
}

fn significant_digits(number: &str) -> String {
    let mantissa = number.split(['e', 'E']).next().unwrap_or(number);
    mantissa.replace(['+', '-', '.'], "").trim_matches('0').to_owned()
}

/// A document as compact text from which both databases give back the same numbers.
pub(crate) fn to_text(json: &serde_json::Value) -> serde_json::Result<String> {
    let mut text = Vec::with_capacity(128);
    json.serialize(&mut Serializer::with_formatter(&mut text, FloatsStayFloats))?;
    String::from_utf8(text).map_err(serde::ser::Error::custom)
}

/// PostgreSQL writes `1e16` out in full, and that would be read back as an integer.
struct FloatsStayFloats;

impl Formatter for FloatsStayFloats {
    fn write_f64<W: ?Sized + io::Write>(&mut self, writer: &mut W, float: f64) -> io::Result<()> {
        if (1e16..2e19).contains(&float.abs()) {
            return write!(writer, "{float}.0");
        }
        CompactFormatter.write_f64(writer, float)
    }
}

#[cfg(test)]
mod tests {
    use super::has_rounded_number;

    #[test]
    fn numbers_that_a_program_would_print_are_exact() {
        for json in [
            "[0, -0.0, 1.50, 1E3, 5e-324, 1.7976931348623157e308]",
            "[-9223372036854775808, 18446744073709551615, 100000000000000000000]",
            "[0.30000000000000004, 0.10000000000000001]",
            r#"{"a\"123456789012345678901": "\\", "b": "0.12345678901234567890", "true": false}"#,
        ] {
            assert!(!has_rounded_number(json), "{json}");
        }
    }

    #[test]
    fn numbers_that_a_float_would_change_are_found() {
        for number in [
            "18446744073709551617",
            "-9223372036854775809",
            "12345678901234567.89",
            "1.0000000000000001",
            "1e-400",
            "1e400",
        ] {
            assert!(has_rounded_number(&format!(r#"{{"a": ["\\", 1, {number}]}}"#)), "{number}");
        }
    }
}
