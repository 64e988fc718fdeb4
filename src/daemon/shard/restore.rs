//! Rebuilding a shard's assets from the log.

use std::sync::Arc;

use cahn_engine::{Asset, Engine, wire};
use cahn_text::quoted;

use super::desk::Desk;
use crate::daemon::kafka::{Edge, Tail, Topic};
use crate::daemon::saved::{self, AUDITOR_KEY, Positions, ReplayPosition, Retained, Saved};
use crate::daemon::snapshot::Outlook;
use crate::daemon::supervisor::Context;
use crate::daemon::worker::Stop;
use crate::daemon::{ClockMode, Fault, Stopwatch};

/// The assets as last committed. The partition's transactional id must have been taken over first.
pub(super) fn desks(
    context: &Context,
    partition: i32,
    assets: &[Arc<Asset>],
    stop: &Stop,
) -> Result<Vec<Desk>, Fault> {
    let (settings, probe) = (&context.services.settings, &context.services.probe);
    let mut records = saved::restore(probe, partition, context.layout.shards, stop)?;
    records.remove(AUDITOR_KEY);
    if records.is_empty() && !settings.accept_gap {
        refuse_lost_state(context, partition, stop)?;
    }
    let is_replay = settings.clock == ClockMode::Replay;
    let logs = Logs {
        assets: Retained::read(probe, settings, Topic::Assets, context.layout.assets)?,
        replay: is_replay
            .then(|| Retained::read(probe, settings, Topic::Market, 1))
            .transpose()?,
    };
    let restore = |asset: &Arc<Asset>| {
        let record = records.remove(asset.name()).flatten();
        let positions = logs.resume(
            asset.name(),
            record.as_ref().map(|record| &record.positions),
        )?;
        let is_as_saved = record
            .as_ref()
            .is_none_or(|record| record.positions == positions);
        Ok(Desk {
            engine: engine(asset, record)?,
            asset: Arc::clone(asset),
            partition,
            positions,
            last: None,
            outlook: context
                .live_market
                .clone()
                .map_or(Outlook::Replay(None), Outlook::Live),
            since_saving: is_as_saved.then(Stopwatch::start),
            is_hard: false,
        })
    };
    assets.iter().map(restore).collect()
}

fn engine(asset: &Arc<Asset>, record: Option<Saved>) -> Result<Engine, Fault> {
    let decode = |record: Saved| {
        let state = record
            .state
            .ok_or_else(|| saved::unreadable(asset.name(), "it has no `state`"))?;
        wire::decode_state(state.get().as_bytes())
            .map_err(|error| saved::unreadable(asset.name(), error))
    };
    Ok(Engine::new(
        Arc::clone(asset),
        record.map(decode).transpose()?,
    ))
}

/// State is committed with every decision, so decisions without any mean that it was deleted.
fn refuse_lost_state(context: &Context, partition: i32, stop: &Stop) -> Result<(), Fault> {
    let (kafka, probe) = (&context.services.settings.kafka, &context.services.probe);
    let starts = probe.offsets(Topic::Decisions, [partition], Edge::Start)?;
    let ends = probe.offsets(Topic::Decisions, [partition], Edge::End)?;
    if starts == ends {
        return Ok(());
    }
    let mut decisions = Tail::open(kafka, Topic::Decisions, starts)?;
    match decisions.find(&ends, stop, |record| {
        Some(String::from_utf8_lossy(record.key).into_owned())
    })? {
        None => Ok(()),
        Some(asset) => {
            let detail = format!(
                "{} has published decisions but no saved state",
                quoted(&asset)
            );
            Err(Fault::gap(&kafka.topic(Topic::State), detail))
        }
    }
}

/// What the input topics still hold.
struct Logs {
    assets: Retained,
    replay: Option<Retained>,
}

impl Logs {
    fn resume(&self, asset: &str, saved: Option<&Positions>) -> Result<Positions, Fault> {
        let (reader, fresh) = (format!("asset {}", quoted(asset)), Positions::default());
        let saved = saved.unwrap_or(&fresh);
        let replay = |log: &Retained| {
            let resume = |offset: Option<i64>| {
                let offsets = log.resume(
                    &reader,
                    &offset.map(|offset| (0, offset)).into_iter().collect(),
                )?;
                Ok::<_, Fault>(offsets.get(&0).copied().unwrap_or_default())
            };
            let (from, clock) = saved
                .replay
                .map(|position| (position.from, position.clock))
                .unzip();
            Ok::<_, Fault>(ReplayPosition {
                from: resume(from)?,
                clock: resume(clock)?,
            })
        };
        Ok(Positions {
            assets: self.assets.resume(&reader, &saved.assets)?,
            replay: self.replay.as_ref().map(replay).transpose()?,
            ..Positions::default()
        })
    }
}
