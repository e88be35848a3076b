//! entigen's macros. Use them through the `entigen` crate.
//!
//! They only read their input. Checking it and writing the code is the same work that the
//! generator does, in the same crates.

mod blueprint;
mod entity;
mod enumeration;
mod errors;

use proc_macro::TokenStream;

/// Makes a struct an entity.
///
/// ```text
/// #[derive(Debug, Entity)]
/// #[entity(table = "posts", owner_field = "user_id", soft_delete)]
/// #[entity(has_many(name = "comments", entity = Comment))]
/// pub struct Post {
///     pub id: Id<Post>,
///     #[entity(max = 200)]
///     pub title: String,
///     pub author_id: Option<Id<User>>,
/// }
/// ```
///
/// This adds `NewPost`, `PostPatch`, constants such as `Post::TITLE`, and the traits `PostRepoExt`
/// and `PostEventsExt`, which give a database handle `posts()` and `on_post_created`.
///
/// The attribute takes a blueprint's keys. A field's type and `required` follow from its Rust type.
/// `#[entity(blueprint = "entigen.yml", name = "posts")]` takes the declaration from a blueprint
/// instead, and checks the struct against it.
#[proc_macro_derive(Entity, attributes(entity))]
pub fn derive_entity(input: TokenStream) -> TokenStream {
    entity::expand(&syn::parse_macro_input!(input)).into()
}

/// Lets an enum of plain variants be the type of an entity's field.
///
/// A variant is stored as its name in snake case, or as `#[entity(value = "…")]` says.
/// `#[entity(serde)]` on the enum also serializes it that way.
#[proc_macro_derive(Enum, attributes(entity))]
pub fn derive_enum(input: TokenStream) -> TokenStream {
    enumeration::expand(&syn::parse_macro_input!(input)).into()
}

/// Expands to the `entities` module of a blueprint, and rebuilds when the file changes.
///
/// ```text
/// mod entities {
///     entigen::blueprint!("entigen.yml");
/// }
/// ```
///
/// Paths start at the package's root. Name several files to have their lists joined.
#[proc_macro]
pub fn blueprint(input: TokenStream) -> TokenStream {
    blueprint::expand(input.into(), "").into()
}

/// As [`blueprint!`], for the blueprint's HTTP client. It needs entigen's `client` feature.
#[proc_macro]
pub fn blueprint_client(input: TokenStream) -> TokenStream {
    blueprint::expand(input.into(), "client/").into()
}
