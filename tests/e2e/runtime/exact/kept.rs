//! Random rows, written through each surface.

use entigen::client::reqwest::Method;
use entigen::{Id, Json, json};
use libtest_mimic::Failed;

use super::inputs::{self, FIELDS, Input};
use super::{App, client, entities};
use crate::dice::Dice;
use crate::harness::{Case, Outcome};

tests!(on_both: a_value_is_kept_exactly_or_refused, a_float_that_is_not_finite_never_clears_its_field);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Surface {
    Rest,
    Batch,
    Mcp,
    ByName,
    Typed,
    Client,
}

impl Surface {
    const ALL: [Self; 6] =
        [Self::Rest, Self::Batch, Self::Mcp, Self::ByName, Self::Typed, Self::Client];

    fn takes_text(self) -> bool {
        matches!(self, Self::Rest | Self::Batch | Self::Mcp)
    }

    /// The new row as this surface gives it back, or what it says in refusing it.
    async fn create(self, app: &App, body: String) -> Result<Json, String> {
        use {client::Repositories as _, entities::Repositories as _};
        fn text(error: impl std::fmt::Debug) -> String {
            format!("{error:?}")
        }
        let parsed = || serde_json::from_str::<Json>(&body).unwrap();
        let (path, body, pointer) = match self {
            Self::Rest => ("items", body, "/data"),
            Self::Batch => ("items/_batch", format!("{{\"items\": [{body}]}}"), "/results/0/data"),
            Self::Mcp => {
                let mut result = app.call("items_create", &body).await;
                let content = result["structuredContent"].take();
                return if result["isError"] == true {
                    Err(text(&content["fields"]))
                } else {
                    Ok(content)
                };
            }
            Self::ByName => {
                let items = app.db.entity("items").unwrap();
                return items.create(parsed()).await.map(Json::from).map_err(text);
            }
            Self::Typed => {
                let new = serde_json::from_value(parsed()).map_err(text)?;
                return app.db.items().create(new).await.map(|row| json!(row)).map_err(text);
            }
            Self::Client => {
                let new = serde_json::from_value(parsed()).map_err(text)?;
                return app.client.items().create(new).await.map(|row| json!(row)).map_err(text);
            }
        };
        let answer = app.send(Method::POST, path, body).await;
        answer.json.pointer(pointer).cloned().ok_or_else(|| text(&answer.is(422)["fields"]))
    }
}

/// The row as each surface reads it.
async fn reads(app: &App, id: &str) -> Result<[Json; 5], Failed> {
    use {client::Repositories as _, entities::Repositories as _};
    Ok([
        app.ann.get(&format!("items/{id}")).await.is(200)["data"].take(),
        app.ann.tool("items_get", json!({"id": id})).await.is(200),
        app.db.entity("items")?.get(id).await?.into(),
        json!(app.db.items().get(&Id::new(id)).await?),
        json!(app.client.items().get(&Id::new(id)).await?),
    ])
}

async fn a_value_is_kept_exactly_or_refused(case: Case) -> Outcome {
    let app = App::start(&case, entities::registry()?).await?;
    let mut created = 0;
    for seed in 0..FIELDS.len() * Surface::ALL.len() {
        let mut dice = Dice::new(seed as u64);
        let surface = Surface::ALL[seed / FIELDS.len()];
        let mut row: Vec<(&str, Input)> =
            FIELDS.map(|field| (field, inputs::valid(&mut dice, field))).into();

        let sent = inputs::object(&row);
        let written = surface
            .create(&app, sent.clone())
            .await
            .map_err(|error| format!("{surface:?} refused {sent}: {error}"))?;
        created += 1;
        for read in reads(&app, written["id"].as_str().unwrap()).await?.iter().chain([&written]) {
            for (field, input) in &row {
                // As text, where 0.0 differs from -0.0.
                let expected = input.read.as_ref().map(Json::to_string);
                assert_eq!(
                    Some(read[field].to_string()),
                    expected,
                    "{field} by {surface:?}, seed {seed}"
                );
            }
        }

        let position = seed % FIELDS.len();
        let field = FIELDS[position];
        for _ in 0..4 {
            row[position].1 = inputs::invalid(&mut dice, field);
            if surface.takes_text() || !row[position].1.needs_text {
                let outcome = surface.create(&app, inputs::object(&row)).await;
                let is_named = outcome.as_ref().is_err_and(|error| error.contains(field));
                assert!(is_named, "{surface:?} gave {outcome:?} for {}", row[position].1.sent);
            }
        }
    }
    assert_eq!(app.db.entity("items")?.count().await?, created);
    Ok(())
}

async fn a_float_that_is_not_finite_never_clears_its_field(case: Case) -> Outcome {
    use client::{ItemPatch, NewItem, Repositories};
    let app = App::start(&case, entities::registry()?).await?;
    let items = app.client.items();
    let item = items.create(NewItem::new().float(1.5)).await?;
    for float in [f64::NAN, f64::INFINITY] {
        let refused = items.update(&item.id, ItemPatch::new().float(float)).await;
        assert!(format!("{refused:?}").contains("must be a number"), "{refused:?}");
    }
    assert_eq!(items.get(&item.id).await?, item);
    Ok(())
}
