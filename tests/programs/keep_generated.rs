//! Stands in for a released program's build script, so that it gets the code generated back then.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    // A program that commits its generated code has no such directory.
    for file in fs::read_dir("generated").into_iter().flatten() {
        let file = file?;
        fs::copy(file.path(), out.join(file.file_name()))?;
    }
    Ok(())
}
