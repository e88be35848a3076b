//! Decodes an update with a bound on its depth. yrs has none, and a deep one would overflow the stack.

use std::collections::HashMap;
use std::sync::Arc;

use yrs::block::ClientID;
use yrs::encoding::read::{Cursor, Error, Read};
use yrs::updates::decoder::{Decode, Decoder, DecoderV1};
use yrs::{Any, ID, Update};

pub(super) const MAX_DEPTH: usize = 64;

/// The update, and the number of shared types that it makes.
pub(super) fn decode(bytes: &[u8]) -> Result<(Update, usize), Error> {
    let mut decoder = Bounded { inner: DecoderV1::new(Cursor::new(bytes)), tag: None, types: 0 };
    Ok((Update::decode(&mut decoder)?, decoder.types))
}

struct Bounded<'a> {
    inner: DecoderV1<'a>,
    /// A byte that has been looked at, and is to be read again.
    tag: Option<u8>,
    types: usize,
}

impl Bounded<'_> {
    fn any(&mut self, depth: usize) -> Result<Any, Error> {
        const MAP: u8 = 118;
        const ARRAY: u8 = 117;
        let deeper = depth.checked_sub(1).ok_or_else(|| {
            Error::Custom(format!("a value is over the limit of {MAX_DEPTH} levels"))
        })?;
        Ok(match self.read_u8()? {
            MAP => {
                let entries = (0..self.read_var::<u32>()?)
                    .map(|_| Ok((self.read_string()?.to_owned(), self.any(deeper)?)));
                Any::Map(entries.collect::<Result<HashMap<_, _>, Error>>()?.into())
            }
            ARRAY => Any::Array(
                (0..self.read_var::<u32>()?)
                    .map(|_| self.any(deeper))
                    .collect::<Result<Vec<_>, _>>()?
                    .into(),
            ),
            tag => {
                self.tag = Some(tag);
                Any::decode(self)?
            }
        })
    }
}

impl Read for Bounded<'_> {
    fn read_exact(&mut self, length: usize) -> Result<&[u8], Error> {
        self.inner.read_exact(length)
    }

    fn read_u8(&mut self) -> Result<u8, Error> {
        self.tag.take().map_or_else(|| self.inner.read_u8(), Ok)
    }
}

macro_rules! passed_on {
    ($($method:ident -> $output:ty,)*) => {$(
        fn $method(&mut self) -> Result<$output, Error> {
            self.inner.$method()
        }
    )*};
}

impl Decoder for Bounded<'_> {
    passed_on! {
        read_ds_clock -> u32, read_ds_len -> u32, read_left_id -> ID, read_right_id -> ID, read_client -> ClientID, read_info -> u8,
        read_parent_info -> bool, read_len -> u32, read_json -> Any, read_key -> Arc<str>, read_to_end -> &[u8],
    }

    fn reset_ds_cur_val(&mut self) {
        self.inner.reset_ds_cur_val();
    }

    fn read_type_ref(&mut self) -> Result<u8, Error> {
        self.types += 1;
        self.inner.read_type_ref()
    }

    fn read_any(&mut self) -> Result<Any, Error> {
        self.any(MAX_DEPTH)
    }
}
