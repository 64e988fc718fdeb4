//! One asset as last committed, for the status page and the metrics.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cahn_engine::{
    Asset, AssetState, Clock, Decision, Engine, Event, Markets, Order, OrderReason, SiteFlows,
    Status, WarningCode,
};
use cahn_time::Time;

use super::clock::{self, Stopwatch};
use super::market::{LiveMarket, Tick};
use super::worker::lock;

/// However many people watch an asset, it costs one solve in this time.
const PREVIEW_LIFETIME: Duration = Duration::from_secs(2);

/// Where an asset gets the time and the prices.
#[derive(Clone)]
pub(super) enum MarketSource {
    Live(Arc<LiveMarket>),
    /// The latest tick, or `None` before the first.
    Replay(Option<Tick>),
}

impl MarketSource {
    fn now(&self) -> Option<Time> {
        match self {
            Self::Live(_) => Some(clock::now()),
            Self::Replay(tick) => tick.as_ref().map(|tick| tick.clock.at),
        }
    }

    fn present(&self) -> Option<(Clock, Arc<Markets>)> {
        match self {
            Self::Live(market) => Some((Clock::Wall(clock::now()), Arc::new(market.snapshot()))),
            Self::Replay(Some(tick)) => Some((Clock::Replay(tick.clock), tick.markets.clone())),
            Self::Replay(None) => None,
        }
    }
}

pub(crate) struct Snapshot {
    pub(crate) asset: Arc<Asset>,
    pub(crate) state: AssetState,
    pub(super) next_gate: Option<Time>,
    /// `None` until this instance has decided for the asset.
    pub(super) last: Option<Arc<LastDecision>>,
    /// The latest that this instance has published, oldest first.
    pub(super) recent_orders: Vec<Arc<Order>>,
    source: MarketSource,
    preview: Mutex<Option<Preview>>,
}

/// What an asset that trades ahead has ordered and holds.
#[derive(Default)]
pub(super) struct Exposure {
    pub(super) open_orders: usize,
    /// What those have still to fill.
    pub(super) unfilled: f64,
    /// The net purchases of the periods that are not yet decided.
    pub(super) bought_ahead: f64,
    pub(super) sold_ahead: f64,
    pub(super) undeliverable: f64,
}

struct Preview {
    age: Stopwatch,
    decision: Option<Arc<Decision>>,
}

/// A decision as it was published, and the figures that the gauges show of it. That takes far less
/// memory than a [`Decision`] with its plan.
pub(super) struct LastDecision {
    pub(super) json: Box<[u8]>,
    pub(super) status: Status,
    pub(super) start: Time,
    pub(super) bought: f64,
    pub(super) sold: f64,
    pub(super) price: Option<f64>,
    pub(super) payoff: f64,
    pub(super) horizon_payoff: f64,
    pub(super) marginal_value: Option<f64>,
    /// How far its plan may fall short of the best, as a share.
    pub(super) gap: f64,
    pub(super) pending: usize,
    pub(super) warnings: usize,
    pub(super) position: Option<f64>,
    pub(super) site: Option<SiteFlows>,
    pub(super) reserves: BTreeMap<Arc<str>, f64>,
    /// The largest that it warns of. `None` if it neither holds a reserve nor lacks one.
    pub(super) reserve_shortfall: Option<f64>,
    min_stock: f64,
    max_stock: f64,
}

impl LastDecision {
    pub(super) fn new(decision: &Decision, json: &[u8]) -> Self {
        let payoff = decision.horizon_payoff;
        let gap = decision.bound.map(|bound| relative_gap(bound, payoff));
        Self {
            json: json.into(),
            status: decision.status,
            start: decision.start,
            bought: decision.trades.bought(),
            sold: decision.trades.sold(),
            price: decision.price,
            payoff: decision.payoff,
            horizon_payoff: decision.horizon_payoff,
            marginal_value: decision.marginal_value,
            gap: gap.unwrap_or_default(),
            pending: decision.pending.len(),
            warnings: decision.warnings.len(),
            position: decision.position,
            site: decision.site,
            reserves: decision.reserves.clone(),
            reserve_shortfall: reserve_shortfall(decision),
            min_stock: decision.min_stock,
            max_stock: decision.max_stock,
        }
    }
}

fn reserve_shortfall(decision: &Decision) -> Option<f64> {
    let warnings = decision.warnings.iter();
    let shortfalls = warnings
        .filter(|warning| warning.code == WarningCode::ReserveShort)
        .filter_map(|warning| warning.shortfall);
    let has_reserves = !decision.reserves.is_empty();
    shortfalls.reduce(f64::max).or(has_reserves.then_some(0.0))
}

fn relative_gap(bound: f64, payoff: f64) -> f64 {
    let scale = bound.abs().max(payoff.abs());
    if scale > 0.0 {
        (bound - payoff) / scale
    } else {
        0.0
    }
}

impl Snapshot {
    pub(super) fn new(
        asset: Arc<Asset>,
        engine: &Engine,
        last: Option<Arc<LastDecision>>,
        recent_orders: Vec<Arc<Order>>,
        source: MarketSource,
    ) -> Self {
        Self {
            asset,
            state: engine.state().clone(),
            next_gate: engine.next_gate(),
            last,
            recent_orders,
            source,
            preview: Mutex::default(),
        }
    }

    /// The time as the asset sees it: `None` in a replay that has not begun.
    pub(super) fn now(&self) -> Option<Time> {
        self.source.now()
    }

    /// That of the last decided period, which notices and calendars may have raised.
    pub(super) fn min_stock(&self) -> f64 {
        let last = self.last.as_ref();
        last.map_or(self.asset.min_stock(), |last| last.min_stock)
    }

    /// That of the last decided period, which notices and calendars may have lowered.
    pub(super) fn max_stock(&self) -> f64 {
        let last = self.last.as_ref();
        last.map_or(self.asset.capacity(), |last| last.max_stock)
    }

    /// `None` unless the asset trades ahead or sends orders.
    pub(super) fn exposure(&self) -> Option<Exposure> {
        if !self.asset.trades_ahead() && !self.asset.sends_orders() {
            return None;
        }
        let mut exposure = Exposure {
            undeliverable: self.state.undeliverable(),
            ..Exposure::default()
        };
        for order in self.state.open_orders() {
            exposure.open_orders += 1;
            // A reserve's order is for a rate, which cannot be added to volumes.
            if order.order.reason != OrderReason::Reserve {
                exposure.unfilled += order.remaining();
            }
        }
        for position in self.state.positions(&self.asset) {
            exposure.sold_ahead += position.net_sale.max(0.0);
            exposure.bought_ahead -= position.net_sale.min(0.0);
        }
        Some(exposure)
    }

    /// What would be decided next on what is known now. It may solve, so it blocks.
    pub(super) fn preview(&self) -> Option<Arc<Decision>> {
        // The lock is held while solving, so that all who ask meanwhile share the one solve.
        let mut cached = lock(&self.preview);
        cached.take_if(|preview| preview.age.elapsed() > PREVIEW_LIFETIME);
        let preview = cached.get_or_insert_with(|| Preview {
            decision: self.solve().map(Arc::new),
            age: Stopwatch::start(),
        });
        preview.decision.clone()
    }

    fn solve(&self) -> Option<Decision> {
        let (clock, markets) = self.source.present()?;
        let mut engine = Engine::new(Arc::clone(&self.asset), Some(self.state.clone()));
        engine.handle(Event::Clock(clock)).ok()?;
        engine.preview(&markets)
    }
}
