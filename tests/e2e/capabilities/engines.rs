//! The real FalkorDB, and an emulator of OpenSearch.

use std::time::Duration;

use entigen::projection::{Elasticsearch, FalkorDb};
use entigen_tests::{Program, Server};

use super::convergence::{assert_converged, churn, define_widgets, rebuilds, replays};
use super::prelude::*;
use crate::cable::Cable;

tests!(on_both:
    they_answer_as_the_database_does,
    a_dynamic_widget_reaches_both_through_the_relay,
    cypher_reads_one_tenant_and_takes_text_as_text,
    they_converge_after_replays_an_outage_and_a_rebuild,
    lost_data_is_found_and_put_back,
    a_rebuild_moves_a_projection_to_another_engine,
);

const PROGRAMS: [Program; 2] = [Program::SearchEmulator, Program::FalkorDb];

pub fn are_installed() -> bool {
    PROGRAMS.iter().all(|program| program.find().is_some())
}

fn start() -> std::io::Result<[Server; 2]> {
    Ok([PROGRAMS[0].start()?, PROGRAMS[1].start()?])
}

async fn open_with(case: &Case, [search, graph]: [String; 2]) -> Result<Db, Failed> {
    open(
        Database::url(&case.url)
            .elasticsearch(Elasticsearch::new(&search)?)
            .falkordb(FalkorDb::new(&graph)?),
    )
    .await
}

async fn started(case: &Case) -> Result<(Db, [Server; 2]), Failed> {
    let servers = start()?;
    Ok((open_with(case, servers.each_ref().map(Server::url)).await?, servers))
}

async fn they_answer_as_the_database_does(case: Case) -> Outcome {
    let (db, _servers) = started(&case).await?;
    super::search::ranks(&db).await?;
    super::graph::walks(&db).await?;
    assert!(case.sql_across_tenants("SELECT row_id FROM _entigen_entries").await?.is_empty());
    Ok(())
}

async fn a_dynamic_widget_reaches_both_through_the_relay(case: Case) -> Outcome {
    let servers = start()?;
    let urls = servers.each_ref().map(Server::url);
    let site =
        Site::serving(&case, BLUEPRINT, &["--elasticsearch", &urls[0], "--falkordb", &urls[1]])
            .await?;
    let descriptor = json!({"columns": [{"name": "name", "type": "text"}], "search": {"fields": ["name"]}, "graph": {"label": "Widget"}});
    site.claiming(json!({"sub": "root", "permissions": ["schema:admin"]}))
        .send(Method::PUT, "_entities/widget", descriptor)
        .await
        .is(200);
    let alice = site.editor("alice");
    assert_eq!(alice.column("widget/_search?text=sprocket&wait=true", "id").await, json!([]));
    alice.create("widget", json!({"id": "w1", "name": "Sprocket"})).await;
    assert_eq!(alice.column("widget/_search?text=sprocket&wait=true", "id").await, json!(["w1"]));

    let server = crate::served::site::Visitor { url: urls[0].clone(), token: None };
    assert_eq!(
        server.get("/entigen-search/_search").await.is(200)["hits"]["hits"][0]["_source"]["words"],
        "sprocket"
    );
    let db = open_with(&case, urls).await?;
    settle(&db).await?;
    let rows = db
        .tenant("acme")
        .any_owner()
        .cypher("MATCH (w:Widget) RETURN w.id, w.name, w.version", json!({}))
        .await?;
    assert_eq!(json!(rows), json!([["w1", "Sprocket", 1]]));
    Ok(())
}

async fn cypher_reads_one_tenant_and_takes_text_as_text(case: Case) -> Outcome {
    const BY_NAME: &str = "MATCH (p:Person {name: $name}) RETURN properties(p)";
    let (db, _servers) = started(&case).await?;
    let (acme, name) =
        (db.tenant("acme").any_owner(), "\\\"}) DETACH DELETE n // 'é'\n\\u0041 $key `");
    let person = acme.people().create(NewPerson::new(name).salary(9)).await?;
    settle(&db).await?;
    let rows = acme.cypher(BY_NAME, json!({"name": name})).await?;
    assert_eq!(
        json!([rows[0][0]["id"], rows[0][0]["name"], rows[0][0]["salary"]]),
        json!([person.id, name, null])
    );
    assert!(
        db.tenant("globex").any_owner().cypher(BY_NAME, json!({"name": name})).await?.is_empty()
    );
    assert!(db.any_owner().cypher(BY_NAME, json!({"name": name})).await?.is_empty());
    assert_fails!(alice(&db).cypher(BY_NAME, json!({"name": name})).await, Error::Scope { .. });
    assert_fails!(acme.cypher("MATCH (n) DELETE n", Json::Null).await, Error::InvalidQuery(why) if why.contains("read-only"));
    assert_fails!(acme.cypher("RETURN 1", json!({"a=1 b": 2})).await, Error::InvalidQuery(_));
    acme.people().delete(&person.id).await?;
    settle(&db).await?;
    assert!(acme.cypher(BY_NAME, json!({"name": name})).await?.is_empty());
    Ok(())
}

async fn they_converge_after_replays_an_outage_and_a_rebuild(case: Case) -> Outcome {
    let servers = start()?;
    let cables = [Cable::to(&servers[0].url()).await?, Cable::to(&servers[1].url()).await?];
    let db = open_with(&case, cables.each_ref().map(|cable| cable.url.clone())).await?;
    replays(&case, &db).await?;

    cables.iter().for_each(Cable::cut);
    churn(&db, &mut Dice::new(9), 40).await?;
    assert_fails!(
        db.tenant("acme").entity("widgets")?.query().full_text("ash").await,
        Error::Unavailable(_)
    );
    assert_fails!(
        db.projection(Capability::Graph).wait(Duration::from_millis(300)).await,
        Error::Unavailable(_)
    );
    cables.iter().for_each(Cable::mend);
    assert_converged(&db).await?;
    rebuilds(&db).await
}

async fn lost_data_is_found_and_put_back(case: Case) -> Outcome {
    let (db, mut servers) = started(&case).await?;
    define_widgets(&db).await?;
    churn(&db, &mut Dice::new(1), 20).await?;
    settle(&db).await?;
    for server in &mut servers {
        server.stop().and_then(|()| server.resume())?;
    }
    churn(&db, &mut Dice::new(2), 3).await?;
    for capability in [Capability::Search, Capability::Graph] {
        assert!(db.projection(capability).repair().await?.repaired >= 6);
    }
    assert_converged(&db).await
}

async fn a_rebuild_moves_a_projection_to_another_engine(case: Case) -> Outcome {
    let before = open(&case.url).await?;
    define_widgets(&before).await?;
    churn(&before, &mut Dice::new(1), 20).await?;
    settle(&before).await?;
    before.close().await;

    let (db, _servers) = started(&case).await?;
    assert_fails!(found(&alice(&db), "ash").await, why if format!("{why:?}").contains("rebuild it to move it"));
    for capability in [Capability::Search, Capability::Graph] {
        db.projection(capability).rebuild().await?;
    }
    assert!(case.sql_across_tenants("SELECT row_id FROM _entigen_entries").await?.is_empty());
    assert_converged(&db).await
}
