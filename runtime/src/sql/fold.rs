//! What it means to ignore case, in Rust for SQLite and in SQL for PostgreSQL.
//!
//! Two texts are the same if they fold alike. Folding composes accents with their letters (NFC),
//! and gives each letter one case. It knows no language, so Turkish `İ` and `ı` are both `i`.
//! PostgreSQL's indexes hold folded text: what a letter folds to must never change.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::canonical_combining_class;

/// [`fold`] in SQL. PostgreSQL has it only once an index needs it.
pub(crate) const FOLD: &str = "_entigen_fold";
/// [`fold_letters`] in SQLite.
pub(crate) const FOLD_LETTERS: &str = "_entigen_fold_letters";
/// [`next_spelling`] in SQLite.
pub(crate) const NEXT_SPELLING: &str = "_entigen_fold_next";

/// Starts a line of a script that needs these functions, so that other programs pass over it.
pub(super) const ONLY_ENTIGEN: &str = "-- Only entigen runs this check: ";

/// What most programs make of `İ` in lower case.
const DOTTED_I: &str = "i\u{307}";

/// Each folded letter, with the others that fold to it.
static FORMS: LazyLock<BTreeMap<char, String>> = LazyLock::new(|| {
    let mut forms = BTreeMap::<char, String>::new();
    // No script beyond the second plane has case.
    for letter in ('A'..='\u{1ffff}').filter(|letter| fold_letter(*letter) != *letter) {
        forms.entry(fold_letter(letter)).or_default().push(letter);
    }
    forms
});

fn is_accent(letter: char) -> bool {
    canonical_combining_class(letter) != 0
}

fn single(mut letters: impl ExactSizeIterator<Item = char>) -> Option<char> {
    if letters.len() == 1 { letters.next() } else { None }
}

/// By way of upper case, which joins the likes of `σ` and `ς`.
fn fold_letter(letter: char) -> char {
    match letter {
        'İ' => 'i',
        _ if is_accent(letter) => letter,
        _ => {
            let upper = single(letter.to_uppercase()).unwrap_or(letter);
            single(upper.to_lowercase()).unwrap_or(letter)
        }
    }
}

/// As [`fold`], but each letter stays one character.
pub(crate) fn fold_letters(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.nfc().collect::<String>().replace(DOTTED_I, "i").chars().map(fold_letter).collect()
}

pub(crate) fn fold(text: &str) -> String {
    let folded = fold_letters(text);
    if folded.contains('ß') { folded.replace('ß', "ss") } else { folded }
}

/// The letters that fold to `folded`, apart from itself.
pub(super) fn other_forms(folded: char) -> &'static str {
    FORMS.get(&folded).map_or("", String::as_str)
}

/// The first text after `entry` that may be, or start, a spelling of `folded`. Entries are as
/// SQLite's `lower` gives them.
#[cfg(feature = "sqlite")]
pub(crate) fn next_spelling(entry: &str, folded: &str) -> String {
    // Without accents, each character accounts for a part of the whole, however it is composed.
    let bare = |text: &str| {
        let letters: String = text.nfd().filter(|c| !is_accent(*c)).map(fold_letter).collect();
        letters.replace('ß', "ss")
    };
    let wanted = bare(folded);
    let mut rest = wanted.as_str();
    for (at, letter) in entry.char_indices() {
        if let Some(after) = rest.strip_prefix(&bare(letter.encode_utf8(&mut [0; 4]))) {
            rest = after;
            continue;
        }
        let next = match rest.chars().next() {
            Some(needed) if needed.is_ascii() && letter < needed => Some(needed),
            _ if letter.is_ascii() => Some('\u{80}'),
            _ => (letter..=char::MAX).nth(1),
        };
        if let Some(next) = next {
            return format!("{}{next}", &entry[..at]);
        }
        break;
    }
    format!("{entry}\u{1}")
}

/// Turns on the checks in a script that are hidden from other programs.
pub(crate) fn uncomment_checks(script: String) -> String {
    if script.contains(ONLY_ENTIGEN) { script.replace(ONLY_ENTIGEN, "") } else { script }
}

/// The expression `text` with all done to it that [`fold`] does, but for the case of its letters.
pub(super) fn postgres_composed(text: &str, splits_sharp_s: bool) -> String {
    let mut composed = format!("replace(normalize({text}), '{DOTTED_I}', 'i')");
    if splits_sharp_s {
        composed = format!("replace(replace({composed}, 'ß', 'ss'), 'ẞ', 'ss')");
    }
    format!("(CASE WHEN octet_length({text}) = length({text}) THEN {text} ELSE {composed} END)")
}

/// Makes [`FOLD`]. PostgreSQL's own `lower` depends on the server's locale.
pub(super) fn postgres_function() -> String {
    let from: String = FORMS.values().map(String::as_str).collect();
    let to: String =
        FORMS.iter().flat_map(|(folded, forms)| forms.chars().map(|_| *folded)).collect();
    format!(
        "CREATE OR REPLACE FUNCTION {FOLD}(given text) RETURNS text
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
SELECT CASE WHEN octet_length(given) = length(given) THEN lower(given COLLATE \"C\")
ELSE translate({},
    '{from}',
    '{to}')
END $$",
        postgres_composed("given", true)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folded_letter_folds_to_itself() {
        assert!(FORMS.keys().all(|folded| fold_letter(*folded) == *folded));
    }

    #[cfg(feature = "sqlite")]
    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..Default::default()
        })]

        #[test]
        fn no_hop_passes_over_a_spelling(entry in "[aiszéÉİß\u{301}]{0,4}", spelling in "[aiszéÉİß\u{301}]{0,4}") {
            let next = next_spelling(&entry, &fold(&spelling));
            proptest::prop_assert!(entry < next);
            proptest::prop_assert!(spelling <= entry || next <= spelling);
        }
    }
}
