//! The `seed` list.

use super::reader::{Map, Reader};
use super::tree::Node;
use crate::decl::{SeedDecl, SeedRow, Weights};

pub(super) fn read<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<SeedDecl> {
    let weighted = map.get("weights").and_then(|node| reader.entries(node, "`weights`"));
    Some(SeedDecl {
        name: reader.filled_text(map, "name"),
        rows: reader.list(map, "rows").iter().filter_map(|node| row(reader, node)).collect(),
        count: map.get("count").and_then(|node| reader.count(node, "count")).unwrap_or(0),
        weights: weighted
            .into_iter()
            .flatten()
            .filter_map(|entry| weights(reader, entry))
            .collect(),
        origin: map.origin,
        entity: reader.required_text(map, "entity")?,
    })
}

fn row<'a>(reader: &mut Reader<'a>, node: &'a Node) -> Option<SeedRow> {
    let cell = |(key, value): &(Node, Node)| Some((key.text()?.to_owned(), value.to_value()));
    Some(SeedRow {
        cells: reader.entries(node, "a seed row")?.iter().filter_map(cell).collect(),
        origin: reader.origin(node),
    })
}

fn weights<'a>(reader: &mut Reader<'a>, (column, shares): &'a (Node, Node)) -> Option<Weights> {
    let entries = reader.entries(shares, "the weights of a field")?;
    let share = |(value, share): &'a (Node, Node)| {
        let value = value.text()?;
        Some((value.to_owned(), reader.count(share, value)?))
    };
    Some(Weights {
        column: column.text()?.to_owned(),
        shares: entries.iter().map(share).collect::<Option<_>>()?,
        origin: reader.origin(shares),
    })
}
