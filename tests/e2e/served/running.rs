//! Routing, start-up and shutdown.

use std::sync::Arc;
use std::time::Duration;

use entigen::http::axum::response::Response;
use entigen::http::axum::routing::get;
use entigen::http::axum::{self, Router};
use entigen::http::{Endpoint, Group, Jwt};
use tokio::sync::Notify;

use super::prelude::*;
use super::site::{Answer, BLUEPRINT, SECRET, entigen_command};
use crate::generated::scratch::succeeded;

tests!(on_both:
    the_router_mounts_beside_and_inside_an_apps_own,
    a_group_has_its_own_prefix_and_middleware,
    a_clash_stops_the_start_and_names_the_path,
    every_route_of_the_spec_exists,
    slow_and_panicking_handlers_answer_in_json,
    only_listed_origins_pass_cors,
    shutdown_lets_requests_finish,
    health_follows_the_database,
    requests_are_logged_without_their_queries_or_tokens,
    the_serve_command_needs_a_secret_for_scoped_entities,
);

fn plain(path: &str) -> Endpoint {
    Endpoint::new(Method::GET, path, async |_| Ok("plain")).public()
}

async fn the_router_mounts_beside_and_inside_an_apps_own(case: Case) -> Outcome {
    let me = Router::new()
        .route("/me", get(async |caller: Caller| caller.owner_id().unwrap_or("nobody").to_owned()));
    let site = Site::start(&case).await?;
    let api = Api::new(site.db.clone()).auth(Jwt::new(SECRET)?).routes(me).router()?;
    let app = Router::new()
        .route("/api/hello", get("hello"))
        .merge(api.clone())
        .nest("/{region}/inner", api)
        .fallback("the app's");
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let alice =
        Visitor { url: format!("http://{}", listener.local_addr()?), ..site.editor("alice") };
    tokio::spawn(axum::serve(listener, app).into_future());

    let id = alice.create("tags", json!({"name": "a"})).await;
    assert_eq!(alice.get(&format!("/eu/inner/api/tags/{id}")).await.is(200)["data"]["name"], "a");
    for (path, text) in [("/api/hello", "hello"), ("/me", "alice"), ("/other", "the app's")] {
        assert_eq!(alice.get(path).await.text, text);
    }
    alice.get("/api/nothing").await.is(404);
    alice.delete("tags").await.is(405);
    site.anonymous().get("/nothing").await.is(404);
    Ok(())
}

async fn a_group_has_its_own_prefix_and_middleware(case: Case) -> Outcome {
    let stamp = axum::middleware::map_response(async |response: Response| {
        ([("x-group", "admin")], response)
    });
    let group = Group::new("/admin", ["tags"]).middleware(|routes| routes.layer(stamp));
    let site = Site::with(&case, |api| {
        api.group(group).endpoint(plain("top").entity("tags")).public_openapi()
    })
    .await?;
    for (path, status, is_stamped) in [
        ("/admin/tags", 200, true),
        ("/admin/tags/top", 200, true),
        ("/api/tags", 404, false),
        ("/api/samples", 200, false),
    ] {
        let response = site.anonymous().request(Method::GET, path).send().await?;
        assert_eq!(
            (response.status().as_u16(), response.headers().contains_key("x-group")),
            (status, is_stamped),
            "{path}"
        );
    }
    let spec = site.anonymous().get("/openapi.json").await.text;
    assert!(
        spec.contains("\"/admin/tags\"")
            && spec.contains("/api/documents")
            && !spec.contains("/api/tags")
    );
    Ok(())
}

async fn a_clash_stops_the_start_and_names_the_path(case: Case) -> Outcome {
    let (db, jwt) = (case.db_with(registry()?).await?, Jwt::new(SECRET)?);
    let api = || Api::new(db.clone()).auth(jwt.clone());
    for (api, words) in [
        (api().endpoint(plain(":slug").entity("tags")), "GET /api/tags/{slug}"),
        (api().endpoint(plain("/healthz")), "GET /healthz"),
        (api().routes(Router::new().route("/api/tags", get("mine"))), "/api/tags"),
        (api().endpoint(plain("a").name("tags_list")), "tags_list"),
        (api().endpoint(plain("{*rest}")), "{*rest}"),
        (api().group(Group::new("x", ["tag"])), "did you mean `tags`"),
        (api().prefix("/{a}"), "/{a}"),
        (api().cors(["example.com"]), "example.com"),
    ] {
        assert_fails!(api.router(), error if error.to_string().contains(words));
    }
    assert!(
        api()
            .endpoint(plain(":slug/more").entity("tags"))
            .group(Group::new("/api/v2", ["samples"]))
            .router()
            .is_ok()
    );
    Ok(())
}

async fn every_route_of_the_spec_exists(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    site.anonymous().get("/openapi.json").await.is(401);
    let mut served = site
        .claiming(json!({"sub": "root", "tenant": "acme", "roles": ["admin"]}))
        .get("/openapi.json")
        .await
        .is(200);
    let mut printed: Json = serde_json::from_str(&succeeded(
        entigen_command()?.args(["openapi", "--from", BLUEPRINT]).output()?,
    )?)?;
    // A caller's own document also lists their tenant's keys for each bag, of which there are none.
    for bag in ["attributes", "moreSpecs"] {
        let schemas = &mut printed["components"]["schemas"];
        for name in ["products", "products.new", "products.patch"] {
            schemas[name]["properties"][bag]["properties"] = json!({});
            schemas[name]["properties"][bag]["required"] = json!([]);
        }
        schemas["products.new"]["properties"][bag]["additionalProperties"] = json!(false);
    }
    assert_eq!(served, printed);

    let stranger = Visitor { token: Some("junk".to_owned()), ..site.anonymous() };
    for (path, item) in served["paths"].take().as_object().unwrap() {
        for method in [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE] {
            let status = if item.get(method.as_str().to_lowercase()).is_some() { 401 } else { 405 };
            assert_eq!(
                stranger
                    .send(method.clone(), &path.replace(['{', '}'], ""), json!({}))
                    .await
                    .status,
                status,
                "{method} {path}"
            );
        }
    }
    Ok(())
}

async fn slow_and_panicking_handlers_answer_in_json(case: Case) -> Outcome {
    let mut limits = Limits::default();
    limits.timeout = Duration::from_millis(50);
    let slow =
        Endpoint::new(Method::GET, "slow", |_| std::future::pending::<Result<(), ApiError>>())
            .public();
    let site = Site::with(&case, |api| api.limits(limits).endpoint(slow)).await?;
    site.anonymous().get("slow").await.refuses(408, "50ms");

    let broken = Endpoint::new(Method::GET, "broken", async |_| -> Result<(), ApiError> {
        panic!("on purpose")
    });
    let site = Site::with(&case, |api| api.endpoint(broken.public().mcp())).await?;
    assert_eq!(
        site.anonymous().get("broken").await.is(500),
        site.anonymous().tool("get_broken", json!({})).await.is(500)
    );
    Ok(())
}

async fn only_listed_origins_pass_cors(case: Case) -> Outcome {
    let (open, closed) = (
        Site::with(&case, |api| api.cors(["https://app.example"])).await?,
        Site::start(&case).await?,
    );
    for (site, origin, passes) in [
        (&open, "https://app.example", true),
        (&open, "https://other.example", false),
        (&closed, "https://app.example", false),
    ] {
        for method in [Method::OPTIONS, Method::GET] {
            let request = site
                .anonymous()
                .request(method, "documents")
                .header("origin", origin)
                .header("access-control-request-method", "PATCH");
            assert_eq!(
                request
                    .send()
                    .await?
                    .headers()
                    .get("access-control-allow-origin")
                    .is_some_and(|allowed| allowed == origin),
                passes
            );
        }
    }
    Ok(())
}

async fn shutdown_lets_requests_finish(case: Case) -> Outcome {
    let signals = Arc::new((Notify::new(), Notify::new()));
    let in_handler = signals.clone();
    let waiting = Endpoint::new(Method::GET, "wait", move |_| {
        let signals = in_handler.clone();
        async move {
            signals.0.notify_one();
            signals.1.notified().await;
            Ok("finished")
        }
    });
    let mut site = Site::with(&case, |api| api.endpoint(waiting.public())).await?;
    let (visitor, mut events) =
        (site.anonymous(), super::events::Reader::open(&site.anonymous(), "tags").await?);
    let answer = tokio::spawn(Answer::to(visitor.request(Method::GET, "wait")));
    signals.0.notified().await;
    let (stopped, ()) = tokio::join!(site.stop(), async {
        assert!(events.until("nothing").await.is_err());
        signals.1.notify_one();
    });
    assert_eq!(answer.await?.is(200), "finished");
    stopped
}

async fn health_follows_the_database(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    assert_eq!(site.anonymous().get("/healthz").await.is(200), json!({"status": "ok"}));
    site.db.close().await;
    site.anonymous().get("/healthz").await.is(503);
    Ok(())
}

async fn requests_are_logged_without_their_queries_or_tokens(case: Case) -> Outcome {
    let mut site = Site::uncompiled(&case).await?;
    let alice = site.editor("alice");
    alice.get("documents?search=confidential").await.is(200);
    site.stop().await?;
    let log = site.log()?;
    assert!(
        log.lines().any(|line| ["GET", "/api/documents", "status=200"]
            .iter()
            .all(|part| line.contains(part))),
        "{log}"
    );
    assert!(!log.contains("confidential") && !log.contains(&alice.token.unwrap()));
    Ok(())
}

async fn the_serve_command_needs_a_secret_for_scoped_entities(case: Case) -> Outcome {
    let arguments = ["serve", "--from", BLUEPRINT, "--db", &case.url, "--listen", "127.0.0.1:0"];
    let output = entigen_command()?.args(arguments).env_remove("ENTIGEN_JWT_SECRET").output()?;
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stderr)?.contains("ENTIGEN_JWT_SECRET is not set"));
    Ok(())
}
