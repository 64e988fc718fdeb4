//! A period's extreme trades (Lemma 2).
//!
//! Every quantity sits at a breakpoint. The exceptions are one free quantity, or a free sale that
//! empties the store together with one free purchase.

use super::quota::{Quota, TooLarge};
use super::reach::StockRange;
use super::variables::{self, Choice, Mentions, Room, Variable};
use crate::problem::{Constraint, Period, Problem, Side};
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
    pub variable: usize,
    pub stock_per_unit: f64,
    /// The ends of its range, as signed changes in stock.
    pub change: StockRange,
}

/// The moves of every period.
pub(super) fn of(
    problem: &Problem,
    reach: &[StockRange],
    quota: &mut Quota<'_>,
) -> Result<Vec<Vec<Move>>, TooLarge> {
    let mentions = Mentions::by_period(problem);
    let mut moves = Vec::with_capacity(problem.periods.len());
    for (index, period) in problem.periods.iter().enumerate() {
        let room = Room {
            to_take: reach[index].high,
            to_add: reach[index + 1].high + period.stock.max_spill + period.stock.demand,
        };
        let too_large = TooLarge::Moves {
            period: index,
            offers: period.offers.len(),
        };
        let own = of_period(period, &mentions[index], room, quota);
        moves.push(own.map_err(|Exhausted| too_large)?);
    }
    Ok(moves)
}

fn of_period(
    period: &Period,
    mentions: &Mentions<'_>,
    room: Room,
    quota: &mut Quota<'_>,
) -> Result<Vec<Move>, Exhausted> {
    let variables = variables::of(period, mentions, room, quota)?;
    let mut enumeration = Enumeration {
        variables: &variables,
        most_taken: room.to_take,
        quota,
        quantities: Vec::new(),
        moves: Vec::new(),
    };
    enumeration.extend(Effect {
        taken: 0.0,
        added: period.stock.inflow - period.stock.demand,
        free_sale: None,
        free_purchase: None,
    })?;
    Ok(enumeration.moves)
}

/// What the quantities chosen so far do to the stock. The fields are those of a [`Move`].
#[derive(Clone, Copy)]
struct Effect {
    taken: f64,
    added: f64,
    free_sale: Option<Free>,
    free_purchase: Option<Free>,
}

impl Effect {
    /// The effect with one more choice, unless that makes a second free quantity on one side.
    fn with(mut self, position: usize, variable: &Variable<'_>, choice: Choice) -> Option<Self> {
        let from = choice.low * variable.stock_per_unit;
        let to = choice.high * variable.stock_per_unit;
        if choice.low == choice.high {
            match variable.side {
                Side::Sell => self.taken -= from,
                Side::Buy => self.added += from,
            }
            return Some(self);
        }
        let free = Free {
            variable: position,
            stock_per_unit: variable.stock_per_unit,
            change: StockRange {
                low: from.min(to),
                high: from.max(to),
            },
        };
        let earlier = match variable.side {
            Side::Sell => self.free_sale.replace(free),
            Side::Buy => self.free_purchase.replace(free),
        };
        earlier.is_none().then_some(self)
    }
}

/// A depth-first walk over the variables, which drops a partial move as soon as it breaks a rule.
struct Enumeration<'a, 'q> {
    variables: &'a [Variable<'a>],
    most_taken: f64,
    quota: &'a mut Quota<'q>,
    /// Those of the variables that are chosen so far.
    quantities: Vec<f64>,
    moves: Vec<Move>,
}

impl Enumeration<'_, '_> {
    fn extend(&mut self, effect: Effect) -> Result<(), Exhausted> {
        let position = self.quantities.len();
        let Some(variable) = self.variables.get(position) else {
            return self.record(effect);
        };
        self.quota
            .charge(variable.choices.len() * (1 + variable.rules.len()), 0)?;
        for &choice in &variable.choices {
            self.quantities.push(choice.low.midpoint(choice.high));
            if variable.rules.iter().all(|rule| self.meets(rule))
                && let Some(extended) = effect.with(position, variable, choice)
                && extended.taken <= self.most_taken
            {
                self.extend(extended)?;
            }
            self.quantities.pop();
        }
        Ok(())
    }

    fn meets(&self, rule: &Constraint) -> bool {
        let mut conditions = rule.any_of.iter();
        conditions.any(|condition| condition.relation.holds(self.quantities[condition.offer]))
    }

    fn record(&mut self, effect: Effect) -> Result<(), Exhausted> {
        self.moves.push(Move {
            quantities: self.quantities.clone(),
            taken: effect.taken,
            added: effect.added,
            free_sale: effect.free_sale,
            free_purchase: effect.free_purchase,
        });
        // A vector that grows by doubling may hold room for twice its moves.
        let bytes = 2 * size_of::<Move>() + size_of_val(&self.quantities[..]);
        self.quota.charge(1, bytes)
    }
}
