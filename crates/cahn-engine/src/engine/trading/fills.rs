//! Takes in a fill for an asset that trades ahead.

use std::sync::Arc;

use cahn_text::{amount, quoted};
use cahn_time::{Interval, stamp};

use super::holdings::Holding;
use crate::asset::{Asset, Venue, Venues};
use crate::engine::decision::WarningCode;
use crate::engine::event::Fill;
use crate::engine::ledger::{Fingerprint, Traded, id_is_taken};
use crate::engine::state::AssetState;
use crate::rejection::{Rejection, RejectionKind};

/// A repeat is recognised among this many of the latest fills. A fill is never refused for want
/// of room to remember it, since the trade has been done.
const MAX_FINGERPRINTS: usize = 10_000;

impl AssetState {
    /// A fill adds to the position, counts against its order, or corrects a trade at a gate.
    pub(in crate::engine) fn add_traded_fill(
        &mut self,
        asset: &Asset,
        venues: &Venues,
        fill: &Fill,
    ) -> Result<(), Rejection> {
        let venue = venues.find(&fill.vendor);
        let venue = &venues.list[venue.ok_or_else(|| unknown_venue(venues, &fill.vendor))?];
        let fingerprint = Fingerprint::with_place(fill);
        let mut known = self.trading.fingerprints.iter();
        match known.find(|held| held.has_id_of(fingerprint)) {
            Some(&held) if held == fingerprint => return Ok(()),
            Some(_) => return Err(id_is_taken(fill)),
            None => {}
        }
        self.ledger.check_is_kept("start", fill.start)?;
        if fill.order.is_none() {
            self.trading.holdings.check_room()?;
        }

        let matched = self.trading.orders.match_fill(fill)?;
        if let Some(order) = &matched.withdrawn {
            self.trading.used_depth.fail(order);
        }
        let interval = matched
            .interval
            .unwrap_or_else(|| stated_interval(asset, fill));
        self.book_fill(asset, venue, interval, fill);

        if self.trading.fingerprints.len() == MAX_FINGERPRINTS {
            self.trading.fingerprints.pop_front();
        }
        self.trading.fingerprints.push_back(fingerprint);
        Ok(())
    }

    /// Delivery is even over `interval`, of which some may be decided and some not.
    fn book_fill(&mut self, asset: &Asset, venue: &Venue, interval: Interval, fill: &Fill) {
        let traded = Traded::at(fill.quantity, fill.price);
        let next_start = self.next_start();
        if Some(interval.end) > next_start && fill.quantity > 0.0 {
            self.trading.holdings.add(Holding {
                vendor: Arc::clone(&venue.vendor),
                side: fill.side,
                interval,
                traded,
            });
        }
        if Some(interval.start) >= next_start {
            return;
        }
        self.ledger
            .add_venue_fill(asset, venue, fill.side, interval, traded);
        if !venue.trading.is_at_gate() && fill.quantity > 0.0 {
            let message = format!(
                "the fill {} of {} came after {} was decided, and is settled as an imbalance",
                quoted(&fill.id),
                amount(fill.quantity),
                stamp(interval.start)
            );
            self.warn(WarningCode::LateFill.short_by(fill.quantity, message));
        }
    }
}

/// The time of delivery of a fill whose order is not known.
fn stated_interval(asset: &Asset, fill: &Fill) -> Interval {
    let start = fill.start;
    match fill.end {
        Some(end) => Interval { start, end },
        None => asset.schedule().period_from(start),
    }
}

/// The refusal of a message about a vendor that the asset does not have.
pub(in crate::engine) fn unknown_venue(venues: &Venues, vendor: &str) -> Rejection {
    let names: Vec<_> = venues.list.iter().map(|it| quoted(&it.vendor)).collect();
    RejectionKind::UnknownName.because(format_args!(
        "vendor: the asset has no vendor {}; use one of {}",
        quoted(vendor),
        names.join(", ")
    ))
}
