//! A column's own rules, applied alike to defaults, seeds and every write.

use std::cmp::Ordering;

use regex::Regex;

use crate::decl::FieldType;
use crate::model::{Column, Role};
use crate::value::Value;

/// Keys sit in indexes, whose entries PostgreSQL limits in size.
const KEY_CHARACTERS: usize = 255;

/// An inclusive lower or upper limit.
#[derive(Debug, Clone, PartialEq)]
pub enum Bound {
    /// On the number of characters.
    Length(usize),
    /// On the number itself; of the column's own kind.
    Number(Value),
}

impl Bound {
    /// How `value` compares with this bound.
    pub fn compare(&self, value: &Value) -> Option<Ordering> {
        match (value, self) {
            (Value::Text(text), Self::Length(length)) => Some(text.chars().count().cmp(length)),
            (Value::Int(a), Self::Number(Value::Int(b))) => a.partial_cmp(b),
            (Value::Float(a), Self::Number(Value::Float(b))) => a.partial_cmp(b),
            (Value::Decimal(a), Self::Number(Value::Decimal(b))) => a.partial_cmp(b),
            _ => None,
        }
    }
}

impl std::fmt::Display for Bound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Length(length) => write!(f, "{length} characters"),
            Self::Number(number) => number.fmt(f),
        }
    }
}

/// A compiled `pattern`.
#[derive(Debug, Clone)]
pub struct Pattern {
    source: String,
    regex: Regex,
}

impl Pattern {
    /// Compiles `source`. As in RE2, `\d` and `\w` match ASCII only.
    pub fn new(source: &str) -> Result<Self, regex::Error> {
        let mut ascii = String::new();
        let mut chars = source.chars();
        while let Some(c) = chars.next() {
            match (c, (c == '\\').then(|| chars.next()).flatten()) {
                (_, Some('d')) => ascii.push_str("[0-9]"),
                (_, Some('D')) => ascii.push_str("[^0-9]"),
                (_, Some('w')) => ascii.push_str("[0-9A-Za-z_]"),
                (_, Some('W')) => ascii.push_str("[^0-9A-Za-z_]"),
                (c, escaped) => ascii.extend([c].into_iter().chain(escaped)),
            }
        }
        Ok(Self { source: source.to_owned(), regex: Regex::new(&ascii)? })
    }

    /// The pattern as it was declared.
    pub fn as_str(&self) -> &str {
        &self.source
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Column {
    /// Reads input for this column that arrived as JSON. A bag is never a string, so one that is
    /// given for it is taken for JSON text.
    pub fn value_from_json(&self, json: serde_json::Value) -> Value {
        if self.extensible { Value::from_json(json) } else { self.storage.value_from_json(json) }
    }

    /// Converts `value` to the column's type, without its rules. Filters use this, since a search
    /// for a value that could not be stored simply finds nothing.
    pub fn coerce(&self, value: Value) -> Result<Value, String> {
        let mut value = self.storage.coerce(value)?;
        if let Value::Text(text) = &mut value {
            if self.kind == FieldType::Uuid {
                if text.len() != 36 || uuid::Uuid::try_parse(text).is_err() {
                    return Err("must be a valid UUID".to_owned());
                }
                text.make_ascii_lowercase();
            } else if self.kind == FieldType::Enum && !self.values.contains(text) {
                return Err(format!("must be one of [{}]", self.values.join(" ")));
            }
        }
        Ok(value)
    }

    /// Returns `value` as it would be stored, or the first rule that it breaks.
    pub fn accept(&self, value: Value) -> Result<Value, String> {
        let value = self.coerce(value)?;
        let is_blank = value.as_str() == Some("") && self.kind != FieldType::Enum;
        if !self.nullable && (value.is_null() || is_blank) {
            return Err("is required".to_owned());
        }
        if let Some(min) = &self.min
            && min.compare(&value) == Some(Ordering::Less)
        {
            return Err(format!("must be at least {min}"));
        }
        if let Some(max) = &self.max
            && max.compare(&value) == Some(Ordering::Greater)
        {
            return Err(format!("must be at most {max}"));
        }
        if let Value::Text(text) = &value {
            self.check_text(text)?;
        }
        Ok(value)
    }

    fn check_text(&self, text: &str) -> Result<(), String> {
        let is_key = matches!(self.role, Role::Id | Role::Owner | Role::Tenant);
        if is_key && text.chars().nth(KEY_CHARACTERS).is_some() {
            return Err(format!("must be at most {KEY_CHARACTERS} characters"));
        }
        match (&self.pattern, self.kind) {
            (Some(pattern), _) if !pattern.regex.is_match(text) => {
                Err(format!("must match pattern \"{}\"", pattern.source))
            }
            (_, FieldType::Image | FieldType::File) if !is_safe_location(text) => {
                Err("unsafe URL or path".to_owned())
            }
            _ => Ok(()),
        }
    }
}

/// Whether `text` is an http(s) URL or a path that stays where it starts.
fn is_safe_location(text: &str) -> bool {
    let lower = text.to_ascii_lowercase();
    let first_segment = lower.split(['/', '?', '#']).next().unwrap_or_default();
    let scheme_is_safe = if first_segment.contains(':') {
        lower.starts_with("http://") || lower.starts_with("https://")
    } else {
        !lower.starts_with("//")
    };
    let decoded = lower.replace("%2e", ".").replace("%2f", "/");
    scheme_is_safe
        && !text.is_empty()
        && text.trim() == text
        && !text.contains(|c: char| c.is_control() || c == '\\')
        && decoded.split(['/', '?', '#']).all(|segment| segment != "..")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_web_urls_and_plain_paths_are_safe() {
        for safe in ["a.png", "/uploads/a..b.png", "HTTPS://cdn.example/a:b.png"] {
            assert!(is_safe_location(safe), "{safe}");
        }
        for unsafe_location in [
            "",
            "javascript:alert(1)",
            " javascript:alert(1)",
            "java\tscript:alert(1)",
            "data:text/html,x",
            "//elsewhere.example/a",
            "../secret",
            "a/%2E%2e/b",
            "a\\b",
        ] {
            assert!(!is_safe_location(unsafe_location), "{unsafe_location}");
        }
    }

    #[test]
    fn digit_classes_are_ascii() {
        let pattern = Pattern::new(r"^[\d-]+\\d$").unwrap();
        assert!(pattern.regex.is_match(r"12-3\d"));
        assert!(!pattern.regex.is_match(r"١٢\d"));
    }
}
