//! The daemon's guarantees, on Apache Kafka. `scripts/kafka-test` runs these.
#![allow(clippy::unwrap_used, reason = "a test's helpers panic on failure")]

mod clients;
mod crashes;
mod failover;
mod inputs;
mod lifecycle;
mod managed;
mod orders;
mod refusals;
mod replay;
mod security;
mod silence;
mod soak;
mod support;
mod upgrade;
