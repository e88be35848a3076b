use crate::problem::Origin;

keywords! {
    /// How two entities are linked.
    RelationKind {
        /// This row holds the other's id.
        BelongsTo = "belongs_to" | "belongsto" | "many_to_one",
        /// One other row holds this row's id.
        HasOne = "has_one" | "hasone",
        /// Any number of other rows hold this row's id.
        HasMany = "has_many" | "hasmany",
        /// A pivot table holds pairs of ids.
        ManyToMany = "many_to_many" | "manytomany",
    }
}

/// A relation, as one item of an entity's `relations` list describes it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct RelationDecl {
    pub name: String,
    pub kind: RelationKind,
    pub entity: String,
    pub foreign_key: Option<String>,
    pub through: Option<String>,
    pub local_key: Option<String>,
    pub foreign_key_target: Option<String>,
    #[doc(hidden)]
    pub origin: Origin,
}

impl RelationDecl {
    /// A relation called `name` to the entity called `entity`.
    pub fn new(kind: RelationKind, name: impl Into<String>, entity: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            kind,
            entity: entity.into(),
            foreign_key: None,
            through: None,
            local_key: None,
            foreign_key_target: None,
            origin: Origin::default(),
        }
    }

    /// A [`RelationKind::BelongsTo`] relation.
    pub fn belongs_to(name: impl Into<String>, entity: impl Into<String>) -> Self {
        Self::new(RelationKind::BelongsTo, name, entity)
    }

    /// A [`RelationKind::HasOne`] relation.
    pub fn has_one(name: impl Into<String>, entity: impl Into<String>) -> Self {
        Self::new(RelationKind::HasOne, name, entity)
    }

    /// A [`RelationKind::HasMany`] relation.
    pub fn has_many(name: impl Into<String>, entity: impl Into<String>) -> Self {
        Self::new(RelationKind::HasMany, name, entity)
    }

    /// A [`RelationKind::ManyToMany`] relation.
    pub fn many_to_many(name: impl Into<String>, entity: impl Into<String>) -> Self {
        Self::new(RelationKind::ManyToMany, name, entity)
    }

    option_setters! {
        /// The column that holds the id: this entity's for belongs-to, else the target's.
        foreign_key: String,
        /// The pivot table of a many-to-many relation.
        through: String,
        /// The pivot column that holds this entity's id.
        local_key: String,
        /// The pivot column that holds the target's id.
        foreign_key_target: String,
    }
}
