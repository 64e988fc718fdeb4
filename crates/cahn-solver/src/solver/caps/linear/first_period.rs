//! The first period of a capped problem as a problem of its own, for questions about it.

use super::decompose::{self, charges};
use super::pass::Pass;
use super::program::Program;
use super::value::Value;
use crate::problem::{Curve, Problem, Side};
use crate::solver::budget::Meter;
use crate::solver::caps::allocation::limit;
use crate::tolerance::LEAST_CORNER_DISTANCE;

/// One period whose trades pay the caps' multipliers, and whose closing stock is worth what the rest
/// of the horizon would make of it under them. `None` if the problem has no linear relaxation.
///
/// The multipliers are right for the problem's own prices and stock, and nearly right close to them.
/// So the answers are approximate, but each takes no further solve.
pub(in crate::solver::caps) fn first_period(
    problem: &Problem,
    multipliers: &[f64],
    meter: &mut Meter,
) -> Option<Problem> {
    let program = Program::new(problem, problem.scale()).ok()?;
    let mut pass = Pass::new(&program);
    let mut multipliers = multipliers.to_vec();
    if program.rounds_every_plan() {
        // Those of the solve were good enough for a plan in lots. Prices are quoted more finely.
        let exact = decompose::solve(&program, &multipliers, 0.0, &mut pass, meter);
        multipliers = exact.map_or(multipliers, |relaxed| relaxed.multipliers);
    }
    let all_blocks = 0..program.blocks.len();
    let charges = charges(&program, &all_blocks, 0..program.caps.len(), &multipliers);
    pass.value.assign(&Value::zero(program.scale));
    for (block, &charges) in program.blocks.iter().zip(&charges).rev() {
        pass.backward(&program, block.start.max(1)..block.end, charges)
            .ok()?;
    }
    pass.close(&program, 0).ok()?;

    let mut period = problem.periods[0].clone();
    period.stock.min = pass.value.low();
    period.stock.max = pass.value.high().max(pass.value.low());
    period.stock.holding_cost = 0.0;
    period.stock.value = Some(curve(&pass.value, program.scale));
    for offer in &mut period.offers {
        match offer.side {
            Side::Sell => offer.price -= charges[0].on_sales,
            Side::Buy => offer.price += charges[0].on_purchases,
        }
        // However good the price, no trade can exceed what is left of a cap.
        for cap in problem.caps.iter().filter(|cap| cap.periods.start == 0) {
            if cap.counts(offer) {
                limit(offer, cap.max);
            }
        }
    }
    let mut first = Problem::new(problem.initial_stock, vec![period]);
    let own = problem.constraints.iter().filter(|constraint| {
        constraint
            .any_of
            .iter()
            .all(|condition| condition.period == 0)
    });
    first.constraints = own.cloned().collect();
    Some(first)
}

fn curve(value: &Value, scale: f64) -> Curve {
    let least_step = LEAST_CORNER_DISTANCE * scale.max(1.0);
    let mut corners = value.corners();
    corners.dedup_by(|next, kept| next.0 - kept.0 < least_step);
    Curve::new(corners)
}
