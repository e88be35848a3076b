//! What an entity gets by declaring it. Stored descriptors hold these as JSON.

#![allow(missing_docs)]

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::strings;

macro_rules! capability {
    ($(#[$meta:meta])* $name:ident { $($field:ident: $type:ty,)* }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            $(#[doc(hidden)] #[serde(skip_serializing_if = "crate::is_default")] pub $field: $type,)*
        }
    };
}

capability! {
    /// Ranked full-text search.
    SearchDecl { fields: Vec<String>, }
}

impl SearchDecl {
    /// Over these text fields.
    pub fn new(fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { fields: strings(fields) }
    }
}

capability! {
    /// An entity's place in the graph: each row is a node, or else an edge.
    GraphDecl {
        label: Option<String>,
        edges: BTreeMap<String, String>,
        edge: Option<String>,
        from: Option<String>,
        to: Option<String>,
    }
}

impl GraphDecl {
    /// Each row is a node with this label.
    pub fn node(label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..Self::default() }
    }

    /// Each row is an edge called `name`, between the rows that two of its relation fields refer to.
    pub fn between(
        name: impl Into<String>,
        from: impl Into<String>,
        to: impl Into<String>,
    ) -> Self {
        Self {
            edge: Some(name.into()),
            from: Some(from.into()),
            to: Some(to.into()),
            ..Self::default()
        }
    }

    /// Gives each node an edge called `name`, to the row that a relation field refers to.
    #[must_use]
    pub fn edge(mut self, name: impl Into<String>, field: impl Into<String>) -> Self {
        self.edges.insert(name.into(), field.into());
        self
    }
}

capability! {
    /// Nearest neighbours.
    VectorDecl { fields: Vec<String>, width: u32, }
}

impl VectorDecl {
    /// From text fields, by way of an embedder; or from one `json` field that holds the vector.
    pub fn new(fields: impl IntoIterator<Item = impl Into<String>>, width: u32) -> Self {
        Self { fields: strings(fields), width }
    }
}

capability! {
    /// Live queries.
    LiveDecl { sortable: Vec<String>, filterable: Vec<String>, max_window: Option<u32>, }
}

impl LiveDecl {
    /// On any of the entity's own fields, with windows of up to 1,000 rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Allows sorting by these fields alone.
    #[must_use]
    pub fn sortable(mut self, fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.sortable.extend(strings(fields));
        self
    }

    /// Allows filtering by these fields alone.
    #[must_use]
    pub fn filterable(mut self, fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.filterable.extend(strings(fields));
        self
    }

    /// Caps the rows of a window.
    #[must_use]
    pub fn max_window(mut self, rows: u32) -> Self {
        self.max_window = Some(rows);
        self
    }
}

capability! {
    /// Rows that several people edit at once, as Yjs documents.
    DocumentDecl { compact_after: Option<u32>, quiet_ms: Option<u32>, }
}

impl DocumentDecl {
    /// Compacts after 200 updates, and saves to the row after 2 s without one.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of updates at which the log is folded into one.
    #[must_use]
    pub fn compact_after(mut self, updates: u32) -> Self {
        self.compact_after = Some(updates);
        self
    }

    /// How long after the last update the document is saved to its row.
    #[must_use]
    pub fn quiet_ms(mut self, milliseconds: u32) -> Self {
        self.quiet_ms = Some(milliseconds);
        self
    }
}
