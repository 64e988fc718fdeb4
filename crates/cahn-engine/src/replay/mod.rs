//! History as the messages that a live market would have sent. `backtest`, `feed` and `demo` all play it.

mod channel;
mod script;
mod synthetic;

use std::collections::BTreeMap;

use cahn_time::{Interval, Series, Time};
use chrono::TimeDelta;
pub use script::Script;
pub use synthetic::{SYNTHETIC_START, synthetic, synthetic_between};

use crate::asset::Asset;

/// Price series, and the part of them to decide.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// For every market that has no series of its own.
    pub shared: Option<Series>,
    /// By market.
    pub own: BTreeMap<String, Series>,
    /// Periods start here or later. Earlier prices are still published.
    pub from: Option<Time>,
    /// Periods end here or earlier.
    pub until: Option<Time>,
    /// If set, each realised price is also the forecast for the same time on the following days, this far ahead.
    pub repeats_for: Option<TimeDelta>,
}

impl History {
    /// One series for every market.
    pub fn single(series: Series) -> Self {
        Self {
            shared: Some(series),
            ..Self::default()
        }
    }

    /// The series of one market.
    pub fn series(&self, market: &str) -> Option<&Series> {
        self.own.get(market).or(self.shared.as_ref())
    }

    /// What a decision knows of one market, in words.
    pub fn knowledge(&self, market: &str) -> &'static str {
        match self
            .series(market)
            .and_then(|series| series.forecasts.first())
        {
            _ if self.repeats_for.is_some() => {
                "the forecast is the last price known for the same time of day"
            }
            None => "there is no forecast, so each decision knows the prices through its horizon",
            Some((None, _)) => {
                "the forecast has no issue times, so each decision knows it through its horizon"
            }
            Some((Some(_), _)) => "each decision knows the forecasts issued by its gate",
        }
    }

    /// The time to decide: from the first price to the last, within the range asked for.
    pub fn window(&self) -> Option<Interval> {
        let all = || self.shared.iter().chain(self.own.values());
        let start = all()
            .filter_map(|series| Some(series.prices.first()?.start))
            .min()?;
        let end = all()
            .filter_map(|series| Some(series.prices.last()?.end))
            .max()?;
        let window = Interval {
            start: start.max(self.from.unwrap_or(start)),
            end: end.min(self.until.unwrap_or(end)),
        };
        (window.start < window.end).then_some(window)
    }

    /// The edges of an asset's periods that lie within the window.
    pub fn edges(&self, asset: &Asset) -> impl Iterator<Item = Time> {
        let (schedule, window) = (asset.schedule(), self.window());
        window.into_iter().flat_map(|it| {
            schedule
                .edges(schedule.edge_from(it.start))
                .take_while(move |&edge| edge <= it.end)
        })
    }
}

/// How far past a period's start an asset's horizon can reach, with an hour for a clock change.
pub fn reach(asset: &Asset) -> TimeDelta {
    asset.schedule().period() * asset.horizon() as i32 + TimeDelta::hours(1)
}
