//! The best that could have been done, had every price and notice been known from the start.

use cahn_solver::solver::{Budget, SolveError};
use cahn_time::Interval;

use super::settlement::Record;
use crate::asset::{Asset, Notice, NoticeKind, Situation};
use crate::engine::{AssetEvent, Entry, SolvedModel, Status, entry_of_plan, solve_in_hindsight};
use crate::replay::History;

/// The plan that earns the most cash when every price is known from the start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hindsight {
    /// Its profit in each period.
    pub profits: Vec<f64>,
    /// The stock that it leaves.
    pub closing_stock: f64,
    /// No plan earns more than this. `None` if this one is proven best.
    pub bound: Option<f64>,
    /// The history has fills, readings or pauses, which it takes no account of.
    pub(super) ignores_messages: bool,
}

impl Hindsight {
    /// `events` are the desk's messages about the asset, in order.
    pub(super) fn solve(
        asset: &Asset,
        events: &[&AssetEvent],
        prices: &Situation,
    ) -> Result<Self, SolveError> {
        let edges = asset.schedule().first_edges(prices.start, prices.periods);
        let mut situation = prices.clone();
        situation.notices = final_notices(asset, events);
        if let Some(end) = asset.contract_end() {
            situation.truncate(edges[1..].partition_point(|&edge| edge <= end));
        }
        let mut closing_stock = situation.stock;
        let mut entries = Vec::new().into_iter();
        let mut gap = None;
        if situation.periods > 0 {
            let (solved, planned) = best_plan(asset, situation)?;
            entries = planned.into_iter();
            gap = (!solved.is_optimal()).then(|| solved.gap());
        }

        let mut profits = Vec::with_capacity(prices.periods);
        let mut before = None;
        for index in 0..prices.periods {
            let mut entry = entries.next().unwrap_or_else(|| {
                // The contract has ended, and the stock lies where it was left.
                let mut idle = Entry::new(Interval::between(&edges, index));
                idle.stock = closing_stock;
                idle
            });
            entry.take_prices(asset, prices, index);
            entry.count_profit(asset, before.as_ref());
            profits.push(entry.profit);
            closing_stock = entry.stock;
            before = Some(entry);
        }

        Ok(Self {
            bound: gap.map(|gap| profits.iter().sum::<f64>() + gap),
            profits,
            closing_stock,
            ignores_messages: !events.iter().all(|event| is_about_notices(event)),
        })
    }

    /// A rolled run that kept every rule is a plan too, and may beat one that is not proven best.
    pub(super) fn fitted_to(mut self, rolled: &[Record]) -> Self {
        self.profits.truncate(rolled.len());
        let mut statuses = rolled.iter().map(|record| record.status);
        let is_a_plan = statuses.all(|it| matches!(it, Status::Optimal | Status::Feasible));
        let profits: Vec<f64> = rolled.iter().map(|record| record.profit).collect();
        let earns_more = profits.iter().sum::<f64>() > self.profits.iter().sum();
        if let Some(last) = rolled.last()
            && self.bound.is_some()
            && is_a_plan
            && earns_more
            && !self.ignores_messages
        {
            self.profits = profits;
            self.closing_stock = last.stock;
        }
        self
    }
}

/// The plan that earns the most cash, and its periods.
fn best_plan(asset: &Asset, situation: Situation) -> Result<(SolvedModel, Vec<Entry>), SolveError> {
    if let Some(venues) = asset.venues() {
        return solve_in_hindsight(asset, venues, situation);
    }
    let solved = SolvedModel::solve(asset, &situation, Asset::cash_model, Budget::default())?;
    let periods = 0..situation.periods;
    let entries = periods
        .map(|it| entry_of_plan(asset, &solved, it))
        .collect();
    Ok((solved, entries))
}

/// The last version of each notice that was not cancelled.
pub(super) fn final_notices(asset: &Asset, events: &[&AssetEvent]) -> Vec<Notice> {
    let mut notices: Vec<Notice> = Vec::new();
    for event in events {
        match event {
            AssetEvent::Notice(notice) => {
                notices.retain(|held| held.id != notice.id);
                notices.push(notice.clone());
            }
            AssetEvent::Cancel(id) => notices.retain(|held| held.id != *id),
            _ => {}
        }
    }
    for notice in &mut notices {
        let Interval { start, end } = notice.interval;
        if start == end && matches!(notice.kind, NoticeKind::Position { .. }) {
            notice.interval = asset.schedule().period_from(start);
        }
    }
    notices
}

/// The messages about an asset, but for those at the `refused` positions in the history, which rise.
pub(super) fn events<'a>(
    asset: &Asset,
    history: &'a History,
    refused: &[usize],
) -> Vec<&'a AssetEvent> {
    let messages = history.messages.iter().enumerate();
    messages
        .filter(|(position, _)| refused.binary_search(position).is_err())
        .filter_map(|(_, recorded)| recorded.message.event_for(asset.name()))
        .map(AssetEvent::content)
        .collect()
}

fn is_about_notices(event: &AssetEvent) -> bool {
    matches!(event, AssetEvent::Notice(_) | AssetEvent::Cancel(_))
}
