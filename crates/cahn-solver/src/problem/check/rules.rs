//! The model's rules for one period, written out from its definition for the checker alone.

use crate::problem::{Cap, Form, Offer, Period, Ratchet, Relation, Side, Step, Term};
use crate::tolerance;

/// What a period's trades do to the stock.
struct Flows {
    taken: f64,
    added: f64,
}

/// Says in words the first rule that `step` breaks. A stock may be off by `slack`.
#[inline(always)]
pub(super) fn check_step(
    period: &Period,
    opening: f64,
    step: Step<'_>,
    slack: f64,
) -> Result<(), String> {
    let Flows { taken, added } = flows(period, step.quantities)?;
    let Step {
        spill,
        stock: closing,
        ..
    } = step;
    let store = &period.stock;

    let kept = opening * (1.0 - store.loss);
    if !is_within(taken, 0.0, kept, slack) {
        return Err(format!(
            "the sales take {taken} from an opening stock of {kept}"
        ));
    }
    let change = added - taken;
    let max_fall = ratchet_limit(store.max_fall.as_ref(), opening);
    let max_rise = ratchet_limit(store.max_rise.as_ref(), opening);
    if !is_within(change, -max_fall, max_rise, slack) {
        return Err(format!(
            "the trades change the stock by {change}, past its ratchet at {opening}"
        ));
    }
    if !is_within(spill, 0.0, store.max_spill, slack) {
        return Err(format!(
            "a spill of {spill} is outside 0 to {}",
            store.max_spill
        ));
    }
    let balance = kept - taken + added + store.inflow - store.demand - spill;
    if !is_within(closing, balance, balance, slack) {
        return Err(format!(
            "the stock is {closing}, but the trades give {balance}"
        ));
    }
    if !is_within(closing, store.min, store.max, slack) {
        return Err(format!(
            "a stock of {closing} is outside {} to {}",
            store.min, store.max
        ));
    }
    Ok(())
}

#[inline]
fn flows(period: &Period, quantities: &[f64]) -> Result<Flows, String> {
    if quantities.len() != period.offers.len() {
        return Err(format!(
            "{} quantities for {} offers",
            quantities.len(),
            period.offers.len()
        ));
    }
    let mut flows = Flows {
        taken: 0.0,
        added: 0.0,
    };
    for (offer, &quantity) in period.offers.iter().zip(quantities) {
        if quantity == 0.0 {
            continue;
        }
        if !is_on_offer(offer, quantity) {
            return Err(format!(
                "{quantity} of {offer} is outside its bounds, or not in whole lots"
            ));
        }
        match offer.side {
            Side::Sell => flows.taken += quantity / offer.efficiency,
            Side::Buy => flows.added += quantity * offer.efficiency,
        }
    }
    Ok(flows)
}

/// Whether a quantity other than 0 may be traded.
fn is_on_offer(offer: &Offer, quantity: f64) -> bool {
    if offer.lot != 0.0 {
        let in_whole_lots = (quantity / offer.lot).round() * offer.lot;
        if (in_whole_lots / quantity - 1.0).abs() >= tolerance::WHOLE_LOTS {
            return false;
        }
    }
    is_at_least(quantity, offer.min) && is_at_most(quantity, offer.max)
}

pub(super) fn is_met(relation: Relation, quantity: f64) -> bool {
    match relation {
        Relation::Equals(bound) => is_at_least(quantity, bound) && is_at_most(quantity, bound),
        Relation::AtMost(bound) => is_at_most(quantity, bound),
        Relation::AtLeast(bound) => is_at_least(quantity, bound),
    }
}

fn is_at_least(quantity: f64, bound: f64) -> bool {
    quantity >= bound * (1.0 - tolerance::QUANTITY)
}

fn is_at_most(quantity: f64, bound: f64) -> bool {
    quantity <= bound * (1.0 + tolerance::QUANTITY)
}

fn is_within(stock: f64, low: f64, high: f64, slack: f64) -> bool {
    low - slack <= stock && stock <= high + slack
}

/// What a step earns at these prices, one for each offer.
#[inline]
pub(super) fn payoff(period: &Period, prices: impl Iterator<Item = f64>, step: Step<'_>) -> f64 {
    let mut cash = 0.0;
    for ((offer, price), &quantity) in period.offers.iter().zip(prices).zip(step.quantities) {
        if quantity != 0.0 {
            let proceeds = match offer.side {
                Side::Sell => price * quantity,
                Side::Buy => -price * quantity,
            };
            cash += proceeds - offer.fixed_cost;
        }
    }
    let mut terms = 0.0;
    for term in &period.terms {
        terms += term_value(term, step);
    }
    let value = match &period.stock.value {
        Some(curve) => interpolate(curve.points(), step.stock),
        None => 0.0,
    };
    cash + terms + value - period.stock.holding_cost * step.stock
}

fn term_value(term: &Term, step: Step<'_>) -> f64 {
    match term {
        Term::MaxOf(forms) => forms
            .iter()
            .map(|form| form_value(form, step))
            .fold(f64::NEG_INFINITY, f64::max),
        Term::Square(form) => form_value(form, step).powi(2),
        // The caller's own function is its only definition.
        Term::Custom(payoff) => payoff.value(step.quantities, step.stock),
    }
}

fn form_value(form: &Form, step: Step<'_>) -> f64 {
    let mut traded = 0.0;
    for &(offer, weight) in &form.trades {
        traded += weight * step.quantities[offer];
    }
    form.constant + form.stock * step.stock + traded
}

/// What a cap counts of one step in its run of periods.
pub(super) fn counted(cap: &Cap, period: &Period, step: Step<'_>) -> f64 {
    let mut total = 0.0;
    for (offer, quantity) in period.offers.iter().zip(step.quantities) {
        if cap.side.is_none() || cap.side == Some(offer.side) {
            total += quantity;
        }
    }
    total
}

fn ratchet_limit(ratchet: Option<&Ratchet>, opening: f64) -> f64 {
    match ratchet {
        None => f64::INFINITY,
        Some(Ratchet::Linear(curve)) => interpolate(curve.points(), opening),
        Some(Ratchet::Steps(curve)) => {
            let points = curve.points();
            let (_, limit) = points[row_for(points, opening)];
            limit
        }
    }
}

fn interpolate(points: &[(f64, f64)], stock: f64) -> f64 {
    let row = row_for(points, stock);
    let (left, from) = points[row];
    match points.get(row + 1) {
        Some(&(right, to)) if stock > left => {
            from + (to - from) * ((stock - left) / (right - left))
        }
        _ => from,
    }
}

/// The last point of a table at or below `stock`, or else the first.
fn row_for(points: &[(f64, f64)], stock: f64) -> usize {
    points[1..].partition_point(|&(level, _)| level <= stock)
}
