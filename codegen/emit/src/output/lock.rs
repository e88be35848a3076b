//! `entigen.lock`: each file as it was generated, compressed, as the base for a three-way merge.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use miniz_oxide::{deflate, inflate};
use serde::Deserialize;

use crate::Error;
use crate::render::Files;

const VERSION: u64 = 1;
const MAX_FILE_BYTES: usize = 1 << 30;

#[derive(Deserialize)]
struct Lock {
    version: u64,
    #[serde(default)]
    files: serde_json::Value,
}

/// `None` if it is damaged, as by a conflict in version control. Without a lock nothing that
/// differs from the new output is touched, so carrying on is safe.
pub(super) fn parse(bytes: &[u8]) -> Result<Option<Files>, Error> {
    let Ok(lock) =
        serde_json::from_slice::<Lock>(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes))
    else {
        return Ok(None);
    };
    if lock.version != VERSION {
        let message = format!(
            "entigen.lock has format {}, and this version of entigen knows only {VERSION}",
            lock.version
        );
        return Err(Error::new(message, "upgrade entigen"));
    }
    let unpack = |(name, packed): (&String, &serde_json::Value)| {
        let bytes = STANDARD.decode(packed.as_str()?).ok()?;
        let bytes = inflate::decompress_to_vec_zlib_with_limit(&bytes, MAX_FILE_BYTES).ok()?;
        Some((name.clone(), String::from_utf8(bytes).ok()?))
    };
    Ok(lock.files.as_object().and_then(|files| files.iter().map(unpack).collect()))
}

pub(super) fn print(files: &Files) -> String {
    let pack = |(name, text): (&String, &String)| {
        (name.clone(), STANDARD.encode(deflate::compress_to_vec_zlib(text.as_bytes(), 6)))
    };
    let files: BTreeMap<String, String> = files.iter().map(pack).collect();
    format!("{:#}\n", serde_json::json!({ "files": files, "version": VERSION }))
}
