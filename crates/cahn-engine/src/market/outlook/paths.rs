//! The courses that prices may take, and the intervals that they are given for.

use cahn_time::{Interval, Time};

use super::Outlook;
use crate::market::belief::{Belief, Scenario};

/// Each scenario costs a solve, so a forecast with more is sampled evenly.
const MAX_PATHS: usize = 64;

impl Outlook<'_> {
    /// The interval of the price or forecast that stands at `time`.
    pub fn interval_at(&self, time: Time) -> Option<Interval> {
        let time = time.timestamp_millis();
        let mut segments = self.segments.iter();
        let piece = segments.find(|it| it.start <= time && time < it.end)?.piece;
        Some(Interval {
            start: Time::from_timestamp_millis(piece.start)?,
            end: Time::from_timestamp_millis(piece.end)?,
        })
    }

    /// The forecast's scenarios, each with a price for every period between `edges`. Their
    /// weights sum to 1. A period with no price has NaN.
    ///
    /// A belief lists its outcomes in the order of its scenarios. So a path is picked by a rank
    /// from 0 to 1, and takes from every belief the outcome at that cumulative probability.
    pub fn paths(&self, edges: &[Time]) -> Vec<Scenario> {
        let mut paths = Vec::new();
        let mut below = 0.0;
        for weight in self.path_weights() {
            let rank = below + weight / 2.0;
            below += weight;
            let prices = self.periods(edges).map(|period| {
                let Some(period) = period else {
                    return f64::NAN;
                };
                let shares = period.shares();
                shares
                    .map(|(share, it)| share * (price_at_rank(it.belief(), rank) + it.shift))
                    .sum()
            });
            paths.push(Scenario {
                weight,
                prices: prices.collect(),
            });
        }
        paths
    }

    /// The probabilities of the belief with the most outcomes.
    fn path_weights(&self) -> Vec<f64> {
        let beliefs = self.segments.iter().map(|segment| segment.belief());
        let richest = beliefs.max_by_key(|belief| belief.outcomes().count());
        let outcomes = richest.into_iter().flat_map(Belief::outcomes);
        let weights: Vec<f64> = outcomes.map(|(probability, _)| probability).collect();
        if weights.len() > MAX_PATHS {
            return vec![1.0 / MAX_PATHS as f64; MAX_PATHS];
        }
        weights
    }
}

fn price_at_rank(belief: &Belief, rank: f64) -> f64 {
    let mut reached = 0.0;
    let mut last = f64::NAN;
    for (probability, price) in belief.outcomes() {
        reached += probability;
        last = price;
        if reached > rank {
            break;
        }
    }
    last
}
