//! The stocks that a plan can close each period with, by pending set. No function is kept beyond them.
//!
//! A pending set says something of the past: after five hours of pumping, a reservoir is far from
//! empty. A range may be wider than the truth, which costs only time.

use std::ops::Range;

use super::stages::{Graph, Node, Stages};
use crate::piecewise::{Grid, TickRange};
use crate::problem::{Period, Problem};
use crate::tolerance::DRIFT;

/// A store soon reaches every stock, so a battery's horizon needs no more ranges than this.
const USUAL_RANGES: usize = 32;

/// A range of stocks for each pending set after each period.
#[derive(Debug)]
pub(crate) struct Reach {
    ranges: Vec<TickRange>,
    /// Each period's part of the ranges. Neighbours may share one.
    spans: Vec<Range<u32>>,
}

impl Reach {
    /// `opening` holds the initial stocks that the tables are to serve.
    pub(crate) fn new(problem: &Problem, grid: Grid, stages: &Stages, opening: TickRange) -> Self {
        let mut ranges = Vec::with_capacity(USUAL_RANGES);
        let mut spans = Vec::with_capacity(problem.periods.len());
        let mut at_nodes = Vec::new();
        ranges.push(opening);
        let mut last_start = 0;
        let mut index = 0;
        while let Some(period) = problem.periods.get(index) {
            let graph = stages.graph(index);
            let start = ranges.len();
            let bounds = grid
                .cover(period.stock.min, period.stock.max)
                .within(grid.everything());
            if graph.exits == 1 && ranges[last_start..] == [bounds] {
                // Once every stock is within reach it usually stays so.
                ranges.push(bounds);
            } else {
                ranges.resize(start + graph.exits, TickRange::EMPTY);
                let (earlier, closing) = ranges.split_at_mut(start);
                let opening = &earlier[last_start..];
                follow(period, graph, grid, opening, closing, &mut at_nodes);
                for range in closing {
                    *range = range.within(bounds).or_empty();
                }
            }
            // If the period left the ranges as they were, so does the rest of its run.
            let is_steady = ranges[last_start..start] == ranges[start..];
            let end = if is_steady {
                stages.run_end(index)
            } else {
                index + 1
            };
            spans.resize(end, start as u32..ranges.len() as u32);
            last_start = start;
            index = end;
        }
        Self { ranges, spans }
    }

    /// Whether every period closes within the same one range.
    pub(crate) fn is_constant(&self) -> bool {
        let closing = &self.ranges[1..];
        closing.iter().all(|range| *range == closing[0])
    }

    /// For each pending set after a period, the stocks that the period can close with.
    #[inline]
    pub(crate) fn after(&self, period: usize) -> &[TickRange] {
        let span = &self.spans[period];
        &self.ranges[span.start as usize..span.end as usize]
    }

    /// The first of the periods up to `period` that are known to close with its ranges.
    pub(crate) fn steady_since(&self, period: usize) -> usize {
        let start = self.spans[period].start;
        self.spans.partition_point(|span| span.start < start)
    }
}

/// Carries the ranges before a period through its graph, to the ranges after it.
fn follow(
    period: &Period,
    graph: &Graph,
    grid: Grid,
    opening: &[TickRange],
    closing: &mut [TickRange],
    at_nodes: &mut Vec<TickRange>,
) {
    let stock = &period.stock;
    at_nodes.clear();
    at_nodes.resize(graph.nodes.len(), TickRange::EMPTY);
    for (entry, range) in graph.entries.iter().zip(opening) {
        if let Some(node) = *entry {
            let kept = range.after_loss(1.0 - stock.loss);
            at_nodes[node as usize] = at_nodes[node as usize].hull(kept);
        }
    }
    let net_inflow = stock.inflow - stock.demand;
    let natural_change = grid.cover(net_inflow - stock.max_spill, net_inflow);
    for (index, &node) in graph.nodes.iter().enumerate().rev() {
        let range = at_nodes[index].plus(graph.change(node, period, grid));
        if let Node::Exit(exit) = node {
            closing[exit as usize] = range.plus(natural_change).widened(DRIFT, DRIFT);
        }
        for next in node.successors() {
            at_nodes[next as usize] = at_nodes[next as usize].hull(range);
        }
    }
}
