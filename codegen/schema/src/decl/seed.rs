use crate::problem::Origin;
use crate::value::Value;

/// Rows to create once, as one item of a blueprint's `seed` list describes them.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct SeedDecl {
    pub entity: String,
    pub name: Option<String>,
    pub rows: Vec<SeedRow>,
    pub count: u32,
    #[doc(hidden)]
    pub weights: Vec<Weights>,
    #[doc(hidden)]
    pub origin: Origin,
}

/// How often each value of one enum column appears in made-up rows.
#[derive(Debug, Clone, PartialEq)]
pub struct Weights {
    /// The enum column.
    pub column: String,
    /// Each value with its share.
    pub shares: Vec<(String, u32)>,
    /// Where this was declared.
    pub origin: Origin,
}

impl SeedDecl {
    /// A seed for the entity called `entity`, with no rows yet.
    pub fn new(entity: impl Into<String>) -> Self {
        Self { entity: entity.into(), ..Self::default() }
    }

    option_setters! {
        /// The name under which the ledger records the seed. The default is the entity's name.
        name: String,
    }

    /// Adds rows.
    #[must_use]
    pub fn rows(mut self, rows: impl IntoIterator<Item = SeedRow>) -> Self {
        self.rows.extend(rows);
        self
    }

    /// Adds `count` made-up rows after the written ones.
    #[must_use]
    pub fn count(mut self, count: u32) -> Self {
        self.count = count;
        self
    }

    /// Says how often each value of an enum column appears in made-up rows.
    #[must_use]
    pub fn weights<'a>(
        mut self,
        column: impl Into<String>,
        shares: impl IntoIterator<Item = (&'a str, u32)>,
    ) -> Self {
        self.weights.push(Weights {
            column: column.into(),
            shares: shares.into_iter().map(|(value, share)| (value.to_owned(), share)).collect(),
            origin: Origin::default(),
        });
        self
    }
}

/// One row of a seed.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct SeedRow {
    /// Column names and their values.
    #[doc(hidden)]
    pub cells: Vec<(String, Value)>,
    #[doc(hidden)]
    pub origin: Origin,
}

impl SeedRow {
    /// A row with no values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a column a value. Text of the form `@entity.column=value` stands for the id of the
    /// first row that matches.
    #[must_use]
    pub fn set(mut self, column: &str, value: impl Into<Value>) -> Self {
        self.cells.push((column.to_owned(), value.into()));
        self
    }
}
