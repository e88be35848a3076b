//! Settings from a `.env` file in the current directory.
//!
//! ```text
//! STAGE=prod
//! DATABASE_URL=sqlite://app-${STAGE}.db   # A comment
//! SECRET='taken $literally'
//! ```
//!
//! The file is UTF-8 or UTF-16, with or without a byte-order mark. A variable that the environment
//! has already keeps its value.

// The syntax is dotenvy's, but its parser does not suit: it reads `$DB_NAME` as `$DB`, takes a
// variable that is not set for an empty one, and quotes secrets in its errors.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::iter::Peekable;
use std::path::Path;
use std::str::Chars;

use crate::{Error, Result};

const FILE: &str = ".env";

/// Sets the variables in `.env`, if there is such a file. Call it first thing in `main`.
///
/// It fails, and sets nothing, if the file cannot be read or a line is not understood. The error
/// names the line, and shows no value.
pub fn load() -> Result<()> {
    load_where(&|_| true)
}

/// As [`load`], for these variables alone. The others can still be used in their values, and a
/// mistake in one matters only if it is.
pub fn load_only(names: &[&str]) -> Result<()> {
    load_where(&|name| names.contains(&name))
}

fn load_where(is_wanted: &dyn Fn(&str) -> bool) -> Result<()> {
    let path = Path::new(FILE);
    let unreadable = |cause: String| Error::other(format!("cannot read {FILE}: {cause}"));
    let bytes = match std::fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == ErrorKind::NotFound && !path.is_symlink() => return Ok(()),
        // Python's virtual environments often have this name.
        Err(_) if path.join("pyvenv.cfg").exists() => return Ok(()),
        Err(error) => return Err(unreadable(error.to_string())),
    };
    let text = decode(&bytes).map_err(unreadable)?;
    let variables =
        parse(&text, &|name| std::env::var(name).ok(), is_wanted).map_err(unreadable)?;
    let line = |(name, value): (&&str, &String)| {
        let escaped = value.replace('\\', r"\\").replace('"', "\\\"").replace('$', r"\$");
        format!("{name}=\"{}\"\n", escaped.replace('\n', r"\n"))
    };
    let lines: String = variables.iter().map(line).collect();
    dotenvy::from_read(lines.as_bytes())
        .map_err(|_| unreadable("a variable was refused".to_owned()))
}

/// The text, with `\n` for each line end.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok().filter(|_| rest.is_empty())
    };
    // Without a mark, UTF-16 shows in the zero byte of the first character, which is ASCII.
    let text = match bytes {
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, _, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec()).ok(),
    };
    let text = text
        .filter(|text| !text.contains('\0'))
        .ok_or("it is neither UTF-8 nor UTF-16; save it as UTF-8")?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The wanted variables that `environment` lacks. Where a name comes twice, the first counts.
fn parse<'a>(
    text: &'a str,
    environment: &dyn Fn(&str) -> Option<String>,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<BTreeMap<&'a str, String>, String> {
    let mut values: BTreeMap<&str, Result<String, String>> = BTreeMap::new();
    let mut offset = 0;
    let mut lines_to_skip = 0;
    for (index, whole_line) in text.split_inclusive('\n').enumerate() {
        offset += whole_line.len();
        if lines_to_skip > 0 {
            lines_to_skip -= 1;
            continue;
        }
        let line = whole_line.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let number = index + 1;
        let Some((name, after)) = assignment(line) else {
            if line.split(|c| !is_in_name(c)).any(is_wanted) {
                return Err(format!("line {number} is not of the form NAME=value"));
            }
            continue;
        };
        let lookup = |name: &str| environment(name).map(Ok).or_else(|| values.get(name).cloned());
        let mut reader = ValueReader {
            chars: text[offset - after.len()..].chars().peekable(),
            lookup: &lookup,
            line_breaks: 0,
            unset: None,
        };
        let value = reader.read().and_then(|value| {
            lines_to_skip = reader.line_breaks;
            reader.unset.map_or(Ok(value), Err)
        });
        let value = value.map_err(|flaw| format!("{name} on line {number} {flaw}"));
        values.entry(name).or_insert(value);
    }
    values.retain(|name, _| is_wanted(name) && environment(name).is_none());
    values.into_iter().map(|(name, value)| Ok((name, value?))).collect()
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The name that `line` sets, and what follows its `=`.
fn assignment(line: &str) -> Option<(&str, &str)> {
    let (before, after) = line.split_once('=')?;
    let (["export", name] | [name]) = before.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let is_name = !name.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && name.chars().all(|c| is_in_name(c) || c == '.');
    is_name.then_some((name, after))
}

/// Reads one value. Its errors complete a sentence about the variable.
struct ValueReader<'a> {
    chars: Peekable<Chars<'a>>,
    lookup: &'a dyn Fn(&str) -> Option<Result<String, String>>,
    /// Those inside its quotes.
    line_breaks: usize,
    /// Why a variable that it uses has no value. Reading goes on, to find where the value ends.
    unset: Option<String>,
}

impl ValueReader<'_> {
    fn read(&mut self) -> Result<String, String> {
        let mut value = String::new();
        let mut is_first = true;
        loop {
            let gap = self.take_while(|c| c.is_whitespace() && c != '\n');
            let Some(c) = self.chars.next().filter(|c| *c != '\n') else {
                return Ok(value);
            };
            if c == '#' && (is_first || !gap.is_empty()) {
                return Ok(value);
            }
            if !is_first {
                value.push_str(&gap);
            }
            match c {
                '\'' | '"' => self.quoted(c, is_first, &mut value)?,
                '\\' => value.push(self.escaped(false)?),
                '$' => self.variable(&mut value)?,
                _ => value.push(c),
            }
            is_first = false;
        }
    }

    /// Only a quote that opens the value may span lines, so that an apostrophe swallows none.
    fn quoted(&mut self, quote: char, spans_lines: bool, value: &mut String) -> Result<(), String> {
        loop {
            match self.chars.next().filter(|c| spans_lines || *c != '\n') {
                None => return Err("has a quote that is not closed".to_owned()),
                Some(c) if c == quote => return Ok(()),
                Some('\\') if quote == '"' => value.push(self.escaped(true)?),
                Some('$') if quote == '"' => self.variable(value)?,
                Some(c) => {
                    self.line_breaks += usize::from(c == '\n');
                    value.push(c);
                }
            }
        }
    }

    fn escaped(&mut self, is_quoted: bool) -> Result<char, String> {
        match self.chars.next() {
            Some(c @ ('\\' | '\'' | '"' | '$' | ' ')) => Ok(c),
            Some('n') if is_quoted => Ok('\n'),
            _ => {
                Err("has a backslash that escapes nothing; put the value in single quotes"
                    .to_owned())
            }
        }
    }

    /// What follows a `$`: `NAME`, `{NAME}` or `{NAME:-default}`.
    fn variable(&mut self, value: &mut String) -> Result<(), String> {
        let has_braces = self.chars.next_if_eq(&'{').is_some();
        let inside = if has_braces {
            self.take_while(|c| !matches!(c, '}' | '\n'))
        } else {
            self.take_while(is_in_name)
        };
        if has_braces && (self.chars.next() != Some('}') || inside.contains('$')) {
            return Err("has a `${` that is not closed, or is inside another".to_owned());
        }
        let (name, default) = inside.split_once(":-").unzip();
        match ((self.lookup)(name.unwrap_or(&inside)), default) {
            (Some(Ok(found)), None) => value.push_str(&found),
            (Some(Ok(found)), Some(_)) if !found.is_empty() => value.push_str(&found),
            (Some(Err(flaw)), _) => self.unset = Some(format!("uses another variable, and {flaw}")),
            (_, Some(default)) => value.push_str(default),
            (None, None) if inside.is_empty() && !has_braces => value.push('$'),
            (None, None) => {
                // Without braces, the name may be the rest of a password.
                let name = if has_braces { format!("`{inside}`") } else { "a variable".to_owned() };
                self.unset = Some(format!(
                    "uses {name}, which is not set; set it on an earlier line, or write `\\$` for a dollar sign"
                ));
            }
        }
        Ok(())
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> String {
        std::iter::from_fn(|| self.chars.next_if(|c| belongs(*c))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The value of `URL`, where the environment has `HOST` alone.
    fn url(text: &str) -> Result<String, String> {
        let environment = |name: &str| (name == "HOST").then(|| "outer".to_owned());
        let mut values = parse(text, &environment, &|name| name == "URL")?;
        Ok(values.remove("URL").expect(text))
    }

    #[test]
    fn values_are_unquoted_and_expanded() {
        for (text, value) in [
            ("URL=a#b", "a#b"),
            ("export  URL = a b  # comment\n", "a b"),
            ("URL= # comment", ""),
            ("URL='a $HOST \\ \"'", "a $HOST \\ \""),
            ("URL=\"a\\n\\$\\\\\\\"$HOST\"", "a\n$\\\"outer"),
            ("DB_NAME=x\nURL=$DB_NAME/${DB_NAME}.db", "x/x.db"),
            ("HOST=inner\nURL=${HOST}", "outer"),
            ("EMPTY=\nURL=${EMPTY}${EMPTY:-a}${UNSET:-b}${HOST:-c}$", "abouter$"),
            ("KEY=\"one\nURL=inside $UNSET\n\"\nURL=first\nURL=second", "first"),
            ("NAME=it's\nnot a setting\nOPEN=\"a\nURL=\"b\"\nOTHER=it's", "b"),
        ] {
            assert_eq!(url(text).as_deref(), Ok(value), "{text}");
        }
    }

    #[test]
    fn a_mistake_is_named_by_its_line_and_shows_no_value() {
        for (text, words) in [
            ("\nURL='secret", "URL on line 2 has a quote that is not closed"),
            ("URL=secret-${STAGE}\nSTAGE=late", "uses `STAGE`, which is not set"),
            ("URL=pa$secret", "uses a variable, which is not set"),
            ("URL=C:\\new\\secret", "single quotes"),
            ("A='secret\nURL=${A}", "A on line 1 has a quote"),
            ("URL=${secret", "not closed"),
            ("URL: secret", "line 1 is not of the form NAME=value"),
        ] {
            let error = url(text).unwrap_err();
            assert!(error.contains(words) && !error.contains("secret"), "{error}");
        }
    }
}
