//! Refuses text that the YAML parser would misread or take minutes over.

use std::collections::HashSet;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::blueprint::diagnostic::Diagnostic;
use crate::blueprint::source::Source;
use crate::blueprint::tree::Span;

/// Far above the real depth limit, because brackets inside strings are counted too.
const OPEN_BRACKETS: usize = 1000;
/// Each suspect costs one more parse.
const SUSPECTS: usize = 16;

pub(super) fn check(source: &Source) -> Result<(), Box<Diagnostic>> {
    let text = source.text.as_str();
    let (offset, message, help) = if let Some((offset, c)) = control_character(text) {
        (offset, format!("the file holds the control character U+{:04X}", c as u32), "remove it")
    } else if let Some(offset) = runaway_bracket(text) {
        (offset, "nesting is over the limit of 64 levels".to_owned(), "flatten it")
    } else if let Some((offset, name)) = repeated_anchor(text) {
        (offset, format!("the anchor `&{name}` is defined twice"), "give each anchor its own name")
    } else {
        return Ok(());
    };
    Err(Box::new(Diagnostic::at(source, Span::point(0, offset), message, help)))
}

/// The parser refuses these too, but without saying where they are.
fn control_character(text: &str) -> Option<(usize, char)> {
    text.char_indices().find(|(_, c)| c.is_control() && !matches!(c, '\n' | '\t'))
}

/// The parser's time grows with the square of the number of open brackets.
fn runaway_bracket(text: &str) -> Option<usize> {
    let mut open = 0_usize;
    text.bytes().position(|byte| {
        match byte {
            b'[' | b'{' => open += 1,
            b']' | b'}' => open = open.saturating_sub(1),
            _ => {}
        }
        open > OPEN_BRACKETS
    })
}

/// After an anchor's name is used twice, `serde_yaml` resolves its aliases to the wrong node.
fn repeated_anchor(text: &str) -> Option<(usize, &str)> {
    let candidates: Vec<(usize, &str)> = (text.match_indices('&'))
        .filter(|(at, _)| text[..*at].ends_with([' ', '\n', '[', '{', ',']))
        .filter_map(|(at, _)| {
            let rest = &text[at + 1..];
            let end = rest.find(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c))?;
            (end > 0 && rest[end..].starts_with([' ', '\n'])).then(|| (at, &rest[..end]))
        })
        .collect();
    let mut seen = HashSet::new();
    let repeated: HashSet<&str> =
        candidates.iter().map(|(_, name)| *name).filter(|name| !seen.insert(*name)).collect();
    let mut defined = HashSet::new();
    (candidates.into_iter())
        .filter(|(_, name)| repeated.contains(name))
        .take(SUSPECTS)
        .find(|(at, name)| is_anchor(text, *at) && !defined.insert(*name))
}

/// `@` may stand inside a string or comment, but not where an anchor does.
fn is_anchor(text: &str, at: usize) -> bool {
    let probe = format!("{}@{}", &text[..at], &text[at + 1..]);
    serde_yaml::Deserializer::from_str(&probe)
        .find_map(|document| IgnoredAny::deserialize(document).err())
        .and_then(|error| error.location())
        .is_some_and(|location| location.index() == at)
}
