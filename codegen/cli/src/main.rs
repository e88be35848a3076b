//! The `entigen` command. It loads input and places output; the libraries do the work.

mod args;
mod check;
mod database;
mod generate;
mod migrate;
mod report;
mod serve;
mod watch;

use std::process::ExitCode;

use args::{Args, Audit, Command};
use clap::Parser;
use report::Report;

fn main() -> ExitCode {
    let args = match Args::try_parse() {
        Ok(args) => args,
        Err(error) => return report::usage(&error),
    };
    let mut report = Report::new(args.json, args.quiet);
    let outcome = match args.command {
        Command::Gen(options) if options.watch => watch::run(&options, &report),
        Command::Gen(options) => generate::run(&options, &mut report),
        Command::Validate(input) => check::validate(&input.path(), &mut report),
        Command::Audit(Audit::Lint(input)) => check::lint(&input.path(), &mut report),
        Command::Migrate(options) => migrate::run(&options, &mut report),
        Command::Seed(options) => database::seed(&options, &mut report),
        Command::Serve(options) => serve::serve(&options, &mut report),
        Command::Mcp(options) => serve::mcp(&options, &report),
        Command::Openapi(from) => serve::openapi(&from, &mut report),
        Command::Schema => {
            report.print(&format!("{:#}\n", entigen_schema::blueprint::keys::json_schema()));
            Ok(())
        }
    };
    report.finish(outcome)
}
