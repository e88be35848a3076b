//! The same work in Diesel, as an async server would do it: an r2d2 pool that does not ping, behind
//! `spawn_blocking`.

use chrono::{DateTime, Utc};
use diesel::deserialize::{self, FromSql, FromSqlRow};
use diesel::pg::{Pg, PgValue};
use diesel::sql_types::{Timestamptz, TimestamptzSqlite};
use diesel::sqlite::{Sqlite, SqliteValue};

/// On SQLite, Diesel would try many formats of its own before the one that this table has.
#[derive(FromSqlRow)]
struct Moment(DateTime<Utc>);

impl FromSql<TimestamptzSqlite, Sqlite> for Moment {
    fn from_sql(mut value: SqliteValue<'_, '_, '_>) -> deserialize::Result<Self> {
        Ok(Self(DateTime::parse_from_rfc3339(value.read_text())?.to_utc()))
    }
}

impl FromSql<Timestamptz, Pg> for Moment {
    fn from_sql(value: PgValue<'_>) -> deserialize::Result<Self> {
        FromSql::<Timestamptz, Pg>::from_sql(value).map(Self)
    }
}

impl From<Moment> for DateTime<Utc> {
    fn from(moment: Moment) -> Self {
        moment.0
    }
}

macro_rules! contender {
    ($module:ident, $connection:ident, $timestamp:ident) => {
        pub mod $module {
            use diesel::prelude::*;
            use diesel::r2d2::{self, ConnectionManager};

            use super::super::{self as queries, Contender, Key, Pending, Work, new_row};
            use crate::Result;

            diesel::table! {
                posts {
                    id -> Text,
                    title -> Text,
                    body -> Text,
                    views -> BigInt,
                    published -> Bool,
                    created_at -> $timestamp,
                    owner_id -> Text,
                }
            }

            #[derive(Queryable, Insertable)]
            #[diesel(treat_none_as_default_value = false)]
            struct Post {
                id: String,
                title: String,
                body: String,
                views: i64,
                published: bool,
                #[diesel(deserialize_as = super::Moment)]
                created_at: chrono::DateTime<chrono::Utc>,
                owner_id: String,
            }

            pub struct Pool(r2d2::Pool<ConnectionManager<$connection>>);

            impl Pool {
                pub fn open(url: &str) -> Result<Self> {
                    let pool = r2d2::Pool::builder()
                        .max_size(queries::CONNECTIONS)
                        .test_on_check_out(false);
                    Ok(Self(pool.build(ConnectionManager::new(url))?))
                }
            }

            fn run(
                connection: &mut $connection,
                work: Work,
                (owner, id): Key,
            ) -> QueryResult<Vec<Post>> {
                let own = posts::table.filter(posts::owner_id.eq(owner));
                match work {
                    Work::Get => own.filter(posts::id.eq(id)).load(connection),
                    Work::Page => {
                        let published = own.filter(posts::published.eq(true));
                        published
                            .order((posts::views.desc(), posts::id.desc()))
                            .limit(queries::PAGE as i64)
                            .load(connection)
                    }
                    Work::All => posts::table.order(posts::id).load(connection),
                    Work::Insert => {
                        let post = new_row!(Post, 1);
                        diesel::insert_into(posts::table)
                            .values(&post)
                            .execute(connection)
                            .map(|_| vec![post])
                    }
                    Work::Batch => {
                        let rows: Vec<Post> =
                            (0..queries::BATCH).map(|nth| new_row!(Post, nth)).collect();
                        diesel::insert_into(posts::table).values(&rows).execute(connection)?;
                        Ok(rows)
                    }
                }
            }

            impl Contender for Pool {
                fn run<'a>(&'a self, work: Work, key: &'a Key) -> Pending<'a> {
                    let (pool, key) = (self.0.clone(), key.clone());
                    let task = tokio::task::spawn_blocking(move || {
                        Result::Ok(run(&mut *pool.get()?, work, key)?)
                    });
                    Box::pin(async { Ok(std::hint::black_box(task.await??).len()) })
                }
            }
        }
    };
}

contender!(on_sqlite, SqliteConnection, TimestamptzSqlite);
contender!(on_postgres, PgConnection, Timestamptz);
