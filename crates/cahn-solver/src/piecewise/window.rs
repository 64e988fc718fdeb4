//! The value before a trade whose size limit is itself linear in the stock, as under a ratchet.
//!
//! The best trade is the smallest, the largest, or one that lands on a peak of the value after it.
//! Each of the three is a function of the stock, and the answer is their maximum.

use super::append::push_overlapping;
use super::piece::{Piece, Segment, touching};
use super::reshape::shift;
use super::slide::slide;
use super::ticks::{TickRange, ceil, floor};
use super::upper::Maximum;

/// A trade in one direction, and its limit over a range of stocks. All sizes are in ticks, from 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    /// 1 if the trade takes stock out, −1 if it puts stock in.
    pub direction: f64,
    /// The pay by outflow, in that direction only.
    pub trade: Segment,
    /// The largest size allowed, by stock.
    pub limit: Piece,
}

impl Window {
    /// Adds the value before the trade to `best`.
    pub(crate) fn apply(&self, after: &[Piece], best: &mut Maximum) {
        let most = self.most();
        if self.limit.slope == 0.0 {
            let most = most.min(ceil(self.limit.base));
            self.add_with_fixed_limit(after, most, self.limit.range(), best);
            return;
        }
        let unhindered = where_between(&self.limit, most, f64::INFINITY);
        self.add_with_fixed_limit(after, most, unhindered, best);
        let hindered = where_between(&self.limit, self.least(), most);
        if let Some(limit) = self.limit.clipped(hindered) {
            Self { limit, ..*self }.add_with_moving_limit(after, best);
        }
    }

    /// The trade's own least size.
    fn least(&self) -> f64 {
        self.trade.from.abs().min(self.trade.to.abs())
    }

    /// The trade's own largest size.
    fn most(&self) -> f64 {
        self.trade.from.abs().max(self.trade.to.abs())
    }

    /// Over `stocks` the trade may be any size up to `most`, as an ordinary one.
    fn add_with_fixed_limit(
        &self,
        after: &[Piece],
        most: f64,
        stocks: TickRange,
        best: &mut Maximum,
    ) {
        let least = self.least();
        if most < least || stocks.is_empty() {
            return;
        }
        let (from, to) = if self.direction > 0.0 {
            (least, most)
        } else {
            (-most, -least)
        };
        let trade = Segment {
            from,
            to,
            pay: self.trade.pay_at(from),
            slope: self.trade.slope,
        };
        let mut before = Vec::new();
        slide(after, &[trade], stocks, &mut before, &mut Vec::new());
        best.add(before);
    }

    /// At every stock of the limit's range, the limit is what ends the trade.
    fn add_with_moving_limit(&self, after: &[Piece], best: &mut Maximum) {
        let stocks = self.limit.range();
        let most_out = self.trade.to.max(0.0);
        let most_in = (-self.trade.from).max(0.0);
        let after = touching(after, stocks.widened(most_out + 1.0, most_in + 1.0));

        let smallest = self.direction * self.least();
        let mut by_smallest = Vec::new();
        shift(
            after,
            smallest,
            self.trade.pay_at(smallest),
            stocks,
            &mut by_smallest,
        );
        best.add(by_smallest);

        // Where the largest trade lands, by stock.
        let landing = Piece {
            base: -self.direction * self.limit.base,
            slope: 1.0 - self.direction * self.limit.slope,
            ..self.limit
        };
        best.add(self.by_largest(after, &landing));

        for (peak, value) in peaks(after, self.trade.slope) {
            let reaching = self.stocks_that_reach(peak, &landing);
            if !reaching.is_empty() {
                let value = value + self.trade.pay_at(reaching.low - peak);
                best.add(vec![Piece::starting_at(reaching, value, self.trade.slope)]);
            }
        }
    }

    /// The stocks from which `tick` lies between the smallest trade's landing and the largest's.
    fn stocks_that_reach(&self, tick: f64, landing: &Piece) -> TickRange {
        let nearest = tick + self.direction * self.least();
        if self.direction > 0.0 {
            where_between(landing, f64::NEG_INFINITY, tick)
                .within(TickRange::new(nearest, landing.end))
        } else {
            where_between(landing, tick, f64::INFINITY)
                .within(TickRange::new(landing.start, nearest))
        }
    }

    /// The value, by stock, of trading as much as the limit allows.
    fn by_largest(&self, after: &[Piece], landing: &Piece) -> Vec<Piece> {
        let mut before = Vec::new();
        for index in 0..after.len() {
            // Under a very steep limit, a higher stock lands lower.
            let piece = if landing.slope >= 0.0 {
                &after[index]
            } else {
                &after[after.len() - 1 - index]
            };
            let stocks = where_between(landing, piece.start, piece.end);
            if stocks.is_empty() {
                continue;
            }
            let lands_at = landing.at(stocks.low);
            let value = piece.at(lands_at) + self.trade.pay_at(stocks.low - lands_at);
            let slope = piece.slope * landing.slope + self.trade.slope * (1.0 - landing.slope);
            push_overlapping(&mut before, Piece::starting_at(stocks, value, slope));
        }
        before
    }
}

/// The ticks of `line` at which it is between `low` and `high`, rounded outward.
fn where_between(line: &Piece, low: f64, high: f64) -> TickRange {
    let values = low - 1.0..=high + 1.0;
    if line.slope == 0.0 {
        return if values.contains(&line.base) {
            line.range()
        } else {
            TickRange::EMPTY
        };
    }
    let first = (values.start() - line.base) / line.slope;
    let second = (values.end() - line.base) / line.slope;
    TickRange::new(floor(first.min(second)), ceil(first.max(second))).within(line.range())
}

/// The ticks that may be local maxima of the function less a line of this slope, with their values.
fn peaks(function: &[Piece], slope: f64) -> impl Iterator<Item = (f64, f64)> {
    function
        .iter()
        .enumerate()
        .filter_map(move |(index, piece)| {
            let is_rising = piece.slope > slope;
            let top = if is_rising { piece.end } else { piece.start };
            let beyond_top = if is_rising {
                index + 1
            } else {
                index.wrapping_sub(1)
            };
            // It is no peak if the piece beyond carries on uphill.
            let is_outdone = function.get(beyond_top).is_some_and(|next| {
                let touches = next.start == top + 1.0 || next.end == top - 1.0;
                let noise = piece.noise().max(next.noise());
                touches && (next.slope > slope) == is_rising && next.lead(piece, top) >= -noise
            });
            (!is_outdone).then(|| (top, piece.at(top)))
        })
}
