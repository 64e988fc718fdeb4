//! How far a solve must look, where that is not simply the configured horizon.

use cahn_time::Time;

use super::horizon::{Horizon, Limits};
use super::notice::Notice;
use super::{Asset, MAX_HORIZON, model};

/// The most periods that are added to finish a day: a day of 25 hours, in minutes.
const MOST_TO_FINISH_DAY: usize = 1_500;

impl Asset {
    /// The edges of the periods that a solve from `start` looks at, if it has their prices.
    ///
    /// Under a daily limit they run on to the end of the last day. A plan that saw only that day's
    /// first hours would spend its whole allowance on them, and hold stock back today to do so.
    pub(crate) fn horizon_edges(&self, start: Time) -> Vec<Time> {
        let mut edges = self.schedule.first_edges(start, self.horizon);
        if self.has_daily_limit() {
            let last_day = self.schedule.day(edges[self.horizon - 1]);
            let day_ends = last_day.succ_opt().map(|it| self.schedule.day_begins(it));
            let most = self.longest_horizon() - self.horizon;
            let end = edges[self.horizon];
            let later = self.schedule.edges(end).skip(1).take(most);
            edges.extend(later.take_while(|&edge| Some(edge) <= day_ends));
        }
        edges
    }

    /// The most periods that [`Self::horizon_edges`] can give.
    pub(crate) fn longest_horizon(&self) -> usize {
        if !self.has_daily_limit() {
            return self.horizon;
        }
        let longest_day = 25 * 3_600 / self.schedule.period().num_seconds() as usize;
        (self.horizon + longest_day.min(MOST_TO_FINISH_DAY)).min(MAX_HORIZON)
    }

    /// How many of the periods between `edges` to plan, when only the first `priced` have prices.
    ///
    /// Unpriced periods are kept as far as one could be forced to trade. The plan then sees that
    /// it would, and meets the obligation at known prices if it can. Rules are left open, as
    /// at any horizon's end, or a market that gives one price at a time could never start a run.
    pub(crate) fn periods_to_plan(
        &self,
        edges: &[Time],
        notices: &[Notice],
        priced: usize,
    ) -> usize {
        debug_assert!((1..edges.len()).contains(&priced));
        let periods = edges.len() - 1;
        let horizon = Horizon::new(self, edges.to_vec(), notices);
        if model::asks_anything_beyond(self, &horizon, notices) {
            return periods;
        }
        let by_goals = horizon.goals.iter().map(|goal| goal.period);
        let by_positions = horizon.committed.keys().map(|&(period, _)| period);
        let by_stock = (priced..periods).rev().find(|&period| {
            self.may_leave_bounds(&horizon.limits[period - 1], &horizon.limits[period])
        });
        let last = by_goals.chain(by_positions).chain(by_stock);
        last.max()
            .map_or(priced, |last| (last + 1).clamp(priced, periods))
    }

    /// Whether a stock within the bounds of one period could leave the next one's, with no trade.
    fn may_leave_bounds(&self, before: &Limits, limits: &Limits) -> bool {
        let kept = 1.0 - self.loss(limits.length);
        let natural = limits.inflow - limits.demand;
        kept * before.min_stock + natural < limits.min_stock
            || kept * before.max_stock + natural - limits.max_spill > limits.max_stock
    }
}
