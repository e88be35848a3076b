//! `serve`, `mcp` and `openapi`: a blueprint's API, with nothing compiled.

use std::fmt;
use std::io::IsTerminal;

use entigen::Db;
use entigen::http::{Api, ApiError, Caller, Endpoint, Jwt, Site};
use entigen::outbox::Nats;
use entigen_codegen::internal::site_json;
use entigen_schema::blueprint::Blueprint;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::{Writer, debug_fn};
use tracing_subscriber::prelude::*;

use crate::args::{From, Mcp, Serve};
use crate::database::{open, registry, runtime};
use crate::report::{Failure, Outcome, Report};

/// A blueprint names its endpoints' handlers but cannot hold them, so here they answer 501.
pub fn with_endpoints(mut api: Api, blueprint: &Blueprint) -> Outcome<Api> {
    for declared in &blueprint.endpoints {
        let method = declared.method.parse().map_err(entigen::Error::other)?;
        let unfilled = async |_| Err::<(), _>(ApiError::not_implemented());
        let mut endpoint = Endpoint::new(method, &declared.path, unfilled).name(&declared.name);
        endpoint = declared.entity.iter().fold(endpoint, Endpoint::entity);
        api = api.endpoint(declared.description.iter().fold(endpoint, Endpoint::description));
    }
    Ok(api)
}

/// Any library may log what a caller sent, and that must not pass for another line of the log.
fn write_field(out: &mut Writer<'_>, name: &str, value: &dyn fmt::Debug) -> fmt::Result {
    if name != "message" {
        write!(out, "{name}=")?;
    }
    format!("{value:?}").chars().try_for_each(|character| {
        if character.is_control() {
            write!(out, "{}", character.escape_default())
        } else {
            out.write_char(character)
        }
    })
}

/// Logs go to standard error, at the levels that `RUST_LOG` gives.
fn start_logging(report: &Report) {
    let level = if report.is_quiet() { LevelFilter::WARN } else { LevelFilter::INFO };
    let chosen = std::env::var("RUST_LOG").ok().and_then(|levels| levels.parse().ok());
    let output = tracing_subscriber::fmt::layer()
        .fmt_fields(
            debug_fn(|out, field, value| write_field(out, field.name(), value)).delimited(" "),
        )
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal());
    let levels = chosen.unwrap_or_else(|| {
        Targets::new().with_default(level).with_target("entigen::migrate", LevelFilter::WARN)
    });
    tracing_subscriber::registry().with(output).with(levels).init();
}

async fn prepare(db: &Db) -> entigen::Result<()> {
    db.migrate().await?;
    db.seed().await.map(drop)
}

pub fn serve(options: &Serve, report: &mut Report) -> Outcome {
    let blueprint = Blueprint::load(&options.connection.from.path())?;
    report.add(&blueprint.warnings());
    start_logging(report);
    let jwt = Jwt::from_env()
        .or_else(|unset| blueprint.app.auth.jwt_secret.as_ref().map_or(Err(unset), Jwt::new));
    let site = blueprint
        .app
        .admin
        .seed_password
        .iter()
        .fold(Site::parse(&site_json(&blueprint)?)?, Site::admin_password);
    let site = options.templates.iter().fold(site, Site::templates);
    let is_scoped = |entity: &&entigen_schema::Entity| {
        (entity.decl.crud || entity.decl.mcp) && entity.is_scoped() && !blueprint.app.auth.enabled
    };
    if let (Err(cause), Some(entity)) = (&jwt, blueprint.schema.entities.iter().find(is_scoped)) {
        let message = format!("`{}` is scoped by owner or tenant, and {cause}", entity.name);
        return Err(Failure::new(
            message,
            "set ENTIGEN_JWT_SECRET to the secret that callers' tokens are signed with, or set `app.auth.enabled: true`",
        ));
    }
    runtime()?.block_on(async {
        let db = open(&options.connection, &options.engines, &blueprint).await?;
        let api = with_endpoints(site.api(db.clone()), &blueprint)?
            .cors(&options.cors)
            .files_in(&options.files);
        prepare(&db).await?;
        if let Some(url) = options.nats.as_ref().filter(|url| !url.is_empty()) {
            db.outbox("nats").relay_to_nats(Nats::connect(url).await?).await?.detach();
        }
        let unbound = |error| {
            Failure::new(
                format!("cannot listen on {}: {error}", options.listen),
                "choose another address with `--listen`",
            )
        };
        let listener = tokio::net::TcpListener::bind(&options.listen).await.map_err(unbound)?;
        let voice = report.fresh();
        let api =
            api.on_listening(move |address| voice.say(format!("Listening on http://{address}")));
        jwt.into_iter().fold(api, Api::auth).serve(listener).await?;
        db.close().await;
        Ok(())
    })
}

pub fn mcp(options: &Mcp, report: &Report) -> Outcome {
    let blueprint = Blueprint::load(&options.connection.from.path())?;
    start_logging(report);
    let caller = Caller::user(options.owner.as_deref().unwrap_or_default())
        .tenant(options.tenant.as_deref().unwrap_or_default())
        .roles(&options.role)
        .permissions(&options.permission);
    runtime()?.block_on(async {
        let db = open(&options.connection, &Default::default(), &blueprint).await?;
        prepare(&db).await?;
        Ok(with_endpoints(Api::new(db), &blueprint)?.serve_mcp_stdio(caller).await?)
    })
}

pub fn openapi(from: &From, report: &mut Report) -> Outcome {
    let blueprint = Blueprint::load(&from.path())?;
    let document = runtime()?.block_on(async {
        let db = Db::connect("sqlite::memory:", registry(&blueprint)?).await?;
        Outcome::Ok(with_endpoints(Api::new(db), &blueprint)?.openapi()?)
    })?;
    report.print(&format!("{document:#}\n"));
    report.set("openapi", document);
    Ok(())
}
