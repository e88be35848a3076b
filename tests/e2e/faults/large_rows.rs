//! Responses are limited in bytes, however few rows they have.

use entigen::http::Limits;
use tokio::io::AsyncReadExt;

use super::admission::assert_told_to_retry;
use super::prelude::*;
use crate::served::site::registry_of;

tests!(on_both:
    an_include_that_repeats_a_large_row_is_refused,
    pages_and_batches_are_limited_in_bytes,
    rows_of_small_json_objects_are_counted_as_text,
    unread_responses_count_against_the_servers_memory,
);

const NODES: &str = "
entities:
  - name: nodes
    public: true
    mcp: true
    fields:
      - { name: body, type: text }
      - { name: data, type: json }
      - { name: parent_id, type: relation, to: nodes }
    relations: [{ type: has_many, name: kids, entity: nodes }]";

async fn serve(case: &Case, change: impl FnOnce(&mut Limits)) -> Result<Site, Failed> {
    let mut limits = Limits::default();
    change(&mut limits);
    Site::of(case, registry_of(NODES)?, |api| api.prefix("/api").limits(limits)).await
}

async fn an_include_that_repeats_a_large_row_is_refused(case: Case) -> Outcome {
    let site = serve(&case, |_| {}).await?;
    let visitor = site.anonymous();
    for large in [json!({"body": "x".repeat(1_000_000)}), json!({"data": ["x".repeat(1_000_000)]})]
    {
        let id = visitor.create("nodes", large).await;
        site.db.entity("nodes")?.create_many(vec![json!({"parent_id": id}); 3000]).await?;
        visitor
            .get(&format!("nodes/{id}?include=kids.parent"))
            .await
            .refuses(400, "134217728 bytes");
        let arguments = json!({"id": id, "include": "kids.parent"});
        visitor.tool("nodes_get", arguments).await.refuses(400, "134217728 bytes");
        let row = visitor.get(&format!("nodes/{id}?include=kids")).await.is(200);
        assert_eq!(row["data"]["kids"].as_array().unwrap().len(), 3000);
    }
    Ok(())
}

async fn pages_and_batches_are_limited_in_bytes(case: Case) -> Outcome {
    let site = serve(&case, |limits| limits.response_bytes = 100_000).await?;
    let visitor = site.anonymous();
    let mut patches = Vec::new();
    for _ in 0..4 {
        let id = visitor.create("nodes", json!({"body": "x".repeat(30_000)})).await;
        patches.push(json!({"id": id, "data": 1}));
    }
    for query in ["", "cursor=", "include=parent"] {
        visitor.get(&format!("nodes?{query}")).await.refuses(400, "limit of 100000 bytes");
        visitor.get(&format!("nodes?{query}&limit=2")).await.is(200);
    }
    visitor.tool("nodes_list", json!({})).await.refuses(400, "limit of 100000 bytes");
    visitor.get("nodes?fields=data").await.is(200);

    visitor.patch("nodes/_batch", json!({"items": patches})).await.refuses(400, "100000 bytes");
    assert_eq!(visitor.get("nodes?fields=data").await.text.matches("\"data\":null").count(), 4);

    let largest = visitor.create("nodes", json!({"body": "x".repeat(200_000)})).await;
    visitor.get(&format!("nodes/{largest}")).await.is(200);
    visitor.get(&format!("nodes?id={largest}")).await.is(200);
    Ok(())
}

async fn rows_of_small_json_objects_are_counted_as_text(case: Case) -> Outcome {
    let site = serve(&case, |limits| limits.response_bytes = 2_000_000).await?;
    let visitor = site.anonymous();
    // Each is 80 KB as text, and over 7 MB once it is parsed.
    let data = json!(vec![json!({"a": 1}); 10_000]);
    let parent = visitor.create("nodes", json!({"data": data})).await;
    for _ in 0..4 {
        visitor.create("nodes", json!({"data": data, "parentId": parent})).await;
    }
    for query in ["", "cursor=", "cursor=&direction=backward", "include=parent"] {
        assert!(visitor.column(&format!("nodes?{query}"), "data").await == json!(vec![&data; 5]));
    }
    let row = visitor.get(&format!("nodes/{parent}?include=kids")).await.is(200);
    assert!(row["data"]["kids"][3]["data"] == data);
    Ok(())
}

async fn unread_responses_count_against_the_servers_memory(case: Case) -> Outcome {
    let site = serve(&case, |limits| limits.memory_bytes = 25_000_000).await?;
    let visitor = site.anonymous();
    let large = json!({"body": "x".repeat(1_000_000)});
    site.db.entity("nodes")?.create_many(vec![large; 20]).await?;
    let mut stalled = visitor.connect("GET /api/nodes HTTP/1.1\r\nhost: a\r\n\r\n").await?;
    stalled.read_exact(&mut [0; 12]).await?;

    assert_told_to_retry(&visitor, "nodes?limit=10", 503, "limit of 25000000 bytes").await?;
    visitor.get("nodes?fields=id").await.is(200);
    drop(stalled);
    eventually(async || Ok(visitor.get("nodes?limit=10").await.status == 200)).await
}
