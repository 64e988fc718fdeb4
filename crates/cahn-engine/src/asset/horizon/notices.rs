//! Lays the desk's notices over a horizon.

use std::collections::BTreeMap;
use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

use super::{Committed, Goal, GoalKind, Horizon, Limits};
use crate::asset::trade::ROUNDING;
use crate::asset::{Asset, Notice, NoticeKind};

impl Horizon {
    pub(super) fn follow(&mut self, asset: &Asset, notice: &Notice) {
        let periods = self.overlapping(notice.interval);
        match notice.kind {
            NoticeKind::Position {
                ref vendor,
                side,
                quantity,
                price,
            } => {
                let Some(trade) = asset.trade(side, vendor).filter(|_| quantity > 0.0) else {
                    return;
                };
                for period in periods {
                    let quantity = quantity * notice.interval.share_within(self.period(period));
                    self.committed
                        .entry((period, trade))
                        .or_default()
                        .add(quantity, price);
                }
            }
            NoticeKind::Derating {
                ref vendor,
                max_sell_rate,
                max_buy_rate,
                capacity,
            } => {
                let rates = [max_sell_rate, max_buy_rate].map(|rate| rate.unwrap_or(f64::INFINITY));
                let shared_rates = if vendor.is_none() {
                    rates
                } else {
                    [f64::INFINITY; 2]
                };
                let own_trades = || {
                    [Side::Sell, Side::Buy]
                        .into_iter()
                        .filter_map(|side| asset.trade(side, vendor.as_ref()?))
                };
                for period in periods {
                    self.limits[period]
                        .narrow(shared_rates, (0.0, capacity.unwrap_or(f64::INFINITY)));
                    for trade in own_trades() {
                        let rate = self
                            .trade_rates
                            .entry((period, trade))
                            .or_insert(f64::INFINITY);
                        *rate = rate.min(rates[asset.trades[trade].side as usize]);
                    }
                }
            }
            NoticeKind::Pause => periods.for_each(|period| self.limits[period].is_paused = true),
            NoticeKind::Target { stock, relation } => {
                self.aim_for(notice.interval.end, relation.bounds(stock))
            }
            // These depend on one another, and are taken together.
            NoticeKind::Inflow { .. } | NoticeKind::Reserve { .. } => {}
        }
    }

    /// Each instant has the rate of the latest notice that covers it, or else the usual one.
    pub(super) fn follow_inflows(&mut self, notices: &[Notice]) {
        let inflow = |notice: &Notice| {
            if let NoticeKind::Inflow { rate } = notice.kind {
                Some((notice.interval, rate))
            } else {
                None
            }
        };
        let mut cuts: Vec<Time> = notices
            .iter()
            .filter_map(inflow)
            .flat_map(|(it, _)| [it.start, it.end])
            .collect();
        cuts.sort_unstable();
        cuts.dedup();
        let mut rates = vec![None; cuts.len()];
        for (interval, rate) in notices.iter().filter_map(inflow) {
            let [first, end] =
                [interval.start, interval.end].map(|time| cuts.partition_point(|&cut| cut < time));
            rates[first..end.max(first)].fill(Some(rate));
        }
        let mut changes: BTreeMap<usize, f64> = BTreeMap::new();
        for (slice, rate) in cuts
            .windows(2)
            .zip(rates)
            .filter_map(|(cuts, rate)| Some((Interval::between(cuts, 0), rate?)))
        {
            for period in self.overlapping(slice) {
                let Limits { length, inflow, .. } = self.limits[period];
                *changes.entry(period).or_default() +=
                    self.period(period).share_within(slice) * (rate * length - inflow);
            }
        }
        for (period, change) in changes {
            self.limits[period].inflow = (self.limits[period].inflow + change).max(0.0);
        }
    }

    /// A sale and a buy-back for one period cancel out. Only the rest flows, and the difference in price is earned.
    pub(super) fn net_positions(&mut self, asset: &Asset) {
        let mut totals: BTreeMap<usize, [f64; 2]> = BTreeMap::new();
        for (&(period, trade), committed) in &self.committed {
            totals.entry(period).or_default()[asset.trades[trade].side as usize] +=
                committed.quantity;
        }
        self.committed.retain(|&(period, trade), committed| {
            let (trade, totals) = (&asset.trades[trade], totals[&period]);
            let share = totals[0].min(totals[1]) / totals[trade.side as usize];
            if share > 0.0 {
                *self.netted_cash.entry(period).or_default() +=
                    trade.sign() * share * committed.quantity * committed.price;
                committed.quantity *= 1.0 - share;
            }
            share < 1.0 - ROUNDING
        });
    }

    /// Reserves come off whatever the other limits leave, so they go last.
    pub(super) fn set_aside_reserves(&mut self, asset: &Asset, notices: &[Notice]) {
        let mut kept: BTreeMap<usize, (f64, f64)> = BTreeMap::new();
        let mut opening: BTreeMap<usize, (f64, f64)> = BTreeMap::new();
        for notice in notices {
            let NoticeKind::Reserve {
                stock,
                headroom,
                sell_rate,
                buy_rate,
            } = notice.kind
            else {
                continue;
            };
            for period in self.overlapping(notice.interval) {
                for (side, rate) in [(Side::Sell, sell_rate), (Side::Buy, buy_rate)] {
                    let left = self.side_rate(asset, period, side) - rate;
                    self.limits[period].max_rates[side as usize] = left.max(0.0);
                    self.short_rates
                        .extend((left < -ROUNDING * rate).then_some((period, side, -left)));
                }
                // The stock must be there throughout, so as the period opens too.
                let before = period
                    .checked_sub(1)
                    .map(|before| opening.entry(before).or_default());
                for total in before.into_iter().chain([kept.entry(period).or_default()]) {
                    *total = (total.0 + stock, total.1 + headroom);
                }
            }
        }
        for (period, (stock, headroom)) in kept
            .into_iter()
            .chain(opening)
            .filter(|(_, kept)| *kept != (0.0, 0.0))
        {
            let (min, max) = (
                self.limits[period].min_stock + stock,
                self.limits[period].max_stock - headroom,
            );
            self.goals.push(Goal {
                period,
                min,
                max: max.max(0.0),
                kind: GoalKind::Reserve,
            });
        }
    }

    /// A limit that covers any part of a period holds for all of it, because delivery is even.
    fn overlapping(&self, interval: Interval) -> Range<usize> {
        let first = self.edges[1..].partition_point(|&end| end <= interval.start);
        first..self.edges[..self.limits.len()].partition_point(|&start| start < interval.end)
    }
}

impl Committed {
    fn add(&mut self, quantity: f64, price: f64) {
        self.quantity += quantity;
        if self.quantity > 0.0 {
            self.price += (price - self.price) * (quantity / self.quantity);
        }
    }
}
