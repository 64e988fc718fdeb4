//! A shard's reading of the asset topic: every partition, whatever the key, sorted by asset.

use std::collections::HashMap;
use std::thread;
use std::time::Duration;

use cahn_engine::{AssetEvent, wire};

use super::desk::Desk;
use crate::daemon::Fault;
use crate::daemon::kafka::{Edge, Offsets, Tail, Topic};
use crate::daemon::rejected::Origin;
use crate::daemon::supervisor::Context;

/// Messages read before the shard looks at its gates again.
const BATCH: usize = 1024;
/// Reading rests while this many events wait for assets that are busy.
const MOST_WAITING: usize = 16 * BATCH;

pub(super) struct Inbox {
    tail: Tail,
    seats: HashMap<String, usize>,
    trays: Vec<Tray>,
    waiting: usize,
    /// Nothing is decided until this has been read.
    needed: Offsets,
}

struct Tray {
    /// What lies before these offsets is already in the asset's saved state.
    from: Offsets,
    events: Vec<(Origin, AssetEvent)>,
}

impl Inbox {
    pub(super) fn open(context: &Context, desks: &[Desk]) -> Result<Self, Fault> {
        let mut earliest = Offsets::new();
        for (&partition, &next) in desks.iter().flat_map(|desk| &desk.positions.assets) {
            earliest
                .entry(partition)
                .and_modify(|least| *least = next.min(*least))
                .or_insert(next);
        }
        let mut tail = Tail::open(&context.services.settings.kafka, Topic::Assets, earliest)?;
        tail.wake(thread::current());
        let seats = desks
            .iter()
            .enumerate()
            .map(|(seat, desk)| (desk.asset.name().to_owned(), seat))
            .collect();
        let trays = desks
            .iter()
            .map(|desk| Tray {
                from: desk.positions.assets.clone(),
                events: Vec::new(),
            })
            .collect();
        let mut inbox = Self {
            tail,
            seats,
            trays,
            waiting: 0,
            needed: Offsets::new(),
        };
        inbox.require_all_sent(context)?;
        Ok(inbox)
    }

    /// Makes whatever has been sent until now count in the next decisions.
    pub(super) fn require_all_sent(&mut self, context: &Context) -> Result<(), Fault> {
        self.needed = context.services.probe.offsets(
            Topic::Assets,
            0..context.layout.assets,
            Edge::Stable,
        )?;
        Ok(())
    }

    pub(super) fn has_caught_up(&self) -> bool {
        self.tail.has_reached(&self.needed)
    }

    pub(super) fn positions(&self) -> &Offsets {
        self.tail.positions()
    }

    pub(super) fn is_filling_up(&self) -> bool {
        self.waiting >= MOST_WAITING / 2
    }

    pub(super) fn has_events(&self, seat: usize) -> bool {
        !self.trays[seat].events.is_empty()
    }

    pub(super) fn take(&mut self, seat: usize) -> Vec<(Origin, AssetEvent)> {
        self.waiting -= self.trays[seat].events.len();
        std::mem::take(&mut self.trays[seat].events)
    }

    /// Reads what has arrived. Returns whether anything had.
    pub(super) fn read(&mut self) -> Result<bool, Fault> {
        if self.waiting >= MOST_WAITING {
            return Ok(false);
        }
        let count = self.tail.read(Duration::ZERO, BATCH, |record| {
            // The auditor reports what is refused here.
            let Ok((asset, event)) = wire::decode_asset(record.value.unwrap_or_default()) else {
                return;
            };
            let Some(tray) = self.seats.get(&asset).map(|&seat| &mut self.trays[seat]) else {
                return;
            };
            if tray
                .from
                .get(&record.partition)
                .is_none_or(|&from| record.offset >= from)
            {
                tray.events.push((Origin::of(Topic::Assets, record), event));
                self.waiting += 1;
            }
        })?;
        Ok(count > 0)
    }
}
