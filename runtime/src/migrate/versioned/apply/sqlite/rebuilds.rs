//! Reads from a SQLite script which tables it rebuilds, and what becomes of their columns.
//!
//! A script may be from any release, and its author may have edited it.

use std::ops::Range;

use crate::migrate::alter::COPY_PREFIX;
use crate::migrate::lexer::{self, Kind, Statement, Token};

pub(super) struct Rebuilds<'a> {
    pub sql: &'a str,
    /// The statements that drop the old tables and rename their copies.
    pub span: Range<usize>,
    pub tables: Vec<Rebuild<'a>>,
    /// The tables that go with them, for good.
    pub dropped: Vec<String>,
}

pub(super) struct Rebuild<'a> {
    pub old_name: String,
    /// The table that takes its place.
    pub copy: String,
    pub new_name: String,
    /// Each column that the script fills, with the expression for it.
    pub values: Vec<(String, &'a [Token<'a>])>,
}

impl<'a> Rebuilds<'a> {
    /// `None` for a script that entigen did not write, or that drops no table.
    pub fn find(sql: &'a str, statements: &'a [Statement<'a>]) -> Option<Self> {
        let renames: Vec<_> = statements.iter().map(renamed_copy).collect();
        let drops: Vec<_> = statements.iter().map(dropped_table).collect();
        let is_dropped = |name: &String| drops.iter().flatten().any(|dropped| dropped == name);
        let rebuild = |(copy, new_name): &(String, String)| {
            let filling = statements.iter().find_map(|statement| filling(statement, copy));
            let (old_name, values) = filling
                .filter(|(source, _)| is_dropped(source))
                .unwrap_or_else(|| (new_name.clone(), Vec::new()));
            Rebuild { old_name, copy: copy.clone(), new_name: new_name.clone(), values }
        };
        let tables: Vec<_> = renames.iter().flatten().map(rebuild).collect();
        let is_rebuilt = |name: &String| tables.iter().any(|table| table.old_name == *name);

        let span = match renames.iter().rposition(Option::is_some) {
            Some(last) => {
                drops[..last].iter().position(|name| name.as_ref().is_some_and(is_rebuilt))?
                    ..last + 1
            }
            None if sql.contains("_entigen_check") => {
                let first = drops.iter().position(Option::is_some)?;
                first..first + drops[first..].iter().take_while(|name| name.is_some()).count()
            }
            None => return None,
        };
        let dropped = drops[span.clone()].iter().flatten().filter(|name| !is_rebuilt(name));
        Some(Self { sql, dropped: dropped.cloned().collect(), span, tables })
    }

    /// The name of each copy, and the name that it ends with.
    pub fn names(&self) -> Vec<(String, String)> {
        self.tables.iter().map(|table| (table.copy.clone(), table.new_name.clone())).collect()
    }
}

fn dropped_table(statement: &Statement<'_>) -> Option<String> {
    let name = statement.after("DROP TABLE")?.last()?.name()?;
    Some(name).filter(|name| !name.starts_with("_entigen"))
}

fn renamed_copy(statement: &Statement<'_>) -> Option<(String, String)> {
    let (copy, rest) = statement.after("ALTER TABLE")?.split_first()?;
    let copy = copy.name().filter(|name| name.starts_with(COPY_PREFIX))?;
    Some((copy, lexer::after(rest, "RENAME TO")?.first()?.name()?))
}

type Filling<'a> = (String, Vec<(String, &'a [Token<'a>])>);

/// Takes apart `INSERT INTO copy (columns) SELECT values FROM source`.
fn filling<'a>(statement: &'a Statement<'a>, copy: &str) -> Option<Filling<'a>> {
    let (table, rest) = statement.after("INSERT INTO")?.split_first()?;
    let (columns, rest) = lexer::list(lexer::after(rest, "(").filter(|_| table.names(copy))?);
    let query = lexer::after(rest, "SELECT")?;
    let from = lexer::outermost(query).find(|position| query[*position].is("FROM"))?;
    let names = columns.iter().map(|column| column.first()?.name()).collect::<Option<Vec<_>>>()?;
    let values = names.into_iter().zip(lexer::list(&query[..from]).0).collect();
    Some((query.get(from + 1)?.name()?, values))
}

impl Rebuild<'_> {
    /// Which of `columns` of the old table `value` is made from.
    pub fn sources<'c>(&self, value: &[Token<'_>], columns: &'c [String]) -> Vec<&'c String> {
        // What follows only puts the rows in order.
        let value = value.split(|token| token.is("row_number")).next().unwrap_or_default();
        let qualified =
            value.windows(3).filter(|run| run[0].names(&self.old_name) && run[1].is("."));
        let mut names: Vec<&Token<'_>> = qualified.map(|run| &run[2]).collect();
        if names.is_empty() {
            // Neither a type nor a function.
            let could_be_column = |position: &usize| {
                value[*position].kind == Kind::QuotedName
                    || !(value[..*position].last().is_some_and(|before| before.is("AS"))
                        || value.get(position + 1).is_some_and(|next| next.is("(")))
            };
            names =
                (0..value.len()).filter(could_be_column).map(|position| &value[position]).collect();
        }
        columns.iter().filter(|column| names.iter().any(|name| name.names(column))).collect()
    }

    /// The column that takes the values of `column`, and of no other of `columns`.
    pub fn successor(&self, column: &String, columns: &[String]) -> Option<&String> {
        let takers =
            self.values.iter().filter(|(_, value)| self.sources(value, columns) == [column]);
        takers.min_by_key(|(_, value)| value.len()).map(|(name, _)| name)
    }
}
