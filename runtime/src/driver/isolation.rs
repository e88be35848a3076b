//! How far transactions are kept from each other.

/// The isolation level for [`Db::begin_with`](crate::Db::begin_with), from weakest to strongest.
///
/// SQLite runs one transaction at a time, which is serializable whatever level is asked for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Isolation {
    /// Each statement sees what was committed before it started.
    #[default]
    ReadCommitted,
    /// All statements see what was committed before the first one started.
    RepeatableRead,
    /// The outcome is as if the serializable transactions had run one after another.
    Serializable,
}
