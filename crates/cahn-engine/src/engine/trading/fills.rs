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
        if self.is_repeat(fill, fingerprint)? {
            return Ok(());
        }
        self.ledger.check_is_kept("start", fill.start)?;
        let ordered = self.trading.orders.delivery_of(fill);
        let holding = Holding {
            vendor: Arc::clone(&venue.vendor),
            side: fill.side,
            interval: ordered.unwrap_or_else(|| stated_interval(asset, fill)),
            traded: Traded::at(fill.quantity, fill.price),
        };
        // Delivery is even over the interval, of which some may be decided and some not.
        let is_held = Some(holding.interval.end) > self.next_start() && fill.quantity > 0.0;
        if is_held && ordered.is_none() {
            self.trading.holdings.check_room_for(&holding)?;
        }

        if let Some(withdrawn) = self.trading.orders.match_fill(fill)? {
            self.trading.used_depth.fail(&withdrawn);
        }
        self.restate_decided_periods(asset, venue, holding.interval, fill);
        if is_held {
            self.trading.holdings.add(holding);
        }
        self.remember(fingerprint);
        Ok(())
    }

    /// Whether this very fill has been taken in. Another with its id is refused.
    fn is_repeat(&self, fill: &Fill, fingerprint: Fingerprint) -> Result<bool, Rejection> {
        let mut known = self.trading.fingerprints.iter();
        match known.find(|held| held.has_id_of(fingerprint)) {
            Some(&held) if held != fingerprint => Err(id_is_taken(fill)),
            held => Ok(held.is_some()),
        }
    }

    fn remember(&mut self, fingerprint: Fingerprint) {
        if self.trading.fingerprints.len() == MAX_FINGERPRINTS {
            self.trading.fingerprints.pop_front();
        }
        self.trading.fingerprints.push_back(fingerprint);
    }

    /// Enters in the ledger the part of a fill over `interval` that is for decided periods.
    fn restate_decided_periods(
        &mut self,
        asset: &Asset,
        venue: &Venue,
        interval: Interval,
        fill: &Fill,
    ) {
        if Some(interval.start) >= self.next_start() {
            return;
        }
        let traded = Traded::at(fill.quantity, fill.price);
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
