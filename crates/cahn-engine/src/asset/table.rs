//! A table by stock, as ratchets and values are written.

use cahn_solver::problem::Curve;

use super::error::{AssetError, check_count};
use crate::tolerance;

const MAX_POINTS: usize = 5_000;

/// A curve through `(stock, value)` points that come in any order. Faults are blamed on `key`.
pub(super) fn stock_table(
    key: &str,
    points: impl IntoIterator<Item = (f64, f64)>,
) -> Result<Curve, AssetError> {
    let mut points: Vec<_> = points.into_iter().collect();
    check_count(key, "points", points.len(), MAX_POINTS)?;
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    for pair in points.windows(2) {
        let stock = pair[1].0;
        if stock - pair[0].0 < tolerance::TABLE_SPACING {
            let fault = format!("stock {stock} is listed twice; keep one");
            return Err(AssetError::new(key, fault));
        }
    }
    Ok(Curve::new(points))
}

/// The steepest that `curve` rises or falls.
pub(super) fn steepest_slope(curve: &Curve) -> f64 {
    let pairs = curve.points().windows(2);
    let slopes = pairs.map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0));
    slopes.map(f64::abs).fold(0.0, f64::max)
}

/// `curve` times `factor`, and moved to stocks that are higher by `offset`.
pub(super) fn scaled(curve: &Curve, factor: f64, offset: f64) -> Curve {
    let points = curve.points().iter();
    Curve::new(points.map(|(stock, value)| (stock + offset, factor * value)))
}

/// The sum of two curves.
pub(super) fn sum(first: &Curve, second: &Curve) -> Curve {
    let points = first.points().iter().chain(second.points());
    let mut stocks: Vec<f64> = points.map(|&(stock, _)| stock).collect();
    stocks.sort_by(f64::total_cmp);
    stocks.dedup_by(|later, earlier| *later - *earlier < tolerance::TABLE_SPACING);
    Curve::new(stocks.iter().map(|&at| (at, first.at(at) + second.at(at))))
}
