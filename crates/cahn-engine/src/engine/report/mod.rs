//! Puts a decision into words and numbers, and makes its entry for the ledger.

mod details;
mod rules;
mod shortfalls;

use cahn_solver::solver::{self, SolveError};
use cahn_text::amount;
use cahn_time::{Interval, Time, stamp};

use super::ledger::{Entry, without_dust};
use super::{AssetState, Decision, Planned, Status, Survey, Trades, Warning, WarningCode};
use crate::asset::{Asset, Horizon, Situation};
use crate::market::Quote;

/// Why a period gets no plan.
pub(super) enum Standby {
    Missed,
    Paused,
    Ended(Time),
    Failed(SolveError),
}

/// The period being decided.
pub(super) struct Report<'a> {
    pub asset: &'a Asset,
    pub state: &'a AssetState,
    pub period: Interval,
}

impl Report<'_> {
    /// The decision to follow the first period of a plan.
    pub(super) fn planned(&self, survey: &Survey, planned: &Planned) -> (Decision, Entry) {
        let (asset, situation, horizon) = (self.asset, &survey.situation, &planned.frame.horizon);
        let (stock, quantities) = (&planned.problem().periods[0].stock, planned.quantities(0));
        let spill = planned
            .solution()
            .plan
            .get(0)
            .map_or(0.0, |step| step.spill);
        let mut entry = self.entry(horizon, &quantities, stock.inflow - stock.demand - spill);
        entry.stock = without_dust(asset, planned.stock(0));
        entry.is_estimate = !(entry.price(asset, situation) && survey.is_first_realised);
        entry.count_profit(asset, self.state.ledger.last());

        let mut decision = self.decision(horizon, &quantities, &entry, spill);
        let (payoff, bound) = planned.payoff_and_bound(situation);
        decision.horizon_payoff = payoff;
        decision.price = situation.price(asset, 0);
        decision.binding = rules::binding(asset, situation, planned, &entry);
        decision
            .warnings
            .extend(shortfalls::of_plan(asset, situation, planned));
        let is_troubled = !decision.warnings.is_empty()
            || survey
                .warnings
                .iter()
                .any(|it| it.code == WarningCode::OverBudget);
        let is_guessing = !situation.is_priced(0)
            || survey
                .carried_from
                .is_some_and(|time| time < self.period.end);
        decision.status = match planned.solution().status {
            _ if !is_troubled
                && is_blind(asset, situation)
                && decision.trades == decision.committed =>
            {
                Status::Held
            }
            _ if is_troubled || is_guessing => Status::Degraded,
            solver::Status::Optimal => Status::Optimal,
            _ => Status::Feasible,
        };
        if planned.solution().status != solver::Status::Optimal {
            decision.bound = Some(bound);
            let message = format!(
                "the plan is not proven optimal; none earns over {} more",
                amount(bound - payoff)
            );
            decision.warnings.push(WarningCode::NotProven.with(message));
        }
        decision.warnings.extend(survey.warnings.iter().cloned());
        (decision, entry)
    }

    /// The decision to trade nothing new. Positions are delivered as far as the store can, and nature takes its course.
    pub(super) fn standby(&self, reason: Standby) -> (Decision, Entry) {
        let (asset, Interval { start, end }) = (self.asset, self.period);
        let horizon = Horizon::new(
            asset,
            vec![start, end],
            &self.state.board.notices_after(start),
        );
        let limits = &horizon.limits[0];
        let situation =
            (!horizon.committed.is_empty()).then(|| Survey::paused(asset, self.state, self.period));
        let planned = situation.and_then(|situation| Planned::new(asset, &situation).ok());
        let quantities = planned.map_or_else(
            || vec![0.0; asset.trades().len()],
            |planned| planned.quantities(0),
        );
        let changes = asset
            .trades()
            .iter()
            .zip(&quantities)
            .map(|(trade, &it)| trade.stock_change(it, limits.length));
        let stock = changes.fold(
            self.state.stock() * (1.0 - asset.loss(limits.length)),
            |stock, change| stock + change,
        );
        let demand = limits.demand.min((stock + limits.inflow).max(0.0));
        let spill =
            (stock + limits.inflow - demand - limits.max_stock).clamp(0.0, limits.max_spill);
        let mut entry = self.entry(&horizon, &quantities, limits.inflow - demand - spill);
        entry.stock = without_dust(asset, stock + entry.natural);
        entry.count_profit(asset, self.state.ledger.last());

        let mut decision = self.decision(&horizon, &quantities, &entry, spill);
        let (status, warning) = reason.explain();
        decision.status = status;
        decision.warnings.insert(0, warning);
        decision.warnings.extend(shortfalls::of_period(
            asset,
            &horizon,
            0,
            &quantities,
            demand,
        ));
        decision
            .warnings
            .extend(rules::broken(asset, self.state, &entry));
        (decision, entry)
    }

    fn entry(&self, horizon: &Horizon, quantities: &[f64], natural: f64) -> Entry {
        let mut entry = Entry::new(self.period, 0.0, natural);
        entry.netted = horizon.netted_cash.get(&0).copied().unwrap_or(0.0);
        for (trade, &quantity) in quantities.iter().enumerate() {
            entry.order(self.asset, trade, quantity, horizon.committed_in(0, trade));
        }
        entry
    }

    fn decision(
        &self,
        horizon: &Horizon,
        quantities: &[f64],
        entry: &Entry,
        spill: f64,
    ) -> Decision {
        let (asset, Interval { start, end }) = (self.asset, self.period);
        let committed = quantities
            .iter()
            .enumerate()
            .map(|(trade, it)| horizon.committed_in(0, trade).quantity.min(*it));
        Decision {
            id: format!("{}/{}", asset.name(), stamp(start)),
            asset: asset.name().into(),
            start,
            end,
            status: Status::Optimal,
            trades: Trades::new(asset, quantities),
            committed: Trades::new(asset, &committed.collect::<Vec<_>>()),
            spill: (spill > 0.0).then_some(spill),
            opening_stock: self.state.stock(),
            closing_stock: entry.stock,
            min_stock: horizon.limits[0].min_stock,
            max_stock: horizon.limits[0].max_stock,
            payoff: entry.profit,
            horizon_payoff: entry.profit,
            bound: None,
            pending: rules::pending(asset, self.state, entry),
            warnings: shortfalls::of_opening(asset, self.state.stock())
                .into_iter()
                .collect(),
            binding: Vec::new(),
            price: None,
            marginal_value: None,
            bid_curve: None,
            plan: Vec::new(),
            sources: Vec::new(),
            inputs: None,
        }
    }
}

impl Standby {
    fn explain(self) -> (Status, Warning) {
        match self {
            Self::Missed => (
                Status::Missed,
                WarningCode::Missed.with("the period began before it could be decided"),
            ),
            Self::Paused => (
                Status::Paused,
                WarningCode::Paused.with("the desk has paused the asset"),
            ),
            Self::Ended(end) => (
                Status::Held,
                WarningCode::ContractEnded.with(format!("the contract ended at {}", stamp(end))),
            ),
            Self::Failed(error) => (
                Status::Held,
                WarningCode::OverBudget.with(format!("{error}; nothing new is traded")),
            ),
        }
    }
}

/// Whether the asset needs a market's price for the first period, and has none.
fn is_blind(asset: &Asset, situation: &Situation) -> bool {
    let mut from_markets = asset
        .trades()
        .iter()
        .zip(&situation.prices)
        .filter(|(trade, _)| trade.market().is_some());
    !situation.is_priced(0) && from_markets.all(|(_, prices)| prices.quotes[0] == Quote::Missing)
}
