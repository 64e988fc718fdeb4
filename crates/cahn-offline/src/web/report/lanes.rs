//! When each limit held the asset back, as lanes below the charts.

use std::collections::BTreeMap;

use cahn_engine::backtest::Run;
use cahn_engine::{NoticeKind, Status};
use cahn_time::Interval;
use serde::Serialize;

/// When one limit or rule was binding, or decisions had one status.
#[derive(Debug, Serialize)]
pub(super) struct Lane<'a> {
    pub(super) name: &'a str,
    pub(super) is_status: bool,
    pub(super) periods: usize,
    /// Each the first period of a stretch, and the one after its last.
    pub(super) stretches: Vec<(usize, usize)>,
}

/// Lanes by their names.
struct Lanes<'a> {
    by_name: BTreeMap<&'a str, Lane<'a>>,
    are_statuses: bool,
}

/// Every limit that ever bound, every hard rule whether it did or not, each kind of notice, and
/// then each status other than optimal.
pub(super) fn of(run: &Run) -> Vec<Lane<'_>> {
    let mut limits = Lanes::new(false);
    let mut statuses = Lanes::new(true);
    for rule in run.asset.hard_rules() {
        limits.named(rule);
    }
    let notices = notices_by_period(run);
    for (period, record) in run.periods.iter().enumerate() {
        for name in &record.binding {
            limits.named(name).add(period);
        }
        for &name in &notices[period] {
            limits.named(name).add(period);
        }
        if record.status != Status::Optimal {
            statuses.named(record.status.as_str()).add(period);
        }
    }
    let limits = limits.by_name.into_values();
    limits.chain(statuses.by_name.into_values()).collect()
}

impl<'a> Lanes<'a> {
    fn new(are_statuses: bool) -> Self {
        Self {
            by_name: BTreeMap::new(),
            are_statuses,
        }
    }

    /// The lane with this name, which is added if it is new.
    fn named(&mut self, name: &'a str) -> &mut Lane<'a> {
        self.by_name.entry(name).or_insert(Lane {
            name,
            is_status: self.are_statuses,
            periods: 0,
            stretches: Vec::new(),
        })
    }
}

impl Lane<'_> {
    /// Periods come in order, and one may come twice.
    fn add(&mut self, period: usize) {
        match self.stretches.last_mut() {
            Some((_, end)) if *end > period => return,
            Some((_, end)) if *end == period => *end += 1,
            _ => self.stretches.push((period, period + 1)),
        }
        self.periods += 1;
    }
}

/// For each period, the kinds of notice that hold in any part of it.
fn notices_by_period(run: &Run) -> Vec<Vec<&'static str>> {
    let mut kinds = vec![Vec::new(); run.periods.len()];
    for notice in &run.notices {
        let Some(name) = lane_name(&notice.kind) else {
            continue;
        };
        let Interval { start, end } = notice.interval;
        let first = run.periods.partition_point(|it| it.period.end <= start);
        let after = run.periods.partition_point(|it| it.period.start < end);
        for held in kinds.iter_mut().take(after).skip(first) {
            held.push(name);
        }
    }
    kinds
}

fn lane_name(kind: &NoticeKind) -> Option<&'static str> {
    match *kind {
        NoticeKind::Position { .. } => Some("position"),
        NoticeKind::Reserve { .. } => Some("reserve notice"),
        NoticeKind::Derating {
            max_sell_rate,
            max_buy_rate,
            capacity,
            ..
        } => {
            let mut rates = max_sell_rate.into_iter().chain(max_buy_rate);
            let is_outage = capacity.is_none() && rates.all(|rate| rate == 0.0);
            Some(if is_outage { "outage" } else { "derating" })
        }
        _ => None,
    }
}
