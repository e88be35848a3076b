//! Keeps connections at hand for a moment between statements.
//!
//! sqlx pings each connection that goes back to its pool, which costs as much as a small query. One
//! that has just finished a statement cleanly needs no ping.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sqlx::pool::PoolConnection;
use sqlx::{Database, Pool};
use tokio::sync::{Semaphore, SemaphorePermit};

/// A connection that answered this recently is taken to be alive.
pub(super) const TRUSTED_FOR: Duration = Duration::from_millis(250);

/// It is short, since a connection may have a rollback still to send, and so hold locks.
const KEPT_FOR: Duration = Duration::from_millis(10);

pub(super) struct Shelf<D: Database> {
    pool: Pool<D>,
    /// Others may be waiting on a pool that the app has opened, so none of its connections is kept.
    is_own: bool,
    /// Statements queue here, and not in the pool, so that one can hand its connection to the next.
    turns: Semaphore,
    stock: Arc<Stock<D>>,
}

struct Stock<D: Database>(Mutex<State<D>>);

struct State<D: Database> {
    connections: Vec<(PoolConnection<D>, Instant)>,
    /// How many are waiting on the pool. While any is, connections go back to it.
    waiting: usize,
    will_be_cleared: bool,
}

impl<D: Database> Stock<D> {
    fn lock(&self) -> MutexGuard<'_, State<D>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Dropping it gives the connection back to the pool, which makes sure of its state.
pub(super) struct Loan<'a, D: Database> {
    pub connection: PoolConnection<D>,
    pub place: SemaphorePermit<'a>,
}

struct Waiting<'a, D: Database>(&'a Stock<D>);

impl<D: Database> Drop for Waiting<'_, D> {
    fn drop(&mut self) {
        self.0.lock().waiting -= 1;
    }
}

/// Clears the shelf when dropped, as it also is by a runtime that shuts down.
struct Clearing<D: Database>(Arc<Stock<D>>);

impl<D: Database> Drop for Clearing<D> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.will_be_cleared = false;
        state.connections.clear();
    }
}

impl<D: Database> Shelf<D> {
    pub fn new(pool: Pool<D>, is_own: bool) -> Self {
        let state = State { connections: Vec::new(), waiting: 0, will_be_cleared: false };
        let turns = (pool.options().get_max_connections() as usize).min(Semaphore::MAX_PERMITS);
        Self { pool, is_own, turns: Semaphore::new(turns), stock: Arc::new(Stock(state.into())) }
    }

    pub async fn take(&self) -> sqlx::Result<Loan<'_, D>> {
        let turn = match self.turns.try_acquire() {
            Ok(turn) => turn,
            Err(_) => {
                let turn = tokio::time::timeout(
                    self.pool.options().get_acquire_timeout(),
                    self.turns.acquire(),
                )
                .await;
                turn.map_err(|_| sqlx::Error::PoolTimedOut)?.map_err(|_| sqlx::Error::PoolClosed)?
            }
        };
        let kept =
            self.stock.lock().connections.pop().filter(|(_, since)| since.elapsed() < TRUSTED_FOR);
        let connection = match kept {
            Some((connection, _)) => connection,
            None => Box::pin(self.ask_pool(self.pool.acquire())).await?,
        };
        Ok(Loan { connection, place: turn })
    }

    /// Takes back a connection whose statement has run to its end. A rollback that sqlx has queued goes
    /// out ahead of its next statement.
    pub fn put_back(&self, loan: Loan<'_, D>) {
        let mut state = self.stock.lock();
        if !self.is_own || state.waiting > 0 || self.pool.is_closed() {
            return;
        }
        state.connections.push((loan.connection, Instant::now()));
        if !std::mem::replace(&mut state.will_be_cleared, true) {
            drop(state);
            let clearing = Clearing(self.stock.clone());
            tokio::spawn(async move {
                tokio::time::sleep(KEPT_FOR).await;
                drop(clearing);
            });
        }
    }

    /// Awaits anything that gets a connection from the pool itself, and sees that one is there.
    pub async fn ask_pool<T>(&self, request: impl Future<Output = T>) -> T {
        let _waiting = {
            let mut state = self.stock.lock();
            state.connections.pop();
            state.waiting += 1;
            Waiting(&self.stock)
        };
        request.await
    }

    pub async fn close(&self) {
        let closed = self.pool.close();
        self.stock.lock().connections.clear();
        closed.await;
    }
}
