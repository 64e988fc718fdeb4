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

use crate::daemon::kafka::{Offsets, Tail, Topic};
use crate::daemon::metrics::MarketTally;
use crate::daemon::supervisor::Context;
use crate::daemon::{Fault, replay_time};

/// Clock messages in a batch. Their decisions share transactions, which is what makes a replay fast.
const MOST_TICKS: usize = 256;
/// Messages read before the shard looks up to see whether it should stop.
const MOST_MESSAGES: usize = 16_384;

/// A clock message, and the market just before it.
#[derive(Clone)]
pub(in crate::daemon) struct Tick {
    pub(in crate::daemon) clock: ReplayClock,
    pub(super) offset: i64,
    pub(in crate::daemon) markets: Arc<Markets>,
}

pub(super) struct Replay {
    tail: Tail,
    markets: Markets,
    tally: MarketTally,
    latest: Option<Time>,
    /// Clock messages before this offset were handled by every asset before the restore.
    resume_at: i64,
    pub(super) ticks: Arc<[Tick]>,
}

impl Replay {
    pub(super) fn open(context: &Context, from: i64, resume_at: i64) -> Result<Self, Fault> {
        let mut tail = Tail::open(
            &context.services.settings.kafka,
            Topic::Market,
            [(0, from)].into(),
        )?;
        tail.wake(thread::current());
        let markets = context.fleet.empty_markets();
        let tally = MarketTally::new(&context.services.status.metrics, &context.fleet);
        Ok(Self {
            tail,
            markets,
            tally,
            latest: None,
            resume_at,
            ticks: Arc::default(),
        })
    }

    pub(super) fn positions(&self) -> &Offsets {
        self.tail.positions()
    }

    /// Where the batch of clock messages begins.
    pub(super) fn batch_start(&self) -> Offsets {
        self.ticks.first().map_or_else(
            || self.positions().clone(),
            |tick| [(0, tick.offset)].into(),
        )
    }

    /// Whether the market stands as it did when the assets were saved.
    pub(super) fn has_resumed(&self) -> bool {
        self.tail.has_reached(&[(0, self.resume_at)].into())
    }

    /// Replaces the batch with the clock messages that have arrived since. Returns whether anything had.
    pub(super) fn refill(&mut self) -> Result<bool, Fault> {
        let (mut ticks, mut read) = (Vec::new(), 0);
        while ticks.len() < MOST_TICKS && read < MOST_MESSAGES {
            let limit = MOST_TICKS - ticks.len();
            let count = self.tail.read(Duration::ZERO, limit, |record| {
                match wire::decode_market(record.value.unwrap_or_default()) {
                    Ok(MarketMessage::Update(update)) => {
                        self.tally
                            .apply(&mut self.markets, update, record.timestamp_ms)
                    }
                    Ok(MarketMessage::Clock(clock)) => {
                        let has_moved =
                            replay_time::advance(&mut self.latest, clock.at, &mut self.markets)
                                .is_ok();
                        if has_moved && record.offset >= self.resume_at {
                            ticks.push(Tick {
                                clock,
                                offset: record.offset,
                                markets: Arc::new(self.markets.clone()),
                            });
                        }
                    }
                    // The auditor reports what is refused here.
                    Err(_) => {}
                }
            })?;
            read += count;
            if count < limit {
                break;
            }
        }
        self.ticks = ticks.into();
        Ok(read > 0)
    }
}
