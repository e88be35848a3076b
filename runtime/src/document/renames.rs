//! Moves the fields of documents to their new names.
//!
//! A document that has been saved needs nothing: it takes a renamed field from its row when it is
//! next opened. One with edits that its row lacks would lose them in that way.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use entigen_schema::Storage::{Int, Text as TextColumn};
use yrs::types::ToJson;
use yrs::{Doc, GetString, Map, ReadTxn, StateVector, Text, Transact};

use super::crdt::{FIELDS, with_doc};
use crate::engine::Session;
use crate::{Error, Record, Result, Value, json};

/// `names` leads from old to new.
pub(crate) async fn rename_fields(
    session: &Session,
    entity: &str,
    names: &BTreeMap<String, String>,
) -> Result<()> {
    const UNSAVED: &str = "
        SELECT tenant_id, entity, row_id, sequence, basis FROM _entigen_documents
        WHERE entity = ? AND (due_at IS NOT NULL OR flaw <> '')";
    const UPDATES: &str = "
        SELECT content FROM _entigen_updates WHERE tenant_id = ? AND entity = ? AND row_id = ? ORDER BY sequence";
    const ADD: &str = "
        INSERT INTO _entigen_updates (sequence, content, tenant_id, entity, row_id) VALUES (?, ?, ?, ?, ?)";
    const ADVANCE: &str = "
        UPDATE _entigen_documents SET sequence = ?, basis = ? WHERE tenant_id = ? AND entity = ? AND row_id = ?";
    let columns = [TextColumn, TextColumn, TextColumn, Int, TextColumn];
    for document in session.read(UNSAVED, [entity.into()], &columns).await? {
        let key = &document[..3];
        let sequence = Value::from(document[3].as_i64().unwrap_or_default() + 1);
        let old: Record = serde_json::from_str(&document[4].to_string()).map_err(Error::other)?;
        // The basis lists the fields that are in the document.
        let mut moves = names.clone();
        moves.retain(|name, _| old.contains_key(name));
        if moves.is_empty() {
            continue;
        }
        let mut basis = old.clone();
        basis.retain(|name, _| !moves.contains_key(name));
        basis.extend(moves.iter().map(|(from, to)| (to.clone(), old[from].clone())));

        let contents = session.read(UPDATES, key, &[TextColumn]).await?.concat();
        let updates = contents.iter().map(|content| BASE64.decode(content.to_string()));
        let updates = updates.collect::<Result<_, _>>().map_err(Error::other)?;
        let update = with_doc(updates, move |doc| Ok(move_fields(doc, &moves))).await?;
        session
            .write(ADD, [&[sequence.clone(), BASE64.encode(update).into()], key].concat())
            .await?;
        session
            .write(ADVANCE, [&[sequence, json!(basis).to_string().into()], key].concat())
            .await?;
    }
    Ok(())
}

/// Returns the update that makes the move. Yjs cannot rename, so the content is copied.
fn move_fields(doc: &Doc, moves: &BTreeMap<String, String>) -> Vec<u8> {
    let fields = doc.get_or_insert_map(FIELDS);
    let names = moves.keys().chain(moves.values());
    let texts: BTreeMap<_, _> =
        names.map(|name| (name, doc.get_or_insert_text(name.as_str()))).collect();
    let mut edit = doc.transact_mut();
    let before: StateVector = edit.state_vector();
    let content = |(old, new)| {
        let value = fields.get(&edit, String::as_str(old)).map(|value| value.to_json(&edit));
        (new, texts[old].get_string(&edit), value)
    };
    let contents: Vec<_> = moves.iter().map(content).collect();
    for (name, text) in &texts {
        let length = text.len(&edit);
        text.remove_range(&mut edit, 0, length);
        fields.remove(&mut edit, name);
    }
    for (name, text, value) in contents {
        texts[name].push(&mut edit, &text);
        if let Some(value) = value {
            fields.insert(&mut edit, name.as_str(), value);
        }
    }
    edit.encode_state_as_update_v1(&before)
}
