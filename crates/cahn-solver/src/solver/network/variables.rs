//! The quantities that a period chooses, each cut at its breakpoints.
//!
//! A breakpoint is 0, one of the quantity's own bounds, or a bound in a condition (Appendix A.3).

use super::quota::Quota;
use crate::problem::{Condition, Constraint, Offer, Period, Problem, Side};
use crate::solver::budget::Exhausted;
use crate::solver::decimal::without_dust;
use crate::tolerance::LOT_COUNT;

/// What each listed lot will cost at least, once it is part of a move.
const BYTES_PER_LOT: usize = 120;

/// One quantity to choose: an offer's, or the spill.
pub(super) struct Variable<'a> {
    pub side: Side,
    /// The signed change in stock for each unit.
    pub stock_per_unit: f64,
    pub choices: Vec<Choice>,
    /// The local rules that are decided once this quantity is.
    pub rules: Vec<&'a Constraint>,
}

/// A breakpoint if the ends are equal, and otherwise the open interval between two.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub low: f64,
    pub high: f64,
}

impl Choice {
    fn breakpoint(quantity: f64) -> Self {
        Self {
            low: quantity,
            high: quantity,
        }
    }
}

/// The most stock that a period's trades could move and still stay within reach.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub to_take: f64,
    pub to_add: f64,
}

/// What the constraints say of one period.
#[derive(Clone, Default)]
pub(super) struct Mentions<'a> {
    conditions: Vec<&'a Condition>,
    local_rules: Vec<&'a Constraint>,
}

impl<'a> Mentions<'a> {
    pub(super) fn by_period(problem: &'a Problem) -> Vec<Self> {
        let mut mentions = vec![Self::default(); problem.periods.len()];
        for constraint in &problem.constraints {
            for condition in &constraint.any_of {
                mentions[condition.period].conditions.push(condition);
            }
            if is_local_rule(constraint) {
                mentions[constraint.first_period()]
                    .local_rules
                    .push(constraint);
            }
        }
        mentions
    }

    fn bounds_on(&self, offer: usize) -> impl Iterator<Item = f64> {
        self.conditions
            .iter()
            .filter(move |condition| condition.offer == offer)
            .map(|condition| condition.relation.bound())
    }
}

/// Whether a constraint must hold and lies within one period. Every move meets such constraints.
pub(super) fn is_local_rule(constraint: &Constraint) -> bool {
    let period = constraint.first_period();
    let mut conditions = constraint.any_of.iter();
    constraint.penalty.is_none() && conditions.all(|condition| condition.period == period)
}

/// One variable for each offer, and then the spill, which counts as a purchase that takes stock.
pub(super) fn of<'a>(
    period: &Period,
    mentions: &Mentions<'a>,
    room: Room,
    quota: &mut Quota<'_>,
) -> Result<Vec<Variable<'a>>, Exhausted> {
    let mut variables = Vec::with_capacity(period.offers.len() + 1);
    for (position, offer) in period.offers.iter().enumerate() {
        quota.charge(mentions.conditions.len(), 0)?;
        let stock_per_unit = offer.stock_change(1.0);
        let most_stock = match offer.side {
            Side::Sell => room.to_take,
            Side::Buy => room.to_add,
        };
        let most = most_stock / stock_per_unit.abs();
        let mut choices = if offer.lot > 0.0 {
            whole_lots(offer, most, quota)?
        } else {
            cut(offer.min, offer.max, mentions.bounds_on(position))
        };
        choices.retain(|choice| choice.low <= most);
        variables.push(Variable {
            side: offer.side,
            stock_per_unit,
            choices,
            rules: Vec::new(),
        });
    }
    variables.push(Variable {
        side: Side::Buy,
        stock_per_unit: -1.0,
        choices: cut(0.0, period.stock.max_spill, []),
        rules: Vec::new(),
    });
    for rule in &mentions.local_rules {
        let offers = rule.any_of.iter().map(|condition| condition.offer);
        variables[offers.max().unwrap_or(0)].rules.push(rule);
    }
    Ok(variables)
}

/// Zero, and `[min, max]` cut at `bounds` into breakpoints and the intervals between them.
fn cut(min: f64, max: f64, bounds: impl IntoIterator<Item = f64>) -> Vec<Choice> {
    let mut points = vec![0.0, min, max];
    points.extend(
        bounds
            .into_iter()
            .filter(|bound| (min..max).contains(bound)),
    );
    points.sort_by(f64::total_cmp);
    points.dedup();
    let intervals = points
        .array_windows()
        .map(|&[low, high]| Choice { low, high })
        .filter(|interval| interval.low >= min);
    let breakpoints = points.iter().copied().map(Choice::breakpoint);
    breakpoints.chain(intervals).collect()
}

/// Zero, and every whole number of lots on offer up to `most`.
fn whole_lots(offer: &Offer, most: f64, quota: &Quota<'_>) -> Result<Vec<Choice>, Exhausted> {
    let first = (offer.min / offer.lot * (1.0 - LOT_COUNT)).ceil().max(1.0) as usize;
    let last = (offer.max.min(most) / offer.lot * (1.0 + LOT_COUNT)).floor() as usize;
    let count = last.saturating_sub(first);
    quota.require(count, count.saturating_mul(BYTES_PER_LOT))?;

    let mut choices = vec![Choice::breakpoint(0.0)];
    for lots in first..=last {
        let quantity = lots as f64 * offer.lot;
        choices.push(Choice::breakpoint(without_dust(
            quantity,
            quantity * LOT_COUNT,
        )));
    }
    Ok(choices)
}
