//! A running server, and callers who speak plain HTTP to it.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use entigen::client::reqwest::{self, RequestBuilder};
use entigen::http::Jwt;
use entigen::{Db, Registry};
use jsonwebtoken::{EncodingKey, Header};
use libtest_mimic::Failed;
use tempfile::{NamedTempFile, TempDir};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::client;
use super::prelude::*;
use crate::generated::scratch::{cargo, succeeded, workspace};

pub const SECRET: &str = "a secret of more than thirty-two bytes";
pub const BLUEPRINT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/e2e/served/entigen.yml");
pub const PNG: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";

/// Asked for as the workspace's tests ask for it, so that it is built once.
static COMMAND: LazyLock<Result<PathBuf, Failed>> = LazyLock::new(|| {
    let arguments =
        ["build", "--workspace", "--test", "cli", "--profile", "test", "--message-format=json"];
    let built = succeeded(cargo(workspace()).args(arguments).output()?)?;
    let mut artifacts = built.lines().filter_map(|line| serde_json::from_str::<Json>(line).ok());
    let command = artifacts.find(|artifact| {
        artifact["target"]["name"] == "entigen" && artifact["executable"].is_string()
    });
    Ok(command.ok_or("cargo built no `entigen`")?["executable"].as_str().unwrap().into())
});

pub fn entigen_command() -> Result<Command, Failed> {
    Ok(Command::new(COMMAND.clone()?))
}

/// The command, after `limits` has run in its shell.
pub fn entigen_command_within(limits: &str) -> Result<Command, Failed> {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{limits}\nexec \"$@\""), "sh"]).arg(COMMAND.clone()?);
    Ok(shell)
}

pub struct Site {
    pub url: String,
    /// The same database, behind the server's back.
    pub db: Db,
    pub files: TempDir,
    server: Server,
}

enum Server {
    Compiled(Option<oneshot::Sender<()>>, JoinHandle<entigen::Result<()>>),
    Command(Process),
}

/// A server that says where it listens. Dropping it kills it.
pub struct Process {
    pub url: String,
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Result<Self, Failed> {
        let log = NamedTempFile::new()?;
        let child = command
            .env_remove("RUST_LOG")
            .env_remove("NATS_URL")
            .stdout(Stdio::piped())
            .stderr(log.reopen()?)
            .spawn()?;
        let mut process = Self { url: String::new(), child, log };
        let mut lines = BufReader::new(process.child.stdout.take().unwrap()).lines();
        let url = lines.find_map(|line| Some(line.ok()?.strip_prefix("Listening on ")?.to_owned()));
        process.url = url.ok_or_else(|| {
            format!("it did not start: {}", std::fs::read_to_string(&process.log).unwrap())
        })?;
        std::thread::spawn(|| lines.count());
        Ok(process)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Site {
    pub async fn start(case: &Case) -> Result<Self, Failed> {
        Self::with(case, |api| api).await
    }

    pub async fn with(case: &Case, configure: impl FnOnce(Api) -> Api) -> Result<Self, Failed> {
        Self::of(case, registry()?, configure).await
    }

    pub async fn limited(case: &Case, change: impl FnOnce(&mut Limits)) -> Result<Self, Failed> {
        let mut limits = Limits::default();
        change(&mut limits);
        Self::with(case, |api| api.limits(limits)).await
    }

    pub async fn of(
        case: &Case,
        registry: Registry,
        configure: impl FnOnce(Api) -> Api,
    ) -> Result<Self, Failed> {
        let (db, files) = (case.db_with(registry).await?, TempDir::new()?);
        let api = configure(Api::new(db.clone()).auth(Jwt::new(SECRET)?).files_in(files.path()));
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
        let (url, (stop, stopped)) =
            (format!("http://{}", listener.local_addr()?), oneshot::channel());
        let serving =
            tokio::spawn(api.serve_until(listener, async { stopped.await.unwrap_or_default() }));
        Ok(Self { url, db, files, server: Server::Compiled(Some(stop), serving) })
    }

    /// `entigen serve`, which has nothing but the blueprint.
    pub async fn uncompiled(case: &Case) -> Result<Self, Failed> {
        Self::uncompiled_with(case, &[]).await
    }

    pub async fn uncompiled_with(case: &Case, arguments: &[&str]) -> Result<Self, Failed> {
        let site = Self::serving(case, BLUEPRINT, arguments).await?;
        Ok(Self { db: Db::connect(&case.url, registry()?).await?, ..site })
    }

    /// `entigen serve` on any blueprint. Its `db` has the entities by name alone.
    pub async fn serving(case: &Case, blueprint: &str, arguments: &[&str]) -> Result<Self, Failed> {
        Self::serving_within(case, blueprint, "", arguments).await
    }

    pub async fn serving_within(
        case: &Case,
        blueprint: &str,
        limits: &str,
        arguments: &[&str],
    ) -> Result<Self, Failed> {
        let entities =
            entigen_schema::blueprint::Blueprint::load(blueprint.as_ref())?.schema.entities;
        let (db, files) =
            (case.connect(entities.into_iter().map(|entity| entity.decl)).await?, TempDir::new()?);
        let mut command = entigen_command_within(limits)?;
        command
            .args(["serve", "--from", blueprint, "--db", &case.url, "--listen", "127.0.0.1:0"])
            .args(arguments);
        let process =
            Process::start(command.current_dir(files.path()).env("ENTIGEN_JWT_SECRET", SECRET))?;
        Ok(Self { url: process.url.clone(), db, files, server: Server::Command(process) })
    }

    /// Asks the server to stop, and waits until it has done so cleanly.
    pub async fn stop(&mut self) -> Outcome {
        match &mut self.server {
            Server::Compiled(stop, serving) => {
                stop.take();
                serving.await??;
            }
            Server::Command(Process { child, .. }) => {
                succeeded(
                    Command::new("sh")
                        .args(["-c", &format!("kill -TERM {}", child.id())])
                        .output()?,
                )?;
                assert!(child.wait()?.success());
            }
        }
        Ok(())
    }

    pub fn anonymous(&self) -> Visitor {
        Visitor { url: self.url.clone(), token: None }
    }

    /// Adds an `exp` of the year 2100, unless `claims` has one.
    pub fn claiming(&self, mut claims: Json) -> Visitor {
        claims.as_object_mut().unwrap().entry("exp").or_insert(json!(4_102_444_800_u64));
        Visitor { token: Some(sign(&claims, SECRET)), ..self.anonymous() }
    }

    /// An editor in the tenant `acme`.
    pub fn editor(&self, name: &str) -> Visitor {
        self.claiming(json!({"sub": name, "tenant": "acme", "roles": ["editor"]}))
    }

    pub fn log(&self) -> std::io::Result<String> {
        match &self.server {
            Server::Command(Process { log, .. }) => std::fs::read_to_string(log),
            Server::Compiled(..) => Ok(String::new()),
        }
    }

    pub fn stored_files(&self) -> usize {
        fn count(path: PathBuf) -> usize {
            std::fs::read_dir(path)
                .map_or(1, |entries| entries.map(|entry| count(entry.unwrap().path())).sum())
        }
        count(self.files.path().into())
    }
}

/// The entities of a blueprint's text.
pub fn registry_of(blueprint: &str) -> Result<Registry, Failed> {
    let file = tempfile::Builder::new().suffix(".yml").tempfile()?;
    std::fs::write(&file, blueprint)?;
    let entities = entigen_schema::blueprint::Blueprint::load(file.path())?.schema.entities;
    Ok(entities
        .into_iter()
        .map(|entity| entity.decl)
        .fold(Registry::new(), Registry::with_declared))
}

pub fn sign(claims: &Json, secret: &str) -> String {
    let key = EncodingKey::from_secret(secret.as_bytes()).unwrap();
    jsonwebtoken::encode(&Header::default(), claims, &key).unwrap()
}

pub struct Visitor {
    pub url: String,
    pub token: Option<String>,
}

#[derive(Debug, PartialEq)]
pub struct Answer {
    pub status: u16,
    /// Null if it is not JSON.
    pub json: Json,
    pub text: String,
}

impl Visitor {
    pub fn client(&self) -> entigen::client::Client {
        self.token
            .iter()
            .fold(client::connect(&self.url).unwrap(), |client, token| client.with_token(token))
    }

    /// A path with no slash in front follows `/api/`.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        #[allow(deprecated, reason = "it is the provider that is built")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let http = reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .tls_certs_only([])
            .build()
            .unwrap();
        let prefix = if path.starts_with('/') { "" } else { "/api/" };
        self.token.iter().fold(
            http.request(method, format!("{}{prefix}{path}", self.url)),
            RequestBuilder::bearer_auth,
        )
    }

    /// A connection on which `text` has been sent, and nothing else.
    pub async fn connect(&self, text: &str) -> std::io::Result<TcpStream> {
        let mut stream = TcpStream::connect(self.url.trim_start_matches("http://")).await?;
        stream.write_all(text.as_bytes()).await.map(|()| stream)
    }

    pub async fn get(&self, path: &str) -> Answer {
        Answer::to(self.request(Method::GET, path)).await
    }

    pub async fn send(&self, method: Method, path: &str, body: Json) -> Answer {
        Answer::to(self.request(method, path).json(&body)).await
    }

    pub async fn post(&self, path: &str, body: Json) -> Answer {
        self.send(Method::POST, path, body).await
    }

    pub async fn patch(&self, path: &str, body: Json) -> Answer {
        self.send(Method::PATCH, path, body).await
    }

    pub async fn delete(&self, path: &str) -> Answer {
        Answer::to(self.request(Method::DELETE, path)).await
    }

    /// Returns the new row's id.
    pub async fn create(&self, table: &str, body: Json) -> String {
        let id = self.post(table, body).await.is(201)["data"]["id"].take();
        id.as_str().map_or_else(|| id.to_string(), str::to_owned)
    }

    /// One field of each listed row.
    pub async fn column(&self, path: &str, field: &str) -> Json {
        self.get(path).await.is(200)["data"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row[field].clone())
            .collect()
    }

    pub async fn rpc(&self, method: &str, params: Json) -> Answer {
        let request = self
            .request(Method::POST, "/mcp")
            .header("accept", "application/json, text/event-stream");
        Answer::to(
            request.json(&json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})),
        )
        .await
    }

    /// What a tool gave, with the status that REST would have. One that is not on offer gives 0.
    pub async fn tool(&self, name: &str, arguments: Json) -> Answer {
        let answer = self.rpc("tools/call", json!({"name": name, "arguments": arguments})).await;
        let (status, json) = match &answer.json["error"] {
            Json::Null if answer.json["result"]["isError"] == true => {
                let error = &answer.json["result"]["structuredContent"];
                (error["code"].as_u64().unwrap() as u16, error.clone())
            }
            Json::Null => (200, answer.json["result"]["structuredContent"].clone()),
            error if error["code"] == -32601 || error["code"] == -32602 => (0, error.clone()),
            error => (error["data"]["code"].as_u64().unwrap() as u16, error["data"].clone()),
        };
        Answer { status, json, ..answer }
    }

    pub async fn tool_names(&self) -> Vec<String> {
        let listed = self.rpc("tools/list", json!({})).await.is(200);
        listed["result"]["tools"]
            .as_array()
            .unwrap()
            .iter()
            .map(|tool| tool["name"].as_str().unwrap().to_owned())
            .collect()
    }
}

impl Answer {
    /// Every error, in every test, must have the one form.
    pub async fn to(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        let (status, text) = (response.status().as_u16(), response.text().await.unwrap());
        let json: Json = serde_json::from_str(&text).unwrap_or_default();
        let is_error_form =
            json["code"] == status && json["success"] == false && json["error"].is_string();
        assert!(status < 400 || is_error_form || json["jsonrpc"] == "2.0", "{status}: {text}");
        Self { status, json, text }
    }

    #[track_caller]
    pub fn is(self, status: u16) -> Json {
        assert_eq!(self.status, status, "{}", self.text);
        self.json
    }

    #[track_caller]
    pub fn refuses(self, status: u16, words: &str) {
        assert!(
            self.status == status && self.text.contains(words),
            "expected {status} with \"{words}\", got {self:?}"
        );
    }
}
