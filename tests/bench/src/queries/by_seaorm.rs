//! The same work in SeaORM, on a pool that does not ping.

use std::hint::black_box;

use sea_orm::entity::prelude::*;
use sea_orm::{IntoActiveModel, QueryOrder, QuerySelect};

use super::{BATCH, Contender, Key, PAGE, Pending, Work, new_row};

#[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
#[sea_orm(table_name = "posts")]
pub struct Model {
    #[sea_orm(primary_key, auto_increment = false)]
    id: String,
    title: String,
    body: String,
    views: i64,
    published: bool,
    created_at: DateTimeUtc,
    owner_id: String,
}

#[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
pub enum Relation {}

impl ActiveModelBehavior for ActiveModel {}

impl Contender for DatabaseConnection {
    fn run<'a>(&'a self, work: Work, (owner, id): &'a Key) -> Pending<'a> {
        Box::pin(async move {
            let own = || Entity::find().filter(Column::OwnerId.eq(owner));
            let posts = match work {
                Work::Get => Vec::from_iter(own().filter(Column::Id.eq(id)).one(self).await?),
                Work::Page => {
                    let published = own().filter(Column::Published.eq(true));
                    published
                        .order_by_desc(Column::Views)
                        .order_by_desc(Column::Id)
                        .limit(PAGE as u64)
                        .all(self)
                        .await?
                }
                Work::All => Entity::find().order_by_asc(Column::Id).all(self).await?,
                Work::Insert | Work::Batch => {
                    let posts: Vec<Model> = (0..if work == Work::Batch { BATCH } else { 1 })
                        .map(|nth| new_row!(Model, nth))
                        .collect();
                    Entity::insert_many(posts.iter().cloned().map(Model::into_active_model))
                        .exec_without_returning(self)
                        .await?;
                    posts
                }
            };
            Ok(black_box(posts).len())
        })
    }
}
