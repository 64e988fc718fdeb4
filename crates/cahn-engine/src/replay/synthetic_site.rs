//! Made-up sun and load for the demo and for trial solves. These are not real measurements.

use std::f64::consts::PI;

use cahn_solver::problem::Side;
use cahn_time::{PricePoint, Series};

use crate::asset::Asset;

/// The plant's peak as a multiple of the export limit, so that some of it must be stored or lost.
const OVERSIZING: f64 = 1.6;
/// The load's peak as a share of the import limit.
const LOAD_SHARE: f64 = 0.6;

/// A seeded series for each profile of an asset's site, over the same intervals as `prices`.
pub fn synthetic_profiles<'a>(
    seed: u64,
    asset: &'a Asset,
    prices: &Series,
) -> Vec<(&'a str, Series)> {
    let Some(site) = asset.site() else {
        return Vec::new();
    };
    let mut profiles = Vec::new();
    if let Some(name) = site.generation() {
        let peak = OVERSIZING * size(site.export_limit(), asset.max_rate(Side::Sell));
        profiles.push((name, series(seed, prices, |hour| peak * sun(hour))));
    }
    if let Some(name) = site.load() {
        let peak = LOAD_SHARE * size(site.import_limit(), asset.max_rate(Side::Buy));
        profiles.push((name, series(seed + 1, prices, |hour| peak * work(hour))));
    }
    profiles
}

/// A limit of the connection, unless that says nothing of the site's size.
fn size(limit: f64, store_rate: f64) -> f64 {
    if limit.is_finite() && limit > 0.0 {
        limit
    } else {
        store_rate
    }
}

/// The share of its peak that a solar plant gives at an hour of the day, in UTC.
fn sun(hour: f64) -> f64 {
    (PI * (hour - 5.0) / 13.0).sin().max(0.0)
}

/// The same for a factory with one shift.
fn work(hour: f64) -> f64 {
    if (6.0..16.0).contains(&hour) {
        1.0
    } else {
        0.4
    }
}

/// `by_hour` in the middle of each interval, dimmed by up to a half as the weather drifts.
fn series(seed: u64, prices: &Series, by_hour: impl Fn(f64) -> f64) -> Series {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut weather: f64 = 0.9;
    let mut series = Series::default();
    for point in &prices.prices {
        weather = (weather + 0.1 * (random.f64() - 0.5)).clamp(0.5, 1.0);
        let middle = point.start + (point.end - point.start) / 2;
        let hour = middle.timestamp().rem_euclid(86_400) as f64 / 3_600.0;
        let rate = weather * by_hour(hour);
        series.prices.push(PricePoint {
            price: (rate * 1e3).round() / 1e3,
            ..*point
        });
    }
    series
}
