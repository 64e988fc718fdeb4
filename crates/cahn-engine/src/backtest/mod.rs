//! The driver that rolls the engine over history: it decides on what was known at each gate, settles at realised
//! prices, and sets the result beside the best plan in hindsight.

mod settlement;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use cahn_solver::solver::SolveError;
use cahn_time::{Interval, Time};
use settlement::Realised;
pub use summary::Summary;

use crate::asset::Asset;
use crate::engine::{Clock, Decision, Detail, Engine, Event, Status};
use crate::market::{Markets, MarketsConfig};
use crate::rejection::Rejection;
use crate::replay::{History, Script};
use crate::wire::MarketMessage;

/// The most periods in one asset's backtest: over nine years of five-minute periods.
pub const MAX_PERIODS: usize = 1_000_000;

/// A history to run assets over.
#[derive(Clone, Copy)]
pub struct Backtest<'a> {
    /// The markets' settings.
    pub markets: &'a MarketsConfig,
    /// The prices and forecasts.
    pub history: &'a History,
    /// How much each decision says. The trades are the same either way.
    pub detail: Detail,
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
    /// The prices and forecasts that the markets' settings refused.
    pub rejected: Rejected,
}

/// How many messages were refused, and the first reason.
type Rejected = Option<(usize, Rejection)>;

/// What happened in one period.
#[derive(Clone, Debug)]
pub struct Record {
    /// The period.
    pub period: Interval,
    /// The decision's status.
    pub status: Status,
    /// The realised price in the asset's first market.
    pub price: Option<f64>,
    /// The quantity sold.
    pub sold: f64,
    /// The quantity bought.
    pub bought: f64,
    /// The closing stock.
    pub stock: f64,
    /// Cash at realised prices, less `fees`.
    pub profit: f64,
    /// Fees and all other costs.
    pub fees: f64,
    /// It traded with no realised price, so `profit` is the decision's expected payoff.
    pub is_unsettled: bool,
    /// The limits and rules that the decision pressed against.
    pub binding: Vec<Arc<str>>,
}

/// The plan that earns the most cash when every price is known from the start.
#[derive(Clone, Debug)]
pub struct Hindsight {
    /// Its profit in each period.
    pub profits: Vec<f64>,
    /// The stock that it leaves.
    pub closing_stock: f64,
    /// No plan earns more than this. `None` if this one is proven best.
    pub bound: Option<f64>,
}

impl Hindsight {
    /// A rolled run that kept every rule is a plan too, and may beat one that is not proven best.
    fn at_least(self, rolled: &[Record]) -> Self {
        let is_a_plan = rolled
            .iter()
            .all(|record| matches!(record.status, Status::Optimal | Status::Feasible));
        let profits: Vec<f64> = rolled.iter().map(|record| record.profit).collect();
        let is_better =
            self.bound.is_some() && profits.iter().sum::<f64>() > self.profits.iter().sum();
        match rolled.last().filter(|_| is_a_plan && is_better) {
            Some(last) => Self {
                profits,
                closing_stock: last.stock,
                ..self
            },
            None => self,
        }
    }
}

impl Backtest<'_> {
    /// Runs one asset, which must have a period in the history. `on_decision` sees each decision, and may stop the run.
    pub fn run<E: Send>(
        &self,
        asset: &Arc<Asset>,
        on_decision: impl FnMut(&Decision) -> Result<(), E> + Send,
    ) -> Result<Run, E> {
        let edges: Vec<Time> = self.history.edges(asset).collect();
        let realised = Realised::new(asset, self.markets, self.history, &edges);
        let (rolled, hindsight) = rayon::join(
            || self.roll(asset, &realised, on_decision),
            || realised.hindsight(),
        );
        let (periods, rejected) = rolled?;
        let hindsight = hindsight.map(|hindsight| hindsight.at_least(&periods));
        Ok(Run {
            asset: Arc::clone(asset),
            periods,
            hindsight,
            rejected,
        })
    }

    fn roll<E>(
        &self,
        asset: &Arc<Asset>,
        realised: &Realised<'_>,
        mut on_decision: impl FnMut(&Decision) -> Result<(), E>,
    ) -> Result<(Vec<Record>, Rejected), E> {
        let mut markets = Markets::new(self.markets, asset.markets());
        let mut engine = Engine::new(Arc::clone(asset), None).with_detail(self.detail);
        let (mut records, mut rejected, mut before) = (Vec::new(), None, None);
        for message in Script::new(std::slice::from_ref(asset), self.history) {
            let result = match message {
                MarketMessage::Update(update) => markets.apply(update),
                MarketMessage::Clock(clock) => engine.handle(Event::Clock(Clock::Replay(clock))),
            };
            if let Err(rejection) = result {
                rejected.get_or_insert((0, rejection)).0 += 1;
            }
            while let Some(decision) = engine.poll_decision(&markets) {
                on_decision(&decision)?;
                markets.advance(decision.start);
                let quantities = decision.trades.quantities(asset);
                records.push(realised.record(
                    records.len(),
                    decision,
                    &quantities,
                    before.as_deref(),
                ));
                before = Some(quantities);
            }
        }
        Ok((records, rejected))
    }
}
