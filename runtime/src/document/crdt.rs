//! All that touches yrs.

use entigen_schema::{Entity, Storage};
use yrs::branch::BranchPtr;
use yrs::types::text::YChange;
use yrs::updates::decoder::Decode;
use yrs::updates::encoder::Encode;
use yrs::{
    Any, Array, Doc, GetString, Map, MapRef, OffsetKind, Options, Out, ReadTxn, StateVector, Text,
    TextRef, Transact,
};

use super::decoder;
use crate::decl::FieldType;
use crate::model::Draft;
use crate::{Error, Json, Result, Value};

/// No field can have this name.
pub(super) const FIELDS: &str = "$fields";
const MAX_SHARED_TYPES: usize = 50_000;

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::InvalidQuery(format!("the update is not one of Yjs: {cause}"))
}

fn empty() -> Doc {
    Doc::with_options(Options { offset_kind: OffsetKind::Utf16, ..Options::default() })
}

/// `None` for a value that Yjs could not hold unchanged.
pub(super) fn plain(value: &Value) -> Option<Any> {
    fn is_shallow(json: &Json, depth: usize) -> bool {
        let mut inner = json
            .as_array()
            .into_iter()
            .flatten()
            .chain(json.as_object().into_iter().flat_map(|map| map.values()));
        depth > 0 && inner.all(|item| is_shallow(item, depth - 1))
    }
    let json =
        Some(value.clone().into_json()).filter(|json| is_shallow(json, decoder::MAX_DEPTH))?;
    Any::from_json(&json.to_string()).ok()
}

/// The whole document, with the fields called `names` as `row` has them. One that no longer belongs
/// in it is erased.
pub(super) async fn with_fields_of(
    updates: Vec<Vec<u8>>,
    names: Vec<String>,
    entity: &Entity,
    row: &[Value],
) -> Result<Vec<u8>> {
    let given = |name: String| {
        let position = entity.position(&name).filter(|at| entity.columns[*at].is_in_document());
        let value = position.map(|at| (entity.columns[at].kind, row[at].clone()));
        (name, value)
    };
    let given: Vec<_> = names.into_iter().map(given).collect();
    with_doc(updates, move |doc| {
        let fields = doc.get_or_insert_map(FIELDS);
        for (name, value) in given {
            let (text, mut edit) = (doc.get_or_insert_text(name.as_str()), doc.transact_mut());
            let length = text.len(&edit);
            text.remove_range(&mut edit, 0, length);
            fields.remove(&mut edit, &name);
            match value {
                Some((FieldType::Text, value)) => {
                    text.push(&mut edit, value.as_str().unwrap_or_default())
                }
                Some((_, value)) => {
                    if let Some(plain) = plain(&value) {
                        fields.insert(&mut edit, name, plain);
                    }
                }
                None => {}
            }
        }
        Ok(doc.transact().encode_state_as_update_v1(&StateVector::default()))
    })
    .await
}

/// Gives `read` the document that `updates` make.
pub(super) async fn with_doc<T: Send + 'static>(
    updates: Vec<Vec<u8>>,
    read: impl FnOnce(&Doc) -> Result<T> + Send + 'static,
) -> Result<T> {
    with_updates(updates, |updates, _| read(&build(updates)?)).await
}

fn build(updates: &[Vec<u8>]) -> Result<Doc> {
    let doc = empty();
    for update in updates {
        let (update, _) = decoder::decode(update).map_err(invalid)?;
        doc.transact_mut().apply_update(update).map_err(invalid)?;
    }
    Ok(doc)
}

/// Gives `task` the updates, and the number of shared types that they make.
///
/// yrs deletes nested types by recursion, so it gets a thread whose stack fits them all. A panic of
/// its own on strange input ends only that thread.
async fn with_updates<T: Send + 'static>(
    updates: Vec<Vec<u8>>,
    task: impl FnOnce(&[Vec<u8>], usize) -> Result<T> + Send + 'static,
) -> Result<T> {
    let work = move || {
        let types = updates
            .iter()
            .map(|update| Ok(decoder::decode(update).map_err(invalid)?.1))
            .sum::<Result<usize>>()?;
        if types > MAX_SHARED_TYPES {
            return Err(Error::InvalidQuery(format!(
                "the document is over the limit of {MAX_SHARED_TYPES} nested types"
            )));
        }
        let thread = std::thread::Builder::new()
            .stack_size((2 << 20) + types * 4096)
            .spawn(move || task(&updates, types))
            .map_err(Error::other)?;
        thread.join().map_err(|_| invalid("it cannot be applied"))?
    };
    tokio::task::spawn_blocking(work).await.map_err(|_| invalid("it cannot be read"))?
}

/// All of `updates` as one, unless the last takes the document over the limit of levels. A document
/// that is over it already can still be edited, as long as it gets no deeper.
pub(super) async fn merge_checked(updates: Vec<Vec<u8>>) -> Result<Vec<u8>> {
    with_updates(updates, |updates, types| {
        let doc = build(updates)?;
        let levels = if types > decoder::MAX_DEPTH { depth(&doc) } else { 0 };
        if levels > decoder::MAX_DEPTH && levels > depth(&build(&updates[..updates.len() - 1])?) {
            return Err(Error::InvalidQuery(format!(
                "the document is over the limit of {} levels of nested types",
                decoder::MAX_DEPTH
            )));
        }
        Ok(doc.transact().encode_state_as_update_v1(&StateVector::default()))
    })
    .await
}

/// How many levels of shared types there are below the roots.
fn depth(doc: &Doc) -> usize {
    let transaction = doc.transact();
    let branch = |shared: Out| shared.try_branch().map(BranchPtr::from);
    // An update does not say of what kind a root is, so each type is read both as a map and as a list.
    let children = |parent: &BranchPtr| {
        let map = MapRef::from(*parent);
        let keyed = map.iter(&transaction).map(|(_, child)| child);
        let listed = TextRef::from(*parent).diff(&transaction, YChange::identity);
        keyed
            .chain(listed.into_iter().map(|item| item.insert))
            .filter_map(branch)
            .collect::<Vec<_>>()
    };
    let roots: Vec<BranchPtr> =
        transaction.root_refs().filter_map(|(_, root)| branch(root)).collect();
    let below = |level: &Vec<BranchPtr>| {
        Some(level.iter().flat_map(children).collect::<Vec<_>>()).filter(|level| !level.is_empty())
    };
    std::iter::successors(Some(roots), below).count() - 1
}

/// What a replica with `state_vector` lacks, and the document's own state vector.
pub(super) async fn difference(
    updates: Vec<Vec<u8>>,
    state_vector: Vec<u8>,
) -> Result<(Vec<u8>, Vec<u8>)> {
    with_doc(updates, move |doc| {
        let known = if state_vector.is_empty() {
            Ok(StateVector::default())
        } else {
            StateVector::decode_v1(&state_vector)
        };
        let (known, transaction) = (
            known.map_err(|_| {
                Error::InvalidQuery("the state vector is not one of Yjs".to_owned())
            })?,
            doc.transact(),
        );
        Ok((transaction.encode_state_as_update_v1(&known), transaction.state_vector().encode_v1()))
    })
    .await
}

/// A value for each field that the document has.
pub(super) async fn values(updates: Vec<Vec<u8>>, entity: &Entity) -> Result<Draft> {
    let columns = entity.columns.clone();
    with_doc(updates, move |doc| {
        let (fields, mut draft) = (doc.get_or_insert_map(FIELDS), Draft::new());
        for column in &columns {
            let name = column.name.as_str();
            let has_text = column.kind == FieldType::Text
                && doc.transact().root_refs().any(|(root, _)| root == name);
            draft.push(match has_text {
                _ if !column.is_in_document() => None,
                true => Some(doc.get_or_insert_text(name).get_string(&doc.transact()).into()),
                false => {
                    let transaction = doc.transact();
                    fields
                        .get(&transaction, name)
                        .map(|shared| json(&transaction, shared, decoder::MAX_DEPTH))
                        .transpose()?
                        .map(|json| value(column.storage, json))
                }
            });
        }
        Ok(draft)
    })
    .await
}

/// A map of numbers in a number's place is a counter, to which each replica adds under its own key.
fn value(storage: Storage, json: Json) -> Value {
    let total = |parts: &crate::Record| match storage {
        Storage::Int => parts
            .values()
            .try_fold(0_i64, |sum, part| sum.checked_add(part.as_i64()?))
            .map(Value::Int),
        _ => parts.values().map(Json::as_f64).sum::<Option<f64>>().map(Value::Float),
    };
    match (storage, json) {
        (Storage::Int | Storage::Float, Json::Object(parts)) => {
            total(&parts).unwrap_or_else(|| Json::Object(parts).into())
        }
        (Storage::Json, document) if !document.is_null() => document.into(),
        (_, plain) => Value::from_json(plain),
    }
}

fn json(transaction: &impl ReadTxn, shared: Out, depth: usize) -> Result<Json> {
    let deeper = depth.checked_sub(1).ok_or_else(|| {
        Error::InvalidQuery("a field of the document is nested too deeply".to_owned())
    })?;
    Ok(match shared {
        Out::Any(plain) => serde_json::to_value(plain).unwrap_or_default(),
        Out::YText(text) => text.get_string(transaction).into(),
        Out::YArray(items) => items
            .iter(transaction)
            .map(|item| json(transaction, item, deeper))
            .collect::<Result<_>>()?,
        Out::YMap(map) => map
            .iter(transaction)
            .map(|(key, item)| Ok((key, json(transaction, item, deeper)?)))
            .collect::<Result<_>>()?,
        _ => {
            return Err(Error::InvalidQuery(
                "a field of the document holds XML or another document".to_owned(),
            ));
        }
    })
}
