//! Which owner and tenant a handle names, as a type.
//!
//! `Db<ByOwner>` reaches entities that are scoped by owner; plain `Db` does not. The engine checks
//! the same thing again on every statement.

/// Neither an owner nor a tenant.
#[derive(Debug)]
pub enum Unscoped {}

/// An owner, or `any_owner()`.
#[derive(Debug)]
pub enum ByOwner {}

/// A tenant.
#[derive(Debug)]
pub enum ByTenant {}

/// A tenant and an owner.
#[derive(Debug)]
pub enum ByTenantAndOwner {}

/// One of the four scopes.
pub trait Scope: detail::Sealed + 'static {
    /// This scope with an owner.
    type WithOwner: Scope;
    /// This scope with a tenant.
    type WithTenant: Scope;
}

/// A scope that names no tenant yet.
#[diagnostic::on_unimplemented(
    message = "this handle already names a tenant",
    label = "nothing changes or lifts tenant scope",
    note = "start again from a handle that has no tenant"
)]
pub trait WithoutTenant: Scope {}

/// A scope from which rows of `E` may be read and written.
pub trait Reaches<E>: Scope + detail::Covers<E> {}

impl<S: Scope + detail::Covers<E>, E> Reaches<E> for S {}

macro_rules! scopes {
    ($($scope:ident: owner $owner:literal, tenant $tenant:literal, then $with_owner:ident or $with_tenant:ident;)*) => {$(
        impl detail::Sealed for $scope {
            const HAS_OWNER: bool = $owner;
            const HAS_TENANT: bool = $tenant;
        }

        impl Scope for $scope {
            type WithOwner = $with_owner;
            type WithTenant = $with_tenant;
        }
    )*};
}

scopes! {
    Unscoped: owner false, tenant false, then ByOwner or ByTenant;
    ByOwner: owner true, tenant false, then ByOwner or ByTenantAndOwner;
    ByTenant: owner false, tenant true, then ByTenantAndOwner or ByTenant;
    ByTenantAndOwner: owner true, tenant true, then ByTenantAndOwner or ByTenantAndOwner;
}

impl WithoutTenant for Unscoped {}
impl WithoutTenant for ByOwner {}

pub(crate) mod detail {
    pub trait Sealed {
        const HAS_OWNER: bool;
        const HAS_TENANT: bool;
    }

    /// Each entity implements this itself, so that the compiler's refusal can name it as its author
    /// does. A message written here would get a path such as `models::Post`.
    pub trait ReachableFrom<S> {}

    pub trait Covers<E> {}

    impl<S, E: ReachableFrom<S>> Covers<E> for S {}

    /// A result type whose every entity the scope `S` reaches. Entities implement this too: beside
    /// a blanket impl, the compiler would not look inside a tuple for the cause.
    pub trait Within<S> {}

    impl<S, R: Within<S>> Within<S> for Option<R> {}
    impl<S, R: Within<S>> Within<S> for Vec<R> {}
}
