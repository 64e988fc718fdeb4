//! Rates that depend on the opening stock.

use cahn_solver::problem::{Curve, Ratchet, Side};

use super::bounds::BySide;
use super::config::{Amount, RatchetRow, RatchetsConfig};
use super::error::AssetError;
use super::table::stock_table;
use crate::tolerance;

/// The most rate at which the stock may fall by selling and rise by buying.
#[derive(Debug, Default)]
pub(super) struct Ratchets {
    /// `(stock, rate)` points.
    rates: BySide<Option<Curve>>,
    is_interpolated: bool,
}

impl Ratchets {
    pub(super) fn new(config: &RatchetsConfig) -> Result<Self, AssetError> {
        let rates = BySide {
            sell: column(&config.table, |row| row.withdrawal)?,
            buy: column(&config.table, |row| row.injection)?,
        };
        if rates.sell.is_none() && rates.buy.is_none() {
            let fault = "no row has a rate; give `injection` or `withdrawal`";
            return Err(AssetError::new("ratchets.table", fault));
        }
        Ok(Self {
            rates,
            is_interpolated: config.interpolate,
        })
    }

    /// Whether the table has a rate for `side`.
    pub(super) fn limits(&self, side: Side) -> bool {
        self.rates[side].is_some()
    }

    /// The limit on one side's change in stock in a period of `length`, held to at most `ceiling`.
    pub(super) fn limit(&self, side: Side, length: f64, ceiling: f64) -> Option<Ratchet> {
        let Some(rates) = &self.rates[side] else {
            return ceiling.is_finite().then(|| Ratchet::constant(ceiling));
        };
        let mut points = Vec::with_capacity(rates.points().len());
        let mut previous = None;
        for &(stock, rate) in rates.points() {
            let limit = rate * length;
            // Where a sloping limit passes through the ceiling, the lower of the two has a corner.
            if self.is_interpolated
                && let Some(left) = previous
                && let Some(crossing) = crossing(left, (stock, limit), ceiling)
            {
                points.push((crossing, ceiling));
            }
            points.push((stock, limit.min(ceiling)));
            previous = Some((stock, limit));
        }
        Some(self.ratchet(Curve::new(points)))
    }

    fn ratchet(&self, curve: Curve) -> Ratchet {
        if self.is_interpolated {
            Ratchet::Linear(curve)
        } else {
            Ratchet::Steps(curve)
        }
    }

    /// How far from `closing`, up to `most`, a period of `length` can open and still reach it by
    /// trading on `side`, with every nearer opening able to as well.
    pub(super) fn reach(&self, side: Side, closing: f64, length: f64, most: f64) -> f64 {
        let Some(rates) = &self.rates[side] else {
            return most;
        };
        let approach = Approach {
            rates: self.ratchet(rates.clone()),
            closing,
            direction: if side == Side::Buy { -1.0 } else { 1.0 },
            length,
        };
        let corners = approach.corners(most);
        let mut segments = corners.windows(2);
        match segments.find_map(|ends| approach.runs_out(ends[0], ends[1])) {
            Some(distance) => distance * (1.0 - tolerance::RATCHET_MARGIN),
            None => most,
        }
    }
}

/// One rate of the table, from the rows that give it.
fn column(
    rows: &[RatchetRow],
    rate: fn(&RatchetRow) -> Option<Amount>,
) -> Result<Option<Curve>, AssetError> {
    let points: Vec<_> = rows
        .iter()
        .filter_map(|row| Some((row.stock.0, rate(row)?.0)))
        .collect();
    if points.is_empty() {
        return Ok(None);
    }
    stock_table("ratchets.table", points).map(Some)
}

/// The stock at which the line between two `(stock, limit)` points passes `level`, if that is
/// clear of both.
fn crossing((left, from): (f64, f64), (right, to): (f64, f64), level: f64) -> Option<f64> {
    let stock = left + (right - left) * (level - from) / (to - from);
    let inside = left + tolerance::TABLE_SPACING < stock;
    (inside && stock < right - tolerance::TABLE_SPACING).then_some(stock)
}

/// A period that is to close at a given stock, seen from the distances at which it could open.
struct Approach {
    rates: Ratchet,
    closing: f64,
    /// 1 if it opens above `closing`, and −1 if below.
    direction: f64,
    length: f64,
}

impl Approach {
    /// 0, `most`, and the distances between them at which the table has a point, in rising order.
    fn corners(&self, most: f64) -> Vec<f64> {
        let mut corners = vec![0.0, most];
        for &(stock, _) in self.rates.points() {
            let distance = self.direction * (stock - self.closing);
            if 0.0 < distance && distance < most {
                corners.push(distance);
            }
        }
        corners.sort_by(f64::total_cmp);
        corners
    }

    /// How much further than `distance` the stock could move if it opened there.
    fn to_spare(&self, distance: f64) -> f64 {
        self.rates.at(self.closing + self.direction * distance) * self.length - distance
    }

    /// The first distance between two neighbouring corners from which `closing` is out of reach.
    fn runs_out(&self, near: f64, far: f64) -> Option<f64> {
        // What is to spare is linear between corners, so a look just inside each end is enough.
        let inset = tolerance::STEP_INSET * (far - near);
        let spare_near = self.to_spare(near + inset);
        let spare_far = self.to_spare(far - inset);
        if spare_near < 0.0 {
            Some(near)
        } else if spare_far < 0.0 {
            Some(near + (far - near) * spare_near / (spare_near - spare_far))
        } else {
            None
        }
    }
}
