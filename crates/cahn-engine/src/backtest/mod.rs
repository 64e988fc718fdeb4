//! The driver that rolls the engine over history: it decides on what was known at each gate,
//! settles at realised prices, and sets the result beside the best plan in hindsight.

mod caveats;
mod exchange;
mod hindsight;
mod player;
mod settlement;
mod site;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use cahn_solver::solver::SolveError;
use cahn_time::Time;
use caveats::Review;
pub use caveats::{Caveat, CaveatCode};
pub use exchange::Exchange;
pub use hindsight::Hindsight;
pub use player::Output;
use player::{OrderCounts, Player, Refusals};
pub use settlement::{Record, ReserveRecord, Thresholds};
use settlement::{Settlement, realised_markets};
use site::Baseline;
pub use site::SiteSummary;
pub use summary::{Summary, TradingSummary};

use crate::asset::{Asset, Notice};
use crate::engine::Detail;
use crate::market::MarketsConfig;
use crate::replay::History;
use crate::units::{self, Units};

/// The most periods in one asset's backtest: over nine years of five-minute periods.
pub const MAX_PERIODS: usize = 1_000_000;

/// A history to run assets over.
#[derive(Clone, Copy)]
pub struct Backtest<'a> {
    markets: &'a MarketsConfig,
    history: &'a History,
    detail: Detail,
}

/// One asset's backtest.
#[derive(Debug)]
pub struct Run {
    /// The asset.
    pub asset: Arc<Asset>,
    /// Every period, in order.
    pub periods: Vec<Record>,
    /// The best that could have been done, or why that is not known.
    pub hindsight: Result<Hindsight, SolveError>,
    /// Each of the asset's markets, and in words what a decision knew of it.
    pub knowledge: Vec<(String, String)>,
    /// The desk's notices: the last version of each that was not cancelled.
    pub notices: Vec<Notice>,
    /// The currency and units of its figures.
    pub units: Units,
    /// What flatters its profit.
    pub caveats: Vec<Caveat>,
    /// In words, where its markets and their files disagree on a currency or unit.
    unit_conflicts: Vec<String>,
    /// What its site would have earned with no store.
    baseline: Option<Baseline>,
    refusals: Refusals,
    orders: OrderCounts,
}

impl<'a> Backtest<'a> {
    /// A backtest whose decisions say everything.
    pub fn new(markets: &'a MarketsConfig, history: &'a History) -> Self {
        Self {
            markets,
            history,
            detail: Detail::Full,
        }
    }

    /// Sets how much each decision says. The trades are the same either way.
    pub fn with_detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// Runs one asset. `on_output` sees all that would be published, and may stop the run.
    ///
    /// # Panics
    ///
    /// If the history holds no period of the asset: see [`History::edges`].
    pub fn run<E: Send>(
        &self,
        asset: &Arc<Asset>,
        on_output: impl FnMut(Output<'_>) -> Result<(), E> + Send,
    ) -> Result<Run, E> {
        let edges: Vec<Time> = self.history.edges(asset).collect();
        assert!(edges.len() >= 2, "the history holds no period of the asset");
        let realised = realised_markets(asset, self.markets, self.history);
        let settlement = Settlement::new(asset, &realised, &edges);
        let player = Player::new(
            asset,
            self.markets,
            self.history,
            &realised,
            self.detail,
            on_output,
        );

        let mut events = hindsight::events(asset, self.history, &[]);
        let (played, mut hindsight) = rayon::join(
            || player.play(),
            || Hindsight::solve(asset, &events, settlement.prices()),
        );
        let played = played?;
        // What the engine refused never bound the asset, so it must not bind hindsight either.
        if !played.refusals.events.is_empty() {
            events = hindsight::events(asset, self.history, &played.refusals.events);
            hindsight = Hindsight::solve(asset, &events, settlement.prices());
        }
        let periods = settlement.records(played.entries, played.verdicts);
        let mut knowledge = Vec::new();
        for market in asset.markets() {
            let words = self.history.knowledge_under(market, self.markets);
            knowledge.push((market.to_owned(), words));
        }
        let notices = hindsight::final_notices(asset, &events);
        let review = Review {
            asset,
            markets: self.markets,
            history: self.history,
            records: &periods,
        };
        Ok(Run {
            caveats: review.caveats(),
            units: Units::over(asset, self.markets, self.history),
            unit_conflicts: units::conflicts_over(asset, self.markets, self.history),
            baseline: Baseline::new(asset, settlement.prices(), notices.clone(), periods.len()),
            asset: Arc::clone(asset),
            hindsight: hindsight.map(|hindsight| hindsight.fitted_to(&periods)),
            periods,
            knowledge,
            notices,
            refusals: played.refusals,
            orders: played.orders,
        })
    }
}
