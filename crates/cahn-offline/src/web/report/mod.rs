//! The backtest's report. Its figures and tables are plain HTML, and its script adds the charts.

mod charted;
mod expectations;
mod lanes;
mod months;
mod sources;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use cahn_engine::Units;
use cahn_engine::backtest::{Run, Summary};
use cahn_time::Length;
use charted::Charted;
use expectations::{Clearings, Expectations};
use lanes::Lane;
use minijinja::Error;
use months::Month;
use serde::Serialize;
use sources::Split;

use super::{Page, local_time};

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

    /// Gives charts to each run that fits into the `room` for periods that those before it leave.
    fn charting(mut room: usize, runs: &'a [Run]) -> Self {
        let mut assets = Vec::with_capacity(runs.len());
        for run in runs {
            let has_charts = run.periods.len() <= room;
            if has_charts {
                room -= run.periods.len();
            }
            assets.push(Chapter::new(run, has_charts));
        }
        Self { assets }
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
        PAGE.html(self)
    }
}

impl<'a> Chapter<'a> {
    fn new(run: &'a Run, has_charts: bool) -> Self {
        let asset = &run.asset;
        let period = asset.schedule().period();
        let summary = run.summary();
        let sources = sources::by_period(run);
        let lanes = lanes::of(run);
        let from = run.periods.first().map(|first| first.period.start);
        let until = run.periods.last().map(|last| last.period.end);
        Self {
            name: asset.name(),
            from: from.map(|it| local_time(asset, it)).unwrap_or_default(),
            until: until.map(|it| local_time(asset, it)).unwrap_or_default(),
            zone: asset.schedule().zone().name(),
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
