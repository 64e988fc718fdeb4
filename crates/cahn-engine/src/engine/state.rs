//! All that an engine remembers. Its serialised form is a promise: see the fixtures in `wire`.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_text::quoted;
use cahn_time::{Interval, Time};
use serde::{Deserialize, Serialize};

use super::awards::Awards;
use super::decision::{Warning, WarningCode};
use super::event::{AssetEvent, Fill};
use super::instructions::Instructions;
use super::ledger::{Entry, Ledger};
use super::policy::PolicyInputs;
use super::trading::{TradingState, unknown_venue};
use crate::asset::{Asset, Award, EarlierPlan, Notice, NoticeKind, SIDES, Situation};
use crate::market::Markets;
use crate::rejection::{Rejection, RejectionKind};

/// The most warnings of one code that wait for the next decision.
const MAX_UNREPORTED: usize = 8;

/// An asset's stock, recent trades, notices and profit.
///
/// Save it with [`wire::encode_state`](crate::wire::encode_state), which adds a version.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AssetState {
    pub(super) ledger: Ledger,
    #[serde(default, rename = "board")]
    pub(super) instructions: Instructions,
    #[serde(default, skip_serializing_if = "Awards::is_empty")]
    pub(super) awards: Awards,
    expected_profit: f64,
    /// Where the last plan ended, and what it took a unit of stock to be worth there. While the
    /// horizon's end stands still, as at the last price known, so does that value: else it would
    /// drift with the few prices that are left.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) end_value: Option<(Time, f64)>,
    /// What the last decision planned from the next period on, if the next may not be proven.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) earlier_plan: Option<EarlierPlan>,
    /// The multipliers of the last decision's caps that reach into the next period.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) multipliers: Vec<f64>,
    /// Warnings that arose since the last decision, and go out with the next.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) unreported: Vec<Warning>,
    /// What the policy in use was solved from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) policy: Option<Arc<PolicyInputs>>,
    #[serde(default, skip_serializing_if = "TradingState::is_empty")]
    pub(super) trading: TradingState,
    #[serde(skip)]
    pub(super) has_unsaved_changes: Unsaved,
}

/// Whether a state has changed with nothing to publish. It is no part of what the state holds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Unsaved(pub bool);

impl PartialEq for Unsaved {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl AssetState {
    pub(super) fn new(stock: f64) -> Self {
        Self {
            ledger: Ledger::new(stock),
            instructions: Instructions::default(),
            awards: Awards::default(),
            expected_profit: 0.0,
            end_value: None,
            earlier_plan: None,
            multipliers: Vec::new(),
            unreported: Vec::new(),
            policy: None,
            trading: TradingState::default(),
            has_unsaved_changes: Unsaved::default(),
        }
    }

    /// The start of the next period to decide. `None` before the clock has started.
    pub fn next_start(&self) -> Option<Time> {
        self.ledger.end()
    }

    /// The stock expected at [`Self::next_start`].
    pub fn stock(&self) -> f64 {
        self.ledger.stock()
    }

    /// The sum of all decisions' payoffs.
    pub fn expected_profit(&self) -> f64 {
        self.expected_profit
    }

    /// Cash at the prices of fills, or else at realised prices, less costs. A period counts once
    /// those are known.
    pub fn realised_profit(&self) -> f64 {
        self.ledger.realised_profit()
    }

    /// Whether the desk has paused trading.
    pub fn is_paused(&self) -> bool {
        self.instructions.is_paused()
    }

    /// The desk's notices that concern periods still to be decided, in order of arrival.
    pub fn notices(&self) -> Vec<Notice> {
        let start = self.next_start().unwrap_or(Time::MIN_UTC);
        self.instructions.notices_after(start)
    }

    /// The reserves that are sold for periods still to be decided.
    pub fn awards(&self) -> Vec<Award> {
        let start = self.next_start().unwrap_or(Time::MIN_UTC);
        self.awards.after(start).cloned().collect()
    }

    /// Whether it could have been written by an engine. One that was read back may not.
    pub(crate) fn is_sound(&self) -> bool {
        self.ledger.is_sound() && self.trading.is_sound()
    }

    /// Whether it holds anything of trading ahead, or of reserves that are sold.
    pub(crate) fn has_traded_ahead(&self) -> bool {
        !self.trading.is_empty() || !self.awards.is_empty() || self.ledger.has_accounts()
    }

    /// The automatic end value of the last plan, if a situation's horizon ends where that did.
    pub(super) fn kept_end_value(&self, asset: &Asset, situation: &Situation) -> Option<f64> {
        let (end, value) = self.end_value?;
        let own_end = asset.schedule().end_of(situation.start, situation.periods);
        (own_end == Some(end)).then_some(value)
    }

    /// Fills in what a situation takes from the state.
    pub(super) fn describe(&self, asset: &Asset, situation: &mut Situation) {
        situation.stock = self.stock();
        situation.past_rates = self.ledger.past_rates(asset);
        situation.notices = self.instructions.notices_after(situation.start);
        let pauses = self.instructions.pauses(asset.schedule());
        situation.notices.extend(pauses);
        self.awards.describe(asset, situation);
        self.describe_reserve_auctions(asset, situation);
        if asset.venues().is_none() {
            situation.notices.extend(self.trading.holdings_as_notices());
        }
        if asset.has_daily_limit() {
            situation.traded_today = self.ledger.traded_on_day_of(asset, situation.start);
        }
    }

    /// Fixes the first period of a new asset.
    pub(super) fn start_at(&mut self, asset: &Asset, start: Time) {
        self.ledger.start_at(asset, start);
        self.instructions.advance(start, start);
    }

    /// Adds the period that has just been decided, and moves on to the next. Gives the periods
    /// that are now too old to keep.
    pub(super) fn record(&mut self, asset: &Asset, markets: &Markets, entry: Entry) -> Vec<Entry> {
        let next_start = entry.period().end;
        self.expected_profit += entry.profit;
        self.ledger.settle(asset, markets);
        let closed = self.ledger.push(asset, entry);
        let oldest = self.ledger.start().unwrap_or(next_start);
        self.instructions.advance(next_start, oldest);
        self.awards.advance(next_start, oldest);
        self.trading.advance(next_start, oldest);
        closed
    }

    /// Keeps a warning for the next decision.
    pub(super) fn warn(&mut self, warning: Warning) {
        let of_its_kind = self.unreported.iter().filter(|it| it.code == warning.code);
        if of_its_kind.count() < MAX_UNREPORTED && !self.unreported.contains(&warning) {
            self.unreported.push(warning);
        }
    }

    /// Brings the decided periods of a site up to date with its latest profiles.
    pub(super) fn follow_profiles(&mut self, asset: &Asset, markets: &Markets) {
        if let Some((site, oldest)) = asset.site().zip(self.ledger.start()) {
            let notices = self.instructions.notices_after(oldest);
            self.ledger.follow_profiles(asset, site, markets, &notices);
        }
    }

    /// Takes in a message from the desk. A refused one changes nothing.
    pub(super) fn apply(&mut self, asset: &Asset, event: AssetEvent) -> Result<(), Rejection> {
        match event {
            AssetEvent::Stock(reading) => self.ledger.add_reading(asset, reading),
            AssetEvent::Fill(fill) => self.add_fill(asset, fill),
            AssetEvent::Notice(notice) => self.post(asset, notice),
            AssetEvent::Cancel(id) => self.instructions.cancel(&id),
            AssetEvent::Switch { at, is_paused } => {
                self.instructions.switch(at, is_paused, self.ledger.end())
            }
            AssetEvent::Doubted(event, doubt) => {
                self.apply(asset, *event)?;
                self.warn(WarningCode::IgnoredField.with(doubt));
                Ok(())
            }
        }
    }

    /// A fill corrects a period that is decided. For a later period it is a position.
    fn add_fill(&mut self, asset: &Asset, fill: Fill) -> Result<(), Rejection> {
        if let Some(product) = asset.product(&fill.vendor) {
            return self.add_award(product, &fill);
        }
        // A fill may confirm a position, or repeat one that came before its period was decided.
        if let Some(position) = self.instructions.position(&fill.id) {
            return check_confirms(&fill, position);
        }
        if let Some(venues) = asset.venues() {
            return self.add_traded_fill(asset, venues, &fill);
        }
        let trade = find_trade(asset, Some(fill.side), &fill.vendor)?;
        let period_end = asset.schedule().period_from(fill.start).end;
        let later_end = fill.end.filter(|&end| end > period_end);
        if self.next_start().is_none_or(|next| fill.start >= next) {
            let mut position = as_position(&fill);
            position.interval.end = later_end.unwrap_or(fill.start);
            return self.post(asset, position);
        }
        self.ledger.add_fill(asset, trade, &fill)?;
        if later_end.is_some() {
            self.warn(WarningCode::IgnoredField.with(format!(
                "end: the fill {} starts in a decided period, and all of it counts there; send a \
                 fill for each period",
                quoted(&fill.id)
            )));
        }
        Ok(())
    }

    fn post(&mut self, asset: &Asset, mut notice: Notice) -> Result<(), Rejection> {
        match &notice.kind {
            NoticeKind::Position { vendor, side, .. } => {
                find_trade(asset, Some(*side), vendor)?;
                if notice.interval.start == notice.interval.end {
                    notice.interval = asset.schedule().period_from(notice.interval.start);
                }
            }
            NoticeKind::Derating {
                vendor: Some(vendor),
                ..
            } => {
                find_trade(asset, None, vendor)?;
            }
            _ => {}
        }
        self.instructions.post(notice, self.ledger.end())
    }
}

/// A fill as a position for the one period in which it lies.
fn as_position(fill: &Fill) -> Notice {
    Notice {
        id: fill.id.clone(),
        interval: Interval {
            start: fill.start,
            end: fill.start,
        },
        kind: NoticeKind::Position {
            vendor: fill.vendor.clone(),
            side: fill.side,
            quantity: fill.quantity,
            price: fill.price,
        },
    }
}

fn check_confirms(fill: &Fill, position: &Notice) -> Result<(), Rejection> {
    let Interval { start, end } = position.interval;
    if position.kind == as_position(fill).kind && (start..end).contains(&fill.start) {
        return Ok(());
    }
    Err(RejectionKind::Conflict.because(format_args!(
        "id: {} names a position with other terms, which stands; use a new id",
        quoted(&fill.id)
    )))
}

/// The index of a vendor's trade on one side, or on either.
fn find_trade(asset: &Asset, side: Option<Side>, vendor: &str) -> Result<usize, Rejection> {
    let found = match side {
        Some(side) => asset.vendor_trade(side, vendor),
        None => SIDES
            .into_iter()
            .find_map(|side| asset.vendor_trade(side, vendor)),
    };
    if let Some(trade) = found {
        return Ok(trade);
    }
    if let Some(venues) = asset.venues().filter(|it| it.find(vendor).is_none()) {
        return Err(unknown_venue(venues, vendor));
    }
    let wanted = match side {
        Some(side) => format!("{side}.{vendor}"),
        None => vendor.to_owned(),
    };
    let trades = asset.trades().iter().filter(|it| it.is_with_vendor());
    let names: Vec<_> = trades.map(|it| quoted(&it.name)).collect();
    Err(RejectionKind::UnknownName.because(format_args!(
        "vendor: the asset has no trade {}; use one of {}",
        quoted(&wanted),
        names.join(", ")
    )))
}
