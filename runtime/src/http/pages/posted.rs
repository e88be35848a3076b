//! A form as a browser sent it.

use std::collections::BTreeMap;

use axum::body::Body;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::request::Parts;

use crate::http::multipart::Form;
use crate::http::params::{self, Pairs};
use crate::http::{ApiError, Limits, Reply, body};

#[derive(Default)]
pub(super) struct Posted {
    fields: Pairs,
    pub files: BTreeMap<String, Vec<u8>>,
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
                while let Some(part) = form.next(|_| true).await? {
                    if part.is_file {
                        posted.files.insert(part.name, part.content);
                    } else {
                        posted
                            .fields
                            .push((part.name, String::from_utf8_lossy(&part.content).into_owned()));
                    }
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

    pub fn get(&self, name: &str) -> Option<&str> {
        params::last(&self.fields, name)
    }

    /// The version at which the form was shown.
    pub fn expected_version(&self) -> Option<Vec<i64>> {
        self.get("_version").map(|version| version.parse().into_iter().collect())
    }
}
