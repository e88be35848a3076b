//! Entities as their authors wrote them, not yet checked.

/// Defines an enum that a blueprint spells as a word, with aliases after the usual spelling.
macro_rules! keywords {
    (
        $(#[$meta:meta])*
        $name:ident { $($(#[$variant_meta:meta])* $variant:ident = $word:literal $(| $alias:literal)*,)* }
    ) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_meta])* $variant,)*
        }

        impl $name {
            /// The word that a blueprint uses.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)*
                }
            }
        }

        impl $crate::decl::Keyword for $name {
            const WORDS: &'static [&'static str] = &[$($word),*];

            fn from_word(word: &str) -> Option<Self> {
                match word.to_ascii_lowercase().as_str() {
                    $($word $(| $alias)* => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

/// Defines builder methods that switch a flag on.
macro_rules! flag_setters {
    ($($(#[$meta:meta])* $flag:ident,)*) => {$(
        $(#[$meta])*
        #[must_use]
        pub fn $flag(mut self) -> Self {
            self.$flag = true;
            self
        }
    )*};
}

/// Defines builder methods that fill an `Option`.
macro_rules! option_setters {
    ($($(#[$meta:meta])* $field:ident: $type:ty,)*) => {$(
        $(#[$meta])*
        #[must_use]
        pub fn $field(mut self, $field: impl Into<$type>) -> Self {
            self.$field = Some($field.into());
            self
        }
    )*};
}

mod app;
mod capabilities;
mod entity;
mod field;
mod relation;
mod seed;

pub use app::{AppDecl, JsonCase};
pub use capabilities::{DocumentDecl, GraphDecl, LiveDecl, SearchDecl, VectorDecl};
pub use entity::{Access, EntityDecl, IndexDecl};
pub use field::{AutoGenerate, EnumValue, FieldDecl, FieldType, OnDelete};
#[cfg(feature = "blueprint")]
pub(crate) use keywords;
pub use relation::{RelationDecl, RelationKind};
pub use seed::{SeedDecl, SeedRow, Weights};

/// What `unique` takes besides `true` and `false`.
pub(crate) const IGNORE_CASE: &str = "ignore_case";

/// An enum that a blueprint spells as a word.
pub trait Keyword: Sized {
    /// The usual spelling of each variant.
    const WORDS: &'static [&'static str];

    /// Reads a word or an alias, in any case.
    fn from_word(word: &str) -> Option<Self>;
}

fn strings(items: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    items.into_iter().map(Into::into).collect()
}
