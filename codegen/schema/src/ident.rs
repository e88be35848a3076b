//! Names in SQL and on the wire.

use heck::ToSnakeCase;

/// PostgreSQL cuts longer names without a word.
pub const MAX_BYTES: usize = 63;

/// Why `name` cannot name a table, column or index, if it cannot.
pub fn flaw(name: &str) -> Option<&'static str> {
    if name.is_empty() {
        Some("is empty")
    } else if !name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_') {
        Some("may hold only ASCII letters, digits and `_`")
    } else if name.starts_with(|c: char| c.is_ascii_digit()) {
        Some("starts with a digit")
    } else if !name.contains(|c: char| c.is_ascii_alphabetic()) {
        Some("has no letter")
    } else if name.len() > MAX_BYTES {
        Some("is longer than 63 bytes")
    } else {
        None
    }
}

/// A help line for a name with a [`flaw`].
pub fn mend(name: &str) -> String {
    if !name.is_ascii() {
        return "spell it without accents or other scripts".to_owned();
    }
    let ascii = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let mut name = ascii.to_snake_case();
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert_str(0, "n_");
    }
    name.truncate(MAX_BYTES);
    format!("use a name such as `{}`", name.trim_end_matches('_'))
}

/// Fits a name that entigen made up into [`MAX_BYTES`]. A cut name ends in a hash of the whole,
/// so two long names stay apart. Databases hold the results: the hash must never change.
pub fn fit(name: String) -> String {
    if name.len() <= MAX_BYTES {
        return name;
    }
    let kept = &name[..name.floor_char_boundary(MAX_BYTES - 9)];
    format!("{kept}_{:08x}", fnv1a(&name))
}

pub(crate) fn fnv1a(text: &str) -> u32 {
    text.bytes()
        .fold(0x811c_9dc5, |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

/// The camel-case spelling of a column: each `_` goes, and the next letter is capitalised.
pub fn wire_name(name: &str) -> String {
    let mut parts = name.split('_');
    let mut wire = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let mut chars = part.chars();
        wire.extend(chars.next().map(|first| first.to_ascii_uppercase()));
        wire.extend(chars);
    }
    wire
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cut_names_are_stable_and_distinct() {
        let long = "t".repeat(60);
        let (a, b) = (fit(format!("{long}_first")), fit(format!("{long}_second")));
        assert_eq!((a.len(), b.len()), (MAX_BYTES, MAX_BYTES));
        assert_ne!(a, b);
        assert_eq!(fnv1a("foobar"), 0xbf9c_f968);
    }
}
