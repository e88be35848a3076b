//! The real FalkorDB, and an emulator of OpenSearch.

use std::time::Duration;

use entigen::projection::{Elasticsearch, FalkorDb};
use entigen_tests::{Program, Server};

use super::convergence::{assert_converged, churn, define_widgets, rebuilds, replays};
use super::prelude::*;
use crate::cable::Cable;

tests!(on_both:
    they_answer_as_the_database_does,
    the_search_server_splits_and_ranks_as_the_database_does,
    falkordbs_own_limits_are_kept_to_or_named,
    falkordb_shows_no_node_under_an_old_label_or_name,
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

async fn the_search_server_splits_and_ranks_as_the_database_does(case: Case) -> Outcome {
    let (db, _servers) = started(&case).await?;
    super::search::ranks_within_scope(&db).await?;
    super::search::splits(&db).await
}

async fn configure(falkordb: &Server, setting: &str) -> Outcome {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let url = falkordb.url();
    let mut socket = tokio::net::TcpStream::connect(url.trim_start_matches("redis://")).await?;
    socket.write_all(format!("GRAPH.CONFIG SET {setting}\r\n").as_bytes()).await?;
    assert_eq!(socket.read_u8().await?, b'+');
    Ok(())
}

async fn falkordbs_own_limits_are_kept_to_or_named(case: Case) -> Outcome {
    let (db, servers) = started(&case).await?;
    configure(&servers[1], "TIMEOUT_MAX 5000").await?;
    configure(&servers[1], "RESULTSET_SIZE 7").await?;
    let own = alice(&db);
    let boss = own.people().create(NewPerson::new("boss")).await?.id;
    own.people().create_many(vec![NewPerson::new("clerk").manager_id(&boss); 20]).await?;
    settle(&db).await?;
    let walk = Walk::from(&boss).against("REPORTS_TO");
    assert_eq!(own.people().query().reached_by(walk).await?.len(), 20);
    let report = db.projection(Capability::Graph).reconcile().await?;
    assert_eq!((report.rows, report.drifted), (21, 0));

    let acme = db.tenant("acme").any_owner();
    let cypher = async |query| acme.cypher(query, Json::Null).await;
    assert_eq!(cypher("MATCH (p:Person) RETURN p.id LIMIT 6").await?.len(), 6);
    assert_fails!(cypher("MATCH (p:Person) RETURN p.id").await, Error::InvalidQuery(why) if why.contains("`RESULTSET_SIZE` of 7"));
    configure(&servers[1], "TIMEOUT_MAX 1").await?;
    let slow = "UNWIND range(1, 3000) AS a UNWIND range(1, 3000) AS b RETURN sum(a + b)";
    assert_fails!(cypher(slow).await, Error::InvalidQuery(why) if why.contains("TIMEOUT_MAX"));
    Ok(())
}

async fn falkordb_shows_no_node_under_an_old_label_or_name(case: Case) -> Outcome {
    let server = Program::FalkorDb.start()?;
    for (name, label) in [("notes", "Note"), ("memos", "Note"), ("memos", "Memo")] {
        let decl = super::following::plain(name).graph(GraphDecl::node(label));
        let database = Database::url(&case.url).falkordb(FalkorDb::new(&server.url())?);
        let db = Db::connect(database, entigen::Registry::new().with_declared(decl)).await?;
        db.migrate().await?;
        db.entity(name)?.upsert("only", json!({"text": name})).await?;
        db.projection(Capability::Graph).wait(Duration::from_secs(300)).await?;
        for asked in ["Note", "Memo"] {
            let texts = db.cypher(&format!("MATCH (n:{asked}) RETURN n.text"), Json::Null).await?;
            assert_eq!(texts.concat(), Vec::from_iter((asked == label).then(|| json!(name))));
        }
        db.close().await;
    }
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
