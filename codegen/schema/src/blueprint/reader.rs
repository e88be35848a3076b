//! Reads typed values out of the tree, reporting each mistake and carrying on.

use super::diagnostic::{Diagnostic, Diagnostics, Location};
use super::keys::{self, Keys};
use super::source::Source;
use super::tree::{Content, Node, Scalar, Span};
use crate::decl::Keyword;
use crate::problem::{Origin, Problems, Severity, Site, closest};

/// Beyond this many, more diagnostics only cost time and memory.
const MAX_DIAGNOSTICS: usize = 500;

/// A map whose keys have been checked.
#[derive(Clone, Copy)]
pub(super) struct Map<'a> {
    pub node: &'a Node,
    pub origin: Origin,
    keys: &'static Keys,
}

impl<'a> Map<'a> {
    pub fn is_empty(self) -> bool {
        self.node.entries().is_empty()
    }

    /// A map inside this one whose keys are the user's own.
    pub fn nested(self, node: &'a Node) -> Self {
        Self { node, ..self }
    }

    /// The value of `key`, flat or grouped, even if it is blank.
    pub fn raw(self, key: &str) -> Option<&'a Node> {
        let grouped = || {
            let mut groups = self.keys.groups.iter();
            let group = groups.find(|group| group.own.iter().any(|(name, _)| *name == key))?;
            self.node.entry(group.what)?.1.entry(key)
        };
        self.node.entry(key).or_else(grouped).map(|(_, value)| value)
    }

    /// The value of `key`, unless it is blank.
    pub fn get(self, key: &str) -> Option<&'a Node> {
        self.raw(key).filter(|node| !node.is_null())
    }
}

#[derive(Default)]
pub(super) struct Reader<'a> {
    pub problems: Problems,
    /// The node behind each origin that was handed out.
    nodes: Vec<&'a Node>,
}

impl<'a> Reader<'a> {
    pub fn origin(&mut self, node: &'a Node) -> Origin {
        self.nodes.push(node);
        Origin(Some(self.nodes.len() - 1))
    }

    pub fn error(&mut self, node: &'a Node, message: String, help: impl Into<String>) {
        let origin = self.origin(node);
        self.problems.error(origin, message, help);
    }

    /// The entries of a map whose keys are the user's own.
    pub fn entries(&mut self, node: &'a Node, what: &str) -> Option<&'a [(Node, Node)]> {
        let Content::Map(entries) = &node.content else {
            let help = "write `key: value` lines, with a space after each colon";
            self.error(node, format!("{what} must be a map"), help);
            return None;
        };
        Some(entries)
    }

    pub fn map(&mut self, node: &'a Node, keys: &'static Keys) -> Option<Map<'a>> {
        for (key, _) in self.entries(node, &format!("the {}", keys.what))? {
            let name = key.text().unwrap_or_default();
            if !keys::is_extension(name) && !keys.all().any(|(known, _)| known == name) {
                let origin = self.origin(key);
                let message = format!("unknown {} key `{name}`", keys.what);
                let help = closest(name, keys.all().map(|(known, _)| known));
                if keys.is_lenient {
                    self.problems.warning(origin, message, help);
                } else {
                    self.problems.error(origin, message, help);
                }
            }
        }
        let map = Map { node, keys, origin: self.origin(node) };
        for group in keys.groups {
            self.check_group(map, group);
        }
        Some(map)
    }

    /// A map whose keys the caller checks.
    pub fn map_of_any_keys(&mut self, node: &'a Node, keys: &'static Keys) -> Option<Map<'a>> {
        self.entries(node, &format!("the {}", keys.what))?;
        Some(Map { node, keys, origin: self.origin(node) })
    }

    fn check_group(&mut self, flat: Map<'a>, keys: &'static Keys) {
        let Some(group) = self.child(flat, keys.what, keys) else {
            return;
        };
        for (key, _) in keys.own {
            if let (Some((_, first)), Some(second)) = (flat.node.entry(key), group.raw(key))
                && first.to_json() != second.to_json()
            {
                let message =
                    format!("`{key}` has one value here and another under `{}`", keys.what);
                self.problems
                    .error(flat.origin.key(key), message, "keep one of them")
                    .clashes_with(group.origin.key(key));
            }
        }
    }

    pub fn child(&mut self, map: Map<'a>, key: &str, keys: &'static Keys) -> Option<Map<'a>> {
        self.map(map.get(key)?, keys)
    }

    pub fn list(&mut self, map: Map<'a>, key: &str) -> &'a [Node] {
        let Some(node) = map.get(key) else {
            return &[];
        };
        let help = match &node.content {
            Content::List(items) => return items,
            Content::Scalar(text, _) => format!("write `{key}: [{text}]`"),
            Content::Map(_) => "start each item with `- `".to_owned(),
        };
        self.error(node, format!("`{key}` must be a list"), help);
        &[]
    }

    pub fn maps(&mut self, map: Map<'a>, key: &str, keys: &'static Keys) -> Vec<Map<'a>> {
        self.list(map, key).iter().filter_map(|item| self.map(item, keys)).collect()
    }

    /// Reads each map in a list, and leaves out those that `read` gives up on.
    pub fn each<T>(
        &mut self,
        map: Map<'a>,
        key: &str,
        keys: &'static Keys,
        read: impl Fn(&mut Self, Map<'a>) -> Option<T>,
    ) -> Vec<T> {
        self.maps(map, key, keys).into_iter().filter_map(|item| read(self, item)).collect()
    }

    pub fn scalar(&mut self, node: &'a Node, key: &str) -> Option<String> {
        if node.text().is_none() {
            let help = "write one value, in quotes if it holds `: ` or starts with `[` or `{`";
            self.error(node, format!("`{key}` must be text"), help);
        }
        node.text().map(str::to_owned)
    }

    pub fn text(&mut self, map: Map<'a>, key: &str) -> Option<String> {
        self.scalar(map.get(key)?, key)
    }

    /// Text for which the empty string means the same as none.
    pub fn filled_text(&mut self, map: Map<'a>, key: &str) -> Option<String> {
        self.text(map, key).filter(|text| !text.trim().is_empty())
    }

    pub fn required_text(&mut self, map: Map<'a>, key: &str) -> Option<String> {
        // YAML's word for nothing is a fair name for a field.
        let node = map.raw(key).filter(|node| node.text() != Some(""));
        if node.is_none() {
            let message = format!("the {} has no `{key}`", map.keys.what);
            self.problems.error(map.origin.key(key), message, format!("add `{key}: …`"));
        }
        self.scalar(node?, key)
    }

    pub fn texts(&mut self, map: Map<'a>, key: &str) -> Vec<String> {
        self.list(map, key).iter().filter_map(|item| self.scalar(item, key)).collect()
    }

    /// Only real booleans pass: a `yes` that read as false would switch protection off.
    pub fn flag(&mut self, map: Map<'a>, key: &str, default: bool) -> bool {
        let Some(node) = map.raw(key) else {
            return default;
        };
        if let Content::Scalar(_, Scalar::Bool(flag)) = node.content {
            return flag;
        }
        let word = node.text().unwrap_or_default().to_ascii_lowercase();
        let meant = !["false", "no", "n", "off", "0"].contains(&word.as_str());
        self.error(
            node,
            format!("`{key}` must be true or false"),
            format!("write `{key}: {meant}`"),
        );
        meant
    }

    pub fn count(&mut self, node: &'a Node, key: &str) -> Option<u32> {
        let count = node.text().and_then(|text| text.parse().ok());
        if count.is_none() {
            let message = format!("`{key}` must be a whole number, zero or more");
            self.error(node, message, "write it in digits alone");
        }
        count
    }

    pub fn count_of(&mut self, map: Map<'a>, key: &str) -> Option<u32> {
        self.count(map.get(key)?, key)
    }

    pub fn keyword<K: Keyword>(&mut self, map: Map<'a>, key: &str) -> Option<K> {
        let word = self.text(map, key)?;
        let keyword = K::from_word(&word);
        if keyword.is_none() {
            let message = format!("unknown {} {key} `{word}`", map.keys.what);
            let help = closest(&word, K::WORDS.iter().copied());
            self.problems.error(map.origin.key(key), message, help);
        }
        keyword
    }

    /// One of `words`. Another is only warned of, since it chooses no more than a look.
    pub fn word(&mut self, map: Map<'a>, key: &str, words: &[&str]) -> Option<String> {
        let word = self.filled_text(map, key)?;
        let is_known = words.contains(&word.as_str());
        if !is_known {
            let message = format!("the {key} `{word}` is not supported");
            self.problems.warning(
                map.origin.key(key),
                message,
                closest(&word, words.iter().copied()),
            );
        }
        is_known.then_some(word)
    }

    pub fn into_diagnostics(mut self, sources: &[Source]) -> Diagnostics {
        let mut problems: Vec<_> = std::mem::take(&mut self.problems).into_iter().collect();
        problems.sort_by_key(|problem| problem.severity != Severity::Error);
        let omitted = problems.split_off(problems.len().min(MAX_DIAGNOSTICS));
        let summary = omitted.first().map(|worst| Diagnostic {
            severity: worst.severity,
            ..Diagnostic::unplaced(
                format!("{} more problems are not shown", omitted.len()),
                "mend these and run again",
            )
        });
        let locate = |site: &Site| {
            let span = self.span(site)?;
            Some(Location::new(&sources[span.file], span))
        };
        let placed = problems.into_iter().map(|problem| {
            let (location, other) =
                (locate(&problem.site), problem.other.as_ref().and_then(locate));
            Diagnostic::new(problem, location, other)
        });
        placed.chain(summary).collect()
    }

    /// The value that `site` names or, if it was not written, the declaration's name.
    pub fn span(&self, site: &Site) -> Option<Span> {
        let node = self.nodes[site.origin.0?];
        let Some(key) = site.key.as_deref() else {
            return Some(node.span);
        };
        let groups = keys::ENTITY.groups.iter().filter_map(|group| node.entry(group.what));
        let maps: Vec<&Node> = [node].into_iter().chain(groups.map(|(_, group)| group)).collect();
        let singular = if key == "cursor_fields" { "cursor_field" } else { key };
        let entry = [key, singular, "name"]
            .into_iter()
            .find_map(|key| maps.iter().find_map(|map| map.entry(key)));
        Some(entry.map_or(node.span, |(key, value)| match (&value.content, site.item) {
            (Content::List(items), Some(item)) => items.get(item).map_or(key.span, |i| i.span),
            (Content::Scalar(..), _) => value.span,
            _ => key.span,
        }))
    }
}
