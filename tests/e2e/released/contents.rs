//! Something in every stored format, and what must be read back.

use std::sync::Arc;

use entigen::decl::{EntityDecl, FieldDecl};
use entigen::http::{Site as Pages, axum};
use entigen::prelude::*;
use entigen::projection::{Capability, Walk};
use entigen::{Database, Error, Filter, json};
use libtest_mimic::Failed;

use super::client;
use super::entities::*;
use crate::capabilities::documents::Replica;
use crate::capabilities::prelude::{brief, new_events, settle};
use crate::capabilities::vectors::with_embedder;
use crate::harness::{Case, Outcome, eventually};
use crate::served::site::Visitor;

const EMAIL: &str = "ann@example.com";
const PASSWORD: &str = "long enough";
/// After the product `a`, in the order of ids.
const CURSOR: &str = "eyJ2IjoxLCJieSI6InByb2R1Y3RzOmlkIiwiYXQiOlsiYSJdfQ";

async fn connect(case: &Case) -> Result<Db, Failed> {
    let database = Database::url(&case.url)
        .event_retention(std::time::Duration::from_secs(100 * 365 * 24 * 3600));
    Ok(Db::connect(with_embedder(database, Arc::default()), registry()?).await?)
}

pub async fn write(case: &Case) -> Outcome {
    let db = connect(case).await?;
    db.migrate().await?;
    db.seed().await?;
    let (acme, maker) =
        (db.tenant("acme").owner("ann"), db.makers().query().first().await?.unwrap());
    acme.products()
        .extensible_fields()
        .store(json!({"attributes": [{"key": "volts", "type": "int"}]}))
        .await?;
    let product = NewProduct::new("abb lamp")
        .price("19.90".parse::<Decimal>()?)
        .weight(0.1)
        .status(ProductStatus::Sold)
        .made_on("2026-02-28".parse::<entigen::Date>()?)
        .sold_at("2026-03-01T12:00:00.123456Z".parse::<entigen::Timestamp>()?)
        .attributes(json!({"volts": 12}))
        .maker_id(maker.id);
    let first = acme.products().upsert(&Id::new("a"), product).await?;
    acme.products().upsert(&Id::new("b"), NewProduct::new("cc").part_of_id(&first.id)).await?;
    acme.products().upsert(&Id::new("c"), NewProduct::new("trashed")).await?;
    acme.products().delete(&Id::new("c")).await?;
    acme.products().link(&first.id, Product::SUPPLIERS, [&maker.id]).await?;
    acme.products().extensible_fields().apply_indexes().await?;

    db.ensure_dynamic(EntityDecl::dynamic("orders").fields([FieldDecl::int("qty").default(1)]))
        .await?;
    acme.entity("orders")?.create_many([json!({"id": "kept"}), json!({"id": "gone"})]).await?;
    acme.entity("orders")?.delete("gone").await?;
    acme.pads().upsert(&Id::new("p"), NewPad::new().body("text")).await?;
    let replica = Replica::of(acme.pads().document(&Id::new("p"))).await?;
    replica.1.append(&replica.set("stars", 7)).await?;
    replica.1.materialize().await?;
    let accounts = entigen::http::Accounts::new(db.clone());
    accounts.create_account(EMAIL, PASSWORD).await?;

    let picky = db.outbox("picky");
    let relay =
        picky
            .relay(async |event| {
                if event.row_id == "kept" { Err(Error::rejected("not this one")) } else { Ok(()) }
            })
            .await?;
    eventually(async || Ok(picky.backlog().await? == 0)).await?;
    relay.stop().await;
    settle(&db).await?;
    new_events(&db).await?;
    acme.entity("orders")?.update("kept", json!({"qty": 2})).await?;
    db.close().await;
    Ok(())
}

pub async fn check(case: &Case) -> Outcome {
    let db = connect(case).await?;
    assert_eq!(db.migrate().await?.drift, []);
    assert!(db.seed().await?.ran.is_empty());
    let (acme, id) = (db.tenant("acme").owner("ann"), Id::new("a"));
    let query = || acme.products().query();

    let (product, maker, suppliers) = query()
        .filter(Filter::rsql("attributes.volts==12")?)
        .with(Product::MAKER)
        .with(Product::SUPPLIERS)
        .first()
        .await?
        .unwrap();
    assert_eq!(
        json!([
            product.price.unwrap().to_string(),
            product.weight,
            product.status,
            product.made_on,
            product.sold_at,
            maker.unwrap().name,
            suppliers.len()
        ]),
        json!(["19.90", 0.1, "sold", "2026-02-28", "2026-03-01T12:00:00.123456Z", "Mäker", 1])
    );
    assert_eq!((query().count().await?, query().with_trashed().count().await?), (2, 3));
    assert_eq!(
        query().after(CURSOR.parse::<entigen::Cursor>()?).page(5).await?.items[0].name,
        "cc"
    );
    assert_eq!(db.tenant("globex").any_owner().products().count().await?, 0);

    assert_eq!(brief(&new_events(&db).await?), ["orders.updated kept v2"]);
    assert_eq!(db.outbox("picky").set_aside().await?[0].event.row["qty"], 1);
    assert_eq!(acme.entity("orders")?.create(json!({"id": "gone"})).await?["version"], 3);
    let values = acme.pads().document(&Id::new("p")).values().await?;
    assert_eq!(json!([values["body"], values["stars"]]), json!(["text", 7]));

    assert_eq!(query().full_text("lamp").await?.items[0].id, id);
    assert_eq!(query().nearest("b", 1).await?[0].0.id, id);
    assert_eq!(query().reached_by(Walk::from(&id).against("PART_OF")).await?[0].name, "cc");
    for capability in Capability::ALL {
        assert_eq!(db.projection(*capability).reconcile().await?.drift, []);
    }
    check_served(db).await
}

async fn check_served(db: Db) -> Outcome {
    let router = Pages::parse(include_str!("v0_1/site.json"))?.api(db).router()?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let mut visitor = Visitor { url: format!("http://{}", listener.local_addr()?), token: None };
    tokio::spawn(axum::serve(listener, router).into_future());
    let signed_in =
        visitor.post("/auth/login", json!({"email": EMAIL, "password": PASSWORD})).await.is(200);
    visitor.token = signed_in["token"].as_str().map(str::to_owned);
    assert!(visitor.get("/makers").await.text.contains("Mäker"));
    let api = client::connect(&visitor.url)?.with_token(visitor.token.unwrap());
    assert_eq!(client::Repositories::makers(&api).query().all().await?[0].name, "Mäker");
    Ok(())
}
