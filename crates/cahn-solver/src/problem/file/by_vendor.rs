//! A JSON object keyed by vendor.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use cahn_text::quoted;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::problem::limits::MAX_OFFERS;

/// Unlike a map, it keeps the file's order and refuses a repeated key.
pub(super) struct ByVendor<T>(pub Vec<(Arc<str>, T)>);

impl<T> ByVendor<T> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<T> Default for ByVendor<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Serialize> Serialize for ByVendor<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(vendor, value)| (vendor, value)))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for ByVendor<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ByVendorVisitor(PhantomData))
    }
}

struct ByVendorVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for ByVendorVisitor<T> {
    type Value = ByVendor<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object keyed by vendor")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut entries: Vec<(Arc<str>, T)> = Vec::with_capacity(1);
        while let Some((vendor, value)) = map.next_entry()? {
            // Past the limit, validation refuses the period, so the quadratic search can stop.
            if entries.len() <= MAX_OFFERS && entries.iter().any(|(seen, _)| *seen == vendor) {
                return Err(de::Error::custom(format_args!(
                    "vendor {} is given twice; keep one",
                    quoted(&vendor)
                )));
            }
            entries.push((vendor, value));
        }
        Ok(ByVendor(entries))
    }
}
