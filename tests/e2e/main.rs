//! The end-to-end suite. Each runtime test runs once on SQLite and once on PostgreSQL, and most
//! once more through PgBouncer.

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
mod hosted;
mod plane;
mod released;
mod runtime;
mod served;
mod versioned;

fn main() -> std::process::ExitCode {
    let mut suite = harness::Suite::new();
    suite.also_pooled(runtime::add);
    suite.also_pooled(plane::add);
    for add in [versioned::add, bags::add, capabilities::add] {
        // These are the slowest, so they go through the pooler only on request.
        match std::env::var_os("ENTIGEN_POOL_ALL") {
            Some(_) => suite.also_pooled(add),
            None => add(&mut suite),
        }
    }
    hosted::add(&mut suite);
    doors::add(&mut suite);
    served::add(&mut suite);
    faults::add(&mut suite);
    suite.also_pooled(released::add);
    app::add(&mut suite);
    generated::add(&mut suite);
    suite.run()
}
