//! Text matching that means the same on both databases.
//!
//! Their own `LIKE` operators disagree about case, and neither folds more than ASCII here. So SQLite
//! is given our function for that, and for PostgreSQL a letter is spelled out as the set of its forms.

use entigen_schema::Storage::Text;

use super::{Source, Sql, fold};
use crate::Backend;
use crate::filter::expr::Piece;

impl<'a> Sql<'a> {
    /// Tests the expression `subject` against a pattern.
    pub(super) fn matches(
        &mut self,
        subject: &str,
        pattern: &[Piece],
        ignore_case: bool,
    ) -> &mut Self {
        // `_` stands for one letter, so beside it `ß` must stay one.
        let splits_sharp_s = !pattern.contains(&Piece::AnyOne);
        let (function, folding): (_, fn(&str) -> String) = if splits_sharp_s {
            (fold::FOLD, fold::fold)
        } else {
            (fold::FOLD_LETTERS, fold::fold_letters)
        };
        let (test, text) = match (self.backend, ignore_case) {
            (Backend::Sqlite, false) => (format!("{subject} GLOB "), spell(pattern, &GLOB)),
            (Backend::Postgres, false) => (format!("{subject} LIKE "), spell(pattern, &LIKE)),
            (Backend::Sqlite, true) => {
                (format!("{function}({subject}) GLOB "), spell(&folded(pattern, folding), &GLOB))
            }
            (Backend::Postgres, true) => (
                format!("{} ~ ", fold::postgres_composed(subject, splits_sharp_s)),
                format!("^{}$", spell(&folded(pattern, folding), &REGEX)),
            ),
        };
        self.expression(&test).bind_owned(Text, text)
    }

    /// Tests that `column` is `text` in any case, by way of the index that ignores its case.
    pub(super) fn folds_to(&mut self, source: Source<'a>, column: &str, text: &str) -> &mut Self {
        let folded = fold::fold(text);
        self.push("(");
        if self.backend == Backend::Sqlite {
            // A range, since for a list of unknown length SQLite would rather read the whole tenant.
            let entry = format!("lower({column})");
            self.expression(&entry).push(" BETWEEN ").spelling("min", source, &entry, &folded);
            self.push(" AND ").spelling("max", source, &entry, &folded).push(" AND ");
        }
        self.push(fold::FOLD).push("(").expression(column).push(") = ");
        self.bind_owned(Text, folded).push(")")
    }

    /// The `min` or `max` among the entries of SQLite's index that are spellings of `folded`.
    ///
    /// The index folds only ASCII, so they lie apart in it. This visits them all, hopping over each
    /// stretch of entries whose start rules them out.
    fn spelling(
        &mut self,
        aggregate: &'static str,
        source: Source<'a>,
        entry: &str,
        folded: &str,
    ) -> &mut Self {
        let entity = source.entity;
        let tenants = source.scope.iter().take_while(|(at, _)| entity.tenant == Some(*at)).count();
        let indexed = Source { scope: &source.scope[..tenants], ..source };
        self.push("(WITH RECURSIVE _entigen_seen(entry) AS (SELECT '' UNION ALL SELECT (SELECT ");
        self.expression(entry).push(" FROM ").ident(&entity.table).push(" WHERE ").scope(indexed);
        self.expression(entry).push(" >= ").push(fold::NEXT_SPELLING);
        self.push("(_entigen_seen.entry, ").bind_owned(Text, folded).push(") ORDER BY 1 LIMIT 1)");
        self.push(" FROM _entigen_seen WHERE entry IS NOT NULL) SELECT ").push(aggregate);
        self.push("(entry) FROM _entigen_seen WHERE ").push(fold::FOLD).push("(entry) = ");
        self.bind_owned(Text, folded).push(")")
    }
}

/// The text of a pattern that has no wildcards.
pub(super) fn literal(pattern: &[Piece]) -> Option<String> {
    let letter = |piece: &Piece| if let Piece::Literal(c) = piece { Some(*c) } else { None };
    pattern.iter().map(letter).collect()
}

/// Text is folded a run at a time, since an accent may be a character of its own.
fn folded(pattern: &[Piece], folding: fn(&str) -> String) -> Vec<Piece> {
    let mut pieces = Vec::with_capacity(pattern.len());
    for run in pattern.chunk_by(|a, b| matches!((a, b), (Piece::Literal(_), Piece::Literal(_)))) {
        match literal(run) {
            Some(text) => pieces.extend(folding(&text).chars().map(Piece::Literal)),
            None => pieces.extend_from_slice(run),
        }
    }
    pieces
}

struct Syntax {
    any_one: &'static str,
    any_run: &'static str,
    special: &'static str,
    /// What goes before and after a special character to make it literal.
    escape: (&'static str, &'static str),
    /// Whether a letter is written as the set of all that fold to it.
    lists_forms: bool,
}

const GLOB: Syntax =
    Syntax { any_one: "?", any_run: "*", special: "*?[", escape: ("[", "]"), lists_forms: false };

const LIKE: Syntax =
    Syntax { any_one: "_", any_run: "%", special: "%_\\", escape: ("\\", ""), lists_forms: false };

const REGEX: Syntax = Syntax {
    any_one: ".",
    any_run: ".*",
    special: "\\^$.|?*+()[]{}",
    escape: ("\\", ""),
    lists_forms: true,
};

fn spell(pattern: &[Piece], syntax: &Syntax) -> String {
    let mut text = String::new();
    for piece in pattern {
        match *piece {
            Piece::AnyOne => text.push_str(syntax.any_one),
            Piece::AnyRun => text.push_str(syntax.any_run),
            Piece::Literal(c) if syntax.lists_forms && !fold::other_forms(c).is_empty() => {
                text.push('[');
                text.push(c);
                text.push_str(fold::other_forms(c));
                text.push(']');
            }
            Piece::Literal(c) if syntax.special.contains(c) => {
                text.push_str(syntax.escape.0);
                text.push(c);
                text.push_str(syntax.escape.1);
            }
            Piece::Literal(c) => text.push(c),
        }
    }
    text
}
