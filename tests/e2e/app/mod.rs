//! Whole apps: accounts, pages, the back office and scaffolding.

mod accounts;
mod back_office;
pub mod browser;
mod forms;
mod scaffold;
mod screens;
mod surfer;

pub fn add(suite: &mut crate::harness::Suite) {
    accounts::add(suite);
    back_office::add(suite);
    forms::add(suite);
    scaffold::add(suite);
    screens::add(suite);
    suite.needing(browser::has_tools(), browser::add);
}

mod prelude {
    pub use entigen::client::reqwest::Method;
    pub use entigen::{Json, json};

    pub use super::surfer::{BLUEPRINT, PASSWORD, Studio, Surfer};
    pub use crate::harness::{Case, Outcome};
    pub use crate::served::site::{Answer, Visitor};
}
