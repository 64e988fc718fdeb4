//! The constraints as a chain of graphs, one for each period, joined by pending sets.
//!
//! This is the paper's Section 4 with the stock left out, and with only the pending sets that can
//! arise. Desks repeat one pattern of constraints, so most periods reuse the graph before.

mod compile;
mod graph;
mod interner;
mod ladder;
mod pending;
mod regroup;
mod sets;
mod shape;

use compile::Compiler;
pub(crate) use graph::{Graph, Leg, Node, NodeId};
use interner::Interner;
use pending::{Open, Pending};
use rustc_hash::FxHashMap;
use shape::{Repeats, Shape};

use crate::problem::Problem;
use crate::solver::SolveError;
use crate::solver::budget::{Exhausted, Meter};

#[derive(Debug)]
pub(crate) struct Stages {
    graphs: Vec<Graph>,
    by_period: Vec<u32>,
}

impl Stages {
    pub(crate) fn new(problem: &Problem, meter: &mut Meter) -> Result<Self, SolveError> {
        let order = problem.constraint_order();
        let mut builder = Builder::default();
        let mut by_period = Vec::with_capacity(problem.periods.len());
        let (mut shape, mut shape_number) = (Shape::default(), 0);
        let (mut entries, mut previous) = (builder.boundaries.add(&vec![Pending::new()]), None);
        let repeats = Repeats::new(problem);
        for period in 0..problem.periods.len() {
            if !repeats.holds_for(problem, &order, period) {
                shape.read(
                    problem,
                    period,
                    order
                        .starting_in(period)
                        .iter()
                        .map(|&index| &problem.constraints[index]),
                );
                shape_number = builder.shapes.add(&shape);
            }
            let key = (shape_number, entries);
            let (graph, exits) = match previous {
                Some((same, stage)) if same == key => stage,
                _ => builder
                    .stage(key, meter)
                    .map_err(|Exhausted| too_thick(problem, period))?,
            };
            by_period.push(graph);
            (entries, previous) = (exits, Some((key, (graph, exits))));
        }
        Ok(Self {
            graphs: builder.graphs,
            by_period,
        })
    }

    pub(crate) fn graph(&self, period: usize) -> &Graph {
        &self.graphs[self.by_period[period] as usize]
    }

    /// The most pending sets at any boundary.
    pub(crate) fn widest(&self) -> usize {
        self.graphs
            .iter()
            .map(|graph| graph.exits)
            .max()
            .unwrap_or(1)
            .max(1)
    }
}

#[derive(Default)]
struct Builder {
    compiler: Compiler,
    shapes: Interner<Shape>,
    /// Lists of the pending sets between two periods.
    boundaries: Interner<Vec<Pending>>,
    /// From a shape and the boundary before it, to its graph and the boundary after it.
    known: FxHashMap<(u32, u32), (u32, u32)>,
    graphs: Vec<Graph>,
    bytes: usize,
}

impl Builder {
    fn stage(&mut self, key: (u32, u32), meter: &mut Meter) -> Result<(u32, u32), Exhausted> {
        if let Some(&stage) = self.known.get(&key) {
            return Ok(stage);
        }
        let shape = &self.shapes[key.0];
        meter.spend(shape.size())?;
        let (graph, exits) = self
            .compiler
            .compile(shape, &self.boundaries[key.1], meter)?;
        // The interner holds a boundary twice.
        let set_bytes = |set: &Pending| 2 * (size_of::<Pending>() + size_of::<Open>() * set.len());
        self.bytes += size_of_val(&graph.nodes[..]) + exits.iter().map(set_bytes).sum::<usize>();
        if self.bytes > meter.budget().memory_bytes / 4 {
            return Err(Exhausted);
        }
        let stage = (self.graphs.len() as u32, self.boundaries.add(&exits));
        self.graphs.push(graph);
        self.known.insert(key, stage);
        Ok(stage)
    }
}

fn too_thick(problem: &Problem, period: usize) -> SolveError {
    SolveError::OverBudget(format!(
        "the pending sets outgrow the budget in period {period}: up to {} constraints are open at once; \
         use fewer or shorter constraints, or a larger budget",
        problem.thickness()
    ))
}
