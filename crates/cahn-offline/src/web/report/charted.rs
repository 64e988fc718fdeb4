//! What the charts are drawn from: every period of a run, in few bytes.

use std::collections::BTreeMap;

use cahn_engine::backtest::{Record, Run};
use cahn_engine::{ProductOutline, SiteFlows, SiteOutline, Units};
use cahn_time::{Interval, Zone};
use chrono::TimeDelta;
use serde::Serialize;

use super::lanes::Lane;
use super::sources::Source;

/// A column keeps this many digits of its largest value.
const DIGITS: f64 = 7.0;
const MOST_DECIMALS: f64 = 12.0;
/// The scale at which money is kept to the cent.
const CENTS: f64 = 100.0;

type Columns = BTreeMap<&'static str, Column>;

#[derive(Serialize)]
pub(super) struct Charted<'a> {
    zone: &'static str,
    /// Each an instant, and the zone's offset from then on. A browser's own rules may be older.
    offsets: Vec<(i64, i32)>,
    /// The usual length of a period. Times are in seconds.
    period: i64,
    start: i64,
    /// Each a period's length, and how many in a row have it.
    lengths: Vec<(i64, usize)>,
    columns: Columns,
    /// What each market or product earned.
    sources: Vec<SourceColumn<'a>>,
    /// The rate held of each product.
    reserves: Vec<ReserveColumn>,
    lanes: &'a [Lane<'a>],
    site: Option<SiteOutline>,
    units: &'a Units,
}

#[derive(Serialize)]
struct SourceColumn<'a> {
    name: &'a str,
    #[serde(flatten)]
    profits: Column,
}

#[derive(Serialize)]
struct ReserveColumn {
    #[serde(flatten)]
    product: ProductOutline,
    #[serde(flatten)]
    rates: Column,
}

/// Whole numbers, which are the values times `scale`.
#[derive(Serialize)]
struct Column {
    scale: f64,
    values: Vec<Option<i64>>,
}

impl<'a> Charted<'a> {
    pub(super) fn new(run: &'a Run, sources: &'a [Source], lanes: &'a [Lane<'a>]) -> Self {
        let records = &run.periods;
        let schedule = run.asset.schedule();
        let outline = run.asset.outline();
        let mut columns = store_columns(run);
        columns.extend(offer_columns(records));
        columns.extend(expected_columns(records));
        columns.extend(site_columns(run));
        let sources = sources.iter().map(|source| SourceColumn {
            name: &source.name,
            profits: Column::of_cash(source.profits.iter().copied()),
        });
        let products = outline.reserves.into_iter().enumerate();
        let reserves = products.map(|(index, product)| ReserveColumn {
            product,
            rates: Column::of(records, |it| Some(it.reserves[index].rate)),
        });
        let length = |record: &Record| (record.period.end - record.period.start).num_seconds();
        let alike = records.chunk_by(|a, b| length(a) == length(b));
        Self {
            zone: schedule.zone().name(),
            offsets: offsets(schedule.zone(), records),
            period: schedule.period().num_seconds(),
            start: records
                .first()
                .map_or(0, |record| record.period.start.timestamp()),
            lengths: alike
                .map(|records| (length(&records[0]), records.len()))
                .collect(),
            columns,
            sources: sources.collect(),
            reserves: reserves.collect(),
            lanes,
            site: outline.site,
            units: &run.units,
        }
    }

    /// JSON that no name in it can end a `<script>` element with.
    pub(super) fn to_script_text(&self) -> String {
        serde_json::json!(self).to_string().replace('<', "\\u003c")
    }
}

fn store_columns(run: &Run) -> Columns {
    let records = &run.periods;
    let profits = records.iter().map(|record| record.profit);
    let mut columns = Columns::from([
        ("price", Column::of(records, |it| it.price)),
        ("sold", Column::of(records, |it| Some(it.sold))),
        ("bought", Column::of(records, |it| Some(it.bought))),
        ("stock", Column::of(records, |it| Some(it.stock))),
        ("profit", Column::of_cash(profits)),
    ]);
    if let Ok(hindsight) = &run.hindsight {
        let profits = hindsight.profits.iter().copied();
        columns.insert("hindsight", Column::of_cash(profits));
    }
    columns
}

fn offer_columns(records: &[Record]) -> Columns {
    if records.iter().all(|record| record.offered.is_none()) {
        return Columns::new();
    }
    Columns::from([
        (
            "sells_from",
            Column::of(records, |it| it.offered?.sells_from),
        ),
        (
            "buys_below",
            Column::of(records, |it| it.offered?.buys_below),
        ),
    ])
}

fn expected_columns(records: &[Record]) -> Columns {
    if records.iter().all(|record| record.expected.is_none()) {
        return Columns::new();
    }
    let price = |end: usize| Column::of(records, |it| Some(it.expected?.price?[end]));
    let stock = |end: usize| Column::of(records, |it| Some(it.expected?.stock[end]));
    Columns::from([
        ("price_low", price(0)),
        ("price_high", price(1)),
        ("stock_low", stock(0)),
        ("stock_high", stock(1)),
    ])
}

/// As rates, which is what the meter's limits are.
fn site_columns(run: &Run) -> Columns {
    if run.asset.site().is_none() {
        return Columns::new();
    }
    let schedule = run.asset.schedule();
    let rates = |flow: fn(SiteFlows) -> Option<f64>| {
        Column::of(&run.periods, |it| {
            Some(flow(it.site?)? / schedule.length(it.period))
        })
    };
    Columns::from([
        ("generation", rates(|it| it.generation)),
        ("curtailment", rates(|it| it.curtailment)),
        ("load", rates(|it| it.load)),
        ("store_flow", rates(|it| Some(it.store_flow))),
        ("meter_flow", rates(|it| it.meter_flow)),
    ])
}

/// The zone's offsets through a run, and for the whole days and months that axes show around it.
fn offsets(zone: Zone, records: &[Record]) -> Vec<(i64, i32)> {
    let (Some(first), Some(last)) = (records.first(), records.last()) else {
        return Vec::new();
    };
    let margin = TimeDelta::days(366);
    zone.offsets_during(Interval {
        start: first.period.start - margin,
        end: last.period.end + margin,
    })
}

impl Column {
    fn of(records: &[Record], value: impl Fn(&Record) -> Option<f64>) -> Self {
        let values = records.iter().map(&value);
        let scale = scale_for(values.clone().flatten());
        Self::reduced(
            scale,
            values
                .map(|value| Some((value? * scale).round() as i64))
                .collect(),
        )
    }

    /// Rounds the running total rather than each value, so that sums do not drift from the headline figure.
    fn of_cash(values: impl Iterator<Item = f64> + Clone) -> Self {
        let scale = scale_for(values.clone()).max(CENTS);
        let mut total = 0.0_f64;
        let mut steps = Vec::new();
        for value in values {
            let before = total.round();
            total += value * scale;
            steps.push(Some((total.round() - before) as i64));
        }
        Self::reduced(scale, steps)
    }

    /// Drops the zeros that every value ends in.
    fn reduced(mut scale: f64, mut values: Vec<Option<i64>>) -> Self {
        while scale > 1.0 && values.iter().flatten().all(|value| value % 10 == 0) {
            values.iter_mut().flatten().for_each(|value| *value /= 10);
            scale /= 10.0;
        }
        Self { scale, values }
    }
}

fn scale_for(values: impl Iterator<Item = f64>) -> f64 {
    let largest = values.fold(0.0, |largest, value| value.abs().max(largest));
    10_f64.powi((DIGITS - largest.log10().ceil()).clamp(0.0, MOST_DECIMALS) as i32)
}
