//! The model's rules for one period, written out from its definition for the checker alone.

use crate::problem::{Cap, Form, Offer, Period, Ratchet, Relation, Side, Step, Stock, Term};
use crate::tolerance;

/// What a period's trades do to the stock.
struct Flows {
    taken: f64,
    added: f64,
}

/// A rule that one period's step breaks. It holds only numbers, so that a check which passes spends
/// nothing on words.
#[derive(Debug, thiserror::Error)]
pub(super) enum Breach<'a> {
    #[error("{quantities} quantities for {offers} offers")]
    Count { quantities: usize, offers: usize },
    #[error("{quantity} of {offer} is outside its bounds, or not in whole lots")]
    Quantity { quantity: f64, offer: &'a Offer },
    #[error("the sales take {taken} from an opening stock of {kept}")]
    Overdraft { taken: f64, kept: f64 },
    #[error("the trades change the stock by {change}, past its ratchet at {opening}")]
    Ratchet { change: f64, opening: f64 },
    #[error("a spill of {spill} is outside 0 to {most}")]
    Spill { spill: f64, most: f64 },
    #[error("the stock is {closing}, but the trades give {balance}")]
    Balance { closing: f64, balance: f64 },
    #[error("a stock of {closing} is outside {min} to {max}")]
    Bounds { closing: f64, min: f64, max: f64 },
}

/// Finds the first rule that `step` breaks. A stock may be off by `slack`.
#[inline(always)]
pub(super) fn check_step<'a>(
    period: &'a Period,
    opening: f64,
    step: Step<'_>,
    slack: f64,
) -> Result<(), Breach<'a>> {
    let Flows { taken, added } = flows(period, step.quantities)?;
    let Step {
        spill,
        stock: closing,
        ..
    } = step;
    let store = &period.stock;

    let kept = opening * (1.0 - store.loss);
    if !is_within(taken, 0.0, kept, slack) {
        return Err(Breach::Overdraft { taken, kept });
    }
    let change = added - taken;
    // No limit is negative, so only the one in the direction of the change can be passed.
    let ratchet = if change > 0.0 {
        &store.max_rise
    } else {
        &store.max_fall
    };
    if let Some(ratchet) = ratchet
        && change.abs() > ratchet_limit(ratchet, opening) + slack
    {
        return Err(Breach::Ratchet { change, opening });
    }
    let most = store.max_spill;
    if !is_within(spill, 0.0, most, slack) {
        return Err(Breach::Spill { spill, most });
    }
    let balance = kept - taken + added + store.inflow - store.demand - spill;
    if !is_within(closing, balance, balance, slack) {
        return Err(Breach::Balance { closing, balance });
    }
    let Stock { min, max, .. } = *store;
    if !is_within(closing, min, max, slack) {
        return Err(Breach::Bounds { closing, min, max });
    }
    Ok(())
}

#[inline(always)]
fn flows<'a>(period: &'a Period, quantities: &[f64]) -> Result<Flows, Breach<'a>> {
    if quantities.len() != period.offers.len() {
        return Err(Breach::Count {
            quantities: quantities.len(),
            offers: period.offers.len(),
        });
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
            return Err(Breach::Quantity { quantity, offer });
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
#[inline(always)]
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

fn ratchet_limit(ratchet: &Ratchet, opening: f64) -> f64 {
    match ratchet {
        Ratchet::Linear(curve) => interpolate(curve.points(), opening),
        Ratchet::Steps(curve) => {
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
