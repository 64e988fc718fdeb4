//! The problem model and the solvers, through the public API alone.

#![expect(clippy::unwrap_used, reason = "a test's helpers fail as the test does")]

mod agreement;
mod brute_force;
mod caps;
mod cases;
mod checker;
mod diagnosis;
mod edges;
mod extremes;
mod file;
mod network;
mod policy;
mod random;
mod reserves;
mod support;
