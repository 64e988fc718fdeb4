//! Lays the notices that do not depend on one another over a horizon.

use cahn_time::Interval;

use super::Horizon;
use crate::asset::Asset;
use crate::asset::bounds::{BySide, SIDES, StockRange};
use crate::asset::notice::{Notice, NoticeKind};

impl Horizon {
    pub(super) fn apply_notice(&mut self, asset: &Asset, notice: &Notice) {
        let interval = notice.interval;
        match notice.kind {
            NoticeKind::Position {
                ref vendor,
                side,
                quantity,
                price,
            } => {
                if let Some(trade) = asset.vendor_trade(side, vendor) {
                    self.add_position(interval, trade, quantity, price);
                }
            }
            NoticeKind::Derating {
                ref vendor,
                max_sell_rate,
                max_buy_rate,
                capacity,
            } => {
                let rates = BySide {
                    sell: max_sell_rate.unwrap_or(f64::INFINITY),
                    buy: max_buy_rate.unwrap_or(f64::INFINITY),
                };
                let stock = StockRange::at_most(capacity.unwrap_or(f64::INFINITY));
                match vendor {
                    Some(vendor) => {
                        self.derate_vendor(asset, interval, vendor, rates);
                        self.derate_store(interval, BySide::UNLIMITED, stock);
                    }
                    None => self.derate_store(interval, rates, stock),
                }
            }
            NoticeKind::Pause => {
                for period in self.overlapping(interval) {
                    self.limits[period].is_paused = true;
                }
            }
            NoticeKind::Target { stock, relation } => {
                self.add_target(interval.end, relation.bounds(stock));
            }
            // Inflows replace one another and reserves add up, so each kind is taken together.
            NoticeKind::Inflow { .. } | NoticeKind::Reserve { .. } => {}
        }
    }

    fn derate_store(&mut self, interval: Interval, rates: BySide<f64>, stock: StockRange) {
        for period in self.overlapping(interval) {
            self.limits[period].narrow_rates(rates);
            self.limits[period].narrow_stock(stock);
        }
    }

    fn derate_vendor(
        &mut self,
        asset: &Asset,
        interval: Interval,
        vendor: &str,
        rates: BySide<f64>,
    ) {
        for side in SIDES {
            let Some(trade) = asset.vendor_trade(side, vendor) else {
                continue;
            };
            for period in self.overlapping(interval) {
                let rate = self.trade_rates.entry((period, trade));
                let rate = rate.or_insert(f64::INFINITY);
                *rate = rate.min(rates[side]);
            }
        }
    }
}
