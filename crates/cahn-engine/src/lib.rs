//! The decisions of one asset: configuration and messages in, decisions and saved state out.

mod asset;
pub mod backtest;
mod engine;
mod market;
mod rejection;
pub mod replay;
mod tolerance;
pub mod wire;

pub use asset::{Asset, AssetConfig, AssetError};
pub use engine::{
    AssetEvent, AssetState, Clock, Decision, Detail, Engine, Event, Planned, PlannedPeriod,
    ReplayClock, Status, StockReading, Survey, Trades,
};
pub use market::{Markets, MarketsConfig, Origin, Provenance, Update};
pub use rejection::{Rejection, RejectionKind};
