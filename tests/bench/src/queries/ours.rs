use entigen::{Db, Id};

use super::{BATCH, Contender, Key, PAGE, Pending, WRITER, Work, new_post};
use crate::entities::{Post, Repositories};

impl Contender for Db {
    fn run<'a>(&'a self, work: Work, (owner, id): &'a Key) -> Pending<'a> {
        Box::pin(async move {
            Ok(match work {
                Work::Get => {
                    self.owner(owner).posts().find(&Id::new(id)).await?.into_iter().count()
                }
                Work::Page => {
                    let published =
                        self.owner(owner).posts().query().filter(Post::PUBLISHED.eq(true));
                    published.order_by(Post::VIEWS.desc()).limit(PAGE as u64).all().await?.len()
                }
                Work::All => self.any_owner().posts().query().all().await?.len(),
                Work::Insert => [self.owner(WRITER).posts().create(new_post(1)).await?].len(),
                Work::Batch => {
                    self.owner(WRITER).posts().create_many((0..BATCH).map(new_post)).await?.len()
                }
            })
        })
    }
}
