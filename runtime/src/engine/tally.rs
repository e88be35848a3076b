//! Counts and sums by group. The database counts equal values, and the sums are made here, since
//! SQLite would add decimals as floats.

use std::collections::BTreeMap;

use super::{Selection, Table};
use crate::sql::select;
use crate::{Decimal, Error, Result, Value};

#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub rows: u64,
    /// The rows whose number is not null.
    pub values: u64,
    pub sum: Decimal,
    /// The least and the greatest number.
    pub range: Option<(Decimal, Decimal)>,
}

fn too_large() -> Error {
    Error::InvalidQuery("a value, or the sum, has more than 28 digits".to_owned())
}

fn number(value: &Value) -> Result<Option<Decimal>> {
    Ok(match value {
        Value::Int(int) => Some((*int).into()),
        Value::Float(float) => Some((*float).try_into().map_err(|_| too_large())?),
        Value::Decimal(decimal) => Some(*decimal),
        _ => None,
    })
}

impl Tally {
    fn of(value: Option<Decimal>, rows: u64) -> Result<Self> {
        let sum = value.unwrap_or_default().checked_mul(rows.into()).ok_or_else(too_large)?;
        Ok(Self { rows, values: value.map_or(0, |_| rows), sum, range: value.zip(value) })
    }

    pub fn merged(&self, other: &Self) -> Result<Self> {
        let range =
            self.range.into_iter().chain(other.range).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let sum = self.sum.checked_add(other.sum).ok_or_else(too_large)?;
        Ok(Self { rows: self.rows + other.rows, values: self.values + other.values, sum, range })
    }
}

impl Table<'_> {
    /// A tally of `summed` for each value of `grouped`, in order. Timestamps are grouped by day.
    pub async fn tally(
        &self,
        selection: Selection,
        grouped: Option<&str>,
        summed: Option<&str>,
    ) -> Result<Vec<(Value, Tally)>> {
        let filter = self.ready_for(&selection).await?.predicate(selection.filter)?;
        let columns: Vec<usize> = grouped
            .into_iter()
            .chain(summed)
            .map(|name| self.queryable(name))
            .collect::<Result<_>>()?;
        let sql = select::counts(
            self.session.backend(),
            self.source(selection.trashed),
            &filter,
            &columns,
        );
        let mut groups = BTreeMap::new();
        self.run(&sql, &mut |row| {
            let group = match grouped.map(|_| row[0].clone()).unwrap_or_default() {
                Value::Timestamp(at) => at.date_naive().into(),
                other => other,
            };
            let value = summed.map_or(Ok(None), |_| number(&row[columns.len() - 1]))?;
            let part =
                Tally::of(value, row[columns.len()].as_i64().unwrap_or_default().unsigned_abs())?;
            let order = (group.is_null(), number(&group)?.ok_or_else(|| group.to_string()));
            let (_, tally): &mut (Value, Tally) =
                groups.entry(order).or_insert((group, Tally::default()));
            *tally = tally.merged(&part)?;
            Ok(())
        })
        .await?;
        Ok(groups.into_values().collect())
    }
}
