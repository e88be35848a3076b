//! Conditions as a tree. Columns are names until the engine has checked them, then positions.

use crate::Value;

/// `C` names a field, and `R` a relation.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Expr<C, R = C> {
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    Test(C, Test),
    /// Some related row matches.
    Has(Box<Has<C, R>>),
    /// It came as text, perhaps from outside, so it may name only what a remote caller may.
    Public(Box<Self>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Has<C, R> {
    pub relation: R,
    pub filter: Expr<C, R>,
    /// The scopes of the target and of the pivot, once the engine has resolved them.
    pub scopes: [std::sync::Arc<[(usize, Value)]>; 2],
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Test {
    Compare(Op, Value),
    In(Vec<Value>),
    IsNull,
    Matches { pattern: Vec<Piece>, ignore_case: bool },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Op {
    Eq,
    Ne,
    Gt,
    Ge,
    Lt,
    Le,
}

/// One step of a pattern that must match the whole text.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Piece {
    Literal(char),
    AnyOne,
    AnyRun,
}

impl<C, R> Expr<C, R> {
    pub const EVERYTHING: Self = Self::All(Vec::new());

    pub fn equals(column: impl Into<C>, value: Value) -> Self {
        Self::Test(column.into(), Test::Compare(Op::Eq, value))
    }

    pub fn has(relation: R, filter: Self) -> Self {
        Self::Has(Box::new(Has { relation, filter, scopes: Default::default() }))
    }

    pub fn among(column: impl Into<C>, values: Vec<Value>) -> Self {
        Self::Test(column.into(), Test::In(values))
    }

    // A chain of `and` or of `or` stays one level deep, however long it grows.
    pub fn and(self, other: Self) -> Self {
        match self {
            Self::All(terms) if terms.is_empty() => other,
            Self::All(mut terms) => {
                terms.push(other);
                Self::All(terms)
            }
            first => Self::All(vec![first, other]),
        }
    }

    pub fn or(self, other: Self) -> Self {
        match self {
            Self::Any(mut terms) => {
                terms.push(other);
                Self::Any(terms)
            }
            first => Self::Any(vec![first, other]),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }
}

impl Test {
    /// Matches text that holds `text`, with anything before or after it where that end is open.
    pub fn holds(text: &str, open_start: bool, open_end: bool, ignore_case: bool) -> Self {
        let start = open_start.then_some(Piece::AnyRun).into_iter();
        let end = open_end.then_some(Piece::AnyRun);
        Self::Matches {
            pattern: start.chain(text.chars().map(Piece::Literal)).chain(end).collect(),
            ignore_case,
        }
    }

    /// Reads an SQL pattern, in which a backslash makes the next character literal.
    pub fn like(text: &str, ignore_case: bool) -> Self {
        let mut chars = text.chars();
        let pieces = std::iter::from_fn(|| {
            Some(match chars.next()? {
                '%' => Piece::AnyRun,
                '_' => Piece::AnyOne,
                '\\' => Piece::Literal(chars.next().unwrap_or('\\')),
                other => Piece::Literal(other),
            })
        });
        Self::Matches { pattern: pieces.collect(), ignore_case }
    }
}

/// `pattern` as [`Test::like`] reads it.
pub(crate) fn pattern_text(pattern: &[Piece]) -> String {
    let spell = |piece: &Piece| match piece {
        Piece::AnyRun => "%".to_owned(),
        Piece::AnyOne => "_".to_owned(),
        Piece::Literal(c @ ('%' | '_' | '\\')) => format!("\\{c}"),
        Piece::Literal(c) => c.to_string(),
    };
    pattern.iter().map(spell).collect()
}
