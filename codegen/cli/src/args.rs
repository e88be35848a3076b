//! The command line.

use std::path::PathBuf;

use clap::{Parser, Subcommand};
use entigen_schema::blueprint::default_path;

/// Typed Rust for your entities, where reading another user's rows does not compile.
#[derive(Parser)]
#[command(
    name = "entigen",
    version,
    after_help = "Exit status: 0 done, 1 refused or stale, 2 wrong usage."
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
    #[command(subcommand)]
    Audit(Audit),
    /// Add the tables, columns and indexes that a database lacks
    #[command(after_help = "Example: entigen migrate --from entigen.yml --db sqlite://app.db")]
    Migrate(Connection),
    /// Run the seeds that the database's ledger does not list
    #[command(after_help = "Example: entigen seed --from entigen.yml --db sqlite://app.db")]
    Seed(Connection),
    /// Print the JSON Schema of the blueprint format, for editors
    Schema,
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
    #[arg(long, value_name = "PATH")]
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
pub struct Generate {
    #[command(flatten)]
    pub from: From,

    /// Where to put the `entities` module [default: app.output_dir, else src]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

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
}

#[derive(clap::Args)]
pub struct Connection {
    #[command(flatten)]
    pub from: From,

    /// The database's URL [default: app.db.url]
    #[arg(long, value_name = "URL", env = "DATABASE_URL", hide_env_values = true)]
    pub db: Option<String>,
}
