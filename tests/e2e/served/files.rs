//! Uploads and downloads.

use std::sync::Arc;

use entigen::client::reqwest::Response;
use entigen::client::reqwest::multipart::{Form, Part};
use entigen::http::object_store::memory::InMemory;
use libtest_mimic::Failed;

use super::prelude::*;
use super::site::{Answer, PNG};
use crate::harness::eventually;

tests!(on_both:
    the_server_names_and_sniffs_each_file,
    a_refused_upload_leaves_nothing,
    a_copied_path_opens_nothing,
    a_file_downloads_under_its_own_name,
    a_file_reaches_the_store_before_its_form_ends,
    a_large_file_goes_to_an_object_store_in_parts,
);

async fn upload(caller: &Visitor, title: &str, field: &str, content: &[u8]) -> Answer {
    let file =
        Part::bytes(content.to_vec()).file_name("../../same.html").mime_str("text/html").unwrap();
    let form = Form::new()
        .text("title", title.to_owned())
        .text("pageCount", "3")
        .text("dueOn", "")
        .part(field.to_owned(), file);
    Answer::to(caller.request(Method::POST, "documents").multipart(form)).await
}

async fn the_server_names_and_sniffs_each_file(case: Case) -> Outcome {
    let site = Site::limited(&case, |limits| limits.json_bytes = 100).await?;
    let alice = site.editor("alice");
    let large = vec![0xfe; 3 << 20];
    for (field, content, extension, media, disposition) in [
        ("cover", PNG, ".png", "image/png", "inline"),
        ("cover", PNG, ".png", "image/png", "inline"),
        ("attachment", b"%PDF-1.7", ".pdf", "application/octet-stream", "attachment"),
        ("attachment", &large, ".bin", "application/octet-stream", "attachment"),
    ] {
        let doc = upload(&alice, "t", field, content).await.is(201)["data"].take();
        let path = doc[field].as_str().unwrap();
        assert!(
            path.starts_with("uploads/docs/")
                && path.ends_with(extension)
                && !path.contains("same"),
            "{path}"
        );
        assert_eq!(
            (&doc["pageCount"], std::fs::read(site.files.path().join(path))?),
            (&json!(3), content.to_vec())
        );

        let response = alice
            .request(
                Method::GET,
                &format!("documents/{}/files/{field}", doc["id"].as_str().unwrap()),
            )
            .send()
            .await?;
        let headers = response.headers();
        assert!(headers["content-type"] == media && headers["x-content-type-options"] == "nosniff");
        assert!(headers["content-disposition"].to_str()?.starts_with(disposition));
        assert_eq!(response.bytes().await?, content);
    }
    assert_eq!(site.stored_files(), 4);
    Ok(())
}

async fn a_refused_upload_leaves_nothing(case: Case) -> Outcome {
    let site = Site::limited(&case, |limits| limits.file_bytes = 1000).await?;
    let alice = site.editor("alice");
    upload(&alice, "t", "cover", b"<svg onload=alert(1)>").await.refuses(422, "must be a PNG");
    upload(&alice, "t", "attachment", b" <!DOCTYPE html><script>")
        .await
        .refuses(422, "must not be HTML");
    upload(&alice, "t", "attachment", b"<?xml?><!-- a comment --><SVG>")
        .await
        .refuses(422, "must not be HTML");
    let misspelt = Form::new().part("covre", Part::bytes(PNG).file_name("a.png"));
    Answer::to(alice.request(Method::PATCH, "documents/any").multipart(misspelt))
        .await
        .refuses(400, "no fields");
    upload(&alice, "t", "attachment", &[0; 1001]).await.refuses(413, "1000 bytes");
    upload(&alice, "", "cover", PNG).await.refuses(422, "title");
    upload(&site.anonymous(), "t", "cover", PNG).await.is(401);
    let cut_short = alice
        .request(Method::POST, "documents")
        .header("content-type", "multipart/form-data; boundary=b")
        .body("--b\r\n");
    Answer::to(cut_short).await.is(400);
    alice
        .post("documents", json!({"title": "t", "cover": "javascript:alert(1)"}))
        .await
        .refuses(422, "cover");
    assert_eq!((site.stored_files(), alice.column("documents", "id").await), (0, json!([])));
    Ok(())
}

async fn a_copied_path_opens_nothing(case: Case) -> Outcome {
    let site = Site::with(&case, |api| api.file_store(Arc::new(InMemory::new()))).await?;
    let (alice, bob) = (site.editor("alice"), site.editor("bob"));
    let hers = upload(&alice, "t", "attachment", b"private").await.is(201)["data"].take();
    let his = upload(&bob, "t", "attachment", b"own").await.is(201)["data"].take();
    let (row, [her_path, his_path]) = (
        format!("documents/{}", his["id"].as_str().unwrap()),
        [&hers, &his].map(|doc| doc["attachment"].as_str().unwrap()),
    );
    assert_eq!(
        (bob.get(&format!("{row}/files/attachment")).await.text.as_str(), site.stored_files()),
        ("own", 0)
    );

    for path in [her_path.to_owned(), format!("{his_path}/../../../../{her_path}")] {
        bob.patch(&row, json!({"attachment": path})).await;
        assert!(!bob.get(&format!("{row}/files/attachment")).await.text.contains("private"));
    }
    for field in ["attachment", "cover", "title", "review_note"] {
        bob.get(&format!("{row}/files/{field}")).await.is(404);
    }
    Ok(())
}

/// Uploads a file, and returns its path and the response that downloads it.
async fn round_trip(
    caller: &Visitor,
    field: &str,
    name: &str,
    content: &[u8],
) -> Result<(String, Response), Failed> {
    let file = Part::bytes(content.to_vec()).file_name(name.to_owned());
    let form = Form::new().text("title", "t").part(field.to_owned(), file);
    let doc = Answer::to(caller.request(Method::POST, "documents").multipart(form)).await.is(201);
    let route = format!("documents/{}/files/{field}", doc["data"]["id"].as_str().unwrap());
    let response = caller.request(Method::GET, &route).send().await?.error_for_status()?;
    Ok((doc["data"][field].as_str().unwrap().to_owned(), response))
}

async fn a_file_downloads_under_its_own_name(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let alice = site.editor("alice");
    let named = |name: &str| format!("attachment; filename=\"{name}\"");
    for (name, content) in [
        ("zones.csv", "MZ,Mozambique\n"),
        ("cars.csv", "BMW,3\n"),
        ("gifts.csv", "GIFT,price\n"),
        ("notes.md", "<!-- draft -->\n# Notes\n\nUse `<script>` with care.\n"),
        ("README.md", "<p align=\"center\">Hello</p>\n"),
        ("no extension", "text"),
        ("empty.log", ""),
    ] {
        let (path, response) = round_trip(&alice, "attachment", name, content.as_bytes()).await?;
        assert!(path.ends_with(".txt"), "{path}");
        assert_eq!(response.headers()["content-disposition"], named(name));
        assert_eq!(response.headers()["content-type"], "application/octet-stream");
        assert_eq!(response.text().await?, content);
    }

    let long = "語".repeat(190);
    for (field, name, disposition) in [
        ("attachment", "photo.png", named("photo.png")),
        ("attachment", "../up/there.png", named("there.png")),
        ("attachment", "a\u{202e}gnp.exe", named("a_gnp.exe")),
        ("attachment", "..", named("attachment.png")),
        ("attachment", "café 1.png", named("caf_ 1.png") + "; filename*=UTF-8''caf%C3%A9%201.png"),
        ("attachment", "a%22; b=c", named("a__ b=c") + "; filename*=UTF-8''a%22%3B%20b%3Dc"),
        (
            "attachment",
            &long,
            named(&"_".repeat(190)) + "; filename*=UTF-8''" + &"%E8%AA%9E".repeat(190),
        ),
        ("cover", "me.PNG", "inline; filename=\"me.PNG\"".to_owned()),
        ("cover", "me.html", "inline; filename=\"me.html.png\"".to_owned()),
    ] {
        let (_, response) = round_trip(&alice, field, name, PNG).await?;
        assert_eq!(response.headers()["content-disposition"], disposition);
        assert_eq!(response.bytes().await?, PNG);
    }
    Ok(())
}

async fn a_file_reaches_the_store_before_its_form_ends(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let alice = site.editor("alice");
    let part = |field: &str, content: &str| {
        format!(
            "--b\r\ncontent-disposition: form-data; name=\"{field}\"; filename=\"a\"\r\n\r\n{content}\r\n"
        )
    };
    let unfinished = format!(
        "POST /api/documents HTTP/1.1\r\nhost: a\r\nauthorization: Bearer {}\r\n\
         content-type: multipart/form-data; boundary=b\r\ncontent-length: 9000000\r\n\r\n{}{}",
        alice.token.as_ref().unwrap(),
        part("cover", "GIF89a"),
        part("attachment", &"x".repeat(1 << 20)),
    );
    let connection = alice.connect(&unfinished).await?;
    eventually(async || Ok(site.stored_files() == 2)).await?;
    drop(connection);
    eventually(async || Ok(site.stored_files() == 0)).await?;

    let file = || Part::bytes(PNG).file_name("a.png");
    let twice = Form::new().text("title", "t").part("cover", file()).part("cover", file());
    Answer::to(alice.request(Method::POST, "documents").multipart(twice))
        .await
        .refuses(422, "must be one file");
    assert_eq!(site.stored_files(), 0);
    Ok(())
}

async fn a_large_file_goes_to_an_object_store_in_parts(case: Case) -> Outcome {
    let site = Site::with(&case, |api| api.file_store(Arc::new(InMemory::new()))).await?;
    let content = Vec::from_iter(0..251).repeat(45_000);
    let (_, response) = round_trip(&site.editor("alice"), "attachment", "a.bin", &content).await?;
    assert!(response.bytes().await? == content);
    Ok(())
}
