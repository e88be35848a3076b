//! `entity_detail`: one row, with the buttons that change or delete it.

use axum::response::Response;
use entigen_schema::site::{Block, Screen, Transition};
use entigen_schema::{Entity, Role, Storage};
use minijinja::value::Serde;
use minijinja::{Value as Context, context};

use super::{Loaded, done, no_such_form};
use crate::engine::{Write, now};
use crate::http::gate::Operation;
use crate::http::pages::cells::{self, Shower};
use crate::http::pages::frame::{broken_rules, sentence};
use crate::http::pages::posted::Posted;
use crate::http::pages::visit::{Refusal, Visit};
use crate::http::pages::{links, words};
use crate::http::{Reply, files};
use crate::model::{Draft, Row};

/// Without `crud`, nothing may be written that the blueprint does not spell out.
fn offers_delete(visit: &Visit, entity: &Entity) -> bool {
    entity.decl.crud || visit.is_back_office
}

fn is_open(transition: &Transition, entity: &Entity, row: &Row) -> bool {
    entity.position("status").is_none_or(|position| row[position].to_string() != transition.status)
}

pub(super) async fn load(visit: &Visit, block: &Block, refusal: Option<&Refusal>) -> Reply<Loaded> {
    let position = visit.position_of(block)?;
    let (permit, row) = (visit.permit(position, Operation::Read)?, visit.subject(position).await?);
    let (entity, mut fields) =
        (permit.entity, cells::fields(&permit.table()?, &block.fields).await?);
    if block.fields.is_empty() && !visit.is_back_office {
        fields.retain(|field| {
            matches!(
                entity.columns[field.position].role,
                Role::Data | Role::CreatedAt | Role::UpdatedAt
            )
        });
    }
    let fields = cells::with_owner(visit, entity, fields);
    let shower = Shower::new(visit, entity, &fields, std::slice::from_ref(&row)).await?;
    let may = |operation| visit.permit_on(position, &row, operation).is_ok();
    let transitions = block
        .transitions
        .iter()
        .enumerate()
        .filter(|(_, transition)| may(Operation::Update) && is_open(transition, entity, &row));
    let routes = visit.routes(entity);
    let data = context! {
        eyebrow => block.text("text").map_or_else(|| words::capitalised(&visit.singular(entity)), str::to_owned),
        singular => visit.singular(entity),
        back => routes.list.map(|href| context! { href, label => words::entity_label(entity) }),
        values => fields.iter().map(|field| context! { label => cells::field_label(entity, field), cell => Serde(shower.cell(field, &row)) }).collect::<Context>(),
        transitions => transitions.map(|(number, transition)| context! { number, label => transition.label.clone(), variant => transition.variant.clone() }).collect::<Context>(),
        edit => routes.edit.filter(|_| may(Operation::Update)).and_then(|route| links::to_row(&route, entity, &row)),
        may_delete => offers_delete(visit, entity) && may(Operation::Delete),
        version => entity.version.map(|position| row[position].to_string()),
        error => refusal.map(|refusal| sentence(&refusal.error) + &broken_rules(refusal.error.fields().iter())),
    };
    Ok(Loaded::new("entity_detail", cells::row_title(entity, &row), data))
}

pub(super) async fn act(visit: &Visit, block: &Block, posted: &Posted) -> Reply<Response> {
    let position = visit.position_of(block)?;
    let (entity, row) = (visit.server.entity(position), visit.subject(position).await?);
    let transition = posted
        .get("_transition")
        .and_then(|number| block.transitions.get(number.parse::<usize>().ok()?));
    let (operation, write, onward, news) = match (transition, posted.get("_action")) {
        // A page that was left open must not move the stamp.
        (Some(transition), _) if !is_open(transition, entity, &row) => {
            return Ok(done(visit, None, "saved"));
        }
        (Some(transition), _) => {
            (Operation::Update, Write::Update(changes(entity, transition)), None, "saved")
        }
        (None, Some("delete")) if offers_delete(visit, entity) => (
            Operation::Delete,
            Write::Delete,
            visit.routes(entity).list.or(Some(visit.home())),
            "deleted",
        ),
        (None, _) => return Err(no_such_form()),
    };
    let mut permit = visit.permit_on(position, &row, operation)?;
    permit.expected = posted.expected_version();
    // The blueprint chose these values, so they may go in fields that callers cannot set.
    permit.view = crate::engine::View::Full;
    permit.write(&row[Entity::ID], write).await?;
    Ok(done(visit, onward, news))
}

fn changes(entity: &Entity, transition: &Transition) -> Draft {
    let mut draft = vec![None; entity.columns.len()];
    if let Some(position) = entity.position("status") {
        draft[position] = Some((&transition.status).into());
    }
    if let Some(position) =
        transition.stamp.as_ref().and_then(|name| entity.position_by_any_spelling(name))
    {
        draft[position] = Some(if entity.columns[position].storage == Storage::Date {
            now().date_naive().into()
        } else {
            now().into()
        });
    }
    draft
}

/// The upload that `?file=` names, of the row that the screen shows.
pub(in crate::http::pages) async fn download(
    visit: &Visit,
    screen: &Screen,
) -> Reply<Option<Response>> {
    let Some((name, block)) = visit
        .parameter("file")
        .zip(screen.blocks().into_iter().find(|block| block.kind == "entity_detail"))
    else {
        return Ok(None);
    };
    let position = visit.position_of(block)?;
    let id = visit.subject(position).await?.swap_remove(Entity::ID);
    files::download(&visit.permit(position, Operation::Read)?, id, name).await.map(Some)
}
