use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use entigen::decl::EntityDecl;
use entigen::sqlx::{self, AssertSqlSafe, Row};
use entigen::{Backend, Db, Registry};
use entigen_tests::{PgBouncer, Postgres, is_ci};
use libtest_mimic::{Arguments, Failed, Trial};
use tempfile::TempDir;
use tracing::instrument::WithSubscriber;

pub type Outcome = Result<(), Failed>;

/// Lists a module's tests. One that is left out is dead code, which CI refuses.
macro_rules! tests {
    ($adder:ident: $($name:ident),* $(,)?) => {
        pub fn add(suite: &mut crate::harness::Suite) {
            let module = module_path!().trim_start_matches("e2e::");
            $(suite.$adder(format!("{module}::{}", stringify!($name)), $name);)*
        }
    };
}

/// Asserts that a call failed in one way, and optionally checks what it says.
macro_rules! assert_fails {
    ($result:expr, $pattern:pat $(if $guard:expr)?) => {
        match $result {
            Err($pattern) $(if $guard)? => {}
            other => panic!("expected {}, got {other:?}", stringify!($pattern $(if $guard)?)),
        }
    };
}

/// Sessions are handed out in turn, so that one transaction seldom gets the session of the last.
/// The start-up parameters that sqlx sends are dropped without a word, as many hosts do.
pub const TRANSACTION_MODE: &str = "
pool_mode = transaction
default_pool_size = 8
min_pool_size = 2
server_round_robin = 1
max_client_conn = 500
ignore_startup_parameters = extra_float_digits,options";

struct Server {
    bin: Option<PathBuf>,
    started: OnceLock<Result<Postgres, String>>,
}

impl Server {
    fn at(bin: Option<PathBuf>) -> Arc<Self> {
        Arc::new(Self { bin, started: OnceLock::new() })
    }

    fn create_database(&self) -> Result<String, Failed> {
        let bin = self.bin.as_ref().ok_or("PostgreSQL is not installed")?;
        let started =
            self.started.get_or_init(|| Postgres::start(bin).map_err(|error| error.to_string()));
        Ok(started.as_ref()?.create_database()?)
    }
}

pub struct Suite {
    trials: Vec<Trial>,
    server: Arc<Server>,
    with_pgvector: Arc<Server>,
    /// Whether PostgreSQL's tests are added a second time, to run through PgBouncer.
    is_also_pooled: bool,
}

impl Suite {
    pub fn new() -> Self {
        Self {
            trials: Vec::new(),
            server: Server::at(Postgres::find()),
            with_pgvector: Server::at(Postgres::find_with_pgvector()),
            is_also_pooled: false,
        }
    }

    pub fn once(&mut self, name: String, test: fn() -> Outcome) {
        self.trials.push(Trial::test(name, test));
    }

    pub fn on_both<F: Future<Output = Outcome> + 'static>(
        &mut self,
        name: String,
        test: fn(Case) -> F,
    ) {
        self.on_sqlite(name.clone(), test);
        self.on_postgres(name, test);
    }

    pub fn on_sqlite<F: Future<Output = Outcome> + 'static>(
        &mut self,
        name: String,
        test: fn(Case) -> F,
    ) {
        self.trials.push(Trial::test(format!("sqlite::{name}"), move || {
            let directory = TempDir::new()?;
            let url = format!("sqlite://{}", directory.path().join("test.db").display());
            block_on(test(Case { url, backend: Backend::Sqlite }))
        }));
    }

    pub fn on_postgres<F: Future<Output = Outcome> + 'static>(
        &mut self,
        name: String,
        test: fn(Case) -> F,
    ) {
        self.on_server(self.server.clone(), name, test);
    }

    pub fn on_both_with_pgvector<F: Future<Output = Outcome> + 'static>(
        &mut self,
        name: String,
        test: fn(Case) -> F,
    ) {
        self.on_sqlite(name.clone(), test);
        self.on_server(self.with_pgvector.clone(), name, test);
    }

    fn on_server<F: Future<Output = Outcome> + 'static>(
        &mut self,
        server: Arc<Server>,
        name: String,
        test: fn(Case) -> F,
    ) {
        let is_skipped = server.bin.is_none() && !is_ci();
        if self.is_also_pooled {
            let server = server.clone();
            let trial = Trial::test(format!("pooled::{name}"), move || {
                let direct_url = server.create_database()?;
                let pooler = PgBouncer::start(&direct_url, TRANSACTION_MODE)?;
                let case = Case { url: pooler.url_for(&direct_url), backend: Backend::Postgres };
                block_on(test(case))
            });
            let lacks_pooler = PgBouncer::find().is_none() && !is_ci();
            self.trials.push(trial.with_ignored_flag(is_skipped || lacks_pooler));
        }
        let trial = Trial::test(format!("postgres::{name}"), move || {
            block_on(test(Case { url: server.create_database()?, backend: Backend::Postgres }))
        });
        self.trials.push(trial.with_ignored_flag(is_skipped));
    }

    /// Adds tests, and runs those for PostgreSQL through PgBouncer as well.
    pub fn also_pooled(&mut self, add: fn(&mut Self)) {
        self.add_with_pooling(true, add);
    }

    /// Within [`also_pooled`](Self::also_pooled), adds tests that are about direct connections.
    pub fn direct_only(&mut self, add: fn(&mut Self)) {
        self.add_with_pooling(false, add);
    }

    fn add_with_pooling(&mut self, is_also_pooled: bool, add: fn(&mut Self)) {
        let before = std::mem::replace(&mut self.is_also_pooled, is_also_pooled);
        add(self);
        self.is_also_pooled = before;
    }

    /// Adds tests that show as ignored where what they need is missing, except under CI.
    pub fn needing(&mut self, is_present: bool, add: fn(&mut Self)) {
        let first = self.trials.len();
        add(self);
        if !is_present && !is_ci() {
            let added = self.trials.split_off(first);
            self.trials.extend(added.into_iter().map(|trial| trial.with_ignored_flag(true)));
        }
    }

    pub fn run(self) -> ExitCode {
        libtest_mimic::run(&Arguments::from_args(), self.trials).exit_code()
    }
}

/// The timeout turns a deadlock into a failure. No test measures time.
fn block_on(test: impl Future<Output = Outcome>) -> Outcome {
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    runtime.block_on(async { tokio::time::timeout(Duration::from_secs(600), test).await? })
}

/// An empty database.
pub struct Case {
    pub url: String,
    pub backend: Backend,
}

impl Case {
    /// With the suite's own entities, migrated.
    pub async fn db(&self) -> Result<Db, Failed> {
        self.db_with(crate::entities::registry()?).await
    }

    pub async fn db_with(&self, registry: Registry) -> Result<Db, Failed> {
        let db = Db::connect(&self.url, registry).await?;
        db.migrate().await?;
        Ok(db)
    }

    /// With these entities, not migrated.
    pub async fn connect(
        &self,
        entities: impl IntoIterator<Item = EntityDecl>,
    ) -> entigen::Result<Db> {
        Db::connect(&self.url, entities.into_iter().fold(Registry::new(), Registry::with_declared))
            .await
    }

    /// The same PostgreSQL database under another role: `visitor`, who owns nothing, or `postgres`.
    pub fn url_as(&self, role: &str) -> String {
        self.url.replacen("://app@", &format!("://{role}@"), 1)
    }

    /// As [`sql`](Self::sql), past row-level security.
    pub async fn sql_across_tenants(&self, sql: &str) -> sqlx::Result<Vec<String>> {
        Self { url: self.url_as("postgres"), backend: self.backend }.sql(sql).await
    }

    /// Another empty place for tables, beside this one.
    pub async fn sibling(&self, number: usize) -> sqlx::Result<Self> {
        let url = if self.backend == Backend::Sqlite {
            format!("{}.{number}", self.url)
        } else {
            self.sql(&format!("CREATE SCHEMA sibling_{number}")).await?;
            format!("{}&options[search_path]=sibling_{number}", self.url)
        };
        Ok(Self { url, backend: self.backend })
    }

    /// Runs SQL behind entigen's back, and returns the first column, which must be text.
    pub async fn sql(&self, sql: &str) -> sqlx::Result<Vec<String>> {
        use sqlx::Connection;
        let statement = sqlx::raw_sql(AssertSqlSafe(sql));
        if self.backend == Backend::Sqlite {
            let mut connection =
                sqlx::SqliteConnection::connect(&format!("{}?mode=rwc", self.url)).await?;
            statement
                .fetch_all(&mut connection)
                .await?
                .iter()
                .map(|row| row.try_get_unchecked(0))
                .collect()
        } else {
            let mut connection = sqlx::PgConnection::connect(&self.url).await?;
            statement
                .fetch_all(&mut connection)
                .await?
                .iter()
                .map(|row| row.try_get_unchecked(0))
                .collect()
        }
    }
}

/// Runs `count` tasks at once on the runtime's threads, and returns what each gave.
pub async fn race<T, F>(count: usize, task: impl Fn(usize) -> F) -> Result<Vec<T>, Failed>
where
    T: Send + 'static,
    F: Future<Output = entigen::Result<T>> + Send + 'static,
{
    let tasks: Vec<_> = (0..count).map(|nth| tokio::spawn(task(nth))).collect();
    let mut results = Vec::new();
    for task in tasks {
        results.push(task.await??);
    }
    Ok(results)
}

/// Waits until `holds`. Like the timeout of a test, its limit is only there to end a hang.
pub async fn eventually(holds: impl AsyncFn() -> Result<bool, Failed>) -> Outcome {
    for _ in 0..12_000 {
        if holds().await? {
            return Ok(());
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    Err("it never came to hold".into())
}

/// What `work` gave, and what it logged.
pub async fn logged<T>(work: impl Future<Output = T>) -> (T, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    // While there is only one subscriber, tracing lets another thread's lack of one switch events off.
    let _second =
        tracing::Dispatch::new(tracing_subscriber::fmt().with_writer(std::io::sink).finish());
    let subscriber =
        tracing_subscriber::fmt().with_ansi(false).with_writer(file.reopen().unwrap()).finish();
    (work.with_subscriber(subscriber).await, std::fs::read_to_string(&file).unwrap())
}

/// The fields that failed validation, each as `field: message`.
#[track_caller]
pub fn failures<T: std::fmt::Debug>(result: entigen::Result<T>) -> Vec<String> {
    let Err(entigen::Error::Validation(errors)) = result else {
        panic!("expected a validation error, got {result:?}");
    };
    let describe = |error: &entigen::FieldError| {
        let index = error.index.map(|index| format!("{index}.")).unwrap_or_default();
        format!("{index}{}: {}", error.field, error.message)
    };
    errors.iter().map(describe).collect()
}
