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

/// Seeded prices between `edges`: dear in winter, in the morning and in the evening, with weather and spikes.
pub fn synthetic_between(seed: u64, edges: &[Time]) -> Series {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut weather = 0.0;
    let point = |edges: &[Time]| {
        let (start, end) = (edges[0], edges[1]);
        let (days, hours) = (
            start.timestamp() as f64 / 86_400.0,
            (end - start).as_seconds_f64() / 3_600.0,
        );
        let peak = |hour: f64, width: f64| (-((days.fract() * 24.0 - hour) / width).powi(2)).exp();
        let memory = (-hours / 48.0).exp();
        weather = memory * weather + (1.0 - memory * memory).sqrt() * 40.0 * (random.f64() - 0.5);
        let spike = if random.f64() < 0.01 {
            150.0 * random.f64()
        } else {
            0.0
        };
        let within_day = 45.0 * peak(6.5, 1.8) + 75.0 * peak(18.0, 2.2) - 70.0 * peak(11.5, 2.6)
            + spike
            + 14.0 * (random.f64() - 0.5);
        let season = 20.0 * (TAU * (days - 20.0) / 365.25).cos();
        let price = 75.0
            + season
            + if hours < 12.0 {
                weather + within_day
            } else {
                weather / 4.0
            };
        PricePoint {
            start,
            end,
            price: (price * 100.0).round() / 100.0,
        }
    };
    Series {
        prices: edges.windows(2).map(point).collect(),
        forecasts: Vec::new(),
    }
}
