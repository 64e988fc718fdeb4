//! The value function before one node's trade, from the one after it.

use std::mem::swap;

use super::precision::{Precision, Tally};
use super::stages::{Graph, Leg};
use super::tranche::Tranche;
use crate::piecewise::{
    Grid, Maximum, Piece, Segment, TickRange, copy, greater, lesser, slide, upper, where_gainful,
};
use crate::problem::Period;
use crate::tolerance::TRADE_MARGIN;

/// The trade in hand, and the buffers for undoing it.
#[derive(Debug, Default)]
pub(super) struct Trade {
    /// A purchase, a sale, or one and then the other.
    tranches: Vec<Tranche>,
    /// Its pay, by rising outflow.
    segments: Vec<Segment>,
    /// How many of the segments are purchases.
    purchases: usize,
    spare: Vec<Piece>,
    other: Vec<Piece>,
}

impl Trade {
    /// Becomes the trade of a node with these legs.
    #[inline]
    pub(super) fn load(&mut self, legs: &[Leg], graph: &Graph, period: &Period, grid: Grid) {
        self.tranches.clear();
        for &leg in legs {
            Tranche::of_leg(leg, graph, period, grid, &mut self.tranches);
        }
    }

    pub(super) fn has_lots(&self) -> bool {
        self.tranches.iter().any(|tranche| tranche.lot > 0.0)
    }

    /// Writes the value before the trade, over `stocks`, into `out`, and returns the work done.
    /// If `only_gains`, it may be left out where it is no higher than `after`.
    pub(super) fn undo(
        &mut self,
        after: &[Piece],
        grid: Grid,
        mut stocks: TickRange,
        only_gains: bool,
        out: &mut Vec<Piece>,
    ) -> usize {
        self.cut_into_segments(grid);
        if only_gains && let [segment] = &self.segments[..] {
            stocks = stocks.within(where_gainful(after, segment));
        }

        // Sliding takes a concave pay. Any other is the best of its concave parts.
        let mut parts = self.segments.chunk_by(bends_down);
        let first = parts.next().unwrap_or_default();
        let mut first_stocks = stocks;
        let mut other_stocks = stocks;
        if let Some((purchase, sale)) = self.lone_kink_at_zero(first) {
            // Either side has not trading in it. So each is needed only where it gains, and one of
            // them in between.
            other_stocks = stocks.within(where_gainful(after, sale));
            let needed_up_to = greater(where_gainful(after, purchase).high, other_stocks.low);
            first_stocks.high = lesser(stocks.high, needed_up_to);
        }
        slide(after, first, first_stocks, out, &mut self.spare);
        let mut work = after.len() + self.segments.len();
        for part in parts {
            slide(after, part, other_stocks, &mut self.other, &mut self.spare);
            upper(out, &self.other, stocks, &mut self.spare);
            swap(out, &mut self.spare);
            work += after.len() + out.len();
        }
        work
    }

    #[inline]
    fn cut_into_segments(&mut self, grid: Grid) {
        self.segments.clear();
        self.segments
            .extend(self.tranches.iter().map(|tranche| tranche.segment(grid)));
        self.purchases = self
            .tranches
            .iter()
            .take_while(|tranche| tranche.outflow_per_unit < 0.0)
            .count();
        // The largest purchase is the least outflow.
        self.segments[..self.purchases].reverse();

        // Each was rounded outward, so neighbours may overlap by a tick.
        let Some((first, rest)) = self.segments.split_first_mut() else {
            return;
        };
        let mut joint = first.to;
        for segment in rest {
            segment.from = joint;
            segment.to = greater(segment.to, joint);
            joint = segment.to;
        }
    }

    /// The segments on either side of no trade, if the pay is concave everywhere but there, as
    /// losses make it at a negative price. `first` is its first concave part.
    #[inline]
    fn lone_kink_at_zero(&self, first: &[Segment]) -> Option<(&Segment, &Segment)> {
        let (purchases, sales) = self.segments.split_at(self.purchases);
        if first.len() != purchases.len() || !sales.is_sorted_by(bends_down) {
            return None;
        }
        purchases.last().zip(sales.first())
    }

    /// The value before the trade, over `stocks`, when it must be in whole lots.
    pub(super) fn undo_in_lots(
        &mut self,
        after: &[Piece],
        grid: Grid,
        stocks: TickRange,
        precision: Precision,
        tally: &mut Tally,
    ) -> Vec<Piece> {
        let mut best = Maximum::default();
        for index in 0..self.tranches.len() {
            let Some(tranche) = self.tranches[index].in_lots() else {
                continue;
            };
            let mut before = Vec::new();
            if tranche.lot == 0.0 {
                slide(
                    after,
                    &[tranche.segment(grid)],
                    stocks,
                    &mut before,
                    &mut self.spare,
                );
            } else {
                let width = (tranche.to - tranche.from) * tranche.outflow_per_unit.abs();
                let margin = grid.ceil(width) + TRADE_MARGIN;
                let on_the_way = stocks.widened(margin, margin);
                let wide = self.undo_lots(&tranche, after, grid, on_the_way, precision, tally);
                copy(&wide, stocks, &mut before);
            }
            best.add(before);
        }
        let before = best.take();
        tally.work += best.work;
        before
    }

    /// The value before any count of one tranche's lots. A count is a sum of batches of 1, 2, 4 and
    /// so on, each taken or left (the paper's Section 6.3), so `n` lots cost `log n` maxima.
    fn undo_lots(
        &mut self,
        tranche: &Tranche,
        after: &[Piece],
        grid: Grid,
        stocks: TickRange,
        precision: Precision,
        tally: &mut Tally,
    ) -> Vec<Piece> {
        let fewest = tranche.part(tranche.from, tranche.from).segment(grid);
        let mut before = Vec::new();
        slide(after, &[fewest], stocks, &mut before, &mut self.spare);

        let mut lots_left = ((tranche.to - tranche.from) / tranche.lot).round();
        let mut batch = 1.0_f64;
        while lots_left > 0.0 {
            let quantity = batch.min(lots_left) * tranche.lot;
            let outflow = quantity * tranche.outflow_per_unit;
            let taken = Segment::level(
                grid.cover(outflow, outflow),
                quantity * tranche.cash_per_unit,
            );
            slide(&before, &[taken], stocks, &mut self.other, &mut self.spare);
            upper(&before, &self.other, stocks, &mut self.spare);
            swap(&mut before, &mut self.spare);
            tally.admit(&mut before, precision);
            lots_left -= batch;
            batch *= 2.0;
        }
        before
    }
}

fn bends_down(left: &Segment, right: &Segment) -> bool {
    right.slope <= left.slope
}
