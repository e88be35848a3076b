//! Loads what each block shows, renders it, and takes the forms that it offers.

mod account;
mod detail;
mod form;
mod inputs;
mod list;
mod metrics;
mod registry;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
pub(super) use detail::download;
use entigen_schema::site::{Block, Screen};
use minijinja::value::Serde;
use minijinja::{Value, context};

use super::frame::sentence;
use super::posted::Posted;
use super::visit::{Refusal, Visit, with_query};
use crate::http::pages::links::redirect;
use crate::http::{ApiError, Reply};

pub(super) struct Rendered {
    /// The HTML of each block at the top of the screen.
    pub blocks: Vec<String>,
    /// The words of its main heading.
    pub title: Option<String>,
}

/// What a block's template is given.
struct Loaded {
    template: &'static str,
    title: Option<String>,
    data: Value,
}

impl Loaded {
    fn new(template: &'static str, title: impl Into<Option<String>>, data: Value) -> Self {
        Self { template, title: title.into(), data }
    }
}

fn is_main_heading(block: &Block) -> bool {
    match block.kind.as_str() {
        "heading" => block.props.get("level").is_some_and(|level| level == 1),
        "markdown" => block.text("text").is_some_and(|text| text.starts_with("# ")),
        kind => ["hero", "page_header", "h1"].contains(&kind),
    }
}

pub(super) async fn render(
    visit: &Visit,
    screen: &Screen,
    refusal: Option<&Refusal>,
) -> Reply<Rendered> {
    let (blocks, mut loaded, mut lists) = (screen.blocks(), Vec::new(), 0);
    for (number, block) in blocks.iter().enumerate() {
        let refusal = refusal.filter(|refusal| refusal.block == number);
        loaded.push(match load(visit, block, lists, refusal).await {
            // The rest of the page stands without a block that is closed to the viewer.
            Err(error) if error.status().is_client_error() && !block.needs_row() => {
                notice(visit, block, &error)
            }
            outcome => outcome?,
        });
        lists += usize::from(block.kind == "entity_list");
    }
    let header = blocks.iter().find(|block| is_main_heading(block));
    let main_heading =
        loaded.iter().position(|loaded| loaded.title.is_some()).filter(|_| header.is_none());
    let title = match header {
        Some(header) => header
            .text("title")
            .or(header.text("text").filter(|_| header.kind != "markdown"))
            .map(str::to_owned),
        None => main_heading.and_then(|number| loaded[number].title.clone()),
    };

    // Backwards, so that a block's children are done, and on top of the stack, when it needs them.
    let mut done: Vec<String> = Vec::new();
    for (number, (block, Loaded { template, title, data })) in
        blocks.into_iter().zip(loaded).enumerate().rev()
    {
        let children: Value = done
            .drain(done.len() - block.children.len()..)
            .rev()
            .map(Value::from_safe_string)
            .collect();
        let level = if main_heading == Some(number) { 1 } else { 2 };
        let context = context! { block => Serde(block), number, title, level, data, children, csrf => visit.csrf_token(), viewer => visit.viewer() };
        let own = if template == "content" { &block.kind } else { template };
        done.push(visit.pages.templates.render(
            &format!("blocks/{own}.html"),
            "blocks/content.html",
            context,
        )?);
    }
    done.reverse();
    Ok(Rendered { blocks: done, title })
}

async fn load(
    visit: &Visit,
    block: &Block,
    earlier_lists: usize,
    refusal: Option<&Refusal>,
) -> Reply<Loaded> {
    match block.kind.as_str() {
        "entity_list" => list::load(visit, block, earlier_lists, refusal).await,
        "entity_form" => form::load(visit, block, refusal).await,
        "entity_detail" => detail::load(visit, block, refusal).await,
        "field_registry" => registry::load(visit, block, refusal).await,
        "login_form" | "signup_form" => account::load(visit, block, refusal),
        "stat_card" => metrics::stat(visit, block).await,
        "bar_chart" | "pie_chart" | "line_chart" => metrics::chart(visit, block).await,
        _ => Ok(Loaded::new("content", None, Value::UNDEFINED)),
    }
}

fn notice(visit: &Visit, block: &Block, error: &ApiError) -> Loaded {
    let is_closed = [StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN].contains(&error.status());
    let login =
        visit.pages.links.login.as_ref().filter(|_| {
            is_closed && block.kind != "signup_form" && visit.caller.owner_id().is_none()
        });
    let text = match login {
        Some(_) => "You need to sign in for this.".to_owned(),
        None if is_closed && block.kind != "signup_form" => {
            "Your account does not have access to this.".to_owned()
        }
        None => sentence(error),
    };
    let data = context! { text, login => login.map(|login| visit.coming_back(login)), reset => (!is_closed && !visit.query.is_empty()).then(|| visit.path()) };
    Loaded::new(
        "notice",
        ["text", "label", "title"].into_iter().find_map(|key| block.text(key)).map(str::to_owned),
        data,
    )
}

pub(super) async fn act(visit: &Visit, block: &Block, posted: &mut Posted) -> Reply<Response> {
    match block.kind.as_str() {
        "entity_list" if visit.is_back_office => list::restore(visit, block, posted).await,
        "entity_form" => form::submit(visit, block, posted).await,
        "entity_detail" => detail::act(visit, block, posted).await,
        "field_registry" => registry::submit(visit, block, posted).await,
        "login_form" | "signup_form" => account::submit(visit, block, posted).await,
        _ => Err(no_such_form()),
    }
}

pub(super) fn no_such_form() -> ApiError {
    ApiError::bad_request("this page has no such form")
}

/// Sends the browser on to `path`, or back to this page, with news of what has happened.
fn done(visit: &Visit, path: Option<String>, news: &str) -> Response {
    redirect(&with_query(path.as_deref().unwrap_or(visit.path()), [("done", news)])).into_response()
}
