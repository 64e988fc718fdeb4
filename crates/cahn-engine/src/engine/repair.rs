//! Makes an infeasible problem feasible, giving up as little as it can, in a fixed order.
//!
//! It starts from what standing idle meets. Then each kind of wish is added in turn, as far as those before it leave
//! room: the most stock, the demand, the least stock, the rules, the positions, reserves, targets, and what lies past
//! the horizon. How far that is comes from a solve that is paid for nothing else.

use cahn_solver::problem::{Curve, Plan, Problem, Side};
use cahn_solver::solver::{Budget, Session, SolveError};

use crate::asset::{Delivery, Duty, GoalKind, Obligations};

/// `(period, least stock, most stock)`.
type Bounds = (usize, f64, f64);

/// `problem` with as much of its stock bounds and of `obligations` as can be met together.
pub(super) fn best_effort(
    mut problem: Problem,
    obligations: &Obligations,
    budget: Budget,
) -> Result<Problem, SolveError> {
    let periods = || problem.periods.iter().enumerate();
    let ceilings: Vec<Bounds> = periods()
        .map(|(index, period)| (index, 0.0, period.stock.max))
        .collect();
    let floors: Vec<Bounds> = periods()
        .map(|(index, period)| (index, period.stock.min, f64::INFINITY))
        .collect();
    let flows: Vec<_> = periods()
        .map(|(_, period)| (period.stock.demand, period.stock.max_spill))
        .collect();
    let mut highest = problem.initial_stock;
    for stock in problem.periods.iter_mut().map(|period| &mut period.stock) {
        highest = (highest + stock.inflow).max(stock.max);
        // Demand that need not be served is a spill.
        (stock.min, stock.max, stock.max_spill, stock.demand) =
            (0.0, highest, stock.max_spill + stock.demand, 0.0);
    }
    // What an earlier plan left of a cap for an obligation may have come out a rounding error short.
    problem
        .caps
        .iter_mut()
        .for_each(|cap| cap.max *= 1.0 + 1e-10);
    let mut repair = Repair { problem, budget };
    let lowest = repair.bounds(&ceilings)?;
    repair.demand(&flows, lowest.as_ref())?;
    repair.bounds(&floors)?;
    repair.duties(&obligations.duties)?;
    repair.deliveries(&obligations.deliveries)?;
    for kind in [GoalKind::Reserve, GoalKind::Target, GoalKind::Beyond] {
        let goals = obligations.goals.iter().filter(|goal| goal.kind == kind);
        repair.bounds(
            &goals
                .map(|goal| (goal.period, goal.min, goal.max))
                .collect::<Vec<_>>(),
        )?;
    }
    Ok(repair.problem)
}

pub(super) fn no_plan() -> SolveError {
    SolveError::Unsupported("no plan was found, even with every obligation relaxed".into())
}

struct Repair {
    /// Feasible after every step.
    problem: Problem,
    budget: Budget,
}

impl Repair {
    /// Serves as much of each period's demand as it can, the earlier first. `flows` are the true demands and spill
    /// limits, and `lowest` is a plan that keeps the upper bounds.
    fn demand(&mut self, flows: &[(f64, f64)], lowest: Option<&Plan>) -> Result<(), SolveError> {
        if flows.iter().all(|&(demand, _)| demand == 0.0) {
            return Ok(());
        }
        // What leaves in a period is what it opens with and trades, less what it closes with. So paying for trades
        // and charging for stock pays for what leaves.
        let (mut trial, mut worth_if_kept) = (self.unpaid(), 0.0);
        for (index, period) in trial.periods.iter_mut().enumerate().rev() {
            let (weight, overflow) = (
                self.weight(index),
                lowest
                    .and_then(|plan| plan.get(index))
                    .map_or(0.0, |it| it.spill),
            );
            period
                .offers
                .iter_mut()
                .for_each(|offer| offer.price = -weight * offer.stock_change(1.0).abs());
            (period.stock.holding_cost, period.stock.max_spill) =
                (weight - worth_if_kept, flows[index].0.max(overflow));
            worth_if_kept = weight * (1.0 - period.stock.loss);
        }
        let (plan, rounding) = (self.best(trial)?, 1e-10 * self.problem.scale());
        for ((period, step), &(demand, max_spill)) in
            self.problem.periods.iter_mut().zip(plan.steps()).zip(flows)
        {
            period.stock.demand = if step.spill < demand - rounding {
                step.spill
            } else {
                demand
            };
            period.stock.max_spill = max_spill;
        }
        Ok(())
    }

    /// Comes as near to the bounds as it can, summed over the periods. So a stock outside them returns at full rate.
    fn bounds(&mut self, wanted: &[Bounds]) -> Result<Option<Plan>, SolveError> {
        let is_news = |&&(period, min, max): &&Bounds| {
            min > self.problem.periods[period].stock.min
                || max < self.problem.periods[period].stock.max
        };
        let mut wanted: Vec<Bounds> = wanted.iter().filter(is_news).copied().collect();
        if wanted.is_empty() {
            return Ok(None);
        }
        wanted.sort_by_key(|bounds| bounds.0);
        let mut trial = self.unpaid();
        for same_period in wanted.chunk_by(|a, b| a.0 == b.0) {
            let stock = &mut trial.periods[same_period[0].0].stock;
            stock.value = Some(nearness(same_period, stock.max));
        }
        let (plan, rounding) = (self.best(trial)?, 1e-10 * self.problem.scale());
        for (period, min, max) in wanted {
            let (stock, reached) = (
                &mut self.problem.periods[period].stock,
                plan.get(period).ok_or_else(no_plan)?.stock,
            );
            stock.min = stock
                .min
                .max(if reached < min - rounding {
                    reached
                } else {
                    min
                })
                .min(stock.max);
            stock.max = stock
                .max
                .min(if reached > max + rounding {
                    reached
                } else {
                    max
                })
                .max(stock.min);
        }
        Ok(Some(plan))
    }

    fn duties(&mut self, duties: &[Duty]) -> Result<(), SolveError> {
        let possible = || duties.iter().filter(|duty| !duty.any_of.is_empty());
        if possible().next().is_none() {
            return Ok(());
        }
        let mut trial = self.unpaid();
        let soft = |duty: &Duty| {
            duty.constraint()
                .with_penalty(self.weight(duty.any_of[0].period))
        };
        trial.constraints.extend(possible().map(soft));
        let plan = self.best(trial)?;
        self.problem.constraints.extend(
            possible()
                .filter(|duty| duty.is_met(&plan))
                .map(Duty::constraint),
        );
        Ok(())
    }

    fn deliveries(&mut self, deliveries: &[Delivery]) -> Result<(), SolveError> {
        if deliveries.is_empty() {
            return Ok(());
        }
        let mut trial = self.unpaid();
        for delivery in deliveries {
            let offer = &mut trial.periods[delivery.period].offers[delivery.offer];
            offer.price =
                self.weight(delivery.period) * if offer.side == Side::Sell { 1.0 } else { -1.0 };
        }
        let plan = self.best(trial)?;
        let reached = deliveries.iter().map(|&wanted| Delivery {
            quantity: plan.quantity(wanted.period, wanted.offer),
            ..wanted
        });
        self.problem.constraints.extend(
            reached
                .filter(|reached| reached.quantity > 0.0)
                .map(|reached| reached.constraint()),
        );
        Ok(())
    }

    /// Of two obligations that exclude each other, the earlier is kept: the desk has longer to mend the later.
    fn weight(&self, period: usize) -> f64 {
        2.0 - period as f64 / self.problem.periods.len() as f64
    }

    /// The problem so far, with nothing paid or charged.
    fn unpaid(&self) -> Problem {
        let mut trial = self.problem.clone();
        trial
            .constraints
            .retain(|constraint| constraint.penalty.is_none());
        for period in &mut trial.periods {
            period.terms.clear();
            (period.stock.holding_cost, period.stock.value) = (0.0, None);
            period
                .offers
                .iter_mut()
                .for_each(|offer| (offer.price, offer.fixed_cost) = (0.0, 0.0));
        }
        trial
    }

    fn best(&self, trial: Problem) -> Result<Plan, SolveError> {
        Ok(Session::solve(trial, self.budget)?
            .ok_or_else(no_plan)?
            .solution()
            .plan
            .clone())
    }
}

/// Minus the distance from each of the bounds, for stocks up to `highest`.
fn nearness(bounds: &[Bounds], highest: f64) -> Curve {
    let corners = bounds
        .iter()
        .flat_map(|&(_, min, max)| [min, max])
        .filter(|&corner| 0.0 < corner && corner < highest);
    let mut corners: Vec<f64> = corners.chain([0.0, highest]).collect();
    corners.sort_by(f64::total_cmp);
    corners.dedup_by(|later, earlier| *later - *earlier < 1e-8);
    let distance = |stock: f64| {
        bounds
            .iter()
            .map(|&(_, min, max)| (min - stock).max(0.0) + (stock - max).max(0.0))
            .sum::<f64>()
    };
    Curve::new(corners.into_iter().map(|stock| (stock, -distance(stock))))
}
