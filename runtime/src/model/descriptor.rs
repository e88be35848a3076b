//! Ties an entity's structs to its checked declaration.

use std::sync::OnceLock;

use entigen_schema::{self as schema, Problems, Storage};

use super::id::Sealed;
use super::{Entity, Fields};
use crate::decl::EntityDecl;
use crate::scope::detail::Sealed as _;
use crate::{Error, Result};

/// A struct that holds stored rows.
pub trait Model: Fields {
    /// The one descriptor of this type.
    fn descriptor() -> &'static Descriptor;
}

/// One of the three structs of an entity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Part {
    Model,
    New,
    Patch,
}

/// Everything that the runtime knows about one [`Entity`] type, with no type parameter.
pub struct Descriptor {
    declare: fn() -> EntityDecl,
    /// By [`Part`].
    columns: [&'static [&'static str]; 3],
    has_owner: bool,
    has_tenant: bool,
    has_integer_key: bool,
    checked: OnceLock<Result<Checked, Vec<String>>>,
}

struct Checked {
    entity: schema::Entity,
    /// By [`Part`], the position of each field's column.
    positions: [Vec<usize>; 3],
}

impl Descriptor {
    /// Describes `E`. Its declaration is checked on first use.
    pub const fn of<E: Entity>() -> Self {
        Self {
            declare: E::declaration,
            columns: [E::COLUMNS, E::New::COLUMNS, E::Patch::COLUMNS],
            has_owner: E::Scope::HAS_OWNER,
            has_tenant: E::Scope::HAS_TENANT,
            has_integer_key: E::Key::IS_INTEGER,
            checked: OnceLock::new(),
        }
    }

    /// The entity, with its relations unresolved.
    pub(crate) fn entity(&self) -> Result<&schema::Entity> {
        Ok(&self.checked()?.entity)
    }

    pub(crate) fn positions(&self, part: Part) -> Result<&[usize]> {
        Ok(&self.checked()?.positions[part as usize])
    }

    fn checked(&self) -> Result<&Checked> {
        let checked = self.checked.get_or_init(|| self.check());
        checked.as_ref().map_err(|errors| Error::Schema(errors.clone()))
    }

    /// Generated code is the user's to edit, so its parts may have come to disagree.
    fn check(&self) -> Result<Checked, Vec<String>> {
        let mut problems = Problems::default();
        let entity = schema::check::entity((self.declare)(), &mut problems);
        let mut errors: Vec<String> = problems.errors().map(ToString::to_string).collect();
        let mut disagree =
            |how: String| errors.push(format!("the Rust types of `{}` {how}", entity.name));

        if (self.has_owner, self.has_tenant) != (entity.owner.is_some(), entity.tenant.is_some()) {
            disagree("have another `Scope` than its declaration".to_owned());
        }
        if self.has_integer_key != (entity.id().storage == Storage::Int) {
            disagree("have another `Key` than its declaration".to_owned());
        }
        let positions = [Part::Model, Part::New, Part::Patch].map(|part| {
            let fits = |position: &usize| match part {
                Part::Model => true,
                Part::New => entity.columns[*position].is_insertable(),
                Part::Patch => entity.columns[*position].is_updatable(),
            };
            let position = |name: &&str| {
                let position = entity.position(name).filter(fits);
                if position.is_none() {
                    disagree(format!("hold `{name}`, which is not declared or not writable"));
                }
                position
            };
            self.columns[part as usize].iter().filter_map(position).collect()
        });
        if errors.is_empty() { Ok(Checked { entity, positions }) } else { Err(errors) }
    }
}
