//! Argon2id hashes, made off the async threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use argon2::password_hash::phc::{Output, ParamsString, PasswordHash, Salt};
use argon2::{Algorithm, Argon2, Block, Params, Version, password_hash};
use tokio::sync::Semaphore;

use crate::{Error, Result};

/// Each hash takes 19 MiB, so a flood of sign-ins must queue.
static TURNS: Semaphore = Semaphore::const_new(4);
/// The memory of earlier turns. An allocator would keep 19 MiB or more for every thread that has hashed.
static SPARE: Mutex<Vec<Vec<Block>>> = Mutex::new(Vec::new());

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

fn spare() -> MutexGuard<'static, Vec<Vec<Block>>> {
    SPARE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn compute(argon2: &Argon2<'_>, password: &str, salt: &[u8]) -> password_hash::Result<Output> {
    let mut blocks = spare().pop().unwrap_or_default();
    blocks.resize(argon2.params().block_count(), Block::new());
    let mut hash = vec![0; argon2.params().output_len().unwrap_or(Params::DEFAULT_OUTPUT_LEN)];
    let hashed =
        argon2.hash_password_into_with_memory(password.as_bytes(), salt, &mut hash, &mut blocks);
    // The first blocks would let someone who reads the process's memory test guesses quickly.
    blocks.fill(Block::new());
    spare().push(blocks);
    hashed?;
    Ok(Output::new(&hash)?)
}

fn new_hash(password: &str, salt: &[u8]) -> password_hash::Result<PasswordHash> {
    let argon2 = Argon2::default();
    Ok(PasswordHash {
        algorithm: Algorithm::default().ident(),
        version: Some(Version::default().into()),
        params: ParamsString::try_from(argon2.params())?,
        salt: Some(Salt::new(salt)?),
        hash: Some(compute(&argon2, password, salt)?),
    })
}

/// `None` if `stored` is not an Argon2 hash.
fn verify(password: &str, stored: &str) -> Option<bool> {
    let stored = PasswordHash::new(stored).ok()?;
    let algorithm = Algorithm::new(stored.algorithm.as_str()).ok()?;
    let version = stored.version.map_or(Ok(Version::default()), Version::try_from).ok()?;
    let argon2 = Argon2::new(algorithm, version, Params::try_from(&stored).ok()?);
    // Outputs are compared in constant time.
    Some(compute(&argon2, password, &stored.salt?).ok()? == stored.hash?)
}

pub(super) async fn hash(password: &str) -> Result<String> {
    let password = password.to_owned();
    let mut salt = [0; 16];
    getrandom::fill(&mut salt).map_err(|error| Error::other(error.to_string()))?;
    let hashed = in_turn(move || new_hash(&password, &salt).map(|hash| hash.to_string()));
    hashed.await?.map_err(|error| Error::other(error.to_string()))
}

/// With nothing stored it takes as long, so that its time does not tell who has an account.
pub(super) async fn matches(password: &str, stored: Option<String>) -> Result<bool> {
    let Some(stored) = stored else {
        return hash(password).await.map(|_| false);
    };
    let password = password.to_owned();
    in_turn(move || verify(&password, &stored) == Some(true)).await
}

#[cfg(test)]
mod tests {
    use argon2::{PasswordHasher, PasswordVerifier};

    use super::*;

    #[test]
    fn hashes_are_those_of_the_argon2_crate() {
        let ours = new_hash("long enough", &[7; 16]).unwrap();
        assert!(Argon2::default().verify_password(b"long enough", &ours).is_ok());

        let theirs = Argon2::default().hash_password(b"long enough").unwrap().to_string();
        assert_eq!(verify("long enough", &theirs), Some(true));
        assert_eq!(verify("another one", &theirs), Some(false));
    }
}
