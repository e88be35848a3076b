//! Registering, signing in and out, and what a cookie or token then allows.

use std::time::Duration;

use entigen::http::{Accounts, Api};
use entigen::{Database, Db, Registry};

use super::prelude::*;
use super::surfer::Page;
use crate::served::site::Site;

tests!(on_both:
    a_session_supplies_the_owner_until_it_ends,
    bad_credentials_are_refused_and_no_secret_is_stored,
    guesses_are_throttled_even_when_sent_at_once,
    another_site_cannot_write_with_the_cookie,
    roles_and_passwords_change_open_sessions,
    the_admin_owns_the_seeds_and_the_tables_stay_unseen,
    settings_close_registration_and_end_sessions,
    a_registered_email_is_never_promoted,
);

fn credentials(email: &str, password: &str) -> Json {
    json!({"email": email, "password": password})
}

async fn a_session_supplies_the_owner_until_it_ends(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (ann, bob) = (studio.user("ann").await, studio.user("bob").await);
    ann.api.create("clients", json!({"name": "By token"})).await;
    Answer::to(ann.request(Method::POST, "clients").json(&json!({"name": "By cookie"})))
        .await
        .is(201);
    assert_eq!(ann.api.column("clients?sort=name", "name").await, json!(["By cookie", "By token"]));
    assert_eq!(bob.api.column("clients", "name").await, json!([]));
    let me = ann.api.get("/auth/me").await.is(200);
    assert_eq!(
        me["user"],
        json!({"id": ann.id, "email": "ann@example.com", "roles": ["user"], "tenant": ann.id})
    );
    assert_eq!(
        studio.site.claiming(json!({"sub": ann.id})).get("clients").await.is(200)["total"],
        2
    );

    let other_session = studio.stranger().enter("login", " ANN@example.com", PASSWORD).await;
    let left = Page::of(ann.request(Method::POST, "/auth/logout")).await;
    assert!(left.is(204).header("set-cookie").contains("Max-Age=0"));
    ann.api.get("clients").await.refuses(401, "invalid or expired token");
    Answer::to(ann.request(Method::GET, "clients")).await.refuses(401, "authentication required");
    other_session.api.get("clients").await.is(200);
    Ok(())
}

async fn bad_credentials_are_refused_and_no_secret_is_stored(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (ann, stranger) = (studio.user("ann").await, studio.site.anonymous());
    let refused = stranger.post("/auth/register", credentials("a\0@b", "short")).await.is(422);
    assert_eq!(
        refused["fields"],
        json!({"email": ["must be an email address"], "password": ["must be at least 8 characters"]})
    );
    stranger
        .post("/auth/register", credentials("Ann@Example.com", PASSWORD))
        .await
        .refuses(409, "is already taken");
    let eve = json!({"email": "eve@example.com", "password": PASSWORD, "roles": ["admin"], "tenant": ann.id});
    let eve = stranger.post("/auth/register", eve).await.is(201)["user"].take();
    assert_eq!((&eve["roles"], &eve["tenant"]), (&json!(["user"]), &eve["id"]));

    let wrong = stranger.post("/auth/login", credentials("ann@example.com", "not the one")).await;
    assert_eq!(stranger.post("/auth/login", credentials("no\0body", PASSWORD)).await, wrong);
    wrong.is(401);
    let stored = case.sql("SELECT password FROM _entigen_accounts UNION ALL SELECT cookie || token FROM _entigen_sessions").await?.concat();
    assert_eq!(stored.matches("$argon2id$").count(), 3);
    assert!(
        ![PASSWORD, &ann.api.token.unwrap(), ann.cookie.split_once('=').unwrap().1]
            .iter()
            .any(|secret| stored.contains(secret))
    );
    Ok(())
}

async fn guesses_are_throttled_even_when_sent_at_once(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (_, _, stranger) =
        (studio.user("ann").await, studio.user("bob").await, studio.site.anonymous());
    let guesses = (0..9)
        .map(|_| stranger.post("/auth/login", credentials("ann@example.com", "a wrong guess")));
    let mut statuses: Vec<u16> =
        futures_util::future::join_all(guesses).await.iter().map(|answer| answer.status).collect();
    statuses.sort();
    assert_eq!(statuses, [401, 401, 401, 401, 401, 429, 429, 429, 429]);
    let right = studio
        .stranger()
        .post("/login", &[("email", "ann@example.com"), ("password", PASSWORD)])
        .await;
    assert!(right.is(429).has("Too many attempts").header("retry-after").parse::<u32>()? <= 900);
    stranger.post("/auth/login", credentials("bob@example.com", PASSWORD)).await.is(200);

    case.sql("UPDATE _entigen_attempts SET expires_at = '2001-01-01T00:00:00.000000Z'").await?;
    stranger.post("/auth/login", credentials("ann@example.com", PASSWORD)).await.is(200);
    Ok(())
}

async fn another_site_cannot_write_with_the_cookie(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let ann = studio.user("ann").await;
    let form = || {
        entigen::client::reqwest::multipart::Form::new().text("name", "Sent").text("_block", "0")
    };
    for (name, value) in
        [("origin", "https://other.example"), ("origin", "null"), ("sec-fetch-site", "same-site")]
    {
        for path in ["/api/clients", "/clients/new", "/auth/logout", "/auth/login", "/login"] {
            Page::of(ann.request(Method::POST, path).header(name, value).multipart(form()))
                .await
                .is(403)
                .has("another site");
        }
        Answer::to(
            ann.request(Method::POST, "clients").header(name, value).json(&json!({"name": "Sent"})),
        )
        .await
        .is(403);
    }
    Answer::to(ann.request(Method::POST, "clients").multipart(form())).await.refuses(403, "CSRF");
    ann.post(
        "/clients/new",
        &[("name", "Sent"), ("_csrf", &studio.user("bob").await.csrf().await)],
    )
    .await
    .is(403);
    assert_eq!(ann.api.get("clients").await.is(200)["total"], 0);

    for (name, value) in [("origin", studio.site.url.clone()), ("x-csrf-token", ann.csrf().await)] {
        Answer::to(ann.request(Method::POST, "clients").header(name, value).multipart(form()))
            .await
            .is(201);
    }
    Ok(())
}

async fn roles_and_passwords_change_open_sessions(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let (ann, bob) = (studio.user("ann").await, studio.user("bob").await);
    ann.api.get("users").await.is(403);
    let mut command = crate::served::site::entigen_command()?;
    command.args([
        "account",
        "ann@example.com",
        "--role",
        "admin",
        "--tenant",
        &bob.id,
        "--from",
        BLUEPRINT,
        "--db",
        &case.url,
    ]);
    assert!(crate::generated::scratch::succeeded(command.output()?)?.contains("roles   admin"));
    ann.api.get("users").await.is(200);
    bob.api.create("devices", json!({"name": "Shared"})).await;
    assert_eq!(ann.api.column("devices", "name").await, json!(["Shared"]));

    studio.auth.set_password(&ann.id, "another password").await?;
    ann.api.get("clients").await.is(401);
    studio.stranger().enter("login", "ann@example.com", "another password").await;
    studio.auth.delete_account(&bob.id).await?;
    bob.api.get("clients").await.is(401);
    Ok(())
}

async fn the_admin_owns_the_seeds_and_the_tables_stay_unseen(case: Case) -> Outcome {
    let studio = Studio::start(&case).await?;
    let admin = studio.admin().await;
    assert_eq!(admin.api.column("clients", "name").await, json!(["Seeded client"]));
    assert_eq!(admin.api.get("users").await.is(200)["total"], 0);
    admin.api.get("_entigen_accounts").await.is(404);
    let shown = [
        admin.api.get("/openapi.json").await.text,
        admin.api.tool_names().await.concat(),
        admin.open("/admin").await.words(),
    ]
    .concat();
    assert!(
        !shown.contains("_entigen_") && !shown.contains("accounts") && !shown.contains("sessions")
    );
    Ok(())
}

async fn settings_close_registration_and_end_sessions(case: Case) -> Outcome {
    let auth =
        Accounts::new(case.db_with(Registry::new()).await?).base_path("id").without_registration();
    auth.create_account("ann@example.com", PASSWORD).await?;
    let site =
        Site::with(&case, |api: Api| api.accounts(auth.session_lifetime(Duration::ZERO))).await?;
    site.anonymous()
        .post("/id/register", credentials("bob@example.com", PASSWORD))
        .await
        .refuses(403, "closed");
    let page = Page::of(
        site.anonymous()
            .request(Method::POST, "/id/login")
            .json(&credentials("ann@example.com", PASSWORD)),
    )
    .await;
    let cookie = page.is(200).header("set-cookie");
    assert!(
        cookie.starts_with("__Host-")
            && ["HttpOnly", "SameSite=Lax", "Secure"].iter().all(|part| cookie.contains(part)),
        "{cookie}"
    );
    let token = serde_json::from_str::<Json>(&page.html)?["token"].as_str().map(str::to_owned);
    Visitor { token, ..site.anonymous() }.get("/id/me").await.is(401);
    Ok(())
}

/// On PostgreSQL, under a role that owns no table.
async fn a_registered_email_is_never_promoted(case: Case) -> Outcome {
    let database = match case.backend {
        entigen::Backend::Postgres => Database::url(case.url_as("visitor")).schema_owner(&case.url),
        _ => Database::url(&case.url),
    };
    let auth = Accounts::new(Db::connect(database, Registry::new()).await?);
    let early = auth.create_account("root@example.com", PASSWORD).await?;
    assert_eq!(
        auth.seed_admin("root@example.com", "the admin's")
            .account_by_email("root@example.com")
            .await?,
        Some(early)
    );
    Ok(())
}
