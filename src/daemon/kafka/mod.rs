//! Kafka, in the few shapes that the daemon needs. Nothing here knows about assets or prices.

mod client;
mod group;
pub(crate) mod openssl;
mod probe;
mod publisher;
mod settings;
mod tail;
pub(crate) mod topics;

use std::collections::BTreeMap;
use std::time::Duration;

pub(super) use group::{Group, Lease};
pub(super) use probe::{Edge, Probe};
pub(super) use publisher::{Outgoing, Publisher};
pub(crate) use settings::{KafkaSettings, Secret, Topic};
pub(super) use tail::{Record, Tail};

/// For each partition of one topic, the offset of the next message.
pub(crate) type Offsets = BTreeMap<i32, i64>;

/// How long a broker may take to answer before the call counts as failed and is tried again.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(3);

/// Whether reading from `positions` has nothing left before `ends`.
pub(super) fn reached(positions: &Offsets, ends: &Offsets) -> bool {
    ends.iter()
        .all(|(partition, end)| positions.get(partition).is_some_and(|next| next >= end))
}

/// The partition that Java's default partitioner gives `key`: murmur2, without its sign.
///
/// Saved state is found by this, so it can never change.
pub(super) fn partition_of(key: &str, partitions: i32) -> i32 {
    const MIX: u32 = 0x5bd1_e995;
    let (words, rest) = key.as_bytes().as_chunks::<4>();
    let mut hash = 0x9747_b28c ^ key.len() as u32;
    for word in words {
        let word = u32::from_le_bytes(*word).wrapping_mul(MIX);
        hash = hash.wrapping_mul(MIX) ^ (word ^ word >> 24).wrapping_mul(MIX);
    }
    if !rest.is_empty() {
        let word = rest
            .iter()
            .rev()
            .fold(0, |word, &byte| word << 8 | u32::from(byte));
        hash = (hash ^ word).wrapping_mul(MIX);
    }
    hash = (hash ^ hash >> 13).wrapping_mul(MIX);
    ((hash ^ hash >> 15) & 0x7fff_ffff) as i32 % partitions
}

#[cfg(test)]
mod tests {
    use rdkafka::ClientConfig;
    use rdkafka::mocking::MockCluster;
    use rdkafka::producer::{FutureProducer, FutureRecord};

    use super::*;

    #[tokio::test]
    async fn keys_land_where_the_java_compatible_partitioner_puts_them() {
        let cluster = MockCluster::new(1).unwrap();
        cluster.create_topic("t", 61, 1).unwrap();
        let producer: FutureProducer = ClientConfig::new()
            .set("bootstrap.servers", cluster.bootstrap_servers())
            .set("partitioner", "murmur2")
            .create()
            .unwrap();
        for key in [
            "a",
            "ab",
            "abc",
            "abcd",
            "battery",
            "gas-storage",
            "Ørsted <1>",
            "€",
        ] {
            let delivery = producer
                .send(FutureRecord::to("t").key(key).payload(""), None)
                .await
                .unwrap();
            assert_eq!(partition_of(key, 61), delivery.partition, "{key}");
        }
    }
}
