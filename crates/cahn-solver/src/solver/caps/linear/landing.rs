//! How high a purchase can lift the stock under a ratchet, by the stock that it starts from.
//!
//! The stock after the largest purchase is replaced by its concave hull. A concave taper loses
//! nothing by that, and any other ratchet only gains plans. A sale is treated as a purchase of the
//! negated stock.

use crate::piecewise::upper_hull;
use crate::problem::{Ratchet, Side};
use crate::tolerance::LINEAR_STOCK_DUST;

/// All that a [`Landing`] depends on. Stocks are those after the period's loss.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Limits<'a> {
    pub ratchet: &'a Ratchet,
    pub side: Side,
    /// The share of the opening stock, which the ratchet goes by, that the loss leaves.
    pub kept: f64,
    /// The most stock that the trade moves without the ratchet.
    pub size: f64,
    /// The least stock that matters.
    pub lowest: f64,
    /// The most stock that matters.
    pub highest: f64,
}

/// A linear piece of a [`Landing`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    /// The stock that it starts at.
    pub opening: f64,
    /// The stock that can be reached from there.
    pub closing: f64,
    /// How much further each unit of opening stock reaches. It is above 0.
    pub slope: f64,
    /// The inverse of the slope.
    pub run: f64,
}

impl Band {
    pub(super) fn opening_for(&self, closing: f64) -> f64 {
        self.opening + (closing - self.closing) * self.run
    }
}

/// A concave, rising function from the stock before a purchase to the most stock after it.
#[derive(Debug)]
pub(super) struct Landing {
    bands: Vec<Band>,
    unhindered: f64,
}

/// A stock, and a number that goes with it.
#[derive(Clone, Copy)]
struct Point {
    stock: f64,
    height: f64,
}

impl Landing {
    pub(super) fn new(limits: Limits<'_>) -> Self {
        let mut points = ratchet_points(limits);
        let ceiling = points[points.len() - 1].stock;
        points = at_most(&points, |_| limits.size);
        points = at_most(&points, |stock| ceiling - stock);
        for point in &mut points {
            point.height += point.stock;
        }
        // From the first stock that reaches the ceiling, the ratchet no longer matters.
        let dust = LINEAR_STOCK_DUST * limits.highest;
        let arrival = points
            .iter()
            .position(|point| point.height >= ceiling - dust);
        points.truncate(arrival.map_or(points.len(), |index| index + 1));

        let hull = upper_hull(points, |point| (point.stock, point.height));
        let at_full_size = hull
            .iter()
            .take_while(|point| point.height >= point.stock + limits.size - dust);
        let unhindered = match at_full_size.count() {
            count if count == hull.len() || hull.len() == 1 => f64::INFINITY,
            count => hull[count.saturating_sub(1)].height,
        };
        Self {
            bands: hull.array_windows().map(band).collect(),
            unhindered,
        }
    }

    /// A purchase toward a target up to this stock is never held back by the ratchet.
    pub(super) fn unhindered(&self) -> f64 {
        self.unhindered
    }

    /// The bands that start by reaching less than `closing`.
    pub(super) fn bands_up_to(&self, closing: f64) -> &[Band] {
        let count = self
            .bands
            .iter()
            .take_while(|band| band.closing < closing)
            .count();
        &self.bands[..count]
    }

    /// As near to `target` as the ratchet lets a purchase get from `opening`.
    #[inline]
    pub(super) fn toward(&self, opening: f64, target: f64) -> f64 {
        if target <= self.unhindered {
            return target;
        }
        // A concave function is the least of its lines.
        let lines = self.bands.iter();
        lines.fold(target, |least, band| {
            least.min(band.closing + band.slope * (opening - band.opening))
        })
    }
}

fn band([from, to]: &[Point; 2]) -> Band {
    let slope = (to.height - from.height) / (to.stock - from.stock);
    Band {
        opening: from.stock,
        closing: from.height,
        slope,
        run: 1.0 / slope,
    }
}

/// The ratchet's limit at each of its corners and at both ends, in the trade's direction.
fn ratchet_points(limits: Limits<'_>) -> Vec<Point> {
    let ratchet = limits.ratchet;
    let mut points = vec![Point {
        stock: limits.lowest,
        height: ratchet.at(limits.lowest / limits.kept),
    }];
    for &(opening, height) in ratchet.points() {
        let stock = opening * limits.kept;
        if !(limits.lowest..=limits.highest).contains(&stock) {
            continue;
        }
        if matches!(ratchet, Ratchet::Steps(_)) {
            points.push(Point {
                stock,
                height: ratchet.at(opening.next_down()),
            });
        }
        points.push(Point { stock, height });
    }
    points.push(Point {
        stock: limits.highest,
        height: ratchet.at(limits.highest / limits.kept),
    });
    if limits.side == Side::Sell {
        points.reverse();
        for point in &mut points {
            point.stock = -point.stock;
        }
    }
    points
}

/// The lower of a polyline and a line, with a corner wherever they cross.
fn at_most(points: &[Point], line: impl Fn(f64) -> f64) -> Vec<Point> {
    let mut lowered = Vec::with_capacity(points.len() + 1);
    let mut previous = points[0];
    for &point in points {
        let was_over = previous.height - line(previous.stock);
        let is_over = point.height - line(point.stock);
        if was_over * is_over < 0.0 {
            let along = was_over / (was_over - is_over);
            let stock = previous.stock + along * (point.stock - previous.stock);
            lowered.push(Point {
                stock,
                height: line(stock),
            });
        }
        lowered.push(Point {
            height: point.height.min(line(point.stock)),
            ..point
        });
        previous = point;
    }
    lowered
}
