//! `_search`, `_nearest` and `_graph`.

use std::time::Duration;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::Response;
use serde_json::json;

use super::Task;
use crate::Value;
use crate::engine::Selection;
use crate::http::gate::Operation;
use crate::http::operations::{Permit, envelope, offset_summary};
use crate::http::params::{self, Paging, Params};
use crate::http::rest::json_response;
use crate::http::{ApiError, Reply};
use crate::projection::Projection;
use crate::projection::find::{self, Ranking};

const WAIT: Duration = Duration::from_secs(10);
const NEAREST: &str = "10";

#[cfg(feature = "vector")]
async fn posted(
    permit: &Permit<'_>,
    request: &axum::http::request::Parts,
    content: axum::body::Body,
) -> Reply<Ranking> {
    use crate::http::body;

    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Asked {
        text: Option<String>,
        vector: Option<Vec<f32>>,
    }
    body::media(request, false)?;
    match body::parse(&body::bytes(content, permit.server.limits.json_bytes).await?)? {
        Asked { text: Some(text), vector: None } => Ok(Ranking::NearText(text)),
        Asked { text: None, vector: Some(vector) } => Ok(Ranking::NearVector(vector)),
        _ => Err(ApiError::bad_request("the body takes either `text` or `vector`")),
    }
}

#[allow(unused_variables, reason = "it depends on features")]
pub(super) async fn handle(
    permit: &Permit<'_>,
    task: Task,
    id: Value,
    request: Request,
) -> Reply<Response> {
    let (request, content) = request.into_parts();
    let is_nearest = matches!(task, Task::Nearest | Task::PostNearest);
    let mut pairs = params::pairs(request.uri.query());
    let waits = params::take(&mut pairs, "wait").is_some_and(|wait| wait == "true");
    let mut required = |name: &str| {
        params::take(&mut pairs, name)
            .ok_or_else(|| ApiError::bad_request(format!("the parameter `{name}` is missing")))
    };
    let (ranking, position) = match task {
        #[cfg(feature = "search")]
        Task::Search => (Ranking::Words(required("text")?), permit.position),
        #[cfg(feature = "vector")]
        Task::Nearest => match required("vector") {
            Ok(list) => {
                let numbers = list
                    .trim_matches(['[', ']'])
                    .split(',')
                    .map(|number| number.trim().parse())
                    .collect::<Result<_, _>>();
                (
                    Ranking::NearVector(numbers.map_err(|_| {
                        ApiError::bad_request("`vector` must be a comma list of numbers")
                    })?),
                    permit.position,
                )
            }
            Err(_) => (Ranking::NearText(required("text")?), permit.position),
        },
        #[cfg(feature = "vector")]
        Task::PostNearest => (posted(permit, &request, content).await?, permit.position),
        #[cfg(feature = "graph")]
        Task::Walk => {
            let walk = crate::projection::Walk::from_named(&permit.entity.name, id)
                .by_path(&required("path")?)?;
            walk.destination(&permit.session).map(|position| (Ranking::Walk(walk), position))?
        }
        _ => return Err(ApiError::not_found()),
    };
    if is_nearest && params::last(&pairs, "perPage").is_none() {
        pairs.insert(0, ("limit".to_owned(), NEAREST.to_owned()));
    }
    let permit = Permit::new(permit.server, permit.caller.clone(), position, Operation::Read)?;
    let table = permit.table()?;
    let params = Params::read(permit.server, &table, &permit.caller, &pairs)?;
    let (mut renderer, Params { selection, size, paging, .. }) = (permit.renderer(&params), params);
    let Paging::Offset(offset) = paging else {
        return Err(ApiError::bad_request("a ranked result has pages, and no cursor"));
    };
    if waits {
        Projection::new(&permit.session, ranking.capability()).wait(WAIT).await?;
    }
    let ranked = find::fetch(
        &table,
        Selection { limit: Some(size), offset, ..selection },
        &ranking,
        &mut renderer,
    )
    .await?;
    let summary = if is_nearest {
        json!({ "scores": ranked.scores })
    } else {
        offset_summary(ranked.total, offset, size)
    };
    Ok(json_response(StatusCode::OK, envelope(&renderer.rows, &summary)))
}
