//! A shard's reading of the asset topic: every partition, whatever the key, sorted by asset.

use std::collections::HashMap;
use std::time::Duration;
use std::{mem, thread};

use cahn_engine::wire;

use super::trader::Trader;
use super::turn::ReceivedEvent;
use crate::daemon::context::Context;
use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Edge, Offsets, Record, Topic, TopicReader};
use crate::daemon::rejected::Origin;

/// Messages read before the shard looks at its gates again.
const BATCH: usize = 1024;
/// Reading rests while this many events wait for assets that are busy.
const MOST_WAITING: usize = 16 * BATCH;

pub(super) struct Inbox {
    reader: TopicReader,
    queues: Queues,
    /// Nothing is decided until this has been read.
    required: Offsets,
    /// The last read stopped at a limit, with more perhaps waiting.
    has_backlog: bool,
}

/// The events that wait for each asset, in the order of the shard's traders.
struct Queues {
    index_by_name: HashMap<String, usize>,
    queues: Vec<Queue>,
    /// The number of events in all of them.
    waiting: usize,
}

struct Queue {
    /// What lies before these offsets is already in the asset's saved state.
    from: Offsets,
    events: Vec<ReceivedEvent>,
}

impl Inbox {
    pub(super) fn open(context: &Context, traders: &[Trader]) -> Result<Self, Fault> {
        let mut reader = TopicReader::open(context.cluster(), Topic::Assets, earliest(traders))?;
        reader.wake(thread::current());
        let mut inbox = Self {
            reader,
            queues: Queues::new(traders),
            required: Offsets::new(),
            has_backlog: false,
        };
        inbox.require_all_sent(context)?;
        Ok(inbox)
    }

    /// Makes whatever has been sent until now count in the next decisions.
    pub(super) fn require_all_sent(&mut self, context: &Context) -> Result<(), Fault> {
        let partitions = 0..context.layout.assets;
        let probe = context.probe();
        self.required = probe.offsets(Topic::Assets, partitions, Edge::Stable)?;
        Ok(())
    }

    pub(super) fn has_caught_up(&self) -> bool {
        self.reader.has_reached(&self.required)
    }

    pub(super) fn has_backlog(&self) -> bool {
        self.has_backlog
    }

    pub(super) fn positions(&self) -> &Offsets {
        self.reader.positions()
    }

    pub(super) fn is_filling_up(&self) -> bool {
        self.queues.waiting >= MOST_WAITING / 2
    }

    pub(super) fn has_events(&self, index: usize) -> bool {
        !self.queues.queues[index].events.is_empty()
    }

    pub(super) fn take(&mut self, index: usize) -> Vec<ReceivedEvent> {
        let events = mem::take(&mut self.queues.queues[index].events);
        self.queues.waiting -= events.len();
        events
    }

    /// Reads what has arrived. Returns whether anything had.
    pub(super) fn read(&mut self) -> Result<bool, Fault> {
        if self.queues.waiting >= MOST_WAITING {
            self.has_backlog = true;
            return Ok(false);
        }
        let queues = &mut self.queues;
        let count = self
            .reader
            .read(Duration::ZERO, BATCH, |record| queues.route(record))?;
        self.has_backlog = count == BATCH;
        Ok(count > 0)
    }
}

/// For each partition, the offset of the asset that is furthest behind.
fn earliest(traders: &[Trader]) -> Offsets {
    let mut earliest = Offsets::new();
    for trader in traders {
        for (&partition, &next) in &trader.bookmark().assets {
            let least = earliest.entry(partition).or_insert(next);
            *least = next.min(*least);
        }
    }
    earliest
}

impl Queues {
    fn new(traders: &[Trader]) -> Self {
        let names = traders.iter().map(|trader| trader.asset().name().into());
        let queues = traders.iter().map(|trader| Queue {
            from: trader.bookmark().assets.clone(),
            events: Vec::new(),
        });
        Self {
            index_by_name: names.zip(0..).collect(),
            queues: queues.collect(),
            waiting: 0,
        }
    }

    /// Queues a message, if it is for one of these assets and that has not had it yet.
    fn route(&mut self, record: Record<'_>) {
        // The validator reports what is refused here.
        let Ok((asset, event)) = wire::decode_asset(record.bytes()) else {
            return;
        };
        let Some(&index) = self.index_by_name.get(&asset) else {
            return;
        };
        let queue = &mut self.queues[index];
        let from = queue.from.get(&record.partition);
        if from.is_none_or(|&from| record.offset >= from) {
            let origin = Origin::of(Topic::Assets, record);
            queue.events.push(ReceivedEvent { origin, event });
            self.waiting += 1;
        }
    }
}
