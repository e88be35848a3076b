//! Lets a derive have its attributes read as one item of a blueprint's `entities` list.

use super::reader::Reader;
pub use super::tree::{Content, Node, Scalar, Span};
use super::{entity, keys};
use crate::decl::EntityDecl;
use crate::problem::{Problem, Problems};

/// Reads `node`, and passes the declaration to `check`. Returns what that gave, and each problem
/// of either step with the span that the caller put on the node at fault.
pub fn read_entity<T>(
    node: &Node,
    check: impl FnOnce(EntityDecl, &mut Problems) -> T,
) -> (Option<T>, Vec<(Problem, Option<Span>)>) {
    let mut reader = Reader::default();
    let decl = reader.map(node, &keys::ENTITY).and_then(|map| entity::read(&mut reader, map));
    let checked = decl.map(|decl| check(decl, &mut reader.problems));
    let problems = std::mem::take(&mut reader.problems).into_iter().map(|problem| {
        let span = reader.span(&problem.site);
        (problem, span)
    });
    (checked, problems.collect())
}
