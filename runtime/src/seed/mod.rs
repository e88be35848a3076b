//! Data that a database gets once.

mod file;
mod rows;
mod runner;

use std::collections::HashSet;
use std::sync::Arc;

use entigen_schema::{Origin, Problems, Schema, seed as checked};
pub use runner::SeedReport;
pub(crate) use runner::run;

use crate::decl::SeedDecl;
use crate::engine::BoxFuture;
use crate::{Db, Error, Result};

type SeedFn = Arc<dyn Fn(Db) -> BoxFuture<'static, ()> + Send + Sync>;

/// Data that [`Db::seed`] adds once: a function, an embedded file, or a [`SeedDecl`] of rows.
///
/// A ledger in the database records each seed by name, in the same transaction as its rows.
#[derive(Clone)]
#[must_use]
pub struct Seed(Kind);

#[derive(Clone)]
enum Kind {
    Function(String, SeedFn),
    Rows(SeedDecl),
    /// A file that could not be read, kept so that registering it fails.
    Refused(String),
}

impl Seed {
    /// A seed that calls `function` with a handle on the seed's transaction.
    pub fn function<F, Fut>(name: impl Into<String>, function: F) -> Self
    where
        F: Fn(Db) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        Self(Kind::Function(name.into(), Arc::new(move |db| Box::pin(function(db)))))
    }

    /// A seed of the rows in a JSON file, as from `include_bytes!`: a list of maps, read like the
    /// rows of a blueprint. `path` is its name in the ledger and in errors.
    ///
    /// Registering it fails if the path is blank, or the file is not such a list or has no rows.
    pub fn file(entity: impl Into<String>, path: &str, content: impl AsRef<[u8]>) -> Self {
        let decl = SeedDecl::new(entity).name(path);
        Self(match file::rows(path, content.as_ref()) {
            Ok(rows) => Kind::Rows(decl.rows(rows)),
            Err(cause) => {
                Kind::Refused(format!("the seed file `{path}` for `{}` {cause}", decl.entity))
            }
        })
    }

    pub(crate) fn checked(self) -> Result<Self> {
        let name = match &self.0 {
            Kind::Refused(problem) => return Err(Error::Schema(vec![problem.clone()])),
            Kind::Function(name, _) => Some(name),
            Kind::Rows(decl) => decl.name.as_ref(),
        };
        if name.is_some_and(|name| name.trim().is_empty() || name.contains('\0')) {
            return Err(Error::Schema(vec!["a seed needs a name for the ledger".to_owned()]));
        }
        Ok(self)
    }
}

impl From<SeedDecl> for Seed {
    fn from(decl: SeedDecl) -> Self {
        Self(Kind::Rows(decl))
    }
}

impl std::fmt::Debug for Seed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0 {
            Kind::Function(name, _) | Kind::Refused(name) => {
                f.debug_tuple("Seed").field(name).finish()
            }
            Kind::Rows(decl) => decl.fmt(f),
        }
    }
}

/// A registry's seeds, checked against its schema.
pub(crate) struct Seeds {
    steps: Vec<Step>,
    default_owner: Option<String>,
}

enum Step {
    Function(String, SeedFn),
    Rows(checked::Seed),
}

impl Step {
    fn name(&self) -> &str {
        match self {
            Self::Function(name, _) => name,
            Self::Rows(seed) => &seed.name,
        }
    }
}

impl Seeds {
    pub fn plan(
        schema: &Schema,
        seeds: Vec<Seed>,
        default_owner: Option<String>,
        problems: &mut Problems,
    ) -> Self {
        let (mut decls, mut functions) = (Vec::new(), Vec::new());
        for (position, Seed(kind)) in seeds.into_iter().enumerate() {
            match kind {
                Kind::Rows(decl) => decls.push(decl),
                Kind::Function(name, function) => functions.push((position, name, function)),
                Kind::Refused(_) => {}
            }
        }
        let rows = checked::check(schema, decls, default_owner.is_some(), problems);
        let mut names: HashSet<String> = rows.iter().map(|seed| seed.name.clone()).collect();
        let mut steps: Vec<Step> = rows.into_iter().map(Step::Rows).collect();
        for (position, name, function) in functions {
            if !names.insert(name.clone()) {
                problems.error(
                    Origin::default(),
                    format!("two seeds are called `{name}`"),
                    "give one another name",
                );
            }
            steps.insert(position.min(steps.len()), Step::Function(name, function));
        }
        Self { steps, default_owner }
    }
}
