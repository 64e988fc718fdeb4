//! A price file is refused, or read as finite prices in order.
#![no_main]

use cahn_prices::ReadOptions;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(reading) = cahn_prices::read(bytes, &ReadOptions::default()) else {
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
