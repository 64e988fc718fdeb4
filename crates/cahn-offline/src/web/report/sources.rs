//! Where a run's profit came from.

use cahn_engine::backtest::{Record, Run, Summary};
use serde::Serialize;

/// Less than this shows as 0.00.
const HALF_A_CENT: f64 = 0.005;

/// A market or a product, and what it earned in each period.
pub(super) struct Source {
    pub name: String,
    pub profits: Vec<f64>,
}

/// One way to split the profit. Its parts add up to the whole.
#[derive(Debug, Serialize)]
pub(super) struct Split {
    pub title: &'static str,
    pub parts: Vec<Part>,
}

#[derive(Debug, Serialize)]
pub(super) struct Part {
    pub name: String,
    pub profit: f64,
    /// Its size against the largest part's, from 0 to 1.
    bar: f64,
}

/// The sources that add up to each period's profit. Empty if there is only the one.
pub(super) fn by_period(run: &Run) -> Vec<Source> {
    let mut sources = Vec::new();
    // Products come first, so that each has the colour that it has among the reserves held.
    for (index, product) in run.asset.products().iter().enumerate() {
        let name = reserve_name(product.name());
        sources.push(Source::new(run, &name, |it| it.reserves[index].profit));
    }
    let markets = run.markets();
    for (index, market) in markets.iter().enumerate() {
        sources.push(Source::new(run, market, |it| it.by_market[index]));
    }
    if sources.is_empty() {
        return sources;
    }

    let imbalance = Source::new(run, "Imbalance", |it| it.imbalance);
    sources.extend(imbalance.if_it_shows());
    if markets.is_empty() {
        sources.push(Source::rest(run, "Energy", &sources));
    } else {
        sources.extend(Source::rest(run, "The store's own costs", &sources).if_it_shows());
    }
    sources
}

/// Each split that the asset has more than one part in.
pub(super) fn splits(summary: &Summary, sources: &[Source]) -> Vec<Split> {
    let mut splits = Vec::new();
    if summary.site.is_some() || !summary.reserve_profit.is_empty() {
        splits.push(Split::new("By what earned it", by_activity(summary)));
    }
    if summary.trading.is_some() {
        let totals = sources.iter().map(|it| (it.name.clone(), it.total()));
        splits.push(Split::new("By market", totals.collect()));
    }
    splits
}

fn by_activity(summary: &Summary) -> Vec<(String, f64)> {
    let mut parts = Vec::new();
    let mut of_store = summary.profit;
    if let Some(site) = &summary.site {
        of_store = site.store_profit;
        if site.generation > 0.0 {
            parts.push(("Generation".into(), site.generation_profit));
        }
        if site.load != 0.0 || site.load_cost != 0.0 {
            // Unlike negation, this gives no -0.
            parts.push(("Load".into(), 0.0 - site.load_cost));
        }
    }
    let of_reserves: f64 = summary.reserve_profit.values().sum();
    parts.push(("Stored energy".into(), of_store - of_reserves));
    for (product, &profit) in &summary.reserve_profit {
        parts.push((reserve_name(product), profit));
    }
    parts
}

fn reserve_name(product: &str) -> String {
    format!("Reserve {product}")
}

impl Source {
    fn new(run: &Run, name: &str, profit: impl Fn(&Record) -> f64) -> Self {
        Self {
            name: name.into(),
            profits: run.periods.iter().map(profit).collect(),
        }
    }

    /// What `others` leave of each period's profit.
    fn rest(run: &Run, name: &str, others: &[Self]) -> Self {
        let mut rest = Self::new(run, name, |record| record.profit);
        for other in others {
            for (left, part) in rest.profits.iter_mut().zip(&other.profits) {
                *left -= part;
            }
        }
        rest
    }

    fn total(&self) -> f64 {
        self.profits.iter().sum()
    }

    fn if_it_shows(self) -> Option<Self> {
        let turnover: f64 = self.profits.iter().map(|profit| profit.abs()).sum();
        (turnover >= HALF_A_CENT).then_some(self)
    }
}

impl Split {
    fn new(title: &'static str, profits: Vec<(String, f64)>) -> Self {
        let sizes = profits.iter().map(|(_, profit)| profit.abs());
        let largest = sizes.fold(HALF_A_CENT, f64::max);
        let parts = profits.into_iter().map(|(name, profit)| Part {
            name,
            profit,
            bar: profit.abs() / largest,
        });
        Self {
            title,
            parts: parts.collect(),
        }
    }
}
