//! Some periods of a problem under some of its rules. If an excerpt has no plan, nor has the problem.

use std::ops::Range;

use crate::problem::{Cap, Condition, Constraint, Offer, Period, Problem, Side, Stock};

/// The highest stock bound that a problem may have, which stands for none.
const UNBOUNDED: f64 = 1e15;

/// Something that a plan must respect, and that an excerpt can leave out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
    /// A trade's minimum and its lots.
    Size {
        period: usize,
        offer: usize,
    },
    Ratchets {
        period: usize,
    },
    LeastStock {
        period: usize,
    },
    MostStock {
        period: usize,
    },
    Constraint {
        index: usize,
    },
    Cap {
        index: usize,
    },
    /// The stock follows from the opening stock and the trades, and never falls below 0. Without
    /// this, no other rule on stock applies.
    Balance,
}

/// Every rule that bears on `periods` alone.
pub(super) fn rules(problem: &Problem, periods: &Range<usize>) -> Vec<Rule> {
    let mut rules = Vec::new();
    for period in periods.clone() {
        let Period { stock, offers, .. } = &problem.periods[period];
        let sized = offers
            .iter()
            .enumerate()
            .filter(|(_, offer)| offer.min > 0.0 || offer.lot > 0.0);
        rules.extend(sized.map(|(offer, _)| Rule::Size { period, offer }));
        rules.extend(stock.has_ratchet().then_some(Rule::Ratchets { period }));
        rules.extend((stock.min > 0.0).then_some(Rule::LeastStock { period }));
        rules.push(Rule::MostStock { period });
    }
    let binds = |constraint: &Constraint| {
        constraint.penalty.is_none()
            && constraint
                .any_of
                .iter()
                .all(|condition| periods.contains(&condition.period))
    };
    let constraints = problem
        .constraints
        .iter()
        .enumerate()
        .filter(|(_, constraint)| binds(constraint));
    rules.extend(constraints.map(|(index, _)| Rule::Constraint { index }));
    let caps = problem
        .caps
        .iter()
        .enumerate()
        .filter(|(_, cap)| !shared(cap, periods).is_empty());
    rules.extend(caps.map(|(index, _)| Rule::Cap { index }));
    rules.push(Rule::Balance);
    rules
}

fn shared(cap: &Cap, periods: &Range<usize>) -> Range<usize> {
    cap.periods.start.max(periods.start)..cap.periods.end.min(periods.end)
}

/// `periods` under `rules` and with no payoffs, after one more period that sets the opening stock.
pub(super) fn excerpt(problem: &Problem, periods: &Range<usize>, rules: &[Rule]) -> Problem {
    let is_balanced = rules.contains(&Rule::Balance);
    let originals = &problem.periods[periods.clone()];
    let (least, most) = if is_balanced {
        opening_stock(problem, periods.start)
    } else {
        ample_stock(originals)
    };
    let opening = Period::new(
        Stock::between(least, most),
        vec![Offer::new(Side::Buy, "", most - least, 0.0)],
    );
    let unruled = originals.iter().map(|period| unruled(period, is_balanced));
    let mut excerpt = Problem::new(least, [opening].into_iter().chain(unruled).collect());

    let shifted = |period: usize| period + 1 - periods.start;
    for &rule in rules {
        match rule {
            Rule::Size { period, offer } => {
                let Offer { min, lot, .. } = problem.periods[period].offers[offer];
                let offer = &mut excerpt.periods[shifted(period)].offers[offer];
                (offer.min, offer.lot) = (min, lot);
            }
            Rule::Ratchets { period } if is_balanced => {
                let (from, to) = (
                    &problem.periods[period].stock,
                    &mut excerpt.periods[shifted(period)].stock,
                );
                (to.max_rise, to.max_fall) = (from.max_rise.clone(), from.max_fall.clone());
            }
            Rule::LeastStock { period } if is_balanced => {
                excerpt.periods[shifted(period)].stock.min = problem.periods[period].stock.min;
            }
            Rule::MostStock { period } if is_balanced => {
                excerpt.periods[shifted(period)].stock.max = problem.periods[period].stock.max;
            }
            Rule::Constraint { index } => {
                let shift = |condition: &Condition| Condition {
                    period: shifted(condition.period),
                    ..*condition
                };
                excerpt.constraints.push(Constraint::any_of(
                    problem.constraints[index].any_of.iter().map(shift),
                ));
            }
            Rule::Cap { index } => {
                let (cap, counted) = (&problem.caps[index], shared(&problem.caps[index], periods));
                excerpt.caps.push(Cap::new(
                    shifted(counted.start)..shifted(counted.end),
                    cap.side,
                    cap.max,
                ));
            }
            Rule::Ratchets { .. }
            | Rule::LeastStock { .. }
            | Rule::MostStock { .. }
            | Rule::Balance => {}
        }
    }
    excerpt
}

/// The least and the most stock that a period can open with, by the bounds just before it.
pub(super) fn opening_stock(problem: &Problem, period: usize) -> (f64, f64) {
    match period
        .checked_sub(1)
        .map(|previous| &problem.periods[previous].stock)
    {
        Some(stock) => (stock.min, stock.max),
        None => (problem.initial_stock, problem.initial_stock),
    }
}

/// An opening stock that covers every sale.
fn ample_stock(periods: &[Period]) -> (f64, f64) {
    let sales = periods
        .iter()
        .flat_map(|period| &period.offers)
        .filter(|offer| offer.side == Side::Sell);
    let total = sales
        .map(|offer| offer.max / offer.efficiency)
        .sum::<f64>()
        .clamp(0.0, UNBOUNDED);
    (total, total)
}

fn unruled(period: &Period, is_balanced: bool) -> Period {
    let mut stock = Stock::between(0.0, UNBOUNDED);
    if is_balanced {
        let Stock {
            loss,
            inflow,
            demand,
            max_spill,
            ..
        } = period.stock;
        stock = Stock {
            loss,
            inflow,
            demand,
            max_spill,
            ..stock
        };
    }
    let offer = |offer: &Offer| Offer {
        min: 0.0,
        lot: 0.0,
        price: 0.0,
        fixed_cost: 0.0,
        ..offer.clone()
    };
    Period::new(stock, period.offers.iter().map(offer).collect())
}
