//! The routes of the pages, their style sheet and their files.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::{Method, StatusCode, header};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use entigen_schema::site::Screen;
use percent_encoding::percent_decode_str;
use tower_http::services::ServeDir;

use super::links::{below, redirect};
use super::visit::Visit;
use super::{Pages, Site, back_office, theme};
use crate::Result;
use crate::http::routes::{Table, is_bare_not_found};
use crate::http::server::{Server, misconfigured};
use crate::http::{ApiError, Reply, rest};

#[derive(Clone, Copy)]
enum Target {
    Screen(usize),
    BackOffice(back_office::View),
}

pub(in crate::http) fn mount(table: &mut Table, site: Site, server: &Server) -> Result<Arc<Pages>> {
    let pages = Arc::new(Pages::new(site, server.schema(), server.accounts.as_ref())?);
    add(table, &pages).map(|()| pages)
}

fn add(table: &mut Table, pages: &Arc<Pages>) -> Result<()> {
    let screens = pages
        .site
        .screens
        .iter()
        .enumerate()
        .map(|(nth, screen)| (screen.route.clone(), Target::Screen(nth)));
    let office = pages.site.back_office.iter().flat_map(|office| {
        back_office::VIEWS.map(|(suffix, view)| {
            (
                if suffix.is_empty() { office.path.clone() } else { below(&office.path, suffix) },
                Target::BackOffice(view),
            )
        })
    });
    let routes: Vec<(String, Target)> = screens.chain(office).collect();
    let Some((first, _)) = routes.iter().find(|(route, _)| !route.contains('{')).or(routes.first())
    else {
        return Ok(());
    };
    for ((route, target), method) in
        routes.iter().flat_map(|route| [(route, Method::GET), (route, Method::POST)])
    {
        let (pages, target) = (pages.clone(), *target);
        let added = table.add(None, &method, route, move |server, request| {
            Box::pin(handle(server, pages.clone(), target, request))
        });
        added.map_err(|_| clash(&method, route, target))?;
    }
    if !table.is_taken("/") && !first.contains('{') {
        let first = redirect(first);
        table.add(None, &Method::GET, "/", move |_, _| {
            std::future::ready(Ok(first.clone().into_response()))
        })?;
    }
    let style = pages.style.clone();
    table.add(None, &Method::GET, theme::STYLE_PATH, move |_, _| {
        std::future::ready(Ok(style.response()))
    })?;
    table.add(None, &Method::GET, theme::SCHEME_PATH, async |_, request: Request| {
        Ok(theme::choose_scheme(request.uri().query()))
    })
}

fn clash(method: &Method, route: &str, target: Target) -> crate::Error {
    let (page, remedy) = match target {
        Target::Screen(_) => ("a screen", "change the screen's route"),
        Target::BackOffice(_) => ("the back office", "change `app.admin.path`"),
    };
    misconfigured(format!(
        "two routes clash at {method} {route}, of which one is {page}; {remedy}, or move the API with `app.api_prefix`"
    ))
}

async fn handle(
    server: Arc<Server>,
    pages: Arc<Pages>,
    target: Target,
    request: Request,
) -> Reply<Response> {
    let (mut request, body) = request.into_parts();
    let values = rest::path_values(&mut request).await?;
    let is_back_office = matches!(target, Target::BackOffice(_));
    let mut visit = Visit::begin(server, pages.clone(), request).await?;
    let answer = async {
        let built: Screen;
        let screen = match target {
            Target::Screen(nth) => &pages.site.screens[nth],
            Target::BackOffice(view) => {
                built = back_office::enter(&mut visit, view, values.first()).await?;
                &built
            }
        };
        visit.admit(screen)?;
        visit.key = screen.parameters().last().map(str::to_owned).zip(values.last().cloned());
        visit.subject_entity = screen
            .blocks()
            .into_iter()
            .find(|block| block.needs_row())
            .and_then(|block| block.entity.clone());
        visit.answer(screen, body).await
    };
    let answer = answer.await;
    let office_login = pages
        .site
        .back_office
        .as_ref()
        .filter(|_| is_back_office)
        .and_then(|office| office.login_path.as_ref());
    match (answer, office_login.or(pages.links.login.as_ref())) {
        (Ok(response), _) => Ok(response),
        (Err(error), Some(login))
            if error.status() == StatusCode::UNAUTHORIZED
                && visit.caller.owner_id().is_none()
                && *login != visit.path() =>
        {
            Ok(redirect(&visit.coming_back(login)).into_response())
        }
        (Err(error), _) => visit.error_page(&error),
    }
}

/// Adds the static files, and a page for the browser that asks for an unknown path.
pub(in crate::http) fn wrap(
    mut router: Router,
    server: &Arc<Server>,
    pages: &Arc<Pages>,
) -> Result<Router> {
    if let Some(directory) = &pages.site.static_dir {
        if std::path::Path::new(directory).file_name().is_none() {
            return Err(misconfigured(format!(
                "`static_dir: {directory}` would serve the whole project; name a directory inside it"
            )));
        }
        let files = Router::new()
            .nest_service("/static", ServeDir::new(directory))
            .route_layer(from_fn(hide_dot_files));
        router = crate::http::routes::merge(router, files)?;
    }
    if pages.site.screens.is_empty() && pages.site.back_office.is_none() {
        return Ok(router);
    }
    let (server, pages) = (server.clone(), pages.clone());
    Ok(router.layer(from_fn(move |request, next| {
        page_for_unknown_paths(server.clone(), pages.clone(), request, next)
    })))
}

async fn hide_dot_files(request: Request, next: Next) -> Response {
    if percent_decode_str(request.uri().path()).decode_utf8_lossy().contains("/.") {
        return StatusCode::NOT_FOUND.into_response();
    }
    next.run(request).await
}

async fn page_for_unknown_paths(
    server: Arc<Server>,
    pages: Arc<Pages>,
    request: Request,
    next: Next,
) -> Reply<Response> {
    if !request
        .headers()
        .get(header::ACCEPT)
        .is_some_and(|accepted| accepted.as_bytes().starts_with(b"text/html"))
    {
        return Ok(next.run(request).await);
    }
    let (head, body) = request.into_parts();
    let response = next.run(Request::from_parts(head.clone(), body)).await;
    if is_bare_not_found(&response) {
        return Visit::begin(server, pages, head).await?.error_page(&ApiError::not_found());
    }
    Ok(response)
}
