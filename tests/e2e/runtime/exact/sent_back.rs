//! Rows in random states, read and sent back through each surface.

use entigen::client::reqwest::Method;
use entigen::{Backend, Error, Id, Json, json};
use libtest_mimic::Failed;

use super::inputs::{self, FIELDS};
use super::{App, TABLES, client, entities};
use crate::dice::Dice;
use crate::harness::{Case, Outcome, failures, race};

tests!(on_both:
    a_row_that_is_sent_back_stays_as_it_is,
    only_the_value_that_a_row_has_is_let_through,
    racing_updates_each_set_all_that_they_give,
    a_value_with_an_older_twin_can_be_sent_back,
    hooks_run_when_a_stored_value_is_let_through,
    rows_with_nothing_to_write_can_be_sent_back,
    a_caller_who_may_not_read_cannot_test_guesses,
);

/// What an earlier blueprint or other software may have left in a row, as SQL.
fn leftovers(backend: Backend) -> Vec<&'static str> {
    let mut assignments = vec![
        "short_code = 'TOO LONG'",
        "short_code = ''",
        "rating = 9",
        "image = 'javascript:x'",
        "file = ''",
        "folder_id = 'live'",
        "folder_id = 'trashed'",
        "folder_id = 'bobs'",
        "json = 'null'",
        "json = '{\"n\": 123456789012345678901234567890, \"x\": 1.10}'",
        "bag = '{\"size\":10}'",
        "bag = '{\"any\":null,\"retired\":\"x\",\"size\":\"ten\"}'",
        "bag = '[1]'",
        RETIRED_VARIANT,
    ];
    assignments.extend(match backend {
        Backend::Sqlite => {
            ["text = 'a' || char(0) || 'b'", "float = 9e999", "json = '\"\\u0000\"'"]
        }
        _ => ["float = 'NaN'", "float = '-Infinity'", "json = '[1e-400]'"],
    });
    assignments
}

/// No Rust enum can hold it, so the typed surfaces cannot read such a row.
const RETIRED_VARIANT: &str = "enum = 'green'";

struct Stored {
    table: &'static str,
    id: String,
    is_typed: bool,
}

impl Stored {
    /// One row with each leftover, which may have a second, in each table.
    async fn all(case: &Case, app: &App) -> Result<Vec<Self>, Failed> {
        case.sql(
            "INSERT INTO folders (id, user_id, deleted_at) VALUES
                ('live', 'ann', NULL), ('trashed', 'ann', '2026-01-01T00:00:00.000000Z'), ('bobs', 'bob', NULL)",
        )
        .await?;
        let leftovers = leftovers(case.backend);
        let mut rows = Vec::new();
        for seed in 0..leftovers.len() * TABLES.len() {
            let mut dice = Dice::new(seed as u64);
            let table = TABLES[seed / leftovers.len()];
            let body =
                inputs::object(&FIELDS.map(|field| (field, inputs::valid(&mut dice, field))));
            let created = app.send(Method::POST, table, body).await.is(201);
            let id = created["data"]["id"].as_str().unwrap().to_owned();
            let chosen = [dice.pick(&leftovers), leftovers[seed % leftovers.len()]];
            let chosen = &chosen[dice.below(2)..];
            for assignment in chosen {
                case.sql(&format!("UPDATE {table} SET {assignment} WHERE id = '{id}'")).await?;
            }
            rows.push(Self { table, id, is_typed: !chosen.contains(&RETIRED_VARIANT) });
        }
        Ok(rows)
    }

    /// What the database holds, but for the time and the count of the row's writes.
    async fn content(&self, case: &Case) -> Result<Vec<String>, Failed> {
        let others = [
            "short_code",
            "rating",
            "folder_id",
            "secret",
            "karma",
            "serial",
            "token",
            "user_id",
            "created_at",
        ];
        let cell = |name: &&str| match case.backend {
            Backend::Sqlite => format!("quote(\"{name}\") || hex(\"{name}\")"),
            _ => format!("quote_nullable(\"{name}\")"),
        };
        let cells: Vec<String> = FIELDS.iter().chain(&others).map(cell).collect();
        let Self { table, id, .. } = self;
        Ok(case
            .sql(&format!("SELECT {} FROM {table} WHERE id = '{id}'", cells.join(" || ' ' || ")))
            .await?)
    }
}

/// Reads a row through a typed repository, and updates it with each of its own values.
macro_rules! send_back {
    ($repo:expr, $id:expr, $patch:path) => {{
        let row = $repo.get(&Id::new($id)).await?;
        let patch = {
            use $patch as Patch;
            Patch {
                string: row.string.into(),
                text: row.text.into(),
                int: row.int.into(),
                float: row.float.into(),
                decimal: row.decimal.into(),
                bool: row.bool.into(),
                r#enum: row.r#enum.into(),
                uuid: row.uuid.into(),
                timestamp: row.timestamp.into(),
                date: row.date.into(),
                json: row.json.into(),
                image: row.image.into(),
                file: row.file.into(),
                bag: row.bag.into(),
                rating: row.rating.into(),
                folder_id: row.folder_id.into(),
                ..Patch::new().short_code(row.short_code)
            }
        };
        $repo.update(&row.id, patch).await?;
    }};
}

async fn send_back(app: &App, row: &Stored, surface: &str) -> Outcome {
    use {client::Repositories as _, entities::Repositories as _};
    let Stored { table, id, .. } = row;
    let path = format!("{table}/{id}");
    let read = async |path: &str| app.ann.get(path).await.is(200)["data"].take();
    let by_name = app.db.entity(table)?;
    match (surface, *table) {
        ("PUT", _) => drop(app.ann.send(Method::PUT, &path, read(&path).await).await.is(200)),
        ("PATCH", _) => {
            let with_folder = read(&format!("{path}?include=folder")).await;
            app.ann.patch(&path, with_folder).await.is(200);
        }
        ("batch", _) => {
            app.ann
                .patch(&format!("{table}/_batch"), json!({"items": [read(&path).await]}))
                .await
                .is(200);
        }
        ("MCP", _) => {
            let row = app.ann.tool(&format!("{table}_get"), json!({"id": id})).await.is(200);
            app.ann.tool(&format!("{table}_update"), row).await.is(200);
        }
        ("by name", _) => drop(by_name.update(id, by_name.get(id).await?).await?),
        ("upsert", _) => {
            let privileged = by_name.privileged();
            privileged.upsert(id, privileged.get(id).await?).await?;
        }
        _ if !row.is_typed => {}
        ("typed", "items") => send_back!(app.db.items(), id, entities::ItemPatch),
        ("typed", _) => send_back!(app.db.revisions(), id, entities::RevisionPatch),
        (_, "items") => send_back!(app.client.items(), id, client::ItemPatch),
        _ => send_back!(app.client.revisions(), id, client::RevisionPatch),
    }
    Ok(())
}

async fn a_row_that_is_sent_back_stays_as_it_is(case: Case) -> Outcome {
    let app = App::start(&case, entities::registry()?).await?;
    for row in Stored::all(&case, &app).await? {
        let before = row.content(&case).await?;
        for surface in ["PUT", "PATCH", "batch", "MCP", "by name", "upsert", "typed", "client"] {
            let sent = send_back(&app, &row, surface).await;
            assert!(sent.is_ok(), "{surface} gave {sent:?} for {before:?}");
            assert_eq!(row.content(&case).await?, before, "{surface}");
        }
    }
    Ok(())
}

pub mod in_a_browser {
    use std::process::Command;

    use super::*;
    use crate::generated::scratch::{fixture, python_tool, succeeded};

    tests!(on_both: a_form_that_is_saved_untouched_changes_nothing);

    async fn a_form_that_is_saved_untouched_changes_nothing(case: Case) -> Outcome {
        let app = App::start(&case, entities::registry()?).await?;
        let rows = Stored::all(&case, &app).await?;
        let mut before = Vec::new();
        for row in &rows {
            before.push(row.content(&case).await?);
        }
        let urls = rows.iter().map(|row| format!("{}/{}/{}", app.site.url, row.table, row.id));
        let mut browser = Command::new(python_tool("python"));
        succeeded(browser.arg(fixture("save_forms.py")).args(&app.ann.token).args(urls).output()?)?;
        for (row, before) in rows.iter().zip(before) {
            assert_eq!(row.content(&case).await?, before);
        }
        Ok(())
    }
}

async fn only_the_value_that_a_row_has_is_let_through(case: Case) -> Outcome {
    let app = App::start(&case, entities::registry()?).await?;
    let items = app.db.entity("items")?;
    let folders = app.db.entity("folders")?;
    let first = folders.create(json!({})).await?.remove("id").unwrap();
    let second = folders.create(json!({})).await?.remove("id").unwrap();
    let id = app.ann.create("items", json!({"folderId": first})).await;
    folders.query().delete_all().await?;
    case.sql("UPDATE items SET rating = 9, bag = '{\"size\":10}'").await?;

    let changed = json!({"int": 1, "rating": 9, "folder_id": first, "bag": {"size": 10, "any": 1}});
    let row = Json::from(items.update(&id, &changed).await?);
    assert!(
        changed.as_object().unwrap().iter().all(|(field, value)| row[field] == *value),
        "{row}"
    );
    assert_eq!(
        failures(
            items.update(&id, json!({"rating": 8, "folder_id": second, "bag": {"size": 11}})).await
        ),
        [
            "bag.size: must be at most 9",
            "rating: must be at most 5",
            "folder_id: refers to a row that does not exist"
        ]
    );
    assert_eq!(
        failures(items.update(&id, json!({"rating": 0, "folder_id": first})).await),
        ["rating: must be at least 1"]
    );
    assert_eq!(failures(items.create(&changed).await).len(), 3);
    Ok(())
}

async fn racing_updates_each_set_all_that_they_give(case: Case) -> Outcome {
    let app = App::start(&case, entities::registry()?).await?;
    let id = app.ann.create("items", json!({})).await;
    let items = app.db.entity("items")?;
    let update = |nth: usize| {
        let items = items.clone();
        let id = id.clone();
        async move { items.update(id, json!({"int": nth % 2, "json": [nth % 2, 0.5]})).await }
    };
    for row in race(100, update).await? {
        assert_eq!(row["json"][0], row["int"]);
    }
    Ok(())
}

async fn a_value_with_an_older_twin_can_be_sent_back(case: Case) -> Outcome {
    let app = App::start(&case, entities::registry()?).await?;
    let members = app.db.entity("members")?;
    case.sql("INSERT INTO members (id, handle) VALUES ('a', 'é'), ('b', 'b')").await?;
    // Only SQLite's index lets such a twin in.
    if case.backend == Backend::Sqlite {
        case.sql("INSERT INTO members (id, handle) VALUES ('twin', 'É')").await?;
    }
    assert_eq!(members.update("a", members.get("a").await?).await?["handle"], "é");
    assert_fails!(members.update("b", json!({"handle": "É"})).await, Error::Conflict { .. });
    Ok(())
}

async fn hooks_run_when_a_stored_value_is_let_through(case: Case) -> Outcome {
    let mut registry = entities::registry()?;
    registry
        .hooks::<entities::Item>()
        .before_update(|_, _, _| async { Err(Error::rejected("locked")) });
    let app = App::start(&case, registry).await?;
    let id = app.ann.create("items", json!({})).await;
    let infinity = if case.backend == Backend::Sqlite { "9e999" } else { "'Infinity'" };
    case.sql(&format!("UPDATE items SET float = {infinity}")).await?;
    app.ann
        .patch(&format!("items/{id}"), json!({"float": "inf", "int": 1}))
        .await
        .refuses(400, "locked");
    Ok(())
}

async fn rows_with_nothing_to_write_can_be_sent_back(case: Case) -> Outcome {
    let app = App::start(&case, entities::registry()?).await?;
    for table in ["sheets", "receipts"] {
        let path = format!("{table}/{}", app.ann.create(table, json!({"title": "Plan"})).await);
        let row = app.ann.get(&path).await.is(200)["data"].take();
        app.ann.tool(&format!("{table}_update"), row.clone()).await.is(200);
        let mut again = app.ann.send(Method::PUT, &path, row.clone()).await.is(200)["data"].take();
        for stamp in ["updatedAt", "version"].into_iter().filter(|stamp| row.get(stamp).is_some()) {
            again[stamp] = row[stamp].clone();
        }
        assert_eq!(again, row);
        let refused = app.ann.patch(&path, json!({"title": "Other", "total": 2})).await;
        refused.is(if table == "sheets" { 422 } else { 400 });
    }
    Ok(())
}

async fn a_caller_who_may_not_read_cannot_test_guesses(case: Case) -> Outcome {
    let app = App::start(&case, entities::registry()?).await?;
    case.sql("INSERT INTO ballots (id, choice) VALUES ('b', 'long')").await?;
    let guess = async |choice| app.ann.patch("ballots/b", json!({"choice": choice})).await.is(422);
    assert_eq!(guess("long").await, guess("wrong").await);
    Ok(())
}
