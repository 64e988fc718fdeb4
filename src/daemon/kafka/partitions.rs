//! Places in a topic: offsets, and the partition that a key belongs to.

use std::collections::BTreeMap;

/// For each partition of one topic, the offset of the next message.
pub(crate) type Offsets = BTreeMap<i32, i64>;

/// Whether reading from `positions` has nothing left before `ends`.
pub(crate) fn reached(positions: &Offsets, ends: &Offsets) -> bool {
    ends.iter()
        .all(|(partition, end)| positions.get(partition).is_some_and(|next| next >= end))
}

/// How many offsets lie between `positions` and `ends`, over the partitions that both know.
pub(crate) fn distance(positions: &Offsets, ends: &Offsets) -> i64 {
    positions
        .iter()
        .filter_map(|(partition, next)| Some((ends.get(partition)? - next).max(0)))
        .sum()
}

/// Moves each of `positions` on to where `others` has that partition, if that is further.
pub(crate) fn advance_to(positions: &mut Offsets, others: &Offsets) {
    for (&partition, &other) in others {
        let position = positions.entry(partition).or_insert(other);
        *position = other.max(*position);
    }
}

/// The partition that Java's default partitioner gives `key`.
///
/// Saved state is found by this, so it can never change.
pub(crate) fn partition_of(key: &str, partitions: i32) -> i32 {
    const WITHOUT_SIGN: u32 = 0x7fff_ffff;
    (murmur2(key.as_bytes()) & WITHOUT_SIGN) as i32 % partitions
}

/// The 32-bit MurmurHash2, with Kafka's seed.
fn murmur2(bytes: &[u8]) -> u32 {
    const SEED: u32 = 0x9747_b28c;
    const MIX: u32 = 0x5bd1_e995;
    let (words, rest) = bytes.as_chunks::<4>();
    let mut hash = SEED ^ bytes.len() as u32;
    for word in words {
        let word = u32::from_le_bytes(*word).wrapping_mul(MIX);
        let word = (word ^ (word >> 24)).wrapping_mul(MIX);
        hash = hash.wrapping_mul(MIX) ^ word;
    }
    if !rest.is_empty() {
        let mut word = [0; 4];
        word[..rest.len()].copy_from_slice(rest);
        hash = (hash ^ u32::from_le_bytes(word)).wrapping_mul(MIX);
    }
    hash = (hash ^ (hash >> 13)).wrapping_mul(MIX);
    hash ^ (hash >> 15)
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
