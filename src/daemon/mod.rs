//! The driver that runs the engine between Kafka topics, exactly once.
//!
//! Assets are hashed onto the partitions of the state topic, and a consumer group deals those out
//! among the instances. The owner of a partition runs a [`shard`] for it, which holds three
//! invariants:
//!
//! 1. It takes over the partition's transactional id, then restores from the log, and only then
//!    decides.
//! 2. An asset's outputs, its state and its input offsets are written in one transaction.
//! 3. After any failure it trusts nothing in memory, and begins again at 1.
//!
//! Each module uses only those in the rows above it:
//!
//! | modules | job |
//! |---|---|
//! | [`clock`], [`fault`], [`worker`], [`pool`] | time, errors and threads |
//! | [`kafka`], [`settings`] | the brokers, and what the daemon is told to do |
//! | [`metrics`], [`saved`], [`retained`], [`rejected`], [`blockage`] | records and counts |
//! | [`market`], [`setup`] | reading prices; making and checking the topics |
//! | [`snapshot`], [`status`], [`context`] | what the threads share |
//! | [`shard`], [`validator`], [`monitor`] | the threads that do the work |
//! | [`supervisor`], [`http`], [`feed`], [`read_back`] | what the commands start |

mod blockage;
mod clock;
mod context;
mod fault;
mod feed;
pub(crate) mod http;
mod kafka;
mod market;
mod metrics;
mod monitor;
mod pool;
mod read_back;
mod rejected;
mod retained;
mod saved;
mod settings;
mod setup;
mod shard;
mod snapshot;
mod status;
mod supervisor;
mod validator;
mod worker;

pub(crate) use clock::{Stopwatch, now};
pub(crate) use fault::Fault;
pub(crate) use feed::Feeder;
pub(crate) use kafka::{KafkaSettings, Secret, Topic, openssl};
pub(crate) use read_back::{OutputReader, find_decision};
pub(crate) use saved::VALIDATOR_KEY;
pub(crate) use settings::{ClockMode, Fleet, Settings};
pub(crate) use setup::{TopicOptions, set_up_topics};
pub(crate) use status::Status;
pub(crate) use supervisor::Daemon;
