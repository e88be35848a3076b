//! The two handlers as a careful person would write them.

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::routing::get;
use axum::serve::ListenerExt;
use axum::{Json, Router};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use sqlx::sqlite::{SqlitePoolOptions, SqliteRow};
use sqlx::{Row, SqlitePool};
use tokio::net::TcpListener;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Post {
    id: String,
    title: String,
    body: String,
    views: i64,
    published: bool,
    created_at: DateTime<Utc>,
    updated_at: DateTime<Utc>,
}

#[derive(Serialize)]
struct One {
    data: Post,
}

#[derive(Serialize)]
struct Page {
    data: Vec<Post>,
    total: i64,
}

#[derive(Deserialize)]
struct Filter {
    published: bool,
    limit: i64,
}

fn post(row: SqliteRow) -> sqlx::Result<Post> {
    Ok(Post {
        id: row.try_get(0)?,
        title: row.try_get(1)?,
        body: row.try_get(2)?,
        views: row.try_get(3)?,
        published: row.try_get(4)?,
        created_at: row.try_get(5)?,
        updated_at: row.try_get(6)?,
    })
}

fn failure(_: sqlx::Error) -> StatusCode {
    StatusCode::INTERNAL_SERVER_ERROR
}

async fn one(
    State(pool): State<SqlitePool>,
    Path(id): Path<String>,
) -> Result<Json<One>, StatusCode> {
    let sql =
        "SELECT id, title, body, views, published, created_at, updated_at FROM posts WHERE id = ?";
    let found =
        sqlx::query(sql).bind(id).try_map(post).fetch_optional(&pool).await.map_err(failure)?;
    Ok(Json(One { data: found.ok_or(StatusCode::NOT_FOUND)? }))
}

async fn page(
    State(pool): State<SqlitePool>,
    Query(filter): Query<Filter>,
) -> Result<Json<Page>, StatusCode> {
    let sql = "SELECT id, title, body, views, published, created_at, updated_at FROM posts \
        WHERE published = ? ORDER BY views DESC, id DESC LIMIT ?";
    let rows = sqlx::query(sql).bind(filter.published).bind(filter.limit.min(100)).try_map(post);
    let count =
        sqlx::query_scalar("SELECT count(*) FROM posts WHERE published = ?").bind(filter.published);
    Ok(Json(Page {
        data: rows.fetch_all(&pool).await.map_err(failure)?,
        total: count.fetch_one(&pool).await.map_err(failure)?,
    }))
}

pub async fn serve(url: &str, listener: TcpListener) -> crate::Result {
    let pool = SqlitePoolOptions::new().test_before_acquire(false).connect(url).await?;
    let router = Router::new()
        .route("/api/posts", get(page))
        .route("/api/posts/{id}", get(one))
        .with_state(pool);
    Ok(axum::serve(listener.tap_io(|stream| drop(stream.set_nodelay(true))), router).await?)
}
