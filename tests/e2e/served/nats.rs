//! The relay to a real NATS server.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use entigen::outbox::{Event, Nats, async_nats};
use entigen::{Backend, Database, Db};
use entigen_tests as servers;
use libtest_mimic::Failed;

use super::dynamic::{admin, define, descriptor};
use super::prelude::*;
use crate::harness::eventually;

tests!(on_both:
    events_are_published_and_one_too_large_is_set_aside,
    an_account_may_require_a_size_for_the_stream,
    a_message_wakes_the_other_replicas,
    every_committed_write_survives_kills_and_an_outage,
);

/// Every message in the stream, with its subject.
async fn published(nats: &servers::Server) -> Result<Vec<(String, Event)>, Failed> {
    let stream = async_nats::jetstream::new(async_nats::connect(nats.url()).await?)
        .get_stream("entigen")
        .await?;
    let mut messages = Vec::new();
    for sequence in 1..=stream.cached_info().state.last_sequence {
        let message = stream.get_raw_message(sequence).await?;
        messages.push((message.subject.to_string(), serde_json::from_slice(&message.payload)?));
    }
    Ok(messages)
}

async fn events_are_published_and_one_too_large_is_set_aside(case: Case) -> Outcome {
    let (mut nats, site) = (servers::Program::Nats.start()?, Site::start(&case).await?);
    define(&site, json!({"columns": [{"name": "sku", "type": "text"}]})).await.is(200);
    nats.stop()?;
    let outbox = site.db.outbox("nats").max_attempts(1);
    let _relay = outbox.relay_to_nats(Nats::connect(&nats.url()).await?).await?;
    for (tenant, sku) in
        [("a.b >", "A".to_owned()), ("acme", "x".repeat(2 << 20)), ("acme", "B".to_owned())]
    {
        site.db.tenant(tenant).entity("orders")?.create(json!({"sku": sku})).await?;
    }
    site.db.owner("alice").counters().create(NewCounter::new()).await?;
    nats.resume()?;
    eventually(async || Ok(outbox.backlog().await? == 0)).await?;

    let subjects: Vec<_> =
        published(&nats).await?.into_iter().map(|(subject, _)| subject).collect();
    assert_eq!(
        subjects,
        [
            "entigen.a%2Eb%20%3E.orders.created",
            "entigen.acme.orders.created",
            "entigen.~.counters.created"
        ]
    );
    assert!(matches!(&outbox.set_aside().await?[..], [large] if large.event.position == 2));
    Ok(())
}

async fn an_account_may_require_a_size_for_the_stream(case: Case) -> Outcome {
    const ACCOUNT: &str = "
        accounts { APP { users: [{user: app, password: app}], jetstream { max_file: 100MB, max_bytes_required: true } } }
        no_auth_user: app";
    let nats = servers::Program::Nats.start_configured(ACCOUNT)?;
    let site = Site::start(&case).await?;
    site.db.owner("alice").counters().create(NewCounter::new()).await?;
    let outbox = site.db.outbox("nats");
    let too_large = Nats::connect(&nats.url()).await?.max_bytes(200 << 20);
    let (relay, log) = crate::harness::logged(outbox.relay_to_nats(too_large)).await;
    assert!(log.contains("refuses a stream with a `max_bytes` of 209715200"), "{log}");
    relay?.stop().await;

    let _relay = outbox.relay_to_nats(Nats::connect(&nats.url()).await?).await?;
    eventually(async || Ok(outbox.backlog().await? == 0)).await?;
    assert_eq!(published(&nats).await?.len(), 1);
    Ok(())
}

async fn a_message_wakes_the_other_replicas(case: Case) -> Outcome {
    let nats = servers::Program::Nats.start()?;
    let mut replicas = Vec::new();
    for _ in 0..2 {
        let db = Db::connect(
            Database::url(&case.url).poll_interval(Duration::from_secs(3600)),
            registry()?,
        )
        .await?;
        db.migrate().await?;
        replicas.push(db);
    }
    let (sender, mut heard) = tokio::sync::mpsc::unbounded_channel();
    let pass_on =
        move |event| std::future::ready(sender.send(event).map_err(entigen::Error::other));
    let _relay = replicas[1].outbox("listener").relay(pass_on).await?;
    for (db, name) in replicas.iter().zip(["first", "second"]) {
        db.outbox(name).relay_to_nats(Nats::connect(&nats.url()).await?).await?.detach();
    }
    for _ in 0..3 {
        let made = replicas[0].owner("alice").counters().create(NewCounter::new()).await?;
        assert_eq!(heard.recv().await.unwrap().row_as()?, Some(made));
    }
    Ok(())
}

/// Writes until the server is gone. Returns each id and version that it acknowledged.
async fn write_until_killed(
    writer: Visitor,
    name: String,
    progress: Arc<AtomicUsize>,
) -> Vec<(String, i64)> {
    let mut acknowledged = Vec::new();
    for nth in 0.. {
        let (id, shared) = (format!("{name}-{nth}"), "ds_orders/shared".to_owned());
        let (method, path, body) = match nth % 3 {
            0 => (Method::POST, "ds_orders".to_owned(), json!({"id": id, "sku": "kept"})),
            1 => (Method::PATCH, shared, json!({"unitCount": nth})),
            _ => (
                Method::POST,
                "ds_orders/_batch".to_owned(),
                json!({"items": [{"id": id, "sku": "undone"}, {}]}),
            ),
        };
        let Ok(answer) =
            async { writer.request(method, &path).json(&body).send().await?.json::<Json>().await }
                .await
        else {
            break;
        };
        assert_eq!(answer["committed"] == false, nth % 3 == 2, "{answer}");
        acknowledged.extend(
            answer["data"]["id"]
                .as_str()
                .map(str::to_owned)
                .zip(answer["data"]["version"].as_i64()),
        );
        progress.fetch_add(1, Ordering::SeqCst);
    }
    acknowledged
}

async fn every_committed_write_survives_kills_and_an_outage(case: Case) -> Outcome {
    let mut nats = servers::Program::Nats.start()?;
    let (url, mut acknowledged) = (nats.url(), Vec::new());
    let start = async || Site::uncompiled_with(&case, &["--nats", &url]).await;
    let site = start().await?;
    define(&site, descriptor()).await.is(200);
    admin(&site).create("ds_orders", json!({"id": "shared", "sku": "kept"})).await;
    drop(site);

    for round in 0..3 {
        let (mut sites, mut writers, progress) =
            (Vec::new(), Vec::new(), Arc::new(AtomicUsize::new(0)));
        for _ in 0..if case.backend == Backend::Postgres { 2 } else { 1 } {
            sites.push(start().await?);
        }
        for nth in 0..4 {
            writers.push(tokio::spawn(write_until_killed(
                admin(&sites[nth % sites.len()]),
                format!("{round}-{nth}"),
                progress.clone(),
            )));
        }
        let reach =
            async |count| eventually(async || Ok(progress.load(Ordering::SeqCst) > count)).await;
        reach(60).await?;
        if round == 1 {
            nats.stop()?;
            reach(progress.load(Ordering::SeqCst) + 60).await?;
            nats.resume()?;
        }
        // Each is both a writer and a relay, and dropping it sends SIGKILL.
        drop(sites);
        for writer in writers {
            acknowledged.extend(writer.await?);
        }
    }

    let site = start().await?;
    let outbox = site.db.outbox("nats");
    eventually(async || Ok(outbox.backlog().await? == 0)).await?;
    let (mut delivered, mut seen) = (BTreeMap::<String, Vec<i64>>::new(), HashSet::new());
    for (_, event) in
        published(&nats).await?.into_iter().filter(|(_, event)| seen.insert(event.id.clone()))
    {
        delivered.entry(event.row_id).or_default().push(event.version);
    }
    let rows = site.db.tenant("acme").entity("orders")?.query().all().await?;
    let history = |row: &entigen::Record| {
        (
            row["id"].as_str().unwrap().to_owned(),
            Vec::from_iter(1..=row["version"].as_i64().unwrap()),
        )
    };
    assert_eq!(delivered, rows.iter().map(history).collect());
    assert!(rows.iter().all(|row| row["sku"] == "kept") && outbox.set_aside().await?.is_empty());
    assert!(
        acknowledged.len() > 100
            && acknowledged.iter().all(|(id, version)| delivered[id].contains(version))
    );
    Ok(())
}
