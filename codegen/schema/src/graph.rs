//! The edges that entities declare, resolved.

use crate::model::{Entity, Schema};

/// One kind of edge.
#[derive(Debug, Clone, Copy)]
pub struct Edge<'a> {
    /// No other has it.
    pub name: &'a str,
    /// The entity whose rows say where each edge is.
    pub holder: usize,
    /// For its start and its end, the entity there and the holder's column that has the id.
    pub ends: [(usize, usize); 2],
}

impl Schema {
    /// The edges that the rows of one entity hold.
    pub fn edges_of(&self, holder: usize) -> Vec<Edge<'_>> {
        let entity = &self.entities[holder];
        let Some(graph) = &entity.decl.graph else {
            return Vec::new();
        };
        let end = |field: &String| {
            entity
                .position(field)
                .and_then(|column| Some((entity.columns[column].reference?.entity, column)))
        };
        let own = graph.edges.iter().filter_map(|(name, field)| {
            Some(Edge { name, holder, ends: [(holder, Entity::ID), end(field)?] })
        });
        let between = || {
            Some(Edge {
                name: graph.edge.as_ref()?,
                holder,
                ends: [end(graph.from.as_ref()?)?, end(graph.to.as_ref()?)?],
            })
        };
        own.chain(between()).collect()
    }

    /// Every edge.
    pub fn edges(&self) -> impl Iterator<Item = Edge<'_>> {
        (0..self.entities.len()).flat_map(|holder| self.edges_of(holder))
    }
}
