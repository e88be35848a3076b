//! Splits text into the terms that search stores and asks for. Doing it here makes every engine agree.

use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;

use entigen_schema::Entity;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::store;
use crate::model::Row;
use crate::{Error, Result};

const MAX_TEXT_BYTES: usize = 256 << 10;
const MAX_QUERY_WORDS: usize = 32;
const MAX_QUERY_TERMS: usize = 256;
/// A longer word is stored as its digest, since engines cut or drop long ones.
const MAX_TERM_BYTES: usize = 200;
/// PostgreSQL refuses a `tsvector` of 1 MiB.
const MAX_STORED_BYTES: usize = 1_000_000;

/// The scripts in which spaces do not mark where a word ends.
const UNSPACED: [RangeInclusive<char>; 13] = [
    '\u{0E00}'..='\u{0EFF}',   // Thai, Lao
    '\u{1000}'..='\u{109F}',   // Myanmar
    '\u{1100}'..='\u{11FF}',   // Hangul letters
    '\u{1780}'..='\u{17FF}',   // Khmer
    '\u{1950}'..='\u{1AAF}',   // Tai scripts, Buginese
    '\u{1B00}'..='\u{1B7F}',   // Balinese
    '\u{2E80}'..='\u{A4CF}',   // Han, kana, Bopomofo, Yi
    '\u{A980}'..='\u{A9FF}',   // Javanese
    '\u{AA60}'..='\u{AADF}',   // Myanmar extended, Tai Viet
    '\u{AC00}'..='\u{D7FF}',   // Hangul syllables, to which particles are joined
    '\u{F900}'..='\u{FAFF}',   // Han compatibility
    '\u{1AFF0}'..='\u{1B16F}', // Kana extended
    '\u{20000}'..='\u{3FFFF}', // Han extended
];

fn is_unspaced(letter: char) -> bool {
    !letter.is_ascii() && UNSPACED.iter().any(|script| script.contains(&letter))
}

/// By way of capitals, so that `ß` meets `ss`. A dotted capital `İ` leaves its dot behind.
fn fold(text: &str) -> String {
    let is_variant = |c: &char| matches!(c, '\u{FE00}'..='\u{FE0F}' | '\u{E0100}'..='\u{E01EF}');
    text.nfkc()
        .filter(|c| !is_variant(c))
        .flat_map(char::to_uppercase)
        .flat_map(char::to_lowercase)
        .nfc()
        .collect::<String>()
        .replace("i\u{307}", "i")
}

/// The runs of letters and digits, parted also where an unspaced script starts or ends.
fn words(folded: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for mut rest in folded.split(|c: char| !c.is_alphanumeric() && !is_combining_mark(c)) {
        while let Some(first) = rest.chars().next() {
            let is_other = |c: char| !is_combining_mark(c) && is_unspaced(c) != is_unspaced(first);
            let (word, after) = rest.split_at(rest.find(is_other).unwrap_or(rest.len()));
            words.push(word);
            rest = after;
        }
    }
    words
}

/// Each letter of `word`, with the marks that follow it.
fn letters(word: &str) -> Vec<&str> {
    let starts = word.char_indices().filter(|(at, c)| *at == 0 || !is_combining_mark(*c));
    let bounds: Vec<usize> = starts.map(|(at, _)| at).chain([word.len()]).collect();
    bounds.windows(2).map(|pair| &word[pair[0]..pair[1]]).collect()
}

fn term(text: &str) -> String {
    if text.len() <= MAX_TERM_BYTES {
        text.to_owned()
    } else {
        format!("x{}", store::digest(&[text]))
    }
}

/// The terms that a row must have to match `text`, each once.
pub(super) fn of_query(text: &str) -> Result<Vec<String>> {
    let folded = fold(text);
    let words = words(&folded);
    let mut terms = Vec::new();
    for word in &words {
        match letters(word) {
            letters if word.starts_with(is_unspaced) && letters.len() > 1 => {
                terms.extend(letters.windows(2).map(|pair| term(&pair.concat())));
            }
            _ => terms.push(term(word)),
        }
    }
    let mut seen = HashSet::new();
    terms.retain(|term| seen.insert(term.clone()));
    if words.len() > MAX_QUERY_WORDS || terms.len() > MAX_QUERY_TERMS {
        return Err(Error::InvalidQuery(format!(
            "the search is over the limit of {MAX_QUERY_WORDS} words, or {MAX_QUERY_TERMS} characters written without spaces"
        )));
    }
    Ok(terms)
}

/// The text of a row that search knows of.
pub(super) fn text_of(entity: &Entity, row: &Row) -> String {
    let fields = entity.decl.search.as_ref().map_or(&[][..], |search| &search.fields);
    let mut text = store::text_of(entity, fields, row);
    text.truncate(text.floor_char_boundary(MAX_TEXT_BYTES));
    text
}

/// The terms of a row, in order. An unspaced word gives each of its letters, and each pair of them.
pub(super) fn of_row(entity: &Entity, row: &Row) -> Vec<String> {
    let folded = fold(&text_of(entity, row));
    let mut terms = Vec::new();
    for word in words(&folded) {
        if word.starts_with(is_unspaced) {
            let letters = letters(word);
            terms.extend(letters.windows(2).map(|pair| term(&pair.concat())));
            terms.extend(letters.into_iter().map(term));
        } else {
            terms.push(term(word));
        }
    }
    terms.truncate(count_that_fits(&terms));
    terms
}

/// A `tsvector` holds each distinct term with a count and padding, and two bytes for each position.
fn count_that_fits(terms: &[String]) -> usize {
    let mut seen = HashSet::new();
    let mut bytes = 0;
    let fits = |term: &&String| {
        bytes += if seen.insert(term.as_str().to_owned()) { term.len() + 5 } else { 2 };
        bytes <= MAX_STORED_BYTES
    };
    terms.iter().take_while(fits).count()
}

/// The terms that occur more than once, with their counts.
pub(super) fn repeats(terms: &[String]) -> BTreeMap<&str, usize> {
    let mut counts = BTreeMap::new();
    for term in terms {
        *counts.entry(term.as_str()).or_default() += 1;
    }
    counts.retain(|_, count| *count > 1);
    counts
}
