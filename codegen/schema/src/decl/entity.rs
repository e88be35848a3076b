use super::{
    DocumentDecl, FieldDecl, GraphDecl, LiveDecl, RelationDecl, SearchDecl, VectorDecl, strings,
};
use crate::problem::Origin;

/// An entity, as one item of a blueprint's `entities` list describes it.
///
/// Each builder method is named after its blueprint key.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct EntityDecl {
    pub name: String,
    pub table: Option<String>,
    pub type_name: Option<String>,
    pub fields: Vec<FieldDecl>,
    pub relations: Vec<RelationDecl>,
    pub indices: Vec<IndexDecl>,
    pub timestamps: bool,
    pub soft_delete: bool,
    pub multi_tenant: bool,
    pub versioned: bool,
    #[doc(hidden)]
    pub dynamic: bool,
    pub tenant_field: Option<String>,
    pub owner_field: Option<String>,
    pub cross_owner_read: Option<String>,
    pub search_fields: Vec<String>,
    pub cursor_fields: Vec<String>,
    pub max_list_limit: Option<u32>,
    pub crud: bool,
    pub mcp: bool,
    pub public: bool,
    pub access: Option<Access>,
    pub properties: serde_json::Map<String, serde_json::Value>,
    #[doc(hidden)]
    pub renames: Vec<(String, String)>,
    pub search: Option<SearchDecl>,
    pub graph: Option<GraphDecl>,
    pub vector: Option<VectorDecl>,
    pub subscribe: Vec<String>,
    pub live: Option<LiveDecl>,
    pub document: Option<DocumentDecl>,
    #[doc(hidden)]
    pub origin: Origin,
}

impl EntityDecl {
    /// An entity with timestamps and no fields of its own.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            table: None,
            type_name: None,
            fields: Vec::new(),
            relations: Vec::new(),
            indices: Vec::new(),
            timestamps: true,
            soft_delete: false,
            multi_tenant: false,
            versioned: false,
            dynamic: false,
            tenant_field: None,
            owner_field: None,
            cross_owner_read: None,
            search_fields: Vec::new(),
            cursor_fields: Vec::new(),
            max_list_limit: None,
            crud: true,
            mcp: false,
            public: false,
            access: None,
            properties: serde_json::Map::new(),
            renames: Vec::new(),
            search: None,
            graph: None,
            vector: None,
            subscribe: Vec::new(),
            live: None,
            document: None,
            origin: Origin::default(),
        }
    }

    /// An entity to define while the app runs, with `Db::ensure_dynamic`.
    ///
    /// It is scoped by tenant, versioned, and offered as MCP tools. Its only columns so far are `id`,
    /// which a caller may choose, `tenant_id` and `version`.
    pub fn dynamic(name: impl Into<String>) -> Self {
        Self { dynamic: true, ..Self::new(name).timestamps(false).multi_tenant().versioned().mcp() }
    }

    option_setters! {
        /// Names the table. The default is the entity's name in snake case.
        table: String,
        /// Scopes rows by owner, kept in this column.
        owner_field: String,
        /// Names the tenant column. The default is `tenant_id`.
        tenant_field: String,
        /// Names the permission that lets a remote caller read every owner's rows.
        cross_owner_read: String,
        /// Names the permissions that remote callers need.
        access: Access,
        /// Gives it ranked full-text search.
        search: SearchDecl,
        /// Puts it in the graph.
        graph: GraphDecl,
        /// Lets it be asked for the rows nearest to a text or a vector.
        vector: VectorDecl,
        /// Allows live queries on it.
        live: LiveDecl,
        /// Gives each row a shared document, as `kind: document` does.
        document: DocumentDecl,
    }

    /// Allows subscriptions by `id`, by `tenant`, or by the value of a field.
    #[must_use]
    pub fn subscribe(mut self, scopes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.subscribe.extend(strings(scopes));
        self
    }

    /// The features of the runtime that its capabilities need.
    #[doc(hidden)]
    pub fn features(&self) -> impl Iterator<Item = &'static str> + use<> {
        let declared = [
            ("documents", self.document.is_some()),
            ("graph", self.graph.is_some()),
            ("live", self.live.is_some()),
            ("search", self.search.is_some()),
            ("subscribe", !self.subscribe.is_empty()),
            ("vector", self.vector.is_some()),
        ];
        declared.into_iter().filter_map(|(feature, is_declared)| is_declared.then_some(feature))
    }

    flag_setters! {
        /// Makes `delete` mark rows in `deleted_at` instead of removing them.
        soft_delete,
        /// Scopes rows by tenant.
        multi_tenant,
        /// Counts each row's writes in `version`, and puts an event in the outbox for each.
        versioned,
        /// Offers the entity as MCP tools.
        mcp,
        /// Opens the entity to remote callers who are not signed in.
        public,
    }

    /// Keeps a dynamic entity from being offered as MCP tools.
    #[must_use]
    pub fn without_mcp(mut self) -> Self {
        self.mcp = false;
        self
    }

    /// Whether to add `created_at` and `updated_at`.
    #[must_use]
    pub fn timestamps(mut self, timestamps: bool) -> Self {
        self.timestamps = timestamps;
        self
    }

    /// Whether to offer the entity over REST.
    #[must_use]
    pub fn crud(mut self, crud: bool) -> Self {
        self.crud = crud;
        self
    }

    /// Caps the size of a page served to remote callers.
    #[must_use]
    pub fn max_list_limit(mut self, limit: u32) -> Self {
        self.max_list_limit = Some(limit);
        self
    }

    /// Adds fields.
    #[must_use]
    pub fn fields(mut self, fields: impl IntoIterator<Item = FieldDecl>) -> Self {
        self.fields.extend(fields);
        self
    }

    /// Adds relations.
    #[must_use]
    pub fn relations(mut self, relations: impl IntoIterator<Item = RelationDecl>) -> Self {
        self.relations.extend(relations);
        self
    }

    /// Adds indexes.
    #[must_use]
    pub fn indices(mut self, indices: impl IntoIterator<Item = IndexDecl>) -> Self {
        self.indices.extend(indices);
        self
    }

    /// Names the text columns that word search looks in.
    #[must_use]
    pub fn search_fields(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.search_fields = strings(columns);
        self
    }

    /// Names the columns that keyset paging follows when a query has no order.
    #[must_use]
    pub fn cursor_fields(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.cursor_fields = strings(columns);
        self
    }

    /// Attaches a free-form property, such as a label.
    #[must_use]
    pub fn property(mut self, key: impl Into<String>, value: impl Into<serde_json::Value>) -> Self {
        self.properties.insert(key.into(), value.into());
        self
    }

    /// Records that the column `old` is now called `new`.
    #[must_use]
    pub fn rename(mut self, old: impl Into<String>, new: impl Into<String>) -> Self {
        self.renames.push((old.into(), new.into()));
        self
    }
}

/// The permission that a remote caller needs for each operation. `None` is a blank entry.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Access {
    pub read: Option<String>,
    pub create: Option<String>,
    pub update: Option<String>,
    pub delete: Option<String>,
}

impl Access {
    /// An access block whose entries are all blank.
    pub fn new() -> Self {
        Self::default()
    }

    option_setters! {
        /// The permission to list and get.
        read: String,
        /// The permission to create.
        create: String,
        /// The permission to update.
        update: String,
        /// The permission to delete.
        delete: String,
    }
}

/// An index over some of an entity's columns.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct IndexDecl {
    pub name: Option<String>,
    pub columns: Vec<String>,
    pub unique: bool,
    /// Whether `unique` takes texts that differ only in case for the same.
    pub ignore_case: bool,
    #[doc(hidden)]
    pub origin: Origin,
}

impl IndexDecl {
    /// An index over `columns`, in that order.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: strings(columns), ..Self::default() }
    }

    option_setters! {
        /// Names the index. The default is `idx_<table>_<columns>`.
        name: String,
    }

    flag_setters! {
        /// Lets no two live rows of one tenant share these values.
        unique,
    }

    /// As [`unique`](Self::unique), ignoring the case of its `string` and `text` columns.
    #[must_use]
    pub fn unique_ignore_case(self) -> Self {
        Self { unique: true, ignore_case: true, ..self }
    }
}
