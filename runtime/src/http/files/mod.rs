//! Uploads to image and file fields, and their downloads.

mod access;
mod content;
mod download;
mod location;
#[cfg(feature = "pages")]
mod spool;
mod storage;
mod upload;

pub(super) use access::{check_paths, names_upload};
pub(super) use download::download;
#[cfg(feature = "pages")]
pub(super) use download::download_name;
use entigen_schema::Column;
#[cfg(feature = "pages")]
pub(super) use spool::{Spooled, store};
pub(super) use storage::Storage;
pub(super) use upload::{Uploads, receive};

use crate::decl::FieldType;

pub(super) fn holds_file(column: &Column) -> bool {
    matches!(column.kind, FieldType::Image | FieldType::File) && !column.hidden
}
