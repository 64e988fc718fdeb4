//! A price file is refused, or read as finite prices in order.
//!
//! The content decides the format, so `scripts/fuzz` reaches each parser through its own seeds.
#![no_main]

use cahn_prices::{Content, ReadOptions};

/// Options that vary with the file's length, so that every byte is still the file's own.
fn options(length: usize) -> ReadOptions {
    let mut options = ReadOptions::default();
    if length % 2 == 1 {
        options.timezone = "Europe/Berlin".parse().ok();
    }
    if length % 5 == 4 {
        options.content = Content::Forecast;
    }
    options
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(reading) = cahn_prices::read(bytes, &options(bytes.len())) else {
        return;
    };
    let prices = reading.series.prices;
    assert!(
        prices
            .iter()
            .all(|point| point.start < point.end && point.price.is_finite())
    );
    assert!(prices.windows(2).all(|pair| pair[0].end <= pair[1].start));
});
