//! Following rows as they change: live queries, and subscriptions to deltas.

#[cfg(feature = "subscribe")]
pub(crate) mod deltas;
#[cfg(feature = "_engine")]
mod feed;
#[cfg(any(feature = "live", feature = "documents"))]
pub(crate) mod readers;
#[cfg(feature = "live")]
pub(crate) mod shared;
#[cfg(any(feature = "live", feature = "subscribe"))]
mod size;
mod update;
#[cfg(feature = "live")]
pub(crate) mod window;

#[cfg(feature = "subscribe")]
pub use deltas::{Channel, Delta, DeltaKind};
#[cfg(feature = "_engine")]
pub use feed::Feed;
#[cfg(feature = "_engine")]
pub(crate) use feed::Follower;
pub use update::Update;
