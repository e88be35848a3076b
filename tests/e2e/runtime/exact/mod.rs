//! A value is kept exactly or refused, and a row that is sent back as it was read stays as it is.

mod inputs;
mod kept;
mod sent_back;

mod entities {
    entigen::blueprint!("e2e/runtime/exact/entigen.yml");
}

mod client {
    entigen::blueprint_client!("e2e/runtime/exact/entigen.yml");
}

use entigen::client::reqwest::Method;
use entigen::scope::ByOwner;
use entigen::{Db, Json, Registry, json};
use entigen_schema::blueprint::Blueprint;
use libtest_mimic::Failed;

use crate::harness::{Case, Suite};
use crate::served::site::{Answer, Site, Visitor};

pub fn add(suite: &mut Suite) {
    kept::add(suite);
    sent_back::add(suite);
    suite.needing(crate::app::browser::has_tools(), sent_back::in_a_browser::add);
}

/// The two entities that have every field.
const TABLES: [&str; 2] = ["items", "revisions"];

/// The app, as its user Ann reaches it.
struct App {
    site: Site,
    db: Db<ByOwner>,
    ann: Visitor,
    client: entigen::client::Client,
}

impl App {
    async fn start(case: &Case, registry: Registry) -> Result<Self, Failed> {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/e2e/runtime/exact/entigen.yml");
        let pages = entigen_codegen::internal::site_json(&Blueprint::load(path.as_ref())?)?;
        let pages = entigen::http::Site::parse(&pages)?;
        let site = Site::of(case, registry, |api| api.site(pages)).await?;
        let db = site.db.owner("ann");
        let keys = json!({"bag": [{"key": "size", "type": "int", "max": 9}, {"key": "any", "type": "json"}]});
        for table in TABLES {
            db.entity(table)?.extensible_fields().store(keys.clone()).await?;
        }
        let ann = site.claiming(json!({"sub": "ann"}));
        let client = client::connect(&site.url)?.with_token(ann.token.as_ref().unwrap());
        Ok(Self { site, db, ann, client })
    }

    /// Sends JSON text as it is, so that no number in it is rounded on our side.
    async fn send(&self, method: Method, path: &str, body: String) -> Answer {
        let request = (self.ann.request(method, path))
            .header("content-type", "application/json")
            .header("accept", "application/json, text/event-stream");
        Answer::to(request.body(body)).await
    }

    /// The result of a tool call, whose arguments are JSON text.
    async fn call(&self, tool: &str, arguments: &str) -> Json {
        let params = format!(r#"{{"name": "{tool}", "arguments": {arguments}}}"#);
        let call =
            format!(r#"{{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {params}}}"#);
        self.send(Method::POST, "/mcp", call).await.is(200)["result"].take()
    }
}
