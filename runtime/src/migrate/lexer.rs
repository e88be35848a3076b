//! Splits SQL into tokens and statements. It knows quotes and comments, and no grammar.

use crate::Backend;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A keyword, a number, or a name without quotes.
    Word,
    QuotedName,
    String,
    Symbol,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// Its offset in the text that was split.
    pub start: usize,
}

impl Token<'_> {
    /// Whether it is this keyword or symbol.
    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// The name that it spells, without quotes.
    #[cfg(feature = "sqlite")]
    pub fn name(&self) -> Option<String> {
        match self.kind {
            Kind::Word => Some(self.text.to_owned()),
            Kind::QuotedName => Some(self.text.get(1..self.text.len() - 1)?.replace("\"\"", "\"")),
            Kind::String | Kind::Symbol => None,
        }
    }

    /// Whether it spells `name`, for SQLite, where case does not count.
    #[cfg(feature = "sqlite")]
    pub fn names(&self, name: &str) -> bool {
        self.name().is_some_and(|own| own.eq_ignore_ascii_case(name))
    }
}

#[derive(Debug)]
pub(super) struct Statement<'a> {
    /// Without the comments before it and the semicolon after it.
    pub text: &'a str,
    /// The line that it starts on, counted from 1.
    pub line: usize,
    /// There is at least one.
    pub tokens: Vec<Token<'a>>,
}

impl<'a> Statement<'a> {
    /// The tokens after `words`, which have spaces between them, if it starts with those.
    pub fn after(&self, words: &str) -> Option<&[Token<'a>]> {
        after(&self.tokens, words)
    }

    pub fn starts_with(&self, words: &str) -> bool {
        self.after(words).is_some()
    }

    /// Whether it begins or commits a transaction.
    pub fn is_transaction_boundary(&self) -> bool {
        ["BEGIN", "START TRANSACTION", "COMMIT", "END"].iter().any(|words| self.starts_with(words))
    }

    /// Whether it rolls back more than a savepoint.
    pub fn is_rollback(&self) -> bool {
        (self.starts_with("ROLLBACK") || self.starts_with("ABORT"))
            && !self.tokens.iter().any(|token| token.is("TO"))
    }
}

/// The tokens after `words`, which have spaces between them, if `tokens` start with those.
pub(super) fn after<'t, 'a>(tokens: &'t [Token<'a>], words: &str) -> Option<&'t [Token<'a>]> {
    words.split(' ').try_fold(tokens, |rest, word| {
        rest.split_first().filter(|(token, _)| token.is(word)).map(|(_, rest)| rest)
    })
}

/// The positions of the tokens that are outside all brackets.
#[cfg(feature = "sqlite")]
pub(super) fn outermost(tokens: &[Token<'_>]) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    (0..tokens.len()).filter(move |position| {
        let is_outside = depth == 0;
        depth += i32::from(tokens[*position].is("(")) - i32::from(tokens[*position].is(")"));
        is_outside
    })
}

/// The items of a list, which ends with `tokens` or at a `)` that it did not open, and what follows.
#[cfg(feature = "sqlite")]
pub(super) fn list<'t, 'a>(tokens: &'t [Token<'a>]) -> (Vec<&'t [Token<'a>]>, &'t [Token<'a>]) {
    let mut items = Vec::new();
    let mut start = 0;
    let end = outermost(tokens).find(|position| tokens[*position].is(")")).unwrap_or(tokens.len());
    for comma in outermost(&tokens[..end]).filter(|position| tokens[*position].is(",")) {
        items.push(&tokens[start..comma]);
        start = comma + 1;
    }
    items.push(&tokens[start..end]);
    (items, tokens.get(end + 1..).unwrap_or_default())
}

pub(super) fn tokens(backend: Backend, sql: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while start < sql.len() {
        let (kind, length) = next_token(backend, &sql[start..]);
        tokens.extend(kind.map(|kind| Token { kind, text: &sql[start..start + length], start }));
        start += length;
    }
    tokens
}

/// Why a comment in `sql` would hide statements that its author meant to run, if one would.
pub(super) fn comment_flaw(backend: Backend, sql: &str) -> Option<&'static str> {
    let mut rest = sql;
    while !rest.is_empty() {
        let (text, after) = rest.split_at(next_token(backend, rest).1);
        if text.starts_with("--") && text.trim_end().contains('\r') {
            return Some(
                "a comment ends in a lone carriage return; save it with LF or CRLF line ends",
            );
        }
        if text.starts_with("/*") && !text[2..].ends_with("*/") {
            return Some("a `/*` comment is never closed");
        }
        rest = after;
    }
    None
}

fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_' || !character.is_ascii()
}

/// The kind and length of what `sql` starts with. Space and comments have no kind. What is left
/// open runs to the end.
fn next_token(backend: Backend, sql: &str) -> (Option<Kind>, usize) {
    let is_postgres = backend == Backend::Postgres;
    let through = |from: usize, end: &str| {
        sql[from..].find(end).map_or(sql.len(), |position| from + position + end.len())
    };
    match sql.as_bytes() {
        [space, ..] if space.is_ascii_whitespace() => (None, 1),
        // A byte order mark.
        [0xef, 0xbb, 0xbf, ..] => (None, 3),
        [b'-', b'-', ..] => (None, through(2, "\n")),
        [b'/', b'*', ..] if is_postgres => (None, nested_comment_length(sql)),
        [b'/', b'*', ..] => (None, through(2, "*/")),
        [b'\'', ..] => (Some(Kind::String), quoted_length(sql, false)),
        [b'e' | b'E', b'\'', ..] if is_postgres => {
            (Some(Kind::String), 1 + quoted_length(&sql[1..], true))
        }
        [b'"', ..] => (Some(Kind::QuotedName), quoted_length(sql, false)),
        [b'`', ..] if !is_postgres => (Some(Kind::QuotedName), quoted_length(sql, false)),
        [b'[', ..] if !is_postgres => (Some(Kind::QuotedName), through(1, "]")),
        [b'$', ..] if is_postgres && sql[1..].trim_start_matches(is_in_word).starts_with('$') => {
            let tag = &sql[..through(1, "$")];
            (Some(Kind::String), through(tag.len(), tag))
        }
        _ if sql.starts_with(is_in_word) => {
            let end = sql.find(|character| !is_in_word(character) && character != '$');
            (Some(Kind::Word), end.unwrap_or(sql.len()))
        }
        _ => (Some(Kind::Symbol), 1),
    }
}

fn quoted_length(sql: &str, has_escapes: bool) -> usize {
    let bytes = sql.as_bytes();
    let quote = bytes[0];
    let mut position = 1;
    while let Some(&byte) = bytes.get(position) {
        let is_doubled = byte == quote && bytes.get(position + 1) == Some(&quote);
        if is_doubled || (has_escapes && byte == b'\\') {
            position += 2;
        } else if byte == quote {
            return position + 1;
        } else {
            position += 1;
        }
    }
    sql.len()
}

fn nested_comment_length(sql: &str) -> usize {
    let mut depth = 1;
    let mut position = 2;
    while depth > 0 && position < sql.len() {
        let change = match &sql.as_bytes()[position..] {
            [b'/', b'*', ..] => 1,
            [b'*', b'/', ..] => -1,
            _ => 0,
        };
        depth += change;
        position += if change == 0 { 1 } else { 2 };
    }
    position
}

pub(super) fn statements(backend: Backend, sql: &str) -> Vec<Statement<'_>> {
    let mut groups = vec![Vec::new()];
    for token in tokens(backend, sql) {
        match groups.last_mut() {
            Some(group) if !token.is(";") || is_unfinished(backend, group) => group.push(token),
            _ => groups.push(Vec::new()),
        }
    }
    let mut line = 1;
    let mut counted = 0;
    let statement = |tokens: Vec<_>| {
        let start = tokens.first().map(|token: &Token<'_>| token.start)?;
        line += sql[counted..start].matches('\n').count();
        counted = start;
        Some(Statement { text: &sql[start..tokens.last()?.end()], line, tokens })
    };
    groups.into_iter().filter_map(statement).collect()
}

/// Whether a semicolon after `tokens` is inside the body of a trigger, a function or a rule.
fn is_unfinished(backend: Backend, tokens: &[Token<'_>]) -> bool {
    if after(tokens, "CREATE").is_none() {
        return false;
    }
    let count = |symbol: &str| tokens.iter().filter(|token| token.is(symbol)).count();
    let has_body = match backend {
        Backend::Sqlite => tokens.iter().take(3).any(|token| token.is("TRIGGER")),
        Backend::Postgres => tokens.windows(2).any(|pair| after(pair, "BEGIN ATOMIC").is_some()),
    };
    let has_ended = matches!(tokens, [.., before, last] if last.is("END") && (before.is(";") || before.is("ATOMIC")));
    (has_body && !has_ended) || count("(") > count(")")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_splits(backend: Backend, parts: &[&str]) {
        let sql = format!("\u{feff}{}", parts.join(";; -- it's;\n/* ; */ "));
        let found: Vec<_> =
            statements(backend, &sql).iter().map(|one| (one.line, one.text)).collect();
        assert_eq!(found, (1..).zip(parts.iter().copied()).collect::<Vec<_>>());
    }

    #[test]
    fn semicolons_in_quotes_and_bodies_end_no_statement() {
        assert_splits(
            Backend::Sqlite,
            &[
                "SELECT 'é'';\\', \"a;\", [b;], `c;`",
                "CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE WHEN 1 THEN 2 END; SELECT 3; END",
                "COMMIT",
            ],
        );
        assert_splits(
            Backend::Postgres,
            &[
                "SELECT E'\\';', a[1], $1, /* /* ; */ ; */ b$c",
                "DO $x$ BEGIN PERFORM $$;$$; END $x$",
                "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END",
                "CREATE RULE r AS ON INSERT TO a DO (SELECT 1; SELECT 2)",
                "CREATE TRIGGER t AFTER INSERT ON a EXECUTE FUNCTION f()",
                "COMMIT",
            ],
        );
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..Default::default()
        })]

        #[test]
        fn tokens_of_broken_text_do_not_overlap(sql in r#"[-/*'"`\[$;eé\\\n ]{0,12}"#) {
            for backend in [Backend::Sqlite, Backend::Postgres] {
                let tokens = tokens(backend, &sql);
                assert!(tokens.windows(2).all(|pair| pair[0].end() <= pair[1].start));
            }
        }
    }
}
