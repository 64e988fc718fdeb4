//! Makes an infeasible problem feasible, giving up as little as it can, in a fixed order.
//!
//! It first relaxes the problem until standing idle meets it. Then each kind of requirement is
//! put back in turn, as far as those before it leave room: the most stock, the demand, the least
//! stock, the rules, the positions, reserves, targets, and what lies past the horizon. How far
//! that is comes from a trial solve in which nothing else is paid for.

use cahn_solver::problem::{Curve, Plan, Problem, Side};
use cahn_solver::solver::{Budget, Session, SolveError};

use crate::asset::{Delivery, Duty, GoalKind, Obligations};
use crate::tolerance;

/// The range wanted for one period's closing stock.
#[derive(Clone, Copy)]
struct WantedStock {
    period: usize,
    min: f64,
    max: f64,
}

/// What leaves the store unpaid in one period of the true problem.
#[derive(Clone, Copy)]
struct Outflow {
    demand: f64,
    max_spill: f64,
}

/// `problem` with as much of its stock bounds and of `obligations` as can be met together.
pub(super) fn best_effort(
    mut problem: Problem,
    obligations: &Obligations,
    budget: Budget,
) -> Result<Problem, SolveError> {
    // What relaxing takes out, to be put back.
    let mut ceilings = Vec::new();
    let mut floors = Vec::new();
    let mut outflows = Vec::new();
    for (period, stock) in problem.periods.iter().map(|it| &it.stock).enumerate() {
        ceilings.push(WantedStock::new(period, 0.0, stock.max));
        floors.push(WantedStock::new(period, stock.min, f64::INFINITY));
        outflows.push(Outflow {
            demand: stock.demand,
            max_spill: stock.max_spill,
        });
    }
    relax(&mut problem);

    let mut repair = Repair { problem, budget };
    let within_ceilings = repair.approach(&ceilings)?;
    repair.serve_demand(&outflows, within_ceilings.as_ref())?;
    repair.approach(&floors)?;
    repair.keep_rules(&obligations.duties)?;
    repair.deliver(&obligations.deliveries)?;
    for kind in [GoalKind::Reserve, GoalKind::Target, GoalKind::Beyond] {
        let goals = obligations.goals.iter().filter(|goal| goal.kind == kind);
        let ranges: Vec<_> = goals
            .map(|goal| WantedStock::new(goal.period, goal.min, goal.max))
            .collect();
        repair.approach(&ranges)?;
    }
    Ok(repair.problem)
}

pub(super) fn no_plan() -> SolveError {
    SolveError::Unsupported("no plan was found, even with every obligation relaxed".into())
}

/// Widens the stock bounds and frees the demand, so that standing idle is a plan.
fn relax(problem: &mut Problem) {
    let mut highest = problem.initial_stock;
    for period in &mut problem.periods {
        let stock = &mut period.stock;
        highest = (highest + stock.inflow).max(stock.max);
        stock.min = 0.0;
        stock.max = highest;
        // Demand that need not be served is a spill.
        stock.max_spill += stock.demand;
        stock.demand = 0.0;
    }
    // What an earlier plan left of a cap for an obligation may be a rounding error short.
    for cap in &mut problem.caps {
        cap.max *= 1.0 + tolerance::REPAIR;
    }
}

struct Repair {
    /// Feasible after every step.
    problem: Problem,
    budget: Budget,
}

impl Repair {
    /// Serves as much of each period's demand as it can, the earlier first. A spill that
    /// `within_ceilings` needs, to keep the upper bounds, stays allowed in the trial.
    fn serve_demand(
        &mut self,
        outflows: &[Outflow],
        within_ceilings: Option<&Plan>,
    ) -> Result<(), SolveError> {
        if outflows.iter().all(|outflow| outflow.demand == 0.0) {
            return Ok(());
        }
        // A problem cannot pay for a spill. But what leaves in a period is what it opens with and
        // trades, less what it closes with: so paying for trades and charging for stock pays for
        // what leaves.
        let mut trial = self.unpaid();
        let mut worth_if_kept = 0.0;
        for (index, period) in trial.periods.iter_mut().enumerate().rev() {
            let weight = self.weight(index);
            for offer in &mut period.offers {
                offer.price = -weight * offer.stock_change(1.0).abs();
            }
            let step = within_ceilings.and_then(|plan| plan.get(index));
            let overflow = step.map_or(0.0, |step| step.spill);
            period.stock.holding_cost = weight - worth_if_kept;
            period.stock.max_spill = outflows[index].demand.max(overflow);
            worth_if_kept = weight * (1.0 - period.stock.loss);
        }

        let plan = self.best(trial)?;
        let rounding = self.rounding();
        for (index, step) in plan.steps().enumerate() {
            let Outflow { demand, max_spill } = outflows[index];
            let stock = &mut self.problem.periods[index].stock;
            let falls_short = step.spill < demand - rounding;
            stock.demand = if falls_short { step.spill } else { demand };
            stock.max_spill = max_spill;
        }
        Ok(())
    }

    /// Comes as near to the ranges as it can, summed over the periods, so that a stock outside
    /// them returns at full rate. Gives the plan that does so, unless they hold already.
    fn approach(&mut self, ranges: &[WantedStock]) -> Result<Option<Plan>, SolveError> {
        let mut wanted = ranges.to_vec();
        wanted.retain(|range| range.narrows(&self.problem));
        if wanted.is_empty() {
            return Ok(None);
        }
        wanted.sort_by_key(|range| range.period);
        let mut trial = self.unpaid();
        for same_period in wanted.chunk_by(|a, b| a.period == b.period) {
            let stock = &mut trial.periods[same_period[0].period].stock;
            stock.value = Some(nearness(same_period, stock.max));
        }

        let plan = self.best(trial)?;
        let rounding = self.rounding();
        for range in wanted {
            let reached = plan.get(range.period).ok_or_else(no_plan)?.stock;
            let range = range.widened_to(reached, rounding);
            let stock = &mut self.problem.periods[range.period].stock;
            stock.min = stock.min.max(range.min).min(stock.max);
            stock.max = stock.max.min(range.max).max(stock.min);
        }
        Ok(Some(plan))
    }

    /// Imposes the rules' constraints that a plan meets when each has a penalty.
    fn keep_rules(&mut self, duties: &[Duty]) -> Result<(), SolveError> {
        let possible: Vec<&Duty> = duties.iter().filter(|it| !it.any_of.is_empty()).collect();
        if possible.is_empty() {
            return Ok(());
        }
        let mut trial = self.unpaid();
        for duty in &possible {
            let penalty = self.weight(duty.any_of[0].period);
            let constraint = duty.constraint().with_penalty(penalty);
            trial.constraints.push(constraint);
        }
        let plan = self.best(trial)?;
        let met = possible.into_iter().filter(|duty| duty.is_met(&plan));
        self.problem.constraints.extend(met.map(Duty::constraint));
        Ok(())
    }

    /// Imposes as much of each position as a plan delivers when it is paid for that alone.
    fn deliver(&mut self, deliveries: &[Delivery]) -> Result<(), SolveError> {
        if deliveries.is_empty() {
            return Ok(());
        }
        let mut trial = self.unpaid();
        for delivery in deliveries {
            let weight = self.weight(delivery.period);
            let offer = &mut trial.periods[delivery.period].offers[delivery.offer];
            offer.price = match offer.side {
                Side::Sell => weight,
                Side::Buy => -weight,
            };
        }
        let plan = self.best(trial)?;
        for &wanted in deliveries {
            let quantity = plan.quantity(wanted.period, wanted.offer);
            if quantity > 0.0 {
                let reached = Delivery { quantity, ..wanted };
                self.problem.constraints.push(reached.constraint());
            }
        }
        Ok(())
    }

    /// Of two obligations that exclude each other, the earlier is kept: the desk has longer to
    /// mend the later.
    fn weight(&self, period: usize) -> f64 {
        2.0 - period as f64 / self.problem.periods.len() as f64
    }

    fn rounding(&self) -> f64 {
        tolerance::REPAIR * self.problem.scale()
    }

    /// The problem so far, with nothing paid or charged.
    fn unpaid(&self) -> Problem {
        let mut trial = self.problem.clone();
        trial.constraints.retain(|it| it.penalty.is_none());
        for period in &mut trial.periods {
            period.terms.clear();
            period.stock.holding_cost = 0.0;
            period.stock.value = None;
            for offer in &mut period.offers {
                offer.price = 0.0;
                offer.fixed_cost = 0.0;
            }
        }
        trial
    }

    fn best(&self, trial: Problem) -> Result<Plan, SolveError> {
        let session = Session::solve(trial, self.budget)?.ok_or_else(no_plan)?;
        Ok(session.solution().plan.clone())
    }
}

impl WantedStock {
    fn new(period: usize, min: f64, max: f64) -> Self {
        Self { period, min, max }
    }

    /// Whether it asks for more than the bounds of `problem` do.
    fn narrows(&self, problem: &Problem) -> bool {
        let stock = &problem.periods[self.period].stock;
        self.min > stock.min || self.max < stock.max
    }

    /// The range that also holds `stock`, unless that misses it by no more than `rounding`.
    fn widened_to(mut self, stock: f64, rounding: f64) -> Self {
        if stock < self.min - rounding {
            self.min = stock;
        }
        if stock > self.max + rounding {
            self.max = stock;
        }
        self
    }

    fn distance(&self, stock: f64) -> f64 {
        (self.min - stock).max(0.0) + (stock - self.max).max(0.0)
    }
}

/// Minus the summed distance from each of the ranges, for stocks up to `highest`.
fn nearness(ranges: &[WantedStock], highest: f64) -> Curve {
    let mut corners: Vec<f64> = ranges.iter().flat_map(|it| [it.min, it.max]).collect();
    corners.retain(|&corner| 0.0 < corner && corner < highest);
    corners.extend([0.0, highest]);
    corners.sort_by(f64::total_cmp);
    corners.dedup_by(|later, earlier| *later - *earlier < tolerance::DISTINCT_CORNERS);
    Curve::new(corners.into_iter().map(|stock| {
        let distance: f64 = ranges.iter().map(|range| range.distance(stock)).sum();
        (stock, -distance)
    }))
}
