//! `_batch`: several writes in one transaction, which stops at the first failure.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::body::{self, Object};
use super::gate::Operation;
use super::operations::Permit;
use super::render::array;
use super::rest::json_response;
use super::{ApiError, Reply};
use crate::Json;

#[derive(Deserialize)]
struct Items<'a> {
    #[serde(borrow)]
    items: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
struct Ids<'a> {
    #[serde(borrow)]
    ids: Vec<&'a RawValue>,
}

pub(super) async fn run(
    mut permit: Permit<'_>,
    operation: Operation,
    json: &[u8],
) -> Reply<Response> {
    let items = match operation {
        Operation::Delete => body::parse::<Ids<'_>>(json)?.ids,
        _ => body::parse::<Items<'_>>(json)?.items,
    };
    let limit = permit.server.limits.batch_items;
    if !(1..=limit).contains(&items.len()) {
        return Err(ApiError::bad_request(format!("a batch takes 1 to {limit} items")));
    }
    let transaction = permit.session.begin().await?;
    permit.session = transaction.session.clone();
    if operation != Operation::Create {
        permit
            .table()?
            .lock_in_order(items.iter().filter_map(|item| named_id(operation, item)).collect())
            .await?;
    }
    let mut results = Vec::with_capacity(items.len());
    for (index, item) in items.iter().enumerate() {
        let written = write(&permit, operation, item).await.and_then(|data| {
            permit.meter.add_rendered(data.len())?;
            Ok(data)
        });
        match written {
            Ok(data) => results
                .push([format!("{{\"index\":{index},\"data\":").as_bytes(), &data, b"}"].concat()),
            Err(error) => {
                transaction.rollback().await?;
                return Ok(failure(&error, index, items.len()));
            }
        }
    }
    transaction.commit().await?;
    let mut out = b"{\"committed\":true,\"results\":".to_vec();
    array(&results, &mut out);
    out.push(b'}');
    Ok(json_response(StatusCode::OK, out))
}

/// An item that names none is refused in its turn.
fn named_id(operation: Operation, item: &RawValue) -> Option<crate::Value> {
    let given = match operation {
        Operation::Delete => item,
        _ => body::parse::<Object<'_>>(item.get().as_bytes()).ok()?.remove("id")?,
    };
    body::id(Some(given)).ok()
}

async fn write(permit: &Permit<'_>, operation: Operation, item: &RawValue) -> Reply<Vec<u8>> {
    if operation == Operation::Delete {
        let id = permit.delete(body::id(Some(item))?).await?;
        return Ok(json!({ "id": id }).to_string().into());
    }
    let mut object: Object<'_> = body::parse(item.get().as_bytes())?;
    if operation == Operation::Create {
        return Ok(permit.create(body::draft(permit.entity, &object, true)?).await?.json);
    }
    let id = body::id(object.remove("id"))?;
    Ok(permit.update(&id, body::draft(permit.entity, &object, false)?).await?.json)
}

/// Has the status of the item that failed. Items that were rolled back show no data.
fn failure(error: &ApiError, failed: usize, count: usize) -> Response {
    let mut body = error.body();
    let result = |index: usize| match index.cmp(&failed) {
        std::cmp::Ordering::Less => json!({ "index": index }),
        std::cmp::Ordering::Greater => json!({ "index": index, "skipped": true }),
        std::cmp::Ordering::Equal => match body.get("fields") {
            Some(fields) => json!({ "index": index, "error": body["error"], "fields": fields }),
            None => json!({ "index": index, "error": body["error"] }),
        },
    };
    body["results"] = (0..count).map(result).collect::<Json>();
    body["committed"] = false.into();
    let mut response = (error.status(), axum::Json(body)).into_response();
    error.add_headers(response.headers_mut());
    response
}
