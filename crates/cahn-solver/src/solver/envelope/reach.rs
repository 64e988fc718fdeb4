//! The stocks that a plan can close each period with, by pending set. No function is kept beyond them.
//!
//! A pending set says something of the past: after five hours of pumping, a reservoir is far from empty.

use super::grid::{DRIFT, Grid, Span};
use super::stages::{Graph, Node, Stages};
use crate::problem::{Period, Problem};

#[derive(Debug)]
pub(super) struct Reach {
    spans: Vec<Span>,
    /// Where each period's spans start, and where the last one's end.
    starts: Vec<u32>,
}

impl Reach {
    /// `opening` holds the initial stocks that the tables are to serve.
    pub(super) fn new(problem: &Problem, grid: Grid, stages: &Stages, opening: Span) -> Self {
        let periods = problem.periods.len();
        let (mut spans, mut starts) = (
            Vec::with_capacity(periods + 1),
            Vec::with_capacity(periods + 1),
        );
        spans.push(opening);
        let (mut before, mut at_nodes) = (0, Vec::new());
        for (index, period) in problem.periods.iter().enumerate() {
            let (graph, start) = (stages.graph(index), spans.len());
            let bounds = grid
                .cover(period.stock.min, period.stock.max)
                .within(grid.everything());
            // Once every stock is within reach it usually stays so, and a wider span is never wrong.
            if graph.exits == 1 && spans[before..] == [bounds] {
                spans.push(bounds);
            } else {
                spans.resize(start + graph.exits, Span::EMPTY);
                let (opening, closing) = spans[before..].split_at_mut(start - before);
                follow(period, graph, grid, opening, closing, &mut at_nodes);
                closing
                    .iter_mut()
                    .for_each(|span| *span = span.within(bounds).or_empty());
            }
            starts.push(start as u32);
            before = start;
        }
        starts.push(spans.len() as u32);
        Self { spans, starts }
    }

    pub(super) fn after(&self, period: usize) -> &[Span] {
        &self.spans[self.starts[period] as usize..self.starts[period + 1] as usize]
    }
}

/// Carries the spans before a period through its graph, to the spans after it.
fn follow(
    period: &Period,
    graph: &Graph,
    grid: Grid,
    opening: &[Span],
    closing: &mut [Span],
    at_nodes: &mut Vec<Span>,
) {
    let stock = &period.stock;
    at_nodes.clear();
    at_nodes.resize(graph.nodes.len(), Span::EMPTY);
    for (&entry, span) in graph
        .entries
        .iter()
        .zip(opening)
        .filter_map(|(entry, span)| entry.as_ref().zip(Some(span)))
    {
        at_nodes[entry as usize] = at_nodes[entry as usize].hull(span.after_loss(1.0 - stock.loss));
    }
    let flow = grid.cover(
        stock.inflow - stock.demand - stock.max_spill,
        stock.inflow - stock.demand,
    );
    for (index, &node) in graph.nodes.iter().enumerate().rev() {
        let span = at_nodes[index].plus(graph.change(node, period, grid));
        match node {
            Node::Exit(exit) => closing[exit as usize] = span.plus(flow).widened(DRIFT, DRIFT),
            mut node => node
                .successors()
                .for_each(|&mut next| at_nodes[next as usize] = at_nodes[next as usize].hull(span)),
        }
    }
}
