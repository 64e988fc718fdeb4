//! A ratchet whose rate follows the stock within a period, as a battery's taper does.
//!
//! The most that a period can move is then where `d stock / dt = rate(stock)` leads. That depends
//! only on the opening stock, so it can be handed to the solver as an ordinary interpolated table.
//!
//! The table has a point wherever a period would open or close on a row of the rates. Between two
//! such points the move is linear in the opening stock if the rates are steps, or if the period
//! stays between two rows. Otherwise it is concave or convex, and is followed from below by chords.

use cahn_solver::problem::Curve;

use crate::tolerance;

/// The table never allows more than the true move, and allows at most this much less, as a share
/// of what the fastest rate moves in a period.
const MOST_SHORTFALL: f64 = 0.01;
/// The part of [`MOST_SHORTFALL`] that goes to lowering the chords of convex stretches.
const CONVEX_SHARE: f64 = 0.25;

/// A stock that rises at a rate which depends on it. A falling stock is its mirror image.
pub(super) struct Flow {
    /// In rising order, with no gaps, and without end on either side.
    segments: Vec<Segment>,
}

/// A range of stock over which the rate is linear.
#[derive(Clone, Copy, Debug)]
struct Segment {
    from: f64,
    to: f64,
    rate_from: f64,
    rate_to: f64,
}

/// An opening stock, and the most that a period can add to it.
#[derive(Clone, Copy)]
struct Knot {
    stock: f64,
    rise: f64,
    /// How far to lower it, so that the chords on both sides stay under the true rise.
    lowered_by: f64,
}

impl Flow {
    /// From `(stock, rate)` points, with rates by the period. The first and the last rate hold
    /// without end.
    pub(super) fn new(points: &[(f64, f64)], is_interpolated: bool) -> Self {
        let (first_stock, first_rate) = points[0];
        let (last_stock, last_rate) = points[points.len() - 1];
        let mut segments = vec![Segment::level(f64::NEG_INFINITY, first_stock, first_rate)];
        for pair in points.windows(2) {
            let mut segment = Segment::level(pair[0].0, pair[1].0, pair[0].1);
            if is_interpolated {
                segment.rate_to = pair[1].1;
            }
            segments.push(segment);
        }
        segments.push(Segment::level(last_stock, f64::INFINITY, last_rate));
        Self { segments }
    }

    /// The `(opening stock, most rise)` table for a store that is full at `full`.
    pub(super) fn rises(&self, full: f64) -> Curve {
        from_zero(self.rise_points(full))
    }

    /// The `(opening stock, most fall)` table for a store that is empty at `empty`.
    pub(super) fn falls(&self, empty: f64) -> Curve {
        let points = self.mirrored().rise_points(-empty).into_iter().rev();
        from_zero(points.map(|(stock, rise)| (-stock, rise)).collect())
    }

    fn rise_points(&self, full: f64) -> Vec<(f64, f64)> {
        let stocks = self.corners();
        let mut knots = vec![self.knot(stocks[0])];
        for &stock in &stocks[1..] {
            self.follow(self.knot(stock), full, &mut knots);
        }
        let points = knots.iter();
        let points = points.map(|knot| (knot.stock, (knot.rise - knot.lowered_by).max(0.0)));
        points.collect()
    }

    /// The same rates, with each stock negated.
    fn mirrored(&self) -> Self {
        let segments = self.segments.iter().rev().map(|segment| Segment {
            from: -segment.to,
            to: -segment.from,
            rate_from: segment.rate_to,
            rate_to: segment.rate_from,
        });
        Self {
            segments: segments.collect(),
        }
    }

    /// Where a period that opens at `stock` closes, at full rate.
    fn closing(&self, mut stock: f64) -> f64 {
        let mut time_left = 1.0;
        let first = self.segments.partition_point(|it| it.to <= stock);
        for segment in &self.segments[first..] {
            let time_to_cross = segment.time_to_cross(stock);
            if time_to_cross >= time_left {
                return segment.after(stock, time_left);
            }
            time_left -= time_to_cross;
            stock = segment.to;
        }
        stock
    }

    /// The stocks at which a period opens on a row, or from which it closes on one, in rising
    /// order.
    fn corners(&self) -> Vec<f64> {
        // Running backwards in time is running forwards in the mirror.
        let backwards = self.mirrored();
        let mut corners = Vec::new();
        for below in &self.segments[..self.segments.len() - 1] {
            corners.push(below.to);
            corners.push(-backwards.closing(-below.to));
            if below.is_level() && below.rate_to == 0.0 {
                // The rise may jump here, which a table can only show as a steep slope.
                corners.push(below.to - 2.0 * tolerance::TABLE_SPACING);
            }
        }
        corners.sort_by(f64::total_cmp);
        corners.dedup_by(|later, earlier| *later - *earlier < tolerance::TABLE_SPACING);
        corners
    }

    fn knot(&self, stock: f64) -> Knot {
        Knot {
            stock,
            rise: self.closing(stock) - stock,
            lowered_by: 0.0,
        }
    }

    /// Extends `knots` to `end`, halving the way until each chord is close enough.
    fn follow(&self, mut end: Knot, full: f64, knots: &mut Vec<Knot>) {
        let last = knots.len() - 1;
        let start = knots[last];
        let middle = self.knot(f64::midpoint(start.stock, end.stock));
        // A concave or convex function strays from its chord by at most twice what it does midway.
        let above_chord = 2.0 * (middle.rise - f64::midpoint(start.rise, end.rise));
        let allowed = MOST_SHORTFALL * self.fastest();
        let is_close = if above_chord >= 0.0 {
            above_chord <= (1.0 - CONVEX_SHARE) * allowed
        } else {
            -above_chord <= (CONVEX_SHARE * allowed).min(start.rise).min(end.rise)
        };
        let size = start.stock.abs().max(end.stock.abs());
        let noise = tolerance::QUANTITY * self.fastest() + tolerance::SUM_RESIDUE * size;
        let is_straight = above_chord.abs() <= noise;
        // Once a period can fill the store, its bounds are the limit and the table has no say.
        let can_fill = start.stock + start.rise >= full - tolerance::TABLE_SPACING;
        let is_narrow = end.stock - start.stock < 4.0 * tolerance::TABLE_SPACING + noise;
        if is_straight || can_fill || is_narrow {
            knots.push(end);
        } else if is_close {
            end.lowered_by = (-above_chord).max(0.0);
            knots[last].lowered_by = start.lowered_by.max(end.lowered_by);
            knots.push(end);
        } else {
            self.follow(middle, full, knots);
            self.follow(end, full, knots);
        }
    }

    fn fastest(&self) -> f64 {
        let rates = self.segments.iter().map(|it| it.rate_from.max(it.rate_to));
        rates.fold(0.0, f64::max)
    }
}

/// Lowers the end of a table of rises, where a period can fill the store anyway, so that it does not
/// bend upward there.
///
/// The true rise does, at the first stock from which a period can reach `full`. Self-discharge
/// leaves a period from that stock just short of full, so the bend would count, and would make a
/// battery's problem no linear program. The line that replaces it still fills the store.
pub(super) fn straight_to_full(rises: &Curve, full: f64) -> Curve {
    let points = rises.points();
    let can_fill = |&(stock, rise): &(f64, f64)| stock + rise >= full - tolerance::TABLE_SPACING;
    let Some(first) = points.iter().position(can_fill).filter(|&first| first > 0) else {
        return rises.clone();
    };
    let (before, rise_before) = points[first - 1];
    let (corner, rise_at_corner) = points[first];
    let slope = (rise_at_corner - rise_before) / (corner - before);
    let lowered = points[first + 1..].iter().map(|&(stock, rise)| {
        let on_line = rise_at_corner + slope * (stock - corner);
        (stock, rise.min(on_line).max(0.0))
    });
    Curve::new(points[..=first].iter().copied().chain(lowered))
}

/// The curve through `points` without its part below a stock of 0, which the solver refuses.
fn from_zero(mut points: Vec<(f64, f64)>) -> Curve {
    if points[0].0 <= 0.0 {
        let at_zero = Curve::new(points.iter().copied()).at(0.0);
        points.retain(|&(stock, _)| stock >= tolerance::TABLE_SPACING);
        points.insert(0, (0.0, at_zero));
    }
    Curve::new(points)
}

impl Segment {
    fn level(from: f64, to: f64, rate: f64) -> Self {
        Self {
            from,
            to,
            rate_from: rate,
            rate_to: rate,
        }
    }

    fn is_level(self) -> bool {
        self.rate_from == self.rate_to
    }

    fn slope(self) -> f64 {
        (self.rate_to - self.rate_from) / (self.to - self.from)
    }

    fn rate_at(self, stock: f64) -> f64 {
        if self.is_level() {
            return self.rate_from;
        }
        (self.rate_from + self.slope() * (stock - self.from)).max(0.0)
    }

    /// How many periods it takes to get from `stock` to the segment's end. It may be infinite.
    fn time_to_cross(self, stock: f64) -> f64 {
        let rate = self.rate_at(stock);
        if rate == 0.0 || self.rate_to == 0.0 {
            f64::INFINITY
        } else if self.is_level() {
            (self.to - stock) / rate
        } else {
            (self.slope() * (self.to - stock) / rate).max(-1.0).ln_1p() / self.slope()
        }
    }

    /// Where `stock` is after `time`, which does not take it past the segment's end.
    fn after(self, stock: f64, time: f64) -> f64 {
        let rate = self.rate_at(stock);
        if self.is_level() || rate == 0.0 {
            return stock + rate * time;
        }
        stock + rate * (self.slope() * time).exp_m1() / self.slope()
    }
}

#[cfg(test)]
mod tests {
    use cahn_solver::problem::Ratchet;

    use super::*;

    /// Moves the stock through one period in small steps, up if `direction` is 1 and down if −1.
    fn simulated_move(rates: &Ratchet, opening: f64, direction: f64) -> f64 {
        const STEPS: u32 = 4_000;
        let mut stock = opening;
        for _ in 0..STEPS {
            stock += direction * rates.at(stock) / f64::from(STEPS);
        }
        (stock - opening).abs()
    }

    #[test]
    fn a_table_stays_just_under_a_simulation_in_small_steps() {
        let mut random = fastrand::Rng::with_seed(7);
        for case in 0..60 {
            let rows = (0..random.u32(1..5)).map(|row| {
                let stock = f64::from(25 * row + random.u32(0..20));
                (stock, 10.0 * f64::from(random.u32(0..6)))
            });
            let points: Vec<_> = rows.collect();
            let is_interpolated = case % 2 == 0;
            let rates = match Curve::new(points.clone()) {
                curve if is_interpolated => Ratchet::Linear(curve),
                curve => Ratchet::Steps(curve),
            };
            let flow = Flow::new(&points, is_interpolated);
            for (table, direction) in [(flow.rises(1e3), 1.0), (flow.falls(-1e3), -1.0)] {
                for _ in 0..12 {
                    let opening = 100.0 * random.f64();
                    let shortfall = simulated_move(&rates, opening, direction) - table.at(opening);
                    let step_error = 0.002 * flow.fastest();
                    let allowed = MOST_SHORTFALL * flow.fastest() + step_error;
                    assert!(
                        (-step_error..=allowed).contains(&shortfall),
                        "{points:?} from {opening} towards {direction}: {shortfall} short"
                    );
                }
            }
        }
    }

    #[test]
    fn a_straightened_taper_is_concave_and_fills_the_store_as_before() {
        let bent = Flow::new(&[(170.0, 23.5), (200.0, 7.5)], true).rises(200.0);
        let straight = straight_to_full(&bent, 200.0);
        let is_concave = |table: &Curve| {
            let pairs = table.points().array_windows();
            let slopes = pairs.map(|[from, to]| (to.1 - from.1) / (to.0 - from.0));
            slopes.is_sorted_by(|left, right| *right <= left + 1e-12)
        };
        assert!(!is_concave(&bent) && is_concave(&straight));
        for opening in (0..=200).map(f64::from) {
            let room = 200.0 - opening;
            assert_eq!(straight.at(opening).min(room), bent.at(opening).min(room));
        }
    }

    #[test]
    fn a_batterys_taper_takes_few_points() {
        let flow = Flow::new(&[(170.0, 23.5), (200.0, 7.5)], true);
        assert!(flow.rises(200.0).points().len() <= 8);
    }
}
