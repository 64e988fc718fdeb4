//! The market under the wall clock: one reader and one copy for the whole process.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cahn_engine::Markets;
use cahn_engine::wire::{self, MarketMessage};

use super::kafka::{Edge, Offsets, Tail, Topic, reached};
use super::metrics::MarketTally;
use super::supervisor::Services;
use super::worker::{Stop, lock};
use super::{Fault, clock};

/// Updates applied under one lock, which is all that a flood can make a solve wait for.
const BATCH: usize = 512;

pub(super) struct LiveMarket {
    partitions: i32,
    markets: Mutex<Markets>,
    positions: Mutex<Offsets>,
    has_caught_up: AtomicBool,
}

impl LiveMarket {
    pub(super) fn new(markets: Markets, partitions: i32) -> Self {
        Self {
            partitions,
            markets: Mutex::new(markets),
            positions: Mutex::default(),
            has_caught_up: false.into(),
        }
    }

    pub(super) fn snapshot(&self) -> Markets {
        lock(&self.markets).clone()
    }

    pub(super) fn positions(&self) -> Offsets {
        lock(&self.positions).clone()
    }

    /// Whether all that the log held at the start has been read.
    pub(super) fn has_caught_up(&self) -> bool {
        self.has_caught_up.load(Ordering::Acquire)
    }

    /// Waits until all that the log holds now has been read.
    pub(super) fn catch_up(&self, services: &Services, stop: &Stop) -> Result<(), Fault> {
        let ends = services
            .probe
            .offsets(Topic::Market, 0..self.partitions, Edge::Stable)?;
        while !reached(&lock(&self.positions), &ends) {
            stop.sleep(Duration::from_millis(5))?;
        }
        Ok(())
    }

    /// Reads the market topic from its oldest message, for as long as the daemon runs.
    pub(super) fn follow(
        &self,
        services: &Services,
        tally: &MarketTally,
        stop: &Stop,
    ) -> Result<(), Fault> {
        let offsets = |edge| {
            services
                .probe
                .offsets(Topic::Market, 0..self.partitions, edge)
        };
        let mut tail = Tail::open(
            &services.settings.kafka,
            Topic::Market,
            offsets(Edge::Start)?,
        )?;
        let ends = offsets(Edge::Stable)?;
        let mut updates = Vec::with_capacity(BATCH);
        loop {
            lock(&self.positions).clone_from(tail.positions());
            self.has_caught_up
                .fetch_or(tail.has_reached(&ends), Ordering::Release);
            stop.check()?;
            tail.read(Duration::from_millis(200), BATCH, |record| {
                // The auditor reports what is refused here.
                if let Ok(MarketMessage::Update(update)) =
                    wire::decode_market(record.value.unwrap_or_default())
                {
                    updates.push((update, record.timestamp_ms));
                }
            })?;
            let mut markets = lock(&self.markets);
            markets.advance(clock::now());
            for (update, timestamp_ms) in updates.drain(..) {
                tally.apply(&mut markets, update, timestamp_ms);
            }
        }
    }
}
