//! MCP, spoken by hand. `outside` has the official client.

use super::prelude::*;
use super::site::{Answer, BLUEPRINT, entigen_command};

tests!(on_both: callers_see_only_the_tools_that_they_may_use, tools_validate_and_answer_as_rest_does, pages_of_other_sites_are_kept_out, a_refusal_is_a_result_and_an_unknown_tool_an_error, a_callers_text_starts_no_line_in_the_log);

async fn callers_see_only_the_tools_that_they_may_use(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let all = |entity: &str| {
        ["list", "get", "create", "update", "delete"].map(|verb| format!("{entity}_{verb}"))
    };
    assert_eq!(site.anonymous().tool_names().await, [all("tags"), all("samples")].concat());
    let reader = site.claiming(json!({"sub": "a", "tenant": "acme", "permissions": ["docs:read"]}));
    assert_eq!(
        reader.tool_names().await,
        [&all("docs")[..2], &all("authors"), &all("tags"), &all("samples"), &all("products")]
            .concat()
    );
    assert_eq!(
        reader.tool("docs_create", json!({})).await.is(0),
        reader.tool("nothing", json!({})).await.is(0)
    );
    Ok(())
}

async fn tools_validate_and_answer_as_rest_does(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let visitor = site.anonymous();
    let row = visitor
        .tool("samples_create", json!({"decimal": 9.5, "int": 1, "bool": true}))
        .await
        .is(200);
    assert_eq!(row, visitor.get("samples/1").await.is(200)["data"]);
    assert_eq!(visitor.tool("samples_get", json!({"id": 1})).await.is(200), row);
    let listed = visitor
        .tool(
            "samples_list",
            json!({"bool": true, "decimal_gt": 9, "limit": 1, "sort": null, "int_in": [1, 2]}),
        )
        .await
        .is(200);
    assert_eq!(
        (&listed["total"], &listed),
        (&json!(1), &visitor.get("samples?limit=1").await.is(200))
    );

    let wrong = json!({"id": 1, "enum": "YES"});
    assert_eq!(
        visitor.tool("samples_update", wrong.clone()).await.is(422),
        visitor.patch("samples/1", wrong).await.is(422)
    );
    assert_eq!(
        visitor.tool("samples_update", json!({"id": "1", "int": null})).await.is(200)["int"],
        Json::Null
    );
    for unclear in [json!({"nothing": 1}), json!({"string": null}), json!({"string_ne": ["a"]})] {
        visitor.tool("samples_list", unclear).await.is(400);
    }
    visitor
        .tool("samples_create", json!({"decimal": 1234567890.1234567}))
        .await
        .refuses(422, "decimal");
    visitor.tool("samples_get", json!({})).await.is(400);
    assert_eq!(
        visitor.tool("samples_delete", json!({"id": 1})).await.is(200),
        json!({"deleted": true, "id": 1})
    );
    visitor.tool("samples_get", json!({"id": 1})).await.is(404);
    Ok(())
}

async fn pages_of_other_sites_are_kept_out(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let post = || {
        site.anonymous()
            .request(Method::POST, "/mcp")
            .header("accept", "application/json, text/event-stream")
    };
    let call = json!({"jsonrpc": "2.0", "id": 1, "method": "tools/list"});
    Answer::to(post().header("origin", "https://other.example").json(&call)).await.is(403);
    Answer::to(post().header("content-type", "text/plain").body(call.to_string())).await.is(415);
    assert!((400..500).contains(
        &Answer::to(post().header("content-type", "application/json").body("{")).await.status
    ));
    Visitor { token: Some("junk".to_owned()), ..site.anonymous() }
        .rpc("tools/list", json!({}))
        .await
        .is(401);
    Ok(())
}

async fn a_refusal_is_a_result_and_an_unknown_tool_an_error(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let call = async |name: &str, arguments: Json| {
        site.anonymous().rpc("tools/call", json!({"name": name, "arguments": arguments})).await.json
    };
    for (name, arguments, words) in [
        ("tags_create", json!({}), "is required"),
        ("tags_get", json!({"id": "missing"}), "not found"),
        ("tags_list", json!({"nothing": 1}), "nothing"),
    ] {
        let result = call(name, arguments).await["result"].take();
        assert_eq!(result["isError"], true, "{result}");
        assert!(result["content"][0]["text"].as_str().unwrap().contains(words), "{result}");
    }
    assert_eq!(call("nothing", json!({})).await["error"]["code"], -32602);
    Ok(())
}

async fn a_callers_text_starts_no_line_in_the_log(case: Case) -> Outcome {
    const TEXT: &str = "100%41\nFORGED\r\u{2028}";
    let hello = json!({"protocolVersion": TEXT, "capabilities": {}, "clientInfo": {"name": TEXT, "version": TEXT}});
    let requests =
        [("initialize", hello), ("tools/call", json!({"name": TEXT})), (TEXT, json!({}))];
    let requests = requests.into_iter().enumerate().map(|(nth, (method, params))| {
        json!({"jsonrpc": "2.0", "id": format!("{nth}{TEXT}"), "method": method, "params": params})
    });
    let requests: Vec<Json> = requests.collect();

    let site = Site::uncompiled(&case).await?;
    for request in &requests {
        let post = site
            .anonymous()
            .request(Method::POST, "/mcp")
            .header("accept", "application/json, text/event-stream");
        assert_eq!(Answer::to(post.json(request)).await.json["id"], request["id"]);
    }

    let input = tempfile::NamedTempFile::new()?;
    std::fs::write(
        &input,
        requests.iter().map(|request| format!("{request}\n")).collect::<String>(),
    )?;
    let mut command = entigen_command()?;
    command.args(["mcp", "--from", BLUEPRINT, "--db", &case.url]).env("RUST_LOG", "rmcp=trace");
    let output = command.stdin(input.reopen()?).output()?;
    let answers = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Json>();
    let mut ids: Vec<Json> = answers.map(|answer| answer.unwrap()["id"].take()).collect();
    ids.sort_by_key(Json::to_string);
    assert!(ids.iter().eq(requests.iter().map(|request| &request["id"])), "{ids:?}");

    for log in [site.log()?, String::from_utf8(output.stderr)?] {
        assert!(log.contains("%0AFORGED") && !log.contains("\nFORGED"), "{log}");
    }
    Ok(())
}
