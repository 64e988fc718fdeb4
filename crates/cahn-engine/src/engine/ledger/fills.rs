//! The fills of one trade in one period. An intraday desk has thousands a day, and all are saved with every
//! decision, so only their totals and a short mark for each are kept.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::engine::Fill;

const TERMS_BITS: u32 = 12;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Fills {
    pub quantity: f64,
    /// The sum of quantity × price.
    pub value: f64,
    pub marks: Vec<Mark>,
}

/// 52 bits of the hash of a fill's id, then 12 of the hash of its quantity and price. It is part of the saved state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Mark(u64);

impl Fills {
    pub(super) fn is_empty(&self) -> bool {
        self.marks.is_empty()
    }

    pub(super) fn add(&mut self, fill: &Fill) {
        self.quantity += fill.quantity;
        self.value += fill.quantity * fill.price;
        self.marks.push(Mark::of(fill));
    }
}

impl Mark {
    pub(super) fn of(fill: &Fill) -> Self {
        let hash = |bytes: &[u8]| {
            Sha256::digest(bytes)[..8]
                .iter()
                .fold(0, |hash, &byte| hash << 8 | u64::from(byte))
        };
        let terms = [fill.quantity, fill.price].map(f64::to_be_bytes);
        Self(
            hash(fill.id.as_bytes()) << TERMS_BITS
                | hash(terms.as_flattened()) >> (u64::BITS - TERMS_BITS),
        )
    }

    pub(super) fn has_id_of(self, other: Self) -> bool {
        self.0 >> TERMS_BITS == other.0 >> TERMS_BITS
    }
}
