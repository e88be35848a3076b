//! Server settings, which a direct connection gets once and a pooled one in each transaction.

use crate::Backend::Postgres;
use crate::sql::ddl::string_literal;

#[derive(Debug, Clone, Default)]
pub(super) struct Settings(Vec<(String, String)>);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lasting {
    Session,
    Transaction,
}

impl Settings {
    /// A later value of the same setting wins.
    pub fn set(&mut self, name: &str, value: &str) {
        self.0.push((name.to_owned(), value.to_owned()));
    }

    pub fn extend(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Statements that apply them, each with `; ` before it.
    ///
    /// `SET` would take a list such as `a,b` for one name, so they use `set_config`.
    pub fn statements(&self, lasting: Lasting) -> String {
        let is_local = lasting == Lasting::Transaction;
        let mut text = String::new();
        for (name, value) in self.iter() {
            let value = string_literal(Postgres, value);
            // A default comes too late for a transaction that has begun, and this must precede any query.
            if is_local && name.eq_ignore_ascii_case("default_transaction_read_only") {
                text = format!("; SET LOCAL transaction_read_only = {value}{text}");
            } else {
                let name = string_literal(Postgres, name);
                text += &format!("; SELECT set_config({name}, {value}, {is_local})");
            }
        }
        text
    }
}

/// Moves the settings in the start-up parameter `options` to `settings`, and returns its other words.
pub(super) fn split_options(options: &str, settings: &mut Settings) -> Vec<String> {
    let mut others = Vec::new();
    let mut words = words(options).into_iter();
    while let Some(word) = words.next() {
        let assignment = match word.as_str() {
            "-c" => words.next(),
            _ => word.strip_prefix("-c").or(word.strip_prefix("--")).map(str::to_owned),
        };
        match assignment.as_ref().and_then(|assignment| assignment.split_once('=')) {
            Some((name, value)) => settings.set(&name.replace('-', "_"), value),
            None => others.push(word.replace('\\', r"\\").replace(' ', r"\ ")),
        }
    }
    others
}

/// Splits at white space, unless a backslash comes before it.
fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word = String::new();
    let mut letters = text.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => word.extend(letters.next()),
            _ if letter.is_ascii_whitespace() => words.push(std::mem::take(&mut word)),
            _ => word.push(letter),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}
