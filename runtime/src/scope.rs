//! Which owner and tenant a handle names, as a type.
//!
//! `Db<ByOwner>` reaches entities that are scoped by owner; plain `Db` does not. The engine checks
//! the same thing again on every statement.

use crate::Entity;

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
    #[doc(hidden)]
    type Owner: detail::Flag;
    #[doc(hidden)]
    type Tenant: detail::Flag;
}

/// A scope that names no tenant yet.
#[diagnostic::on_unimplemented(
    message = "this handle already names a tenant",
    label = "nothing changes or lifts tenant scope",
    note = "start again from a handle that has no tenant"
)]
pub trait WithoutTenant: Scope {
    /// This scope with a tenant.
    type WithTenant: Scope;
}

/// A scope from which rows of `E` may be read and written.
pub trait Reaches<E>: Scope + detail::Covers<E> {}

impl<S: Scope + detail::Covers<E>, E> Reaches<E> for S {}

macro_rules! scopes {
    ($($scope:ident: owner $owner:ident, tenant $tenant:ident, with owner $with_owner:ident;)*) => {$(
        impl detail::Sealed for $scope {}

        impl Scope for $scope {
            type WithOwner = $with_owner;
            type Owner = detail::$owner;
            type Tenant = detail::$tenant;
        }
    )*};
}

scopes! {
    Unscoped: owner No, tenant No, with owner ByOwner;
    ByOwner: owner Yes, tenant No, with owner ByOwner;
    ByTenant: owner No, tenant Yes, with owner ByTenantAndOwner;
    ByTenantAndOwner: owner Yes, tenant Yes, with owner ByTenantAndOwner;
}

impl WithoutTenant for Unscoped {
    type WithTenant = ByTenant;
}

impl WithoutTenant for ByOwner {
    type WithTenant = ByTenantAndOwner;
}

pub(crate) mod detail {
    use super::{Entity, Scope};

    pub trait Sealed {}

    pub enum Yes {}
    pub enum No {}

    pub trait Flag {
        const IS_SET: bool;
    }

    impl Flag for Yes {
        const IS_SET: bool = true;
    }

    impl Flag for No {
        const IS_SET: bool = false;
    }

    // `E` is a parameter only so that the messages can name it.
    #[diagnostic::on_unimplemented(
        message = "`{E}` is scoped by owner: call `.owner(..)` first",
        label = "this handle names no owner",
        note = "back-office code that must see every owner's rows can call `.any_owner()`"
    )]
    pub trait NamesOwner<E, Needed> {}

    #[diagnostic::on_unimplemented(
        message = "`{E}` is scoped by tenant: call `.tenant(..)` first",
        label = "this handle names no tenant"
    )]
    pub trait NamesTenant<E, Needed> {}

    #[diagnostic::do_not_recommend]
    impl<E, Named> NamesOwner<E, No> for Named {}
    #[diagnostic::do_not_recommend]
    impl<E> NamesOwner<E, Yes> for Yes {}
    #[diagnostic::do_not_recommend]
    impl<E, Named> NamesTenant<E, No> for Named {}
    #[diagnostic::do_not_recommend]
    impl<E> NamesTenant<E, Yes> for Yes {}

    pub trait Covers<E> {}

    impl<S: Scope, E: Entity> Covers<E> for S
    where
        S::Owner: NamesOwner<E, <E::Scope as Scope>::Owner>,
        S::Tenant: NamesTenant<E, <E::Scope as Scope>::Tenant>,
    {
    }

    /// A result type whose every entity the scope `S` reaches.
    pub trait Within<S> {}

    impl<S: super::Reaches<E>, E: Entity> Within<S> for E {}
    impl<S, R: Within<S>> Within<S> for Option<R> {}
    impl<S, R: Within<S>> Within<S> for Vec<R> {}
}
