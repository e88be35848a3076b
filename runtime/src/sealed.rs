/// Keeps other crates from implementing a trait.
pub trait Sealed {}
