//! What pages show, and to whom.

use super::prelude::*;

pub fn add(suite: &mut crate::harness::Suite) {
    tests!(on_both: lists_search_filter_sort_and_page_within_scope, figures_are_exact_and_scoped, a_redirect_escapes_what_a_url_cannot_hold);
    add(suite);
    on_one::add(suite);
}

mod on_one {
    use super::*;

    tests!(on_sqlite: every_plain_block_renders, screens_obey_their_access, stored_text_stays_text, the_theme_and_files_are_served);
}

async fn every_plain_block_renders(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let page = studio.stranger().open("/").await;
    for part in [
        "<title>Hero &lt;b&gt; · Studio &lt;1&gt;</title>",
        "<h1>Hero &lt;b&gt;</h1>",
        "Section Card Card text Button Link Text Callout Bold &lt;script&gt;1&lt;/script&gt; Plan 1.10 Feature Heading Paragraph First Second Raw Tag",
        r#"src="/static/logo.png" alt="Logo""#,
        "<h6>Heading</h6>",
        r#"class="paragraph &quot;quoted""#,
        "<mark>Raw</mark>",
        "<em>Tag",
        r#"rel="canonical" href="https://studio.example/""#,
        "You need to sign in for this. Sign in Notices Nothing here yet.",
    ] {
        page.is(200).has(part);
    }
    page.lacks("<script").lacks("style=");
    assert!(
        page.header("content-security-policy").starts_with("default-src 'self';")
            && !page.header("content-security-policy").contains("unsafe")
    );
    let icons = entigen_templates::PAGES.iter().find(|(name, _)| *name == "icons.html").unwrap().1;
    assert!(
        entigen_schema::site::ICONS.iter().all(|icon| icons.contains(&format!("\"{icon}\": ")))
    );
    Ok(())
}

async fn screens_obey_their_access(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (stranger, ann) = (studio.stranger(), studio.user("ann").await);
    assert_eq!(stranger.open("/jobs?page=2").await.onward(), "/login?next=%2Fjobs%3Fpage%3D2");
    for path in ["/jobs/new", "/clients/1", "/clients/1/edit", "/desk", "/admin/jobs"] {
        assert!(stranger.open(path).await.onward().starts_with("/login?"));
        assert!(stranger.post(path, &[]).await.onward().starts_with("/login?"));
    }
    let credentials = [("email", "ann@example.com"), ("password", PASSWORD)];
    assert_eq!(stranger.post("/login?next=/jobs", &credentials).await.onward(), "/jobs");
    assert_eq!(
        stranger.post("/login?next=//other.example", &credentials).await.onward(),
        "/figures"
    );
    assert_eq!(
        stranger
            .post("/auth/login", &[credentials[0], credentials[1], ("next", "/\\x")])
            .await
            .onward(),
        "/"
    );

    ann.open("/desk").await.is(403).lacks("Desk").lacks("Back office");
    studio.auth.set_roles(&ann.id, ["editor"]).await?;
    ann.open("/desk").await.is(200).has("Work Jobs Clients Desk").has("as-dialog");
    ann.open("/nowhere").await.is(404).has("Not found");
    ann.api.get("/nowhere").await.is(404);
    Ok(())
}

async fn lists_search_filter_sort_and_page_within_scope(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (ann, bob) = (studio.user("ann").await, studio.user("bob").await);
    let client = ann.api.create("clients", json!({"name": "Acme"})).await;
    let mut id = String::new();
    for (title, fee, size) in
        [("Red door", "9.5", "small"), ("Red roof", "1000", "large"), ("100% blue", "10", "large")]
    {
        id = ann.api.create("jobs", json!({"title": title, "fee": fee, "size": size, "client_id": (size == "small").then_some(&client)})).await;
    }
    for (query, shown) in [
        ("", "Fee 100% blue – 10.00 Red roof – 1,000.00 1–2 of 3 Next"),
        ("page=99999999999", "Fee Red door Acme 9.50 3–3 of 3 Previous"),
        ("sort=fee", "Fee Red door Acme 9.50 100% blue"),
        ("sort=margin&page=x", "Fee 100% blue"),
        ("search=RED&sort=-title", "Fee Red roof – 1,000.00 Red door Acme 9.50 1–2 of 2"),
        ("search=%25", "1–1 of 1"),
        ("search=red&filter.size=large", "Red roof – 1,000.00 1–1 of 1"),
        (&format!("filter.client_id={client}"), "Red door Acme 9.50 1–1 of 1"),
        ("search=green", "Nothing matches."),
        ("search=%00", "Start again"),
    ] {
        ann.open(&format!("/jobs?{query}")).await.is(200).has(shown);
    }
    ann.open("/jobs?search=red&page=2").await.has(r#"href="/jobs?search=red&amp;sort=title""#);
    ann.open("/?list2.sort=title&sort=-title").await.has("Title Red roof Red door 100% blue");
    ann.open(&format!("/jobs/{id}")).await.is(200).lacks("kept-from-pages");
    bob.open("/jobs").await.has("Nothing here yet.").lacks("Acme");
    bob.open("/jobs/new").await.is(200).lacks("Acme");
    for path in [format!("/jobs/{id}"), format!("/jobs/{id}/edit"), "/jobs/%00".to_owned()] {
        bob.open(&path).await.is(404);
        bob.post(&path, &[("_action", "delete"), ("title", "Taken")]).await.is(404);
    }
    Ok(())
}

async fn figures_are_exact_and_scoped(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (ann, bob) = (studio.user("ann").await, studio.user("bob").await);
    let client = ann.api.create("clients", json!({"name": "Acme"})).await;
    for job in [
        json!({"title": "a", "fee": "12345678901234567.89", "size": "large", "hours": 1, "starts_at": "2027-01-02T10:00:00Z"}),
        json!({"title": "b", "fee": "0.10", "size": "large", "hours": 4, "starts_at": "2027-01-02T11:00:00Z", "client_id": client}),
        json!({"title": "c", "fee": "0.10", "size": "small", "hours": 0, "starts_at": "2026-12-31T00:00:00Z", "client_id": client}),
    ] {
        ann.api.create("jobs", job).await;
    }
    ann.api
        .delete(&format!(
            "jobs/{}",
            ann.api.create("jobs", json!({"title": "d", "fee": "5"})).await
        ))
        .await
        .is(204);
    let page = ann.open("/figures").await;
    page.has(
        "Fees $12,345,678,901,234,568.09 Large 2 Mean 2.5 Fixed 7 Small 1 Large 2 Acme 2 None 1",
    )
    .has("31 Dec 2026: 0. 2 Jan 2027: 4.");
    bob.open("/figures").await.has("Fees $0.00 Large 0 Mean – Fixed 7 Nothing to chart yet.");
    Ok(())
}

async fn stored_text_stays_text(case: Case) -> Outcome {
    const MARKUP: &str = r#""'><img src=x>{{ 6*7 }}</textarea>"#;
    let studio = Studio::start(&case).await?;
    let ann = studio.user("<img>").await;
    let client = ann.api.create("clients", json!({"name": MARKUP})).await;
    let id = ann.api.create("jobs", json!({"title": MARKUP, "notes": MARKUP, "extra": [MARKUP], "client_id": client, "photo": "https://other.example/a.png"})).await;
    let search = format!(
        "/jobs?search={0}&other={0}",
        form_urlencoded::byte_serialize(MARKUP.as_bytes()).collect::<String>()
    );
    for path in ["/jobs", "/figures", &search, &format!("/jobs/{id}"), &format!("/jobs/{id}/edit")]
    {
        ann.open(path).await.is(200).has("&lt;img src=x&gt;{{ 6*7 }}").lacks("<img");
    }
    studio.admin().await.open("/admin/jobs").await.has("&lt;img&gt;@example.com").lacks("<img");
    Ok(())
}

async fn the_theme_and_files_are_served(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (mut stranger, directory) = (studio.stranger(), studio.site.files.path().join("static"));
    let style = stranger.open("/_entigen/site.css").await;
    style
        .has("--light-primary: #225577;")
        .has("--dark-primary: rgb(136 187 221);")
        .has("--dark-danger: oklch(")
        .has(r#"--font-body: "Open Sans";"#);
    let chosen = stranger.open("/_entigen/scheme?to=dark&next=/login").await;
    stranger.cookie = chosen.header("set-cookie").to_owned();
    stranger.open(chosen.onward()).await.has(r#"data-scheme="dark""#);

    std::fs::create_dir(&directory)?;
    ["open.txt", ".hidden", "../outside.txt"]
        .iter()
        .try_for_each(|name| std::fs::write(directory.join(name), "content"))?;
    stranger.open("/static/open.txt").await.is(200).has("content");
    for path in [".hidden", "%2ehidden", "..%2Foutside.txt"] {
        stranger.open(&format!("/static/{path}")).await.is(404);
    }
    Ok(())
}

async fn a_redirect_escapes_what_a_url_cannot_hold(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    studio.user("ann").await;
    let stranger = studio.stranger();
    let credentials = [("email", "ann@example.com"), ("password", PASSWORD)];
    for (next, location) in [
        ("%2Fcaf%C3%A9", "/caf%C3%A9"),
        ("%2Fcaf%25C3%25A9", "/caf%C3%A9"),
        ("%2Fa+b%3Fq%3D%22%F0%9F%98%80%22%23top", "/a%20b?q=%22%F0%9F%98%80%22#top"),
        ("%2F%FF", "/%EF%BF%BD"),
    ] {
        assert_eq!(
            stranger.post(&format!("/login?next={next}"), &credentials).await.onward(),
            location
        );
        assert_eq!(
            stranger.open(&format!("/_entigen/scheme?to=dark&next={next}")).await.onward(),
            location
        );
    }
    Ok(())
}
