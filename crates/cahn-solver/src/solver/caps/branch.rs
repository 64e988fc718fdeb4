//! Where to split the search: at a rule that a mixture breaks, or a cost that it partly dodges.

use super::mixture::{Mixture, Spread};
use super::node::{Restriction, is_met};
use crate::problem::{Condition, Offer, Period, Plan, Problem, Ratchet, Relation};

/// Restrictions that between them leave out no plan, but each of which rules out the mixture.
struct Branch {
    /// A guess at how much the mixture gains by not being a real plan.
    gain: f64,
    sides: Vec<Restriction>,
}

/// The sides of the most promising branch. There are none if the mixture is as good as a real plan.
pub(super) fn choose(problem: &Problem, mixture: &Mixture<'_>) -> Vec<Restriction> {
    let mut branches = Vec::new();
    for (index, period) in problem.periods.iter().enumerate() {
        let offers = period.offers.iter().enumerate();
        branches.extend(
            offers.filter_map(|(position, offer)| on_trade(index, position, offer, mixture)),
        );
        branches.extend(on_ratchet(index, period, mixture));
        branches.extend(on_payoff(index, period, mixture));
    }
    branches.extend(
        (0..problem.constraints.len()).filter_map(|index| on_constraint(problem, index, mixture)),
    );
    branches
        .into_iter()
        .max_by(|a, b| a.gain.total_cmp(&b.gain))
        .map_or_else(Vec::new, |branch| branch.sides)
}

/// Breaking a rule outright is put before dodging any cost, and the larger breach first.
fn breach(size: f64) -> f64 {
    1e100 * size
}

fn split_trade(period: usize, offer: usize, at_most: f64, at_least: f64) -> Vec<Restriction> {
    let side = |relation| Restriction::Holds(Condition::new(period, offer, relation));
    vec![
        side(Relation::AtMost(at_most)),
        side(Relation::AtLeast(at_least)),
    ]
}

/// Splits at the corner nearest the mean, if the plans lie on both sides of one.
fn split_stock(period: usize, stock: Spread, corners: &[(f64, f64)]) -> Vec<Restriction> {
    let between = corners
        .iter()
        .map(|corner| corner.0)
        .filter(|&corner| stock.least < corner && corner < stock.most);
    let at = between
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

fn on_trade(
    period: usize,
    position: usize,
    offer: &Offer,
    mixture: &Mixture<'_>,
) -> Option<Branch> {
    let quantity =
        Some(mixture.quantity(period, position)).filter(|quantity| quantity.is_wide())?;
    let (below, above) = if quantity.mean < offer.min {
        (0.0, offer.min)
    } else if offer.lot > 0.0 {
        let lots = (quantity.mean / offer.lot).floor();
        (lots * offer.lot, (lots + 1.0) * offer.lot)
    } else {
        (quantity.mean, quantity.mean)
    };
    let distance = (quantity.mean - below).min(above - quantity.mean);
    if distance > 1e-11 * quantity.most {
        return Some(Branch {
            gain: breach(distance),
            sides: split_trade(period, position, below, above),
        });
    }
    if offer.fixed_cost == 0.0 || quantity.least > 0.0 {
        return None;
    }
    let idle = mixture
        .spread(|plan| f64::from(plan.quantity(period, position) == 0.0))
        .mean;
    let mut sides = split_trade(period, position, 0.0, offer.min);
    if offer.min == 0.0 {
        sides[1] = Restriction::FixedCostPaid {
            period,
            offer: position,
        };
    }
    Some(Branch {
        gain: offer.fixed_cost * idle.min(1.0 - idle),
        sides,
    })
}

fn on_constraint(problem: &Problem, index: usize, mixture: &Mixture<'_>) -> Option<Branch> {
    let constraint = &problem.constraints[index];
    let mut distance = f64::INFINITY;
    for condition in &constraint.any_of {
        let (mean, (least, most)) = (
            mixture.quantity(condition.period, condition.offer).mean,
            condition.relation.interval(),
        );
        if condition.relation.holds(mean) {
            return None;
        }
        distance = distance.min((least - mean).max(mean - most));
    }
    let mut sides: Vec<Restriction> = constraint
        .any_of
        .iter()
        .copied()
        .map(Restriction::Holds)
        .collect();
    let Some(penalty) = constraint.penalty else {
        return Some(Branch {
            gain: breach(distance),
            sides,
        });
    };
    sides.push(Restriction::PenaltyPaid { constraint: index });
    let gain = penalty
        * mixture
            .spread(|plan| f64::from(is_met(constraint, plan)))
            .mean;
    (gain > 0.0).then_some(Branch { gain, sides })
}

fn on_ratchet(index: usize, period: &Period, mixture: &Mixture<'_>) -> Option<Branch> {
    let previous = index
        .checked_sub(1)
        .filter(|_| period.stock.has_ratchet())?;
    let opening = Some(mixture.stock(previous)).filter(|opening| opening.is_wide())?;
    let changes = period.offers.iter().enumerate();
    let rise: f64 = changes
        .map(|(position, offer)| offer.stock_change(mixture.quantity(index, position).mean))
        .sum();
    let overshoot = |ratchet: &Option<Ratchet>, change: f64| {
        let ratchet = ratchet.as_ref()?;
        let size =
            Some(change - ratchet.at(opening.mean)).filter(|&size| size > 1e-9 * opening.most)?;
        Some(Branch {
            gain: breach(size),
            sides: split_stock(previous, opening, ratchet.points()),
        })
    };
    overshoot(&period.stock.max_rise, rise).or_else(|| overshoot(&period.stock.max_fall, -rise))
}

/// Where a payoff is convex, the plans earn more on average than their average earns.
fn on_payoff(index: usize, period: &Period, mixture: &Mixture<'_>) -> Option<Branch> {
    if period.terms.is_empty() && period.stock.value.is_none() {
        return None;
    }
    let corners = period
        .stock
        .value
        .as_ref()
        .map_or(&[][..], |curve| curve.points());
    let bent = |quantities: &[f64], stock: f64| {
        let value = period
            .stock
            .value
            .as_ref()
            .map_or(0.0, |curve| curve.at(stock));
        value
            + period
                .terms
                .iter()
                .map(|term| term.value(quantities, stock))
                .sum::<f64>()
    };
    let of_plan = |plan: &Plan| {
        plan.get(index)
            .map_or(0.0, |step| bent(step.quantities, step.stock))
    };
    let quantities: Vec<Spread> = (0..period.offers.len())
        .map(|offer| mixture.quantity(index, offer))
        .collect();
    let means: Vec<f64> = quantities.iter().map(|quantity| quantity.mean).collect();
    let (stock, earned) = (mixture.stock(index), mixture.spread(of_plan).mean);
    let gain = Some(earned - bent(&means, stock.mean))
        .filter(|&gain| gain > 1e-10 * earned.abs().max(1.0))?;

    // Split the variable whose own spread accounts for most of the gain.
    let bend = |spread: Spread, at: &dyn Fn(f64) -> f64| {
        let Spread { least, mean, most } = spread;
        let chord = at(least) + (at(most) - at(least)) * (mean - least) / (most - least);
        if spread.is_wide() {
            (chord - at(mean)).max(0.0) + 1e-9 * (mean - least).min(most - mean)
        } else {
            0.0
        }
    };
    let mut best = (
        bend(stock, &|stock| bent(&means, stock)),
        split_stock(index, stock, corners),
    );
    for (offer, &quantity) in quantities.iter().enumerate() {
        let with = |value| {
            bent(
                &[&means[..offer], &[value], &means[offer + 1..]].concat(),
                stock.mean,
            )
        };
        let size = bend(quantity, &with);
        if size > best.0 {
            best = (
                size,
                split_trade(index, offer, quantity.mean, quantity.mean),
            );
        }
    }
    (best.0 > 0.0).then_some(Branch {
        gain,
        sides: best.1,
    })
}
