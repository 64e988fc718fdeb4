//! Whether every rule can still be kept after a move. Prices play no part in that.

use std::ops::RangeInclusive;

use crate::problem::{Cap, Condition, Constraint, Period, Plan, Problem, Side};
use crate::solver::budget::Meter;
use crate::solver::policy::situation::counted_by;
use crate::solver::policy::{Action, Question, Setting, Situation};
use crate::solver::{Algorithm, attempt};
use crate::tolerance;

/// The work of copying one period into the problem that remains.
const WORK_PER_PERIOD_COPIED: usize = 8;

/// What shows at a glance that a situation is safe: that never trading again would keep the rules.
#[derive(Debug)]
pub(super) struct Safety {
    /// For each period, the opening stocks from which that keeps the stock within its bounds.
    idle_stocks: Vec<RangeInclusive<f64>>,
    /// It also keeps every hard constraint that begins in this period or later.
    idle_from: usize,
}

impl Safety {
    pub(super) fn new(setting: &Setting) -> Self {
        let problem = &setting.problem;
        let slack = tolerance::POLICY_STOCK * setting.scale;
        let mut idle_stocks = Vec::with_capacity(problem.periods.len());
        let mut after = f64::NEG_INFINITY..=f64::INFINITY;
        for period in problem.periods.iter().rev() {
            after = idle_openings(period, &after, slack);
            idle_stocks.push(after.clone());
        }
        idle_stocks.reverse();

        let constraints = problem.constraints.iter();
        let demanding = constraints.filter(|constraint| !is_kept_idle(constraint, 0));
        let idle_from = demanding
            .map(|constraint| constraint.first_period() + 1)
            .max();
        Self {
            idle_stocks,
            idle_from: idle_from.unwrap_or(0),
        }
    }

    /// Whether a move keeps the caps and hard constraints, and leaves some plan that does too.
    pub(super) fn allows(
        &self,
        setting: &Setting,
        situation: &Situation,
        action: &Action,
        meter: &mut Meter,
    ) -> bool {
        if !keeps_caps(setting, situation, action) || !keeps_constraints(setting, situation, action)
        {
            return false;
        }
        let next = setting.after(situation, action);
        if next.period == setting.problem.periods.len() || self.can_idle(&setting.problem, &next) {
            return true;
        }
        let periods = setting.problem.periods[next.period..].iter();
        let periods = periods.map(priced_by_volume).collect();
        plan_the_rest(setting, &next, periods, meter).is_some()
    }

    fn can_idle(&self, problem: &Problem, situation: &Situation) -> bool {
        let mut unmet = situation.unmet.iter();
        situation.period >= self.idle_from
            && self.idle_stocks[situation.period].contains(&situation.stock)
            && unmet.all(|&position| is_kept_idle(&problem.constraints[position], situation.period))
    }
}

/// The opening stocks from which a period with no trades can close within `after`.
fn idle_openings(period: &Period, after: &RangeInclusive<f64>, slack: f64) -> RangeInclusive<f64> {
    let stock = &period.stock;
    let low = after.start().max(stock.min - slack);
    let high = after.end().min(stock.max + slack);
    if low > high {
        return low..=high;
    }
    let flow = stock.inflow - stock.demand;
    let kept_share = 1.0 - stock.loss;
    (low - flow) / kept_share..=(high + stock.max_spill - flow) / kept_share
}

/// Whether a constraint allows no trades from `period` on.
fn is_kept_idle(constraint: &Constraint, period: usize) -> bool {
    let mut conditions = constraint.any_of.iter();
    constraint.penalty.is_some()
        || conditions.any(|condition| condition.period >= period && condition.relation.holds(0.0))
}

fn keeps_caps(setting: &Setting, situation: &Situation, action: &Action) -> bool {
    let period = &setting.problem.periods[situation.period];
    let slack = tolerance::POLICY_STOCK * setting.scale;
    let mut caps = setting.problem.caps.iter().enumerate();
    caps.all(|(position, cap)| {
        if !cap.periods.contains(&situation.period) {
            return true;
        }
        // Fills may have passed the cap already. Not trading is then still allowed.
        let left = (cap.max - situation.counted(position)).max(0.0);
        let traded = counted_by(cap, period, &action.quantities);
        traded == 0.0 || traded <= left + 2.0 * slack
    })
}

/// Whether the move meets each hard constraint whose last chance this is.
fn keeps_constraints(setting: &Setting, situation: &Situation, action: &Action) -> bool {
    situation.open(&setting.constraints).all(|position| {
        let constraint = &setting.problem.constraints[position];
        constraint.penalty.is_some()
            || constraint.last_period() > situation.period
            || situation.meets(constraint, &action.quantities)
    })
}

/// The period with a payoff of minus its volume, so that the best plan spares the caps.
fn priced_by_volume(period: &Period) -> Period {
    let mut plain = Period::new(period.stock.clone(), period.offers.clone());
    plain.stock.holding_cost = 0.0;
    plain.stock.value = None;
    for offer in &mut plain.offers {
        offer.fixed_cost = 0.0;
        offer.price = match offer.side {
            Side::Sell => -1.0,
            Side::Buy => 1.0,
        };
    }
    plain
}

/// The best plan from here at the prices that are now expected.
pub(super) fn replan(
    setting: &Setting,
    situation: &Situation,
    question: Question<'_>,
    meter: &mut Meter,
) -> Option<Plan> {
    let problem = &setting.problem;
    let mut periods = vec![problem.periods[situation.period].at_prices(question.prices)];
    periods.extend(problem.expected_periods(situation.period + 1, question.state));
    plan_the_rest(setting, situation, periods, meter)
}

/// A checked plan for `periods`, which stand for those from the situation's on, under what is left
/// of the constraints and caps.
fn plan_the_rest(
    setting: &Setting,
    situation: &Situation,
    periods: Vec<Period>,
    meter: &mut Meter,
) -> Option<Plan> {
    meter.spend(WORK_PER_PERIOD_COPIED * periods.len()).ok()?;
    let problem = &setting.problem;
    let first = situation.period;
    let mut rest = Problem::new(situation.stock, periods);
    let later = (first + 1..problem.periods.len())
        .flat_map(|period| setting.constraints.starting_in(period).iter().copied());
    for position in situation.open(&setting.constraints).chain(later) {
        rest.constraints
            .push(remainder(&problem.constraints[position], first));
    }
    for (position, cap) in problem.caps.iter().enumerate() {
        if cap.periods.end > first {
            let periods = cap.periods.start.saturating_sub(first)..cap.periods.end - first;
            let left = (cap.max - situation.counted(position)).max(0.0);
            rest.caps.push(Cap::new(periods, cap.side, left));
        }
    }
    rest.validate().ok()?;
    let found = attempt(&rest, Algorithm::Envelope, &[], meter).ok()??;
    rest.check(&found.plan).ok()?;
    Some(found.plan)
}

/// A constraint's conditions from period `first` on, counted from there.
fn remainder(constraint: &Constraint, first: usize) -> Constraint {
    let mut any_of = Vec::with_capacity(constraint.any_of.len());
    for condition in &constraint.any_of {
        if let Some(period) = condition.period.checked_sub(first) {
            any_of.push(Condition {
                period,
                ..*condition
            });
        }
    }
    Constraint {
        any_of,
        penalty: constraint.penalty,
    }
}
