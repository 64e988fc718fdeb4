//! Reading the market topic, under either clock.

mod freshness;
mod live;
mod replay;
pub(super) mod replay_time;

pub(super) use freshness::Freshness;
pub(super) use live::{LiveMarket, Subscription};
pub(super) use replay::{ReplayMarket, Tick};
