//! Chooses one period's trades, by a policy or by a plan, and what is offered for them.

use std::cell::Cell;

use cahn_solver::solver::SolveError;

use super::curve::{Band, CurveMarket, CurveOffer};
use super::decision::{BidCurve, Detail, Status, WarningCode};
use super::observation::Observation;
use super::planner::{self, LastSolve, SolvedModel};
use super::policy::{Kept, ModelledMarket, Move, NoPolicy, Nowcast, PolicyReport, Query};
use super::report::{Outcome, Reporter, bid_curve, to_millionths};
use super::trading::GateStage;
use crate::asset::{Award, Situation};
use crate::market::Markets;

pub(super) struct Decider<'a> {
    pub reporter: &'a Reporter<'a>,
    pub markets: &'a Markets,
    pub detail: Detail,
    /// In a backtest, a plan takes the last gate's solve from here, and leaves its own.
    pub last_solve: Option<&'a Cell<Option<Box<LastSolve>>>>,
}

/// What a policy's move rests on.
struct Grounds<'a> {
    market: &'a ModelledMarket<'a>,
    nowcast: &'a Nowcast,
    /// The whole horizon, at the forecast.
    situation: &'a Situation,
    query: Query<'a>,
    best: &'a Move,
}

impl Decider<'_> {
    /// Chooses the period's trades, and the reserves that start with it.
    pub(super) fn decide(
        &self,
        mut observation: Observation,
        kept: &mut Kept,
    ) -> Result<Outcome, SolveError> {
        let asset = self.reporter.asset;
        let has_model = ModelledMarket::of(asset, self.markets).is_some();
        let answers_prices = has_model || CurveMarket::of(asset, self.markets).is_some();
        if asset.products().is_empty() || !answers_prices {
            return self.decide_trades(observation, kept);
        }

        // A policy or a curve lets the trades depend on prices that are still to be seen. A reserve
        // is sold before those are known, so it is chosen first.
        let sold = self.sell_reserves_first(&mut observation)?;
        let mut outcome = self.decide_trades(observation, kept)?;
        outcome.sold_reserves = sold;
        outcome.decision.status = outcome.decision.status.max(Status::Feasible);
        Ok(outcome)
    }

    /// Chooses the blocks that start now by a plan on the expected prices, and gives them. The
    /// observation then holds them as sold, and has no block open.
    fn sell_reserves_first(&self, observation: &mut Observation) -> Result<Vec<Award>, SolveError> {
        let asset = self.reporter.asset;
        let start = observation.situation.start;
        let mut markets = asset.products().iter().zip(&observation.situation.reserves);
        let opens_block = markets.any(|(product, market)| {
            market.open_from <= start && product.block_at(start).is_some()
        });
        let mut sold = Vec::new();
        if opens_block {
            let mut expected = observation.clone();
            if let Some(market) = ModelledMarket::of(asset, self.markets)
                && let Some(quoted) = market.quoted_price(&expected.situation, 0)
            {
                let nowcast = Nowcast::new(&market, self.reporter.period, quoted);
                market.set_expected_prices(&mut expected.situation, &nowcast);
            }
            GateStage::open(asset, self.reporter.state, &mut expected);
            sold = planner::solve_within_budget(asset, &mut expected)?.sold_now(asset);
        }
        observation.situation.close_reserves();
        for award in &sold {
            observation.situation.add_award(asset, award.clone());
        }
        Ok(sold)
    }

    /// By a policy, if the asset's market has a price model and a policy can give this period's
    /// move. Otherwise by a plan.
    fn decide_trades(
        &self,
        mut observation: Observation,
        kept: &mut Kept,
    ) -> Result<Outcome, SolveError> {
        let Some(market) = ModelledMarket::of(self.reporter.asset, self.markets) else {
            *kept = Kept::default();
            return self.by_plan(observation);
        };
        // A policy needs a price for this period. A plan can meet obligations without one.
        let Some(quoted) = market.quoted_price(&observation.situation, 0) else {
            return self.by_plan(observation);
        };
        let nowcast = Nowcast::new(&market, self.reporter.period, quoted);
        if nowcast.is_overdue {
            market.remove_first_price(&mut observation.situation);
            let message = format!(
                "the price of {} was due by the gate and has not come; only obligations are traded",
                market.name
            );
            let warning = WarningCode::LatePrice.with(message);
            observation.warnings.push(warning);
            return self.by_plan(observation);
        }
        match self.by_policy(&observation, &market, &nowcast, kept) {
            Ok(outcome) => Ok(outcome),
            Err(reason) => {
                let message = format!("{reason}; it is planned on the model's expected prices");
                let warning = WarningCode::NoPolicy.with(message);
                observation.warnings.push(warning);
                market.set_expected_prices(&mut observation.situation, &nowcast);
                self.by_plan(observation)
            }
        }
    }

    fn by_plan(&self, mut observation: Observation) -> Result<Outcome, SolveError> {
        let reporter = self.reporter;
        let gate = GateStage::open(reporter.asset, reporter.state, &mut observation);
        observation.situation.multipliers = reporter.state.multipliers.clone();
        let last_solve = self.last_solve.and_then(Cell::take);
        let mut solved = planner::solve_after(last_solve, reporter.asset, &mut observation)?;
        if let Some(earlier) = &reporter.state.earlier_plan
            && earlier.offer_to(&mut solved.session)
        {
            observation.situation.earlier_plan = Some(earlier.clone());
        }

        let mut outcome = reporter.follow_plan(&observation, &solved);
        if let Some(gate) = &gate {
            gate.complete(&mut outcome, reporter.state, Some(&solved));
        }
        if self.detail == Detail::Full {
            let decision = &mut outcome.decision;
            reporter.add_details(decision, &observation, &mut solved, self.markets);
        }
        let reported = outcome.decision.bid_curve.as_ref();
        if let Some(offer) = self.planned_offer(&observation.situation, &mut solved, reported) {
            reporter.follow_offer(&mut outcome, &observation, gate.as_ref(), offer);
        }
        if let Some(last_solve) = self.last_solve {
            let kept = LastSolve::new(reporter.asset, &observation.situation, solved);
            last_solve.set(kept.map(Box::new));
        }
        Ok(outcome)
    }

    /// The plan's bid curve as an offer, if the market clears curves. Without one, the plan's
    /// quantities stand. `reported` is that curve, if it has already been found.
    fn planned_offer(
        &self,
        situation: &Situation,
        solved: &mut SolvedModel,
        reported: Option<&BidCurve>,
    ) -> Option<CurveOffer> {
        let asset = self.reporter.asset;
        let market = CurveMarket::of(asset, self.markets)?;
        let price = situation.price(asset, 0);
        let price = price.filter(|_| situation.is_priced(0))?;
        let best = match reported {
            Some(curve) => curve.clone(),
            None => bid_curve(asset, market.name, situation, solved)?,
        };
        let best_sales = |other: &Situation| {
            let mut solved = SolvedModel::new(asset, other).ok()?;
            Some(bid_curve(asset, market.name, other, &mut solved)?.steps)
        };
        let bands = vec![Band::of_all_prices(best.steps.clone(), price)];
        let ledger = &self.reporter.state.ledger;
        let mut offer = market.offer(ledger, situation, price, bands, best_sales);
        offer.curve.is_exact = best.is_exact && offer.curve.steps == best.steps;
        Some(offer)
    }

    fn by_policy(
        &self,
        observation: &Observation,
        market: &ModelledMarket<'_>,
        nowcast: &Nowcast,
        kept: &mut Kept,
    ) -> Result<Outcome, NoPolicy> {
        let reporter = self.reporter;
        let asset = reporter.asset;
        if market.has_book(reporter.period) {
            return Err(NoPolicy::Book);
        }
        // The policy is solved over the whole horizon, and its move is reported as a plan of the
        // first period alone.
        let mut whole = observation.with_situation(observation.situation.clone());
        let first = market.first_period(&observation.situation, nowcast);
        let mut first = observation.with_situation(first);
        GateStage::open(asset, reporter.state, &mut whole);
        let gate = GateStage::open(asset, reporter.state, &mut first);
        first.warnings = whole.warnings;

        let situation = &whole.situation;
        let best = kept.next_move(market, situation, &first.situation, nowcast)?;
        let grounds = Grounds {
            market,
            nowcast,
            situation,
            query: best.query(asset, situation),
            best: &best,
        };
        let mut outcome = reporter.follow_plan(&first, &best.plan);
        if let Some(gate) = &gate {
            gate.complete(&mut outcome, reporter.state, Some(&best.plan));
        }
        outcome.end_value = None;
        outcome.rest_of_plan = None;
        outcome.decision.horizon_payoff = best.horizon_payoff;
        // The tables are thinned, so the move is near the best and not proven to be it.
        outcome.decision.status = outcome.decision.status.max(Status::Feasible);

        if let Some(offer) = self.policy_offer(&grounds) {
            reporter.follow_offer(&mut outcome, &first, gate.as_ref(), offer);
        }
        self.report_policy(&mut outcome, &grounds);
        Ok(outcome)
    }

    /// The policy's curve, if the market clears curves.
    fn policy_offer(&self, grounds: &Grounds<'_>) -> Option<CurveOffer> {
        let asset = self.reporter.asset;
        let nowcast = grounds.nowcast;
        let market = CurveMarket::of(asset, self.markets)?;
        let bands = grounds.query.bands(grounds.market, nowcast)?;
        let best_sales = |other: &Situation| {
            let query = grounds.best.query(asset, other);
            query.best_sales(nowcast.state, nowcast.price)
        };
        let ledger = &self.reporter.state.ledger;
        Some(market.offer(ledger, grounds.situation, nowcast.price, bands, best_sales))
    }

    /// Says how the policy came to its decision, and what it expects next.
    fn report_policy(&self, outcome: &mut Outcome, grounds: &Grounds<'_>) {
        let decision = &mut outcome.decision;
        let Grounds {
            market,
            nowcast,
            situation,
            query,
            best,
        } = grounds;
        let mut report = PolicyReport {
            market: market.name.clone(),
            state: nowcast.state,
            price: nowcast.price,
            age: best.age,
            ranges: Vec::new(),
            inputs: None,
        };
        if self.detail == Detail::Full || report.renews_ranges() {
            let first = match decision.bid_curve {
                Some(_) => &query.as_entered(&best.action, &outcome.entry),
                None => &best.action,
            };
            let projection = query.project(market, situation, nowcast, first);
            report.ranges = projection.ranges;
            if self.detail == Detail::Full {
                decision.plan = projection.plan;
                Reporter::put_decided_first(decision);
            }
        }
        if self.detail == Detail::Full {
            decision.marginal_value = query.marginal_value(nowcast.state).map(to_millionths);
            if decision.bid_curve.is_none() {
                let steps = query.best_sales(nowcast.state, nowcast.price);
                decision.bid_curve = steps.map(|steps| BidCurve {
                    market: market.name.clone(),
                    is_exact: false,
                    steps,
                });
            }
            decision.sources = self.reporter.sources(situation, self.markets);
            decision.inputs = Some(Situation::clone(situation));
            report.inputs = Some(best.inputs().clone());
        }
        decision.policy = Some(report);
    }
}
