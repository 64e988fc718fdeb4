//! A made-up market for the demo and the benchmarks. These are not real prices.

use std::f64::consts::TAU;
use std::sync::Arc;

use cahn_time::{PricePoint, Series, Time};

use crate::asset::Asset;

/// 1 April 2025, when a gas year's injection season opens.
pub const SYNTHETIC_START: Time = Time::from_timestamp_nanos(1_743_465_600_000_000_000);
/// A week of quarter-hours, and enough days for a gas store to fill and empty.
const PERIODS: usize = 672;

/// Seeded prices for the shortest periods among `assets`.
pub fn synthetic(seed: u64, assets: &[Arc<Asset>]) -> Series {
    let Some(schedule) = assets
        .iter()
        .map(|asset| asset.schedule())
        .min_by_key(|schedule| schedule.period())
    else {
        return Series::default();
    };
    let start = schedule.edge_from(SYNTHETIC_START);
    synthetic_between(seed, &schedule.first_edges(start, PERIODS))
}

/// Seeded prices between `edges`: dear in winter, in the morning and in the evening, with weather
/// and spikes.
pub fn synthetic_between(seed: u64, edges: &[Time]) -> Series {
    let mut market = MadeUpMarket {
        random: fastrand::Rng::with_seed(seed),
        weather: 0.0,
    };
    let pairs = edges.windows(2);
    Series {
        prices: pairs.map(|it| market.next_price(it[0], it[1])).collect(),
        forecasts: Vec::new(),
    }
}

struct MadeUpMarket {
    random: fastrand::Rng,
    /// A random shift of every price, which fades over two days.
    weather: f64,
}

impl MadeUpMarket {
    fn next_price(&mut self, start: Time, end: Time) -> PricePoint {
        let days = start.timestamp() as f64 / 86_400.0;
        let hours = (end - start).as_seconds_f64() / 3_600.0;
        let memory = (-hours / 48.0).exp();
        let news = (1.0 - memory * memory).sqrt() * 40.0 * (self.random.f64() - 0.5);
        self.weather = memory * self.weather + news;

        let season = 20.0 * (TAU * (days - 20.0) / 365.25).cos();
        let within_day = self.within_day(days.fract() * 24.0);
        // A price for a whole day has no shape within it, and moves less.
        let movement = if hours < 12.0 {
            self.weather + within_day
        } else {
            self.weather / 4.0
        };
        let price = ((75.0 + season + movement) * 100.0).round() / 100.0;
        PricePoint { start, end, price }
    }

    /// A morning and an evening peak, a trough under the midday sun, rare spikes, and noise.
    fn within_day(&mut self, hour: f64) -> f64 {
        let shape = 45.0 * bell(hour, 6.5, 1.8) + 75.0 * bell(hour, 18.0, 2.2)
            - 70.0 * bell(hour, 11.5, 2.6);
        let has_spike = self.random.f64() < 0.01;
        let spike = if has_spike {
            150.0 * self.random.f64()
        } else {
            0.0
        };
        shape + spike + 14.0 * (self.random.f64() - 0.5)
    }
}

fn bell(hour: f64, centre: f64, width: f64) -> f64 {
    (-((hour - centre) / width).powi(2)).exp()
}
