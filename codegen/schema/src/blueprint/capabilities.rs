//! An entity's `search`, `graph`, `vector`, `subscribe`, `live`, `kind` and `document`.

use super::keys;
use super::reader::{Map, Reader};
use crate::decl::{DocumentDecl, EntityDecl, GraphDecl, LiveDecl, SearchDecl, VectorDecl};
use crate::problem::closest;

const KINDS: [&str; 2] = ["aggregate", "document"];

pub(super) fn read<'a>(reader: &mut Reader<'a>, map: Map<'a>, decl: &mut EntityDecl) {
    decl.search = reader
        .child(map, "search", &keys::SEARCH)
        .map(|search| SearchDecl::new(reader.texts(search, "fields")));
    decl.graph = reader.child(map, "graph", &keys::GRAPH).map(|map| graph(reader, map));
    decl.vector = reader.child(map, "vector", &keys::VECTOR).map(|vector| {
        VectorDecl::new(
            reader.texts(vector, "fields"),
            reader.count_of(vector, "width").unwrap_or_default(),
        )
    });
    decl.subscribe = reader.texts(map, "subscribe");
    decl.live = match map.get("live") {
        Some(flag) if flag.text().is_some() => reader.flag(map, "live", false).then(LiveDecl::new),
        _ => reader.child(map, "live", &keys::LIVE).map(|live| LiveDecl {
            sortable: reader.texts(live, "sortable"),
            filterable: reader.texts(live, "filterable"),
            max_window: reader.count_of(live, "max_window"),
        }),
    };
    decl.document = document(reader, map);
}

fn graph<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> GraphDecl {
    let entries =
        map.get("edges").and_then(|edges| reader.entries(edges, "`edges`")).unwrap_or_default();
    let edges = entries
        .iter()
        .filter_map(|(name, field)| Some((name.text()?.to_owned(), reader.scalar(field, "edges")?)))
        .collect();
    let [label, edge, from, to] =
        ["label", "edge", "from", "to"].map(|key| reader.filled_text(map, key));
    GraphDecl { label, edges, edge, from, to }
}

fn document<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<DocumentDecl> {
    let kind = reader.filled_text(map, "kind");
    if let Some(kind) = kind.as_ref().filter(|kind| !KINDS.contains(&kind.as_str())) {
        reader.problems.error(
            map.origin.key("kind"),
            format!("unknown entity kind `{kind}`"),
            closest(kind, KINDS),
        );
    }
    let (is_document, settings) =
        (kind.as_deref() == Some("document"), reader.child(map, "document", &keys::DOCUMENT));
    if settings.is_some() && !is_document {
        reader.problems.error(
            map.origin.key("document"),
            "`document` has settings for no document",
            "add `kind: document`",
        );
    }
    let mut count = |key| settings.and_then(|settings| reader.count_of(settings, key));
    is_document.then(|| DocumentDecl {
        compact_after: count("compact_after"),
        quiet_ms: count("quiet_ms"),
    })
}
