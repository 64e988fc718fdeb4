//! All that an engine remembers. Its serialised form is a promise: see the fixtures in `wire`.

use cahn_solver::problem::Side;
use cahn_text::quoted;
use cahn_time::{Interval, Time};
use serde::{Deserialize, Serialize};

use super::board::Board;
use super::ledger::{Entry, Ledger};
use super::{AssetEvent, Fill};
use crate::asset::{Asset, Notice, NoticeKind, Situation};
use crate::market::Markets;
use crate::rejection::{Rejection, RejectionKind};

/// An asset's stock, recent trades, notices and profit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AssetState {
    pub(super) ledger: Ledger,
    #[serde(default)]
    pub(super) board: Board,
    expected_profit: f64,
    /// Where the last plan ended, and what it took a unit of stock to be worth there. While the horizon's end stands
    /// still, as at the last price known, so does that value: else it would drift with the few prices that are left.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) end_value: Option<(Time, f64)>,
}

impl AssetState {
    pub(super) fn new(stock: f64) -> Self {
        Self {
            ledger: Ledger::new(stock),
            board: Board::default(),
            expected_profit: 0.0,
            end_value: None,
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

    /// Cash at the prices of fills, or else at realised prices, less costs. A period counts once those are known.
    pub fn realised_profit(&self) -> f64 {
        self.ledger.realised_profit()
    }

    /// Whether the desk has paused trading.
    pub fn is_paused(&self) -> bool {
        self.board.is_paused()
    }

    /// Whether it could have been written by an engine. One that was read back may not.
    pub(crate) fn is_sound(&self) -> bool {
        self.ledger.is_sound()
    }

    /// Fills in what a situation takes from the state.
    pub(super) fn describe(&self, asset: &Asset, situation: &mut Situation) {
        situation.stock = self.stock();
        situation.past_rates = self.ledger.past_rates(asset);
        situation.notices = self.board.notices_after(situation.start);
        situation
            .notices
            .extend(self.board.pauses(asset.schedule()));
        if asset.has_daily_limit() {
            situation.traded_today = self.ledger.traded_on_day_of(asset, situation.start);
        }
    }

    pub(super) fn start_at(&mut self, asset: &Asset, start: Time) {
        self.ledger.start_at(asset, start);
        self.board.advance(start, start);
    }

    pub(super) fn record(&mut self, asset: &Asset, markets: &Markets, entry: Entry) {
        self.expected_profit += entry.profit;
        let end = entry.period().end;
        self.ledger.settle(asset, markets);
        self.ledger.push(asset, entry);
        self.board.advance(end, self.ledger.start().unwrap_or(end));
    }

    pub(super) fn apply(&mut self, asset: &Asset, event: AssetEvent) -> Result<(), Rejection> {
        match event {
            AssetEvent::Stock(reading) => self.ledger.read(asset, reading),
            AssetEvent::Fill {
                start,
                side,
                vendor,
                fill,
            } => self.fill(asset, start, side, vendor, fill),
            AssetEvent::Notice(notice) => self.post(asset, notice),
            AssetEvent::Cancel(id) => self.board.cancel(&id),
            AssetEvent::Switch { at, is_paused } => {
                self.board.switch(at, is_paused, self.ledger.end())
            }
        }
    }

    fn fill(
        &mut self,
        asset: &Asset,
        start: Time,
        side: Side,
        vendor: String,
        fill: Fill,
    ) -> Result<(), Rejection> {
        let trade = find_trade(asset, Some(side), &vendor)?;
        let kind = NoticeKind::Position {
            vendor,
            side,
            quantity: fill.quantity,
            price: fill.price,
        };
        // A fill may confirm a position, or repeat one that came before its period was decided.
        if let Some(position) = self.board.position(&fill.id) {
            let is_same = position.kind == kind
                && (position.interval.start..position.interval.end).contains(&start);
            let fault = format!(
                "id: {} names a position with other terms, which stands; use a new id",
                quoted(&fill.id)
            );
            return if is_same {
                Ok(())
            } else {
                Err(RejectionKind::Conflict.because(fault))
            };
        }
        if self.next_start().is_some_and(|next| start < next) {
            return self.ledger.fill(asset, start, trade, fill);
        }
        self.post(
            asset,
            Notice {
                id: fill.id,
                interval: Interval { start, end: start },
                kind,
            },
        )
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
            } => drop(find_trade(asset, None, vendor)?),
            _ => {}
        }
        self.board.post(notice, self.ledger.end())
    }
}

fn find_trade(asset: &Asset, side: Option<Side>, vendor: &str) -> Result<usize, Rejection> {
    let found = asset
        .trades()
        .iter()
        .position(|trade| *trade.vendor == *vendor && side.is_none_or(|side| side == trade.side));
    found.ok_or_else(|| {
        let names: Vec<_> = asset
            .trades()
            .iter()
            .map(|trade| quoted(&trade.name))
            .collect();
        let wanted =
            quoted(&side.map_or_else(|| vendor.to_owned(), |side| format!("{side}.{vendor}")));
        RejectionKind::UnknownName.because(format_args!(
            "vendor: the asset has no trade {wanted}; use one of {}",
            names.join(", ")
        ))
    })
}
