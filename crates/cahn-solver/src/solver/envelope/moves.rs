//! One period's best trades from one true stock, by the value functions after the period.
//!
//! A move goes through the period's graph from an entry to an exit, and takes the best
//! [choice](super::choice) at each node.

use super::choice::{Choice, Order, best_choice};
use super::closing::Closing;
use super::edge::settle;
use super::precision::Precision;
use super::ratchet;
use super::stages::{Graph, Node};
use super::sweep::{Ending, Scratch, Sweep};
use super::tables::Boundary;
use super::terms::{variant, variant_count};
use crate::piecewise::{Grid, Piece, TickRange};
use crate::problem::{Period, Stock};
use crate::solver::budget::{Exhausted, Meter};
use crate::tolerance::SETTLING;

/// Where a plan stands between two periods.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct State {
    pub stock: f64,
    /// The number of the pending set.
    pub pending: u32,
}

impl State {
    /// Before the first period, where nothing is pending.
    pub(crate) fn initial(stock: f64) -> Self {
        Self { stock, pending: 0 }
    }
}

/// One period's trades, and where they lead.
#[derive(Clone, Debug, Default)]
pub(crate) struct Move {
    pub quantities: Vec<f64>,
    pub spill: f64,
    /// What it pays for the soft constraints that it breaks.
    pub penalty: f64,
    /// While the move is being made, its stock is the stock so far.
    pub to: State,
}

impl Move {
    /// What the move earns in its own period.
    #[inline]
    pub(crate) fn payoff(&self, period: &Period) -> f64 {
        period.payoff(&self.quantities, self.to.stock) - self.penalty
    }

    /// Makes this no trade yet, in a period that opens with `stock`.
    #[inline]
    pub(super) fn start(&mut self, period: &Period, stock: f64) {
        self.quantities.clear();
        self.quantities.resize(period.offers.len(), 0.0);
        self.spill = 0.0;
        self.penalty = 0.0;
        self.to.stock = stock * (1.0 - period.stock.loss);
    }

    /// Adds a choice's trade and penalties.
    pub(super) fn take(&mut self, choice: &Choice, sweep: &Sweep<'_>) {
        self.penalty += choice.penalty;
        if let Some(order) = &choice.order {
            self.trade(order, sweep.graph, sweep.period, sweep.grid);
        }
    }

    /// Adds one leg's trade.
    pub(super) fn trade(&mut self, order: &Order, graph: &Graph, period: &Period, grid: Grid) {
        let tranche = &order.tranche;
        let offers = graph.offers(order.leg);
        for full_tier in offers.take_while(|&offer| offer != tranche.offer) {
            self.quantities[full_tier] = period.offers[full_tier].max;
        }
        let quantity = if tranche.lot > 0.0 {
            order.quantity
        } else {
            let stock_per_unit = tranche.outflow_per_unit.abs();
            grid.tidy(order.quantity, tranche.from, tranche.to, stock_per_unit)
        };
        self.quantities[tranche.offer] = quantity;
        self.to.stock -= tranche.outflow_at(quantity);
    }

    /// Ends a move whose trades have led to `exit`, after which the value is `future`. False if no
    /// spill gives a stock with a future. `next` is the store in the period after, if there is one.
    #[inline]
    pub(super) fn finish(
        &mut self,
        period: &Period,
        grid: Grid,
        future: &[Piece],
        next: Option<&Stock>,
        exit: u32,
        closing: &mut Closing,
    ) -> bool {
        let stock = &period.stock;
        let unspilled = self.to.stock + (stock.inflow - stock.demand);
        if stock.max_spill > 0.0 {
            let Some(spill) = closing.best_spill(period, grid, future, unspilled) else {
                return false;
            };
            self.spill = grid.tidy(spill, 0.0, stock.max_spill, 1.0);
        }
        let is_ratchet_next = next.is_some_and(Stock::has_ratchet);
        let nudge = settle(future, grid.ticks(unspilled - self.spill), is_ratchet_next);
        self.to.stock += grid.units(nudge);
        self.close(stock, next, exit, grid)
    }

    /// Applies inflow, demand and spill, and ends at `exit`. False if the stock is out of bounds.
    /// `next` is the store in the period after, if there is one.
    #[inline]
    pub(super) fn close(
        &mut self,
        stock: &Stock,
        next: Option<&Stock>,
        exit: u32,
        grid: Grid,
    ) -> bool {
        let exact = self.to.stock + (stock.inflow - stock.demand) - self.spill;
        let Some(mut closing) = close_within(exact, stock.min, stock.max, grid) else {
            return false;
        };
        if let Some(next) = next
            && next.has_ratchet()
        {
            closing = next.snapped_to_step(closing, grid.drift());
        }
        self.to = State {
            stock: closing,
            pending: exit,
        };
        true
    }
}

/// A closing stock, cleared of rounding dust. `None` if it is out of its bounds by more than that.
#[inline(always)]
pub(super) fn close_within(exact: f64, min: f64, max: f64, grid: Grid) -> Option<f64> {
    let closing = grid.tidy(exact, min, max, 1.0);
    ((closing - exact).abs() <= grid.units(SETTLING)).then_some(closing)
}

/// What the value functions promise from a state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Promise {
    /// No plan from that state earns more, but for the height that was taken out of the functions.
    pub value: f64,
    /// Functions that are only upper bounds can promise what no move delivers.
    pub has_move: bool,
}

/// All that a period's moves depend on, apart from the period's own numbers.
#[derive(Clone, Copy)]
pub(crate) struct Mover<'a> {
    pub grid: Grid,
    pub graph: &'a Graph,
    /// The value functions after the period.
    pub after: Boundary<'a>,
    /// The store in the next period, if there is one.
    pub next_stock: Option<&'a Stock>,
    pub precision: Precision,
}

impl<'a> Mover<'a> {
    /// Overwrites `best` with the best move from a state. `None` if no plan goes on from there.
    pub(crate) fn best_move(
        &self,
        period: &Period,
        from: State,
        best: &mut Move,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<Option<Promise>, Exhausted> {
        let variants = variant_count(period);
        if variants == 1 {
            return self.follow_graph(&variant(period, 0), from, best, scratch, meter);
        }
        let mut best_promise: Option<Promise> = None;
        let mut trial = Move::default();
        for number in 0..variants {
            let period = variant(period, number);
            let Some(promise) = self.follow_graph(&period, from, &mut trial, scratch, meter)?
            else {
                continue;
            };
            if best_promise.is_none_or(|best| promise.value > best.value) {
                best_promise = Some(promise);
                std::mem::swap(best, &mut trial);
            }
        }
        Ok(best_promise)
    }

    /// [`Self::best_move`] for a period with no joint terms.
    fn follow_graph(
        &self,
        period: &Period,
        from: State,
        made: &mut Move,
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> Result<Option<Promise>, Exhausted> {
        let Some(mut node) = self.graph.entries[from.pending as usize] else {
            return Ok(None);
        };
        let sweep = self.sweep(period, from.stock);
        made.start(period, from.stock);
        let stocks = TickRange::around(self.grid.ticks(made.to.stock));
        sweep.evaluate_ahead_of(std::iter::once(node), stocks, scratch, meter)?;

        // The first choice's value covers all that follows it.
        let mut promised = None;
        loop {
            let Some(choice) = best_choice(&sweep, node, made.to.stock, scratch) else {
                return Ok(promised.map(|value| Promise {
                    value,
                    has_move: false,
                }));
            };
            let value = *promised.get_or_insert(choice.worth.value);
            made.take(&choice, &sweep);
            node = choice.next;
            if let Node::Exit(exit) = self.graph.nodes[node as usize] {
                let has_move = self.finish(&sweep, exit, made, scratch);
                return Ok(Some(Promise { value, has_move }));
            }
        }
    }

    /// The period, when it opens with the stock `opening`.
    pub(super) fn sweep(&self, period: &'a Period, opening: f64) -> Sweep<'a> {
        let allowed = ratchet::allowed(&period.stock, opening, self.grid);
        let ending = Ending::Future {
            next: self.after,
            allowed,
        };
        Sweep::new(self.grid, self.graph, period, ending, self.precision)
    }

    /// Ends a move whose trades have led to `exit`. False if no spill gives a stock with a future.
    pub(super) fn finish(
        &self,
        sweep: &Sweep<'_>,
        exit: u32,
        made: &mut Move,
        scratch: &mut Scratch,
    ) -> bool {
        let future = &self.after[exit as usize];
        let closing = &mut scratch.closing;
        made.finish(
            sweep.period,
            self.grid,
            future,
            self.next_stock,
            exit,
            closing,
        )
    }
}
