//! Custom endpoints, over HTTP, in OpenAPI and as tools.

use entigen::decl::FieldDecl;
use entigen::http::{Call, Endpoint};
use entigen::scope::ByTenantAndOwner;

use super::prelude::*;

tests!(on_both: one_handler_serves_http_and_mcp, an_endpoint_is_closed_unless_it_says_otherwise);

async fn publish(call: Call) -> Result<Json, ApiError> {
    let pages = call.input::<Json>()?["page_count"].as_i64().unwrap();
    let patch = DocPatch::new().status(DocStatus::Published).page_count(pages);
    let doc = call.db::<ByTenantAndOwner>()?.docs().update(&call.param("id")?, patch).await?;
    Ok(json!({"page_count": doc.page_count}))
}

pub fn with_publish(api: Api) -> Api {
    api.endpoint(
        Endpoint::new(Method::POST, ":id/publish", publish)
            .entity("docs")
            .description("Publishes a document.")
            .input([FieldDecl::int("page_count").required().min(1).default(1)])
            .output([FieldDecl::int("page_count").required()])
            .mcp(),
    )
}

async fn one_handler_serves_http_and_mcp(case: Case) -> Outcome {
    let site = Site::with(&case, with_publish).await?;
    let (alice, bob) = (site.editor("alice"), site.editor("bob"));
    let id = alice.create("documents", json!({"title": "t"})).await;
    let (path, tool) = (format!("documents/{id}/publish"), "docs_post_id_publish");
    assert_eq!(alice.post(&path, json!({})).await.is(200), json!({"pageCount": 1}));
    assert_eq!(
        alice.tool(tool, json!({"id": id, "page_count": 5})).await.is(200),
        json!({"pageCount": 5})
    );
    for (caller, input, status) in
        [(&alice, json!({"id": id, "pageCount": 0}), 422), (&bob, json!({"id": id}), 404)]
    {
        assert_eq!(
            caller.post(&path, input.clone()).await.is(status),
            caller.tool(tool, input).await.is(status)
        );
    }
    let reader =
        site.claiming(json!({"sub": "alice", "tenant": "acme", "permissions": ["docs:read"]}));
    reader.post(&path, json!({})).await.refuses(403, "docs:write");
    reader.tool(tool, json!({"id": id})).await.is(0);
    assert!(!reader.get("/openapi.json").await.text.contains("/publish"));

    let operation =
        alice.get("/openapi.json").await.is(200)["paths"]["/api/documents/{id}/publish"]["post"]
            .take();
    let input = &operation["requestBody"]["content"]["application/json"]["schema"]["properties"]["pageCount"];
    let tools = alice.rpc("tools/list", json!({})).await.is(200)["result"]["tools"].take();
    let listed = tools.as_array().unwrap().iter().find(|listed| listed["name"] == tool).unwrap();
    assert_eq!(
        (&input["minimum"], input),
        (&json!(1), &listed["inputSchema"]["properties"]["page_count"])
    );
    assert_eq!(
        operation["responses"]["200"]["content"]["application/json"]["schema"],
        listed["outputSchema"]
    );
    Ok(())
}

async fn an_endpoint_is_closed_unless_it_says_otherwise(case: Case) -> Outcome {
    let echo =
        |path: &str| Endpoint::new(Method::GET, path, async |call: Call| call.param::<i32>("n"));
    let site = Site::with(&case, |api| {
        api.endpoint(echo("inside/{n}"))
            .endpoint(echo("/outside/:n").public())
            .endpoint(echo("/guarded").permission("stats").entity("tags"))
    })
    .await?;
    let (anonymous, member) = (site.anonymous(), site.claiming(json!({"sub": "m"})));
    anonymous.get("/api/inside/1").await.is(401);
    assert_eq!(member.get("/api/inside/1?n=2").await.is(200), 1);
    assert_eq!(anonymous.get("/outside/3").await.is(200), 3);
    anonymous.get("/outside/x").await.refuses(400, "`n`");
    member.get("/guarded?n=4").await.is(403);
    assert_eq!(
        site.claiming(json!({"sub": "m", "permissions": ["stats"]}))
            .get("/guarded?n=4")
            .await
            .is(200),
        4
    );
    Ok(())
}
