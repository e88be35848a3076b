//! Each limit is named when it is passed, by a process that has far too little memory for the input.

use std::fs::File;

use entigen::client::reqwest::Body;
use entigen::client::reqwest::multipart::{Form, Part};
use futures_util::{StreamExt, stream};

use super::prelude::*;
use crate::served::site::{self, Answer, entigen_command_within};

tests!(on_sqlite: blueprints_over_a_limit_are_refused, requests_over_a_limit_are_refused);

/// 256 MiB.
const MEMORY_CAP: &str = "ulimit -d 262144";

fn list(item: &str, count: usize) -> String {
    vec![item; count].join(",")
}

async fn blueprints_over_a_limit_are_refused(_: Case) -> Outcome {
    let file = tempfile::Builder::new().suffix(".yml").tempfile()?;
    let refuses = |words: &str| -> Outcome {
        let output =
            entigen_command_within(MEMORY_CAP)?.arg("validate").arg(file.path()).output()?;
        let said = String::from_utf8(output.stderr)?;
        assert!(output.status.code() == Some(1) && said.contains(words), "{words}: {said:.300}");
        Ok(())
    };
    File::create(&file)?.set_len(8 << 30)?;
    refuses("limit of 16 MiB")?;
    let nested: String = (1..12)
        .map(|nth| format!("x-{nth}: &a{nth} [{}]\n", list(&format!("*a{}", nth - 1), 9)))
        .collect();
    for (text, words) in [
        ("[".repeat(10_000_000), "limit of 64 levels"),
        (
            format!("x-a: &a [{}]\nx-b: [{}]", list("1", 20_000), list("*a", 20_000)),
            "limit of 2 million nodes",
        ),
        (format!("x-0: &a0 x\n{nested}"), "limit"),
        (
            format!("x-a: &a {}\nx-b: [{}]", "x".repeat(1 << 20), list("*a", 5000)),
            "limit of 64 MiB",
        ),
    ] {
        std::fs::write(&file, text)?;
        refuses(words)?;
    }
    Ok(())
}

/// A body with no end, and so no length.
fn endless() -> Body {
    Body::wrap_stream(stream::repeat(&[b' '; 1 << 16][..]).map(Ok::<_, std::io::Error>))
}

async fn requests_over_a_limit_are_refused(case: Case) -> Outcome {
    let site = Site::serving_within(&case, site::BLUEPRINT, MEMORY_CAP, &[]).await?;
    let ann = site.claiming(json!({"sub": "ann", "tenant": "acme", "roles": ["admin"]}));
    let post = |path| ann.request(Method::POST, path);
    let json_of = |body: Body| post("tags").header("content-type", "application/json").body(body);
    let file_of = |body: Body| {
        post("documents")
            .multipart(Form::new().part("attachment", Part::stream(body).file_name("a.txt")))
    };
    Answer::to(json_of(vec![b' '; (1 << 20) + 1].into())).await.refuses(413, "1048576 bytes");
    Answer::to(file_of(vec![b' '; (32 << 20) + 1].into())).await.refuses(413, "33554432 bytes");
    for request in [json_of(endless()), file_of(endless())] {
        // The server may hang up before its answer has been read.
        assert!(request.send().await.ok().is_none_or(|answer| answer.status() == 413));
    }
    ann.post("tags/_batch", json!({"items": vec![json!({}); 200_000]})).await.refuses(400, "100");

    for (query, words) in [
        (format!("q={}name==a{}", "(".repeat(20_000), ")".repeat(20_000)), "limit"),
        (
            format!(
                "where={}{}{}",
                "{\"not\":{\"or\":[".repeat(20),
                r#"{"field":"name","op":"eq","value":"a"}"#,
                "]}}".repeat(20)
            ),
            "limit of 16 levels",
        ),
        (format!("q={}", list("name==a", 5000)), "256"),
        (format!("name_in={}", list("a", 20_000)), "1000"),
        (format!("include={}", list("children", 5000).replace(',', ".")), "4"),
    ] {
        ann.get(&format!("folders?{query}")).await.refuses(400, words);
    }

    let (folders, parent) = (
        site.db.tenant("acme").entity("folders")?,
        ann.create("folders", json!({"name": "top"})).await,
    );
    folders.create_many(vec![json!({"name": "child", "parent_id": parent}); 1000]).await?;
    assert_eq!(ann.get("folders?limit=1000000000").await.is(200)["perPage"], 100);
    ann.get(&format!("folders/{parent}?include=children.parent.children"))
        .await
        .refuses(400, "20000");

    let keys = |count: usize| json!({"attributes": (0..count).map(|nth| json!({"key": format!("k{nth}"), "type": "text"})).collect::<Json>()});
    ann.send(Method::PUT, "catalogue/extensible-fields", keys(20_000)).await.refuses(422, "500");
    ann.send(Method::PUT, "catalogue/extensible-fields", keys(1)).await.is(200);
    ann.post("catalogue", json!({"attributes": {"k0": "x".repeat(1_000_000)}}))
        .await
        .refuses(422, "64 KiB");
    ann.get("/healthz").await.is(200);
    Ok(())
}
