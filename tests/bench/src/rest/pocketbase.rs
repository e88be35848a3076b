//! PocketBase with the same rows and index, and its request log off.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use super::{ROWS, Server, load, row};
use crate::Result;

fn id(nth: usize) -> String {
    format!("{nth:015}")
}

fn migration() -> String {
    let collection = json!({
        "type": "base",
        "name": "posts",
        "listRule": "",
        "viewRule": "",
        "fields": [
            { "name": "title", "type": "text" },
            { "name": "body", "type": "text" },
            { "name": "views", "type": "number" },
            { "name": "published", "type": "bool" },
            { "name": "created", "type": "autodate", "onCreate": true },
            { "name": "updated", "type": "autodate", "onCreate": true, "onUpdate": true },
        ],
        "indexes": ["CREATE INDEX by_views ON posts (published, views)"],
    });
    let rows: Value = (0..ROWS).map(|nth| json!([id(nth), row(nth)])).collect();
    format!(
        "migrate((app) => {{
            const settings = app.settings();
            settings.logs.maxDays = 0;
            app.save(settings);
            const posts = new Collection({collection});
            app.save(posts);
            for (const [id, row] of {rows}) app.save(new Record(posts, {{ id, ...row }}));
        }});"
    )
}

pub fn start(program: &Path, directory: &Path) -> Result<Server> {
    let migrations = directory.join("pb_migrations");
    std::fs::create_dir(&migrations)?;
    std::fs::write(migrations.join("1_posts.js"), migration())?;
    let command = |arguments: &[&str]| {
        let mut command = Command::new(program);
        command
            .args(arguments)
            .arg("--dev=false")
            .arg("--dir")
            .arg(directory.join("pb_data"))
            .stdout(Stdio::null());
        command
    };
    // Migrating apart keeps its cost out of the server's peak memory. With no superuser the server
    // would try to open a browser.
    for arguments in
        [&["migrate", "up"][..], &["superuser", "create", "bench@example.com", "a long password"]]
    {
        if !command(arguments).status()?.success() {
            return Err("PocketBase could not be set up".into());
        }
    }
    let address = std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?.to_string();
    let server = Server {
        name: "PocketBase",
        process: command(&["serve", "--http", &address]).spawn()?,
        address,
        row_paths: (0..ROWS)
            .map(|nth| format!("/api/collections/posts/records/{}", id(nth)))
            .collect(),
        page_path: "/api/collections/posts/records?filter=published%3Dtrue&sort=-views&perPage=50",
        page_keys: ["items", "totalItems"],
    };
    for _ in 0..100 {
        if load::fetch(&server.address, "/api/health").is_ok() {
            return Ok(server);
        }
        std::thread::sleep(Duration::from_millis(100));
    }
    Err("PocketBase did not start".into())
}
