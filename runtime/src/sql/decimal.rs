//! Decimals on SQLite, which has no exact number type.
//!
//! They are stored as plain text such as `19.90`, which any tool can read, and compared through
//! two expressions. The *rank* is the length of the whole part, negated for a negative number. The
//! *digits* are the text without trailing zeros. Among equal ranks the digits order as the numbers
//! do, or the other way round below zero.

use entigen_schema::Storage;

use super::{Sql, quote};
use crate::filter::expr::Op;
use crate::{Decimal, Value};

pub(super) fn rank(text: &str) -> String {
    format!("(instr({text} || '.', '.') * CASE WHEN {text} < '0' THEN -1 ELSE 1 END)")
}

pub(super) fn digits(text: &str) -> String {
    format!("(CASE WHEN instr({text}, '.') THEN rtrim(rtrim({text}, '0'), '.') ELSE {text} END)")
}

/// One text that sorts as the number does, for where a single expression must serve an index. Below
/// zero, each digit becomes a letter that sorts the other way.
pub(super) fn sort_key(text: &str) -> String {
    let (length, digits) = (format!("instr({text} || '.', '.')"), digits(text));
    let reversed =
        ('0'..='9').zip(('a'..='j').rev()).fold(digits.clone(), |sql, (digit, letter)| {
            format!("replace({sql}, '{digit}', '{letter}')")
        });
    format!(
        "CASE WHEN {text} >= '0' THEN 'p' || (100 + {length}) || {digits} ELSE 'n' || (999 - {length}) || {reversed} || '~' END"
    )
}

/// What [`sort_key`] gives for `value`.
pub(super) fn sort_key_of(value: Decimal) -> String {
    let text = value.normalize().to_string();
    let length = text.find('.').unwrap_or(text.len()) + 1;
    if !text.starts_with('-') {
        return format!("p{}{text}", 100 + length);
    }
    let reverse = |c: char| c.to_digit(10).map_or(c, |digit| char::from(b'j' - digit as u8));
    format!("n{}{}~", 999 - length, text.chars().map(reverse).collect::<String>())
}

fn qualified(table: &str, column: &str) -> String {
    format!("{}.{}", quote(table), quote(column))
}

impl<'a> Sql<'a> {
    pub(super) fn decimal_compare(
        &mut self,
        table: &str,
        column: &str,
        op: Op,
        value: Decimal,
    ) -> &mut Self {
        let stored = qualified(table, column);
        let text = value.normalize().to_string();
        let is_negative = text.starts_with('-');
        let length = text.find('.').unwrap_or(text.len()) as i64 + 1;
        let value_rank = if is_negative { -length } else { length };

        let (rank_op, digits_op) = match (op, is_negative) {
            (Op::Eq | Op::Ne, _) => (Op::Ne, op),
            (Op::Gt, true) => (Op::Gt, Op::Lt),
            (Op::Ge, true) => (Op::Gt, Op::Le),
            (Op::Lt, true) => (Op::Lt, Op::Gt),
            (Op::Le, true) => (Op::Lt, Op::Ge),
            (Op::Gt | Op::Ge, false) => (Op::Gt, op),
            (Op::Lt | Op::Le, false) => (Op::Lt, op),
        };
        let compare_rank = |sql: &mut Self, op: Op| {
            sql.expression(&rank(&stored)).push(op.sql()).bind_owned(Storage::Int, value_rank);
        };
        self.push("(");
        if op != Op::Eq {
            compare_rank(self, rank_op);
            self.push(" OR ");
        }
        compare_rank(self, Op::Eq);
        self.push(" AND ").expression(&digits(&stored)).push(digits_op.sql());
        self.bind_owned(Storage::Text, text).push(")")
    }

    pub(super) fn decimal_among(
        &mut self,
        table: &str,
        column: &str,
        values: &'a [Value],
    ) -> &mut Self {
        self.expression(&digits(&qualified(table, column)))
            .push(" IN (SELECT ")
            .expression(&digits("value"))
            .push(" FROM json_each(")
            .bind_list(Storage::Decimal, values.iter().collect())
            .push("))")
    }

    pub(super) fn decimal_order(
        &mut self,
        table: &str,
        column: &str,
        descending: bool,
    ) -> &mut Self {
        let stored = qualified(table, column);
        let (rank, digits) = (rank(&stored), digits(&stored));
        let (forward, backward) =
            if descending { ("DESC NULLS FIRST", "ASC") } else { ("ASC NULLS LAST", "DESC") };
        self.expression(&format!(
            "{rank} {forward}, CASE WHEN {stored} >= '0' THEN {digits} END {forward}, {digits} {backward}"
        ))
    }
}
