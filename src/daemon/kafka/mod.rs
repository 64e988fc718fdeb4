//! Kafka, in the few shapes that the daemon needs. Nothing here knows about assets or prices.

mod cluster;
mod group;
mod login;
pub(crate) mod openssl;
mod partitions;
mod probe;
mod publisher;
mod reader;
mod secret;
mod settings;
pub(crate) mod topics;

pub(super) use cluster::Cluster;
pub(super) use group::{Group, Lease};
pub(super) use partitions::{Offsets, advance_to, distance, partition_of, reached};
pub(super) use probe::{Edge, Probe};
pub(super) use publisher::{Outgoing, Publisher};
pub(super) use reader::{Record, TopicReader};
pub(crate) use secret::Secret;
pub(crate) use settings::{KafkaSettings, Topic};
