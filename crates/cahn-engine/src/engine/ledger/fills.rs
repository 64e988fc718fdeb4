//! The fills of one trade in one period. An intraday desk has thousands a day, and all are saved
//! with every decision, so only their totals and a short fingerprint of each are kept.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::engine::event::Fill;

/// The bits of a fingerprint that stand for a fill's quantity and price.
const TERMS_BITS: u32 = 12;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Fills {
    pub quantity: f64,
    /// The sum of quantity × price.
    pub value: f64,
    #[serde(rename = "marks")]
    pub fingerprints: Vec<Fingerprint>,
}

/// 52 bits of the hash of a fill's id, then 12 of the hash of its quantity and price. It is part
/// of the saved state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::engine) struct Fingerprint(u64);

impl Fills {
    pub(super) fn is_empty(&self) -> bool {
        self.fingerprints.is_empty()
    }

    pub(super) fn add(&mut self, fill: &Fill) {
        self.quantity += fill.quantity;
        self.value += fill.quantity * fill.price;
        self.fingerprints.push(Fingerprint::of(fill));
    }
}

impl Fingerprint {
    pub(in crate::engine) fn of(fill: &Fill) -> Self {
        let terms = [fill.quantity, fill.price].map(f64::to_be_bytes);
        let id_bits = hash(fill.id.as_bytes()) << TERMS_BITS;
        let terms_bits = hash(terms.as_flattened()) >> (u64::BITS - TERMS_BITS);
        Self(id_bits | terms_bits)
    }

    /// As [`Self::of`], for where nothing else records a fill's vendor, side and start.
    pub(in crate::engine) fn with_place(fill: &Fill) -> Self {
        let place = format!("{} {} {}", fill.side, fill.start.timestamp(), fill.vendor);
        let place_bits = hash(place.as_bytes()) >> (u64::BITS - TERMS_BITS);
        Self(Self::of(fill).0 ^ place_bits)
    }

    pub(in crate::engine) fn has_id_of(self, other: Self) -> bool {
        self.0 >> TERMS_BITS == other.0 >> TERMS_BITS
    }
}

/// The first eight bytes of the SHA-256, which no release can change.
fn hash(bytes: &[u8]) -> u64 {
    let mut first = [0; 8];
    first.copy_from_slice(&Sha256::digest(bytes)[..8]);
    u64::from_be_bytes(first)
}
