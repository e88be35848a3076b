//! Uploads after their entity has changed its names or its scope.

use std::path::Path;

use entigen::client::reqwest::multipart::{Form, Part};
use libtest_mimic::Failed;
use tempfile::TempDir;

use super::prelude::*;
use super::site::{Answer, registry_of};

tests!(on_both:
    uploads_follow_a_renamed_field_and_entity,
    uploads_stay_with_their_rows_when_an_owner_field_comes_and_goes,
    a_path_from_another_entity_opens_nothing,
);

/// As release 0.1 named an upload to `notes.scan` with no scope, and one by the owner `ann`.
const RELEASED: &str = "uploads/notes/scan/95cb9b4f84ceff13-3f2b8c1e9a7d4c56b0e1f2a3b4c5d6e7.txt";
const RELEASED_BY_ANN: &str =
    "uploads/notes/scan/e83405ea72d1f72e-7e6d5c4b3a2f41e0b65c4d7a9e1c8b2f.txt";

async fn serve(case: &Case, files: &Path, entities: &str) -> Result<Site, Failed> {
    let registry = registry_of(&format!("entities: [{entities}]"))?;
    Site::of(case, registry, |api| api.prefix("/api").files_in(files)).await
}

/// The entity on the table `notes`, which has a file field and a `user_id`.
fn notes(name: &str, field: &str, more: &str) -> String {
    let fields = format!("[{{name: user_id, required: true}}, {{name: {field}, type: file}}]");
    format!("{{name: {name}, table: notes, {more} fields: {fields}}}")
}

/// Returns the route of the new row, and the path of its file.
async fn upload(site: &Site, user: &str, table: &str, content: &'static str) -> (String, Json) {
    let file = Part::text(content).file_name("a.txt");
    let form = Form::new().text("user_id", user.to_owned()).part("scan", file);
    let request = site.editor(user).request(Method::POST, table).multipart(form);
    let mut row = Answer::to(request).await.is(201)["data"].take();
    (format!("{table}/{}", row["id"].as_str().unwrap()), row["scan"].take())
}

/// Returns the route of a row of Ann's that has the file.
async fn store_as_released(site: &Site, files: &Path, path: &str) -> Result<String, Failed> {
    std::fs::create_dir_all(files.join("uploads/notes/scan"))?;
    std::fs::write(files.join(path), "released")?;
    let id = site.editor("ann").create("notes", json!({"user_id": "ann", "scan": path})).await;
    Ok(format!("notes/{id}"))
}

async fn uploads_follow_a_renamed_field_and_entity(case: Case) -> Outcome {
    const OWNED: &str = "owner_field: user_id,";
    let files = TempDir::new()?;
    let site = serve(&case, files.path(), &notes("notes", "scan", OWNED)).await?;
    let (row, path) = upload(&site, "ann", "notes", "new").await;
    let old_row = store_as_released(&site, files.path(), RELEASED_BY_ANN).await?;
    site.db.close().await;
    case.sql("ALTER TABLE notes RENAME COLUMN scan TO page").await?;

    for entity in ["notes", "memos"] {
        let site = serve(&case, files.path(), &notes(entity, "page", OWNED)).await?;
        let ann = site.editor("ann");
        for (row, content) in [(&row, "new"), (&old_row, "released")] {
            let unchanged = ann.get(row).await.is(200)["data"].take();
            ann.send(Method::PUT, row, unchanged).await.is(200);
            assert_eq!(ann.get(&format!("{row}/files/page")).await.text, content);
        }
        let copy = ann.create("notes", json!({"page": path})).await;
        assert_eq!(ann.get(&format!("notes/{copy}/files/page")).await.text, "new");

        let bob = site.editor("bob");
        let copy = bob.create("notes", json!({"page": path})).await;
        bob.get(&format!("notes/{copy}/files/page")).await.is(404);
    }
    Ok(())
}

async fn uploads_stay_with_their_rows_when_an_owner_field_comes_and_goes(case: Case) -> Outcome {
    let files = TempDir::new()?;
    let site = serve(&case, files.path(), &notes("notes", "scan", "")).await?;
    let (row, path) = upload(&site, "ann", "notes", "shared").await;
    let (bobs_row, _) = upload(&site, "bob", "notes", "his").await;
    let old_row = store_as_released(&site, files.path(), RELEASED).await?;

    let site = serve(&case, files.path(), &notes("notes", "scan", "owner_field: user_id,")).await?;
    let ann = site.editor("ann");
    let bob = site.editor("bob");
    for (row, path, content) in [(&row, path, "shared"), (&old_row, json!(RELEASED), "released")] {
        assert_eq!(ann.get(&format!("{row}/files/scan")).await.text, content);
        bob.get(&format!("{row}/files/scan")).await.is(404);
        let copied = json!({"scan": path});
        bob.post("notes", copied.clone()).await.refuses(422, "another row's upload");
        bob.patch(&bobs_row, copied.clone()).await.refuses(422, "another row's upload");
        bob.post("notes/_batch", json!({"items": [copied]})).await.is(422);
    }
    assert_eq!(bob.get(&format!("{bobs_row}/files/scan")).await.text, "his");
    let (owned_row, _) = upload(&site, "ann", "notes", "owned").await;

    let site = serve(&case, files.path(), &notes("notes", "scan", "")).await?;
    assert_eq!(site.editor("bob").get(&format!("{owned_row}/files/scan")).await.text, "owned");
    Ok(())
}

async fn a_path_from_another_entity_opens_nothing(case: Case) -> Outcome {
    let files = TempDir::new()?;
    let secrets = "{name: secrets, access: {read: spy}, fields: [{name: scan, type: file}]}";
    let site =
        serve(&case, files.path(), &format!("{secrets}, {}", notes("notes", "scan", ""))).await?;
    let (_, path) = upload(&site, "ann", "secrets", "secret").await;
    let bob = site.editor("bob");
    bob.post("notes", json!({"user_id": "bob", "scan": path})).await.is(422);

    // Release 0.1 stored such a path.
    let (row, _) = upload(&site, "bob", "notes", "his").await;
    case.sql(&format!("UPDATE notes SET scan = '{}'", path.as_str().unwrap())).await?;
    bob.get(&format!("{row}/files/scan")).await.is(404);
    Ok(())
}
