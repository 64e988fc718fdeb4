//! What Cahn does from files, with no broker. The `cahn` program and the Python package are both
//! thin layers over it, so they give the same figures and the same messages.
//!
//! | To | Use |
//! |---|---|
//! | read a configuration | [`config`] |
//! | read prices and profiles | [`ReadArgs`] and [`ProfileArgs`] |
//! | run a command | [`backtest`], [`books`], [`study`], [`fit`], [`value`] and [`solve`] |
//! | decide one period, or feed the engine by hand | [`driver`] |
//! | show its result as a page | [`web`] |
//!
//! A command's options are a [`clap::Args`], which both layers fill from flags. A command fails
//! with a [`Failure`], and says what it assumed with a [`note`].

pub mod backtest;
pub mod books;
pub mod config;
mod csv;
pub mod driver;
mod failure;
pub mod fit;
mod history;
mod io;
mod json_lines;
mod notes;
mod prices;
mod profiles;
mod range;
pub mod solve;
pub mod study;
mod tables;
pub mod value;
pub mod web;

pub use failure::Failure;
pub use io::{OutputFile, print_json, read_input};
pub use json_lines::JsonLines;
pub use notes::{Note, collect_notes, note, warn};
pub use prices::ReadArgs;
pub use profiles::ProfileArgs;
pub use tables::Tables;
