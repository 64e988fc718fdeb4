//! The only place where the daemon reads a clock.
#![expect(
    clippy::disallowed_methods,
    reason = "the daemon is the driver that supplies the time"
)]

use std::time::{Duration, Instant};

use cahn_time::Time;
use chrono::Utc;

pub(crate) fn now() -> Time {
    Utc::now()
}

/// How long it is until `time`: zero if that has passed.
pub(super) fn until(time: Time) -> Duration {
    (time - now()).to_std().unwrap_or_default()
}

/// `time` as Prometheus takes it: in seconds since 1970.
pub(super) fn unix_seconds(time: Time) -> f64 {
    time.timestamp_millis() as f64 / 1e3
}

/// Measures time that passes, whatever is done to the wall clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stopwatch(Instant);

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn elapsed(self) -> Duration {
        self.0.elapsed()
    }
}
