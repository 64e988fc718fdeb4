//! Chooses one period's trades, by a policy or by a plan, and what is offered for them.

use cahn_solver::solver::SolveError;

use super::curve::{Band, CurveMarket};
use super::decision::{BidCurve, BidStep, Detail, Status, WarningCode};
use super::observation::Observation;
use super::planner::{self, SolvedModel};
use super::policy::{Kept, ModelledMarket, Move, PolicyReport, Reading};
use super::report::{Outcome, Reporter, bid_curve, to_millionths};
use super::trading::GateStage;
use crate::asset::Situation;
use crate::market::Markets;

pub(super) struct Decider<'a> {
    pub reporter: &'a Reporter<'a>,
    pub markets: &'a Markets,
    pub detail: Detail,
}

impl Decider<'_> {
    /// By the policy, if the asset's market has a model and there is one. Otherwise by a plan.
    pub(super) fn decide(
        &self,
        mut observation: Observation,
        kept: &mut Kept,
    ) -> Result<Outcome, SolveError> {
        let Some(market) = ModelledMarket::of(self.reporter.asset, self.markets) else {
            *kept = Kept::default();
            return self.by_plan(observation);
        };
        // With no price there is nothing to weigh, and a book is firm.
        let quoted = market.quoted_price(&observation.situation);
        let Some(quoted) = quoted else {
            return self.by_plan(observation);
        };
        let reading = Reading::new(&market, self.reporter.period, quoted);
        if reading.is_overdue {
            market.remove_price(&mut observation.situation, 0);
            observation
                .warnings
                .push(WarningCode::LatePrice.with(format!(
                "the price of {} was due by the gate and has not come; only obligations are traded",
                market.name
            )));
            return self.by_plan(observation);
        }
        match kept.next_move(&market, &observation.situation, &reading) {
            Ok(best) => Ok(self.by_policy(observation, &market, &reading, &best)),
            Err(reason) => {
                let message = format!("{reason}; it is planned on the model's expected prices");
                let warning = WarningCode::NoPolicy.with(message);
                observation.warnings.push(warning);
                market.set_expected_prices(&mut observation.situation, &reading);
                self.by_plan(observation)
            }
        }
    }

    fn by_plan(&self, mut observation: Observation) -> Result<Outcome, SolveError> {
        let reporter = self.reporter;
        let gate = GateStage::open(reporter.asset, reporter.state, &mut observation);
        let mut solved = planner::solve_within_budget(reporter.asset, &mut observation)?;
        if let Some(earlier) = &reporter.state.earlier_plan
            && earlier.offer_to(&mut solved.session)
        {
            observation.situation.earlier_plan = Some(earlier.clone());
        }

        let mut outcome = reporter.follow_plan(&observation, &solved);
        if let Some(gate) = gate {
            gate.complete(&mut outcome, reporter.state, Some(&solved));
        }
        if self.detail == Detail::Full {
            let decision = &mut outcome.decision;
            reporter.add_details(decision, &observation, &mut solved, self.markets);
        }
        if let Some(market) = CurveMarket::of(reporter.asset, self.markets) {
            self.offer_planned(&market, &observation, &mut solved, &mut outcome);
        }
        Ok(outcome)
    }

    /// Offers the plan's bid curve. Without one, the plan's quantities stand.
    fn offer_planned(
        &self,
        market: &CurveMarket<'_>,
        observation: &Observation,
        solved: &mut SolvedModel,
        outcome: &mut Outcome,
    ) {
        let asset = self.reporter.asset;
        let situation = &observation.situation;
        let Some(price) = situation.price(asset, 0) else {
            return;
        };
        let reported = outcome.decision.bid_curve.take();
        let Some(best) = reported.or_else(|| bid_curve(asset, situation, solved)) else {
            return;
        };
        let best_sales = |other: &Situation| {
            let mut solved = SolvedModel::new(asset, other).ok()?;
            Some(bid_curve(asset, other, &mut solved)?.steps)
        };
        let bands = vec![Band::of_all_prices(best.steps.clone(), price)];
        let ledger = &self.reporter.state.ledger;
        let mut offer = market.offer(ledger, situation, price, bands, best_sales);
        offer.curve.is_exact = best.is_exact && offer.curve.steps == best.steps;
        self.reporter.follow_offer(outcome, observation, offer);
    }

    fn by_policy(
        &self,
        observation: Observation,
        market: &ModelledMarket<'_>,
        reading: &Reading,
        best: &Move,
    ) -> Outcome {
        let reporter = self.reporter;
        let asset = reporter.asset;
        let situation = &observation.situation;
        let query = best.query(asset, situation);
        let first = Observation {
            situation: market.first_period(situation, reading),
            warnings: observation.warnings.clone(),
            ..observation
        };
        let mut outcome = reporter.follow_plan(&first, &best.plan);
        outcome.end_value = None;
        outcome.rest_of_plan = None;
        outcome.decision.horizon_payoff = query.in_present_cash(best.action.value);
        // The tables are thinned, so the move is near the best and not proven to be it.
        outcome.decision.status = outcome.decision.status.max(Status::Feasible);

        if let Some(curve_market) = CurveMarket::of(asset, self.markets)
            && let Some(bands) = query.bands(market, reading)
        {
            let best_sales = |other: &Situation| -> Option<Vec<BidStep>> {
                let query = best.query(asset, other);
                query.best_sales(reading.state, reading.price)
            };
            let ledger = &reporter.state.ledger;
            let offer = curve_market.offer(ledger, situation, reading.price, bands, best_sales);
            reporter.follow_offer(&mut outcome, &first, offer);
        }

        let decision = &mut outcome.decision;
        let mut report = PolicyReport {
            market: market.name.clone(),
            state: reading.state,
            price: reading.price,
            age: best.age,
            ranges: Vec::new(),
            inputs: None,
        };
        if self.detail == Detail::Full || report.renews_ranges() {
            let outlook = query.outlook(market, situation, reading, &best.action);
            report.ranges = outlook.ranges;
            if self.detail == Detail::Full {
                decision.plan = outlook.plan;
                Reporter::put_decided_first(decision);
            }
        }
        if self.detail == Detail::Full {
            decision.marginal_value = query.marginal_value(reading.state).map(to_millionths);
            if decision.bid_curve.is_none() {
                let steps = query.best_sales(reading.state, reading.price);
                decision.bid_curve = steps.map(|steps| BidCurve {
                    market: market.name.clone(),
                    is_exact: false,
                    steps,
                });
            }
            decision.sources = reporter.sources(situation, self.markets);
            decision.inputs = Some(situation.clone());
            report.inputs = Some(best.inputs().clone());
        }
        decision.policy = Some(report);
        outcome
    }
}
