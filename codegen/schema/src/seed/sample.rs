//! Made-up rows: plausible, within each field's rules, and the same on every run.

use chrono::{DateTime, TimeDelta};
use heck::{ToKebabCase, ToTitleCase};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::{Cell, Row, Seed};
use crate::decl::FieldType;
use crate::ident::fnv1a;
use crate::model::{Column, Entity};
use crate::rules::Bound;
use crate::value::{Storage, Value};

/// 2025-01-01, from which made-up dates count.
const EPOCH_SECONDS: i64 = 1_735_689_600;

pub(super) fn rows<'a>(entity: &'a Entity, seed: &'a Seed) -> impl Iterator<Item = Row> + 'a {
    let scope: Row = (seed.rows.last().into_iter().flatten())
        .filter(|(position, _)| entity.columns[*position].is_scope())
        .cloned()
        .collect();
    let quotas: Vec<Vec<u32>> = entity.columns.iter().map(|column| quotas(seed, column)).collect();
    (0..seed.decl.count).map(move |nth| {
        let mut row = scope.clone();
        for (position, column) in entity.columns.iter().enumerate() {
            let is_unique = position == Entity::ID
                || (entity.indexes.iter()).any(|i| i.unique && i.columns.contains(&position));
            let sample = Sample { seed, column, nth, is_unique };
            row.extend(sample.cell(&quotas[position]).map(|cell| (position, cell)));
        }
        row
    })
}

/// How many made-up rows get each value of an enum, by largest remainder.
fn quotas(seed: &Seed, column: &Column) -> Vec<u32> {
    let declared = seed.decl.weights.iter().find(|weights| weights.column == column.name);
    let weight = |value: &String| match declared {
        Some(weights) => (weights.shares.iter())
            .find(|(name, _)| name == value)
            .map_or(0, |(_, share)| u64::from(*share)),
        None => u64::from(fnv1a(&format!("{}.{value}", column.name)) % 5 + 1),
    };
    let weights: Vec<u64> = column.values.iter().map(weight).collect();
    let (count, total) = (u64::from(seed.decl.count), weights.iter().sum::<u64>().max(1));
    let mut quotas: Vec<u32> = weights.iter().map(|w| (w * count / total) as u32).collect();
    let mut by_remainder: Vec<usize> = (0..weights.len()).collect();
    by_remainder.sort_by_key(|&value| std::cmp::Reverse(weights[value] * count % total));
    let left = seed.decl.count - quotas.iter().sum::<u32>();
    for &value in by_remainder.iter().take(left as usize) {
        quotas[value] += 1;
    }
    quotas
}

struct Sample<'a> {
    seed: &'a Seed,
    column: &'a Column,
    nth: u32,
    is_unique: bool,
}

impl Sample<'_> {
    fn cell(&self, quotas: &[u32]) -> Option<Cell> {
        let column = self.column;
        if !column.is_insertable() {
            return None;
        }
        if column.reference.is_some() {
            return column.is_mandatory().then_some(Cell::AnyTarget(self.nth));
        }
        let day = TimeDelta::days(self.serial());
        let at = DateTime::from_timestamp(EPOCH_SECONDS, 0)?.checked_add_signed(day)?;
        let value = match column.kind {
            FieldType::String | FieldType::Text => return self.text().map(Cell::Value),
            FieldType::Int => self.number(10, 99, 0),
            FieldType::Float | FieldType::Decimal => self.number(5, 1000, 2),
            FieldType::Bool => (!self.hash().is_multiple_of(4)).into(),
            FieldType::Enum => self.member(quotas)?.into(),
            _ if !column.is_mandatory() => return None,
            FieldType::Timestamp => at.into(),
            FieldType::Date => at.date_naive().into(),
            FieldType::Json => serde_json::json!({}).into(),
            FieldType::Uuid => {
                let seed = fnv1a(&self.seed.name).into();
                uuid::Uuid::from_u64_pair(seed, self.nth.into()).into()
            }
            FieldType::Relation | FieldType::Image | FieldType::File => {
                format!("samples/{}", self.slug()).into()
            }
        };
        column.accept(value).ok().map(Cell::Value)
    }

    /// Counts on from the rows before, so that unique values stay so across seeds.
    fn serial(&self) -> i64 {
        (self.seed.earlier_rows + self.seed.rows.len()) as i64 + i64::from(self.nth) + 1
    }

    fn hash(&self) -> u32 {
        fnv1a(&format!("{}.{}.{}", self.nth, self.seed.name, self.column.name)) >> 8
    }

    fn slug(&self) -> String {
        format!("{}-{}", self.seed.name.to_kebab_case(), self.serial())
    }

    fn member(&self, quotas: &[u32]) -> Option<&str> {
        // A prime above any count visits each slot once, and mixes the values.
        let slot = u64::from(self.nth) * 1_000_003 % u64::from(self.seed.decl.count);
        let mut end = 0;
        let position = quotas.iter().position(|quota| {
            end += u64::from(*quota);
            slot < end
        })?;
        Some(&self.column.values[position])
    }

    /// The first of several spellings that the column accepts.
    fn text(&self) -> Option<Value> {
        let name = self.column.name.to_ascii_lowercase();
        let (slug, serial) = (self.slug(), self.serial());
        let fitting = if name.contains("email") {
            format!("{slug}@example.com")
        } else if name.contains("url") {
            format!("https://example.com/{slug}")
        } else if name.contains("slug") {
            slug.clone()
        } else if name.contains("name") || name.contains("title") {
            slug.to_title_case()
        } else {
            format!("{} {}", self.column.name.to_title_case(), slug.to_title_case())
        };
        let width = match self.column.min {
            Some(Bound::Length(min @ ..=10_000)) => min,
            _ => 0,
        };
        [format!("{fitting:.<width$}"), format!("{slug:x<width$}"), format!("{serial:0>width$}")]
            .into_iter()
            .find_map(|text| self.column.accept(text.into()).ok())
    }

    /// A number from `low` to `high`, or as near as the column's own bounds allow.
    fn number(&self, low: i64, high: i64, scale: u32) -> Value {
        let unit = 10_i128.pow(scale);
        let in_units = |bound: &Option<Bound>, round: fn(&Decimal) -> Decimal| {
            let Some(Bound::Number(number)) = bound else {
                return None;
            };
            let Ok(Value::Decimal(number)) = Storage::Decimal.coerce(number.clone()) else {
                return None;
            };
            round(&number.checked_mul(unit.into())?).to_i128()
        };
        let min = in_units(&self.column.min, Decimal::ceil).unwrap_or(i64::MIN.into());
        let max = in_units(&self.column.max, Decimal::floor).unwrap_or(i64::MAX.into());
        let (usual_low, usual_high) = (i128::from(low) * unit, i128::from(high) * unit);
        let span = usual_high - usual_low;
        let (low, high) = if max <= usual_low {
            (if self.column.min.is_some() { min } else { (max - span).max(max.min(0)) }, max)
        } else if min >= usual_high {
            (min, max.min(min + span))
        } else {
            (usual_low.max(min), usual_high.min(max))
        };
        let units = if self.is_unique {
            low + i128::from(self.serial() - 1)
        } else {
            low + i128::from(self.hash()) % (high - low + 1).max(1)
        };
        Decimal::try_from_i128_with_scale(units, scale).ok().into()
    }
}
