//! Publishes each bad input once, however many instances read it.
//!
//! Every other reader skips bad messages in silence. The owner of partition 0 reads both inputs
//! once more, and commits its rejections together with its own bookmark. What only an asset's
//! engine can refuse is published by that asset's shard.

use std::collections::BTreeSet;
use std::thread;
use std::time::Duration;

use cahn_engine::wire::{self, MarketMessage};
use cahn_engine::{Markets, Rejection, RejectionKind};
use cahn_text::{nearest, quoted};
use cahn_time::Time;

use super::clock::{self, Stopwatch};
use super::context::Context;
use super::fault::Fault;
use super::kafka::{Lease, Offsets, Publisher, Topic, TopicReader};
use super::market::replay_time;
use super::rejected::{self, Origin, Rejected};
use super::saved::{self, Bookmark, SavedRecord, VALIDATOR_KEY};
use super::settings::ClockMode;
use super::worker::Stop;

/// The partition of the state topic whose owner validates.
pub(super) const PARTITION: i32 = 0;

const BATCH: usize = 4096;
const LONGEST_REST: Duration = Duration::from_millis(200);
/// With nothing to reject, the bookmark is saved this often. A successor reads the rest again.
const SAVE_INTERVAL: Duration = Duration::from_secs(10);
/// Comparing a name with every asset's is too slow for a flood at a large fleet.
const MOST_NAMES_TO_SUGGEST_FROM: usize = 50;

pub(super) fn run(context: &Context, lease: &Lease, stop: &Stop) -> Result<(), Fault> {
    stop.retry(|| Validator::restore(context, lease, stop)?.serve(stop))
}

struct Validator<'a> {
    context: &'a Context,
    publisher: Publisher,
    market: TopicReader,
    assets: TopicReader,
    checks: Checks<'a>,
    /// As last committed.
    saved: Bookmark,
}

impl<'a> Validator<'a> {
    fn restore(context: &'a Context, lease: &Lease, stop: &Stop) -> Result<Self, Fault> {
        let probe = context.probe();
        let publisher = lease.fence(probe, "rejections", &[Topic::State, Topic::Rejected])?;
        let mut records = saved::read_partition(probe, PARTITION, context.layout.shards, stop)?;
        let record = records.remove(VALIDATOR_KEY).flatten();
        let saved = record.map(|record| record.bookmark).unwrap_or_default();
        let assets = context.fleet.assets.iter();
        let checks = Checks {
            clock: context.settings().clock,
            replay_time: saved.replay_time,
            markets: context.fleet.empty_markets(),
            asset_names: assets.map(|asset| asset.name()).collect(),
        };
        Ok(Self {
            context,
            publisher,
            market: open(context, Topic::Market, &saved.market)?,
            assets: open(context, Topic::Assets, &saved.assets)?,
            checks,
            saved,
        })
    }

    fn serve(mut self, stop: &Stop) -> Result<(), Fault> {
        let mut since_saving: Option<Stopwatch> = None;
        loop {
            let mut batch = Vec::new();
            let messages = self.read(&mut batch)?;
            let may_go_on = stop.check();
            let is_due = since_saving.is_none_or(|watch| watch.elapsed() > SAVE_INTERVAL);
            if !batch.is_empty() || is_due || may_go_on == Err(Fault::Stopped) {
                self.commit(&batch)?;
                since_saving = Some(Stopwatch::start());
            }
            may_go_on?;
            if messages == 0 {
                self.publisher.poll();
                thread::park_timeout(LONGEST_REST);
            }
        }
    }

    /// Adds the bad messages that have arrived to `batch`. Returns how many it read in all.
    fn read(&mut self, batch: &mut Vec<Rejected>) -> Result<usize, Fault> {
        if self.checks.clock == ClockMode::Wall {
            self.checks.markets.advance(clock::now());
        }
        let mut messages = 0;
        let readers = [&mut self.market, &mut self.assets];
        for (topic, reader) in Topic::INPUTS.into_iter().zip(readers) {
            messages += reader.read(Duration::ZERO, BATCH, |record| {
                if let Err(rejection) = self.checks.check(topic, record.bytes()) {
                    let origin = Origin::of(topic, record);
                    batch.push(Rejected { origin, rejection });
                }
            })?;
        }
        Ok(messages)
    }

    fn commit(&mut self, batch: &[Rejected]) -> Result<(), Fault> {
        let bookmark = Bookmark {
            assets: self.assets.positions().clone(),
            market: self.market.positions().clone(),
            replay: None,
            replay_time: self.checks.replay_time,
        };
        if bookmark == self.saved {
            return Ok(());
        }
        let kafka = &self.context.settings().kafka;
        let mut messages: Vec<_> = batch.iter().map(|bad| bad.message(kafka)).collect();
        let record = SavedRecord::new(self.context.layout.shards, bookmark.clone(), None);
        messages.push(record.message(VALIDATOR_KEY, PARTITION)?);

        let metrics = self.context.metrics();
        metrics.transact(|| self.publisher.commit(&messages, None))?;
        rejected::report(batch, metrics);
        self.saved = bookmark;
        Ok(())
    }
}

fn open(context: &Context, topic: Topic, saved: &Offsets) -> Result<TopicReader, Fault> {
    let retained = context.retained(topic)?;
    let saved = match (topic, context.settings().clock) {
        // If a price was deleted that this process needed, the market's own reader says so.
        (Topic::Market, ClockMode::Wall) => {
            &retained.skip_deleted(saved, &context.first_market_starts)
        }
        _ => saved,
    };
    let from = retained.resume("the daemon", saved)?;
    let mut reader = TopicReader::open(context.cluster(), topic, from)?;
    reader.wake(thread::current());
    Ok(reader)
}

/// What is known that a message can be checked against.
struct Checks<'a> {
    clock: ClockMode,
    replay_time: Option<Time>,
    markets: Markets,
    asset_names: BTreeSet<&'a str>,
}

impl Checks<'_> {
    fn check(&mut self, topic: Topic, bytes: &[u8]) -> Result<(), Rejection> {
        match topic {
            Topic::Market => self.check_market(bytes),
            _ => self.check_asset(bytes),
        }
    }

    fn check_market(&mut self, bytes: &[u8]) -> Result<(), Rejection> {
        match (wire::decode_market(bytes)?, self.clock) {
            (MarketMessage::Update(update), _) => self.markets.apply(update),
            (MarketMessage::Clock(clock), ClockMode::Replay) => {
                replay_time::advance(&mut self.replay_time, clock.at, &mut self.markets)
            }
            (MarketMessage::Clock(_), ClockMode::Wall) => Err(RejectionKind::Conflict
                .because("type: clock messages count only under `clock = \"replay\"`")),
        }
    }

    fn check_asset(&self, bytes: &[u8]) -> Result<(), Rejection> {
        let (name, _) = wire::decode_asset(bytes)?;
        if self.asset_names.contains(name.as_str()) {
            return Ok(());
        }
        Err(RejectionKind::UnknownName.because(format_args!(
            "asset: {} is not in the configuration{}",
            quoted(&name),
            self.suggestion(&name).unwrap_or_default()
        )))
    }

    fn suggestion(&self, name: &str) -> Option<String> {
        if self.asset_names.len() > MOST_NAMES_TO_SUGGEST_FROM {
            return None;
        }
        let meant = nearest(name, self.asset_names.iter().copied())?;
        Some(format!("; did you mean {}?", quoted(meant)))
    }
}
