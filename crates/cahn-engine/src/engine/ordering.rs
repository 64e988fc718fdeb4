//! The engine's calls for an asset that sends orders.

use cahn_time::Time;

use super::Engine;
use super::trading::{Order, Trader};
use crate::market::Markets;

impl Engine {
    /// The orders that are due now: an auction's, if it is about to close, and those that the
    /// order books call for. Publish them in the transaction that saves the state.
    ///
    /// It gives none while a gate is overdue, so a busy book delays no decision. It reacts to the
    /// books once for each clock event, and costs almost nothing unless a change to them may pay.
    pub fn poll_orders(&mut self, markets: &Markets) -> Vec<Order> {
        self.poll_orders_before(markets, None)
    }

    /// In a replay, the orders for an auction that would close between the present time and
    /// `next_clock`. Call it just before that clock event, with the markets as they were.
    pub fn poll_last_bids(&mut self, markets: &Markets, next_clock: Time) -> Vec<Order> {
        self.has_reacted = true;
        self.poll_orders_before(markets, Some(next_clock))
    }

    /// As [`Self::poll_orders`], in a replay whose next clock message is known. An auction that
    /// this would jump over is bid in now.
    pub(crate) fn poll_orders_before(
        &mut self,
        markets: &Markets,
        next_clock: Option<Time>,
    ) -> Vec<Order> {
        if !self.asset.sends_orders() || self.is_gate_overdue() {
            return Vec::new();
        }
        let may_react = !std::mem::replace(&mut self.has_reacted, true);
        let mut watches = std::mem::take(&mut self.watches);
        let orders = match self.trader(markets) {
            Some(mut trader) => trader.orders(&mut watches, next_clock, may_react),
            None => Vec::new(),
        };
        self.watches = watches;
        orders
    }

    /// When to give it the time again if no message comes: the next gate, the time to bid in an
    /// auction, or when an order expires. `None` before the clock has started.
    pub fn next_wakeup(&self) -> Option<Time> {
        let now = self.clock?.now();
        let open_orders = self.state.open_orders().iter();
        let expiries = open_orders.map(|open| open.order.expires_at);
        let others = [
            self.next_gate(),
            self.state.next_auction_wakeup(&self.asset, now),
            self.watches.next_wakeup().filter(|&time| time > now),
        ];
        expiries.chain(others.into_iter().flatten()).min()
    }

    /// Whether [`Self::poll_orders`] has changed the state without giving any order, as when one
    /// expires, since this was last called. Save the state if so.
    pub fn take_unsaved(&mut self) -> bool {
        std::mem::take(&mut self.state.has_unsaved_changes.0)
    }

    pub(super) fn trader<'a>(&'a mut self, markets: &'a Markets) -> Option<Trader<'a>> {
        Some(Trader {
            asset: &self.asset,
            markets,
            clock: self.clock?,
            next_start: self.state.next_start()?,
            state: &mut self.state,
        })
    }

    /// At the very instant of a gate, as in a replay, orders still come first.
    fn is_gate_overdue(&self) -> bool {
        let now = self.clock.map(|clock| clock.now());
        self.next_gate() < now && self.next_period().is_some()
    }
}
