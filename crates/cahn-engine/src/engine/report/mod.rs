//! Puts a decision into words and numbers, and makes its entry for the ledger.

mod binding;
mod details;
mod reserves;
mod rules;
mod shortfalls;
mod site;

use cahn_solver::solver::SolveError;
use cahn_text::amount;
use cahn_time::{Interval, Time, stamp};
pub(super) use details::{bid_curve, to_millionths};
pub(super) use shortfalls::{Unmet, unmet};

use super::curve::CurveOffer;
use super::decision::{Decision, Status, Trades, Warning, WarningCode};
use super::ledger::{Entry, SiteEntry, snap_to_bounds};
use super::observation::{Observation, paused_situation};
use super::planner::{SolvedModel, failure_code};
use super::state::AssetState;
use super::trading::{GateStage, cash_beside_plan};
use crate::asset::{Asset, Award, EarlierPlan, Horizon, Situation};
use crate::market::{Markets, Quote};

/// Why a period gets no plan.
pub(super) enum Standby {
    Missed,
    Paused,
    /// The contract ended at this time.
    Ended(Time),
    Failed(SolveError),
}

/// What deciding a period gives.
pub(super) struct Outcome {
    /// To publish.
    pub decision: Decision,
    /// For the ledger.
    pub entry: Entry,
    /// To keep, as [`AssetState::end_value`].
    pub end_value: Option<(Time, f64)>,
    /// The reserve blocks that start with the period, and are sold by this decision.
    pub sold_reserves: Vec<Award>,
    /// For an asset that trades ahead, how much of its positions the plan cannot deliver.
    pub undeliverable: Option<f64>,
    /// To keep, as [`AssetState::earlier_plan`].
    pub rest_of_plan: Option<EarlierPlan>,
    /// To keep, as [`AssetState::multipliers`].
    pub multipliers: Vec<f64>,
}

/// Reports on the period being decided.
pub(super) struct Reporter<'a> {
    pub asset: &'a Asset,
    pub state: &'a AssetState,
    pub period: Interval,
}

impl Reporter<'_> {
    /// The decision to follow the first period of a plan.
    pub(super) fn follow_plan(&self, observation: &Observation, solved: &SolvedModel) -> Outcome {
        let asset = self.asset;
        let situation = &observation.situation;
        let horizon = &solved.frame.horizon;
        let quantities = solved.quantities(0);
        let spill = solved.solution().plan.get(0).map_or(0.0, |step| step.spill);

        let mut entry = entry_of_plan(asset, solved, 0);
        let is_priced = entry.take_prices(asset, situation, 0);
        entry.is_estimate = !(is_priced && observation.is_first_realised);
        entry.count_profit(asset, self.state.ledger.last());

        let (payoff, bound) = horizon_payoff(asset, situation, solved);
        let mut decision = self.decision(horizon, &quantities, &entry, spill);
        if stands_by_at_site(asset, situation, &decision) {
            decision.trades = decision.committed.clone();
        }
        decision.horizon_payoff = payoff;
        decision.price = situation.price(asset, 0);
        decision.binding = binding::names(asset, situation, solved, &entry);
        let shortfalls = shortfalls::of_plan(asset, situation, solved);
        decision.warnings.extend(shortfalls);
        // Every warning so far is of something unmet. Those added below need not lower the status.
        decision.status = self.status(&decision, observation, solved);
        if !solved.is_optimal() {
            decision.bound = Some(bound);
            decision.warnings.push(WarningCode::NotProven.with(format!(
                "the plan is not proven optimal; none earns over {} more",
                amount(bound - payoff)
            )));
        }
        decision.warnings.extend_from_slice(&observation.warnings);
        Outcome {
            decision,
            entry,
            end_value: solved.end_value(situation),
            sold_reserves: solved.sold_now(asset),
            undeliverable: None,
            rest_of_plan: EarlierPlan::rest_of(asset, &solved.session),
            multipliers: solved.later_multipliers(),
        }
    }

    /// Turns `outcome` into the decision to offer a curve. Its trades are then those at the
    /// expected price.
    pub(super) fn follow_offer(
        &self,
        outcome: &mut Outcome,
        seen: &Observation,
        gate: Option<&GateStage<'_>>,
        offer: CurveOffer,
    ) {
        let asset = self.asset;
        let Outcome {
            decision, entry, ..
        } = outcome;
        let curve = offer.curve;
        entry.offer(asset, &curve.market, &curve.steps, offer.expected_sale);
        entry.take_prices(asset, &seen.situation, 0);
        entry.count_profit(asset, self.state.ledger.last());

        decision.trades = Trades::new(asset, &entry.quantities(asset));
        if let Some(gate) = gate {
            gate.name_trades(decision, entry);
        }
        decision.closing_stock = entry.stock;
        decision.payoff = entry.profit;
        decision.pending = rules::pending(asset, self.state, entry);
        decision.bid_curve = Some(curve);
        if offer.is_held_back {
            // The limits found so far are those of a trade that is not offered.
            decision.binding = vec!["open_curve".into()];
        }
        decision.warnings.extend(offer.warning);
        Self::put_decided_first(decision);
    }

    /// Makes the first period of a decision's plan, if it has one, say what was decided.
    pub(super) fn put_decided_first(decision: &mut Decision) {
        if let Some(first) = decision.plan.first_mut() {
            first.price = decision.price;
            first.net_sale = decision.trades.sold() - decision.trades.bought();
            first.stock = decision.closing_stock;
        }
    }

    /// The decision to trade nothing new. Positions are delivered as far as the store can, and
    /// inflow, demand and self-discharge go on.
    pub(super) fn standby(&self, reason: Standby, markets: &Markets) -> Outcome {
        let asset = self.asset;
        let mut situation = paused_situation(asset, self.state, markets, self.period);
        let gate = GateStage::closed(asset, self.state, &mut situation);
        let edges = vec![self.period.start, self.period.end];
        let horizon = Horizon::new(asset, edges, &situation.notices);
        let limits = &horizon.limits[0];
        let has_site = asset.site().is_some() && !matches!(reason, Standby::Ended(_));
        let has_flows = has_site || !horizon.committed.is_empty();
        let solved = has_flows
            .then(|| SolvedModel::new(asset, &situation).ok())
            .flatten();
        let quantities = match &solved {
            Some(solved) => solved.quantities(0),
            None => vec![0.0; asset.trades().len()],
        };
        let flows = solved.and_then(|solved| solved.site_flows(0));

        let mut stock = self.state.stock() * (1.0 - asset.loss(limits.length));
        for (trade, &quantity) in asset.trades().iter().zip(&quantities) {
            stock += trade.stock_change(quantity, limits.length);
        }
        let served = limits.demand.min((stock + limits.inflow).max(0.0));
        let overflow = stock + limits.inflow - served - limits.max_stock;
        let spill = overflow.clamp(0.0, limits.max_spill);

        let mut entry = new_entry(asset, &horizon, 0, &quantities);
        entry.natural_flow = limits.inflow - served - spill;
        reserves::go_on_holding(asset, &situation, &horizon, &mut entry);
        entry.stock = snap_to_bounds(asset, stock + entry.natural_flow);
        entry.site = flows.map(SiteEntry::new);
        // No market is read here. What is left undelivered, reserves, and what a meter passes are
        // priced when the ledger settles.
        entry.is_estimate =
            entry.has_undelivered() || flows.is_some() || !entry.reserves.is_empty();
        entry.count_profit(asset, self.state.ledger.last());

        let mut decision = self.decision(&horizon, &quantities, &entry, spill);
        decision.status = reason.status();
        if let Some(flows) = &flows {
            // The meter goes on flowing, but the desk is not asked to trade that.
            decision.trades = decision.committed.clone();
            decision
                .warnings
                .extend(site::shortfalls(asset, &horizon, 0, flows));
        }
        let warnings = &mut decision.warnings;
        warnings.insert(0, reason.warning());
        warnings.extend(shortfalls::of_period(
            asset,
            &horizon,
            0,
            &quantities,
            served,
        ));
        warnings.extend(rules::broken(asset, self.state, &entry));
        let mut outcome = Outcome {
            decision,
            entry,
            end_value: None,
            sold_reserves: Vec::new(),
            undeliverable: None,
            rest_of_plan: None,
            multipliers: Vec::new(),
        };
        if let Some(gate) = gate {
            gate.complete(&mut outcome, self.state, None);
        }
        outcome
    }

    fn status(
        &self,
        decision: &Decision,
        observation: &Observation,
        solved: &SolvedModel,
    ) -> Status {
        let situation = &observation.situation;
        let mut price_warnings = observation.warnings.iter();
        let is_cut_short = price_warnings
            .any(|it| matches!(it.code, WarningCode::OverBudget | WarningCode::SolveFailed));
        if is_cut_short || !decision.warnings.is_empty() {
            return Status::Degraded;
        }
        let is_held = match self.asset.site() {
            Some(_) => stands_by_at_site(self.asset, situation, decision),
            None => has_no_market_price(self.asset, situation),
        };
        if is_held && decision.trades == decision.committed {
            return Status::Held;
        }
        let carried_from = observation.carried_from;
        let is_carried = carried_from.is_some_and(|time| time < self.period.end);
        if is_carried || !situation.is_priced(0) {
            return Status::Degraded;
        }
        let mut warnings = observation.warnings.iter();
        let stands_in_for_policy = warnings.any(|it| it.code == WarningCode::NoPolicy);
        if solved.is_optimal() && !stands_in_for_policy {
            Status::Optimal
        } else {
            Status::Feasible
        }
    }

    /// The part of a decision that needs no plan.
    fn decision(
        &self,
        horizon: &Horizon,
        quantities: &[f64],
        entry: &Entry,
        spill: f64,
    ) -> Decision {
        let asset = self.asset;
        let mut committed = quantities.to_vec();
        for (trade, quantity) in committed.iter_mut().enumerate() {
            *quantity = horizon.committed_in(0, trade).quantity.min(*quantity);
        }
        Decision {
            id: format!("{}/{}", asset.name(), stamp(self.period.start)),
            asset: asset.name().into(),
            start: self.period.start,
            end: self.period.end,
            status: Status::Optimal,
            trades: Trades::new(asset, quantities),
            committed: Trades::new(asset, &committed),
            reserves: reserves::rates(asset, entry),
            position: None,
            to_trade: Trades::default(),
            open_orders: 0,
            spill: (spill > 0.0).then_some(spill),
            site: entry.site.map(|site| site.flows()),
            opening_stock: self.state.stock(),
            closing_stock: entry.stock,
            min_stock: horizon.limits[0].min_stock,
            max_stock: horizon.limits[0].max_stock,
            payoff: entry.profit,
            horizon_payoff: entry.profit,
            bound: None,
            pending: rules::pending(asset, self.state, entry),
            warnings: Vec::from_iter(shortfalls::of_opening(asset, self.state.stock())),
            binding: Vec::new(),
            price: None,
            marginal_value: None,
            bid_curve: None,
            cleared: Vec::new(),
            policy: None,
            plan: Vec::new(),
            sources: Vec::new(),
            inputs: None,
        }
    }
}

/// What following one period of a plan does, still without prices.
pub(crate) fn entry_of_plan(asset: &Asset, solved: &SolvedModel, period: usize) -> Entry {
    let flows = &solved.problem().periods[period].stock;
    let step = solved.solution().plan.get(period);
    let spill = step.map_or(0.0, |step| step.spill);
    let quantities = solved.quantities(period);
    let mut entry = new_entry(asset, &solved.frame.horizon, period, &quantities);
    entry.site = solved
        .frame
        .site_flows(period, &quantities)
        .map(SiteEntry::new);
    entry.natural_flow = flows.inflow - flows.demand - spill;
    entry.reserves = reserves::provisions(
        asset,
        &solved.reserves(asset, period),
        solved.frame.horizon.limits[period].length,
    );
    entry.stock = snap_to_bounds(asset, solved.stock(period));
    entry
}

/// Whether a plan leaves any bound or obligation unmet.
pub(super) fn falls_short(asset: &Asset, situation: &Situation, solved: &SolvedModel) -> bool {
    solved.is_repaired || !shortfalls::of_plan(asset, situation, solved).is_empty()
}

/// A plan's payoff and the bound on it, with the cost of the positions that it cannot deliver.
pub fn horizon_payoff(asset: &Asset, situation: &Situation, solved: &SolvedModel) -> (f64, f64) {
    let (payoff, bound) = solved.payoff_and_bound(situation);
    let cash = match &situation.trading {
        Some(inputs) => cash_beside_plan(asset, inputs, solved),
        None => undelivered_cash(asset, situation, solved),
    };
    (payoff + cash, bound + cash)
}

fn undelivered_cash(asset: &Asset, situation: &Situation, solved: &SolvedModel) -> f64 {
    let mut cash = 0.0;
    for period in solved.periods_with_positions() {
        let mut entry = entry_of_plan(asset, solved, period);
        if entry.has_undelivered() {
            entry.take_prices(asset, situation, period);
            cash += entry.undelivered_cash();
        }
    }
    cash
}

fn new_entry(asset: &Asset, horizon: &Horizon, period: usize, quantities: &[f64]) -> Entry {
    let mut entry = Entry::new(horizon.period(period));
    entry.netted_cash = horizon.netted_cash.get(&period).copied().unwrap_or(0.0);
    for (trade, &quantity) in quantities.iter().enumerate() {
        entry.decide(asset, trade, quantity, horizon.committed_in(period, trade));
    }
    entry
}

impl Standby {
    fn status(&self) -> Status {
        match self {
            Self::Missed => Status::Missed,
            Self::Paused => Status::Paused,
            Self::Ended(_) | Self::Failed(_) => Status::Held,
        }
    }

    fn warning(&self) -> Warning {
        match self {
            Self::Missed => WarningCode::Missed.with("the period began before it could be decided"),
            Self::Paused => WarningCode::Paused.with("the desk has paused the asset"),
            Self::Ended(end) => {
                WarningCode::ContractEnded.with(format!("the contract ended at {}", stamp(*end)))
            }
            Self::Failed(error) => {
                failure_code(error).with(format!("{error}; nothing new is traded"))
            }
        }
    }
}

/// Whether the asset needs a market's price for the first period, and has none at all.
fn has_no_market_price(asset: &Asset, situation: &Situation) -> bool {
    let trades = asset.trades().iter().zip(&situation.prices);
    let mut from_markets = trades.filter(|(trade, _)| trade.market().is_some());
    !situation.is_priced(0) && from_markets.all(|(_, prices)| prices.quotes[0] == Quote::Missing)
}

/// Whether a site's store stands idle for want of a price or a profile. Its meter goes on
/// flowing, but the desk is not asked to trade that.
fn stands_by_at_site(asset: &Asset, situation: &Situation, decision: &Decision) -> bool {
    let is_unknown = asset.site().is_some_and(|it| !it.is_known(situation, 0));
    is_unknown && decision.site.is_some_and(|flows| flows.store_flow == 0.0)
}
