//! Lays the desk's inflow notices over a horizon.

use std::collections::BTreeMap;

use cahn_time::{Interval, Time};

use super::Horizon;
use crate::asset::notice::{Notice, NoticeKind};

/// A rate of inflow over an interval.
#[derive(Clone, Copy)]
struct Inflow {
    interval: Interval,
    rate: f64,
}

impl Horizon {
    /// Each instant has the rate of the latest notice that covers it, or else the usual one.
    pub(super) fn apply_inflows(&mut self, notices: &[Notice]) {
        // Changes are summed apart, since each is reckoned from the period's usual inflow.
        let mut changes: BTreeMap<usize, f64> = BTreeMap::new();
        for inflow in without_overlaps(&inflows(notices)) {
            for period in self.overlapping(inflow.interval) {
                let usual = &self.limits[period];
                let share = self.period(period).share_within(inflow.interval);
                let change = share * (inflow.rate * usual.length - usual.inflow);
                *changes.entry(period).or_default() += change;
            }
        }
        for (period, change) in changes {
            let limits = &mut self.limits[period];
            limits.inflow = (limits.inflow + change).max(0.0);
        }
    }
}

fn inflows(notices: &[Notice]) -> Vec<Inflow> {
    let mut inflows = Vec::new();
    for notice in notices {
        if let NoticeKind::Inflow { rate } = notice.kind {
            let interval = notice.interval;
            inflows.push(Inflow { interval, rate });
        }
    }
    inflows
}

/// Cuts time wherever an inflow starts or ends, and gives each slice the last rate that covers it.
fn without_overlaps(inflows: &[Inflow]) -> Vec<Inflow> {
    let mut cuts: Vec<Time> = inflows
        .iter()
        .flat_map(|inflow| [inflow.interval.start, inflow.interval.end])
        .collect();
    cuts.sort_unstable();
    cuts.dedup();
    let mut rates = vec![None; cuts.len()];
    for inflow in inflows {
        let first = cuts.partition_point(|&cut| cut < inflow.interval.start);
        let end = cuts.partition_point(|&cut| cut < inflow.interval.end);
        rates[first..end.max(first)].fill(Some(inflow.rate));
    }
    let mut slices = Vec::new();
    for (index, rate) in rates.into_iter().enumerate() {
        if let Some(rate) = rate {
            let interval = Interval::between(&cuts, index);
            slices.push(Inflow { interval, rate });
        }
    }
    slices
}
