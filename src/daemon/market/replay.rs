//! A shard's own reading of the market topic in a replay.
//!
//! The log is always read from its start, and each clock message keeps the market as it then stood.
//! So a decision depends on the log up to its clock message, and not on when the daemon restarted.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use cahn_engine::wire::{self, MarketMessage};
use cahn_engine::{Markets, ReplayClock};
use cahn_time::Time;

use super::freshness::Freshness;
use super::replay_time;
use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Cluster, Offsets, Record, Topic, TopicReader};
use crate::daemon::saved::ReplayBookmark;

/// Clock messages in a batch. Their decisions share transactions, which makes a replay fast.
const MOST_TICKS: usize = 256;
/// Messages read before the shard looks up to see whether it should stop.
const MOST_MESSAGES: usize = 16_384;

/// A clock message, and the market just before it.
#[derive(Clone)]
pub(crate) struct Tick {
    pub(crate) clock: ReplayClock,
    pub(crate) offset: i64,
    pub(crate) markets: Arc<Markets>,
}

/// Turns the market topic into batches of ticks.
pub(crate) struct ReplayMarket {
    reader: TopicReader,
    state: ReplayState,
    batch: Arc<[Tick]>,
}

/// The market and the time after the messages read so far.
struct ReplayState {
    markets: Markets,
    freshness: Freshness,
    time: Option<Time>,
    /// Clock messages before this offset were handled by every asset before the restore.
    resume_at: i64,
}

impl ReplayMarket {
    /// Reads from `bookmark` into the empty `markets`, and wakes this thread when messages arrive.
    pub(crate) fn open(
        cluster: &Cluster,
        bookmark: ReplayBookmark,
        markets: Markets,
        freshness: Freshness,
    ) -> Result<Self, Fault> {
        let mut reader = TopicReader::open(cluster, Topic::Market, [(0, bookmark.from)].into())?;
        reader.wake(thread::current());
        let state = ReplayState {
            markets,
            freshness,
            time: None,
            resume_at: bookmark.clock,
        };
        Ok(Self {
            reader,
            state,
            batch: Arc::default(),
        })
    }

    pub(crate) fn batch(&self) -> &Arc<[Tick]> {
        &self.batch
    }

    /// Where the batch begins.
    pub(crate) fn batch_start(&self) -> Offsets {
        match self.batch.first() {
            Some(tick) => [(0, tick.offset)].into(),
            None => self.batch_end(),
        }
    }

    /// How far the topic has been read.
    pub(crate) fn batch_end(&self) -> Offsets {
        self.reader.positions().clone()
    }

    /// Whether the market stands as it did when the assets were saved.
    pub(crate) fn has_resumed(&self) -> bool {
        self.reader.has_reached(&[(0, self.state.resume_at)].into())
    }

    /// Replaces the batch with the ticks that have arrived since. Returns whether any message had.
    pub(crate) fn read_next_batch(&mut self) -> Result<bool, Fault> {
        let mut ticks = Vec::new();
        let mut messages = 0;
        while ticks.len() < MOST_TICKS && messages < MOST_MESSAGES {
            // Every message might be a tick, so no more are read than the batch has room for.
            let room = MOST_TICKS - ticks.len();
            let count = self.reader.read(Duration::ZERO, room, |record| {
                ticks.extend(self.state.take_in(record));
            })?;
            messages += count;
            if count < room {
                break;
            }
        }
        self.batch = ticks.into();
        Ok(messages > 0)
    }
}

impl ReplayState {
    /// Applies a message, and returns its tick if it is a clock message that some asset needs.
    fn take_in(&mut self, record: Record<'_>) -> Option<Tick> {
        // The validator reports what is refused here.
        match wire::decode_market(record.bytes()).ok()? {
            MarketMessage::Update(update) => {
                let sent_ms = record.timestamp_ms;
                self.freshness.apply(&mut self.markets, update, sent_ms);
                None
            }
            MarketMessage::Clock(clock) => {
                replay_time::advance(&mut self.time, clock.at, &mut self.markets).ok()?;
                (record.offset >= self.resume_at).then(|| Tick {
                    clock,
                    offset: record.offset,
                    markets: Arc::new(self.markets.clone()),
                })
            }
        }
    }
}
