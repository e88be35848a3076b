//! The load: one thread that keeps sixteen connections busy.

use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::http::Request;
use futures_util::future::try_join_all;
use http_body_util::BodyExt;
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

use crate::Result;

const CONNECTIONS: usize = 16;

fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}

async fn connect(address: &str) -> Result<SendRequest<String>> {
    let stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    let (sender, connection) = handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    Ok(sender)
}

async fn get(sender: &mut SendRequest<String>, address: &str, path: &str) -> Result<Bytes> {
    sender.ready().await?;
    let response = sender
        .send_request(Request::get(path).header("host", address).body(String::new())?)
        .await?;
    if !response.status().is_success() {
        return Err(format!("{path} gave {}", response.status()).into());
    }
    Ok(response.into_body().collect().await?.to_bytes())
}

pub fn fetch(address: &str, path: &str) -> Result<Bytes> {
    block_on(async { get(&mut connect(address).await?, address, path).await })
}

/// The inverse of the requests a second.
pub fn seconds_per_request(address: &str, paths: &[String], duration: Duration) -> Result<f64> {
    let start = Instant::now();
    let work = async |connection: usize| {
        let (mut sender, mut count) = (connect(address).await?, 0);
        while start.elapsed() < duration {
            get(
                &mut sender,
                address,
                &paths[(count * CONNECTIONS + connection) * 37 % paths.len()],
            )
            .await?;
            count += 1;
        }
        Result::Ok(count)
    };
    let requests: usize =
        block_on(async { try_join_all((0..CONNECTIONS).map(work)).await })?.into_iter().sum();
    Ok(start.elapsed().as_secs_f64() / requests as f64)
}
