//! The back office's editor for a tenant's extensible fields.

use axum::response::Response;
use entigen_schema::site::Block;
use minijinja::value::Serde;
use minijinja::{Value as Context, context};

use super::{Loaded, done};
use crate::http::gate::Operation;
use crate::http::operations::Permit;
use crate::http::pages::frame::sentence;
use crate::http::pages::posted::Posted;
use crate::http::pages::visit::{Refusal, Visit};
use crate::http::pages::words;
use crate::http::{ApiError, Reply, body};
use crate::{Json, json};

fn permit<'a>(visit: &'a Visit, block: &Block) -> Reply<Permit<'a>> {
    Some(visit.permit(visit.position_of(block)?, Operation::Extend)?)
        .filter(|permit| permit.entity.has_bags())
        .ok_or_else(ApiError::not_found)
}

pub(super) async fn load(visit: &Visit, block: &Block, refusal: Option<&Refusal>) -> Reply<Loaded> {
    let permit = permit(visit, block)?;
    let (entity, definitions) = (permit.entity, permit.table()?.definitions().await?);
    let empty: Json = entity.bags().map(|bag| (bag.name.clone(), json!([]))).collect();
    let sent = |name| refusal.and_then(|refusal| refusal.posted.get(name)).map(str::to_owned);
    let keys = entity.bags().flat_map(|bag| {
        definitions
            .keys(&bag.name)
            .map(|definition| context! { bag => bag.name.clone(), definition => Serde(definition) })
    });
    let data = context! {
        keys => keys.collect::<Context>(),
        document => sent("document").unwrap_or_else(|| format!("{:#}", definitions.document().unwrap_or(&empty))),
        version => sent("_version").unwrap_or_else(|| definitions.version().to_string()),
        cancel => visit.routes(entity).list,
        error => refusal.map(|refusal| sentence(&refusal.error)),
        problems => refusal.map(|refusal| Context::from(Serde(refusal.error.fields()))),
    };
    Ok(Loaded::new(
        "field_registry",
        format!("Custom fields of {}", words::spaced(&entity.name)),
        data,
    ))
}

pub(super) async fn submit(visit: &Visit, block: &Block, posted: &Posted) -> Reply<Response> {
    let (permit, document) = (
        permit(visit, block)?,
        body::parse(posted.get("document").unwrap_or_default().as_bytes())?,
    );
    permit.table()?.store_definitions(Some(document), posted.expected_version()).await?;
    Ok(done(visit, None, "saved"))
}
