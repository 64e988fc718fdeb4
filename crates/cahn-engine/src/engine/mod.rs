//! One asset's decisions: events in, decisions and state out. It has no clock and does no I/O.
//!
//! A decision is a function of the [`AssetState`], the [`Markets`] and the last [`Clock`] event. So an engine restored
//! from saved state decides as the one that saved it would have, and a backtest as the daemon does.

mod board;
mod decision;
mod event;
mod ledger;
mod planner;
mod repair;
mod report;
mod state;
mod survey;
#[cfg(test)]
pub(crate) mod tests;
mod warm;

use std::sync::Arc;

use cahn_time::{Interval, Time, stamp};
use chrono::TimeDelta;
pub use decision::{Decision, Pending, PlannedPeriod, Status, Trades, Warning, WarningCode};
pub use event::{AssetEvent, Clock, Event, Fill, ReplayClock, StockReading};
use ledger::Entry;
pub use planner::Planned;
use report::{Report, Standby};
pub use state::AssetState;
pub use survey::Survey;
use warm::Warm;

use crate::asset::Asset;
use crate::market::Markets;
use crate::rejection::{Rejection, RejectionKind};

/// How far a meter's clock may run ahead of the wall clock.
const CLOCK_SKEW: TimeDelta = TimeDelta::minutes(5);

/// How much a decision says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Everything.
    Full,
    /// All but the plan, the bid curve, the marginal value and the inputs.
    Brief,
}

/// The state machine of one asset.
#[derive(Debug)]
pub struct Engine {
    asset: Arc<Asset>,
    state: AssetState,
    clock: Option<Clock>,
    detail: Detail,
    /// The last preview's solve, while only the stock or the next period's prices have changed since.
    warm: Option<Box<Warm>>,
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
            warm: None,
        }
    }

    /// Sets how much its decisions say.
    pub fn with_detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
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
                if self.clock.replace(clock).and_then(Clock::until) != clock.until() {
                    self.warm = None;
                }
                if self.state.next_start().is_none() {
                    self.state.start_at(
                        &self.asset,
                        self.asset
                            .schedule()
                            .edge_from(clock.first_start(self.asset.gate())),
                    );
                }
                Ok(())
            }
            Event::Asset(AssetEvent::Stock(reading)) => {
                self.check_not_ahead(reading)?;
                self.state.apply(&self.asset, AssetEvent::Stock(reading))
            }
            Event::Asset(event) => {
                self.warm = None;
                self.state.apply(&self.asset, event)
            }
        }
    }

    /// Decides the next period if its gate has come. Call it until it returns `None`.
    pub fn poll_decision(&mut self, markets: &Markets) -> Option<Decision> {
        let period = self
            .next_period()
            .filter(|_| self.next_gate() <= self.clock.map(Clock::now))?;
        let (decision, entry, solved) = self.decide(period, markets);
        if let Some(end_value) = solved.and_then(|solved| solved.end_value()) {
            self.state.end_value = Some(end_value);
        }
        self.state.record(&self.asset, markets, entry);
        Some(decision)
    }

    /// What would be decided next, on what is known now. After a new stock reading, or a new price for the next
    /// period only, the next preview or decision reuses this one's value functions.
    pub fn preview(&mut self, markets: &Markets) -> Option<Decision> {
        let (decision, _, solved) = self.decide(self.next_period()?, markets);
        self.warm = solved.and_then(|solved| solved.keep(&self.asset, markets));
        Some(decision)
    }

    fn next_period(&self) -> Option<Interval> {
        let period = self.asset.schedule().period_from(self.state.next_start()?);
        self.clock?
            .until()
            .is_none_or(|until| period.end <= until)
            .then_some(period)
    }

    fn decide(
        &mut self,
        period: Interval,
        markets: &Markets,
    ) -> (Decision, Entry, Option<Box<Warm>>) {
        let (asset, state, warm) = (&*self.asset, &self.state, self.warm.take());
        let report = Report {
            asset,
            state,
            period,
        };
        let solved = self
            .reason_to_stand_by(period)
            .map_or(Ok(()), Err)
            .and_then(|()| {
                let until = self.clock.and_then(Clock::until);
                let revised = warm.and_then(|warm| warm.revise(asset, state.stock(), markets));
                revised.map_or_else(
                    || {
                        Warm::solve(
                            asset,
                            Survey::at_gate(asset, state, markets, period.start, until),
                        )
                    },
                    Ok,
                )
            });
        match solved {
            Ok(mut solved) => {
                let (mut decision, entry) = report.planned(&solved.survey, &solved.planned);
                if self.detail == Detail::Full {
                    report.add_details(&mut decision, &solved.survey, &mut solved.planned, markets);
                }
                (decision, entry, Some(solved))
            }
            Err(reason) => {
                let (decision, entry) = report.standby(reason);
                (decision, entry, None)
            }
        }
    }

    fn reason_to_stand_by(&self, period: Interval) -> Option<Standby> {
        if matches!(self.clock, Some(Clock::Wall(now)) if now >= period.start) {
            Some(Standby::Missed)
        } else if self.state.is_paused() {
            Some(Standby::Paused)
        } else {
            self.asset
                .contract_end()
                .filter(|&end| end <= period.start)
                .map(Standby::Ended)
        }
    }

    /// A reading from the future would overrule every true one until then. In a replay it just waits its turn.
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
