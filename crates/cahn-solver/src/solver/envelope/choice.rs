//! The choices open at one node and one true stock, each valued by the functions ahead of it.

use super::stages::{Leg, Node, NodeId};
use super::sweep::{Scratch, Sweep};
use super::tranche::Tranche;
use crate::piecewise::{Grid, Piece, TickRange, floor, greater, lesser, touching};
use crate::tolerance::{DRIFT, TIE};

/// What is earned from some point to the end of the horizon.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Worth {
    pub value: f64,
    /// A difference in value smaller than this is rounding.
    pub noise: f64,
}

impl Worth {
    /// A value read off lines whose slopes add up to `steepness`.
    fn new(value: f64, steepness: f64) -> Self {
        Self {
            value,
            noise: TIE * value.abs() + 2.0 * DRIFT * steepness,
        }
    }

    /// The value of a piece's line at a position.
    pub(super) fn on(piece: &Piece, position: f64) -> Self {
        Self::new(piece.at(position), piece.slope.abs())
    }

    /// Whether it is more than `other`, by more than rounding.
    pub(super) fn beats(self, other: Self) -> bool {
        self.value > other.value + greater(self.noise, other.noise)
    }

    fn plus(self, cash: f64) -> Self {
        Self {
            value: self.value + cash,
            ..self
        }
    }
}

/// A way to go on from a node, as far as the end of its next trade.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    /// What it earns from here to the end of the horizon.
    pub worth: Worth,
    /// The penalties that it pays on the way.
    pub penalty: f64,
    /// `None` if it reaches an exit with no trade.
    pub order: Option<Order>,
    pub next: NodeId,
}

/// How much of a leg is traded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Order {
    pub leg: Leg,
    /// The last tier used. Those before it are full.
    pub tranche: Tranche,
    pub quantity: f64,
}

impl Choice {
    fn new(worth: Worth, penalty: f64, order: Option<Order>, next: NodeId) -> Self {
        Self {
            worth: worth.plus(-penalty),
            penalty,
            order,
            next,
        }
    }
}

/// The best choice, and the smallest trade on a tie.
pub(super) fn best_choice(
    sweep: &Sweep<'_>,
    node: NodeId,
    stock: f64,
    scratch: &mut Scratch,
) -> Option<Choice> {
    let mut best: Option<Choice> = None;
    let mut keep_if_better = |choice: Choice| {
        if best.is_none_or(|best| choice.worth.beats(best.worth)) {
            best = Some(choice);
        }
    };
    find(
        sweep,
        node,
        stock,
        Wanted::Best,
        scratch,
        &mut keep_if_better,
    );
    best
}

/// Calls `visit` for each choice that can be the best, smallest trade first.
pub(super) fn choices(
    sweep: &Sweep<'_>,
    node: NodeId,
    stock: f64,
    scratch: &mut Scratch,
    visit: &mut impl FnMut(Choice),
) {
    find(sweep, node, stock, Wanted::All, scratch, visit);
}

/// Which of a tranche's landings are visited.
#[derive(Clone, Copy)]
enum Wanted {
    Best,
    All,
}

fn find(
    sweep: &Sweep<'_>,
    node: NodeId,
    stock: f64,
    wanted: Wanted,
    scratch: &mut Scratch,
    visit: &mut impl FnMut(Choice),
) {
    let mut tranches = std::mem::take(&mut scratch.tranches);
    let mut finder = Finder {
        sweep,
        stock,
        wanted,
        scratch,
        tranches: &mut tranches,
        visit,
    };
    finder.visit_node(node, 0.0);
    scratch.tranches = tranches;
}

struct Finder<'a, F> {
    sweep: &'a Sweep<'a>,
    stock: f64,
    wanted: Wanted,
    scratch: &'a Scratch,
    tranches: &'a mut Vec<Tranche>,
    visit: &'a mut F,
}

impl<F: FnMut(Choice)> Finder<'_, F> {
    /// Visits the choices from a node that was reached by paying `penalty`.
    fn visit_node(&mut self, node: NodeId, penalty: f64) {
        match self.sweep.graph.nodes[node as usize] {
            Node::Exit(_) => {
                let function = self.sweep.function(node, self.scratch);
                if let Some(worth) = worth_near(function, self.sweep.grid.ticks(self.stock)) {
                    (self.visit)(Choice::new(worth, penalty, None, node));
                }
            }
            Node::Trade { leg, next } => self.visit_leg(leg, next, penalty),
            Node::Either { legs, next } => {
                for leg in legs {
                    self.visit_leg(leg, next, penalty);
                }
            }
            Node::Pay { penalty: due, next } => {
                self.visit_node(next, penalty + f64::from_bits(due))
            }
            Node::Best(first, second) => {
                self.visit_node(first, penalty);
                self.visit_node(second, penalty);
            }
        }
    }

    fn visit_leg(&mut self, leg: Leg, next: NodeId, penalty: f64) {
        let sweep = self.sweep;
        let after = sweep.function(next, self.scratch);
        self.tranches.clear();
        Tranche::of_leg(leg, sweep.graph, sweep.period, sweep.grid, self.tranches);
        for tranche in self.tranches.iter().filter_map(Tranche::in_lots) {
            let mut visit = |quantity, worth| {
                let order = Order {
                    leg,
                    tranche,
                    quantity,
                };
                (self.visit)(Choice::new(worth, penalty, Some(order), next));
            };
            match self.wanted {
                Wanted::All => landings(&tranche, self.stock, after, sweep.grid, visit),
                Wanted::Best => {
                    if let Some(best) = best_landing(&tranche, self.stock, after, sweep.grid) {
                        visit(best.quantity, best.worth);
                    }
                }
            }
        }
    }
}

/// A quantity of a tranche, and what it earns with all that follows.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub quantity: f64,
    pub worth: Worth,
}

/// The best of the [`landings`], and the smallest quantity on a tie.
#[inline]
pub(super) fn best_landing(
    tranche: &Tranche,
    stock: f64,
    after: &[Piece],
    grid: Grid,
) -> Option<Trial> {
    let mut best: Option<Trial> = None;
    landings(tranche, stock, after, grid, |quantity, worth| {
        if best.is_none_or(|best| worth.beats(best.worth)) {
            best = Some(Trial { quantity, worth });
        }
    });
    best
}

/// For each piece of `after` that the tranche can land on, visits the best quantity that does, and
/// its worth. The smallest quantity comes first.
#[inline]
fn landings(
    tranche: &Tranche,
    stock: f64,
    after: &[Piece],
    grid: Grid,
    mut visit: impl FnMut(f64, Worth),
) {
    let path = Path::new(tranche, stock, grid);
    let mut pieces = touching(after, TickRange::near(path.low, path.high)).iter();
    while let Some(piece) = if path.is_rising() {
        pieces.next()
    } else {
        pieces.next_back()
    } {
        let steepness = piece.slope.abs() + path.cash_per_tick.abs();
        let quantity = path.best_quantity_on(piece, steepness);
        if tranche.lot == 0.0 {
            let worth = Worth::new(piece.at(path.landing(quantity)), steepness);
            visit(quantity, worth.plus(tranche.cash_at(quantity)));
            continue;
        }
        // The whole numbers of lots on either side of that quantity may land on other pieces.
        let fewer = floor(quantity / tranche.lot);
        for count in [fewer, fewer + 1.0] {
            let quantity = tranche.lots(count).max(tranche.from).min(tranche.to);
            if let Some(landed) = worth_near(after, path.landing(quantity)) {
                let worth = Worth::new(landed.value, steepness);
                visit(quantity, worth.plus(tranche.cash_at(quantity)));
            }
        }
    }
}

/// The positions, in ticks, that a tranche's quantities lead to from one stock.
struct Path<'a> {
    tranche: &'a Tranche,
    stock: f64,
    grid: Grid,
    /// Where the least quantity lands.
    nearest: f64,
    low: f64,
    high: f64,
    /// Negative for a sale.
    units_per_tick: f64,
    /// The cash for landing one tick higher.
    cash_per_tick: f64,
}

impl<'a> Path<'a> {
    #[inline]
    fn new(tranche: &'a Tranche, stock: f64, grid: Grid) -> Self {
        let nearest = grid.ticks(stock - tranche.outflow_at(tranche.from));
        let farthest = grid.ticks(stock - tranche.outflow_at(tranche.to));
        let units_per_tick = -grid.ticks(tranche.outflow_per_unit).recip();
        Self {
            tranche,
            stock,
            grid,
            nearest,
            low: lesser(nearest, farthest),
            high: greater(nearest, farthest),
            units_per_tick,
            cash_per_tick: tranche.cash_per_unit * units_per_tick,
        }
    }

    fn is_rising(&self) -> bool {
        self.units_per_tick > 0.0
    }

    fn landing(&self, quantity: f64) -> f64 {
        self.grid
            .ticks(self.stock - self.tranche.outflow_at(quantity))
    }

    /// Along one piece the payoff is linear, so an end is best: the far one only if going on gains.
    #[inline]
    fn best_quantity_on(&self, piece: &Piece, steepness: f64) -> f64 {
        let gain_per_tick_up = piece.slope + self.cash_per_tick;
        let tie = TIE * steepness;
        let is_higher_better = if self.is_rising() {
            gain_per_tick_up > tie
        } else {
            gain_per_tick_up >= -tie
        };
        let end = if is_higher_better {
            piece.end
        } else {
            piece.start
        };
        let landing = lesser(greater(end, self.low), self.high);
        self.tranche.from + (landing - self.nearest) * self.units_per_tick
    }
}

/// The best value within drift of a position.
pub(crate) fn worth_near(function: &[Piece], position: f64) -> Option<Worth> {
    touching(function, TickRange::around(position))
        .iter()
        .map(|piece| Worth::on(piece, position))
        .max_by(|left, right| left.value.total_cmp(&right.value))
}
