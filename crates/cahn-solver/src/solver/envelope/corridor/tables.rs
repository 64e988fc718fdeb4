//! All that a corridor holds of each stretch, period and node.

use std::ops::Range;

use super::super::layout::Layout;
use super::arena::{Arena, Function};
use super::potentials::{self, Potential};
use super::shadow_prices::ShadowPrice;
use crate::piecewise::Piece;
use crate::problem::Problem;

/// The arena's positions have 32 bits.
const MOST_PIECES: usize = 1 << 30;

/// A run of periods over which the worth of stock, and so one floor, carries on.
#[derive(Debug, Default)]
pub(super) struct Stretch {
    pub periods: Range<usize>,
    /// The size of its largest shadow price, which its rounding grows with.
    pub largest_worth: f64,
    /// How far its floors are below the best at its end.
    pub depth: f64,
    /// A node's floor at a stock of 0, plus its potential.
    pub level: f64,
    /// How much the stretch after it has sunk since this one was computed. Its functions, and all
    /// earlier ones, are too high by that.
    pub excess: f64,
}

/// Where a period's nodes and its exits start, in lists that hold all periods' end to end.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Offsets {
    pub node: usize,
    pub exit: usize,
}

#[derive(Debug)]
pub(super) struct Tables {
    /// The first is the first period alone. It is never computed, so its prices may change.
    pub stretches: Vec<Stretch>,
    /// By period.
    pub shadow_prices: Vec<ShadowPrice>,
    /// By period, and then the lengths of the lists.
    pub offsets: Vec<Offsets>,
    /// By node.
    pub potentials: Vec<Potential>,
    /// By node, its function.
    pub at_nodes: Vec<Function>,
    /// By exit, the value after its period by closing stock.
    pub after_periods: Vec<Function>,
    /// The functions after the first period, in the form that its moves are made from.
    pub after_first: Vec<Vec<Piece>>,
    pub arena: Arena,
}

impl Tables {
    /// Tables with no functions yet. `None` if they would not fit in `memory_bytes`.
    pub(super) fn new(
        problem: &Problem,
        layout: &Layout,
        shadow_prices: Vec<ShadowPrice>,
        memory_bytes: usize,
    ) -> Option<Self> {
        let periods = problem.periods.len();
        let offsets = offsets(layout, periods);
        let lengths = offsets[periods];
        let bytes = lengths.node * (size_of::<Potential>() + size_of::<Function>())
            + lengths.exit * size_of::<Function>();
        let room = (memory_bytes.checked_sub(bytes)? / size_of::<Piece>()).min(MOST_PIECES);
        Some(Self {
            stretches: stretches(&shadow_prices),
            potentials: potentials::find(problem, layout, &shadow_prices, &offsets),
            at_nodes: vec![Function::NOTHING; lengths.node],
            after_periods: vec![Function::NOTHING; lengths.exit],
            after_first: Vec::new(),
            arena: Arena::new(lengths.node, room),
            shadow_prices,
            offsets,
        })
    }

    /// The value after a period, for one of its pending sets.
    pub(super) fn after(&self, period: usize, pending: usize) -> &[Piece] {
        let exit = self.offsets[period].exit + pending;
        self.arena.get(self.after_periods[exit])
    }

    /// How much too high the functions after the first period are.
    pub(super) fn excess(&self) -> f64 {
        self.stretches.iter().map(|stretch| stretch.excess).sum()
    }
}

fn offsets(layout: &Layout, periods: usize) -> Vec<Offsets> {
    let mut all = Vec::with_capacity(periods + 1);
    let mut next = Offsets::default();
    for index in 0..periods {
        all.push(next);
        let graph = layout.stages.graph(index);
        next.node += graph.nodes.len();
        next.exit += graph.exits;
    }
    all.push(next);
    all
}

fn stretches(shadow_prices: &[ShadowPrice]) -> Vec<Stretch> {
    let mut stretches: Vec<Stretch> = Vec::new();
    for (index, worth) in shadow_prices.iter().enumerate() {
        let size = worth.per_unit.abs();
        match stretches.last_mut() {
            Some(last) if index > 1 && !worth.starts_stretch => {
                last.periods.end = index + 1;
                last.largest_worth = last.largest_worth.max(size);
            }
            _ => stretches.push(Stretch {
                periods: index..index + 1,
                largest_worth: size,
                ..Stretch::default()
            }),
        }
    }
    stretches
}
