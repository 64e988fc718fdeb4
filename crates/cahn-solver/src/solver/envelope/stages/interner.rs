//! Numbers distinct values in the order that they are first seen.

use std::hash::Hash;
use std::ops::Index;

use rustc_hash::{FxBuildHasher, FxHashMap};

/// Room for this many values spares an ordinary period any growing.
const USUAL: usize = 28;

#[derive(Debug)]
pub(super) struct Interner<T> {
    values: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self {
            values: Vec::with_capacity(USUAL),
            numbers: FxHashMap::with_capacity_and_hasher(USUAL, FxBuildHasher),
        }
    }
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub(super) fn add(&mut self, value: &T) -> u32 {
        *self
            .numbers
            .entry(value.clone())
            .or_insert_with_key(|value| {
                self.values.push(value.clone());
                self.values.len() as u32 - 1
            })
    }

    pub(super) fn into_values(self) -> Vec<T> {
        self.values
    }
}

impl<T> Index<u32> for Interner<T> {
    type Output = T;

    fn index(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}
