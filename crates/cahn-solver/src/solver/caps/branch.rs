//! Where to split the search: at a rule that a mixture breaks, or a cost that it partly dodges.

use super::mixture::{Mixture, Spread};
use super::node::{Restriction, is_met};
use super::usage::TradeId;
use crate::problem::{Condition, Curve, Offer, Period, Problem, Relation};
use crate::tolerance::{CAP_SHARE_DUST, MIXTURE_AGREEMENT, MIXTURE_GAIN};

/// Restrictions that between them leave out no plan, but each of which rules out the mixture.
struct Branch {
    flaw: Flaw,
    sides: Vec<Restriction>,
}

/// Why a mixture is not as good as a real plan. Any breach ranks above any gain.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Flaw {
    /// It earns about this much by not being one.
    Gain(f64),
    /// It misses a rule by this quantity.
    Breach(f64),
}

/// The sides of the branch at the mixture's worst flaw. There are none if it has no flaw.
pub(super) fn choose(problem: &Problem, mixture: &Mixture<'_>) -> Vec<Restriction> {
    let mut branches = Vec::new();
    for (index, period) in problem.periods.iter().enumerate() {
        for (position, offer) in period.offers.iter().enumerate() {
            let trade = TradeId {
                period: index,
                offer: position,
            };
            branches.extend(on_trade(trade, offer, mixture));
        }
        branches.extend(on_ratchet(index, period, mixture));
        branches.extend(on_payoff(index, period, mixture));
    }
    for index in 0..problem.constraints.len() {
        branches.extend(on_constraint(problem, index, mixture));
    }
    branches
        .into_iter()
        .reduce(|worst, next| if next.flaw >= worst.flaw { next } else { worst })
        .map_or_else(Vec::new, |branch| branch.sides)
}

fn restrict(trade: TradeId, relation: Relation) -> Restriction {
    Restriction::Holds(Condition::new(trade.period, trade.offer, relation))
}

fn split_trade(trade: TradeId, at_most: f64, at_least: f64) -> Vec<Restriction> {
    vec![
        restrict(trade, Relation::AtMost(at_most)),
        restrict(trade, Relation::AtLeast(at_least)),
    ]
}

/// Splits at the corner nearest the mean, if the plans lie on both sides of one.
fn split_stock(period: usize, stock: Spread, corners: &[(f64, f64)]) -> Vec<Restriction> {
    let at = corners
        .iter()
        .map(|&(corner, _)| corner)
        .filter(|&corner| stock.least < corner && corner < stock.most)
        .min_by(|a, b| (a - stock.mean).abs().total_cmp(&(b - stock.mean).abs()))
        .unwrap_or(stock.mean);
    vec![
        Restriction::Stock {
            period,
            min: 0.0,
            max: at,
        },
        Restriction::Stock {
            period,
            min: at,
            max: f64::INFINITY,
        },
    ]
}

fn on_trade(trade: TradeId, offer: &Offer, mixture: &Mixture<'_>) -> Option<Branch> {
    let quantity = mixture.quantity(trade);
    if !quantity.is_wide() {
        return None;
    }
    on_size(trade, offer, quantity).or_else(|| on_fixed_cost(trade, offer, quantity, mixture))
}

/// The mean may lie between 0 and the minimum, or between two whole lots.
fn on_size(trade: TradeId, offer: &Offer, quantity: Spread) -> Option<Branch> {
    let (below, above) = if quantity.mean < offer.min {
        (0.0, offer.min)
    } else if offer.lot > 0.0 {
        let lots = (quantity.mean / offer.lot).floor();
        (lots * offer.lot, (lots + 1.0) * offer.lot)
    } else {
        return None;
    };
    let distance = (quantity.mean - below).min(above - quantity.mean);
    (distance > CAP_SHARE_DUST * quantity.most).then(|| Branch {
        flaw: Flaw::Breach(distance),
        sides: split_trade(trade, below, above),
    })
}

/// If only some of the plans trade, the mixture pays only part of the fixed cost.
fn on_fixed_cost(
    trade: TradeId,
    offer: &Offer,
    quantity: Spread,
    mixture: &Mixture<'_>,
) -> Option<Branch> {
    if offer.fixed_cost == 0.0 || quantity.least > 0.0 {
        return None;
    }
    let idle = mixture.weight_of(|plan| trade.quantity_in(plan) == 0.0);
    let trading = if offer.min > 0.0 {
        restrict(trade, Relation::AtLeast(offer.min))
    } else {
        Restriction::FixedCostPaid(trade)
    };
    Some(Branch {
        flaw: Flaw::Gain(offer.fixed_cost * idle.min(1.0 - idle)),
        sides: vec![restrict(trade, Relation::AtMost(0.0)), trading],
    })
}

/// Each plan may meet a different condition, so that their mean meets none.
fn on_constraint(problem: &Problem, index: usize, mixture: &Mixture<'_>) -> Option<Branch> {
    let constraint = &problem.constraints[index];
    let mut distance = f64::INFINITY;
    for condition in &constraint.any_of {
        let trade = TradeId {
            period: condition.period,
            offer: condition.offer,
        };
        let mean = mixture.quantity(trade).mean;
        if condition.relation.holds(mean) {
            return None;
        }
        let (least, most) = condition.relation.interval();
        distance = distance.min((least - mean).max(mean - most));
    }
    let mut sides: Vec<_> = constraint
        .any_of
        .iter()
        .copied()
        .map(Restriction::Holds)
        .collect();
    let Some(penalty) = constraint.penalty else {
        return Some(Branch {
            flaw: Flaw::Breach(distance),
            sides,
        });
    };
    sides.push(Restriction::PenaltyPaid { constraint: index });
    let dodged = penalty * mixture.weight_of(|plan| is_met(constraint, plan));
    (dodged > 0.0).then_some(Branch {
        flaw: Flaw::Gain(dodged),
        sides,
    })
}

/// Where a ratchet is not concave, the mean trade may be past the limit at the mean stock.
fn on_ratchet(index: usize, period: &Period, mixture: &Mixture<'_>) -> Option<Branch> {
    if index == 0 || !period.stock.has_ratchet() {
        return None;
    }
    let opening = mixture.stock(index - 1);
    if !opening.is_wide() {
        return None;
    }
    let mut rise = 0.0;
    for (position, offer) in period.offers.iter().enumerate() {
        let trade = TradeId {
            period: index,
            offer: position,
        };
        rise += offer.stock_change(mixture.quantity(trade).mean);
    }
    for (ratchet, change) in [
        (&period.stock.max_rise, rise),
        (&period.stock.max_fall, -rise),
    ] {
        let Some(ratchet) = ratchet else { continue };
        let overshoot = change - ratchet.at(opening.mean);
        if overshoot > MIXTURE_AGREEMENT * opening.most {
            return Some(Branch {
                flaw: Flaw::Breach(overshoot),
                sides: split_stock(index - 1, opening, ratchet.points()),
            });
        }
    }
    None
}

/// Where a payoff is convex, the plans earn more on average than their average earns.
fn on_payoff(index: usize, period: &Period, mixture: &Mixture<'_>) -> Option<Branch> {
    if period.terms.is_empty() && period.stock.value.is_none() {
        return None;
    }
    let trades = (0..period.offers.len()).map(|offer| TradeId {
        period: index,
        offer,
    });
    let means: Vec<f64> = trades
        .clone()
        .map(|trade| mixture.quantity(trade).mean)
        .collect();
    let stock = mixture.stock(index);
    let earned = mixture.spread(|plan| {
        plan.get(index).map_or(0.0, |step| {
            nonlinear_payoff(period, step.quantities, step.stock)
        })
    });
    let gain = earned.mean - nonlinear_payoff(period, &means, stock.mean);
    if gain <= MIXTURE_GAIN * earned.mean.abs().max(1.0) {
        return None;
    }

    // Split the variable whose own spread accounts for most of the gain.
    let corners = period.stock.value.as_ref().map_or(&[][..], Curve::points);
    let mut sides = split_stock(index, stock, corners);
    let mut deepest = sag(stock, |stock| nonlinear_payoff(period, &means, stock));
    for trade in trades {
        let quantity = mixture.quantity(trade);
        let depth = sag(quantity, |value| {
            let mut quantities = means.clone();
            quantities[trade.offer] = value;
            nonlinear_payoff(period, &quantities, stock.mean)
        });
        if depth > deepest {
            deepest = depth;
            sides = split_trade(trade, quantity.mean, quantity.mean);
        }
    }
    (deepest > 0.0).then_some(Branch {
        flaw: Flaw::Gain(gain),
        sides,
    })
}

fn nonlinear_payoff(period: &Period, quantities: &[f64], stock: f64) -> f64 {
    let value = period
        .stock
        .value
        .as_ref()
        .map_or(0.0, |curve| curve.at(stock));
    let terms: f64 = period
        .terms
        .iter()
        .map(|term| term.value(quantities, stock))
        .sum();
    value + terms
}

/// How far `payoff` at the mean of a spread lies below its chord across the spread.
fn sag(spread: Spread, payoff: impl Fn(f64) -> f64) -> f64 {
    if !spread.is_wide() {
        return 0.0;
    }
    let Spread { least, mean, most } = spread;
    let chord = payoff(least) + (payoff(most) - payoff(least)) * (mean - least) / (most - least);
    // A joint term may sag along no single variable. The widest one is then split.
    let tie_break = MIXTURE_AGREEMENT * (mean - least).min(most - mean);
    (chord - payoff(mean)).max(0.0) + tie_break
}
