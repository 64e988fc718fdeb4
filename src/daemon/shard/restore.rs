//! Rebuilding a shard's assets from the log.

use std::sync::Arc;

use cahn_engine::{Asset, AssetState, Engine, wire};
use cahn_text::quoted;

use super::trader::Trader;
use crate::daemon::context::Context;
use crate::daemon::fault::Fault;
use crate::daemon::kafka::{Edge, Offsets, Topic, TopicReader};
use crate::daemon::retained::Retained;
use crate::daemon::saved::{self, Bookmark, ReplayBookmark, SavedRecord, VALIDATOR_KEY};
use crate::daemon::settings::ClockMode;
use crate::daemon::snapshot::MarketSource;
use crate::daemon::worker::Stop;

/// The assets as last committed. The partition's transactional id must have been taken over first.
pub(super) fn traders(
    context: &Context,
    partition: i32,
    assets: &[Arc<Asset>],
    stop: &Stop,
) -> Result<Vec<Trader>, Fault> {
    let shards = context.layout.shards;
    let mut records = saved::read_partition(context.probe(), partition, shards, stop)?;
    records.remove(VALIDATOR_KEY);
    if records.is_empty() && !context.settings().accept_gap {
        refuse_lost_state(context, partition, stop)?;
    }
    let inputs = Inputs::read(context)?;
    let source = match &context.live_market {
        Some(market) => MarketSource::Live(Arc::clone(market)),
        None => MarketSource::Replay(None),
    };

    let mut traders = Vec::with_capacity(assets.len());
    for asset in assets {
        let name = asset.name();
        let record = records.remove(name).flatten();
        let state = record.as_ref().map(|record| decode_state(name, record));
        let engine = Engine::new(Arc::clone(asset), state.transpose()?);
        let saved = record.map(|record| record.bookmark);
        let bookmark = inputs.resume(name, &saved.clone().unwrap_or_default())?;
        // As after an accepted gap, which the next start must not find again.
        let has_moved = saved.is_some_and(|saved| saved != bookmark);
        let mut trader = Trader::new(asset.clone(), engine, partition, bookmark, source.clone());
        if has_moved {
            trader.save_at_next_turn();
        }
        traders.push(trader);
    }
    Ok(traders)
}

/// Where a replay must be read from, and resumed, to serve all of `traders`.
pub(super) fn earliest_replay_bookmark(traders: &[Trader]) -> ReplayBookmark {
    let bookmarks = traders.iter().filter_map(|trader| trader.bookmark().replay);
    let earliest = bookmarks.reduce(|one, other| ReplayBookmark {
        from: one.from.min(other.from),
        clock: one.clock.min(other.clock),
        is_finished: false,
    });
    earliest.unwrap_or_default()
}

fn decode_state(asset: &str, record: &SavedRecord) -> Result<AssetState, Fault> {
    let Some(state) = &record.state else {
        return Err(saved::unreadable(asset, "it has no `state`"));
    };
    wire::decode_state(state.get().as_bytes()).map_err(|error| saved::unreadable(asset, error))
}

/// State is committed with every output, so outputs without any state mean that it was deleted.
fn refuse_lost_state(context: &Context, partition: i32, stop: &Stop) -> Result<(), Fault> {
    for topic in context.fleet.topics() {
        if !topic.is_sharded() || topic == Topic::State {
            continue;
        }
        if let Some(asset) = first_key(context, topic, partition, stop)? {
            let outputs = topic.role();
            let asset = quoted(&asset);
            let detail = format!("{asset} has published {outputs} but no saved state");
            return Err(Fault::gap(&context.cluster().topic(Topic::State), detail));
        }
    }
    Ok(())
}

/// The key of a partition's first committed message.
fn first_key(
    context: &Context,
    topic: Topic,
    partition: i32,
    stop: &Stop,
) -> Result<Option<String>, Fault> {
    let starts = context.probe().offsets(topic, [partition], Edge::Start)?;
    let ends = context.probe().offsets(topic, [partition], Edge::End)?;
    if starts == ends {
        return Ok(None);
    }
    let mut reader = TopicReader::open(context.cluster(), topic, starts)?;
    reader.find(&ends, stop, |record| {
        Some(String::from_utf8_lossy(record.key).into_owned())
    })
}

/// What the topics that a bookmark points into still hold.
struct Inputs {
    assets: Retained,
    /// In a replay.
    market: Option<Retained>,
}

impl Inputs {
    fn read(context: &Context) -> Result<Self, Fault> {
        Ok(Self {
            assets: context.retained(Topic::Assets)?,
            market: match context.settings().clock {
                ClockMode::Wall => None,
                ClockMode::Replay => Some(context.retained(Topic::Market)?),
            },
        })
    }

    /// Where `asset` goes on from its `saved` bookmark.
    fn resume(&self, asset: &str, saved: &Bookmark) -> Result<Bookmark, Fault> {
        let reader = format!("asset {}", quoted(asset));
        let mut bookmark = Bookmark {
            assets: self.assets.resume(&reader, &saved.assets)?,
            ..Bookmark::default()
        };
        if let Some(market) = &self.market {
            let saved = saved.replay;
            let clock = resume_replay(market, &reader, saved.map(|saved| saved.clock))?;
            bookmark.replay = Some(ReplayBookmark {
                from: resume_replay(market, &reader, saved.map(|saved| saved.from))?,
                clock,
                is_finished: saved.is_some_and(|saved| saved.is_finished && saved.clock == clock),
            });
        }
        Ok(bookmark)
    }
}

/// [`Retained::resume`], for a replay's one partition.
fn resume_replay(market: &Retained, reader: &str, saved: Option<i64>) -> Result<i64, Fault> {
    let saved: Offsets = saved.map(|offset| (0, offset)).into_iter().collect();
    let resumed = market.resume(reader, &saved)?;
    Ok(resumed.get(&0).copied().unwrap_or_default())
}
