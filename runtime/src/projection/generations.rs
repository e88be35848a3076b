//! Which copies of a projection there are, and which entities each has been filled with.

use entigen_schema::Storage::{Int, Text};

use super::pipeline::Pipeline;
use crate::migrate::layout::TableLayout;
use crate::migrate::system::table;
use crate::{Error, Result};

pub(super) fn tables() -> Vec<TableLayout> {
    vec![
        table(
            "_entigen_generations",
            1,
            &[("generation", Int), ("capability", Text), ("engine", Text), ("state", Text)],
        ),
        table(
            "_entigen_projected",
            2,
            &[("generation", Int), ("source", Text), ("signature", Text)],
        ),
    ]
}

pub(super) const LIVE: &str = "live";
pub(super) const BUILDING: &str = "building";

pub(super) struct Generation {
    pub number: i64,
    pub engine: String,
    /// [`LIVE`], [`BUILDING`] or `retired`.
    pub state: String,
}

impl Pipeline {
    pub async fn generations(&self) -> Result<Vec<Generation>> {
        const LIST: &str =
            "SELECT generation, engine, state FROM _entigen_generations WHERE capability = ?";
        let rows =
            self.session.read(LIST, [self.capability.as_str().into()], &[Int, Text, Text]).await?;
        Ok(rows
            .iter()
            .map(|row| Generation {
                number: row[0].as_i64().unwrap_or_default(),
                engine: row[1].to_string(),
                state: row[2].to_string(),
            })
            .collect())
    }

    pub async fn live(&self) -> Result<i64> {
        let (name, own) = (self.capability.as_str(), self.store.engine());
        match self.generations().await?.into_iter().find(|generation| generation.state == LIVE) {
            Some(live) if live.engine == own => Ok(live.number),
            Some(Generation { engine, .. }) => Err(Error::unavailable(format!(
                "the {name} projection is kept in {engine}, and this process is set up for {own}; rebuild it to move it"
            ))),
            None => Err(Error::unavailable(format!("the {name} projection has not been made yet"))),
        }
    }

    /// Makes an empty generation, unless there is one in that state.
    pub async fn add_generation(&self, state: &str) -> Result<Option<i64>> {
        const ADD: &str = "
            INSERT INTO _entigen_generations SELECT ?, ?, ?, ?
            WHERE NOT EXISTS (SELECT 1 FROM _entigen_generations WHERE capability = ? AND state = ?)";
        if self.generations().await?.iter().any(|generation| generation.state == state) {
            return Ok(None);
        }
        // Outside engines are shared, so the number must not be one that another database could have.
        let (number, name) =
            ((crate::Uuid::new_v4().as_u64_pair().1 >> 16) as i64, self.capability.as_str());
        self.store.create(&self.session, number).await?;
        let transaction = self.session.begin().await?;
        transaction.session.lock(&format!("generations:{name}")).await?;
        let values = [
            number.into(),
            name.into(),
            self.store.engine().into(),
            state.into(),
            name.into(),
            state.into(),
        ];
        let is_added = transaction.session.write(ADD, values).await? == 1;
        transaction.commit().await?;
        if !is_added {
            self.store.discard(&self.session, number).await?;
        }
        Ok(is_added.then_some(number))
    }

    /// One statement, so that a reader always finds exactly one that is live.
    pub async fn switch_to(&self, number: i64) -> Result<()> {
        const SWITCH: &str = "
            UPDATE _entigen_generations SET state = CASE WHEN generation = ? THEN 'live' ELSE 'retired' END
            WHERE capability = ? AND EXISTS (SELECT 1 FROM _entigen_generations WHERE generation = ?)";
        match self
            .session
            .write(SWITCH, [number.into(), self.capability.as_str().into(), number.into()])
            .await?
        {
            0 => Err(Error::unavailable("another rebuild has taken over")),
            _ => self.store.activate(number).await,
        }
    }

    /// One in an engine that this process cannot reach is only forgotten.
    pub async fn drop_all_but_live(&self) -> Result<()> {
        let database = super::tables::Tables(self.capability);
        for Generation { number, engine, .. } in
            self.generations().await?.into_iter().filter(|generation| generation.state != LIVE)
        {
            match [&*self.store, &database].into_iter().find(|store| store.engine() == engine) {
                Some(store) => store.discard(&self.session, number).await?,
                None => tracing::warn!(
                    engine,
                    generation = number,
                    "an old projection is left in its engine"
                ),
            }
            self.session
                .write("DELETE FROM _entigen_projected WHERE generation = ?", [number.into()])
                .await?;
            self.session
                .write("DELETE FROM _entigen_generations WHERE generation = ?", [number.into()])
                .await?;
        }
        Ok(())
    }
}
