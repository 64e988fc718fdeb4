//! Rates that depend on the stock.

mod reach;
mod within_period;

use cahn_solver::problem::{Curve, Ratchet, Side};

pub(super) use self::reach::Approach;
use self::within_period::{Flow, straight_to_full};
use super::bounds::{BySide, StockRange};
use super::config::{Amount, AssetConfig, RatchetRow, RatchetsConfig};
use super::error::{AssetError, check_count, clash};
use super::table::stock_table;
use crate::tolerance;

/// Each row of a table that holds within the period becomes several of the solver's.
const MAX_ROWS_WITHIN_PERIOD: usize = 100;

/// The most rate at which the stock may fall by selling and rise by buying.
pub(super) type Ratchets = BySide<Option<RateTable>>;

/// The most rate of one side, by stock.
#[derive(Debug)]
pub(super) struct RateTable {
    side: Side,
    /// `(stock, rate)` points.
    rates: Curve,
    is_interpolated: bool,
    /// The rate follows the stock as it moves, where otherwise the opening stock sets it.
    is_within_period: bool,
    /// The store's own bounds.
    bounds: StockRange,
    /// The store loses stock by itself, and no demand lets a purchase take it past its capacity.
    only_leaks: bool,
}

/// The tables of a `ratchets` key of `asset`, or of one of its seasons.
pub(super) fn compile(
    config: Option<&RatchetsConfig>,
    asset: &AssetConfig,
) -> Result<Ratchets, AssetError> {
    let Some(config) = config else {
        return Ok(Ratchets::default());
    };
    if asset.buy_and_sell_at_once {
        return Err(clash("ratchets", "`ratchets`", "`buy_and_sell_at_once`"));
    }
    if config.within_period {
        let rows = config.table.len();
        check_count("ratchets.table", "rows", rows, MAX_ROWS_WITHIN_PERIOD)?;
    }
    let falls = column(&config.table, |row| row.withdrawal)?;
    let rises = column(&config.table, |row| row.injection)?;
    if falls.is_none() && rises.is_none() {
        let fault = "no row has a rate; give `injection` or `withdrawal`";
        return Err(AssetError::new("ratchets.table", fault));
    }
    Ok(BySide {
        sell: falls.map(|rates| RateTable::new(Side::Sell, rates, config, asset)),
        buy: rises.map(|rates| RateTable::new(Side::Buy, rates, config, asset)),
    })
}

impl RateTable {
    fn new(side: Side, rates: Curve, config: &RatchetsConfig, asset: &AssetConfig) -> Self {
        Self {
            side,
            rates,
            is_interpolated: config.interpolate,
            is_within_period: config.within_period,
            bounds: StockRange {
                min: asset.min_stock.0,
                max: asset.capacity.0,
            },
            only_leaks: asset.self_discharge.0 > 0.0 && asset.demand_rate.0 == 0.0,
        }
    }

    /// Whether a slower trade also changes how long each of the table's rates holds.
    pub(super) fn is_within_period(&self) -> bool {
        self.is_within_period
    }

    /// The limit on the change in stock in a period of `length`, by its opening stock, when no
    /// rate may exceed `ceiling` a period.
    pub(super) fn limit(&self, length: f64, ceiling: f64) -> Ratchet {
        let points = self.by_period(length, ceiling);
        if self.is_within_period {
            let flow = Flow::new(&points, self.is_interpolated);
            Ratchet::Linear(match self.side {
                Side::Sell => flow.falls(self.bounds.min),
                Side::Buy if self.only_leaks => {
                    straight_to_full(&flow.rises(self.bounds.max), self.bounds.max)
                }
                Side::Buy => flow.rises(self.bounds.max),
            })
        } else if self.is_interpolated {
            Ratchet::Linear(Curve::new(points))
        } else {
            Ratchet::Steps(Curve::new(points))
        }
    }

    /// The table's points with rates by the period, held to at most `ceiling`.
    fn by_period(&self, length: f64, ceiling: f64) -> Vec<(f64, f64)> {
        let mut points = Vec::with_capacity(self.rates.points().len());
        let mut previous = None;
        for &(stock, rate) in self.rates.points() {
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
        points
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
