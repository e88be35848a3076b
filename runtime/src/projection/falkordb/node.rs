//! The statement that writes one row's node and edges.
//!
//! Every row has a node that holds its version. It has its entity's label and fields only while the
//! row is live, so edges from other rows survive a delete and a restore, in whatever order they come.

use super::wire;
use crate::projection::store::{self, Batch, Entry, Place};
use crate::{Record, Result, json};

pub(super) fn key(entity: &str, id: &str) -> String {
    store::digest(&[entity, id])
}

/// One statement, so that the gate and the write cannot be parted.
pub(super) fn write(batch: &Batch<'_>, entry: &Entry) -> Result<String> {
    let (entity, Place { source, tenant, .. }) = (batch.entity(), &batch.place);
    let own = key(&entity.name, &entry.id);
    let shown = entry
        .row
        .iter()
        .flat_map(|row| entity.columns.iter().zip(row))
        .filter(|(column, _)| !column.hidden);
    let fields: Record =
        shown.map(|(column, value)| (column.name.clone(), wire::property(value))).collect();
    let label = entity.decl.graph.as_ref().and_then(|graph| graph.label.as_deref()).map(wire::name);
    let mut node = json!({
        "_entigen_key": own, "_entigen_start": own, "_entigen_source": source, "_entigen_tenant": tenant, "_entigen_id": entry.id,
        "_entigen_version": entry.version, "_entigen_live": entry.row.is_some(), "_entigen_digest": entry.digest,
    });
    let (mut query, mut parameters) = (
        "MERGE (n:_entigen_row {_entigen_key: $key}) WITH n WHERE coalesce(n._entigen_version, 0) <= $version OR n._entigen_source <> $source \
         OPTIONAL MATCH (:_entigen_row {_entigen_key: coalesce(n._entigen_start, $key)})-[old {_entigen_holder: $key}]->() DELETE old \
         WITH DISTINCT n SET n = $node"
            .to_owned(),
        json!({ "key": own, "version": entry.version, "source": source }),
    );
    if let Some(label) = &label {
        query += &format!(" {} n:{label}", if entry.row.is_some() { "SET" } else { "REMOVE" });
        node.as_object_mut().into_iter().for_each(|node| node.extend(fields.clone()));
    }
    for (nth, (edge, row)) in batch
        .schema
        .edges_of(batch.position)
        .iter()
        .filter_map(|edge| Some((edge, entry.row.as_ref()?)))
        .enumerate()
    {
        let [Some((start, from)), Some((end, to))] = edge.ends.map(|(entity, column)| {
            Some(&row[column]).filter(|id| !id.is_null()).map(|id| {
                (key(&batch.schema.entities[entity].name, &id.to_string()), id.to_string())
            })
        }) else {
            continue;
        };
        let mut properties = json!({ "_entigen_holder": own, "_entigen_source": source, "_entigen_owner": entry.owner, "_entigen_from": from, "_entigen_to": to });
        properties
            .as_object_mut()
            .filter(|_| label.is_none())
            .into_iter()
            .for_each(|properties| properties.extend(fields.clone()));
        query += &format!(
            " MERGE (a{nth}:_entigen_row {{_entigen_key: $a{nth}}}) MERGE (b{nth}:_entigen_row {{_entigen_key: $b{nth}}}) \
             CREATE (a{nth})-[e{nth}:{}]->(b{nth}) SET e{nth} = $e{nth} WITH n",
            wire::name(edge.name)
        );
        node["_entigen_start"] = start.as_str().into();
        (
            parameters[format!("a{nth}")],
            parameters[format!("b{nth}")],
            parameters[format!("e{nth}")],
        ) = (start.into(), end.into(), properties);
    }
    parameters["node"] = node;
    wire::statement(&format!("{query} RETURN 1"), &parameters)
}
