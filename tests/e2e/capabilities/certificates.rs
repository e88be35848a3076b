//! Servers whose certificates come from an authority of their own.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use entigen::projection::{Elasticsearch, Embedder, RemoteEmbedder};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::prelude::*;
use crate::generated::scratch::succeeded;
use crate::served::site::entigen_command;

tests!(on_sqlite: an_authority_is_trusted_once_it_is_added, the_command_trusts_the_systems_certificates);

pub fn has_openssl() -> bool {
    Command::new("openssl").arg("version").output().is_ok()
}

/// Gives every request the same answer, which will do for each kind of client.
struct TlsServer {
    url: String,
    authority: PathBuf,
    _directory: tempfile::TempDir,
}

impl TlsServer {
    fn start() -> Result<Self, Failed> {
        let directory = tempfile::tempdir()?;
        for arguments in [
            "-subj /CN=authority -keyout authority.key -out authority.pem",
            "-subj /CN=server -keyout server.key -out server.pem -CA authority.pem -CAkey authority.key \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
        ] {
            let request =
                "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2";
            let words = request.split(' ').chain(arguments.split_whitespace());
            succeeded(Command::new("openssl").args(words).current_dir(&directory).output()?)?;
        }
        let file = |name| directory.path().join(name);
        #[allow(deprecated, reason = "it is the provider that is built")]
        let provider = rustls::crypto::ring::default_provider();
        let config = rustls::ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(
                vec![CertificateDer::from_pem_file(file("server.pem"))?],
                PrivateKeyDer::from_pem_file(file("server.key"))?,
            )?;
        let config = Arc::new(config);
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let url = format!("https://{}", listener.local_addr()?);
        std::thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let connection = rustls::ServerConnection::new(config.clone()).unwrap();
                std::thread::spawn(|| answer(rustls::StreamOwned::new(connection, socket)));
            }
        });
        Ok(Self { url, authority: file("authority.pem"), _directory: directory })
    }
}

fn answer(mut stream: impl Read + Write) -> std::io::Result<()> {
    const BODY: &str = r#"{"data": [], "total": 7}"#;
    let mut buffer = [0; 1 << 14];
    let _start = stream.read(&mut buffer)?;
    write!(
        stream,
        "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{BODY}",
        BODY.len()
    )?;
    // Closing with the rest of the request unread would reset the connection.
    std::io::copy(&mut stream, &mut std::io::sink()).map(drop)
}

fn names_the_cause(error: impl ToString) -> bool {
    ["UnknownIssuer", "SSL_CERT_FILE"].iter().all(|words| error.to_string().contains(words))
}

async fn an_authority_is_trusted_once_it_is_added(case: Case) -> Outcome {
    let server = TlsServer::start()?;
    let pem = std::fs::read(&server.authority)?;

    let search = Elasticsearch::new(&server.url)?;
    let db = open(Database::url(&case.url).elasticsearch(search.clone())).await?;
    assert_fails!(alice(&db).articles().query().full_text("a").await, why if names_the_cause(&why));
    db.close().await;
    assert!(search.clone().certificates("not PEM").is_err());
    let db = open(Database::url(&case.url).elasticsearch(search.certificates(&pem)?)).await?;
    assert_eq!(found(&alice(&db), "a").await?, "");

    let embedder = RemoteEmbedder::new(&server.url, "any")?;
    assert_fails!(embedder.embed(Vec::new()).await, why if names_the_cause(&why));
    assert!(embedder.certificates(&pem)?.embed(Vec::new()).await?.is_empty());

    let client = super::client::connect(&server.url)?;
    let count = async |client| super::client::Repositories::articles(&client).query().count().await;
    assert_fails!(count(client.clone()).await, why if names_the_cause(&why));
    assert_eq!(count(client.with_certificates(&pem)?).await?, 7);
    Ok(())
}

async fn the_command_trusts_the_systems_certificates(case: Case) -> Outcome {
    let server = TlsServer::start()?;
    open(&case.url).await?.close().await;
    let mut command = entigen_command()?;
    command.args(["rebuild", "search", "--from", BLUEPRINT, "--db", &case.url]);
    command.args(["--elasticsearch", &server.url]);
    assert!(names_the_cause(String::from_utf8(command.output()?.stderr)?));
    succeeded(command.env("SSL_CERT_FILE", &server.authority).output()?).map(drop)
}
