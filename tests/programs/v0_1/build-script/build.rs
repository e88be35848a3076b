//! Generates the entities of every file in `blueprint/`.

fn main() -> Result<(), entigen_codegen::Error> {
    entigen_codegen::Builder::new("blueprint").build()
}
