//! The best trades of a stage, and whether they beat keeping the position.

use std::ops::Range;

use cahn_solver::solver::SolveError;

use super::ladder::{Ladder, Leg};
use super::stage::Stage;
use crate::asset::{SIDES, sign};
use crate::engine::ledger::Traded;
use crate::engine::planner::SolvedModel;
use crate::engine::report::{Unmet, unmet};
use crate::tolerance;

/// The best plan over some ladders.
pub(super) struct StagePlan {
    pub solved: SolvedModel,
    /// The trades that take the position to it.
    pub legs: Vec<Leg>,
    /// Its payoff with the cash of those trades, and without that of the position.
    pub value: f64,
    pub unmet: Unmet,
}

/// Trades, and how they compare with keeping the position.
pub(super) struct Proposal {
    /// Empty if the position is best as it is.
    pub legs: Vec<Leg>,
    pub gain: f64,
    /// No trades gain more than this.
    pub most_gain: f64,
    /// Whether they leave less unmet.
    pub is_repair: bool,
    /// What is unmet after them.
    pub unmet: Unmet,
    /// The plan of keeping the position.
    pub kept: StagePlan,
}

impl Stage<'_> {
    /// The best plan over `ladders`.
    pub(super) fn solve(&self, ladders: &[Ladder]) -> Result<StagePlan, SolveError> {
        let solved = SolvedModel::new(self.asset, &self.situation(ladders))?;
        Ok(self.plan_of(ladders, solved))
    }

    fn plan_of(&self, ladders: &[Ladder], solved: SolvedModel) -> StagePlan {
        let mut value = solved.solution().payoff;
        value += solved.frame.fixed_payoff() + solved.reserves_pay();
        let mut legs = Vec::new();
        let discounts = self.asset.discounts(&solved.frame.horizon.edges);
        for (index, ladder) in ladders.iter().enumerate() {
            value += discounts[index] * ladder.cash_of_undoing();
            legs.extend(ladder.legs_to(self.net_flow(&solved, index), self.rounding()));
        }
        let unmet = unmet(self.asset, &solved);
        StagePlan {
            solved,
            legs,
            value,
            unmet,
        }
    }

    /// The best trades on `ladders`, set against keeping the position. It fixes the stage's
    /// end value, so that all its plans can be compared.
    pub(super) fn propose(&mut self, ladders: &[Ladder]) -> Result<Proposal, SolveError> {
        // A product of several periods is planned as one period.
        let is_merged = ladders.len() < self.positions.periods();
        if !is_merged && let Some(proposal) = self.rule_out_without_lots(ladders)? {
            return Ok(proposal);
        }
        let mut best = self.solve(ladders)?;
        self.base.kept_end_value = best.solved.frame.end_value;
        let gap = best.gap();
        let legs = std::mem::take(&mut best.legs);
        if legs.is_empty() && !is_merged {
            return Ok(Proposal::keep(best, gap));
        }
        let kept = self.solve(&self.closed_ladders())?;
        if is_merged {
            // That was only an approximation, so value the trades period by period.
            best = self.outcome_of(&legs)?;
        }
        let rounding = tolerance::SHORTFALL * self.asset.scale();
        let eased = kept.unmet.total - best.unmet.total;
        if legs.is_empty() || eased < -rounding {
            // The best plan gave nothing to order, and so bounds no gain.
            return Ok(Proposal::keep(kept, f64::INFINITY));
        }
        Ok(Proposal {
            legs,
            gain: best.value - kept.value,
            most_gain: best.value - kept.value + gap,
            is_repair: eased > rounding,
            unmet: best.unmet,
            kept,
        })
    }

    /// Lots make a solve far slower. So this solves without them, and keeps the position if even
    /// then no trades are worth it.
    fn rule_out_without_lots(
        &mut self,
        ladders: &[Ladder],
    ) -> Result<Option<Proposal>, SolveError> {
        let sizes = self.sizes(&(0..1));
        if self.least_gain == 0.0 || sizes.buy.lot + sizes.sell.lot == 0.0 {
            return Ok(None);
        }
        let solved = SolvedModel::without_lots(self.asset, &self.situation(ladders))?;
        let relaxed = self.plan_of(ladders, solved);
        self.base.kept_end_value = relaxed.solved.frame.end_value;
        let kept = self.solve(&self.closed_ladders())?;
        let most_gain = relaxed.value + relaxed.gap() - kept.value;
        let is_ruled_out = kept.unmet.total == 0.0 && most_gain < self.least_gain - kept.rounding();
        Ok(is_ruled_out.then(|| Proposal::keep(kept, most_gain)))
    }

    /// As [`Self::propose`] for some products. Merging periods whose positions differ is only an
    /// approximation, so if that gives nothing, those products are left out.
    pub(super) fn propose_products(
        &mut self,
        products: Vec<Ladder>,
    ) -> Result<Proposal, SolveError> {
        let is_even = |ladder: &Ladder| self.is_even(&ladder.periods);
        if products.iter().all(is_even) {
            return self.propose(&self.with_closed_gaps(products));
        }
        let even: Vec<Ladder> = products.iter().filter(|it| is_even(it)).cloned().collect();
        let proposal = self.propose(&self.with_closed_gaps(products))?;
        if proposal.is_worth_ordering(0.0) {
            return Ok(proposal);
        }
        self.propose(&self.with_closed_gaps(even))
    }

    /// Sold less bought in one period of a plan.
    fn net_flow(&self, solved: &SolvedModel, period: usize) -> f64 {
        let quantities = solved.quantities(period);
        let mut net_sale = 0.0;
        for side in SIDES {
            if let Some(trade) = self.asset.net_trade(side) {
                net_sale += sign(side) * quantities[trade];
            }
        }
        net_sale
    }

    /// The plan of delivering the position once `legs` are filled, with their cash.
    fn outcome_of(&self, legs: &[Leg]) -> Result<StagePlan, SolveError> {
        let mut after = self.clone();
        let discounts = self.asset.discounts(&self.positions.edges);
        let mut cash = 0.0;
        for leg in legs {
            let interval = self.positions.interval(&leg.periods);
            let traded = Traded::at(leg.rung.quantity, leg.rung.price);
            after
                .positions
                .add(leg.rung.venue, leg.side, interval, traded);
            cash += discounts[leg.periods.start] * leg.cash();
        }
        let mut plan = after.solve(&after.closed_ladders())?;
        plan.value += cash;
        Ok(plan)
    }

    /// Whether every period of a product holds the same position.
    fn is_even(&self, periods: &Range<usize>) -> bool {
        let first = self.positions.net(periods.start);
        let mut nets = periods.clone().map(|period| self.positions.net(period));
        nets.all(|net| (net - first).abs() <= self.rounding())
    }
}

impl StagePlan {
    /// How much more the best plan could earn, if this one is not proven to be it.
    fn gap(&self) -> f64 {
        let solution = self.solved.solution();
        solution.bound - solution.payoff
    }

    /// A difference in value that is safely more than arithmetic leaves.
    fn rounding(&self) -> f64 {
        tolerance::CLEAR_OF_GAIN * self.value.abs().max(1.0)
    }
}

impl Proposal {
    /// By how much the best trades fall short of gaining `least`, at least.
    pub(super) fn short_of(&self, least: f64) -> f64 {
        if self.kept.unmet.total > 0.0 {
            return 0.0;
        }
        least - self.most_gain - self.kept.rounding()
    }

    fn keep(kept: StagePlan, most_gain: f64) -> Self {
        Self {
            legs: Vec::new(),
            gain: 0.0,
            most_gain,
            is_repair: false,
            unmet: kept.unmet,
            kept,
        }
    }

    /// Whether its trades repair something, or gain `least_gain`.
    pub(super) fn is_worth_ordering(&self, least_gain: f64) -> bool {
        self.is_repair || self.gains_over(least_gain)
    }

    /// Whether it has trades that gain at least `least`, and more than rounding could.
    fn gains_over(&self, least: f64) -> bool {
        let turnover: f64 = self.legs.iter().map(|leg| leg.cash().abs()).sum();
        let rounding = tolerance::GAIN * (turnover + self.kept.value.abs()).max(1.0);
        !self.legs.is_empty() && self.gain > rounding && self.gain >= least - rounding
    }
}
