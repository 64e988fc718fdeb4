//! Tables by stock level: value curves and ratchets.

use std::sync::Arc;

/// A continuous piecewise-linear function of stock. It is level before its first point and after
/// its last.
#[derive(Clone, Debug)]
pub struct Curve(Arc<[(f64, f64)]>);

impl PartialEq for Curve {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        // A horizon's periods mostly share one curve.
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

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
        match self.split_at(stock) {
            ([.., (left, from)], [(right, to), ..]) => {
                from + (to - from) * ((stock - left) / (right - left))
            }
            _ => self.step_at(stock),
        }
    }

    /// The value of the last point at or below `stock`, or else of the first point.
    fn step_at(&self, stock: f64) -> f64 {
        let (below, above) = self.split_at(stock);
        let point = below.last().or(above.first());
        point.map_or(0.0, |&(_, value)| value)
    }

    /// The points at or below `stock`, and those above it.
    fn split_at(&self, stock: f64) -> (&[Point], &[Point]) {
        let below = self.0.partition_point(|&(level, _)| level <= stock);
        self.0.split_at(below)
    }
}

/// A stock, and the value there.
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
            Self::Steps(curve) => curve.step_at(stock),
        }
    }
}
