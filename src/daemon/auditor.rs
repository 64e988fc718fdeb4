//! Publishes each bad input once, however many instances read it.
//!
//! Every other reader skips bad messages in silence. The owner of partition 0 reads both inputs once
//! more, and commits its rejections together with its own positions. What only an asset's engine can
//! refuse is published by that asset's shard.

use std::collections::BTreeSet;
use std::thread;
use std::time::Duration;

use cahn_engine::wire::{self, MarketMessage};
use cahn_engine::{Markets, Rejection, RejectionKind};
use cahn_text::{nearest, quoted};
use cahn_time::Time;

use super::kafka::{Lease, Publisher, Record, Tail, Topic};
use super::rejected::{self, Origin, Rejected};
use super::saved::{self, AUDITOR_KEY, Positions, Retained, Saved};
use super::supervisor::Context;
use super::worker::Stop;
use super::{ClockMode, Fault, Stopwatch, clock, replay_time};

const BATCH: usize = 4096;
/// With nothing to reject, positions are saved this often, which bounds what a successor reads again.
const SAVE_INTERVAL: Duration = Duration::from_secs(10);
/// Comparing a name with every asset's is too slow for a flood at a large fleet.
const MOST_NAMES_TO_SUGGEST_FROM: usize = 50;

pub(super) fn run(context: &Context, lease: &Lease, stop: &Stop) -> Result<(), Fault> {
    stop.retry(|| Auditor::restore(context, lease, stop)?.serve(stop))
}

struct Auditor<'a> {
    context: &'a Context,
    publisher: Publisher,
    market: Tail,
    assets: Tail,
    judge: Judge<'a>,
    saved: Positions,
}

impl<'a> Auditor<'a> {
    fn restore(context: &'a Context, lease: &Lease, stop: &Stop) -> Result<Self, Fault> {
        let (settings, probe, layout) = (
            &context.services.settings,
            &context.services.probe,
            context.layout,
        );
        let publisher = lease.fence("rejections")?;
        let record = saved::restore(probe, 0, layout.shards, stop)?
            .remove(AUDITOR_KEY)
            .flatten();
        let saved = record.map(|record| record.positions).unwrap_or_default();
        let open = |topic, partitions, saved| {
            let from =
                Retained::read(probe, settings, topic, partitions)?.resume("the daemon", saved)?;
            let mut tail = Tail::open(&settings.kafka, topic, from)?;
            tail.wake(thread::current());
            Ok::<_, Fault>(tail)
        };
        let market = open(Topic::Market, layout.market, &saved.market)?;
        let assets = open(Topic::Assets, layout.assets, &saved.assets)?;
        let names = context
            .fleet
            .assets
            .iter()
            .map(|asset| asset.name())
            .collect();
        let judge = Judge {
            clock: settings.clock,
            replay_time: saved.replay_time,
            markets: context.fleet.empty_markets(),
            names,
        };
        Ok(Self {
            context,
            publisher,
            market,
            assets,
            judge,
            saved,
        })
    }

    fn serve(mut self, stop: &Stop) -> Result<(), Fault> {
        let mut since_saving: Option<Stopwatch> = None;
        loop {
            let mut batch = Vec::new();
            let read = self.read(&mut batch)?;
            let stopping = stop.check();
            let is_due = since_saving.is_none_or(|watch| watch.elapsed() > SAVE_INTERVAL);
            if !batch.is_empty() || is_due || stopping == Err(Fault::Stopped) {
                self.commit(&batch)?;
                since_saving = Some(Stopwatch::start());
            }
            stopping?;
            if read == 0 {
                self.publisher.idle();
                thread::park_timeout(Duration::from_millis(200));
            }
        }
    }

    fn read(&mut self, batch: &mut Vec<Rejected>) -> Result<usize, Fault> {
        let judge = &mut self.judge;
        if judge.clock == ClockMode::Wall {
            judge.markets.advance(clock::now());
        }
        let mut note = |topic, record: Record<'_>, verdict: Result<(), Rejection>| {
            batch.extend(verdict.err().map(|rejection| Rejected {
                origin: Origin::of(topic, record),
                rejection,
            }));
        };
        let market = self.market.read(Duration::ZERO, BATCH, |record| {
            note(
                Topic::Market,
                record,
                judge.market(record.value.unwrap_or_default()),
            );
        })?;
        let assets = self.assets.read(Duration::ZERO, BATCH, |record| {
            note(
                Topic::Assets,
                record,
                judge.asset(record.value.unwrap_or_default()),
            );
        })?;
        Ok(market + assets)
    }

    fn commit(&mut self, batch: &[Rejected]) -> Result<(), Fault> {
        let services = &self.context.services;
        let (assets, market) = (
            self.assets.positions().clone(),
            self.market.positions().clone(),
        );
        let positions = Positions {
            assets,
            market,
            replay: None,
            replay_time: self.judge.replay_time,
        };
        if positions == self.saved {
            return Ok(());
        }
        let mut messages: Vec<_> = batch
            .iter()
            .map(|rejected| rejected.message(&services.settings.kafka))
            .collect();
        messages.push(
            Saved::new(self.context.layout.shards, positions.clone(), None)
                .message(AUDITOR_KEY, 0)?,
        );
        services
            .status
            .metrics
            .transact(|| self.publisher.commit(&messages, None))?;
        rejected::record(batch, &services.status.metrics);
        self.saved = positions;
        Ok(())
    }
}

struct Judge<'a> {
    clock: ClockMode,
    replay_time: Option<Time>,
    markets: Markets,
    names: BTreeSet<&'a str>,
}

impl Judge<'_> {
    fn market(&mut self, bytes: &[u8]) -> Result<(), Rejection> {
        match (wire::decode_market(bytes)?, self.clock) {
            (MarketMessage::Update(update), _) => self.markets.apply(update),
            (MarketMessage::Clock(clock), ClockMode::Replay) => {
                replay_time::advance(&mut self.replay_time, clock.at, &mut self.markets)
            }
            (MarketMessage::Clock(_), ClockMode::Wall) => Err(RejectionKind::Conflict
                .because("type: clock messages count only under `clock = \"replay\"`")),
        }
    }

    fn asset(&self, bytes: &[u8]) -> Result<(), Rejection> {
        let (name, _) = wire::decode_asset(bytes)?;
        if self.names.contains(name.as_str()) {
            return Ok(());
        }
        let few = self.names.len() <= MOST_NAMES_TO_SUGGEST_FROM;
        let meant = few
            .then(|| nearest(&name, self.names.iter().copied()))
            .flatten();
        let hint = meant
            .map(|meant| format!("; did you mean {}?", quoted(meant)))
            .unwrap_or_default();
        Err(RejectionKind::UnknownName.because(format_args!(
            "asset: {} is not in the configuration{hint}",
            quoted(&name)
        )))
    }
}
