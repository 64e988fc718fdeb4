//! Numbers that check their range as they are read, so that a fault is reported at its own line.

use serde::Deserialize;

const LARGEST: f64 = 1e12;

macro_rules! ranged {
    ($(#[$doc:meta])* $name:ident, $range:expr, $remedy:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
        #[serde(try_from = "f64")]
        pub(crate) struct $name(pub f64);

        impl TryFrom<f64> for $name {
            type Error = String;

            fn try_from(value: f64) -> Result<Self, String> {
                if $range.contains(&value) {
                    Ok(Self(value))
                } else {
                    Err(format!("{value:?} is out of range; use {}", $remedy))
                }
            }
        }
    };
}

ranged! {
    /// A quantity, a rate or a cost that cannot be negative.
    Amount, 0.0..=LARGEST, "a number from 0 to 1e12"
}
ranged! {
    /// A size that something is divided by.
    Positive, 1e-6..=LARGEST, "a number from 0.000001 to 1e12"
}
ranged! {
    /// A price, or a cost that may be negative.
    Signed, -LARGEST..=LARGEST, "a number from -1e12 to 1e12"
}
ranged! {
    /// A part of a whole.
    Share, 0.0..1.0, "a share from 0 up to 1, as in 0.02 for 2%"
}
ranged! {
    /// What is left of each unit that goes in or comes out.
    Efficiency, 0.01..=1.0, "a share from 0.01 to 1, as in 0.94 for 94%"
}

/// A limit that need not be given.
pub(crate) fn unlimited_unless(limit: Option<Amount>) -> f64 {
    limit.map_or(f64::INFINITY, |limit| limit.0)
}
