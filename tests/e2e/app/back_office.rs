use super::prelude::*;

tests!(on_both: it_needs_the_role_and_spans_owners, dynamic_entities_and_bags_are_in_it);

async fn it_needs_the_role_and_spans_owners(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (admin, ann) = (studio.admin().await, studio.user("ann").await);
    let own = ann.api.create("clients", json!({"name": "Acme"})).await;
    let id = ann.api.create("jobs", json!({"title": "Roof"})).await;
    let (detail, edit) = (format!("/admin/jobs/{id}"), format!("/admin/jobs/{id}/edit"));
    for path in [
        "/admin",
        "/admin/jobs",
        "/admin/jobs/new",
        &detail,
        &edit,
        "/admin/-fields/devices",
        "/admin/none",
    ] {
        ann.open(path).await.is(403);
        ann.post(path, &[("title", "Sly")]).await.is(403);
    }
    admin.open("/jobs").await.lacks("Roof").has("Back office");
    admin.open("/admin").await.has("Users 0 Clients 2 Jobs 1 Notices 0 Devices 0");
    admin.open("/admin/jobs?search=roof").await.has("Roof").has("ann@example.com");
    admin.open(&edit).await.has("Acme").lacks("Seeded client").lacks("kept-from-pages");

    let admins = admin.api.column("clients", "id").await;
    admin.post(&edit, &[("client_id", admins[0].as_str().unwrap())]).await.is(422);
    admin.post(&edit, &[("client_id", &own), ("title", "Door")]).await.is(303);
    admin.post(&detail, &[("_action", "delete")]).await.is(303);
    admin.open("/admin/jobs?trashed=only").await.has("Door").has("Restore");
    admin.post("/admin/jobs", &[("_id", &id)]).await.is(303);
    assert_eq!(ann.api.column("jobs", "title").await, json!(["Door"]));
    Ok(())
}

async fn dynamic_entities_and_bags_are_in_it(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (admin, ann) = (studio.admin().await, studio.user("ann").await);
    ann.api.create("devices", json!({"name": "Of another tenant"})).await;
    admin
        .api
        .send(
            Method::PUT,
            "_entities/crates",
            json!({"columns": [{"name": "sku", "type": "text", "not_null": true}]}),
        )
        .await
        .is(200);
    let created = admin.post("/admin/crates/new", &[("id", "new"), ("sku", "A1")]).await;
    assert_eq!(created.onward(), "/admin/crates/%6Eew?done=created");
    admin.open("/admin/crates").await.has("SKU A1");

    let define = async |keys: Json| {
        admin
            .post(
                "/admin/-fields/devices",
                &[("document", &json!({"attributes": keys}).to_string())],
            )
            .await
    };
    define(json!([{"key": "voltage", "type": "volts"}]))
        .await
        .is(422)
        .has("attributes.voltage is not a definition");
    let keys = json!([
        {"key": "voltage", "type": "int", "required": true, "max": 240},
        {"key": "colour", "type": "text", "allowed": ["red", "blue"], "label": "Finish"},
        {"key": "opensAt", "type": "time"},
    ]);
    define(keys).await.is(303);
    admin
        .post("/admin/devices/new", &[("attributes.voltage", "999")])
        .await
        .is(422)
        .has("Voltage must be at most 240");
    admin.post("/admin/devices/new", &[("name", "Lamp")]).await.is(422).has("Voltage is required");
    let sent = [
        ("name", "Lamp"),
        ("attributes.voltage", "12"),
        ("attributes.colour", "red"),
        ("attributes.opensAt", "09:30"),
    ];
    let edit =
        admin.post("/admin/devices/new", &sent).await.onward().replace("?done=created", "/edit");
    admin
        .open("/admin/devices?filter.attributes.colour=red&sort=attributes.voltage")
        .await
        .has("Lamp 12 red")
        .has("Finish")
        .lacks("another tenant");
    admin.post(&edit, &[("attributes.colour", ""), ("attributes.opensAt", "09:30")]).await.is(303);
    assert_eq!(
        admin.api.column("devices", "attributes").await,
        json!([{"voltage": 12, "opensAt": "09:30:00.000000"}])
    );
    Ok(())
}
