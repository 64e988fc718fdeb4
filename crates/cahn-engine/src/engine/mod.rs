//! One asset's decisions: events in, decisions and state out. It has no clock and does no I/O.
//!
//! A decision is a function of the [`AssetState`], the [`Markets`] and the last [`Clock`] event.
//! So an engine restored from saved state decides as the one that saved it would have, and a
//! backtest as the daemon does.
//!
//! # How one period is decided
//!
//! `Engine::poll_decision` takes these steps, each of which has a module:
//!
//! 1. [`observation`] reads the markets and the state into a `Situation`: plain data, with all
//!    that the decision depends on beside the configuration.
//! 2. [`planner`] has the asset turn that into a problem over the horizon, and solves it. If it
//!    has no solution, [`repair`] gives up as few obligations as it can.
//! 3. [`report`] reads the first period off the plan, as a [`Decision`] and as a ledger entry.
//! 4. [`state`] adds the entry to the [`ledger`], whose closing stock opens the next period.
//!
//! An asset that trades ahead also has positions to re-trade and orders to send: see [`trading`].
//!
//! Two settings of a market change steps 2 and 3, and [`decider`] chooses the way. With a `model`,
//! a [`policy`] gives the move in place of a plan. With `clearing = "curve"`, the decision offers a
//! [`curve`], which the ledger clears once its price is realised.

mod awards;
mod bidding;
mod curve;
mod decider;
mod decision;
mod event;
mod instructions;
mod ledger;
mod market_views;
mod observation;
mod ordering;
mod planner;
mod policy;
mod repair;
mod report;
mod reserving;
mod state;
#[cfg(test)]
pub(crate) mod tests;
mod trading;

use std::cell::Cell;
use std::sync::Arc;

pub use bidding::{BiddingError, bidding_advice, check_bidding};
use cahn_time::{Interval, Time, stamp};
use chrono::TimeDelta;
use decider::Decider;
pub use decision::{
    BidCurve, BidStep, ClearedCurve, Decision, Detail, Pending, PendingCondition, PlannedPeriod,
    Status, Trades, Warning, WarningCode,
};
pub use event::{AssetEvent, Clock, Event, Fill, ReplayClock, StockReading};
pub(crate) use ledger::Entry;
pub use observation::Observation;
use planner::LastSolve;
pub use planner::SolvedModel;
use policy::Kept;
pub use policy::{NoPolicy, PolicyInputs, PolicyReport, Ranges, SolvedPolicy};
pub(crate) use report::entry_of_plan;
pub use report::horizon_payoff;
use report::{Outcome, Reporter, Standby};
pub use state::AssetState;
use trading::Watches;
pub(crate) use trading::solve_in_hindsight;
pub use trading::{NetPosition, OpenOrder, Order, OrderReason};

use crate::asset::Asset;
use crate::market::Markets;
use crate::rejection::{Rejection, RejectionKind};

/// How far a meter's clock may run ahead of the wall clock.
const CLOCK_SKEW: TimeDelta = TimeDelta::minutes(5);

/// The state machine of one asset.
///
/// It acts only when it is called. A driver repeats these steps, in this order:
///
/// 1. Give what has arrived to [`Markets::apply`], if it is a price or a forecast, and to
///    [`handle`](Self::handle) if it is a message about this asset.
/// 2. Give the time to [`handle`](Self::handle), as an [`Event::Clock`].
/// 3. Call [`poll_decision`](Self::poll_decision) until it returns `None`. For an asset that
///    [sends orders](Asset::sends_orders), call [`poll_orders`](Self::poll_orders) before and after.
/// 4. Publish what was polled and save [`state`](Self::state), both or neither. If that fails,
///    drop the engine, and make a new one from the state that was saved last.
/// 5. Wait for a message, or until [`next_wakeup`](Self::next_wakeup).
#[derive(Debug)]
pub struct Engine {
    asset: Arc<Asset>,
    state: AssetState,
    clock: Option<Clock>,
    detail: Detail,
    /// For a backtest, the periods that the ledger no longer keeps.
    archive: Option<Vec<Entry>>,
    /// The tables of the policy whose inputs are in the state. No decision depends on having them.
    policy_cache: Option<Arc<policy::Solve>>,
    /// For a backtest, the last gate's solve. No decision depends on having it.
    last_solve: Option<Box<LastSolve>>,
    /// Lets most changes to the order books pass without a solve. No order depends on having it.
    watches: Watches,
    /// Whether it has looked at the order books since the last clock event.
    has_reacted: bool,
}

impl Engine {
    /// An engine that goes on from `state`, or starts from the configuration.
    pub fn new(asset: Arc<Asset>, state: Option<AssetState>) -> Self {
        let state = state.unwrap_or_else(|| AssetState::new(asset.initial_stock()));
        Self {
            asset,
            state,
            clock: None,
            detail: Detail::Full,
            archive: None,
            policy_cache: None,
            last_solve: None,
            watches: Watches::default(),
            has_reacted: false,
        }
    }

    /// Sets how much its decisions say.
    pub fn with_detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// Has it keep each of the `periods` that it is to decide, for [`Self::into_entries`].
    pub(crate) fn with_archive(self, periods: usize) -> Self {
        let archive = Some(Vec::with_capacity(periods));
        Self { archive, ..self }
    }

    /// The periods decided, as fills, readings and the prices of `markets` have left them.
    pub(crate) fn into_entries(mut self, markets: &Markets) -> Vec<Entry> {
        self.state.ledger.clear_curves(&self.asset, markets);
        self.state.ledger.lapse_open_curves(&self.asset);
        let mut entries = self.archive.unwrap_or_default();
        entries.extend(self.state.ledger.into_entries());
        entries
    }

    /// What to save with each decision.
    pub fn state(&self) -> &AssetState {
        &self.state
    }

    /// When the next decision is due. `None` before the clock has started.
    pub fn next_gate(&self) -> Option<Time> {
        Some(self.state.next_start()? - self.asset.gate())
    }

    /// Takes in an event. A refused one changes nothing, and a clock event is never refused.
    pub fn handle(&mut self, event: Event) -> Result<(), Rejection> {
        match event {
            Event::Clock(clock) => {
                self.set_clock(clock);
                Ok(())
            }
            Event::Asset(event) => {
                if let AssetEvent::Stock(reading) = event.content() {
                    self.check_not_ahead(*reading)?;
                }
                self.watches.clear();
                self.state.apply(&self.asset, event)
            }
        }
    }

    /// Decides the next period if its gate has come. Call it until it returns `None`.
    pub fn poll_decision(&mut self, markets: &Markets) -> Option<Decision> {
        if self.clock?.now() < self.next_gate()? {
            return None;
        }
        let period = self.next_period()?;
        self.state.give_up_orders(|order| order.start < period.end);
        self.watches.clear();
        // What was metered may change the stock that the period opens with.
        self.follow_profiles(markets);
        let mut outcome = self.decide(period, markets);
        if let Some(trader) = self.trader(markets) {
            outcome.decision.warnings.extend(trader.faulty_books());
        }
        if let Some(quantity) = outcome.undeliverable {
            self.state.trading.undeliverable = quantity;
        }
        outcome.decision.warnings.append(&mut self.state.unreported);
        if outcome.end_value.is_some() {
            self.state.end_value = outcome.end_value;
        }
        self.state.awards.add_decided(outcome.sold_reserves);
        self.state.earlier_plan = outcome.rest_of_plan;
        self.state.multipliers = outcome.multipliers;
        let closed = self.state.record(&self.asset, markets, outcome.entry);
        if let Some(archive) = &mut self.archive {
            archive.extend(closed);
        }
        Some(outcome.decision)
    }

    /// What would be decided next, on what is known now. It changes nothing.
    pub fn preview(&self, markets: &Markets) -> Option<Decision> {
        let mut copy = Self {
            asset: Arc::clone(&self.asset),
            state: self.state.clone(),
            archive: None,
            policy_cache: self.policy_cache.clone(),
            last_solve: None,
            watches: Watches::default(),
            ..*self
        };
        Some(copy.decide(self.next_period()?, markets).decision)
    }

    /// Restates a site's decided periods by the latest profiles.
    pub(crate) fn follow_profiles(&mut self, markets: &Markets) {
        self.state.follow_profiles(&self.asset, markets);
    }

    /// The first clock event also fixes a new asset's first period.
    fn set_clock(&mut self, clock: Clock) {
        if self.clock.and_then(Clock::until) != clock.until() {
            self.watches.clear();
        }
        self.clock = Some(clock);
        self.has_reacted = false;
        if self.state.next_start().is_none() {
            let earliest = clock.first_start(self.asset.gate());
            let start = self.asset.schedule().edge_from(earliest);
            self.state.start_at(&self.asset, start);
        }
    }

    /// The first period that is not yet decided, unless a replay ends before it does.
    fn next_period(&self) -> Option<Interval> {
        let period = self.asset.schedule().period_from(self.state.next_start()?);
        match self.clock?.until() {
            Some(until) if period.end > until => None,
            _ => Some(period),
        }
    }

    /// Decides `period`. It clears the curves whose prices have come and updates the saved policy,
    /// but leaves it to the caller to add the outcome to the ledger.
    fn decide(&mut self, period: Interval, markets: &Markets) -> Outcome {
        let cleared = self.state.ledger.clear_curves(&self.asset, markets);
        let mut kept = Kept {
            inputs: self.state.policy.take(),
            solve: self.policy_cache.take(),
        };
        let last_solve = Cell::new(self.last_solve.take());
        // Only a backtest, which has an archive, keeps its solve. Live, there is time to start anew
        // at each gate, and keeping one for every asset of a fleet would take much memory.
        let place_for_solve = self.archive.is_some().then_some(&last_solve);
        let mut outcome = self.choose(period, markets, &mut kept, place_for_solve);
        self.last_solve = last_solve.into_inner();
        self.state.policy = kept.inputs;
        self.policy_cache = kept.solve;
        outcome.decision.cleared = cleared;
        outcome
    }

    /// Stands by if it must. Otherwise observes, and has a `Decider` choose the trades.
    fn choose(
        &self,
        period: Interval,
        markets: &Markets,
        kept: &mut Kept,
        last_solve: Option<&Cell<Option<Box<LastSolve>>>>,
    ) -> Outcome {
        let asset = &*self.asset;
        let reporter = Reporter {
            asset,
            state: &self.state,
            period,
        };
        if let Some(reason) = self.reason_to_stand_by(period) {
            return reporter.standby(reason, markets);
        }

        let markets = &*policy::with_daily_shape(asset, markets, period.start);
        let until = self.clock.and_then(Clock::until);
        let observation = Observation::at_gate(asset, &self.state, markets, period.start, until);
        let decider = Decider {
            reporter: &reporter,
            markets,
            detail: self.detail,
            last_solve,
        };
        match decider.decide(observation, kept) {
            Ok(outcome) => outcome,
            Err(error) => reporter.standby(Standby::Failed(error), markets),
        }
    }

    fn reason_to_stand_by(&self, period: Interval) -> Option<Standby> {
        if matches!(self.clock, Some(Clock::Wall(now)) if now >= period.start) {
            return Some(Standby::Missed);
        }
        if self.state.is_paused() {
            return Some(Standby::Paused);
        }
        let end = self.asset.contract_end()?;
        (end <= period.start).then_some(Standby::Ended(end))
    }

    /// A reading from the future would overrule every true one until then. In a replay it just
    /// waits its turn.
    fn check_not_ahead(&self, reading: StockReading) -> Result<(), Rejection> {
        match self.clock {
            Some(Clock::Wall(now)) if reading.at > now + CLOCK_SKEW => {
                Err(RejectionKind::OutOfRange.because(format_args!(
                    "at: {} is still to come at {}; check the meter's clock and offset",
                    stamp(reading.at),
                    stamp(now)
                )))
            }
            _ => Ok(()),
        }
    }
}
