//! The market under the wall clock: one reader and one copy for the whole process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, Thread};
use std::time::Duration;

use cahn_engine::wire::{self, MarketMessage};
use cahn_engine::{Markets, Update};
use cahn_time::Time;

use super::freshness::Freshness;
use crate::daemon::clock;
use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Edge, Offsets, Probe, Topic, TopicReader, reached};
use crate::daemon::retained::Retained;
use crate::daemon::worker::{POLL_INTERVAL, Stop, lock};

/// Updates applied under one lock, which is all that a flood can make a solve wait for.
const BATCH: usize = 512;
const LONGEST_WAIT: Duration = Duration::from_millis(200);

pub(crate) struct LiveMarket {
    partitions: i32,
    markets: Mutex<Markets>,
    /// How far the topic has been read and applied.
    positions: Mutex<Offsets>,
    has_caught_up: AtomicBool,
    subscribers: Mutex<Vec<Weak<Thread>>>,
}

/// Has a thread woken whenever the markets change, until this is dropped.
pub(crate) struct Subscription {
    _thread: Arc<Thread>,
}

/// An update, and the timestamp of its message.
struct Received {
    update: Update,
    sent_ms: Option<i64>,
}

impl LiveMarket {
    pub(crate) fn new(markets: Markets, partitions: i32) -> Self {
        Self {
            partitions,
            markets: Mutex::new(markets),
            positions: Mutex::default(),
            has_caught_up: AtomicBool::new(false),
            subscribers: Mutex::default(),
        }
    }

    /// The markets as they stand. The copy shares their prices, so it is cheap.
    pub(crate) fn snapshot(&self) -> Markets {
        lock(&self.markets).clone()
    }

    /// Subscribes the current thread.
    pub(crate) fn subscribe(&self) -> Subscription {
        let thread = Arc::new(thread::current());
        let mut subscribers = lock(&self.subscribers);
        subscribers.retain(|subscriber| subscriber.strong_count() > 0);
        subscribers.push(Arc::downgrade(&thread));
        Subscription { _thread: thread }
    }

    pub(crate) fn positions(&self) -> Offsets {
        lock(&self.positions).clone()
    }

    /// Whether all that the log held at the start has been read.
    pub(crate) fn has_caught_up(&self) -> bool {
        self.has_caught_up.load(Ordering::Acquire)
    }

    /// Waits until all that the log holds now has been read.
    pub(crate) fn catch_up(&self, probe: &Probe, stop: &Stop) -> Result<(), Fault> {
        let ends = probe.offsets(Topic::Market, 0..self.partitions, Edge::Stable)?;
        while !reached(&self.positions(), &ends) {
            stop.sleep(POLL_INTERVAL)?;
        }
        Ok(())
    }

    /// Reads the market topic from its oldest message, until it fails or is stopped. Called again
    /// after a failure, it goes on where it was.
    pub(crate) fn follow(
        &self,
        probe: &Probe,
        freshness: &Freshness,
        accept_gap: bool,
        stop: &Stop,
    ) -> Result<(), Fault> {
        let from = self.resume(probe, accept_gap)?;
        let mut reader = TopicReader::open(probe.cluster(), Topic::Market, from)?;
        let ends = probe.offsets(Topic::Market, 0..self.partitions, Edge::Stable)?;
        loop {
            lock(&self.positions).clone_from(reader.positions());
            if reader.has_reached(&ends) {
                self.has_caught_up.store(true, Ordering::Release);
            }
            stop.check()?;
            // After a failure the batch is dropped, and read again since `positions` has not moved.
            let batch = read_batch(&mut reader)?;
            let has_news = !batch.is_empty();
            self.apply(batch, freshness);
            if has_news {
                self.wake_subscribers();
            }
        }
    }

    /// Old prices may go while the backlog is read. After that, a deleted one is a price missed.
    fn resume(&self, probe: &Probe, accept_gap: bool) -> Result<Offsets, Fault> {
        let retained = Retained::read(probe, Topic::Market, self.partitions, accept_gap)?;
        let mut positions = self.positions();
        if !self.has_caught_up() {
            positions = retained.skip_deleted(&positions, &positions);
        }
        retained.resume("the daemon", &positions)
    }

    fn wake_subscribers(&self) {
        for thread in lock(&self.subscribers).iter().filter_map(Weak::upgrade) {
            thread.unpark();
        }
    }

    fn apply(&self, batch: Vec<Received>, freshness: &Freshness) {
        let mut markets = lock(&self.markets);
        markets.advance(clock::now());
        for Received { update, sent_ms } in batch {
            freshness.apply(&mut markets, update, sent_ms);
        }
    }
}

fn read_batch(reader: &mut TopicReader) -> Result<Vec<Received>, Fault> {
    let mut batch = Vec::new();
    reader.read(LONGEST_WAIT, BATCH, |record| {
        // The validator reports what is refused here.
        if let Ok(MarketMessage::Update(mut update)) = wire::decode_market(record.bytes()) {
            let sent_ms = record.timestamp_ms;
            update.sent_at = sent_ms.and_then(Time::from_timestamp_millis);
            batch.push(Received { update, sent_ms });
        }
    })?;
    Ok(batch)
}
