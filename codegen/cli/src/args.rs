//! The command line.

use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use clap::builder::NonEmptyStringValueParser;
use clap::{Parser, Subcommand};
use entigen_schema::blueprint::default_path;

/// Typed Rust for your entities, where reading another user's rows does not compile.
#[derive(Parser)]
#[command(
    name = "entigen",
    version,
    after_help = "Example: entigen new shop && cd shop && cargo run\n\nExit status: 0 done, 1 refused or stale, 2 wrong usage."
)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,

    /// Print one JSON document, on failure too
    #[arg(long, global = true)]
    pub json: bool,

    /// Print only warnings and errors
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a whole Cargo app, from a blueprint or else from a small example
    #[command(after_help = "Example: entigen new shop --from shop.yml")]
    New(New),
    /// Write the Rust code for a blueprint
    #[command(
        visible_alias = "generate",
        after_help = "Example: entigen gen --from entigen.yml --out src"
    )]
    Gen(Generate),
    /// Report every error and lint finding in a blueprint
    #[command(after_help = "Example: entigen validate entigen.yml")]
    Validate(Input),
    /// Look for risks in a blueprint
    #[command(subcommand, after_help = "Example: entigen audit lint entigen.yml")]
    Audit(Audit),
    /// Change a database to fit the blueprint where that loses nothing, or work with SQL files
    #[command(after_help = "Example: entigen migrate --from entigen.yml --db sqlite://app.db")]
    Migrate(Migrate),
    /// Run the seeds that the database's ledger does not list
    #[command(after_help = "Example: entigen seed --from entigen.yml --db sqlite://app.db")]
    Seed(Connection),
    /// Compare search, the graph and vectors with the rows, and fail if they differ
    #[command(after_help = "Example: entigen reconcile search --repair")]
    Reconcile(Reconcile),
    /// Build search, the graph and vectors anew beside the live ones, and switch to them
    #[command(after_help = "Example: entigen rebuild graph --falkordb redis://localhost")]
    Rebuild(Projections),
    /// Show, make or change an account. ENTIGEN_PASSWORD, if it is set, becomes its password
    #[command(after_help = "Example: entigen account ann@example.com --role user --role editor")]
    Account(Account),
    /// Migrate, seed and serve a blueprint: REST, MCP, sign-in and screens
    #[command(
        after_help = "Bearer tokens are checked against ENTIGEN_JWT_SECRET.\n\nExample: entigen serve --db sqlite://app.db --listen 127.0.0.1:3000"
    )]
    Serve(Serve),
    /// Migrate, seed and serve a blueprint's MCP tools on standard input and output
    #[command(after_help = "Example: entigen mcp --db sqlite://app.db --owner alice")]
    Mcp(Mcp),
    /// Print the OpenAPI document of a blueprint
    #[command(after_help = "Example: entigen openapi --from entigen.yml > openapi.json")]
    Openapi(From),
    /// Print the JSON Schema of the blueprint format, for editors
    #[command(after_help = "Example: entigen schema > entigen.schema.json")]
    Schema,
    /// Print a script that completes this command in a shell
    #[command(after_help = "Example: source <(entigen completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum Audit {
    /// Report personal data that nothing scopes, and writes that are open to anyone
    Lint(Input),
}

#[derive(clap::Args)]
pub struct From {
    /// The blueprint: a .yml, .yaml or .json file, or a directory of them [default: entigen.yml,
    /// then gofastr.yml]
    #[arg(long, value_name = "PATH", global = true)]
    pub from: Option<PathBuf>,
}

impl From {
    pub fn path(&self) -> PathBuf {
        self.from.clone().unwrap_or_else(default_path)
    }
}

#[derive(clap::Args)]
pub struct Input {
    /// The same as --from
    #[arg(value_name = "PATH", conflicts_with = "from")]
    path: Option<PathBuf>,

    #[command(flatten)]
    from: From,
}

impl Input {
    pub fn path(&self) -> PathBuf {
        self.path.clone().unwrap_or_else(|| self.from.path())
    }
}

#[derive(clap::Args)]
pub struct New {
    /// Where to put the app. Files that are there already are left as they are
    #[arg(value_name = "DIR")]
    pub directory: PathBuf,

    #[command(flatten)]
    pub from: From,

    /// A checkout of entigen for the app to depend on [default: the source of this command]
    #[arg(long, value_name = "DIR")]
    pub runtime_path: Option<PathBuf>,

    /// Say what would happen, and write nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(clap::Args)]
pub struct Account {
    /// The account's email
    pub email: String,

    #[command(flatten)]
    pub connection: Connection,

    /// Replace its roles; repeat for more
    #[arg(long, value_delimiter = ',', value_parser = NonEmptyStringValueParser::new())]
    pub role: Vec<String>,

    /// Move it to this tenant
    #[arg(long, value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    pub tenant: Option<String>,
}

#[derive(clap::Args)]
pub struct Generate {
    #[command(flatten)]
    pub connection: Connection,

    /// Also write code for this dynamic entity, from its descriptor in the database; repeat for more
    #[arg(long, value_name = "NAME")]
    pub dynamic: Vec<String>,

    /// Where to put the `entities` module [default: app.output_dir, else src]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    /// Also write site.json, the screens for `Site::parse`. Once it is there, it is kept current
    #[arg(long)]
    pub site: bool,

    /// A checkout of entigen for a new app to depend on [default: the source of this command]
    #[arg(long, value_name = "DIR")]
    pub runtime_path: Option<PathBuf>,

    /// A directory of .jinja templates that replace the built-in ones or add files
    #[arg(long, value_name = "DIR")]
    pub templates: Option<PathBuf>,

    /// Say what would happen, and write nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Overwrite files that you have edited
    #[arg(long, conflicts_with_all = ["merge", "check"])]
    pub force: bool,

    /// Merge the new output into files that you have edited
    #[arg(long, conflicts_with = "check")]
    pub merge: bool,

    /// Write nothing, and fail with a diff if the code is out of date
    #[arg(long)]
    pub check: bool,

    /// Keep running, and generate again whenever an input changes
    #[arg(long, conflicts_with_all = ["check", "dry_run"])]
    pub watch: bool,

    /// A config of further generators, whose commands may then run [default: entigen.codegen.yml,
    /// if there is one]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,

    /// Let a config that was found, and not named, run its commands
    #[arg(long, env = "ENTIGEN_CODEGEN_ALLOW_COMMANDS", value_parser = BoolishValueParser::new())]
    pub allow_commands: bool,

    /// Remove files that further generators no longer write, whatever the config says
    #[arg(long, conflicts_with = "no_clean")]
    pub clean: bool,

    /// Keep files that further generators no longer write
    #[arg(long)]
    pub no_clean: bool,
}

#[derive(clap::Args)]
pub struct Migrate {
    #[command(subcommand)]
    pub command: Option<MigrateCommand>,

    #[command(flatten)]
    pub connection: Connection,

    /// The directory of SQL migrations
    #[arg(long, value_name = "DIR", default_value = "migrations", global = true)]
    pub dir: PathBuf,
}

#[derive(Subcommand)]
pub enum MigrateCommand {
    /// Write SQL, for each database, from the last migration to the blueprint
    #[command(after_help = "Example: entigen migrate diff add_tags")]
    Diff {
        /// A few words for the file's name
        name: String,

        /// Allow dropping tables and columns, and changes of type that can lose values
        #[arg(long)]
        allow_data_loss: bool,

        /// Print the SQL, and write nothing
        #[arg(long)]
        dry_run: bool,

        /// Remove this migration, such as 0002_add_tags, and write its changes again after all the
        /// others. Use it after a merge; it can be repeated
        #[arg(long, value_name = "MIGRATION")]
        replace: Vec<String>,
    },
    /// Apply the SQL migrations that the database has not had
    Up {
        /// Only record them as applied, in a database that already matches the blueprint
        #[arg(long)]
        adopt: bool,
    },
    /// Fail if the database differs from the blueprint
    Check,
}

#[derive(clap::Args)]
pub struct Connection {
    #[command(flatten)]
    pub from: From,

    /// The database's URL [default: app.db.url]
    #[arg(long, value_name = "URL", env = "DATABASE_URL", hide_env_values = true, global = true)]
    pub db: Option<String>,

    /// On PostgreSQL, its URL under the role that owns the tables, if that is another
    #[arg(
        long,
        value_name = "URL",
        env = "DATABASE_OWNER_URL",
        hide_env_values = true,
        global = true
    )]
    pub owner_db: Option<String>,
}

#[derive(clap::Args, Default)]
pub struct Engines {
    /// An Elasticsearch or OpenSearch server to keep search in [default: the database]
    #[arg(long, value_name = "URL", env = "ELASTICSEARCH_URL", hide_env_values = true)]
    pub elasticsearch: Option<String>,

    /// A FalkorDB server to keep the graph in [default: the database]
    #[arg(long, value_name = "URL", env = "FALKORDB_URL", hide_env_values = true)]
    pub falkordb: Option<String>,

    /// An embeddings API in OpenAI's form, for vectors. It is sent EMBEDDER_TOKEN, if that is set
    #[arg(long, value_name = "URL", env = "EMBEDDER_URL", hide_env_values = true)]
    pub embedder: Option<String>,

    /// The model to ask it for
    #[arg(long, value_name = "NAME", env = "EMBEDDER_MODEL")]
    pub embedder_model: Option<String>,
}

#[derive(clap::Args)]
pub struct Projections {
    /// Which of them [default: all]
    #[arg(value_name = "PROJECTION", value_parser = ["search", "graph", "vector"])]
    pub only: Vec<String>,

    #[command(flatten)]
    pub connection: Connection,

    #[command(flatten)]
    pub engines: Engines,
}

#[derive(clap::Args)]
pub struct Reconcile {
    #[command(flatten)]
    pub projections: Projections,

    /// Mend what differs
    #[arg(long)]
    pub repair: bool,
}

#[derive(clap::Args)]
pub struct Serve {
    #[command(flatten)]
    pub connection: Connection,

    #[command(flatten)]
    pub engines: Engines,

    /// The address to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    pub listen: String,

    /// An origin whose pages may call the API, or * for any; repeat for more
    #[arg(long, value_name = "ORIGIN")]
    pub cors: Vec<String>,

    /// A NATS server to which to relay the events of versioned entities
    #[arg(long, value_name = "URL", env = "NATS_URL", hide_env_values = true)]
    pub nats: Option<String>,

    /// A directory of page templates and style sheets that replace the built-in ones
    #[arg(long, value_name = "DIR")]
    pub templates: Option<PathBuf>,

    /// The directory in which to keep `uploads/`
    #[arg(long, value_name = "DIR", default_value = ".")]
    pub files: PathBuf,
}

#[derive(clap::Args)]
pub struct Mcp {
    #[command(flatten)]
    pub connection: Connection,

    /// Act as this signed-in caller [default: anonymous]
    #[arg(long, value_name = "ID")]
    pub owner: Option<String>,

    /// Act within this tenant
    #[arg(long, value_name = "ID")]
    pub tenant: Option<String>,

    /// Act with this role; repeat for more
    #[arg(long)]
    pub role: Vec<String>,

    /// Act with this permission; repeat for more
    #[arg(long)]
    pub permission: Vec<String>,
}
