//! Argon2id hashes, made off the async threads.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use tokio::sync::Semaphore;

use crate::{Error, Result};

/// Each hash takes 19 MiB, so a flood of sign-ins must queue.
static TURNS: Semaphore = Semaphore::const_new(4);

pub(super) fn flaw(password: &str) -> Option<&'static str> {
    match password.chars().count() {
        0 => Some("is required"),
        1..8 => Some("must be at least 8 characters"),
        1025.. => Some("must be at most 1024 characters"),
        _ => None,
    }
}

async fn in_turn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let turn = TURNS.acquire().await.map_err(Error::other)?;
    // The work goes on after a request is cancelled, so it holds the turn itself.
    let done = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    done.await.map_err(Error::other)
}

pub(super) async fn hash(password: &str) -> Result<String> {
    let password = password.to_owned();
    let hashed = in_turn(move || {
        Argon2::default().hash_password(password.as_bytes()).map(|hash| hash.to_string())
    });
    hashed.await?.map_err(|error| Error::other(error.to_string()))
}

/// With nothing stored it takes as long, so that its time does not tell who has an account.
pub(super) async fn matches(password: &str, stored: Option<String>) -> Result<bool> {
    let Some(stored) = stored else {
        return hash(password).await.map(|_| false);
    };
    let password = password.to_owned();
    in_turn(move || {
        PasswordHash::new(&stored)
            .is_ok_and(|hash| Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
    })
    .await
}
