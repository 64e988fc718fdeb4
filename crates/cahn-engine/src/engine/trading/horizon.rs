//! How far a stage looks ahead.
//!
//! An asset's own horizon may end before the day that an auction trades, or before a position that
//! it holds. So a stage stretches it to take those in, and then cuts off what has neither a price
//! nor a position.

use cahn_time::Time;

use super::Trader;
use crate::asset::Situation;
use crate::engine::observation::Observation;

impl Trader<'_> {
    /// The situation for an auction whose day ends at `delivery_end`. It runs to the last period
    /// that `has_price`, or to the last position. `None` if no period has a price.
    pub(super) fn situation_through(
        &self,
        delivery_end: Time,
        has_price: impl Fn(&Situation, usize) -> bool,
    ) -> Option<Situation> {
        let end_of_positions = self.end_of_positions();
        let edges = self.edges_through(delivery_end.max(end_of_positions))?;
        let mut situation = self.observe(&edges);
        let last_priced = (0..situation.periods).rfind(|&period| has_price(&situation, period))?;
        let held_periods = periods_ending_by(&edges, end_of_positions);
        situation.truncate(held_periods.max(last_priced + 1));
        Some(situation)
    }

    /// The edges of the asset's horizon, stretched to `end`. `None` if no period is left.
    pub(super) fn edges_through(&self, end: Time) -> Option<Vec<Time>> {
        let edges = Observation::edges(self.asset, self.next_start, end, self.clock.until());
        (edges.len() > 1).then_some(edges)
    }

    /// What is known of the periods between `edges`.
    pub(super) fn observe(&self, edges: &[Time]) -> Situation {
        Observation::over(self.asset, self.state, self.markets, edges).situation
    }

    pub(super) fn end_of_positions(&self) -> Time {
        self.state.end_of_positions(self.asset, self.next_start)
    }

    /// The end of the replay or of the contract. No period that ends after it is traded.
    pub(super) fn last_end(&self) -> Time {
        let ends = [self.clock.until(), self.asset.contract_end()];
        ends.into_iter().flatten().min().unwrap_or(Time::MAX_UTC)
    }
}

/// How many of the periods between `edges` are over by `time`.
pub(super) fn periods_ending_by(edges: &[Time], time: Time) -> usize {
    edges[1..].partition_point(|&end| end <= time)
}
