//! From a situation to a checked plan: with every obligation if that can be done, and with as
//! many as can be if not.

use cahn_solver::problem::Problem;
use cahn_solver::solver::reserves::Choice;
use cahn_solver::solver::{Budget, Session, Solution, SolveError, Status};
use cahn_time::Time;

use super::decision::WarningCode;
use super::observation::Observation;
use super::{repair, reserving};
use crate::asset::{Asset, Award, Frame, Held, Model, SiteFlows, Situation, UniformFrame};
use crate::market::Quote;

// An asset's budget is shared out so that a solve which runs past its part leaves time for the
// shorter ones that follow it. Each of these is what the budget is divided by.
const WHOLE_HORIZON_DIVISOR: u32 = 2;
const SHORT_HORIZON_DIVISOR: u32 = 8;
const ONE_PERIOD_DIVISOR: u32 = 16;
/// Each of a repair's several solves gets this fraction of the budget of the solve that needs it.
const REPAIR_DIVISOR: u32 = 16;
/// The multipliers of more caps than this are not kept: it is three limits a day for six days. The
/// solver takes longer horizons in windows, and then has no use for a guess.
const MOST_MULTIPLIERS_KEPT: usize = 18;

/// An asset's problem, with its solution.
#[derive(Debug)]
pub struct SolvedModel {
    pub(super) session: Session,
    /// How to read the plan.
    pub frame: Frame,
    /// Whether some bound or obligation had to give.
    pub(super) is_repaired: bool,
    /// The reserves that the problem leaves room for, if any block was open.
    pub(super) choice: Option<Choice>,
    /// Whether it was made from the last gate's model, and so is known to be uniform.
    pub(super) is_moved_on: bool,
}

/// What a backtest keeps of one gate's solve, to spare the next one work.
#[derive(Debug)]
pub(super) struct LastSolve {
    frame: UniformFrame,
    session: Session,
}

/// Solves over the whole horizon. Past the budget, a shorter horizon is better than no plan:
/// `observation` is then cut to the one that could be solved, and says so.
pub(super) fn solve_within_budget(
    asset: &Asset,
    observation: &mut Observation,
) -> Result<SolvedModel, SolveError> {
    let situation = &mut observation.situation;
    let error = match SolvedModel::new(asset, situation) {
        Ok(solved) => return Ok(solved),
        Err(error) => error,
    };
    let attempts = [
        (situation.periods / 8, SHORT_HORIZON_DIVISOR),
        (1, ONE_PERIOD_DIVISOR),
    ];
    for (periods, divisor) in attempts {
        if periods == 0 {
            continue;
        }
        situation.truncate(periods);
        let budget = divided(asset.budget(), divisor);
        if let Ok(solved) = SolvedModel::solve(asset, situation, Asset::model, budget) {
            let message = format!("{error}; the horizon was cut to {periods} periods");
            let warning = failure_code(&error).with(message);
            observation.warnings.push(warning);
            return Ok(solved);
        }
    }
    Err(error)
}

/// As [`solve_within_budget`], with what can be reused of the `last` gate's solve.
pub(super) fn solve_after(
    last: Option<Box<LastSolve>>,
    asset: &Asset,
    observation: &mut Observation,
) -> Result<SolvedModel, SolveError> {
    match last.and_then(|last| last.roll(asset, &observation.situation)) {
        Some(solved) => Ok(solved),
        None => solve_within_budget(asset, observation),
    }
}

impl LastSolve {
    /// Keeps `solved`, the model of `situation`, if the next gate's can be made from it.
    pub(super) fn new(asset: &Asset, situation: &Situation, solved: SolvedModel) -> Option<Self> {
        let SolvedModel { session, frame, .. } = solved;
        let frame = if solved.is_moved_on {
            UniformFrame::moved_on(frame)
        } else if solved.is_repaired {
            return None;
        } else {
            UniformFrame::new(asset, situation, session.problem(), frame)?
        };
        Some(Self { frame, session })
    }

    /// `None` unless `situation` has a uniform model too, and that has a plan.
    fn roll(self, asset: &Asset, situation: &Situation) -> Option<SolvedModel> {
        let budget = divided(asset.budget(), WHOLE_HORIZON_DIVISOR);
        let (session, frame) = self
            .frame
            .solve_next(asset, situation, self.session, budget)?;
        Some(SolvedModel {
            session,
            frame,
            is_repaired: false,
            choice: None,
            is_moved_on: true,
        })
    }
}

/// The warning for a solve that gave no plan. It blames the budget only if that ran out.
pub(super) fn failure_code(error: &SolveError) -> WarningCode {
    match error {
        SolveError::OverBudget(_) => WarningCode::OverBudget,
        _ => WarningCode::SolveFailed,
    }
}

impl SolvedModel {
    /// Solves a situation as an engine does at a gate.
    pub fn new(asset: &Asset, situation: &Situation) -> Result<Self, SolveError> {
        let budget = divided(asset.budget(), WHOLE_HORIZON_DIVISOR);
        let mut solved = Self::solve(asset, situation, Asset::model, budget)?;
        if let Some(earlier) = &situation.earlier_plan {
            earlier.offer_to(&mut solved.session);
        }
        Ok(solved)
    }

    /// As [`Self::new`], as if any quantity could be traded. No plan in lots earns more.
    pub(super) fn without_lots(asset: &Asset, situation: &Situation) -> Result<Self, SolveError> {
        let build = |asset: &Asset, situation: &Situation| {
            let mut model = asset.model(situation);
            let periods = model.problem.periods.iter_mut();
            for offer in periods.flat_map(|period| &mut period.offers) {
                offer.lot = 0.0;
            }
            model
        };
        let budget = divided(asset.budget(), WHOLE_HORIZON_DIVISOR);
        Self::solve(asset, situation, build, budget)
    }

    /// Solves the model that `build` gives. It is built again only if it proves infeasible.
    pub(crate) fn solve(
        asset: &Asset,
        situation: &Situation,
        build: impl Fn(&Asset, &Situation) -> Model,
        budget: Budget,
    ) -> Result<Self, SolveError> {
        let mut model = build(asset, situation);
        if model.frame.obligations.impose(&mut model.problem)
            && let Some(solved) = reserving::solve(asset, situation, model, budget)?
        {
            return Ok(solved);
        }
        let Model { problem, frame } = build(asset, situation);
        let repair_budget = divided(budget, REPAIR_DIVISOR);
        let problem = repair::best_effort(problem, &frame.obligations, repair_budget)?;
        reserving::solve_repaired(asset, situation, Model { problem, frame }, budget)?
            .ok_or_else(repair::no_plan)
    }

    /// `None` unless `model` has a plan that meets all its obligations.
    pub(super) fn unrepaired(model: Model, budget: Budget) -> Option<Self> {
        let Model { mut problem, frame } = model;
        if !frame.obligations.impose(&mut problem) {
            return None;
        }
        Some(Self {
            session: Session::solve(problem, budget).ok()??,
            frame,
            is_repaired: false,
            choice: None,
            is_moved_on: false,
        })
    }

    /// The problem that was solved, with the obligations that could be met.
    pub fn problem(&self) -> &Problem {
        self.session.problem()
    }

    /// Its solution.
    pub fn solution(&self) -> &Solution {
        self.session.solution()
    }

    /// The multipliers of the caps that reach beyond the first period, less any zeros at the end.
    pub(super) fn later_multipliers(&self) -> Vec<f64> {
        if self.problem().caps.len() > MOST_MULTIPLIERS_KEPT {
            return Vec::new();
        }
        let caps = self.problem().caps.iter().zip(self.session.multipliers());
        let later = caps.filter(|(cap, _)| cap.periods.end > 1);
        let mut multipliers: Vec<f64> = later.map(|(_, &multiplier)| multiplier).collect();
        while multipliers.pop_if(|last| *last == 0.0).is_some() {}
        multipliers
    }

    /// Whether no other trades and reserves earn more.
    pub fn is_optimal(&self) -> bool {
        let mut choices = self.choice.iter();
        self.solution().status == Status::Optimal && choices.all(|it| it.status == Status::Optimal)
    }

    /// The most that other trades and reserves could earn beyond this plan.
    pub(crate) fn gap(&self) -> f64 {
        let solution = self.solution();
        let Some(choice) = &self.choice else {
            return solution.bound - solution.payoff;
        };
        (choice.bound - self.open_reserves_pay() - solution.payoff).max(0.0)
    }

    /// What each of the asset's reserve products holds in one period.
    pub(crate) fn reserves(&self, asset: &Asset, period: usize) -> Vec<Held> {
        let reserves = self.frame.reserves.as_ref();
        reserves.map_or(Vec::new(), |it| it.held_in(asset, period, self.steps()))
    }

    /// The rate chosen for each open block of a reserve, as a count of its product's `step`.
    pub(super) fn steps(&self) -> &[u32] {
        self.choice.as_ref().map_or(&[], |choice| &choice.steps)
    }

    /// Each open block, at the rate that the plan sells of it. That may be 0.
    pub(super) fn open_blocks(&self, asset: &Asset) -> Vec<Award> {
        let Some(reserves) = &self.frame.reserves else {
            return Vec::new();
        };
        let edges = &self.frame.horizon.edges;
        let steps = self.steps().iter().enumerate();
        steps
            .map(|(block, &steps)| reserves.award(asset, edges, block, steps))
            .collect()
    }

    /// The blocks that the plan sells and that start with its first period.
    pub(super) fn sold_now(&self, asset: &Asset) -> Vec<Award> {
        let start = self.frame.horizon.edges[0];
        let mut sold = self.open_blocks(asset);
        sold.retain(|award| award.block.start == start && award.rate > 0.0);
        sold
    }

    /// What the reserves earn over the horizon, those that are sold and those that are planned.
    pub fn reserves_pay(&self) -> f64 {
        let reserves = self.frame.reserves.as_ref();
        reserves.map_or(0.0, |reserves| reserves.held_pay) + self.open_reserves_pay()
    }

    fn open_reserves_pay(&self) -> f64 {
        let reserves = self.frame.reserves.as_ref();
        reserves.map_or(0.0, |reserves| reserves.open.pay(self.steps()))
    }

    /// The quantity of each of the asset's trades in one period.
    pub fn quantities(&self, period: usize) -> Vec<f64> {
        match self.solution().plan.get(period) {
            Some(step) => self.frame.totals(period, step.quantities),
            None => Vec::new(),
        }
    }

    /// The flows of one period, if the asset has a site.
    pub fn site_flows(&self, period: usize) -> Option<SiteFlows> {
        self.frame.site_flows(period, &self.quantities(period))
    }

    /// At a site that trades ahead: each period whose load draws more than has been bought or can
    /// be, and by how much.
    pub(super) fn unbought_load(&self) -> impl Iterator<Item = (usize, f64)> {
        let unbought = (0..self.frame.horizon.limits.len()).map_while(|period| {
            let meter = self.frame.meter(period)?;
            Some((period, meter.unbought(&self.site_flows(period)?)))
        });
        unbought.filter(|&(_, quantity)| quantity > 0.0)
    }

    /// The closing stock of one period.
    pub fn stock(&self, period: usize) -> f64 {
        let step = self.solution().plan.get(period);
        step.map_or(0.0, |step| step.stock - self.frame.stock_offset)
    }

    /// The plan's payoff and the bound on it, with a trade that has no price counted at nothing.
    pub(super) fn payoff_and_bound(&self, situation: &Situation) -> (f64, f64) {
        let artificial_costs = self.unpriced_penalties(situation) + self.offset_holding_cost();
        let left_out = artificial_costs + self.frame.fixed_payoff() + self.reserves_pay();
        let payoff = self.solution().payoff + left_out;
        (payoff, payoff + self.gap())
    }

    pub(super) fn periods_with_positions(&self) -> Vec<usize> {
        let positions = self.frame.horizon.committed.keys();
        let mut periods: Vec<usize> = positions.map(|&(period, _)| period).collect();
        periods.dedup();
        periods
    }

    /// What a period trades with no price, apart from its positions.
    pub(super) fn unpriced_quantity(&self, situation: &Situation, period: usize) -> f64 {
        let mut total = 0.0;
        for (trade, quantity) in self.quantities(period).into_iter().enumerate() {
            let has_offers = !self.frame.offers(period, trade).is_empty();
            if has_offers && situation.prices[trade].quotes[period] == Quote::Missing {
                let committed = self.frame.horizon.committed_in(period, trade);
                total += (quantity - committed.quantity).max(0.0);
            }
        }
        total
    }

    /// The horizon's end, and what a unit of stock counted as there, if prices had a say in it.
    pub(super) fn end_value(&self, situation: &Situation) -> Option<(Time, f64)> {
        let value = self.frame.end_value?;
        let end = self.frame.horizon.edges[situation.periods];
        let is_priced = (0..situation.periods).any(|period| situation.is_priced(period));
        is_priced.then_some((end, value))
    }

    /// What the problem charges to keep the plan from trading without a price.
    fn unpriced_penalties(&self, situation: &Situation) -> f64 {
        if self.frame.missing_price_penalty == 0.0 {
            return 0.0;
        }
        let mut penalties = 0.0;
        for period in (0..situation.periods).filter(|&period| !situation.is_priced(period)) {
            let quantity = self.unpriced_quantity(situation, period);
            penalties += quantity * self.frame.missing_price_penalty_in(period);
        }
        penalties
    }

    /// The problem also charges, and values at its end, the offset that keeps its stock from
    /// being negative.
    fn offset_holding_cost(&self) -> f64 {
        if self.frame.stock_offset == 0.0 {
            return 0.0;
        }
        let periods = self.problem().periods.iter();
        let per_unit: f64 = periods.map(|period| period.stock.holding_cost).sum();
        self.frame.stock_offset * per_unit
    }
}

/// What a policy's solve may spend. If that is not enough, there is still time for a plan.
pub(super) fn policy_budget(asset: &Asset) -> Budget {
    divided(asset.budget(), WHOLE_HORIZON_DIVISOR)
}

fn divided(budget: Budget, divisor: u32) -> Budget {
    Budget::new(budget.time / divisor, budget.memory_bytes)
}
