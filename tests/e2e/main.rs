//! The end-to-end suite. Each runtime test runs once on SQLite and once on PostgreSQL.

#[macro_use]
mod harness;

mod app;
mod bags;
mod cable;
mod capabilities;
mod dice;
mod doors;
mod entities;
mod faults;
mod generated;
mod plane;
mod released;
mod runtime;
mod served;
mod versioned;

fn main() -> std::process::ExitCode {
    let mut suite = harness::Suite::new();
    runtime::add(&mut suite);
    versioned::add(&mut suite);
    plane::add(&mut suite);
    bags::add(&mut suite);
    capabilities::add(&mut suite);
    doors::add(&mut suite);
    served::add(&mut suite);
    faults::add(&mut suite);
    released::add(&mut suite);
    app::add(&mut suite);
    generated::add(&mut suite);
    suite.run()
}
