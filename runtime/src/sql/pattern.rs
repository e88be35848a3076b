//! Text matching that means the same on both databases.
//!
//! Their own `LIKE` operators disagree about case, and neither folds more than ASCII here. So a
//! letter whose case is to be ignored is spelled out as the set of its forms.

use crate::Backend;
use crate::filter::expr::Piece;

/// The operator, and the pattern to bind after it.
pub(super) fn render(
    backend: Backend,
    pattern: &[Piece],
    ignore_case: bool,
) -> (&'static str, String) {
    match (backend, ignore_case) {
        (Backend::Sqlite, _) => (" GLOB ", spell(pattern, ignore_case, &GLOB)),
        (Backend::Postgres, false) => (" LIKE ", spell(pattern, false, &LIKE)),
        (Backend::Postgres, true) => (" ~ ", format!("^{}$", spell(pattern, true, &REGEX))),
    }
}

struct Syntax {
    any_one: &'static str,
    any_run: &'static str,
    special: &'static str,
    /// What goes before and after a special character to make it literal.
    escape: (&'static str, &'static str),
}

const GLOB: Syntax = Syntax { any_one: "?", any_run: "*", special: "*?[", escape: ("[", "]") };

const LIKE: Syntax = Syntax { any_one: "_", any_run: "%", special: "%_\\", escape: ("\\", "") };

const REGEX: Syntax =
    Syntax { any_one: ".", any_run: ".*", special: "\\^$.|?*+()[]{}", escape: ("\\", "") };

fn spell(pattern: &[Piece], ignore_case: bool, syntax: &Syntax) -> String {
    let mut text = String::new();
    for piece in pattern {
        match *piece {
            Piece::AnyOne => text.push_str(syntax.any_one),
            Piece::AnyRun => text.push_str(syntax.any_run),
            Piece::Literal(c) if ignore_case && (c.is_lowercase() || c.is_uppercase()) => {
                text.push('[');
                text.extend(forms(c));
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

/// A letter's forms that are one character long.
fn forms(letter: char) -> Vec<char> {
    let mut forms = vec![letter];
    forms.extend(Some(letter.to_lowercase()).filter(|form| form.len() == 1).into_iter().flatten());
    forms.extend(Some(letter.to_uppercase()).filter(|form| form.len() == 1).into_iter().flatten());
    if "Σσς".contains(letter) {
        forms.extend(['σ', 'ς']);
    }
    forms.sort_unstable();
    forms.dedup();
    forms
}
