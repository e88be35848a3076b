//! Stat cards and charts.

use entigen_schema::Storage;
use entigen_schema::site::{Aggregate, Block, DataSource};
use minijinja::{Value as Context, context};
use rust_decimal::prelude::ToPrimitive;

use super::Loaded;
use crate::engine::Tally;
use crate::http::gate::Operation;
use crate::http::operations::Permit;
use crate::http::pages::cells::Shower;
use crate::http::pages::visit::Visit;
use crate::http::pages::words;
use crate::http::params::Params;
use crate::http::{ApiError, Reply};
use crate::sql::Field;
use crate::{Decimal, Value};

/// The style sheet has this many colours for slices.
const MAX_SLICES: usize = 8;
const MAX_BARS: usize = 12;
const MAX_POINTS: usize = 90;

async fn tally(
    permit: &Permit<'_>,
    source: &DataSource,
    group: Option<&str>,
) -> Reply<Vec<(Value, Tally)>> {
    let table = permit.table()?;
    let selection =
        Params::read(permit.server, &table, &permit.caller, &source.parameters())?.selection;
    Ok(table
        .tally(selection, group, source.field.as_deref().filter(|_| source.agg != Aggregate::Count))
        .await?)
}

fn figure(tally: &Tally, aggregate: Aggregate) -> Option<Decimal> {
    match aggregate {
        Aggregate::Count => Some(tally.rows.into()),
        Aggregate::Sum => Some(tally.sum),
        Aggregate::Avg => tally.sum.checked_div(tally.values.into()).map(|mean| mean.round_dp(2)),
        Aggregate::Min => tally.range.map(|(least, _)| least),
        Aggregate::Max => tally.range.map(|(_, greatest)| greatest),
    }
}

fn formatted(block: &Block, figure: Option<Decimal>) -> String {
    match (figure, block.text("format")) {
        (None, _) => "–".to_owned(),
        (Some(amount), Some("money")) => {
            let sign = if amount < Decimal::ZERO { "-" } else { "" };
            format!(
                "{sign}{}{}",
                block.text("currency").unwrap_or("$"),
                words::grouped(amount.abs().round_dp(2), 2)
            )
        }
        (Some(share), Some("percent")) => {
            format!("{}%", words::grouped(share.round_dp(1).normalize(), 0))
        }
        (Some(number), _) => words::grouped(number.round_dp(4).normalize(), 0),
    }
}

pub(super) async fn stat(visit: &Visit, block: &Block) -> Reply<Loaded> {
    let value = match &block.source {
        Some(source) => {
            let whole = tally(
                &visit.permit(visit.position(&source.entity)?, Operation::Read)?,
                source,
                None,
            )
            .await?
            .pop()
            .unwrap_or_default()
            .1;
            formatted(block, figure(&whole, source.agg))
        }
        None => {
            let given = block.text("value").unwrap_or_default();
            let number = given.parse().ok().filter(|_| block.text("format").is_some());
            number.map_or_else(|| given.to_owned(), |number| formatted(block, Some(number)))
        }
    };
    Ok(Loaded::new("stat_card", None, context! { value }))
}

pub(super) async fn chart(visit: &Visit, block: &Block) -> Reply<Loaded> {
    let source =
        block.source.as_ref().ok_or_else(|| ApiError::bad_request("this chart has no source"))?;
    let (permit, group) = (
        visit.permit(visit.position(&source.entity)?, Operation::Read)?,
        source.group_by.as_deref().unwrap_or_default(),
    );
    let (entity, position) = (permit.entity, permit.table()?.queryable(group)?);
    let (column, mut groups) =
        (&entity.columns[position], tally(&permit, source, Some(group)).await?);

    let is_scale =
        column.reference.is_none() && !matches!(column.storage, Storage::Text | Storage::Bool);
    if !column.values.is_empty() {
        groups.sort_by_key(|(value, _)| {
            column
                .values
                .iter()
                .position(|member| Some(member.as_str()) == value.as_str())
                .unwrap_or(usize::MAX)
        });
    } else if !is_scale && block.kind != "line_chart" {
        groups.sort_by_key(|(_, tally)| std::cmp::Reverse(figure(tally, source.agg)));
    }
    let mut rest = None;
    if block.kind == "line_chart" {
        groups.retain(|(value, _)| !value.is_null());
        groups.drain(..groups.len().saturating_sub(MAX_POINTS));
    } else if let limit = if block.kind == "pie_chart" { MAX_SLICES } else { MAX_BARS }
        && groups.len() > limit
    {
        rest = Some(
            groups
                .drain(limit - 1..)
                .try_fold(Tally::default(), |rest, (_, tally)| rest.merged(&tally))?,
        );
    }

    let (field, rows) = (
        Field::from(position),
        groups.iter().map(|(value, _)| vec![value.clone(); position + 1]).collect::<Vec<_>>(),
    );
    let shower = Shower::new(visit, entity, std::slice::from_ref(&field), &rows).await?;
    let label = |row: &Vec<Value>| {
        Some(shower.cell(&field, row).text)
            .filter(|text| !text.is_empty())
            .unwrap_or("None".to_owned())
    };
    let labelled = rows
        .iter()
        .map(label)
        .zip(groups.into_iter().map(|(_, tally)| tally))
        .chain(rest.map(|rest| ("Others".to_owned(), rest)));
    let figures: Vec<(String, Option<Decimal>)> =
        labelled.map(|(label, tally)| (label, figure(&tally, source.agg))).collect();
    Ok(Loaded::new("chart", None, context! { points => points(block, &figures) }))
}

/// Each with its place in hundredths: of the greatest, of the sum, and along the axis.
fn points(block: &Block, figures: &[(String, Option<Decimal>)]) -> Context {
    let size =
        |figure: &Option<Decimal>| figure.and_then(|figure| figure.to_f64()).unwrap_or_default();
    let sizes = || figures.iter().map(|(_, figure)| size(figure));
    let (floor, ceiling, sum) = (
        sizes().fold(0.0, f64::min),
        sizes().fold(0.0, f64::max),
        sizes().map(|size| size.max(0.0)).sum(),
    );
    let percent = |part: f64, whole: f64| {
        if whole > 0.0 { (part / whole * 10_000.0).round() / 100.0 } else { 0.0 }
    };
    let mut before = 0.0;
    let point = |(nth, (label, figure)): (usize, &(String, Option<Decimal>))| {
        let start = percent(before, sum);
        before += size(figure).max(0.0);
        context! {
            label => label.clone(),
            value => formatted(block, *figure),
            height => percent(size(figure) - floor, ceiling - floor),
            share => percent(size(figure).max(0.0), sum),
            start,
            along => if figures.len() == 1 { 50.0 } else { percent(nth as f64, figures.len() as f64 - 1.0) },
        }
    };
    figures.iter().enumerate().map(point).collect()
}
