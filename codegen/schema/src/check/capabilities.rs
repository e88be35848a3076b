//! `search`, `graph`, `vector`, `subscribe` and `live`: that they name fields which can serve them.

use std::collections::HashMap;

use super::check_identifier;
use super::entity::named_column;
use crate::decl::{FieldType, GraphDecl};
use crate::model::{Column, Entity, Schema};
use crate::problem::Problems;

const MAX_WIDTH: u32 = 8192;

struct Checker<'a> {
    entity: &'a Entity,
    problems: &'a mut Problems,
}

impl Checker<'_> {
    fn refuse(&mut self, key: &str, complaint: &str, help: &str) {
        self.problems.error(
            self.entity.decl.origin.key(key),
            format!("`{key}` of `{}` {complaint}", self.entity.name),
            help,
        );
    }

    /// A caller could learn a hidden field's value from what it matches.
    fn fields<'n>(
        &mut self,
        key: &str,
        names: impl IntoIterator<Item = &'n String>,
        what: &str,
        fits: fn(&Column) -> bool,
    ) {
        for name in names {
            let found =
                named_column(self.entity, name, self.entity.decl.origin.key(key), self.problems);
            let complaint = match found.map(|position| &self.entity.columns[position]) {
                Some(column) if column.hidden || column.no_query => {
                    "is hidden or `no_query`".to_owned()
                }
                Some(column) if !fits(column) => format!("is not {what}"),
                _ => continue,
            };
            self.refuse(key, &format!("names `{name}`, which {complaint}"), "name another field");
        }
    }

    fn graph(&mut self, graph: &GraphDecl) {
        let ends = [&graph.edge, &graph.from, &graph.to];
        let is_node = graph.label.is_some() && ends.iter().all(|key| key.is_none());
        let is_edge =
            graph.label.is_none() && graph.edges.is_empty() && ends.iter().all(|key| key.is_some());
        if !is_node && !is_edge {
            self.refuse(
                "graph",
                "is neither a node nor an edge",
                "give `label` and any `edges`, or else `edge`, `from` and `to`",
            );
        }
        for name in graph.label.iter().chain(&graph.edge).chain(graph.edges.keys()) {
            check_identifier(
                "graph name",
                name,
                self.entity.decl.origin.key("graph"),
                self.problems,
            );
            if name.starts_with('_') {
                self.refuse(
                    "graph",
                    &format!("has the name `{name}`, which starts with `_`"),
                    "start it with a letter",
                );
            }
        }
        self.fields("graph", graph.edges.values().chain(&graph.from).chain(&graph.to), "", |_| {
            true
        });
    }
}

pub(super) fn check(entity: &Entity, problems: &mut Problems) {
    let (decl, mut checker) = (&entity.decl, Checker { entity, problems });
    let is_text: fn(&Column) -> bool =
        |column| column.kind.is_text() || column.kind == FieldType::Enum;
    let listed = [
        ("search", decl.search.as_ref().map(|search| &search.fields)),
        ("vector", decl.vector.as_ref().map(|vector| &vector.fields)),
    ];
    for (key, fields) in listed.into_iter().filter_map(|(key, fields)| Some((key, fields?))) {
        if fields.is_empty() {
            checker.refuse(key, "names no fields", "add `fields: […]`");
        }
        let holds_vector = key == "vector" && entity.vector_column().is_some();
        checker.fields(key, fields, "text", if holds_vector { |_| true } else { is_text });
    }
    if decl.vector.as_ref().is_some_and(|vector| !(1..=MAX_WIDTH).contains(&vector.width)) {
        checker.refuse(
            "vector",
            "needs a `width` from 1 to 8192",
            "give the length of its vectors",
        );
    }
    let is_comparable: fn(&Column) -> bool = |column| column.kind != FieldType::Json;
    checker.fields(
        "subscribe",
        decl.subscribe.iter().filter(|scope| *scope != "tenant"),
        "comparable",
        is_comparable,
    );
    if let Some(live) = &decl.live {
        checker.fields("live", live.sortable.iter().chain(&live.filterable), "", |_| true);
        if live.max_window == Some(0) {
            checker.refuse("live", "has a `max_window` of no rows", "raise it, or remove it");
        }
    }
    decl.graph.iter().for_each(|graph| checker.graph(graph));
}

/// Edges must lead to nodes, and a name must say which one is meant.
pub(super) fn check_graph(schema: &Schema, problems: &mut Problems) {
    let mut taken = HashMap::new();
    for entity in &schema.entities {
        let (Some(graph), mut checker) = (&entity.decl.graph, Checker { entity, problems }) else {
            continue;
        };
        let names = graph
            .label
            .iter()
            .map(|label| ("label", label))
            .chain(graph.edge.iter().chain(graph.edges.keys()).map(|name| ("edge", name)));
        for (what, name) in names {
            if let Some(first) = taken.insert((what, name), &entity.name) {
                checker.refuse(
                    "graph",
                    &format!("has the {what} `{name}`, as `{first}` does"),
                    "give one of them another name",
                );
            }
        }
        for column in graph
            .edges
            .values()
            .chain(&graph.from)
            .chain(&graph.to)
            .filter_map(|name| entity.position(name))
            .map(|at| &entity.columns[at])
        {
            match column.reference.map(|reference| &schema.entities[reference.entity]) {
                None => checker.refuse(
                    "graph",
                    &format!("has an edge by `{}`, which is not a relation", column.name),
                    "name a relation field",
                ),
                Some(target)
                    if target.decl.graph.as_ref().is_none_or(|graph| graph.label.is_none()) =>
                {
                    checker.refuse(
                        "graph",
                        &format!("has an edge to `{}`, which is not a node", target.name),
                        "give that entity `graph: {label: …}`",
                    );
                }
                Some(_) => {}
            }
        }
    }
}
