//! Computes the value functions of one period's graph, from those of the next period.

use super::function::{Piece, Segment, add_lines, shift, slide, touching, upper};
use super::grid::{Grid, Span, lesser};
use super::stages::{Graph, Node, NodeId};
use super::store::Boundary;
use super::stretch::Stretch;
use super::terms::stock_pay;
use super::trade::{Precision, Trader};
use crate::problem::Period;
use crate::solver::budget::{Exhausted, Meter};

/// What a period's exits are worth.
#[derive(Clone, Copy)]
pub(super) enum Ending<'a> {
    /// The real future, provided that the trades leave a stock within `allowed`.
    Future { next: Boundary<'a>, allowed: Span },
    /// Nothing, and only at this exit with a stock of 0. The functions are then the pay by outflow.
    Origin { exit: u32 },
}

/// One period, free of joint terms, ready to be evaluated.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub grid: Grid,
    pub graph: &'a Graph,
    pub period: &'a Period,
    pub ending: Ending<'a>,
    pub precision: Precision,
    /// Whether the value after trading is just the next period's function.
    adds_nothing: bool,
}

/// The stocks with which a node can be reached, and whether its function is wanted there.
#[derive(Clone, Copy, Debug)]
struct Demand {
    span: Span,
    wanted: bool,
}

/// The buffers that a solve reuses from period to period.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    functions: Vec<Vec<Piece>>,
    demands: Vec<Demand>,
    pub stretches: Vec<Stretch>,
    pub trader: Trader,
    lines: Vec<Piece>,
    closing: Vec<Piece>,
    pub spare: Vec<Piece>,
}

impl<'a> Sweep<'a> {
    #[inline]
    pub(super) fn new(
        grid: Grid,
        graph: &'a Graph,
        period: &'a Period,
        ending: Ending<'a>,
        precision: Precision,
    ) -> Self {
        let stock = &period.stock;
        let is_still =
            stock.inflow == stock.demand && stock.max_spill == 0.0 && !stock.has_ratchet();
        let adds_nothing = is_still
            && stock.holding_cost == 0.0
            && stock.value.is_none()
            && period.terms.is_empty();
        Self {
            grid,
            graph,
            period,
            ending,
            precision,
            adds_nothing,
        }
    }

    pub(super) fn with_period(self, period: &'a Period) -> Self {
        Self::new(self.grid, self.graph, period, self.ending, self.precision)
    }

    pub(super) fn with_ending(self, ending: Ending<'a>) -> Self {
        Self { ending, ..self }
    }

    /// Computes the functions of all entries over `span`.
    pub(super) fn entries(
        &self,
        span: Span,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let demand = Demand { span, wanted: true };
        if self.graph.is_flat && self.adds_nothing {
            scratch.demands.clear();
            scratch.demands.resize(self.graph.nodes.len(), demand);
        } else {
            self.spread(
                self.graph.entries.iter().flatten().copied(),
                demand,
                &mut scratch.demands,
            );
        }
        self.evaluate(scratch, meter)
    }

    /// Computes only what choosing trades from `nodes` with a stock in `span` will look at.
    pub(super) fn ahead_of(
        &self,
        nodes: impl Iterator<Item = NodeId>,
        span: Span,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        if self.graph.is_flat && self.adds_nothing {
            return meter.spend(4);
        }
        self.spread(
            nodes,
            Demand {
                span,
                wanted: false,
            },
            &mut scratch.demands,
        );
        self.evaluate(scratch, meter)
    }

    /// A function that [`Self::entries`] or [`Self::ahead_of`] has computed.
    pub(super) fn function<'b>(&'b self, node: NodeId, scratch: &'b Scratch) -> &'b [Piece] {
        self.lookup(node, &scratch.functions)
    }

    /// The value by closing stock at an exit, this period's pay for stock included.
    pub(super) fn closing<'b>(
        &self,
        future: &'b [Piece],
        span: Span,
        scratch: &'b mut Scratch,
    ) -> &'b [Piece] {
        let future = touching(future, span);
        let (Some(first), Some(last)) = (future.first(), future.last()) else {
            return &[];
        };
        stock_pay(
            self.period,
            self.grid,
            Span::new(first.start, last.end).within(span),
            &mut scratch.lines,
        );
        add_lines(future, &scratch.lines, &mut scratch.closing);
        &scratch.closing
    }

    #[inline(always)]
    fn lookup<'b>(&'b self, node: NodeId, functions: &'b [Vec<Piece>]) -> &'b [Piece] {
        match (self.graph.nodes[node as usize], self.ending) {
            (Node::Exit(exit), Ending::Future { next, .. }) if self.adds_nothing => {
                &next[exit as usize]
            }
            _ => &functions[node as usize],
        }
    }

    fn evaluate(&self, scratch: &mut Scratch, meter: &mut Meter) -> Result<(), Exhausted> {
        let nodes = &self.graph.nodes;
        if scratch.functions.len() < nodes.len() {
            scratch.functions.resize_with(nodes.len(), Vec::new);
        }
        for (index, &node) in nodes.iter().enumerate() {
            let Demand { span, wanted } = scratch.demands[index];
            scratch.functions[index].clear();
            if !span.is_empty()
                && if matches!(node, Node::Exit(_)) {
                    !self.adds_nothing
                } else {
                    wanted
                }
            {
                let mut out = std::mem::take(&mut scratch.functions[index]);
                self.compute(node, span, scratch, &mut out);
                scratch.trader.account(&mut out, self.precision);
                scratch.functions[index] = out;
                meter.spend(std::mem::take(&mut scratch.trader.work))?;
            }
        }
        Ok(())
    }

    /// Overwrites `demands` with what a demand on `roots` asks of the nodes that they lead to.
    fn spread(
        &self,
        roots: impl Iterator<Item = NodeId>,
        demand: Demand,
        demands: &mut Vec<Demand>,
    ) {
        demands.clear();
        demands.resize(
            self.graph.nodes.len(),
            Demand {
                span: Span::EMPTY,
                wanted: false,
            },
        );
        roots.for_each(|root| demands[root as usize] = demand);
        let stocks = match self.ending {
            Ending::Future { .. } => self.grid.everything(),
            Ending::Origin { .. } => Span::ALL,
        };
        let is_given = |node: NodeId| {
            self.adds_nothing && matches!(self.graph.nodes[node as usize], Node::Exit(_))
        };
        for (index, &node) in self.graph.nodes.iter().enumerate().rev() {
            let Demand { span, wanted } = demands[index];
            let mut pass = |next: NodeId, span: Span, wanted: bool| {
                let demand = &mut demands[next as usize];
                *demand = Demand {
                    span: demand.span.hull(span.within(stocks).or_empty()),
                    wanted: demand.wanted | wanted,
                };
            };
            match node {
                _ if span.is_empty() => {}
                Node::Exit(_) => {}
                Node::Trade { next, .. } | Node::Either { next, .. } if is_given(next) => {}
                Node::Trade { next, .. } | Node::Either { next, .. } => {
                    pass(
                        next,
                        span.plus(self.graph.change(node, self.period, self.grid)),
                        true,
                    );
                }
                Node::Pay { next, .. } => pass(next, span, wanted),
                Node::Best(first, second) => [first, second]
                    .into_iter()
                    .for_each(|next| pass(next, span, wanted)),
            }
        }
    }

    #[inline(always)]
    fn compute(&self, node: Node, span: Span, scratch: &mut Scratch, out: &mut Vec<Piece>) {
        match node {
            Node::Exit(exit) => self.exit(exit, span, scratch, out),
            Node::Trade { next, .. } | Node::Either { next, .. } => {
                self.trade(&node, next, span, scratch, out)
            }
            Node::Pay { penalty, next } => shift(
                self.function(next, scratch),
                0.0,
                -f64::from_bits(penalty),
                span,
                out,
            ),
            Node::Best(first, second) => upper(
                self.function(first, scratch),
                self.function(second, scratch),
                span,
                out,
            ),
        }
    }

    fn trade(
        &self,
        node: &Node,
        next: NodeId,
        span: Span,
        scratch: &mut Scratch,
        out: &mut Vec<Piece>,
    ) {
        let (after, trader) = (self.lookup(next, &scratch.functions), &mut scratch.trader);
        self.load(node, trader);
        if self.precision.whole_lots && trader.stretches.iter().any(|stretch| stretch.lot > 0.0) {
            *out = trader.in_lots(after, self.grid, span, self.precision);
        } else {
            let is_optional = matches!(node, Node::Trade { leg, .. } if leg.is_optional);
            trader.apply(
                after,
                self.grid,
                span,
                is_optional && self.precision.prunes && !trader.thinned,
                out,
            );
        }
    }

    #[inline]
    fn load(&self, node: &Node, trader: &mut Trader) {
        trader.stretches.clear();
        node.legs().iter().for_each(|&leg| {
            Stretch::of_leg(
                leg,
                self.graph,
                self.period,
                self.grid,
                &mut trader.stretches,
            )
        });
    }

    /// The value once trading is over: inflow, demand and the best spill lead to the closing stock.
    pub(super) fn exit(&self, exit: u32, span: Span, scratch: &mut Scratch, out: &mut Vec<Piece>) {
        match self.ending {
            Ending::Origin { exit: only } => {
                out.extend((exit == only).then_some(Piece::level(Span::new(0.0, 0.0), 0.0)))
            }
            Ending::Future { next, allowed } => {
                let (stock, span) = (&self.period.stock, span.within(allowed));
                let unspilled = stock.demand - stock.inflow;
                let outflow = self.grid.cover(
                    unspilled,
                    unspilled + lesser(stock.max_spill, self.grid.widest_trade()),
                );
                let flow = Segment {
                    from: outflow.low,
                    to: outflow.high,
                    pay: 0.0,
                    slope: 0.0,
                };
                if !span.is_empty() {
                    let mut spare = std::mem::take(&mut scratch.spare);
                    let closing = self.closing(
                        &next[exit as usize],
                        span.widened(flow.to, -flow.from),
                        scratch,
                    );
                    slide(closing, &[flow], span, out, &mut spare);
                    scratch.spare = spare;
                }
            }
        }
    }
}
