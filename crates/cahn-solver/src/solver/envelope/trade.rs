//! The value function before one leg, from the one after it.

use std::mem::swap;

use super::function::{Maximum, Piece, Segment, copy, slide, thin, upper, where_gainful};
use super::grid::{Grid, Span, greater, lesser};
use super::stretch::Stretch;

/// How faithfully value functions are kept. Anything short of exact is an upper bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Precision {
    /// If not, an offer in lots may trade any quantity between its fewest and most lots.
    pub whole_lots: bool,
    /// A function with more pieces is thinned.
    pub max_pieces: usize,
    /// Whether an optional trade may be left out where it loses to not trading. That rests on fewer
    /// constraints never being worth less, which holds for true values but not for upper bounds.
    pub prunes: bool,
}

/// Applies trades to value functions, and keeps count of what that took.
#[derive(Debug, Default)]
pub(super) struct Trader {
    /// The trade in hand: a purchase, a sale, or one and then the other.
    pub stretches: Vec<Stretch>,
    /// Its pay, by rising outflow.
    segments: Vec<Segment>,
    /// How many of the segments are purchases.
    purchases: usize,
    spare: Vec<Piece>,
    other: Vec<Piece>,
    /// The pieces handled since this was last taken.
    pub work: usize,
    /// The most pieces seen in one function.
    pub most_pieces: usize,
    /// Whether any function has been thinned.
    pub thinned: bool,
}

impl Trader {
    /// Writes the value before the trade, over `span`, into `out`.
    /// If `only_gains`, it may be left out where it is no higher than `after`.
    pub(super) fn apply(
        &mut self,
        after: &[Piece],
        grid: Grid,
        mut span: Span,
        only_gains: bool,
        out: &mut Vec<Piece>,
    ) {
        self.cut_into_segments(grid);
        if let ([trade], true) = (&self.segments[..], only_gains) {
            span = span.within(where_gainful(after, trade));
        }
        self.apply_segments(after, span, out);
    }

    #[inline]
    fn cut_into_segments(&mut self, grid: Grid) {
        self.segments.clear();
        self.segments
            .extend(self.stretches.iter().map(|stretch| stretch.segment(grid)));
        self.purchases = self
            .stretches
            .iter()
            .take_while(|stretch| stretch.outflow_per_unit < 0.0)
            .count();
        self.segments[..self.purchases].reverse();
        // Each was rounded outward, so neighbours may overlap by a tick.
        let Some((first, rest)) = self.segments.split_first_mut() else {
            return;
        };
        rest.iter_mut().fold(first.to, |joint, segment| {
            (segment.from, segment.to) = (joint, greater(segment.to, joint));
            segment.to
        });
    }

    fn apply_segments(&mut self, after: &[Piece], span: Span, out: &mut Vec<Piece>) {
        let mut concave_parts = self.segments.chunk_by(is_concave);
        let first = concave_parts.next().unwrap_or_default();
        let (mut first_span, mut other_span) = (span, span);
        if let (Some(purchase), [sale, ..]) = (first.last(), &self.segments[first.len()..])
            && first.len() == self.purchases
            && self.segments[first.len()..].is_sorted_by(is_concave)
        {
            // At a negative price, losses put a kink at no trade. Either side has that in it, so each
            // is needed only where it gains, and one of them in between.
            other_span = span.within(where_gainful(after, sale));
            first_span.high = lesser(
                span.high,
                greater(where_gainful(after, purchase).high, other_span.low),
            );
        }
        slide(after, first, first_span, out, &mut self.spare);
        self.work += after.len() + self.segments.len();
        for part in concave_parts {
            slide(after, part, other_span, &mut self.other, &mut self.spare);
            upper(out, &self.other, span, &mut self.spare);
            swap(out, &mut self.spare);
            self.work += after.len() + out.len();
        }
    }

    /// The value before a leg that trades whole lots. Any count of lots is a sum of powers of two
    /// (the paper's Section 6.3), so `n` lots cost `log n` shifts.
    pub(super) fn in_lots(
        &mut self,
        after: &[Piece],
        grid: Grid,
        span: Span,
        precision: Precision,
    ) -> Vec<Piece> {
        let mut best = Maximum::default();
        let mut moved = Vec::new();
        for stretch in std::mem::take(&mut self.stretches)
            .iter()
            .filter_map(Stretch::in_lots)
        {
            let mut function = Vec::new();
            if stretch.lot == 0.0 {
                slide(
                    after,
                    &[stretch.segment(grid)],
                    span,
                    &mut function,
                    &mut self.spare,
                );
                best.add(function);
                continue;
            }
            let reach =
                grid.ceil((stretch.to - stretch.from) * stretch.outflow_per_unit.abs()) + 64.0;
            let wide = span.widened(reach, reach);
            slide(
                after,
                &[stretch.part(stretch.from, stretch.from).segment(grid)],
                wide,
                &mut function,
                &mut self.spare,
            );
            let (mut left, mut batch) =
                (((stretch.to - stretch.from) / stretch.lot).round(), 1.0_f64);
            while left > 0.0 {
                let quantity = batch.min(left) * stretch.lot;
                let outflow = grid.cover(
                    quantity * stretch.outflow_per_unit,
                    quantity * stretch.outflow_per_unit,
                );
                let pay = quantity * stretch.cash_per_unit;
                let step = Segment {
                    from: outflow.low,
                    to: outflow.high,
                    pay,
                    slope: 0.0,
                };
                slide(&function, &[step], wide, &mut moved, &mut self.spare);
                upper(&function, &moved, wide, &mut self.spare);
                swap(&mut function, &mut self.spare);
                self.account(&mut function, precision);
                (left, batch) = (left - batch, 2.0 * batch);
            }
            copy(&function, span, &mut moved);
            best.add(std::mem::take(&mut moved));
        }
        let function = best.take();
        self.work += best.work;
        function
    }

    /// Counts a finished function, and thins it if it is too large.
    #[inline]
    pub(super) fn account(&mut self, function: &mut Vec<Piece>, precision: Precision) {
        self.work += 2 * function.len() + 4;
        if function.len() > precision.max_pieces {
            thin(function, precision.max_pieces);
            self.thinned = true;
        }
        self.most_pieces = self.most_pieces.max(function.len());
    }
}

fn is_concave(left: &Segment, right: &Segment) -> bool {
    right.slope <= left.slope
}
