//! A period's extreme trades (Lemma 2).
//!
//! Every quantity sits at a breakpoint: 0, its own bounds, or a bound in a condition (Appendix A.3).
//! The exceptions are one free quantity, or a free sale that empties the store and one free purchase.
//! Spill counts as a purchase that takes stock away.

use super::corridor::Span;
use super::ledger::{Cause, Ledger};
use super::without_dust;
use crate::problem::{Condition, Constraint, Offer, Period, Problem, Side};
use crate::solver::budget::Exhausted;

/// A choice for every quantity of a period.
#[derive(Clone, Debug)]
pub(super) struct Move {
    /// One for each offer, then the spill. A free quantity holds the middle of its range, which
    /// meets the same conditions as the rest of that range.
    pub quantities: Vec<f64>,
    /// What the sales at breakpoints take from the stock.
    pub taken: f64,
    /// What all else at breakpoints adds to it, inflow and demand included.
    pub added: f64,
    pub free_sale: Option<Free>,
    pub free_purchase: Option<Free>,
}

impl Move {
    pub(super) fn is_rigid(&self) -> bool {
        self.free_sale.is_none() && self.free_purchase.is_none()
    }
}

/// A quantity strictly between two neighbouring breakpoints.
#[derive(Clone, Copy, Debug)]
pub(super) struct Free {
    /// Its position in [`Move::quantities`].
    pub slot: usize,
    pub stock_per_unit: f64,
    /// The ends of its range, as signed changes in stock.
    pub change: Span,
}

/// The moves of every period.
pub(super) fn of(
    problem: &Problem,
    corridor: &[Span],
    ledger: &mut Ledger<'_>,
) -> Result<Vec<Vec<Move>>, Cause> {
    let mut mentions = vec![Vec::new(); problem.periods.len()];
    let mut local_rules = vec![Vec::new(); problem.periods.len()];
    for constraint in &problem.constraints {
        constraint
            .any_of
            .iter()
            .for_each(|condition| mentions[condition.period].push(condition));
        if is_local_rule(constraint) {
            local_rules[constraint.first_period()].push(constraint);
        }
    }
    let in_period = |(index, period): (usize, &Period)| {
        let stock = &period.stock;
        let most_taken = corridor[index].high;
        let most_added = corridor[index + 1].high + stock.max_spill + stock.demand;
        slots(
            period,
            &mentions[index],
            &local_rules[index],
            (most_taken, most_added),
            ledger,
        )
        .and_then(|slots| {
            Enumeration {
                slots: &slots,
                most_taken,
                ledger,
                moves: Vec::new(),
            }
            .run(period)
        })
        .map_err(|Exhausted| Cause::Moves {
            period: index,
            offers: period.offers.len(),
        })
    };
    problem.periods.iter().enumerate().map(in_period).collect()
}

/// Whether a constraint must hold and lies within one period. Every move meets such constraints.
pub(super) fn is_local_rule(constraint: &Constraint) -> bool {
    let period = constraint.first_period();
    constraint.penalty.is_none()
        && constraint
            .any_of
            .iter()
            .all(|condition| condition.period == period)
}

/// One quantity to choose.
struct Slot<'a> {
    side: Side,
    stock_per_unit: f64,
    /// Ranges of quantity: a breakpoint if the ends are equal, else the open interval between two.
    choices: Vec<(f64, f64)>,
    /// The local rules that are decided once this quantity is.
    rules: Vec<&'a Constraint>,
}

fn slots<'a>(
    period: &Period,
    mentions: &[&Condition],
    local_rules: &[&'a Constraint],
    (most_taken, most_added): (f64, f64),
    ledger: &mut Ledger<'_>,
) -> Result<Vec<Slot<'a>>, Exhausted> {
    let mut slots = Vec::with_capacity(period.offers.len() + 1);
    for (position, offer) in period.offers.iter().enumerate() {
        ledger.charge(mentions.len(), 0)?;
        let stock_per_unit = offer.stock_change(1.0);
        let fits = if offer.side == Side::Sell {
            most_taken
        } else {
            most_added
        } / stock_per_unit.abs();
        let bounds = mentions
            .iter()
            .filter(|condition| condition.offer == position);
        let mut choices = if offer.lot > 0.0 {
            whole_lots(offer, fits, ledger)?
        } else {
            cut(
                offer.min,
                offer.max,
                bounds.map(|condition| condition.relation.bound()),
            )
        };
        choices.retain(|&(low, _)| low <= fits);
        slots.push(Slot {
            side: offer.side,
            stock_per_unit,
            choices,
            rules: Vec::new(),
        });
    }
    let spills = cut(0.0, period.stock.max_spill, []);
    slots.push(Slot {
        side: Side::Buy,
        stock_per_unit: -1.0,
        choices: spills,
        rules: Vec::new(),
    });
    for rule in local_rules {
        slots[rule
            .any_of
            .iter()
            .map(|condition| condition.offer)
            .max()
            .unwrap_or(0)]
        .rules
        .push(rule);
    }
    Ok(slots)
}

/// Zero, and `[min, max]` cut at `bounds` into breakpoints and the intervals between them.
fn cut(min: f64, max: f64, bounds: impl IntoIterator<Item = f64>) -> Vec<(f64, f64)> {
    let mut points = vec![0.0, min, max];
    points.extend(
        bounds
            .into_iter()
            .filter(|bound| (min..max).contains(bound)),
    );
    points.sort_by(f64::total_cmp);
    points.dedup();
    let between = points
        .windows(2)
        .map(|pair| (pair[0], pair[1]))
        .filter(|&(low, _)| low >= min);
    points
        .iter()
        .map(|&point| (point, point))
        .chain(between)
        .collect()
}

fn whole_lots(offer: &Offer, fits: f64, ledger: &Ledger<'_>) -> Result<Vec<(f64, f64)>, Exhausted> {
    const ROUNDING: f64 = 1e-13;
    let first = (offer.min / offer.lot * (1.0 - ROUNDING)).ceil().max(1.0) as usize;
    let last = (offer.max.min(fits) / offer.lot * (1.0 + ROUNDING)).floor() as usize;
    let count = last.saturating_sub(first);
    ledger.foresee(count, count.saturating_mul(size_of::<Move>()))?;
    let quantities = (first..=last).map(|lots| lots as f64 * offer.lot);
    let quantities = quantities.map(|quantity| without_dust(quantity, quantity * ROUNDING));
    Ok([0.0]
        .into_iter()
        .chain(quantities)
        .map(|quantity| (quantity, quantity))
        .collect())
}

/// A depth-first walk over the slots, which drops a partial move as soon as it breaks a rule.
struct Enumeration<'a, 'b> {
    slots: &'a [Slot<'a>],
    most_taken: f64,
    ledger: &'a mut Ledger<'b>,
    moves: Vec<Move>,
}

impl Enumeration<'_, '_> {
    fn run(mut self, period: &Period) -> Result<Vec<Move>, Exhausted> {
        let added = period.stock.inflow - period.stock.demand;
        self.extend(&mut Move {
            quantities: Vec::new(),
            taken: 0.0,
            added,
            free_sale: None,
            free_purchase: None,
        })?;
        Ok(self.moves)
    }

    fn extend(&mut self, partial: &mut Move) -> Result<(), Exhausted> {
        let position = partial.quantities.len();
        let Some(slot) = self.slots.get(position) else {
            self.moves.push(partial.clone());
            return self.ledger.charge(
                1,
                2 * size_of::<Move>() + size_of_val(&partial.quantities[..]),
            );
        };
        self.ledger
            .charge(slot.choices.len() * (1 + slot.rules.len()), 0)?;
        let before = (
            partial.taken,
            partial.added,
            partial.free_sale,
            partial.free_purchase,
        );
        for &(low, high) in &slot.choices {
            partial.quantities.push(low.midpoint(high));
            let holds = |condition: &Condition| {
                condition
                    .relation
                    .holds(partial.quantities[condition.offer])
            };
            if slot.rules.iter().all(|rule| rule.any_of.iter().any(holds))
                && slot.apply(position, low, high, partial)
                && partial.taken <= self.most_taken
            {
                self.extend(partial)?;
            }
            partial.quantities.pop();
            (
                partial.taken,
                partial.added,
                partial.free_sale,
                partial.free_purchase,
            ) = before;
        }
        Ok(())
    }
}

impl Slot<'_> {
    /// Adds a choice to a move. Fails if that makes a second free quantity on one side.
    fn apply(&self, slot: usize, low: f64, high: f64, partial: &mut Move) -> bool {
        let (from, to) = (low * self.stock_per_unit, high * self.stock_per_unit);
        if low < high {
            let change = Span {
                low: from.min(to),
                high: from.max(to),
            };
            let free = if self.side == Side::Sell {
                &mut partial.free_sale
            } else {
                &mut partial.free_purchase
            };
            return free
                .replace(Free {
                    slot,
                    stock_per_unit: self.stock_per_unit,
                    change,
                })
                .is_none();
        }
        match self.side {
            Side::Sell => partial.taken -= from,
            Side::Buy => partial.added += from,
        }
        true
    }
}
