//! The moves that a guarded policy chooses among.

use super::multipliers::Charged;
use crate::problem::{Offer, Period, Side};
use crate::solver::budget::Meter;
use crate::solver::policy::situation::counted_by;
use crate::solver::policy::stock::idle_stock;
use crate::solver::policy::{Action, Question, Setting, Situation};
use crate::tolerance;

/// Not trading, and each member's best move cut down to what the caps have left. They are distinct,
/// and each keeps its own period's bounds.
pub(super) fn gather(
    family: &[Charged],
    setting: &Setting,
    situation: &Situation,
    question: Question<'_>,
    meter: &mut Meter,
) -> Vec<Action> {
    let problem = &setting.problem;
    let period = &problem.periods[situation.period];
    let nothing = vec![0.0; period.offers.len()];
    let mut moves = vec![trading(period, situation.stock, nothing)];
    for member in family {
        let prices = member.prices(problem, situation.period, question.prices);
        let Some(mut action) = member
            .tables
            .best_move(problem, question.at(&prices), meter)
        else {
            continue;
        };
        if trim(setting, situation, question.prices, &mut action.quantities) {
            close(period, situation.stock, &mut action);
        }
        let is_known = moves
            .iter()
            .any(|known| known.quantities == action.quantities && known.spill == action.spill);
        if !is_known {
            moves.push(action);
        }
    }
    moves.retain(|action| setting.allows(situation, action));
    moves
}

/// The move that trades these quantities, if it keeps its own period's bounds.
pub(super) fn of_quantities(
    setting: &Setting,
    situation: &Situation,
    quantities: Vec<f64>,
) -> Option<Action> {
    let period = &setting.problem.periods[situation.period];
    let action = trading(period, situation.stock, quantities);
    setting.allows(situation, &action).then_some(action)
}

/// The move that trades these quantities, and spills only what overflows.
fn trading(period: &Period, opening: f64, quantities: Vec<f64>) -> Action {
    let mut action = Action {
        quantities,
        spill: 0.0,
        stock: period.stock.max,
        value: 0.0,
        pending: 0,
    };
    close(period, opening, &mut action);
    action
}

/// Works out the closing stock for new quantities, spilling toward the one that the move had.
fn close(period: &Period, opening: f64, action: &mut Action) {
    let stock = &period.stock;
    let mut unspilled = idle_stock(stock, opening);
    for (offer, &quantity) in period.offers.iter().zip(&action.quantities) {
        unspilled += offer.stock_change(quantity);
    }
    action.spill = (unspilled - action.stock).clamp(0.0, stock.max_spill);
    // A stock that is out of bounds by more than rounding then fails the balance.
    action.stock = (unspilled - action.spill).clamp(stock.min, stock.max);
}

/// Cuts the quantities down to each cap, the worst prices first. Returns whether it cut any.
fn trim(setting: &Setting, situation: &Situation, prices: &[f64], quantities: &mut [f64]) -> bool {
    let period = &setting.problem.periods[situation.period];
    let slack = tolerance::POLICY_STOCK * setting.scale;
    let mut is_cut = false;
    for (position, cap) in setting.problem.caps.iter().enumerate() {
        if !cap.periods.contains(&situation.period) {
            continue;
        }
        let left = cap.max - situation.counted(position);
        let mut excess = counted_by(cap, period, quantities) - left;
        if excess <= slack {
            continue;
        }
        is_cut = true;
        for offer in worst_first(period, prices) {
            if excess > slack && cap.counts(&period.offers[offer]) {
                let kept =
                    largest_allowed(&period.offers[offer], quantities[offer] - excess, slack);
                excess -= quantities[offer] - kept;
                quantities[offer] = kept;
            }
        }
    }
    is_cut
}

/// The offers' positions by rising cash a unit. Of two tiers at one price, the later comes first.
fn worst_first(period: &Period, prices: &[f64]) -> Vec<usize> {
    let cash = |&offer: &usize| match period.offers[offer].side {
        Side::Sell => prices[offer],
        Side::Buy => -prices[offer],
    };
    let mut positions: Vec<usize> = (0..prices.len()).rev().collect();
    positions.sort_by(|a, b| cash(a).total_cmp(&cash(b)));
    positions
}

/// The largest quantity of an offer that is at most `limit`, give or take `slack`.
pub(super) fn largest_allowed(offer: &Offer, limit: f64, slack: f64) -> f64 {
    let quantity = if offer.lot > 0.0 {
        ((limit + slack) / offer.lot).floor() * offer.lot
    } else {
        limit
    };
    if quantity > slack && quantity + slack >= offer.min {
        quantity.max(offer.min)
    } else {
        0.0
    }
}
