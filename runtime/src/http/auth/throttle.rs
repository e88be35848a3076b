//! Limits guesses at a password. The counts are in the database, so replicas share them.

use axum::http::request::Parts;
use chrono::TimeDelta;
use entigen_schema::Storage::{Int, Timestamp};

use super::sessions::digest;
use crate::engine::{Session, now};
use crate::http::{ApiError, Reply, admission};
use crate::{Result, Value};

const WINDOW: TimeDelta = TimeDelta::minutes(15);
/// Low for one address, and higher for all, so that one stranger cannot lock an account.
const FROM_ONE_ADDRESS: i64 = 5;
const FROM_ALL_ADDRESSES: i64 = 50;

/// A sign-in that counts as failed until it is forgiven, so that guesses sent at once all count.
pub(super) struct Attempt([Value; 2]);

impl Attempt {
    pub async fn count(session: &Session, request: &Parts, email: &str) -> Reply<Self> {
        const COUNT: &str = "
            INSERT INTO _entigen_attempts VALUES (?, 1, ?)
            ON CONFLICT (subject) DO UPDATE SET attempts = _entigen_attempts.attempts + 1 RETURNING attempts, expires_at";
        let address = admission::address(&request.extensions);
        let subjects = [format!("{address:?} {email}"), format!("all {email}")]
            .map(|subject| Value::from(digest(&subject)));
        session
            .write("DELETE FROM _entigen_attempts WHERE expires_at <= ?", [now().into()])
            .await?;
        for (subject, limit) in subjects.iter().zip([FROM_ONE_ADDRESS, FROM_ALL_ADDRESSES]) {
            let counted = session
                .write_returning(
                    COUNT,
                    [subject.clone(), (now() + WINDOW).into()],
                    &[Int, Timestamp],
                )
                .await?;
            if let [Value::Int(attempts), Value::Timestamp(until)] = counted.concat()[..]
                && attempts > limit
            {
                return Err(ApiError::too_many(
                    "too many attempts; try again later",
                    (until - now()).num_seconds(),
                ));
            }
        }
        Ok(Self(subjects))
    }

    pub async fn forgive(self, session: &Session) -> Result<()> {
        session
            .write("DELETE FROM _entigen_attempts WHERE subject IN (?, ?)", self.0)
            .await
            .map(drop)
    }
}
