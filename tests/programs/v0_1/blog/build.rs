//! Keeps `src/entities` in step with the blueprint, as `entigen gen` would.

fn main() -> Result<(), entigen_codegen::Error> {
    entigen_codegen::Builder::new("entigen.yml").out_dir("src").build()
}
