//! Lays the calendar over a horizon.

use super::{Horizon, Limits};
use crate::asset::Asset;
use crate::asset::bounds::{SIDES, StockRange};
use crate::asset::calendar::Season;

impl Horizon {
    pub(super) fn apply_calendar(&mut self, asset: &Asset) {
        let calendar = &asset.calendar;
        if let Some((end, stock)) = calendar.contract_end.zip(calendar.final_stock) {
            self.add_target(end, StockRange::exactly(stock));
        }
        if calendar.is_empty() {
            return;
        }
        for (limits, &start) in self.limits.iter_mut().zip(&self.edges) {
            let day = asset.schedule.day(start);
            for (index, season) in calendar.seasons.iter().enumerate() {
                if season.contains(day) {
                    limits.apply_season(index, season);
                }
            }
        }
        self.add_deadlines(asset);
    }

    fn add_deadlines(&mut self, asset: &Asset) {
        let schedule = &asset.schedule;
        let first_day = schedule.day(self.edges[0]);
        let last_day = schedule.day(self.edges[self.limits.len()]);
        for day in first_day.iter_days().take_while(|&day| day <= last_day) {
            for deadline in &asset.calendar.deadlines {
                if deadline.day.is(day) {
                    self.add_target(schedule.day_begins(day), deadline.stock);
                }
            }
        }
    }
}

impl Limits {
    /// Where seasons overlap, the tightest limits hold, and the flows and ratchets of the last one
    /// written.
    fn apply_season(&mut self, index: usize, season: &Season) {
        self.narrow_rates(season.max_rates);
        self.narrow_stock(season.stock);
        for side in SIDES {
            if season.ratchets[side].is_some() {
                self.ratchet_season[side] = Some(index as u16);
            }
        }
        if let Some(rate) = season.inflow_rate {
            self.inflow = rate * self.length;
        }
        if let Some(rate) = season.demand_rate {
            self.demand = rate * self.length;
        }
    }
}
