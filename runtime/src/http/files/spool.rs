//! The files of a page's form. They wait in temporary files, because only the whole form says whether
//! it may be sent and which row it is for.

use std::collections::BTreeMap;

use axum::body::Bytes;
use tokio::fs::File;
use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};

use super::content::START_BYTES;
use super::upload::{Receiving, Source, Uploads};
use crate::Error;
use crate::http::Reply;
use crate::http::multipart::Part;
use crate::http::operations::Permit;
use crate::model::Draft;

const PIECE_BYTES: usize = 256 << 10;

pub(in crate::http) struct Spooled {
    name: Option<String>,
    /// All of a small file, or of any where no temporary file can be made.
    start: Vec<u8>,
    /// It has no name, so it goes when it is closed.
    rest: Option<File>,
}

impl Spooled {
    pub async fn read(part: &mut Part<'_>) -> Reply<Self> {
        let mut start = Vec::new();
        let mut rest = None;
        while let Some(piece) = part.file_piece().await? {
            if rest.is_none() && start.len() >= START_BYTES {
                rest = tempfile::tempfile().ok().map(File::from_std);
            }
            if let Some(file) = &mut rest {
                file.write_all(&piece).await.map_err(Error::other)?;
            } else {
                part.keep(piece.len())?;
                start.extend_from_slice(&piece);
            }
        }
        if let Some(file) = &mut rest {
            // A write that failed is reported here.
            file.flush().await.map_err(Error::other)?;
            file.rewind().await.map_err(Error::other)?;
        }
        Ok(Self { name: part.file_name.clone(), start, rest })
    }
}

impl Source for Spooled {
    fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    async fn next_piece(&mut self) -> Reply<Option<Bytes>> {
        let mut piece = std::mem::take(&mut self.start);
        if let Some(file) = self.rest.as_mut().filter(|_| piece.is_empty()) {
            piece.reserve(PIECE_BYTES);
            file.read_buf(&mut piece).await.map_err(Error::other)?;
        }
        Ok((!piece.is_empty()).then(|| piece.into()))
    }
}

/// Stores the file for each column, and points `draft` at it.
pub(in crate::http) async fn store(
    permit: &Permit<'_>,
    draft: &mut Draft,
    files: BTreeMap<usize, Spooled>,
) -> Reply<Uploads> {
    let mut receiving = Receiving::new(permit);
    let store_all = async {
        for (position, mut file) in files {
            receiving.store(position, &mut file).await?;
        }
        Ok(())
    };
    let stored = store_all.await;
    receiving.finish(draft, stored).await
}
