//! Versions, and the one event of each write.

use super::prelude::*;

tests!(on_both:
    each_kind_of_write_adds_one_event,
    an_event_has_the_stored_row_and_what_changed,
    rows_that_go_with_another_have_their_events,
    what_is_rolled_back_has_no_event,
    a_stale_version_is_refused,
    a_deleted_id_goes_on_from_its_last_version,
    racing_writers_lose_no_update,
    racing_updates_each_follow_on_from_the_last,
    a_refused_update_has_no_event,
    racing_upserts_of_a_new_id_all_succeed,
    racing_deletes_and_upserts_keep_one_sequence,
    an_existing_table_can_become_versioned,
);

async fn each_kind_of_write_adds_one_event(case: Case) -> Outcome {
    let db = case.db().await?;
    let (wallets, [a, b]) = (db.tenant("acme").wallets(), ["a", "b"].map(Id::<Wallet>::new));
    assert_eq!(wallets.upsert(&a, NewWallet::new()).await?.version, 1);
    wallets.upsert(&b, NewWallet::new()).await?;
    assert_eq!(wallets.update(&a, WalletPatch::new()).await?.version, 2);
    wallets.upsert(&a, NewWallet::new().balance(5)).await?;
    wallets.delete(&b).await?;
    assert_eq!(wallets.query().update_all(WalletPatch::new().balance(9)).await?, 1);
    assert_eq!(wallets.restore(&b).await?.version, 3);
    db.tenant("acme").entity("wallets")?.update_if_version("b", 3, json!({"version": 77})).await?;
    wallets.purge(&a).await?;
    db.tags().create(NewTag::new("unversioned")).await?;
    let expected = [
        "created a v1",
        "created b v1",
        "updated a v2",
        "updated a v3",
        "deleted b v2",
        "updated a v4",
        "updated b v3",
        "updated b v4",
        "deleted a v5",
    ];
    assert_eq!(brief(&new_events(&db).await?), expected.map(|event| format!("wallets.{event}")));

    let made = wallets.create_many(vec![NewWallet::new(); 300]).await?;
    wallets.delete_many(made.iter().map(|wallet| &wallet.id)).await?;
    let events = new_events(&db).await?;
    assert_eq!(
        events.iter().map(|event| event.position).collect::<Vec<_>>(),
        Vec::from_iter(10..610)
    );
    assert!(
        events[..300].iter().zip(&made).all(|(event, wallet)| event
            .row_as::<Wallet>()
            .unwrap()
            .as_ref()
            == Some(wallet))
    );
    Ok(())
}

async fn an_event_has_the_stored_row_and_what_changed(case: Case) -> Outcome {
    let db = case.db().await?;
    let wallets = db.tenant("acme").wallets();
    let made = wallets.create(NewWallet::new().pin("1234")).await?;
    let changed = wallets.update(&made.id, WalletPatch::new().balance(5).pin("1234")).await?;
    let [created, updated] = &new_events(&db).await?[..] else { panic!() };
    assert_eq!(
        (created.row_as()?, updated.row_as()?, updated.row_as::<Tag>()?),
        (Some(made), Some(changed), None)
    );
    assert_eq!(
        json!([
            created.previous,
            updated.tenant_id,
            updated.previous["balance"],
            updated.previous.get("pin")
        ]),
        json!([{}, "acme", 0, null])
    );

    let sent: entigen::Json = serde_json::from_str(&updated.to_json()?)?;
    assert_eq!(json!([sent["format"], sent["type"]]), json!([1, "wallets.updated"]));
    assert_eq!(serde_json::from_value::<entigen::outbox::Event>(sent)?, *updated);
    Ok(())
}

async fn rows_that_go_with_another_have_their_events(case: Case) -> Outcome {
    let db = case.db().await?;
    let [root, child, twin] = ["root", "child", "twin"].map(Id::<Ledger>::new);
    db.ledgers().upsert(&root, NewLedger::new()).await?;
    db.ledgers().upsert(&child, NewLedger::new().parent_id(&root).twin_id(&root)).await?;
    db.ledgers().upsert(&twin, NewLedger::new().twin_id(&child)).await?;
    new_events(&db).await?;
    db.ledgers().delete(&root).await?;
    let expected = ["updated child v2", "updated twin v2", "deleted child v3", "deleted root v2"];
    assert_eq!(brief(&new_events(&db).await?), expected.map(|event| format!("ledgers.{event}")));
    Ok(())
}

async fn what_is_rolled_back_has_no_event(case: Case) -> Outcome {
    let mut registry = registry()?;
    registry.hooks::<Wallet>().after_update(async |_, _| Err(Error::rejected("no")));
    let db = case.db_with(registry).await?;
    let (kept, twice) = (Id::<Ledger>::new("kept"), vec![NewLedger::new().label("x"); 2]);
    assert_fails!(db.ledgers().create_many(twice).await, Error::Conflict { .. });
    db.begin().await?.ledgers().create(NewLedger::new()).await?;
    let tx = db.begin().await?;
    tx.begin().await?.ledgers().create(NewLedger::new()).await?;
    tx.ledgers().upsert(&kept, NewLedger::new()).await?;
    tx.commit().await?;
    let wallets = db.tenant("acme").wallets();
    let wallet = wallets.upsert(&Id::new("w"), NewWallet::new()).await?;
    assert_fails!(wallets.update(&wallet.id, WalletPatch::new()).await, Error::Rejected(_));
    assert_eq!(brief(&new_events(&db).await?), ["ledgers.created kept v1", "wallets.created w v1"]);
    Ok(())
}

async fn a_stale_version_is_refused(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    let (orders, values) = (db.tenant("acme").entity("orders")?, json!({"sku": "A"}));
    assert_fails!(
        orders.upsert_if_version("a", 1, &values).await,
        Error::VersionConflict { expected: 1, actual: 0, .. }
    );
    assert_fails!(orders.update_if_version("a", 0, &values).await, Error::NotFound { .. });
    orders.upsert_if_version("a", 0, &values).await?;
    assert_fails!(
        orders.upsert_if_version("a", 0, &values).await,
        Error::VersionConflict { expected: 0, actual: 1, .. }
    );
    assert_eq!(orders.upsert_if_version("a", 1, json!({"qty": 1})).await?["version"], 2);
    assert_fails!(
        orders.update_if_version("a", 1, &values).await,
        Error::VersionConflict { expected: 1, actual: 2, .. }
    );
    assert_fails!(orders.delete_if_version("a", 3).await, Error::VersionConflict { .. });
    assert_fails!(
        db.tenant("globex").entity("orders")?.delete_if_version("a", 1).await,
        Error::NotFound { .. }
    );
    orders.delete_if_version("a", 2).await?;
    assert_eq!(new_events(&db).await?.len(), 3);

    let (tx, id) = (db.begin().await?, Id::new("l"));
    tx.ledgers().upsert_if_version(&id, 0, NewLedger::new()).await?;
    assert_fails!(tx.ledgers().delete_if_version(&id, 5).await, Error::VersionConflict { .. });
    assert_eq!(tx.ledgers().update_if_version(&id, 1, LedgerPatch::new()).await?.version, 2);
    tx.commit().await?;
    assert_fails!(db.tags().delete_if_version(&Id::new("x"), 1).await, Error::InvalidQuery(why) if why.contains("not versioned"));
    Ok(())
}

async fn a_deleted_id_goes_on_from_its_last_version(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    let (orders, values) = (db.tenant("acme").entity("orders")?, json!({"id": "a", "sku": "A"}));
    for version in [1, 3, 5] {
        let made = orders.create_many([json!({"sku": "B"}), values.clone()]).await?;
        assert_eq!(
            [&made[0]["version"], &made[1]["version"], &orders.get("a").await?["version"]],
            [1, version, version]
        );
        orders.delete("a").await?;
    }
    assert_eq!(db.tenant("globex").entity("orders")?.create(&values).await?["version"], 1);
    Ok(())
}

async fn racing_writers_lose_no_update(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    let orders = db.tenant("acme").entity("orders")?;
    orders.upsert("a", json!({"sku": "A", "qty": 0})).await?;
    race(8, |_| {
        let orders = orders.clone();
        async move {
            let mut added = 0;
            while added < 5 {
                let row = orders.get("a").await?;
                let [qty, version] = ["qty", "version"].map(|key| row[key].as_i64().unwrap());
                match orders.update_if_version("a", version, json!({"qty": qty + 1})).await {
                    Err(Error::VersionConflict { .. }) => {}
                    outcome => added += outcome.map(|_| 1)?,
                }
            }
            Ok(())
        }
    })
    .await?;
    assert_eq!(orders.get("a").await?["qty"], 40);
    assert!(
        new_events(&db)
            .await?
            .iter()
            .map(|event| (event.version, event.row["qty"].clone()))
            .eq((0..=40).map(|qty| (qty + 1, json!(qty))))
    );
    Ok(())
}

/// A shared entity's row is first read with no lock, so most of these find it changed.
async fn racing_updates_each_follow_on_from_the_last(case: Case) -> Outcome {
    let db = case.db().await?;
    let id = db.ledgers().create(NewLedger::new().label("first")).await?.id;
    let written = race(8, |writer| {
        let (ledgers, id) = (db.ledgers(), id.clone());
        async move {
            let mut rows = Vec::new();
            for nth in 0..10 {
                let patch = match nth % 2 {
                    0 => LedgerPatch::new().label(format!("{writer}.{nth}")),
                    _ => LedgerPatch::new(),
                };
                rows.push(ledgers.update(&id, patch).await?);
            }
            Ok(rows)
        }
    });
    let mut written = written.await?.concat();
    written.sort_by_key(|row| row.version);

    let events = new_events(&db).await?;
    assert!(events.iter().map(|event| event.version).eq(1..=81));
    for (pair, row) in events.windows(2).zip(written) {
        let mut undone = pair[1].row.clone();
        undone.extend(pair[1].previous.clone());
        assert_eq!((&undone, pair[1].row_as()?), (&pair[0].row, Some(row)));
    }
    Ok(())
}

async fn a_refused_update_has_no_event(case: Case) -> Outcome {
    let db = case.db().await?;
    let ([kept, other, absent], ledgers) = (["kept", "other", "absent"].map(Id::new), db.ledgers());
    ledgers.upsert(&kept, NewLedger::new()).await?;
    ledgers.upsert(&other, NewLedger::new().label("taken")).await?;
    new_events(&db).await?;
    let patch = LedgerPatch::new;
    assert_fails!(ledgers.update(&kept, patch().label("taken")).await, Error::Conflict { .. });
    assert_fails!(ledgers.update(&kept, patch().twin_id(&absent)).await, Error::Validation(_));
    assert_fails!(ledgers.update(&absent, patch()).await, Error::NotFound { .. });
    ledgers.update(&kept, patch().label("free")).await?;
    assert_eq!(brief(&new_events(&db).await?), ["ledgers.updated kept v2"]);
    Ok(())
}

async fn racing_upserts_of_a_new_id_all_succeed(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    let orders = db.tenant("acme").entity("orders")?;
    for id in ["a", "b", "c"] {
        let mut versions = race(10, |nth| {
            let orders = orders.clone();
            async move {
                Ok(orders.upsert(id, json!({"sku": "A", "qty": nth})).await?["version"]
                    .as_i64()
                    .unwrap())
            }
        })
        .await?;
        versions.sort_unstable();
        assert_eq!(versions, Vec::from_iter(1..=10));
        let expected = (1..=10).map(|version| {
            format!("orders.{} {id} v{version}", if version == 1 { "created" } else { "updated" })
        });
        assert_eq!(brief(&new_events(&db).await?), Vec::from_iter(expected));
    }
    let winners = race(10, |_| {
        let orders = orders.clone();
        async move {
            match orders.upsert_if_version("d", 0, json!({"sku": "A"})).await {
                Err(Error::VersionConflict { actual: 1, .. }) => Ok(0),
                outcome => outcome.map(|_| 1),
            }
        }
    });
    assert_eq!(winners.await?.iter().sum::<i32>(), 1);
    Ok(())
}

async fn racing_deletes_and_upserts_keep_one_sequence(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    let orders = db.tenant("acme").entity("orders")?;
    let written = race(4, |nth| {
        let orders = orders.clone();
        async move {
            let mut written = 0;
            for _ in 0..25 {
                let outcome = if nth % 2 == 0 {
                    orders.delete("a").await
                } else {
                    orders.upsert("a", json!({"sku": "A"})).await.map(drop)
                };
                written += if matches!(outcome, Err(Error::NotFound { .. })) {
                    0
                } else {
                    outcome.map(|()| 1)?
                };
            }
            Ok(written)
        }
    });
    let expected = Vec::from_iter(1..=written.await?.iter().sum());
    assert_eq!(
        new_events(&db).await?.iter().map(|event| event.version).collect::<Vec<_>>(),
        expected
    );
    Ok(())
}

async fn an_existing_table_can_become_versioned(case: Case) -> Outcome {
    let notes = || EntityDecl::new("notes").multi_tenant();
    let db = case.db_with(Registry::new().with_declared(notes())).await?;
    db.tenant("acme").entity("notes")?.upsert("a", json!({})).await?;
    let db = case.db_with(Registry::new().with_declared(notes().versioned())).await?;
    assert_eq!(
        db.tenant("acme").entity("notes")?.update_if_version("a", 1, json!({})).await?["version"],
        2
    );
    assert_fails!(Registry::new().declare(notes().versioned().fields([FieldDecl::text("version")])), error if error.to_string().contains("plain int"));
    Ok(())
}
