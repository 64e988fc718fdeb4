//! The forward pass: from a true stock, the trades that the value functions point to.

use super::backward::{Layout, Tables};
use super::choice::{Choice, Trade, choices, landings};
use super::grid::Span;
use super::ratchet;
use super::stages::Node;
use super::stretch::Stretch;
use super::sweep::{Ending, Scratch, Sweep};
use super::terms::{variant, variant_count};
use crate::problem::{Period, Problem, Stock};
use crate::solver::budget::{Exhausted, Meter};

/// Where a plan stands between two periods.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Position {
    pub stock: f64,
    /// The number of the pending set.
    pub pending: u32,
}

/// One period's trades, and where they lead.
#[derive(Clone, Debug, Default)]
pub(crate) struct Move {
    pub quantities: Vec<f64>,
    pub spill: f64,
    pub penalty: f64,
    /// While the move is being made, its stock is the stock so far.
    pub to: Position,
}

impl Move {
    /// Makes this no trade yet, in a period that opens with `stock`.
    #[inline]
    pub(super) fn start(&mut self, period: &Period, stock: f64) {
        self.quantities.clear();
        self.quantities.resize(period.offers.len(), 0.0);
        (self.spill, self.penalty, self.to.stock) = (0.0, 0.0, stock * (1.0 - period.stock.loss));
    }
}

/// Makes moves by a set of tables.
pub(crate) struct Walker<'a> {
    pub(super) problem: &'a Problem,
    pub(super) layout: &'a Layout,
    pub(super) tables: &'a Tables,
    pub(super) scratch: &'a mut Scratch,
    pub(super) meter: &'a mut Meter,
}

impl<'a> Walker<'a> {
    /// Overwrites `made` with the best first move from `stock`, at the prices of `first`. Returns what
    /// the tables promise, which bounds every plan; or `None` if there is no move.
    pub(crate) fn first_move(
        &mut self,
        first: &Period,
        stock: f64,
        made: &mut Move,
    ) -> Result<Option<Promise>, Exhausted> {
        self.best_move(0, first, Position { stock, pending: 0 }, made)
    }

    /// Replaces `made` by the best move after it, in period `index`. False if there is none.
    #[inline]
    pub(crate) fn next_move(&mut self, index: usize, made: &mut Move) -> Result<bool, Exhausted> {
        let period = &self.problem.periods[index];
        match self.tables.store.targets(index) {
            Some(targets) => Ok(self.steer(index, period, targets, made)),
            None => Ok(self
                .best_move(index, period, made.to, made)?
                .is_some_and(|promise| promise.has_move)),
        }
    }

    /// Trades toward each offer's target in turn, going on to a tier only when the one before is full.
    pub(super) fn steer(
        &self,
        index: usize,
        period: &Period,
        targets: &[f64],
        made: &mut Move,
    ) -> bool {
        let (grid, graph) = (self.layout.grid, self.layout.stages.graph(index));
        made.start(period, made.to.stock);
        for node in graph.nodes.iter().rev() {
            for &leg in node.legs() {
                for (position, most) in graph.tiers(leg, period) {
                    let offer = &period.offers[position];
                    let per_unit = offer.stock_change(1.0);
                    let quantity = grid.tidy(
                        (targets[position] - made.to.stock) / per_unit,
                        0.0,
                        most,
                        per_unit.abs(),
                    );
                    made.quantities[position] = quantity;
                    made.to.stock += offer.stock_change(quantity);
                    if quantity < most {
                        break;
                    }
                }
                if made.quantities[usize::from(leg.offer)] > 0.0 {
                    break;
                }
            }
        }
        self.close(index, &period.stock, 0, made)
    }

    fn best_move(
        &mut self,
        index: usize,
        period: &Period,
        from: Position,
        best: &mut Move,
    ) -> Result<Option<Promise>, Exhausted> {
        let variants = variant_count(period);
        if variants == 1 {
            return self.follow(index, &variant(period, 0), from, best);
        }
        let (mut promised, mut trial) = (None::<Promise>, Move::default());
        for number in 0..variants {
            if let Some(promise) = self.follow(index, &variant(period, number), from, &mut trial)?
                && promised.is_none_or(|best| promise.value > best.value)
            {
                promised = Some(promise);
                std::mem::swap(best, &mut trial);
            }
        }
        Ok(promised)
    }

    fn follow(
        &mut self,
        index: usize,
        period: &Period,
        from: Position,
        made: &mut Move,
    ) -> Result<Option<Promise>, Exhausted> {
        let sweep = self.sweep(index, period, from.stock);
        let Some(mut node) = sweep.graph.entries[from.pending as usize] else {
            return Ok(None);
        };
        made.start(period, from.stock);
        let position = sweep.grid.ticks(made.to.stock);
        sweep.ahead_of(
            [node].into_iter(),
            Span::near(position, position),
            self.scratch,
            self.meter,
        )?;
        let mut promised = None;
        loop {
            let mut best = None;
            choices(&sweep, node, made.to.stock, self.scratch, &mut |choice| {
                choice.keep_if_better(&mut best)
            });
            let Some(choice) = best else {
                return Ok(promised.map(|value| Promise {
                    value,
                    has_move: false,
                }));
            };
            let value = *promised.get_or_insert(choice.value);
            take(&sweep, &choice, made);
            node = choice.next;
            if let Node::Exit(exit) = sweep.graph.nodes[node as usize] {
                return Ok(Some(Promise {
                    value,
                    has_move: self.finish(index, &sweep, exit, made),
                }));
            }
        }
    }

    /// Period `index` at the prices of `period`, when it opens with the stock `opening`.
    pub(super) fn sweep<'b>(&self, index: usize, period: &'b Period, opening: f64) -> Sweep<'b>
    where
        'a: 'b,
    {
        let (grid, graph) = (self.layout.grid, self.layout.stages.graph(index));
        let allowed = ratchet::allowed(&period.stock, opening, grid);
        let ending = Ending::Future {
            next: self.tables.store.after(index),
            allowed,
        };
        Sweep::new(grid, graph, period, ending, self.tables.precision)
    }

    /// Ends a move with the best spill, the least on a tie. False if no spill will do.
    pub(super) fn finish(
        &mut self,
        index: usize,
        sweep: &Sweep<'_>,
        exit: u32,
        made: &mut Move,
    ) -> bool {
        let (grid, stock) = (sweep.grid, &sweep.period.stock);
        let unspilled = made.to.stock + (stock.inflow - stock.demand);
        if stock.max_spill > 0.0 {
            let most = stock.max_spill.min(grid.widest_trade());
            let span = Span::near(grid.ticks(unspilled - most), grid.ticks(unspilled));
            let closing = sweep.closing(
                &self.tables.store.after(index)[exit as usize],
                span,
                self.scratch,
            );
            let mut best: Option<(f64, f64)> = None;
            landings(
                &Stretch::spill(most),
                unspilled,
                closing,
                grid,
                |spill, value, noise| {
                    best = best
                        .filter(|best| value <= best.1 + noise)
                        .or(Some((spill, value)));
                },
            );
            let Some((spill, _)) = best else { return false };
            made.spill = grid.tidy(spill, 0.0, stock.max_spill, 1.0);
        }
        self.close(index, stock, exit, made)
    }

    /// Applies inflow, demand and spill. False if the closing stock is out of bounds.
    #[inline]
    fn close(&self, index: usize, stock: &Stock, exit: u32, made: &mut Move) -> bool {
        let (grid, exact) = (
            self.layout.grid,
            made.to.stock + (stock.inflow - stock.demand) - made.spill,
        );
        let mut closing = grid.tidy(exact, stock.min, stock.max, 1.0);
        let is_within_bounds = (closing - exact).abs() <= 4.0 * grid.drift();
        if let Some(next) = self
            .problem
            .periods
            .get(index + 1)
            .filter(|next| next.stock.has_ratchet())
        {
            closing = ratchet::snap_to_step(&next.stock, closing, grid);
        }
        made.to = Position {
            stock: closing,
            pending: exit,
        };
        is_within_bounds
    }
}

/// What the tables promise from a position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Promise {
    pub value: f64,
    /// Tables that are only upper bounds can promise what no move delivers.
    pub has_move: bool,
}

pub(super) fn take(sweep: &Sweep<'_>, choice: &Choice, made: &mut Move) {
    made.penalty += choice.penalty;
    let Some(Trade {
        leg,
        stretch,
        quantity,
    }) = choice.trade
    else {
        return;
    };
    for tier in sweep
        .graph
        .offers(leg)
        .take_while(|&tier| tier != stretch.offer)
    {
        made.quantities[tier] = sweep.period.offers[tier].max;
    }
    let weight = stretch.outflow_per_unit.abs();
    let quantity = if stretch.lot > 0.0 {
        quantity
    } else {
        sweep.grid.tidy(quantity, stretch.from, stretch.to, weight)
    };
    made.quantities[stretch.offer] = quantity;
    made.to.stock -= stretch.outflow_at(quantity);
}
