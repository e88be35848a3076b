//! The documentation of generated items.

use entigen_schema::decl::AutoGenerate;
use entigen_schema::{Column, DefaultValue, Entity, Role};
use proc_macro2::TokenStream;
use quote::quote;

const WIDTH: usize = 88;
const QUOTED_CHARACTERS: usize = 60;

/// `sentences` as doc comments, wrapped between sentences.
pub(super) fn doc(sentences: impl IntoIterator<Item = impl AsRef<str>>) -> TokenStream {
    let mut lines: Vec<String> = Vec::new();
    for sentence in sentences {
        let sentence = sentence.as_ref();
        match lines.last_mut() {
            Some(line) if line.len() + sentence.len() < WIDTH => line.extend([" ", sentence]),
            _ => lines.push(format!(" {sentence}")),
        }
    }
    quote!(#(#[doc = #lines])*)
}

/// A user's text as inline code. Whatever it holds, it stays on one line and inside its quotes.
pub(super) fn code(text: &str) -> String {
    if text.trim().is_empty() {
        return format!("`{text:?}`");
    }
    let mut quoted = String::from("`");
    for c in text.chars().take(QUOTED_CHARACTERS) {
        match c {
            '`' => quoted.push('\''),
            '\\' | '"' | '\'' => quoted.push(c),
            _ => quoted.extend(c.escape_debug()),
        }
    }
    quoted + if text.chars().nth(QUOTED_CHARACTERS).is_some() { "…`" } else { "`" }
}

pub(super) fn scope(entity: &Entity) -> Option<&'static str> {
    match (entity.tenant, entity.owner) {
        (None, None) => None,
        (None, Some(_)) => Some("Each row belongs to one owner."),
        (Some(_), None) => Some("Each row belongs to one tenant."),
        (Some(_), Some(_)) => Some("Each row belongs to one owner within one tenant."),
    }
}

/// What a column is for, and the rules on it.
pub(super) fn column(column: &Column) -> TokenStream {
    let purpose = match (column.role, column.generate) {
        (Role::Id, _) => "Identifies the row.".to_owned(),
        (Role::Owner, _) => "The owner, taken from the handle that created the row.".to_owned(),
        (Role::Tenant, _) => "The tenant, taken from the handle that created the row.".to_owned(),
        (Role::UpdatedAt, _) => "When the row last changed.".to_owned(),
        (Role::DeletedAt, _) => "When the row was soft-deleted.".to_owned(),
        (Role::Version, _) => return doc(["Starts at 1, and rises with each write."]),
        (Role::CreatedAt, _) | (_, Some(AutoGenerate::Timestamp)) => {
            "When the row was created.".to_owned()
        }
        (_, Some(AutoGenerate::Increment)) => "Counts up from row to row.".to_owned(),
        (_, Some(_)) => "A random UUID, made with the row.".to_owned(),
        _ if column.extensible => {
            "Its keys are those that the tenant has defined. A patch merges them.".to_owned()
        }
        (Role::Data, None) => format!("The `{}` column.", column.name),
    };
    let range = match (&column.min, &column.max) {
        (Some(min), Some(max)) => {
            Some(format!("From {} to {max}.", min.to_string().trim_end_matches(" characters")))
        }
        (Some(min), None) => Some(format!("At least {min}.")),
        (None, Some(max)) => Some(format!("At most {max}.")),
        (None, None) => None,
    };
    let default = column.default.as_ref().map(|default| match default {
        DefaultValue::Literal(value) => format!("Defaults to {}.", code(&value.to_string())),
        DefaultValue::Now => "Defaults to now.".to_owned(),
        DefaultValue::Id => "Defaults to a new UUID.".to_owned(),
        DefaultValue::Sql(sql) => format!("Defaults to the value of {}.", code(sql)),
    });
    let pattern =
        column.pattern.as_ref().map(|pattern| format!("Must match {}.", code(pattern.as_str())));
    let unique = column.unique.then(|| "Unique.".to_owned());
    let access = match (column.hidden, column.read_only && column.is_insertable()) {
        (true, _) => Some("Left out of JSON.".to_owned()),
        (false, true) => Some("JSON input cannot set it.".to_owned()),
        (false, false) => None,
    };
    doc([Some(purpose), unique, range, pattern, default, access].into_iter().flatten())
}
