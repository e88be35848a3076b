//! Dynamic entities, versions, the outbox and row-level security.

mod constraints;
mod descriptors;
mod evolution;
mod ignore_case;
mod outbox;
mod policies;
mod renames;
mod statistics;
mod stored_descriptors;
mod typed;
mod versions;

pub fn add(suite: &mut crate::harness::Suite) {
    constraints::add(suite);
    descriptors::add(suite);
    evolution::add(suite);
    ignore_case::add(suite);
    outbox::add(suite);
    policies::add(suite);
    renames::add(suite);
    statistics::add(suite);
    stored_descriptors::add(suite);
    typed::add(suite);
    versions::add(suite);
}

pub mod prelude {
    use entigen::outbox::Event;
    use libtest_mimic::Failed;

    pub use crate::harness::eventually;
    pub use crate::runtime::prelude::*;

    pub fn orders() -> EntityDecl {
        EntityDecl::dynamic("orders")
            .table("ds_orders")
            .fields([
                FieldDecl::text("sku").required(),
                FieldDecl::int("qty"),
                FieldDecl::json("meta"),
            ])
            .indices([IndexDecl::new(["sku"]).name("ds_orders_sku_idx")])
    }

    pub async fn with_orders(case: &Case) -> Result<Db, Failed> {
        let db = case.db().await?;
        db.ensure_dynamic(orders()).await?;
        Ok(db)
    }

    /// The events since the last call, as a relay delivers them.
    pub async fn new_events(db: &Db) -> Result<Vec<Event>, Failed> {
        let (outbox, (sender, events)) = (db.outbox("test"), std::sync::mpsc::channel());
        let relay = outbox
            .relay(move |event| std::future::ready(sender.send(event).map_err(Error::other)))
            .await?;
        eventually(async || Ok(outbox.backlog().await? == 0)).await?;
        relay.stop().await;
        Ok(events.try_iter().collect())
    }

    pub fn brief(events: &[Event]) -> Vec<String> {
        events
            .iter()
            .map(|event| format!("{} {} v{}", event.name(), event.row_id, event.version))
            .collect()
    }
}
