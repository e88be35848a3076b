//! An email names one account, however it is typed.

use entigen::http::Accounts;
use libtest_mimic::Failed;

use super::prelude::*;
use super::site::{Answer, SECRET};

tests!(on_both: spellings_of_an_email_are_one_account, accounts_with_old_spellings_still_sign_in);

const COMPOSED: &str = "caf\u{e9}@example.com";
const DECOMPOSED: &str = "cafe\u{301}@example.com";

async fn serve(case: &Case) -> Result<Site, Failed> {
    let accounts = Accounts::new(case.db_with(registry()?).await?);
    Site::with(case, |api| api.accounts(accounts)).await
}

async fn enter(site: &Site, action: &str, email: &str) -> Answer {
    let credentials = json!({"email": email, "password": SECRET});
    site.anonymous().post(&format!("/auth/{action}"), credentials).await
}

async fn spellings_of_an_email_are_one_account(case: Case) -> Outcome {
    let site = serve(&case).await?;
    for (first, others) in [
        (DECOMPOSED, [COMPOSED, "CAF\u{c9}@example.com"]),
        ("İzmir@example.com", ["izmir@example.com", "I\u{307}ZMIR@example.com"]),
        ("ΟΔΟΣ@example.com", ["οδος@example.com", "οδοσ@example.com"]),
    ] {
        let user = enter(&site, "register", first).await.is(201)["user"].take();
        for other in others {
            enter(&site, "register", other).await.is(409);
            assert_eq!(enter(&site, "login", other).await.is(200)["user"], user);
        }
    }
    enter(&site, "register", "cafe@example.com").await.is(201);

    let form = [("email", COMPOSED), ("password", SECRET), ("next", "/café?a=%20")];
    let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish();
    let request = site.anonymous().request(Method::POST, "/auth/login").body(body);
    let sent = request.header("content-type", "application/x-www-form-urlencoded").send().await?;
    assert_eq!(sent.headers()["location"], "/caf%C3%A9?a=%20");
    Ok(())
}

async fn accounts_with_old_spellings_still_sign_in(case: Case) -> Outcome {
    // Storage format 1 has emails in lower case, and no more.
    let stored = [DECOMPOSED, COMPOSED, "i\u{307}zmir@example.com", "zoe\u{308}@example.com"];
    let site = serve(&case).await?;
    let mut ids = Vec::new();
    for email in stored {
        ids.push(enter(&site, "register", "new@example.com").await.is(201)["user"]["id"].take());
        let update = "UPDATE _entigen_accounts SET email";
        case.sql(&format!("{update} = '{email}' WHERE email = 'new@example.com'")).await?;
    }

    let site = serve(&case).await?;
    let typed = stored.into_iter().chain(["İzmir@example.com", "ZO\u{cb}@example.com"]);
    for (email, nth) in typed.zip([0, 1, 2, 3, 2, 3]) {
        assert_eq!(enter(&site, "login", email).await.is(200)["user"]["id"], ids[nth], "{email}");
        enter(&site, "register", email).await.is(409);
    }
    Ok(())
}
