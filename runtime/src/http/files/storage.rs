//! The store that uploads go to, a part at a time.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use axum::body::Bytes;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{MultipartUpload, ObjectStore, ObjectStoreExt};

use crate::http::Reply;
use crate::http::memory::Reservation;
use crate::http::server::Server;
use crate::{Error, Result};

const DIRECTORY_PART_BYTES: usize = 256 << 10;
/// S3 and its like take no smaller part.
const STORE_PART_BYTES: usize = 5 << 20;

#[derive(Clone)]
pub(in crate::http) enum Storage {
    Directory(PathBuf, OnceLock<Arc<dyn ObjectStore>>),
    Store(Arc<dyn ObjectStore>),
}

impl Storage {
    /// A directory is made when first needed, so that an app with no uploads leaves none behind.
    pub(super) fn open(&self) -> Result<Arc<dyn ObjectStore>> {
        match self {
            Self::Store(store) => Ok(store.clone()),
            Self::Directory(directory, opened) => {
                if let Some(store) = opened.get() {
                    return Ok(store.clone());
                }
                std::fs::create_dir_all(directory).map_err(Error::other)?;
                let store = LocalFileSystem::new_with_prefix(directory).map_err(Error::other)?;
                Ok(opened.get_or_init(|| Arc::new(store.with_fsync(true))).clone())
            }
        }
    }
}

/// Writes one file. Dropping it unfinished removes the parts that it has written.
pub(super) struct Writer {
    store: Arc<dyn ObjectStore>,
    path: Path,
    part_bytes: usize,
    buffer: Vec<u8>,
    reservation: Reservation,
    upload: Option<Box<dyn MultipartUpload>>,
}

impl Writer {
    pub fn new(server: &Server, path: Path) -> Result<Self> {
        Ok(Self {
            store: server.storage.open()?,
            path,
            part_bytes: match server.storage {
                Storage::Directory(..) => DIRECTORY_PART_BYTES,
                Storage::Store(_) => STORE_PART_BYTES,
            },
            buffer: Vec::new(),
            reservation: server.memory.empty_reservation(),
            upload: None,
        })
    }

    pub async fn write(&mut self, piece: &[u8]) -> Reply<()> {
        self.reservation.grow(piece.len())?;
        self.buffer.extend_from_slice(piece);
        // Some stores require parts of one size.
        while self.buffer.len() >= self.part_bytes {
            let Some(upload) = &mut self.upload else {
                self.begin_parts().await?;
                continue;
            };
            let rest = self.buffer.split_off(self.part_bytes);
            let part = Bytes::from(std::mem::replace(&mut self.buffer, rest));
            upload.put_part(part.into()).await.map_err(Error::other)?;
            self.reservation.shrink(self.part_bytes);
        }
        Ok(())
    }

    /// A store that takes no parts gets the file whole.
    async fn begin_parts(&mut self) -> Result<()> {
        use object_store::Error::{NotImplemented, NotSupported};
        match self.store.put_multipart(&self.path).await {
            Ok(upload) => self.upload = Some(upload),
            Err(NotImplemented { .. } | NotSupported { .. }) => self.part_bytes = usize::MAX,
            Err(error) => return Err(Error::other(error)),
        }
        Ok(())
    }

    pub async fn finish(mut self) -> Result<()> {
        let rest = Bytes::from(std::mem::take(&mut self.buffer));
        let Some(upload) = &mut self.upload else {
            return self.store.put(&self.path, rest.into()).await.map(drop).map_err(Error::other);
        };
        if !rest.is_empty() {
            upload.put_part(rest.into()).await.map_err(Error::other)?;
        }
        upload.complete().await.map_err(Error::other)?;
        self.upload = None;
        Ok(())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if let Some(mut upload) = self.upload.take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(async move { upload.abort().await });
        }
    }
}

pub(super) async fn remove(store: Arc<dyn ObjectStore>, paths: Vec<Path>) {
    for path in paths {
        if let Err(error) = store.delete(&path).await {
            tracing::warn!(%error, %path, "an upload for a refused row could not be removed");
        }
    }
}
