//! The `entigen` command. It loads input and places output; the libraries do the work.

mod account;
mod args;
mod check;
mod database;
mod generate;
mod migrate;
mod new;
mod projection;
mod report;
mod runtime_source;
mod serve;
mod watch;

use std::process::ExitCode;

use args::{Args, Audit, Command};
use clap::{CommandFactory, Parser};
use report::Report;

fn main() -> ExitCode {
    let loaded = load_env();
    let args = match Args::try_parse() {
        Ok(args) => args,
        Err(error) => return report::usage(&error),
    };
    let mut report = Report::new(args.json, args.quiet);
    // Going on without the file could mean changing another database than the one that it names.
    if let Err(error) = loaded
        && !matches!(args.command, Command::Completions { .. } | Command::Schema)
    {
        return report.finish(Err(error.into()));
    }
    let outcome = match args.command {
        Command::New(options) => new::run(&options, &mut report),
        Command::Account(options) => account::run(&options, &mut report),
        Command::Gen(options) if options.watch => watch::run(&options, &report),
        Command::Gen(options) => generate::run(&options, &mut report),
        Command::Validate(input) => check::validate(&input.path(), &mut report),
        Command::Audit(Audit::Lint(input)) => check::lint(&input.path(), &mut report),
        Command::Migrate(options) => migrate::run(&options, &mut report),
        Command::Seed(options) => database::seed(&options, &mut report),
        Command::Reconcile(options) => projection::reconcile(&options, &mut report),
        Command::Rebuild(options) => projection::rebuild(&options, &mut report),
        Command::Serve(options) => serve::serve(&options, &mut report),
        Command::Mcp(options) => serve::mcp(&options, &report),
        Command::Openapi(from) => serve::openapi(&from, &mut report),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Args::command(), "entigen", &mut script);
            report.print(&String::from_utf8_lossy(&script));
            Ok(())
        }
        Command::Schema => {
            report.print(&format!("{:#}\n", entigen_schema::blueprint::keys::json_schema()));
            Ok(())
        }
    };
    report.finish(outcome)
}

/// Takes an app's settings from `.env`. Nothing else is taken, since the file may have come with
/// a checkout, and other variables can let commands run.
fn load_env() -> entigen::Result<()> {
    const SETTINGS: [&str; 11] = [
        "ADMIN_SEED_PASSWORD",
        "DATABASE_OWNER_URL",
        "DATABASE_URL",
        "ELASTICSEARCH_URL",
        "EMBEDDER_MODEL",
        "EMBEDDER_TOKEN",
        "EMBEDDER_URL",
        "FALKORDB_URL",
        "ENTIGEN_JWT_AUDIENCE",
        "ENTIGEN_JWT_SECRET",
        "NATS_URL",
    ];
    entigen::env::load_only(&SETTINGS)
}
