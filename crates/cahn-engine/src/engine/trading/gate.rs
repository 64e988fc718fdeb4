//! The stage at a period's gate: deliver the position, and re-trade it with the venues that are
//! traded there.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::stamp;

use super::horizon::periods_ending_by;
use super::ladder::{Ladder, Leg, Rung, side_of};
use super::stage::Stage;
use crate::asset::{
    Asset, BySide, MissingPrices, SIDES, Situation, TradingInputs, Venues, opposite, sign,
};
use crate::engine::decision::{Decision, Trades, Warning, WarningCode};
use crate::engine::ledger::Entry;
use crate::engine::observation::Observation;
use crate::engine::planner::SolvedModel;
use crate::engine::report::{Outcome, unmet};
use crate::engine::state::AssetState;
use crate::market::Quote;
use crate::tolerance;

/// What is held and what can be traded, at one gate.
pub(in crate::engine) struct GateStage<'a> {
    stage: Stage<'a>,
    /// That of the period being decided.
    first: Ladder,
}

impl<'a> GateStage<'a> {
    /// If the asset trades ahead, turns what was observed into the problem of its net flow.
    pub(in crate::engine) fn open(
        asset: &'a Asset,
        state: &AssetState,
        observation: &mut Observation,
    ) -> Option<Self> {
        let venues = asset.venues()?;
        let mut situation = observation.situation.clone();
        let warning = end_with_prices(asset, venues, state, &mut situation);
        observation.warnings.extend(warning);
        situation.kept_end_value = state.kept_end_value(asset, &situation);

        let stage = new_stage(asset, venues, state, situation);
        observation.warnings.extend(first_missing_profile(&stage));
        let periods = 0..stage.positions.periods();
        let mut ladders: Vec<_> = periods.map(|it| ladder_at_gate(&stage, it)).collect();
        observation.situation = stage.situation(&ladders);
        let first = ladders.swap_remove(0);
        Some(Self { stage, first })
    }

    /// As [`Self::open`], for a period in which nothing may be traded.
    pub(in crate::engine) fn closed(
        asset: &'a Asset,
        state: &AssetState,
        situation: &mut Situation,
    ) -> Option<Self> {
        let stage = new_stage(asset, asset.venues()?, state, situation.clone());
        let mut ladders = stage.closed_ladders();
        *situation = stage.situation(&ladders);
        let first = ladders.swap_remove(0);
        Some(Self { stage, first })
    }

    /// Adds the venues' trades and cash to a decision that so far has only the net flow.
    pub(in crate::engine) fn complete(
        &self,
        outcome: &mut Outcome,
        state: &AssetState,
        solved: Option<&SolvedModel>,
    ) {
        let asset = self.stage.asset;
        let entry = &mut outcome.entry;
        let net_sale = entry.net_flow(asset);
        let legs = self.first.legs_to(net_sale, self.stage.rounding());
        open_account(&self.stage, 0, &legs, entry);
        let is_priced = entry.take_prices(asset, &self.stage.base, 0);
        entry.is_estimate |= !is_priced;
        entry.count_profit(asset, state.ledger.last());

        let decision = &mut outcome.decision;
        decision.payoff = entry.profit;
        decision.position = Some(self.stage.positions.net(0));
        decision.open_orders = state.open_orders().len();
        self.name_vendors(decision, net_sale, &legs);
        match solved {
            Some(solved) => outcome.undeliverable = Some(unmet(asset, solved).positions),
            None => decision.horizon_payoff = entry.profit,
        }
    }

    /// Names the venues' trades again, once an offered curve has changed the net flow of `entry`.
    pub(in crate::engine) fn name_trades(&self, decision: &mut Decision, entry: &Entry) {
        let net_sale = entry.net_flow(self.stage.asset);
        let legs = self.first.legs_to(net_sale, self.stage.rounding());
        decision.to_trade = Trades::default();
        self.name_vendors(decision, net_sale, &legs);
    }

    /// Shares out what is delivered among the venues: first to those that hold the position, and
    /// then to those that are traded with now.
    fn name_vendors(&self, decision: &mut Decision, net_sale: f64, legs: &[Leg]) {
        let venues = &self.stage.venues.list;
        let side = side_of(net_sale);
        let held = sign(side) * self.stage.positions.net(0);
        let covered = held.clamp(0.0, net_sale.abs());

        let mut holders = Vec::new();
        for (index, venue) in venues.iter().enumerate() {
            let held_here = sign(side) * self.stage.positions.net_with(index, 0);
            holders.push((&venue.vendor, held_here));
        }
        decision.committed = Trades::default();
        self.share_out(&mut decision.committed, side, covered, holders);

        let mut traders = Vec::new();
        for leg in legs {
            let vendor = &venues[leg.rung.venue].vendor;
            decision.to_trade.add(leg.side, vendor, leg.rung.quantity);
            traders.push((vendor, leg.rung.quantity));
        }
        // The last legs are those that go beyond the position.
        traders.reverse();
        decision.trades = decision.committed.clone();
        self.share_out(
            &mut decision.trades,
            side,
            net_sale.abs() - covered,
            traders,
        );
    }

    /// Adds `total` to `trades`, giving each vendor in turn up to its limit.
    fn share_out(
        &self,
        trades: &mut Trades,
        side: Side,
        total: f64,
        limits: Vec<(&Arc<str>, f64)>,
    ) {
        let rounding = self.stage.rounding();
        let mut left = total;
        for (vendor, most) in limits {
            // Taking all that is left keeps the total exact.
            let part = if most >= left - rounding { left } else { most };
            if part > rounding {
                trades.add(side, vendor, part);
                left -= part;
            }
        }
    }
}

/// Gives one period's entry its account: the positions, and `legs` as traded at the gate.
pub(super) fn open_account(stage: &Stage<'_>, period: usize, legs: &[Leg], entry: &mut Entry) {
    let mut account = stage.positions.account(period);
    for leg in legs {
        let venue = &stage.venues.list[leg.rung.venue];
        account.decide(venue, leg.side, leg.rung.quantity);
    }
    let rounding = tolerance::SHORTFALL * stage.asset.scale();
    account.deliver(entry.net_flow(stage.asset), rounding);
    entry.account = Some(account);
}

/// The discounted cash that a plan's payoff leaves out: that of the positions, and that of
/// settling those which it cannot deliver.
pub(in crate::engine) fn cash_beside_plan(
    asset: &Asset,
    inputs: &TradingInputs,
    solved: &SolvedModel,
) -> f64 {
    let horizon = &solved.frame.horizon;
    let discounts = asset.discounts(&horizon.edges);
    let mut total: f64 = inputs.cash.iter().zip(&discounts).map(|(a, b)| a * b).sum();
    for (&(period, trade), committed) in &horizon.committed {
        let short = committed.quantity - solved.quantities(period)[trade];
        if short > tolerance::SHORTFALL * asset.scale() {
            let side = opposite(asset.trades()[trade].side);
            let price = inputs.imbalance_price(side, period, short).unwrap_or(0.0);
            total += discounts[period] * sign(side) * short * price;
        }
    }
    for (period, quantity) in solved.unbought_load() {
        let price = inputs.imbalance_price(Side::Buy, period, quantity);
        total -= discounts[period] * quantity * price.unwrap_or(0.0);
    }
    total
}

/// An order for the period being decided has had its chance. Later ones count as filled.
fn new_stage<'a>(
    asset: &'a Asset,
    venues: &'a Venues,
    state: &AssetState,
    situation: Situation,
) -> Stage<'a> {
    let first_end = asset.schedule().edge_after(situation.start);
    Stage::new(asset, venues, state, situation, first_end)
}

fn first_missing_profile(stage: &Stage<'_>) -> Option<Warning> {
    (0..stage.positions.periods()).find_map(|period| {
        let name = stage.missing_profile(&(period..period + 1))?;
        Some(WarningCode::MissingProfile.with(format!(
            "the profile {name} has no rate for {}; without it, the position stands as it is",
            stamp(stage.positions.edges[period])
        )))
    })
}

/// One period's ladder over all venues at the gate. With no price at all, its rungs only say how
/// far an obligation could be met.
fn ladder_at_gate(stage: &Stage<'_>, period: usize) -> Ladder {
    let periods = period..period + 1;
    let mut priced = BySide::<Vec<Rung>>::default();
    let mut unpriced = BySide::<Vec<Rung>>::default();
    let mut has_price = false;
    for (venue, side) in gate_sides(stage.venues) {
        match stage.quote(venue, side, period) {
            Quote::Missing => {
                let rungs = stage.rungs_of_quote(venue, side, &periods, &Quote::Price(0.0));
                // A position is never traded back blind.
                let rungs = rungs.into_iter().map(|it| Rung {
                    retrades: false,
                    ..it
                });
                unpriced[side].extend(rungs);
            }
            quote => {
                has_price = true;
                priced[side].extend(stage.rungs_of_quote(venue, side, &periods, quote));
            }
        }
    }
    let mut ladder = stage.ladder(periods, if has_price { priced } else { unpriced });
    ladder.is_unpriced = !has_price;
    ladder
}

/// Each side of each venue that is traded at the gate.
fn gate_sides(venues: &Venues) -> impl Iterator<Item = (usize, Side)> + Clone {
    let all = (0..venues.list.len()).flat_map(|venue| SIDES.map(|side| (venue, side)));
    all.filter(|&(venue, side)| {
        let venue = &venues.list[venue];
        venue.trading.is_at_gate() && venue.sides[side].is_some()
    })
}

/// Ends the horizon with the last price at a gate or the last position, and follows the asset's
/// `missing_prices`. Auctions and books have no say: a gate cannot trade with them.
fn end_with_prices(
    asset: &Asset,
    venues: &Venues,
    state: &AssetState,
    situation: &mut Situation,
) -> Option<Warning> {
    let schedule = asset.schedule();
    let edges = schedule.first_edges(situation.start, situation.periods);
    let end_of_positions = state.end_of_positions(asset, situation.start);
    let held_periods = periods_ending_by(&edges, end_of_positions);
    let inputs = situation.trading.as_mut()?;

    // Periods that only a position has brought into the horizon need no price.
    let gap = first_gap(venues, inputs, situation.periods.min(asset.horizon()));
    let holds = gap.is_some() && asset.missing_prices() == MissingPrices::Hold;
    if holds {
        for (venue, side) in gate_sides(venues) {
            inputs.quotes_mut(venue, side).fill(Quote::Missing);
        }
    }
    let last_priced = last_priced(venues, inputs, situation.periods);
    // With no price at all, look just far enough to see what the rules still ask.
    let priced_periods = last_priced.unwrap_or(asset.lookback()) + 1;
    situation.truncate(priced_periods.max(held_periods));

    let Gap { period, market } = gap?;
    let gap = format!("{market} has no usable price for {}", stamp(edges[period]));
    Some(if holds {
        WarningCode::MissingPrices
            .with(format!("{gap}; policy `hold`: only obligations are traded"))
    } else if last_priced.is_some_and(|last| last < period) {
        WarningCode::ShortHorizon.with(format!(
            "{gap}; policy `skip`: from there on, the plan only delivers positions"
        ))
    } else {
        WarningCode::MissingPrices.with(format!(
            "{gap}; policy `skip`: without a price, only obligations are traded"
        ))
    })
}

/// A period for which a market at the gate has no price.
struct Gap<'a> {
    period: usize,
    market: &'a str,
}

/// The first gap within so many periods.
fn first_gap<'a>(venues: &'a Venues, inputs: &TradingInputs, periods: usize) -> Option<Gap<'a>> {
    for period in 0..periods {
        for (venue, side) in gate_sides(venues) {
            if *inputs.quote(venue, side, period) == Quote::Missing {
                let market = venues.list[venue].label();
                return Some(Gap { period, market });
            }
        }
    }
    None
}

/// The last of so many periods for which any market at the gate has a price.
fn last_priced(venues: &Venues, inputs: &TradingInputs, periods: usize) -> Option<usize> {
    (0..periods).rfind(|&period| {
        gate_sides(venues).any(|(venue, side)| *inputs.quote(venue, side, period) != Quote::Missing)
    })
}
