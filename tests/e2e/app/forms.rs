//! Creating, editing and deleting from pages.

use entigen::client::reqwest::multipart::{Form, Part};

use super::prelude::*;
use super::surfer::Page;
use crate::served::site::PNG;

tests!(on_both:
    each_type_has_its_widget_and_comes_back,
    errors_stand_beside_their_fields,
    an_edit_changes_only_what_was_changed,
    an_edit_keeps_what_another_wrote_meanwhile,
    transitions_stamp_and_deletes_ask_the_engine,
    a_page_writes_only_what_it_offers,
    uploads_are_shown_to_their_owner,
    a_long_picker_takes_a_name,
);

async fn only_job(surfer: &Surfer) -> Json {
    surfer.api.get("jobs").await.is(200)["data"][0].take()
}

async fn each_type_has_its_widget_and_comes_back(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let ann = studio.user("ann").await;
    let client = ann.api.create("clients", json!({"name": "Acme"})).await;
    let page = ann.open("/jobs/new").await;
    for (name, widget) in [
        ("client_id", "<select"),
        ("size", "<select"),
        ("insured", "<select"),
        ("fee", "\"number\""),
        ("urgent", "\"checkbox\""),
        ("due_on", "\"date\""),
        ("starts_at", "\"datetime-local\""),
        ("notes", "<textarea"),
        ("extra", "<textarea"),
        ("photo", "\"file\""),
    ] {
        assert!(
            page.html
                .lines()
                .any(|line| line.contains(&format!("name=\"{name}\"")) && line.contains(widget)),
            "{name}"
        );
    }
    page.has("None Acme").lacks("name=\"status\"").lacks("margin");

    let sent = [
        ("title", "Roof"),
        ("client_id", &client),
        ("size", ""),
        ("fee", " 19.90"),
        ("hours", "3"),
        ("insured", "false"),
        ("due_on", "2027-02-01"),
        ("starts_at", "2027-01-31T09:30"),
        ("notes", "one\r\ntwo"),
        ("extra", "\"123\""),
        ("status", "paid"),
        ("margin", "x"),
        ("user_id", "bob"),
    ];
    let created = ann.post("/jobs/new", &sent).await;
    ann.open(created.onward()).await.has("Created.").has(
        "Client Acme Status Open Size – Fee 19.90 Hours 3 Urgent No Insured No Due on 1 Feb 2027",
    );
    let job = only_job(&ann).await;
    assert_eq!(
        json!([job["startsAt"], job["notes"], job["extra"]]),
        json!(["2027-01-31T09:30:00.000000Z", "one\ntwo", "123"])
    );
    assert_eq!(case.sql("SELECT margin FROM jobs").await?, ["kept-from-pages"]);
    Ok(())
}

async fn errors_stand_beside_their_fields(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (ann, foreign) = (
        studio.user("ann").await,
        studio.user("bob").await.api.create("clients", json!({"name": "Bob's"})).await,
    );
    let sent = [
        ("title", ""),
        ("fee", "-1"),
        ("due_on", "soon"),
        ("extra", "{"),
        ("client_id", &foreign),
        ("notes", "Typed with care"),
    ];
    let page = ann.post("/jobs/new", &sent).await;
    page.is(422)
        .has("Title Title is required")
        .has("Fee Fee must be at least 0")
        .has("Due on must be a valid date")
        .has("Extra must be valid JSON");
    page.has("Typed with care").has(r#"value="-1""#).lacks("Bob&#x27;s");
    assert_eq!(page.html.matches("aria-invalid").count(), 5);
    studio
        .stranger()
        .post("/signup", &[("email", "ann@example.com"), ("password", PASSWORD)])
        .await
        .is(409)
        .has("Email is already taken")
        .lacks(PASSWORD);
    Ok(())
}

async fn an_edit_changes_only_what_was_changed(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let ann = studio.user("ann").await;
    let stored = json!({"title": "Roof", "starts_at": "2027-01-31T09:30:00.123456Z", "notes": "a\r\nb", "hours": 3, "urgent": null});
    let path = format!("/jobs/{}/edit", ann.api.create("jobs", stored).await);
    ann.open(&path).await.has(r#"value="2027-01-31T09:30:00""#).has(r#"name="_version" value="1""#);
    let sent = [
        ("title", "Door"),
        ("starts_at", "2027-01-31T09:30"),
        ("notes", "a\r\nb"),
        ("hours", ""),
        ("_version", "1"),
    ];
    ann.post(&path, &sent).await.is(303);
    let job = only_job(&ann).await;
    assert_eq!(
        json!([job["title"], job["startsAt"], job["notes"], job["hours"], job["urgent"]]),
        json!(["Door", "2027-01-31T09:30:00.123456Z", "a\r\nb", null, null])
    );

    ann.post(&path, &[("title", "Late"), ("_version", "1")])
        .await
        .is(412)
        .has("Someone else has changed this")
        .has(r#"value="Late""#);
    assert_eq!(only_job(&ann).await["title"], "Door");
    Ok(())
}

async fn an_edit_keeps_what_another_wrote_meanwhile(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let ann = studio.user("ann").await;
    let id = ann.api.create("jobs", json!({"title": "Roof", "notes": "old"})).await;
    let page = ann.open(&format!("/jobs/{id}/edit")).await;
    let shown =
        page.html.split(r#"name="_shown" value=""#).nth(1).unwrap().split('"').next().unwrap();
    ann.api.patch(&format!("jobs/{id}"), json!({"notes": "new"})).await.is(200);
    ann.post(
        &format!("/jobs/{id}/edit"),
        &[("title", "Door"), ("notes", "old"), ("_shown", shown)],
    )
    .await
    .is(303);
    let job = only_job(&ann).await;
    assert_eq!(json!([job["title"], job["notes"]]), json!(["Door", "new"]));
    Ok(())
}

async fn transitions_stamp_and_deletes_ask_the_engine(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let ann = studio.user("ann").await;
    let client = ann.api.create("clients", json!({"name": "Acme"})).await;
    let path = format!(
        "/jobs/{}",
        ann.api.create("jobs", json!({"title": "Roof", "client_id": client})).await
    );
    ann.open(&path).await.has("Mark paid");
    ann.post(&path, &[("_transition", "1")]).await.is(400);
    ann.open(ann.post(&path, &[("_transition", "0")]).await.onward())
        .await
        .has("Status Paid")
        .lacks("Mark paid");
    ann.post(&path, &[("_transition", "0")]).await.is(303);
    let job = only_job(&ann).await;
    assert!(job["paidOn"].is_string() && job["version"] == 2);

    let other = ann.api.create("clients", json!({"name": "Other"})).await;
    ann.open(&format!("/clients/{client}")).await.has("Roof");
    ann.open(&format!("/clients/{other}")).await.lacks("Roof");

    ann.post(&format!("/clients/{client}"), &[("_action", "delete")])
        .await
        .is(409)
        .has("Other rows still refer to this row.");
    assert_eq!(ann.post(&path, &[("_action", "delete")]).await.onward(), "/jobs?done=deleted");
    ann.open(&path).await.is(404);
    Ok(())
}

async fn a_page_writes_only_what_it_offers(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let ann = studio.user("ann").await;
    ann.post("/desk", &[("slug", "early")]).await.is(403);
    studio.auth.set_roles(&ann.id, ["editor"]).await?;
    let created = ann.post("/desk", &[("slug", "a b/ü"), ("pinned", "true")]).await;
    assert_eq!(created.onward(), "/notices/a%20b%2F%C3%BC?done=created");
    ann.open(created.onward()).await.has("Pinned No").lacks("Edit").lacks("Delete");
    ann.post(created.onward(), &[("_action", "delete")]).await.is(400);
    for block in ["0", "21", "999", ""] {
        ann.post("/", &[("_block", block), ("slug", "sly")]).await.is(400);
    }
    assert_eq!(case.sql("SELECT slug FROM notices").await?, ["a b/ü"]);
    Ok(())
}

async fn uploads_are_shown_to_their_owner(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (ann, bob) = (studio.user("ann").await, studio.user("bob").await);
    let send = async |title: &'static str, content: &'static [u8]| {
        let form =
            Form::new().text("_block", "0").text("_csrf", ann.csrf().await).text("title", title);
        Page::of(
            ann.request(Method::POST, "/jobs/new")
                .multipart(form.part("photo", Part::bytes(content).file_name("a.png"))),
        )
        .await
    };
    send("Roof", b"<svg/>").await.is(422).has("Photo must be a PNG");
    send("", PNG).await.is(422).has("choose it again");
    assert_eq!(studio.site.stored_files(), 0);
    let path = send("Roof", PNG).await.onward().replace("?done=created", "");
    ann.open(&path).await.has(&format!(r#"src="{path}?file=photo""#));
    assert_eq!(
        ann.open(&format!("{path}?file=photo")).await.is(200).header("content-type"),
        "image/png"
    );
    bob.open(&format!("{path}?file=photo")).await.is(404);
    ann.post(&format!("{path}/edit"), &[("photo", "")]).await.is(303);
    assert_eq!(only_job(&ann).await["photo"], Json::Null);
    Ok(())
}

async fn a_long_picker_takes_a_name(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let ann = studio.user("ann").await;
    let clients = studio.site.db.owner(&ann.id).entity("clients")?;
    let created = clients
        .create_many((0..=200).map(|nth| json!({"name": format!("Client {nth:03}")})))
        .await?;
    ann.open("/jobs/new").await.has("<datalist").has("Client 199").lacks("Client 200");
    let page = ann.post("/jobs/new", &[("title", "Roof"), ("client_id", "Client 200")]).await;
    assert_eq!(only_job(&ann).await["clientId"], created[200]["id"]);
    ann.open(&page.onward().replace("?done=created", "/edit")).await.has("Client 200");
    Ok(())
}
