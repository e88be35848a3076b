//! Findings about entities that are valid but probably expose more than was meant.

use crate::decl::{Access, FieldType};
use crate::model::{Entity, Schema};
use crate::problem::{Problems, Severity};

/// The rule that finds personal data which nothing scopes.
pub const UNSCOPED_PII: &str = "unscoped-pii";
/// The rule that finds entities which callers can write without signing in.
pub const OPEN_WRITE: &str = "open-write";
/// The rule that finds defaults which are written as SQL, and will be stored as that text.
pub const SQL_DEFAULT: &str = "sql-default";

const PERSONAL_WORDS: [&str; 17] = [
    "address",
    "birthdate",
    "birthday",
    "card",
    "dob",
    "email",
    "iban",
    "mobile",
    "passport",
    "passwd",
    "password",
    "phone",
    "salary",
    "secret",
    "ssn",
    "street",
    "token",
];

/// Runs every lint. `auth_enabled` says whether the app has sign-in.
pub fn lint(schema: &Schema, auth_enabled: bool, problems: &mut Problems) {
    for entity in &schema.entities {
        let decl = &entity.decl;
        if (decl.crud || decl.mcp) && decl.owner_field.is_none() && !decl.multi_tenant {
            unscoped_pii(entity, auth_enabled, problems);
            open_write(entity, problems);
        }
    }
}

fn unscoped_pii(entity: &Entity, auth_enabled: bool, problems: &mut Problems) {
    let access = entity.decl.access.clone().unwrap_or_default();
    let personal: Vec<_> = (entity.decl.fields.iter())
        .filter(|field| field.kind != FieldType::Relation && is_personal(&field.name))
        .collect();
    let (Some(first), None) = (personal.first(), &access.read) else {
        return;
    };
    let names: Vec<&str> = personal.iter().map(|field| field.name.as_str()).collect();
    let problem = problems.error(
        first.origin.key("name"),
        format!(
            "`{}` holds personal data (`{}`) that every caller can read",
            entity.name,
            names.join("`, `")
        ),
        "add `owner_field`, `multi_tenant` or an `access.read` permission, or set `crud: false`",
    );
    problem.rule = Some(UNSCOPED_PII);
    if auth_enabled || access != Access::new() {
        problem.severity = Severity::Warning;
    }
}

fn open_write(entity: &Entity, problems: &mut Problems) {
    let decl = &entity.decl;
    let (key, what, help) = match &decl.access {
        Some(access) if access.create.is_none() => (
            "access",
            "create",
            "unless that is meant, give `access.create` a permission or `authenticated`",
        ),
        None if decl.public => (
            "public",
            "create, change and delete",
            "to open reads only, use an `access` block with a blank `read`",
        ),
        _ => return,
    };
    let message = format!("anyone can {what} rows of `{}` without signing in", entity.name);
    problems.warning(decl.origin.key(key), message, help).rule = Some(OPEN_WRITE);
}

fn is_personal(name: &str) -> bool {
    let mut spaced = String::new();
    let mut follows_lower = false;
    for c in name.chars() {
        if follows_lower && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(c.to_ascii_lowercase());
        follows_lower = c.is_lowercase();
    }
    spaced.split(|c: char| !c.is_alphabetic()).any(|word| PERSONAL_WORDS.contains(&word))
}

#[cfg(test)]
mod tests {
    use super::is_personal;

    #[test]
    fn whole_words_count() {
        for name in ["email", "homeAddress2", "customer_phone", "userSSN", "card2"] {
            assert!(is_personal(name), "{name}");
        }
        for name in ["discard", "emails", "tokenizer"] {
            assert!(!is_personal(name), "{name}");
        }
    }
}
