//! Rates that depend on the opening stock.

use cahn_solver::problem::{Curve, Ratchet, Side};
use serde::Deserialize;

use super::AssetError;
use super::numbers::Amount;

const MAX_POINTS: usize = 5_000;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RatchetsConfig {
    #[serde(default)]
    interpolate: bool,
    table: Vec<Row>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    stock: Amount,
    injection: Option<Amount>,
    withdrawal: Option<Amount>,
}

/// The most rate at which the stock may fall and rise.
#[derive(Debug, Default)]
pub(super) struct Ratchets {
    rates: [Option<Curve>; 2],
    is_linear: bool,
}

impl Ratchets {
    pub(super) fn new(config: &RatchetsConfig) -> Result<Self, AssetError> {
        let column = |rate: fn(&Row) -> Option<Amount>| {
            let points: Vec<_> = config
                .table
                .iter()
                .filter_map(|row| Some((row.stock.0, rate(row)?.0)))
                .collect();
            (!points.is_empty())
                .then(|| table("ratchets.table", points))
                .transpose()
        };
        match [column(|row| row.withdrawal)?, column(|row| row.injection)?] {
            [None, None] => Err(AssetError::new(
                "ratchets.table",
                "no row has a rate; give `injection` or `withdrawal`",
            )),
            rates => Ok(Self {
                rates,
                is_linear: config.interpolate,
            }),
        }
    }

    pub(super) fn limits(&self, side: Side) -> bool {
        self.rates[side as usize].is_some()
    }

    /// The limit on one side for a period of `length`, held to at most `ceiling`.
    pub(super) fn limit(&self, side: Side, length: f64, ceiling: f64) -> Option<Ratchet> {
        let Some(rates) = &self.rates[side as usize] else {
            return ceiling.is_finite().then(|| Ratchet::constant(ceiling));
        };
        let mut points: Vec<(f64, f64)> = Vec::with_capacity(rates.points().len());
        let mut before: Option<(f64, f64)> = None;
        for (stock, limit) in rates
            .points()
            .iter()
            .map(|&(stock, rate)| (stock, rate * length))
        {
            if let Some((left, from)) = before.replace((stock, limit)).filter(|_| self.is_linear) {
                let crossing = left + (stock - left) * (ceiling - from) / (limit - from);
                points.extend(
                    (left + 1e-6 < crossing && crossing < stock - 1e-6)
                        .then_some((crossing, ceiling)),
                );
            }
            points.push((stock, limit.min(ceiling)));
        }
        Some(self.ratchet(Curve::new(points)))
    }

    fn ratchet(&self, curve: Curve) -> Ratchet {
        if self.is_linear {
            Ratchet::Linear(curve)
        } else {
            Ratchet::Steps(curve)
        }
    }

    /// The farthest, up to `most`, that a period of `length` can open from `closing` and reach it on this side,
    /// with every nearer opening able to as well.
    pub(super) fn reach(&self, side: Side, closing: f64, length: f64, most: f64) -> f64 {
        let Some(rates) = &self.rates[side as usize] else {
            return most;
        };
        let ratchet = self.ratchet(rates.clone());
        let away = if side == Side::Buy { -1.0 } else { 1.0 };
        let to_spare = |distance: f64| ratchet.at(closing + away * distance) * length - distance;
        let distances = rates
            .points()
            .iter()
            .map(|point| away * (point.0 - closing));
        let mut corners: Vec<f64> = distances
            .filter(|&distance| 0.0 < distance && distance < most)
            .chain([0.0, most])
            .collect();
        corners.sort_by(f64::total_cmp);
        // What is to spare is linear between corners, so a look just inside each end tells where it runs out.
        let end_within = |pair: &[f64]| {
            let inset = 1e-9 * (pair[1] - pair[0]);
            let (near, far) = (to_spare(pair[0] + inset), to_spare(pair[1] - inset));
            (near < 0.0)
                .then_some(pair[0])
                .or((far < 0.0).then(|| pair[0] + (pair[1] - pair[0]) * near / (near - far)))
        };
        corners
            .windows(2)
            .find_map(end_within)
            .map_or(most, |distance| distance * (1.0 - 1e-8))
    }
}

/// A table by stock, from rows in any order.
pub(super) fn table(
    key: &str,
    points: impl IntoIterator<Item = (f64, f64)>,
) -> Result<Curve, AssetError> {
    let mut points: Vec<_> = points.into_iter().collect();
    if !(1..=MAX_POINTS).contains(&points.len()) {
        return Err(AssetError::new(
            key,
            format_args!("there are {} points; give 1 to {MAX_POINTS}", points.len()),
        ));
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    match points.windows(2).find(|pair| pair[1].0 - pair[0].0 < 1e-6) {
        Some(pair) => Err(AssetError::new(
            key,
            format_args!("stock {} is listed twice; keep one", pair[1].0),
        )),
        None => Ok(Curve::new(points)),
    }
}
