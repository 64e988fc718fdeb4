//! Brokers, daemons and clients for the tests and the benchmark. Everything stays on loopback, or
//! in network namespaces of its own.
#![allow(dead_code, reason = "each test and benchmark uses a part")]
#![allow(
    clippy::unwrap_used,
    clippy::disallowed_methods,
    reason = "a harness panics on failure and watches the clock"
)]

pub mod broker;
pub mod client;
pub mod decisions;
pub mod exchange;
pub mod network;
pub mod process;
pub mod site;

use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU16, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};

/// How long anything without a promised deadline may take on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(180);

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Real DK2 quarter-hours, which are not part of the repository.
pub fn real_prices() -> PathBuf {
    repository().join("../shared/data/prices/dk2_day_ahead_15min_2025-10_2026-04.csv")
}

/// `long` under `scripts/kafka-test --long`, and otherwise `short`.
pub fn sized<T>(short: T, long: T) -> T {
    if std::env::var_os("TEST_LONG").is_some() {
        long
    } else {
        short
    }
}

pub fn now() -> DateTime<Utc> {
    Utc::now()
}

pub fn pause(milliseconds: u64) {
    thread::sleep(Duration::from_millis(milliseconds));
}

/// Runs `work`, and returns how long it took.
pub fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// A number from the environment.
pub fn setting(name: &str) -> Option<u64> {
    Some(std::env::var(name).ok()?.parse().expect(name))
}

#[track_caller]
pub fn wait_for<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    wait_up_to(PATIENCE, what, attempt)
}

#[track_caller]
pub fn wait_up_to<T>(limit: Duration, what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < limit, "gave up waiting for {what}");
        pause(20);
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// A free port below the range from which outgoing connections take theirs, so it stays free.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU16 = AtomicU16::new(0);
    let first = 20_000 + (std::process::id() % 100) as u16 * 100;
    let mut ports = std::iter::repeat_with(|| first + TAKEN.fetch_add(1, Ordering::Relaxed));
    ports
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}
