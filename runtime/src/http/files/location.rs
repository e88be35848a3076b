//! The path of an upload, which is both its key in the store and the value of its field.
//!
//! It is `uploads/<entity>/<field>/<scope>-<random>-<name>.<extension>`. The entity, field and scope
//! are those at the time of the upload. The caller's name for the file is in base64, so nothing that a
//! caller chose is ever a name or an extension in the store. Storage format 1 had no `-<name>`.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use entigen_schema::{Column, Entity};
use sha2::{Digest, Sha256};

use crate::http::server::identifier;
use crate::{Uuid, Value};

/// A longer name goes on in a subdirectory, since file systems take 255 bytes for each.
const SEGMENT: usize = 180;

/// A tenant and an owner.
pub(super) type Scope<'a> = [Option<&'a Value>; 2];

pub(super) struct Location<'a> {
    entity: &'a str,
    field: &'a str,
    scope: &'a str,
    encoded_name: &'a str,
    pub extension: &'a str,
}

fn digest(scope: Scope<'_>) -> String {
    crate::hex(&Sha256::digest(serde_json::json!(scope).to_string())[..8])
}

/// A path that no file has yet.
pub(super) fn new_path(
    entity: &Entity,
    column: &Column,
    scope: Scope<'_>,
    name: Option<&str>,
    extension: &str,
) -> String {
    let entity = identifier(&entity.name);
    let random = Uuid::new_v4().simple();
    let mut path = format!("uploads/{entity}/{}/{}-{random}", column.name, digest(scope));
    for (nth, letter) in BASE64.encode(name.unwrap_or_default()).chars().enumerate() {
        if nth % SEGMENT == 0 {
            path.push(if nth == 0 { '-' } else { '/' });
        }
        path.push(letter);
    }
    format!("{path}.{extension}")
}

impl<'a> Location<'a> {
    /// `None` for a URL, or for a path that no upload was given.
    pub fn parse(path: &'a str) -> Option<Self> {
        let (entity, rest) = path.strip_prefix("uploads/")?.split_once('/')?;
        let (field, rest) = rest.split_once('/')?;
        let (scope, rest) = rest.split_once('-')?;
        let (rest, extension) = rest.split_once('.')?;
        let (random, encoded_name) = rest.split_once('-').unwrap_or((rest, ""));
        let is_word = |text: &str| {
            !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
        };
        let is_valid = [entity, field, scope, random, extension].into_iter().all(is_word)
            && scope.len() == 16
            && random.len() == 32
            && (encoded_name.is_empty() || encoded_name.split('/').all(is_word));
        is_valid.then_some(Self { entity, field, scope, encoded_name, extension })
    }

    /// Whether it was uploaded to an entity and a field of these names.
    pub fn is_from(&self, entity: &Entity, column: &Column) -> bool {
        self.field == column.name && self.entity == identifier(&entity.name)
    }

    pub fn has_scope(&self, scope: Scope<'_>) -> bool {
        self.scope == digest(scope)
    }

    /// What the caller called it.
    pub fn name(&self) -> Option<String> {
        let bytes = BASE64.decode(self.encoded_name.replace('/', "")).ok()?;
        super::content::plain_name(&String::from_utf8(bytes).ok()?)
    }
}
