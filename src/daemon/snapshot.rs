//! One asset as last committed, for the status page and the metrics.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cahn_engine::{Asset, AssetState, Clock, Decision, Engine, Event, Status};
use cahn_time::Time;

use super::clock::{self, Stopwatch};
use super::market::LiveMarket;
use super::metrics::Figures;
use super::shard::Tick;
use super::worker::lock;

/// However many people watch an asset, it costs one solve in this time.
const PREVIEW_LIFETIME: Duration = Duration::from_secs(2);

/// The time and the prices that a preview is solved with.
#[derive(Clone)]
pub(super) enum Outlook {
    Live(Arc<LiveMarket>),
    /// `None` before the first clock message.
    Replay(Option<Tick>),
}

pub(crate) struct Snapshot {
    pub(crate) asset: Arc<Asset>,
    pub(crate) state: AssetState,
    pub(crate) next_gate: Option<Time>,
    pub(super) last: Option<Arc<LastDecision>>,
    outlook: Outlook,
    preview: Mutex<Option<(Stopwatch, Option<Arc<Decision>>)>>,
}

/// Kept as published, which takes far less memory than a [`Decision`] with its plan.
pub(super) struct LastDecision {
    pub(super) json: Box<[u8]>,
    pub(super) status: Status,
    pub(super) figures: Figures,
}

impl Snapshot {
    pub(super) fn new(
        asset: Arc<Asset>,
        engine: &Engine,
        last: Option<Arc<LastDecision>>,
        outlook: Outlook,
    ) -> Self {
        let (state, next_gate) = (engine.state().clone(), engine.next_gate());
        Self {
            asset,
            state,
            next_gate,
            last,
            outlook,
            preview: Mutex::default(),
        }
    }

    /// The time as the asset sees it: `None` in a replay that has not begun.
    pub(crate) fn now(&self) -> Option<Time> {
        match &self.outlook {
            Outlook::Live(_) => Some(clock::now()),
            Outlook::Replay(tick) => tick.as_ref().map(|tick| tick.clock.at),
        }
    }

    /// Those of the last decided period, which notices and calendars may have narrowed.
    pub(crate) fn stock_bounds(&self) -> (f64, f64) {
        self.last
            .as_ref()
            .map_or((self.asset.min_stock(), self.asset.capacity()), |last| {
                last.figures.stock_bounds
            })
    }

    /// What would be decided next on what is known now. It may solve, so call it from a blocking thread.
    pub(crate) fn preview(&self) -> Option<Arc<Decision>> {
        let mut cached = lock(&self.preview);
        if cached
            .as_ref()
            .is_none_or(|(age, _)| age.elapsed() > PREVIEW_LIFETIME)
        {
            let decision = self.solve().map(Arc::new);
            *cached = Some((Stopwatch::start(), decision));
        }
        cached.as_ref()?.1.clone()
    }

    fn solve(&self) -> Option<Decision> {
        let (clock, markets) = match &self.outlook {
            Outlook::Live(market) => (Clock::Wall(clock::now()), Arc::new(market.snapshot())),
            Outlook::Replay(tick) => tick
                .as_ref()
                .map(|tick| (Clock::Replay(tick.clock), Arc::clone(&tick.markets)))?,
        };
        let mut engine = Engine::new(Arc::clone(&self.asset), Some(self.state.clone()));
        engine.handle(Event::Clock(clock)).ok()?;
        engine.preview(&markets)
    }
}
