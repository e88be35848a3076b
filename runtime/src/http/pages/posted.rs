//! A form as a browser sent it.

use std::collections::BTreeMap;

use axum::body::Body;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::request::Parts;

use crate::http::files::Spooled;
use crate::http::multipart::{Form, Part};
use crate::http::params::{self, Pairs};
use crate::http::{ApiError, Limits, Reply, body};

/// Each may keep a temporary file open.
const MAX_FILES: usize = 64;

#[derive(Default)]
pub(super) struct Posted {
    fields: Pairs,
    pub files: BTreeMap<String, Spooled>,
}

impl Posted {
    pub async fn read(request: &Parts, content: Body, limits: &Limits) -> Reply<Self> {
        let mut posted = Self::default();
        match body::media_type(request).as_str() {
            body::FORM => {
                posted.fields = params::pairs(Some(&String::from_utf8_lossy(
                    &body::bytes(content, limits.json_bytes).await?,
                )))
            }
            body::MULTIPART => {
                let mut form =
                    Form::open(Request::from_parts(request.clone(), content), limits).await?;
                while let Some(mut part) = form.next().await? {
                    posted.add(&mut part).await?;
                }
            }
            _ => {
                return Err(ApiError::new(
                    StatusCode::UNSUPPORTED_MEDIA_TYPE,
                    "a page takes only its own forms",
                ));
            }
        }
        Ok(posted)
    }

    async fn add(&mut self, part: &mut Part<'_>) -> Reply<()> {
        if part.file_name.is_none() {
            let text = String::from_utf8_lossy(&part.content().await?).into_owned();
            self.fields.push((part.name.clone(), text));
        } else if self.files.len() == MAX_FILES {
            let message = format!("the form is over the limit of {MAX_FILES} files");
            return Err(ApiError::bad_request(message));
        } else if !part.is_unused_input() {
            self.files.insert(part.name.clone(), Spooled::read(part).await?);
        }
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        params::last(&self.fields, name)
    }

    /// The version at which the form was shown.
    pub fn expected_version(&self) -> Option<Vec<i64>> {
        self.get("_version").map(|version| version.parse().into_iter().collect())
    }
}
