use entigen_schema::blueprint::Blueprint;

use super::scratch::{Scratch, workspace};
use crate::harness::Outcome;

tests!(once: misuse_does_not_compile);

fn misuse_does_not_compile() -> Outcome {
    let scratch = Scratch::new("misuse", 2024, "")?;
    scratch.generate(&Blueprint::load(&workspace().join("tests/e2e/entigen.yml"))?, "src")?;
    scratch.copy("misuse.rs", "src/lib.rs")?;
    scratch.expect_errors(&["src/lib.rs"])
}
