//! Trading ahead: positions that are built in auctions and on order books, and re-traded until
//! their gate.
//!
//! Only the net of a period's trades flows through the store. With a net position, the cash for
//! delivering any other quantity is what the market charges for the difference: a piecewise-linear
//! function, which is the paper's tiered offer. So each occasion to trade, called a *stage*, is an
//! ordinary problem for the asset:
//!
//! 1. [`positions`] adds up what is held in each period.
//! 2. [`ladder`] turns one period's position and the market's depth into prices for its net flow.
//! 3. [`stage`] makes a problem of those, and [`proposal`] reads off its plan the trades that take
//!    the position there.
//!
//! [`gate`], [`auction`] and [`continuous`] are the three kinds of stage. The last two give
//! [`Order`]s, whose life until they are filled is in [`order_log`]. The [`timetable`] says when
//! to bid in each auction, a reserve's too ([`reserve_auction`]).

mod auction;
mod books;
mod continuous;
mod curves;
mod depth;
mod fills;
mod gate;
mod hindsight;
mod holdings;
mod horizon;
mod ladder;
mod least_prices;
mod order;
mod order_log;
mod positions;
mod proposal;
mod reserve_auction;
mod saved;
mod screen;
mod stage;
#[cfg(test)]
mod tests;
mod timetable;
mod watch;

use cahn_time::Time;
pub(super) use fills::unknown_venue;
pub(super) use gate::{GateStage, cash_beside_plan};
pub(crate) use hindsight::solve_in_hindsight;
pub use order::{OpenOrder, Order, OrderReason};
pub use positions::NetPosition;
pub(super) use saved::TradingState;
pub(super) use watch::Watches;

use super::event::Clock;
use super::state::AssetState;
use crate::asset::Asset;
use crate::market::Markets;

/// Places an asset's orders at one moment, in auctions and on order books.
pub(super) struct Trader<'a> {
    pub asset: &'a Asset,
    pub markets: &'a Markets,
    pub state: &'a mut AssetState,
    pub clock: Clock,
    /// The start of the first period that is not yet decided.
    pub next_start: Time,
}

impl Trader<'_> {
    /// Gives up the orders that have expired, bids in the auctions that are due by `next_clock`,
    /// and then, if it `may_react`, trades on the books.
    pub(super) fn orders(
        &mut self,
        watches: &mut Watches,
        next_clock: Option<Time>,
        may_react: bool,
    ) -> Vec<Order> {
        let now = self.clock.now();
        let has_expired = self.state.give_up_orders(|order| order.expires_at <= now);
        let mut orders = self.bid_in_auctions(next_clock);
        if has_expired || !orders.is_empty() {
            // The position that the last solves counted on has changed.
            watches.clear();
        }
        if may_react {
            orders.extend(self.react_to_books(watches));
        }
        orders
    }
}
