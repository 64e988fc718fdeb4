//! The decisions of one asset: configuration and messages in, decisions and saved state out.
//!
//! The crate does no I/O and reads no clock. A *driver* (the daemon, a backtest, or your own
//! program) brings it messages and the time, and publishes what it gives back.
//!
//! | To | Use |
//! |---|---|
//! | describe a store | [`AssetConfig`] and [`MarketsConfig`], checked into an [`Asset`] |
//! | give it prices and forecasts | [`Markets`], which all assets share, and [`Update`] |
//! | give it the time and the desk's messages | [`Engine::handle`] and [`Event`] |
//! | get its decisions | [`Engine::poll_decision`] and [`Decision`] |
//! | get its orders, if it trades ahead | [`Engine::poll_orders`] and [`Order`] |
//! | read and write messages and saved state | [`wire`] |
//! | run it over history | [`backtest`] and [`replay`] |
//! | learn how prices move around their forecast | [`fit`] and [`PriceModel`] |
//! | value it against a forward curve | [`value`] |
//! | solve a published decision again | [`SolvedModel`] and [`Situation`] |
//!
//! [`Engine`] documents the order of the calls, and `examples/engine.rs` in the repository is a
//! whole driver.

mod asset;
pub mod backtest;
mod engine;
pub mod fit;
mod market;
mod price_model;
mod rejection;
pub mod replay;
mod tolerance;
mod units;
pub mod value;
pub mod wire;

pub use asset::{
    Asset, AssetConfig, AssetError, Award, EarlierPlan, Notice, NoticeKind, Outline, Product,
    ProductOutline, ReserveMarket, Site, SiteFlows, SiteOutline, Situation, TargetRelation,
};
pub use engine::{
    AssetEvent, AssetState, BidCurve, BidStep, BiddingError, ClearedCurve, Clock, Decision, Detail,
    Engine, Event, Fill, NetPosition, NoPolicy, Observation, OpenOrder, Order, OrderReason,
    Pending, PendingCondition, PlannedPeriod, PolicyInputs, PolicyReport, Ranges, ReplayClock,
    SolvedModel, SolvedPolicy, Status, StockReading, Trades, Warning, WarningCode, bidding_advice,
    check_bidding, horizon_payoff,
};
pub use market::{Markets, MarketsConfig, Origin, PriceUnit, Provenance, Update};
pub use price_model::{Baseline, ModelError, PriceModel};
pub use rejection::{Rejection, RejectionKind};
pub use units::Units;
