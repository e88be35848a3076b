//! Generates the entities that the snippets use.

fn main() -> Result<(), entigen_codegen::Error> {
    entigen_codegen::Builder::new("entigen.yml").build()
}
