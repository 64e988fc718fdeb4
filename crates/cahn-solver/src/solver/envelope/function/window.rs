//! The value before a trade whose size limit is itself linear in the stock, as under a ratchet.
//!
//! The best trade is the smallest, the largest, or one that lands on a peak of the value after it.
//! Each of the three is a function of the stock, and the answer is their maximum.

use super::super::grid::{ceil, floor};
use super::{Maximum, Piece, Segment, Span, push_overlapping, shift, slide, touching};

/// A trade in one direction, and its limit over a span of stocks. All sizes are in ticks, from 0.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Window {
    /// 1 if the trade takes stock out, −1 if it puts stock in.
    pub direction: f64,
    /// The pay by outflow, in that direction only.
    pub trade: Segment,
    /// The largest size allowed, by stock.
    pub limit: Piece,
}

impl Window {
    /// Adds the value before the trade to `best`.
    pub(in super::super) fn apply(&self, after: &[Piece], best: &mut Maximum) {
        let (least, most) = self.sizes();
        let stocks = self.limit.span();
        if self.limit.slope == 0.0 {
            return self.fixed(after, most.min(ceil(self.limit.base)), stocks, best);
        }
        self.fixed(
            after,
            most,
            where_between(&self.limit, most, f64::INFINITY),
            best,
        );
        if let Some(limit) = self.limit.clipped(where_between(&self.limit, least, most)) {
            Self { limit, ..*self }.moving(after, best);
        }
    }

    fn sizes(&self) -> (f64, f64) {
        let (from, to) = (self.trade.from.abs(), self.trade.to.abs());
        (from.min(to), from.max(to))
    }

    fn pay(&self, outflow: f64) -> f64 {
        self.trade.pay + self.trade.slope * (outflow - self.trade.from)
    }

    fn fixed(&self, after: &[Piece], most: f64, stocks: Span, best: &mut Maximum) {
        let (least, _) = self.sizes();
        if most >= least && !stocks.is_empty() {
            let (from, to) = if self.direction > 0.0 {
                (least, most)
            } else {
                (-most, -least)
            };
            let mut out = Vec::new();
            let trade = Segment {
                from,
                to,
                pay: self.pay(from),
                slope: self.trade.slope,
            };
            slide(after, &[trade], stocks, &mut out, &mut Vec::new());
            best.add(out);
        }
    }

    fn moving(&self, after: &[Piece], best: &mut Maximum) {
        let stocks = self.limit.span();
        let after = touching(
            after,
            stocks.widened(
                self.trade.to.max(0.0) + 1.0,
                (-self.trade.from).max(0.0) + 1.0,
            ),
        );
        let smallest = self.direction * self.sizes().0;
        let mut out = Vec::new();
        shift(after, smallest, self.pay(smallest), stocks, &mut out);
        best.add(out);

        // Where the largest trade lands, by stock.
        let (base, slope) = (
            -self.direction * self.limit.base,
            1.0 - self.direction * self.limit.slope,
        );
        let landing = Piece {
            base,
            slope,
            ..self.limit
        };
        best.add(self.largest(after, &landing));
        for (tick, value) in peaks(after, self.trade.slope) {
            let reach = if self.direction > 0.0 {
                where_between(&landing, f64::NEG_INFINITY, tick)
                    .within(Span::new(tick + smallest, stocks.high))
            } else {
                where_between(&landing, tick, f64::INFINITY)
                    .within(Span::new(stocks.low, tick + smallest))
            };
            if !reach.is_empty() {
                best.add(vec![Piece::starting_at(
                    reach,
                    value + self.pay(reach.low - tick),
                    self.trade.slope,
                )]);
            }
        }
    }

    fn largest(&self, after: &[Piece], landing: &Piece) -> Vec<Piece> {
        let mut out = Vec::new();
        let add = |piece: &Piece| {
            let stocks = where_between(landing, piece.start, piece.end);
            if !stocks.is_empty() {
                let lands_at = landing.at(stocks.low);
                let value = piece.at(lands_at) + self.pay(stocks.low - lands_at);
                let slope = piece.slope * landing.slope + self.trade.slope * (1.0 - landing.slope);
                push_overlapping(&mut out, Piece::starting_at(stocks, value, slope));
            }
        };
        if landing.slope >= 0.0 {
            after.iter().for_each(add)
        } else {
            after.iter().rev().for_each(add)
        }
        out
    }
}

/// The ticks of `line` at which it is between `low` and `high`, rounded outward.
fn where_between(line: &Piece, low: f64, high: f64) -> Span {
    let (low, high) = (low - 1.0, high + 1.0);
    if line.slope == 0.0 {
        return if (low..=high).contains(&line.base) {
            line.span()
        } else {
            Span::EMPTY
        };
    }
    let (first, second) = (
        (low - line.base) / line.slope,
        (high - line.base) / line.slope,
    );
    Span::new(floor(first.min(second)), ceil(first.max(second))).within(line.span())
}

/// The ends of pieces that may be local maxima of the function less a line of this slope.
fn peaks(function: &[Piece], slope: f64) -> impl Iterator<Item = (f64, f64)> {
    function
        .iter()
        .enumerate()
        .filter_map(move |(index, piece)| {
            let rising = piece.slope > slope;
            let (tick, neighbour) = if rising {
                (piece.end, index + 1)
            } else {
                (piece.start, index.wrapping_sub(1))
            };
            let outdone = function.get(neighbour).is_some_and(|next| {
                let touches = next.start == tick + 1.0 || next.end == tick - 1.0;
                touches
                    && (next.slope > slope) == rising
                    && next.lead(piece, tick) >= -piece.noise().max(next.noise())
            });
            (!outdone).then(|| (tick, piece.at(tick)))
        })
}
