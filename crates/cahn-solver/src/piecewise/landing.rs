//! Where the largest purchase lands, by the stock that it starts from, when its limit tapers.

use crate::tolerance::{COLLINEAR, STEEPEST_LANDING};

/// A rising, concave map from ticks before a purchase to ticks after it.
#[derive(Debug, Default)]
pub(crate) struct Landing {
    /// Ascending. The first runs on downward without end, and the last upward.
    bands: Vec<Band>,
    /// The map is true for landings up to this tick. The stocks beyond all land higher.
    pub true_up_to: f64,
}

/// A linear part of a landing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    first_stock: f64,
    first_landing: f64,
    pub last_landing: f64,
    /// How much higher the purchase lands for one more tick of stock.
    pub gain: f64,
}

impl Band {
    /// The stock from which the largest purchase lands on `landing`.
    pub(super) fn origin(&self, landing: f64) -> f64 {
        self.first_stock + (landing - self.first_landing) / self.gain
    }
}

/// A stock and its landing, neither rounded to a tick.
#[derive(Clone, Copy)]
struct Corner {
    stock: f64,
    landing: f64,
}

impl Corner {
    fn gain_to(self, next: Self) -> f64 {
        (next.landing - self.landing) / (next.stock - self.stock)
    }
}

impl Landing {
    /// The landing under a limit that is interpolated between `(stock, limit)` points, ascending and
    /// in ticks, for as far up as it is rising and concave. `None` if it is not even at first.
    pub(crate) fn new(limits: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let corners = true_corners(limits);
        let mut bands: Vec<Band> = Vec::with_capacity(corners.len());
        for &[corner, next] in corners.array_windows() {
            let gain = corner.gain_to(next);
            let steepest = bands.last().map_or(STEEPEST_LANDING, |last| last.gain);
            if !(STEEPEST_LANDING.recip()..=steepest).contains(&gain) {
                break;
            }
            bands.push(Band {
                first_stock: corner.stock,
                first_landing: corner.landing,
                last_landing: next.landing,
                gain,
            });
        }
        bands.last_mut()?.last_landing = f64::INFINITY;

        let left_out = &corners[bands.len()..];
        let mut true_up_to = f64::INFINITY;
        if left_out.len() > 1 {
            true_up_to = left_out
                .iter()
                .map(|corner| corner.landing)
                .fold(true_up_to, f64::min);
        }
        Some(Self { bands, true_up_to })
    }

    /// The bands from the one that holds `landing` on. There is always one.
    pub(super) fn bands_from(&self, landing: f64) -> &[Band] {
        let passed = self
            .bands
            .iter()
            .take_while(|band| band.last_landing <= landing);
        &self.bands[passed.count()..]
    }
}

/// The points at which the landing really bends.
fn true_corners(limits: impl Iterator<Item = (f64, f64)>) -> Vec<Corner> {
    let mut corners: Vec<Corner> = Vec::new();
    for (stock, limit) in limits {
        if corners
            .last()
            .is_some_and(|last| stock - last.stock < COLLINEAR)
        {
            continue;
        }
        let corner = Corner {
            stock,
            landing: stock + limit,
        };
        if let [.., before, last] = corners[..] {
            let on_chord = before.landing + before.gain_to(corner) * (last.stock - before.stock);
            if (last.landing - on_chord).abs() < COLLINEAR {
                corners.pop();
            }
        }
        corners.push(corner);
    }
    corners
}
