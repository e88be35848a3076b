//! What a dynamic entity must keep to, beyond the rules for any entity.

use super::check_identifier;
use crate::decl::EntityDecl;
use crate::problem::Problems;

const INJECTED: [&str; 3] = ["id", "tenant_id", "version"];

/// Reports what is wrong, and removes the fields that would only lead to more reports.
pub(super) fn check(decl: &mut EntityDecl, problems: &mut Problems) {
    let (name, origin) = (&decl.name, decl.origin);
    // A blueprint may write `-` or a space for `_`. A descriptor says exactly what it means.
    for (what, given) in [("entity name", Some(name)), ("table name", decl.table.as_ref())] {
        if let Some(given) = given.filter(|given| given.contains(['-', ' '])) {
            check_identifier(what, given, origin.into(), problems);
        }
    }
    let is_injected =
        |field: &str| INJECTED.iter().any(|injected| field.eq_ignore_ascii_case(injected));
    for field in decl.fields.extract_if(.., |field| is_injected(&field.name)) {
        let message = format!("`{name}.{}` is a structural column", field.name);
        problems.error(
            field.origin,
            message,
            "remove it: every dynamic entity has `id`, `tenant_id` and `version`",
        );
    }
    if decl.tenant_field.is_some() || !decl.multi_tenant || !decl.versioned {
        let message = format!("`{name}` is dynamic, so it is versioned and scoped by `tenant_id`");
        problems.error(origin, message, "leave those settings as `EntityDecl::dynamic` makes them");
    }
    if !decl.relations.is_empty() {
        let message = format!("`{name}` is dynamic, so it cannot list relations");
        problems.error(origin, message, "give it a column of the type `relation`");
    }
}
