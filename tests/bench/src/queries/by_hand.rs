//! The same work in hand-written sqlx.
//!
//! Tuned: no ping before a connection is used, columns read by position, and `UNNEST` for a batch
//! on PostgreSQL. Plain: the default pool, columns read by name, and multi-row `VALUES`.

use std::hint::black_box;

use chrono::{DateTime, Utc};
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{PgPool, QueryBuilder, Row, SqlitePool};

use super::{BATCH, Contender, Key, Pending, Work, new_row};

struct Post {
    id: String,
    title: String,
    body: String,
    views: i64,
    published: bool,
    created_at: DateTime<Utc>,
    owner_id: String,
}

macro_rules! select {
    ($rest:literal) => {
        concat!("SELECT id, title, body, views, published, created_at, owner_id FROM posts ", $rest)
    };
}

macro_rules! insert {
    ($rest:literal) => {
        concat!(
            "INSERT INTO posts (id, title, body, views, published, created_at, owner_id) ",
            $rest
        )
    };
}

macro_rules! read {
    ($row:ident, $($field:ident $position:literal),*; $is_tuned:expr) => {
        Ok(if $is_tuned {
            Post { $($field: $row.try_get($position)?),* }
        } else {
            Post { $($field: $row.try_get(stringify!($field))?),* }
        })
    };
}

macro_rules! contender {
    ($name:ident, $pool:ty, $row:ty) => {
        pub struct $name {
            pub pool: $pool,
            pub is_tuned: bool,
        }

        impl $name {
            async fn insert_values(&self, posts: &[Post]) -> sqlx::Result<()> {
                let mut query = QueryBuilder::new(insert!(""));
                query.push_values(posts, |mut row, post| {
                    row.push_bind(&post.id).push_bind(&post.title).push_bind(&post.body).push_bind(post.views);
                    row.push_bind(post.published).push_bind(post.created_at).push_bind(&post.owner_id);
                });
                query.build().execute(&self.pool).await.map(drop)
            }
        }

        impl Contender for $name {
            fn run<'a>(&'a self, work: Work, (owner, id): &'a Key) -> Pending<'a> {
                let read = |row: $row| read!(row, id 0, title 1, body 2, views 3, published 4, created_at 5, owner_id 6; self.is_tuned);
                Box::pin(async move {
                    let posts: Vec<Post> = match work {
                        Work::Get => {
                            let query = sqlx::query(select!("WHERE owner_id = $1 AND id = $2")).bind(owner).bind(id);
                            return Ok(black_box(query.try_map(read).fetch_optional(&self.pool).await?).into_iter().count());
                        }
                        Work::Page => {
                            let sql = select!("WHERE owner_id = $1 AND published = $2 ORDER BY views DESC, id DESC LIMIT 50");
                            sqlx::query(sql).bind(owner).bind(true).try_map(read).fetch_all(&self.pool).await?
                        }
                        Work::All => sqlx::query(select!("ORDER BY id")).try_map(read).fetch_all(&self.pool).await?,
                        Work::Insert => {
                            let post = new_row!(Post, 1);
                            let query = sqlx::query(insert!("VALUES ($1, $2, $3, $4, $5, $6, $7)"));
                            let query = query.bind(&post.id).bind(&post.title).bind(&post.body).bind(post.views);
                            query.bind(post.published).bind(post.created_at).bind(&post.owner_id).execute(&self.pool).await?;
                            vec![post]
                        }
                        Work::Batch => {
                            let posts: Vec<Post> = (0..BATCH).map(|nth| new_row!(Post, nth)).collect();
                            self.insert_batch(&posts).await?;
                            posts
                        }
                    };
                    Ok(black_box(posts).len())
                })
            }
        }
    };
}

contender!(OnSqlite, SqlitePool, SqliteRow);
contender!(OnPostgres, PgPool, PgRow);

impl OnSqlite {
    async fn insert_batch(&self, posts: &[Post]) -> sqlx::Result<()> {
        self.insert_values(posts).await
    }
}

impl OnPostgres {
    async fn insert_batch(&self, posts: &[Post]) -> sqlx::Result<()> {
        if !self.is_tuned {
            return self.insert_values(posts).await;
        }
        fn column<'a, T>(posts: &'a [Post], pick: fn(&'a Post) -> T) -> Vec<T> {
            posts.iter().map(pick).collect()
        }
        sqlx::query(insert!("SELECT * FROM UNNEST($1, $2, $3, $4, $5, $6, $7)"))
            .bind(column(posts, |post| post.id.as_str()))
            .bind(column(posts, |post| post.title.as_str()))
            .bind(column(posts, |post| post.body.as_str()))
            .bind(column(posts, |post| post.views))
            .bind(column(posts, |post| post.published))
            .bind(column(posts, |post| post.created_at))
            .bind(column(posts, |post| post.owner_id.as_str()))
            .execute(&self.pool)
            .await
            .map(drop)
    }
}
