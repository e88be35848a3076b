//! The ways to end a query that ask a projection.

use super::target::Target;
use super::{DynamicQuery, Query, Record, Recorder};
use crate::Result;
use crate::engine::{BoxFuture, Selection, Sink};
use crate::filter::Shape;
use crate::projection::find::{self, Ranked, Ranking};

impl Target {
    fn ranked<'a>(
        &'a self,
        selection: Selection,
        ranking: Ranking,
        sink: &'a mut dyn Sink,
    ) -> BoxFuture<'a, Ranked> {
        Box::pin(async move { find::fetch(&self.table()?, selection, &ranking, sink).await })
    }
}

macro_rules! ranked_methods {
    ($row:ty) => {
        /// The rows that have every word of `text`, the best first unless the query has an order.
        #[cfg(feature = "search")]
        pub async fn full_text(self, text: &str) -> Result<crate::projection::Hits<$row>> {
            let (items, Ranked { total, .. }) =
                self.ranked(Ranking::Words(text.to_owned())).await?;
            Ok(crate::projection::Hits { items, total })
        }

        /// The `count` rows that are closest in meaning to `text`, each with its cosine similarity.
        #[cfg(feature = "vector")]
        pub async fn nearest(self, text: &str, count: u64) -> Result<Vec<($row, f32)>> {
            let (rows, ranked) =
                self.at_most(count).ranked(Ranking::NearText(text.to_owned())).await?;
            Ok(rows.into_iter().zip(ranked.scores).collect())
        }

        /// As [`nearest`](Self::nearest), for a vector.
        #[cfg(feature = "vector")]
        pub async fn nearest_to(self, vector: &[f32], count: u64) -> Result<Vec<($row, f32)>> {
            let (rows, ranked) =
                self.at_most(count).ranked(Ranking::NearVector(vector.to_vec())).await?;
            Ok(rows.into_iter().zip(ranked.scores).collect())
        }

        /// The rows at which `walk` ends.
        #[cfg(feature = "graph")]
        pub async fn reached_by(self, walk: crate::projection::Walk) -> Result<Vec<$row>> {
            Ok(self.ranked(Ranking::Walk(walk)).await?.0)
        }
    };
}

impl<R: Shape, S> Query<R, S> {
    ranked_methods!(R);

    async fn ranked(self, ranking: Ranking) -> Result<(Vec<R>, Ranked)> {
        let mut rows = Vec::new();
        self.target.ranked(self.selection, ranking, &mut rows).await.map(|ranked| (rows, ranked))
    }
}

impl DynamicQuery {
    ranked_methods!(Record);

    async fn ranked(self, ranking: Ranking) -> Result<(Vec<Record>, Ranked)> {
        let mut recorder = Recorder::new(&self.target)?;
        self.target
            .ranked(self.selection, ranking, &mut recorder)
            .await
            .map(|ranked| (recorder.records, ranked))
    }
}
