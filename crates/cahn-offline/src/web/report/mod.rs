//! The backtest's report. Its figures and tables are plain HTML, and its script adds the charts.

mod charted;
mod expectations;
mod months;
mod sources;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use cahn_engine::Units;
use cahn_engine::backtest::{Run, Summary};
use cahn_time::{Length, Time};
use charted::{Charted, Lane};
use expectations::{Clearings, Expectations};
use minijinja::value::Serde;
use minijinja::{Error, Value};
use months::Month;
use serde::Serialize;
use sources::Split;

use super::Page;

/// The most periods charted in one report, over all its assets, so that a browser can still open it.
pub const MAX_CHARTED_PERIODS: usize = 2_000_000;

const PAGE: Page = Page {
    template: include_str!("page.html"),
    style: include_str!("style.css"),
    scripts: &[
        include_str!("periods.js"),
        include_str!("maps.js"),
        include_str!("charts.js"),
        include_str!("main.js"),
    ],
    connects_to: "'none'",
};

/// A backtest, as a page.
#[derive(Serialize)]
pub struct Report<'a> {
    assets: Vec<Chapter<'a>>,
}

/// One asset's part.
#[derive(Serialize)]
struct Chapter<'a> {
    name: &'a str,
    /// In the asset's time zone, as is `until`.
    from: String,
    until: String,
    zone: &'static str,
    period: Length,
    horizon: Length,
    /// What a decision knew, and of which markets.
    knowledge: BTreeMap<&'a str, Vec<&'a str>>,
    summary: Summary,
    /// Where the figures are less than they seem.
    doubts: Vec<String>,
    units: &'a Units,
    splits: Vec<Split>,
    has_sources: bool,
    expectations: Option<Expectations>,
    clearings: Option<Clearings>,
    months: Vec<Month>,
    lanes: Vec<Lane<'a>>,
    /// [`Charted`] as JSON. `None` past the limit.
    charted: Option<String>,
}

impl<'a> Report<'a> {
    /// A report on `runs`, each of which has at least one period.
    pub fn new(runs: &'a [Run]) -> Self {
        Self::charting(MAX_CHARTED_PERIODS, runs)
    }

    fn charting(mut room: usize, runs: &'a [Run]) -> Self {
        let chapter = |run: &'a Run| {
            let left = room.checked_sub(run.periods.len());
            room = left.unwrap_or(room);
            Chapter::new(run, left.is_some())
        };
        Self {
            assets: runs.iter().map(chapter).collect(),
        }
    }

    /// How many assets have figures and tables, but no charts.
    pub fn uncharted(&self) -> usize {
        self.assets
            .iter()
            .filter(|asset| asset.charted.is_none())
            .count()
    }

    /// The whole document.
    pub fn html(&self) -> Result<String, Error> {
        Ok(PAGE.render(Value::from(Serde(self)))?.html)
    }
}

impl<'a> Chapter<'a> {
    fn new(run: &'a Run, has_charts: bool) -> Self {
        let (asset, lanes) = (&run.asset, charted::lanes(run));
        let (zone, period) = (asset.schedule().zone(), asset.schedule().period());
        let summary = run.summary();
        let sources = sources::by_period(run);
        let local = |time: Time| {
            time.with_timezone(&zone)
                .format("%-d %b %Y, %H:%M")
                .to_string()
        };
        Self {
            name: asset.name(),
            from: run
                .periods
                .first()
                .map(|record| local(record.period.start))
                .unwrap_or_default(),
            until: run
                .periods
                .last()
                .map(|record| local(record.period.end))
                .unwrap_or_default(),
            zone: zone.name(),
            period: Length(period),
            horizon: Length(period * asset.horizon() as i32),
            knowledge: markets_by_knowledge(run),
            units: &run.units,
            splits: sources::splits(&summary, &sources),
            has_sources: !sources.is_empty(),
            expectations: Expectations::of(run),
            clearings: Clearings::of(run),
            summary,
            doubts: run.doubts(),
            months: months::of(run),
            charted: has_charts.then(|| Charted::new(run, &sources, &lanes).to_script_text()),
            lanes,
        }
    }
}

fn markets_by_knowledge(run: &Run) -> BTreeMap<&str, Vec<&str>> {
    let mut markets: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for (market, knowledge) in &run.knowledge {
        markets.entry(knowledge).or_default().push(market);
    }
    markets
}
