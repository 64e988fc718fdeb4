//! A solved problem that stays open, so that questions about its first period are cheap.

mod bids;
mod open;
mod replay;
mod rolling;
#[cfg(test)]
mod tests;

pub use open::Session;
