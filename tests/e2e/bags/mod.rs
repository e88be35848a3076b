//! Extensible fields. Filters and sorts on them also meet the oracle of the runtime's tests.

mod indexes;
mod queries;
mod registry;
mod values;

pub fn add(suite: &mut crate::harness::Suite) {
    indexes::add(suite);
    queries::add(suite);
    registry::add(suite);
    values::add(suite);
}

mod prelude {
    pub use entigen::Json;
    use libtest_mimic::Failed;

    pub use crate::harness::eventually;
    pub use crate::runtime::prelude::*;

    pub type Products = entigen::Repo<Product, ByTenant>;

    pub fn keys(keys: Json) -> Json {
        json!({"attributes": keys})
    }

    pub fn with(attributes: Json) -> NewProduct {
        NewProduct::new().attributes(attributes)
    }

    /// The products of `acme`, with these definitions.
    pub async fn defined(case: &Case, definitions: Json) -> Result<(Db, Products), Failed> {
        let db = case.db().await?;
        let products = db.tenant("acme").products();
        products.extensible_fields().store(keys(definitions)).await?;
        Ok((db, products))
    }
}
