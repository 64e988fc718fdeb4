//! A numbered list of distinct pending sets, in buffers that are reused from turn to turn.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::pending::Remainder;

#[derive(Default)]
pub(super) struct Sets {
    /// All sets end to end.
    remainders: Vec<Remainder>,
    /// Where each set starts and ends.
    ranges: Vec<(u32, u32)>,
    /// From a set's hash to its number. If that key is taken, the set has the next free one.
    numbers: FxHashMap<u64, u32>,
}

impl Sets {
    pub(super) fn clear(&mut self) {
        self.remainders.clear();
        self.ranges.clear();
        self.numbers.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.ranges.len()
    }

    pub(super) fn get(&self, number: u32) -> &[Remainder] {
        let (start, end) = self.ranges[number as usize];
        &self.remainders[start as usize..end as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[Remainder]> {
        (0..self.len() as u32).map(|number| self.get(number))
    }

    /// The number of `set`, which is added if it is new.
    pub(super) fn add(&mut self, set: &[Remainder]) -> u32 {
        let next = self.len() as u32;
        let mut key = FxBuildHasher.hash_one(set);
        loop {
            let number = *self.numbers.entry(key).or_insert(next);
            if number == next {
                break;
            }
            if self.get(number) == set {
                return number;
            }
            key = key.wrapping_add(1);
        }
        let start = self.remainders.len() as u32;
        self.remainders.extend_from_slice(set);
        self.ranges.push((start, self.remainders.len() as u32));
        next
    }
}
