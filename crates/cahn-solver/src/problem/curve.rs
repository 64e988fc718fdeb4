//! Tables by stock level: value curves and ratchets.

use std::sync::Arc;

/// A continuous piecewise-linear function of stock, level before its first point and after its last.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve(Arc<[(f64, f64)]>);

impl Curve {
    /// A curve through `(stock, value)` points, which must ascend in stock.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self(points.into_iter().collect())
    }

    /// The `(stock, value)` points.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }

    /// The value at `stock`.
    pub fn at(&self, stock: f64) -> f64 {
        match self.around(stock) {
            (Some((left, from)), Some((right, to))) => {
                from + (to - from) * ((stock - left) / (right - left))
            }
            (Some((_, value)), None) | (None, Some((_, value))) => value,
            (None, None) => 0.0,
        }
    }

    /// The last point at or below `stock`, and the first above it.
    fn around(&self, stock: f64) -> (Option<Point>, Option<Point>) {
        let (below, above) = self
            .0
            .split_at(self.0.partition_point(|point| point.0 <= stock));
        (below.last().copied(), above.first().copied())
    }
}

type Point = (f64, f64);

/// A limit on a period's change in stock that depends on the opening stock.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ratchet {
    /// Each point's limit holds from its stock up to, but not at, the next point's.
    Steps(Curve),
    /// The limit is interpolated between the points.
    Linear(Curve),
}

impl Ratchet {
    /// The same limit at every stock.
    pub fn constant(limit: f64) -> Self {
        Self::Linear(Curve::new([(0.0, limit)]))
    }

    /// The `(stock, limit)` points.
    pub fn points(&self) -> &[(f64, f64)] {
        let (Self::Steps(curve) | Self::Linear(curve)) = self;
        curve.points()
    }

    /// The limit when the period opens at `stock`.
    pub fn at(&self, stock: f64) -> f64 {
        match self {
            Self::Linear(curve) => curve.at(stock),
            Self::Steps(curve) => {
                let (below, above) = curve.around(stock);
                below.or(above).map_or(0.0, |(_, limit)| limit)
            }
        }
    }
}
