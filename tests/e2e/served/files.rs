//! Uploads and downloads.

use std::sync::Arc;

use entigen::client::reqwest::multipart::{Form, Part};
use entigen::http::object_store::memory::InMemory;

use super::prelude::*;
use super::site::{Answer, PNG};

tests!(on_both: the_server_names_and_sniffs_each_file, a_refused_upload_leaves_nothing, a_copied_path_opens_nothing);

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
