//! Throwaway servers for the end-to-end suite and the benchmarks.

mod nats;
mod postgres;

pub use nats::Nats;
pub use postgres::Postgres;

/// Whether this is a CI run, where a missing server or tool is a failure and not a skip.
pub fn is_ci() -> bool {
    std::env::var("CI").is_ok_and(|value| !matches!(value.as_str(), "" | "0" | "false"))
}
