//! One field's keys against each other.

use super::check_identifier;
use crate::decl::{AutoGenerate, FieldDecl, FieldType};
use crate::ident;
use crate::lint::SQL_DEFAULT;
use crate::model::{Column, DefaultValue, Role};
use crate::problem::Problems;
use crate::rules::{Bound, Pattern};
use crate::value::{Storage, Value};

const POSTGRES_SYSTEM_COLUMNS: [&str; 6] = ["cmax", "cmin", "ctid", "tableoid", "xmax", "xmin"];

/// Checks one field by itself. `entity` is for messages.
pub fn column(entity: &str, field: &FieldDecl, problems: &mut Problems) -> Column {
    let mut check = FieldCheck { field, path: format!("{entity}.{}", field.name), problems };
    check.name();
    check.relation_keys();
    let mut column = Column {
        name: field.name.clone(),
        wire_name: ident::wire_name(&field.name),
        kind: field.kind,
        storage: field.kind.storage(),
        role: Role::Data,
        nullable: !field.required && field.auto_generate.is_none(),
        unique: field.unique,
        default: None,
        generate: field.auto_generate,
        min: check.bound("min", field.min.as_ref()),
        max: check.bound("max", field.max.as_ref()),
        pattern: check.pattern(),
        values: check.values(),
        read_only: field.read_only,
        hidden: field.hidden,
        no_query: field.no_query,
        extensible: check.extensible(),
        reference: None,
        field: None,
        origin: field.origin,
    };
    check.range(&column);
    check.generation(&column);
    column.default = check.default(&column);
    column
}

struct FieldCheck<'a> {
    field: &'a FieldDecl,
    path: String,
    problems: &'a mut Problems,
}

impl FieldCheck<'_> {
    fn error(&mut self, key: &str, complaint: impl std::fmt::Display, help: impl Into<String>) {
        let message = format!("`{key}` of `{}` {complaint}", self.path);
        self.problems.error(self.field.origin.key(key), message, help);
    }

    fn no_effect(&mut self, key: &str, applies_to: &str) {
        let kind = self.field.kind.as_str();
        self.problems.warning(
            self.field.origin.key(key),
            format!("`{key}` has no effect on `{}`, whose type is {kind}", self.path),
            format!("remove it, or change the type to {applies_to}"),
        );
    }

    fn name(&mut self) {
        let FieldDecl { name, origin, .. } = self.field;
        check_identifier("field name", name, origin.key("name"), self.problems);
        if POSTGRES_SYSTEM_COLUMNS.contains(&name.as_str()) {
            let help = format!("use a name such as `{name}_value`");
            self.error("name", "is that of a PostgreSQL system column", help);
        }
        if name.to_ascii_lowercase().starts_with("_entigen") {
            self.error(
                "name",
                "starts with the reserved prefix `_entigen`",
                "choose a name without it",
            );
        }
        if self.field.unique && self.field.kind == FieldType::Json {
            self.error("unique", "cannot apply to json", "move the unique part to its own field");
        } else if self.field.unique && self.field.ignore_case && !self.field.kind.is_text() {
            self.error("unique", "can ignore case only in string or text", "write `unique: true`");
        }
    }

    fn extensible(&mut self) -> bool {
        let FieldDecl { extensible, kind, hidden, trusted_sql_default, .. } = self.field;
        if *extensible && *kind != FieldType::Json {
            self.no_effect("extensible", "json");
        } else if *extensible && (*hidden || trusted_sql_default.is_some()) {
            self.error("extensible", "cannot go with `hidden` or a default in SQL", "remove one");
        }
        *extensible && *kind == FieldType::Json
    }

    fn relation_keys(&mut self) {
        match (self.field.kind == FieldType::Relation, &self.field.to) {
            (true, None) => self.error("to", "is missing", "name the entity that it refers to"),
            (false, Some(_)) => self.no_effect("to", "relation"),
            _ => {}
        }
    }

    fn bound(&mut self, key: &str, value: Option<&Value>) -> Option<Bound> {
        let value = value?.clone();
        let bound = match self.field.kind {
            FieldType::String | FieldType::Text | FieldType::Image | FieldType::File => {
                match Storage::Int.coerce(value) {
                    Ok(Value::Int(length)) => usize::try_from(length).ok().map(Bound::Length),
                    _ => None,
                }
                .ok_or("must be a count of characters")
            }
            FieldType::Int | FieldType::Float | FieldType::Decimal => {
                self.field.kind.storage().coerce(value).map(Bound::Number)
            }
            _ => {
                self.no_effect(key, "a number or text");
                return None;
            }
        };
        bound
            .map_err(|complaint| self.error(key, complaint, format!("write it like `{key}: 10`")))
            .ok()
    }

    fn range(&mut self, column: &Column) {
        let is_empty = match (&column.min, &column.max) {
            (Some(Bound::Length(min)), Some(Bound::Length(max))) => min > max,
            (Some(Bound::Number(min)), Some(max)) => max.compare(min).is_some_and(|o| o.is_gt()),
            _ => false,
        };
        if is_empty {
            self.error("min", "is above its `max`", "swap them");
        }
    }

    fn pattern(&mut self) -> Option<Pattern> {
        let source = self.field.pattern.as_deref().filter(|source| !source.is_empty())?;
        if !self.field.kind.is_text() {
            self.no_effect("pattern", "string or text");
            return None;
        }
        Pattern::new(source)
            .map_err(|error| {
                let error = error.to_string();
                let cause = error.lines().last().unwrap_or_default();
                let cause = cause.trim_start_matches("error: ");
                self.error(
                    "pattern",
                    format!("is not a regular expression: {cause}"),
                    "use RE2 syntax, in single quotes so that YAML keeps the backslashes",
                );
            })
            .ok()
    }

    fn values(&mut self) -> Vec<String> {
        let declared = &self.field.values;
        if self.field.kind != FieldType::Enum {
            if !declared.is_empty() {
                self.no_effect("values", "enum");
            }
            return Vec::new();
        }
        if declared.is_empty() {
            self.error("values", "is missing", "list the members, like `values: [draft, sent]`");
        }
        let mut positions = std::collections::HashMap::new();
        for (position, member) in declared.iter().enumerate() {
            let site = self.field.origin.item("values", position);
            let value = member.value.escape_debug();
            if member.value.contains(char::is_control) {
                let message = format!("value `{value}` of `{}` has a control character", self.path);
                self.problems.error(site, message, "remove it");
            } else if let Some(first) = positions.insert(&member.value, position) {
                self.problems
                    .error(site, format!("`{}` lists `{value}` twice", self.path), "remove one")
                    .clashes_with(self.field.origin.item("values", first));
            }
        }
        declared.iter().map(|member| member.value.clone()).collect()
    }

    fn generation(&mut self, column: &Column) {
        let kind = self.field.kind;
        let (fits, wanted) = match self.field.auto_generate {
            None => return,
            Some(AutoGenerate::Uuid) => (kind.is_text() || kind == FieldType::Uuid, "uuid"),
            Some(AutoGenerate::Increment) => (kind == FieldType::Int, "int"),
            Some(AutoGenerate::Timestamp) => {
                (matches!(kind, FieldType::Timestamp | FieldType::Date), "timestamp")
            }
        };
        if !fits {
            let complaint = format!("does not fit its type, {}", kind.as_str());
            self.error("auto_generate", complaint, format!("write `type: {wanted}`"));
        } else if self.field.default.is_some() {
            self.error("default", "would never be used beside `auto_generate`", "remove one");
        } else if self.field.auto_generate == Some(AutoGenerate::Uuid)
            && let Err(rule) = column.accept(uuid::Uuid::max().into())
        {
            let complaint = format!("makes a UUID, but the field {rule}");
            self.error("auto_generate", complaint, "loosen the rule, or fill the field yourself");
        }
    }

    fn default(&mut self, column: &Column) -> Option<DefaultValue> {
        if let Some(sql) = &self.field.trusted_sql_default {
            if self.field.default.is_some()
                || self.field.auto_generate.is_some()
                || sql.trim().is_empty()
            {
                self.error(
                    "trusted_sql_default",
                    "is blank, or not the field's only default",
                    "give exactly one",
                );
            }
            return Some(DefaultValue::Sql(sql.clone()));
        }
        let value = self.field.default.clone().filter(|value| !value.is_null())?;
        let is_time = matches!(column.storage, Storage::Timestamp | Storage::Date);
        if is_time && value.as_str().is_some_and(|text| text.eq_ignore_ascii_case("now()")) {
            return Some(DefaultValue::Now);
        }
        if column.kind == FieldType::Enum && column.values.is_empty() {
            return None;
        }
        let unquoted = value.as_str().and_then(sql_string);
        match column.accept(value) {
            Ok(Value::Null) => None,
            Ok(value) => {
                self.warn_of_sql(&value);
                Some(DefaultValue::Literal(value))
            }
            Err(rule) => {
                let help = if unquoted.is_some() {
                    "a default is a value and not SQL, so leave out its single quotes"
                } else if is_time {
                    "give a value that the field accepts, or `now()`"
                } else {
                    "give a value that the field accepts"
                };
                self.error("default", rule, help);
                None
            }
        }
    }

    /// Such text is a valid default, and hardly ever the one that was meant.
    fn warn_of_sql(&mut self, default: &Value) {
        let text = match default {
            Value::Json(document) => document.as_str(),
            other => other.as_str(),
        };
        let text = text.unwrap_or_default();
        let (consequence, help) = match sql_string(text) {
            Some(meant) => ("its single quotes are stored too", format!("write `{meant}`")),
            None if is_sql_expression(text) => {
                ("that very text is stored", "use `auto_generate`, or give no default".to_owned())
            }
            None => return,
        };
        let message = format!(
            "the default `{text}` of `{}` is a value and not SQL, so {consequence}",
            self.path
        );
        self.problems.warning(self.field.origin.key("default"), message, help).rule =
            Some(SQL_DEFAULT);
    }
}

/// What `text` means if it is a string as SQL writes it, such as `'it''s'` or `'{}'::jsonb`.
fn sql_string(text: &str) -> Option<String> {
    let (content, rest) = text.strip_prefix('\'')?.rsplit_once('\'')?;
    (rest.is_empty() || rest.starts_with("::")).then(|| content.replace("''", "'"))
}

fn is_sql_expression(text: &str) -> bool {
    let is_call = text.strip_suffix("()").is_some_and(|name| ident::flaw(name).is_none());
    is_call || ["NULL", "CURRENT_TIMESTAMP", "CURRENT_DATE"].contains(&text)
}
