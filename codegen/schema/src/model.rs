//! The checked schema. Every name in it is resolved and every rule is known to be sound.

use std::collections::HashMap;

use crate::decl::{AutoGenerate, EntityDecl, FieldType, OnDelete, RelationKind};
use crate::problem::Origin;
use crate::rules::{Bound, Pattern};
use crate::value::{Storage, Value};

/// A set of entities that agree with each other. They refer to each other by position.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Schema {
    /// The entities, in the order of their declarations.
    pub entities: Vec<Entity>,
    /// The pivot tables of many-to-many relations.
    pub pivots: Vec<Pivot>,
    pub(crate) positions: HashMap<String, usize>,
}

impl Schema {
    /// The position of the entity called `name`.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    /// The entity called `name`.
    pub fn entity(&self, name: &str) -> Option<&Entity> {
        self.position(name).map(|position| &self.entities[position])
    }

    /// The columns whose values a caller learns by following a relation of `entity`. An owner column
    /// at the far end is left out, since scope already confines what it can tell.
    pub fn keys_of<'a>(&'a self, entity: &'a Entity, relation: &Relation) -> Vec<&'a Column> {
        let far: Vec<&Column> = match relation.link {
            Link::Near(column) => return vec![&entity.columns[column]],
            Link::Far(column) => vec![&self.entities[relation.target].columns[column]],
            Link::Pivot { pivot, .. } => {
                let Pivot { entity, ends, .. } = &self.pivots[pivot];
                let declared = entity.iter().flat_map(|entity| &self.entities[*entity].columns);
                declared
                    .filter(|column| ends.iter().any(|(name, _)| *name == column.name))
                    .collect()
            }
        };
        far.into_iter().filter(|column| !column.is_scope()).collect()
    }

    /// The names of the entities.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entities.iter().map(|entity| entity.name.as_str())
    }
}

/// A checked entity. Its parts refer to columns by position.
#[derive(Debug, Clone, PartialEq)]
pub struct Entity {
    /// The declared name.
    pub name: String,
    /// The table.
    pub table: String,
    /// Every column, implicit ones included. The id comes first.
    pub columns: Vec<Column>,
    /// The owner column.
    pub owner: Option<usize>,
    /// The tenant column.
    pub tenant: Option<usize>,
    /// The column that marks soft-deleted rows.
    pub deleted_at: Option<usize>,
    /// The column that counts a row's writes.
    pub version: Option<usize>,
    /// Declared and implied relations.
    pub relations: Vec<Relation>,
    /// Declared and derived indexes.
    pub indexes: Vec<Index>,
    /// The columns that keyset paging follows by default.
    pub cursor: Vec<usize>,
    /// The declaration, for the settings that need no resolving.
    pub decl: EntityDecl,
}

impl Entity {
    /// The position of the id column.
    pub const ID: usize = 0;

    /// The id column.
    pub fn id(&self) -> &Column {
        &self.columns[Self::ID]
    }

    /// The position of the column declared as `name`.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }

    /// The position of the column that `name` spells as declared or as on the wire.
    pub fn position_by_any_spelling(&self, name: &str) -> Option<usize> {
        self.position(name)
            .or_else(|| self.columns.iter().position(|column| column.wire_name == name))
    }

    /// The positions of the relations that `name` spells, or that use the column `name`.
    pub fn relations_called(&self, name: &str) -> impl Iterator<Item = usize> {
        let by_key = self.position_by_any_spelling(name).map(Link::Near);
        (0..self.relations.len()).filter(move |position| {
            let relation = &self.relations[*position];
            relation.name == name
                || crate::ident::wire_name(&relation.name) == name
                || Some(relation.link) == by_key
        })
    }

    /// Whether its rows belong to an owner or a tenant.
    pub fn is_scoped(&self) -> bool {
        self.owner.is_some() || self.tenant.is_some()
    }

    /// Its extensible fields.
    pub fn bags(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| column.extensible)
    }

    /// Whether it has an extensible field.
    pub fn has_bags(&self) -> bool {
        self.bags().next().is_some()
    }

    /// The position of the extensible field that `name` spells.
    pub fn bag(&self, name: &str) -> Option<usize> {
        self.position_by_any_spelling(name).filter(|position| self.columns[*position].extensible)
    }

    /// The `json` column that holds each row's vector, where that does not come from an embedder.
    pub fn vector_column(&self) -> Option<usize> {
        let [name] = self.decl.vector.as_ref()?.fields.as_slice() else {
            return None;
        };
        self.position(name).filter(|position| self.columns[*position].kind == FieldType::Json)
    }

    /// Why `vector` cannot be compared with its rows', if it cannot.
    pub fn vector_flaw(&self, vector: &[f32]) -> Option<String> {
        let (width, square) = (
            self.decl.vector.as_ref()?.width,
            vector.iter().map(|number| number * number).sum::<f32>(),
        );
        (vector.len() != width as usize || !square.is_normal()).then(|| {
            format!("must be a list of {width} numbers, of a length between 1e-18 and 1e18")
        })
    }

    /// Whether the database counts its ids up.
    pub fn counts_ids(&self) -> bool {
        self.id().generate == Some(AutoGenerate::Increment)
    }

    /// The names of the columns.
    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }
}

/// What the runtime does with a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Nothing special.
    Data,
    /// Identifies the row.
    Id,
    /// Stamps it with the owner and scopes by it.
    Owner,
    /// Stamps it with the tenant and scopes by it.
    Tenant,
    /// Sets it on creation.
    CreatedAt,
    /// Sets it on creation and on each update.
    UpdatedAt,
    /// Sets it on soft deletion.
    DeletedAt,
    /// Starts it at 1, and raises it with each write.
    Version,
}

/// The value of a column that a new row leaves out.
#[derive(Debug, Clone, PartialEq)]
pub enum DefaultValue {
    /// A fixed value that the column accepts.
    Literal(Value),
    /// The time or date of the write.
    Now,
    /// A new id.
    Id,
    /// What the database makes of a trusted expression.
    Sql(String),
}

/// A checked column.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct Column {
    pub name: String,
    /// The name in camel case.
    pub wire_name: String,
    pub kind: FieldType,
    pub storage: Storage,
    pub role: Role,
    pub nullable: bool,
    pub unique: bool,
    pub default: Option<DefaultValue>,
    pub generate: Option<AutoGenerate>,
    pub min: Option<Bound>,
    pub max: Option<Bound>,
    pub pattern: Option<Pattern>,
    /// The members of an enum.
    pub values: Vec<String>,
    pub read_only: bool,
    pub hidden: bool,
    pub no_query: bool,
    /// Whether it is a bag, whose keys each tenant defines.
    pub extensible: bool,
    pub reference: Option<Reference>,
    /// The position of its declaration among the entity's fields; `None` for an implicit column.
    pub field: Option<usize>,
    pub origin: Origin,
}

impl Column {
    /// Whether a caller may give a value on creation.
    pub fn is_insertable(&self) -> bool {
        self.generate.is_none()
            && !matches!(self.role, Role::Owner | Role::Tenant | Role::DeletedAt | Role::Version)
    }

    /// Whether a caller may change the value later.
    pub fn is_updatable(&self) -> bool {
        self.is_insertable() && self.role != Role::Id
    }

    /// Whether a caller may give a value for a new row, or else for one that exists.
    pub fn takes_value(&self, is_new: bool) -> bool {
        if is_new { self.is_insertable() } else { self.is_updatable() }
    }

    /// Whether only the app's own code may write it.
    pub fn is_privileged(&self) -> bool {
        self.hidden || self.read_only
    }

    /// Whether a caller must give a value on creation.
    pub fn is_mandatory(&self) -> bool {
        self.is_insertable() && !self.nullable && self.default.is_none()
    }

    /// Whether, in an entity of the kind `document`, it is edited through the document.
    pub fn is_in_document(&self) -> bool {
        let is_plain = self.reference.is_none()
            && !self.extensible
            && !matches!(self.kind, FieldType::Image | FieldType::File);
        self.role == Role::Data && self.is_updatable() && !self.is_privileged() && is_plain
    }

    /// Whether the column holds the owner or the tenant.
    pub fn is_scope(&self) -> bool {
        matches!(self.role, Role::Owner | Role::Tenant)
    }

    /// The reference, if the database and the runtime hold rows to it.
    pub fn foreign_key(&self) -> Option<Reference> {
        self.reference.filter(|reference| reference.is_enforced)
    }
}

/// Says that a column holds ids of an entity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reference {
    /// The entity referred to.
    pub entity: usize,
    /// What its removal does to the referring row.
    pub on_delete: OnDelete,
    /// Whether it has a foreign key. Owners and tenants may be accounts that live elsewhere, so
    /// their columns have one only with `on_delete`.
    pub is_enforced: bool,
}

/// A checked relation.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct Relation {
    pub name: String,
    pub kind: RelationKind,
    /// The entity at the far end.
    pub target: usize,
    pub link: Link,
    pub origin: Origin,
}

impl Relation {
    /// Whether a row can have several related rows.
    pub fn is_many(&self) -> bool {
        matches!(self.kind, RelationKind::HasMany | RelationKind::ManyToMany)
    }
}

/// Where the ids that join two entities are kept.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Link {
    /// In this column of the near entity.
    Near(usize),
    /// In this column of the target.
    Far(usize),
    /// In a pivot table.
    Pivot {
        /// The position among the schema's pivots.
        pivot: usize,
        /// Which of its two ends is the near entity.
        near: usize,
    },
}

/// A table of pairs of ids.
#[derive(Debug, Clone, PartialEq)]
pub struct Pivot {
    /// The table.
    pub table: String,
    /// The two columns, ordered by name, each with the entity whose ids it holds.
    pub ends: [(String, usize); 2],
    /// The entity that declares the table. Without one, entigen makes the table itself.
    pub entity: Option<usize>,
    /// The tenant column of a table that entigen makes, when either end has one.
    pub tenant: Option<Column>,
    /// The first relation that named it.
    pub origin: Origin,
}

/// A checked index. In the database it leads with the tenant column, if there is one, and a
/// unique index leaves out soft-deleted rows.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub struct Index {
    pub name: String,
    pub columns: Vec<usize>,
    pub unique: bool,
    /// How many of the columns, from the first, are compared without regard to case.
    pub folded: usize,
    pub origin: Origin,
}
