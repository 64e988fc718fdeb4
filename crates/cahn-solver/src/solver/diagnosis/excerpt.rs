//! Some periods of a problem under some of its rules. If an excerpt has no plan, nor has the whole.

use std::ops::{Range, RangeInclusive};

use crate::problem::{Cap, Constraint, MAX_MAGNITUDE, Offer, Period, Problem, Side, Stock};

/// The highest stock bound that a problem may have, which stands for none.
const UNBOUNDED: f64 = MAX_MAGNITUDE;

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

impl Rule {
    fn needs_balance(self) -> bool {
        matches!(
            self,
            Self::Ratchets { .. } | Self::LeastStock { .. } | Self::MostStock { .. }
        )
    }
}

/// Every rule that bears on `periods` alone.
pub(super) fn rules(problem: &Problem, periods: &Range<usize>) -> Vec<Rule> {
    let mut rules = Vec::new();
    for period in periods.clone() {
        add_rules_of_period(period, &problem.periods[period], &mut rules);
    }
    for (index, constraint) in problem.constraints.iter().enumerate() {
        let mut conditions = constraint.any_of.iter();
        let is_inside = conditions.all(|condition| periods.contains(&condition.period));
        if is_inside && constraint.penalty.is_none() {
            rules.push(Rule::Constraint { index });
        }
    }
    for (index, cap) in problem.caps.iter().enumerate() {
        if !overlap(cap, periods).is_empty() {
            rules.push(Rule::Cap { index });
        }
    }
    rules.push(Rule::Balance);
    rules
}

fn add_rules_of_period(period: usize, original: &Period, rules: &mut Vec<Rule>) {
    for (offer, terms) in original.offers.iter().enumerate() {
        if terms.min > 0.0 || terms.lot > 0.0 {
            rules.push(Rule::Size { period, offer });
        }
    }
    if original.stock.has_ratchet() {
        rules.push(Rule::Ratchets { period });
    }
    if original.stock.min > 0.0 {
        rules.push(Rule::LeastStock { period });
    }
    rules.push(Rule::MostStock { period });
}

fn overlap(cap: &Cap, periods: &Range<usize>) -> Range<usize> {
    cap.periods.start.max(periods.start)..cap.periods.end.min(periods.end)
}

/// `periods` under `rules` and with no payoffs, after one more period that sets the opening stock.
pub(super) fn excerpt(problem: &Problem, periods: &Range<usize>, rules: &[Rule]) -> Problem {
    let is_balanced = rules.contains(&Rule::Balance);
    let originals = &problem.periods[periods.clone()];
    let opening = if is_balanced {
        opening_stock(problem, periods.start)
    } else {
        ample_stock(originals)
    };
    let mut copy = Problem::new(*opening.start(), vec![opening_period(&opening)]);
    let relaxed = originals
        .iter()
        .map(|period| without_rules(period, is_balanced));
    copy.periods.extend(relaxed);

    let mut excerpt = Excerpt {
        original: problem,
        periods,
        copy,
    };
    for &rule in rules {
        if is_balanced || !rule.needs_balance() {
            excerpt.restore(rule);
        }
    }
    excerpt.copy
}

/// An excerpt whose rules are being put back.
struct Excerpt<'a> {
    original: &'a Problem,
    periods: &'a Range<usize>,
    copy: Problem,
}

impl Excerpt<'_> {
    /// The position in the copy of one of the original's periods.
    fn shifted(&self, period: usize) -> usize {
        period + 1 - self.periods.start
    }

    fn copy_of(&mut self, period: usize) -> &mut Period {
        let shifted = self.shifted(period);
        &mut self.copy.periods[shifted]
    }

    fn restore(&mut self, rule: Rule) {
        let original = self.original;
        match rule {
            Rule::Size { period, offer } => {
                let from = &original.periods[period].offers[offer];
                let to = &mut self.copy_of(period).offers[offer];
                to.min = from.min;
                to.lot = from.lot;
            }
            Rule::Ratchets { period } => {
                let from = &original.periods[period].stock;
                let to = &mut self.copy_of(period).stock;
                to.max_rise.clone_from(&from.max_rise);
                to.max_fall.clone_from(&from.max_fall);
            }
            Rule::LeastStock { period } => {
                self.copy_of(period).stock.min = original.periods[period].stock.min;
            }
            Rule::MostStock { period } => {
                self.copy_of(period).stock.max = original.periods[period].stock.max;
            }
            Rule::Constraint { index } => {
                let mut constraint: Constraint = original.constraints[index].clone();
                for condition in &mut constraint.any_of {
                    condition.period = self.shifted(condition.period);
                }
                self.copy.constraints.push(constraint);
            }
            Rule::Cap { index } => {
                let cap = &original.caps[index];
                let counted = overlap(cap, self.periods);
                let periods = self.shifted(counted.start)..self.shifted(counted.end);
                self.copy.caps.push(Cap::new(periods, cap.side, cap.max));
            }
            Rule::Balance => {}
        }
    }
}

/// The stocks that a period can open with, by the bounds just before it.
pub(super) fn opening_stock(problem: &Problem, period: usize) -> RangeInclusive<f64> {
    let Some(previous) = period.checked_sub(1) else {
        return problem.initial_stock..=problem.initial_stock;
    };
    let stock = &problem.periods[previous].stock;
    stock.min..=stock.max
}

/// An opening stock that covers every sale.
fn ample_stock(periods: &[Period]) -> RangeInclusive<f64> {
    let total: f64 = periods
        .iter()
        .flat_map(|period| &period.offers)
        .filter(|offer| offer.side == Side::Sell)
        .map(|offer| offer.max / offer.efficiency)
        .sum();
    let ample = total.clamp(0.0, UNBOUNDED);
    ample..=ample
}

/// A period that opens with the least of `stocks`, and can close with any of them for nothing.
fn opening_period(stocks: &RangeInclusive<f64>) -> Period {
    let gift = Offer::new(Side::Buy, "", stocks.end() - stocks.start(), 0.0);
    Period::new(Stock::between(*stocks.start(), *stocks.end()), vec![gift])
}

fn without_rules(period: &Period, is_balanced: bool) -> Period {
    let mut stock = Stock::between(0.0, UNBOUNDED);
    if is_balanced {
        stock.loss = period.stock.loss;
        stock.inflow = period.stock.inflow;
        stock.demand = period.stock.demand;
        stock.max_spill = period.stock.max_spill;
    }
    let offers = period.offers.iter().map(|offer| Offer {
        min: 0.0,
        lot: 0.0,
        price: 0.0,
        fixed_cost: 0.0,
        ..offer.clone()
    });
    Period::new(stock, offers.collect())
}
