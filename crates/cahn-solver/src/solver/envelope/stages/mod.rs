//! The constraints as a chain of graphs, one for each period, joined by pending sets.
//!
//! A constraint is *pending* from its first condition until one of them holds. All that the future
//! needs to know of earlier trades is the stock, and the *pending set*. This is the paper's
//! Section 4 with the stock left out, and with only the pending sets that can arise.
//!
//! A period's [`Graph`] depends only on its [`Shape`] and on the pending sets before it. Desks repeat
//! one pattern of constraints, so most periods reuse the graph before, and few are [`compile`]d.

mod chain;
mod compile;
mod graph;
mod interner;
mod ladder;
mod node;
mod pending;
mod regroup;
mod repeats;
mod sets;
mod shape;

pub(crate) use chain::{Link, Tier};
use compile::Compiler;
pub(crate) use graph::Graph;
use interner::Interner;
pub(crate) use node::{Leg, Node, NodeId};
use pending::{Pending, Remainder};
use repeats::Repeats;
use rustc_hash::FxHashMap;
use shape::Shape;

use crate::problem::Problem;
use crate::solver::budget::{Exhausted, Meter};
use crate::solver::outcome::SolveError;

/// The graph of every period of a problem.
#[derive(Debug)]
pub(crate) struct Stages {
    graphs: Vec<Graph>,
    /// For each period, the number of its graph.
    by_period: Vec<u32>,
    /// For each period, whether its offers have the sizes and efficiencies of the last period's.
    has_same_sizes: Vec<bool>,
    /// For each period, the first of its [run](super::runs), or itself if it is in none.
    run_starts: Vec<u32>,
    /// Whether any offer trades in lots.
    pub has_lots: bool,
}

impl Stages {
    pub(crate) fn new(problem: &Problem, meter: &mut Meter) -> Result<Self, SolveError> {
        let order = problem.constraint_order();
        let repeats = Repeats::new(problem);
        let mut builder = Builder::default();
        let mut by_period = Vec::with_capacity(problem.periods.len());
        let mut shape = Shape::default();
        let nothing_pending = builder.boundaries.add(&vec![Pending::new()]);
        let mut key = Key {
            shape: 0,
            entries: nothing_pending,
        };
        let mut last: Option<(Key, Stage)> = None;
        let mut starting_before: &[usize] = &[];

        for period in 0..problem.periods.len() {
            let starting = order.starting_in(period);
            if !repeats.has_shape_of_last(period, starting, starting_before) {
                shape.read(problem, period, starting);
                key.shape = builder.shapes.add(&shape);
            }
            let stage = match last {
                Some((last_key, stage)) if last_key == key => stage,
                _ => builder
                    .stage(key, meter)
                    .map_err(|Exhausted| too_thick(problem, period))?,
            };
            by_period.push(stage.graph);
            last = Some((key, stage));
            key.entries = stage.exits;
            starting_before = starting;
        }
        Ok(Self {
            run_starts: run_starts(&by_period, &repeats),
            graphs: builder.graphs,
            by_period,
            has_lots: repeats.has_lots,
            has_same_sizes: repeats.has_same_sizes,
        })
    }

    pub(crate) fn graph(&self, period: usize) -> &Graph {
        &self.graphs[self.by_period[period] as usize]
    }

    /// Whether `period` has the graph of the next, and offers that move the same stock.
    #[inline]
    pub(crate) fn trades_like_next(&self, period: usize) -> bool {
        self.has_same_sizes.get(period + 1) == Some(&true)
            && self.by_period[period] == self.by_period[period + 1]
    }

    /// The first of the periods up to `period` that differ from it only in their prices, and only
    /// trade.
    #[inline]
    pub(crate) fn run_start(&self, period: usize) -> usize {
        self.run_starts[period] as usize
    }

    /// The period after the last of those from `period` on that are alike in that way.
    pub(crate) fn run_end(&self, period: usize) -> usize {
        let start = self.run_starts[period];
        if self.run_starts.get(period + 1) != Some(&start) {
            return period + 1;
        }
        self.run_starts.partition_point(|&other| other <= start)
    }

    pub(crate) fn has_one_graph(&self) -> bool {
        self.graphs.len() == 1
    }

    /// Whether at least half of the periods have no choice in them but quantities.
    pub(crate) fn is_mostly_chains(&self) -> bool {
        let is_chain = |graph: &Graph| graph.chain.is_some();
        if self.graphs.iter().all(is_chain) {
            return true;
        }
        let periods = 0..self.by_period.len();
        let chains = periods.filter(|&period| is_chain(self.graph(period)));
        2 * chains.count() >= self.by_period.len()
    }

    /// The most pending sets at any boundary.
    pub(crate) fn widest(&self) -> usize {
        self.graphs
            .iter()
            .map(|graph| graph.exits)
            .fold(1, usize::max)
    }

    /// Whether any period can both sell and buy.
    pub(crate) fn can_sell_and_buy(&self) -> bool {
        self.graphs.iter().any(|graph| graph.can_sell_and_buy)
    }
}

fn run_starts(graphs: &[u32], repeats: &Repeats<'_>) -> Vec<u32> {
    let periods = graphs.len();
    let same_sizes = &repeats.has_same_sizes[..periods];
    let same_store = &repeats.has_same_store[..periods];
    let mut starts = vec![0; periods];
    let mut start = 0;
    for period in 1..periods {
        if !(same_sizes[period] && same_store[period] && graphs[period] == graphs[period - 1]) {
            start = period as u32;
        }
        starts[period] = start;
    }
    starts
}

/// All that a period's graph depends on: the numbers of its shape and of the boundary before it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    shape: u32,
    entries: u32,
}

/// The numbers of a period's graph and of the boundary after it.
#[derive(Clone, Copy)]
struct Stage {
    graph: u32,
    exits: u32,
}

/// Compiles each distinct stage once.
#[derive(Default)]
struct Builder {
    compiler: Compiler,
    shapes: Interner<Shape>,
    /// Lists of the pending sets between two periods.
    boundaries: Interner<Vec<Pending>>,
    known: FxHashMap<Key, Stage>,
    graphs: Vec<Graph>,
    /// The memory that the graphs and boundaries take.
    bytes: usize,
}

impl Builder {
    fn stage(&mut self, key: Key, meter: &mut Meter) -> Result<Stage, Exhausted> {
        if let Some(&stage) = self.known.get(&key) {
            return Ok(stage);
        }
        let shape = &self.shapes[key.shape];
        meter.spend(shape.size())?;
        let entries = &self.boundaries[key.entries];
        let (graph, exits) = self.compiler.compile(shape, entries, meter)?;

        // The interner holds a boundary twice.
        self.bytes += size_of_val(&graph.nodes[..]) + 2 * boundary_bytes(&exits);
        if self.bytes > meter.budget().memory_bytes / 4 {
            return Err(Exhausted);
        }
        let stage = Stage {
            graph: self.graphs.len() as u32,
            exits: self.boundaries.add(&exits),
        };
        self.graphs.push(graph);
        self.known.insert(key, stage);
        Ok(stage)
    }
}

fn boundary_bytes(sets: &[Pending]) -> usize {
    let remainders: usize = sets.iter().map(Vec::len).sum();
    size_of_val(sets) + remainders * size_of::<Remainder>()
}

fn too_thick(problem: &Problem, period: usize) -> SolveError {
    SolveError::OverBudget(format!(
        "the pending sets outgrow the budget in period {period}: up to {} constraints are open at \
         once; use fewer or shorter constraints, or a larger budget",
        problem.thickness()
    ))
}
