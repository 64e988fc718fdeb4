//! Computes the value function of each node of one period's graph.
//!
//! A node's function is the most that can be earned from that node on, by the stock held there. The
//! exits take theirs from the next period, and every other node from the nodes that it leads to:
//!
//! | Node | Its function |
//! |---|---|
//! | `Exit` | the next period's, plus this one's pay for stock, before inflow, demand and spill |
//! | `Trade`, `Either` | the best quantity's pay, plus the next node's function where that lands |
//! | `Pay` | the next node's, less a penalty |
//! | `Best` | the larger of two nodes' |
//!
//! A sweep first goes from the entries to the exits, to find which functions are needed and over
//! which stocks. It then computes those on the way back.

use super::closing::{Closing, is_uneventful};
use super::edge::trim_to;
use super::precision::{Precision, Tally};
use super::stages::{Graph, Node, NodeId};
use super::tables::Boundary;
use super::trade::Trade;
use super::tranche::Tranche;
use crate::piecewise::{Grid, Piece, TickRange, shift, upper};
use crate::problem::Period;
use crate::solver::budget::{Exhausted, Meter};
use crate::tolerance::DRIFT;

/// What a period's exits are worth.
#[derive(Clone, Copy)]
pub(crate) enum Ending<'a> {
    /// The real future, provided that the trades leave a stock within `allowed`.
    Future {
        next: Boundary<'a>,
        allowed: TickRange,
    },
    /// Nothing, and only at this exit with a stock of 0. The functions are then the pay by outflow.
    Origin { exit: u32 },
}

impl<'a> Ending<'a> {
    /// The real future, whatever stock the trades leave.
    pub(crate) fn future(next: Boundary<'a>) -> Self {
        Self::Future {
            next,
            allowed: TickRange::ALL,
        }
    }
}

/// One period, ready to be evaluated once its joint terms are [split](super::terms::variant).
#[derive(Clone, Copy)]
pub(crate) struct Sweep<'a> {
    pub grid: Grid,
    pub graph: &'a Graph,
    pub period: &'a Period,
    pub ending: Ending<'a>,
    pub precision: Precision,
    /// Whether nothing happens after trading, so that the exits have the next period's functions.
    exits_are_given: bool,
}

/// What a sweep needs of one node.
#[derive(Clone, Copy, Debug)]
struct Need {
    /// The stocks with which the node can be reached.
    stocks: TickRange,
    /// Whether its own function is wanted, and not only those beyond its trades.
    wants_function: bool,
}

impl Need {
    const NOTHING: Self = Self {
        stocks: TickRange::EMPTY,
        wants_function: false,
    };

    fn add(&mut self, other: Self) {
        self.stocks = self.stocks.hull(other.stocks);
        self.wants_function |= other.wants_function;
    }
}

/// The buffers that a solve reuses from period to period.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    pub tally: Tally,
    pub tranches: Vec<Tranche>,
    pub spare: Vec<Piece>,
    pub(super) closing: Closing,
    /// By node.
    functions: Vec<Vec<Piece>>,
    /// By node.
    needs: Vec<Need>,
    trade: Trade,
}

impl<'a> Sweep<'a> {
    #[inline]
    pub(crate) fn new(
        grid: Grid,
        graph: &'a Graph,
        period: &'a Period,
        ending: Ending<'a>,
        precision: Precision,
    ) -> Self {
        let has_future = matches!(ending, Ending::Future { .. });
        Self {
            grid,
            graph,
            period,
            ending,
            precision,
            exits_are_given: has_future && is_uneventful(period) && !period.stock.has_ratchet(),
        }
    }

    pub(crate) fn with_period(self, period: &'a Period) -> Self {
        Self::new(self.grid, self.graph, period, self.ending, self.precision)
    }

    pub(crate) fn with_ending(self, ending: Ending<'a>) -> Self {
        Self { ending, ..self }
    }

    /// Computes the functions of all entries over `stocks`.
    pub(crate) fn evaluate_entries(
        &self,
        stocks: TickRange,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let need = Need {
            stocks,
            wants_function: true,
        };
        if self.graph.is_flat && self.exits_are_given {
            // No node that needs computing lies beyond a trade, so all see the same stocks.
            scratch.needs.clear();
            scratch.needs.resize(self.graph.nodes.len(), need);
        } else {
            let entries = self.graph.entries.iter().flatten().copied();
            self.find_needs(entries, need, &mut scratch.needs);
        }
        self.evaluate(scratch, meter)
    }

    /// Computes only what choosing trades from `nodes`, with one of `stocks`, will look at.
    pub(crate) fn evaluate_ahead_of(
        &self,
        nodes: impl Iterator<Item = NodeId>,
        stocks: TickRange,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        if self.graph.is_flat && self.exits_are_given {
            return meter.spend(4);
        }
        let need = Need {
            stocks,
            wants_function: false,
        };
        self.find_needs(nodes, need, &mut scratch.needs);
        self.evaluate(scratch, meter)
    }

    /// A function that [`Self::evaluate_entries`] or [`Self::evaluate_ahead_of`] has computed.
    pub(crate) fn function<'b>(&'b self, node: NodeId, scratch: &'b Scratch) -> &'b [Piece] {
        self.look_up(node, &scratch.functions)
    }

    #[inline(always)]
    fn look_up<'b>(&'b self, node: NodeId, functions: &'b [Vec<Piece>]) -> &'b [Piece] {
        match (self.graph.nodes[node as usize], self.ending) {
            (Node::Exit(exit), Ending::Future { next, .. }) if self.exits_are_given => {
                &next[exit as usize]
            }
            _ => &functions[node as usize],
        }
    }

    /// Overwrites `needs` with what a need at `roots` asks of the nodes that they lead to.
    fn find_needs(&self, roots: impl Iterator<Item = NodeId>, need: Need, needs: &mut Vec<Need>) {
        needs.clear();
        needs.resize(self.graph.nodes.len(), Need::NOTHING);
        for root in roots {
            needs[root as usize] = need;
        }
        let possible = match self.ending {
            Ending::Future { .. } => self.grid.everything(),
            Ending::Origin { .. } => TickRange::ALL,
        };
        for (index, &node) in self.graph.nodes.iter().enumerate().rev() {
            let mut need = needs[index];
            if need.stocks.is_empty() {
                continue;
            }
            if let Node::Trade { next, .. } | Node::Either { next, .. } = node {
                if self.exits_are_given && matches!(self.graph.nodes[next as usize], Node::Exit(_))
                {
                    continue;
                }
                let change = self.graph.change(node, self.period, self.grid);
                need = Need {
                    stocks: need.stocks.plus(change),
                    wants_function: true,
                };
            }
            need.stocks = need.stocks.within(possible).or_empty();
            for next in node.successors() {
                needs[next as usize].add(need);
            }
        }
    }

    /// Computes the functions that are needed. Each node comes after those that it leads to.
    fn evaluate(&self, scratch: &mut Scratch, meter: &mut Meter) -> Result<(), Exhausted> {
        let nodes = &self.graph.nodes;
        if scratch.functions.len() < nodes.len() {
            scratch.functions.resize_with(nodes.len(), Vec::new);
        }
        for (index, node) in nodes.iter().enumerate() {
            let need = scratch.needs[index];
            let is_wanted = match node {
                Node::Exit(_) => !self.exits_are_given,
                _ => need.wants_function,
            };
            scratch.functions[index].clear();
            if need.stocks.is_empty() || !is_wanted {
                continue;
            }
            let mut function = std::mem::take(&mut scratch.functions[index]);
            self.compute(node, need.stocks, scratch, &mut function);
            scratch.tally.admit(&mut function, self.precision);
            scratch.functions[index] = function;
            meter.spend(std::mem::take(&mut scratch.tally.work))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn compute(&self, node: &Node, stocks: TickRange, scratch: &mut Scratch, out: &mut Vec<Piece>) {
        match *node {
            Node::Exit(exit) => self.compute_exit(exit, stocks, scratch, out),
            Node::Trade { next, .. } | Node::Either { next, .. } => {
                self.compute_trade(node, next, stocks, scratch, out)
            }
            Node::Pay { penalty, next } => {
                let after = self.function(next, scratch);
                shift(after, 0.0, -f64::from_bits(penalty), stocks, out);
            }
            Node::Best(first, second) => {
                let first = self.function(first, scratch);
                let second = self.function(second, scratch);
                upper(first, second, stocks, out);
            }
        }
    }

    fn compute_trade(
        &self,
        node: &Node,
        next: NodeId,
        stocks: TickRange,
        scratch: &mut Scratch,
        out: &mut Vec<Piece>,
    ) {
        let Scratch {
            functions,
            trade,
            tally,
            ..
        } = scratch;
        let after = self.look_up(next, functions);
        trade.load(node.legs(), self.graph, self.period, self.grid);
        if self.precision.whole_lots && trade.has_lots() {
            *out = trade.undo_in_lots(after, self.grid, stocks, self.precision, tally);
            return;
        }
        let is_optional = matches!(node, Node::Trade { leg, .. } if leg.is_optional);
        let only_gains = is_optional && self.precision.prunes && !tally.is_thinned;
        tally.work += trade.undo(after, self.grid, stocks, only_gains, out);
    }

    /// The value once trading is over: inflow, demand and the best spill lead to the closing stock.
    pub(crate) fn compute_exit(
        &self,
        exit: u32,
        stocks: TickRange,
        scratch: &mut Scratch,
        out: &mut Vec<Piece>,
    ) {
        out.clear();
        match self.ending {
            Ending::Origin { exit: only } if exit == only => {
                out.push(Piece::level(TickRange::new(0.0, 0.0), 0.0))
            }
            Ending::Origin { .. } => {}
            Ending::Future { next, allowed } => {
                let stocks = stocks.within(allowed.widened(DRIFT, DRIFT));
                if stocks.is_empty() {
                    return;
                }
                let future = &next[exit as usize];
                scratch
                    .closing
                    .undo(self.period, self.grid, future, stocks, out);
                trim_to(out, allowed);
            }
        }
    }
}
