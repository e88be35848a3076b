//! Single words: singulars, keywords and enum variants.

use heck::{ToSnakeCase, ToUpperCamelCase};

const KEYWORDS: &[&str] = &[
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
    "static", "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use",
    "virtual", "where", "while", "yield",
];
/// Keywords that have no raw form.
const PATH_KEYWORDS: &[&str] = &["Self", "crate", "self", "super"];

/// Plurals that the inflector gets wrong, and that just lose their `s`.
const REGULAR_PLURALS: &[&str] =
    &["caches", "cpus", "gpus", "gurus", "haikus", "niches", "quiches", "skus", "tranches"];
/// Words that look plural and are not.
const SINGULARS: &[&str] =
    &["as", "axis", "basis", "chassis", "cms", "data", "dns", "gps", "is", "os", "s", "sms", "us"];

/// `name` with its last word in the singular, in snake case.
pub(crate) fn singular(name: &str) -> String {
    let snake = name.to_snake_case();
    let (head, last) = snake.split_at(snake.rfind('_').map_or(0, |at| at + 1));
    let last = if SINGULARS.contains(&last) {
        last.to_owned()
    } else if REGULAR_PLURALS.contains(&last) {
        last.trim_end_matches('s').to_owned()
    } else {
        pluralizer::pluralize(last, 1, false)
    };
    format!("{head}{last}")
}

/// `name` with its last word in the plural, in snake case.
pub fn plural(name: &str) -> String {
    let snake = name.to_snake_case();
    let (head, last) = snake.split_at(snake.rfind('_').map_or(0, |at| at + 1));
    format!("{head}{}", pluralizer::pluralize(last, 2, false))
}

/// Whether `name` is made of ASCII letters, digits and `_`, as an identifier must be.
pub fn is_identifier(name: &str) -> bool {
    name.trim_start_matches('_').starts_with(|c: char| c.is_ascii_alphanumeric())
        && !name.starts_with(|c: char| c.is_ascii_digit())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// Makes `name` usable: `r#type`, `self_`, `_3d`.
pub fn escape(name: &str) -> String {
    if PATH_KEYWORDS.contains(&name) {
        format!("{name}_")
    } else if KEYWORDS.contains(&name) {
        format!("r#{name}")
    } else if name.starts_with(|c: char| c.is_ascii_digit()) {
        format!("_{name}")
    } else {
        name.to_owned()
    }
}

/// `name`, whatever it holds, as that of a function.
pub fn function(name: &str) -> String {
    let snake = deunicode::deunicode(name).to_snake_case();
    if snake.is_empty() { "unnamed".to_owned() } else { escape(&snake) }
}

/// The variant for an enum value. It depends on that value alone, so that adding or reordering
/// values renames nothing.
pub(super) fn variant(value: &str) -> String {
    let ascii = deunicode::deunicode(value);
    let core = ascii.trim_matches(|c: char| !c.is_ascii_alphanumeric());
    let start = ascii.find(core).filter(|_| !core.is_empty()).unwrap_or(ascii.len());
    let mut words = String::new();
    for (at, c) in ascii.char_indices() {
        let is_inside = (start..start + core.len()).contains(&at);
        match symbol_name(c) {
            Some(_) if is_inside && "-_./:,'()".contains(c) => words.push(' '),
            Some(_) if !core.is_empty() && "_.()'".contains(c) => words.push(' '),
            Some(name) => words.extend([" ", name, " "]),
            None => words.push(c),
        }
    }
    let name = words.to_upper_camel_case();
    if name.is_empty() { "Empty".to_owned() } else { name }
}

fn symbol_name(symbol: char) -> Option<&'static str> {
    Some(match symbol {
        '+' => "plus",
        '-' => "minus",
        '*' => "star",
        '/' => "slash",
        '\\' => "backslash",
        '#' => "sharp",
        '%' => "percent",
        '&' => "and",
        '|' => "or",
        '<' => "less",
        '>' => "greater",
        '=' => "equal",
        '!' => "bang",
        '?' => "question",
        '@' => "at",
        '$' => "dollar",
        '~' => "tilde",
        '^' => "caret",
        '.' => "dot",
        ',' => "comma",
        ':' => "colon",
        '_' => "underscore",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn singulars_are_words() {
        for (plural, expected) in [
            ("posts", "post"),
            ("OrderItems", "order_item"),
            ("categories", "category"),
            ("people", "person"),
            ("statuses", "status"),
            ("addresses", "address"),
            ("caches", "cache"),
            ("skus", "sku"),
            ("bonus", "bonus"),
            ("status", "status"),
            ("news", "news"),
            ("sensor_data", "sensor_data"),
            ("s", "s"),
        ] {
            assert_eq!(singular(plural), expected);
        }
    }

    #[test]
    fn any_value_gives_a_variant() {
        for (value, expected) in [
            ("past_due", "PastDue"),
            ("in-progress", "InProgress"),
            ("A+", "APlus"),
            ("A-", "AMinus"),
            ("C#", "CSharp"),
            ("-1", "Minus1"),
            ("0-foo", "_0Foo"),
            ("3D", "_3d"),
            ("/", "Slash"),
            ("", "Empty"),
            ("self", "Self_"),
            ("café", "Cafe"),
            ("n/a", "NA"),
        ] {
            assert_eq!(escape(&variant(value)), expected, "{value}");
        }
    }
}
