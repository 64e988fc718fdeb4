//! Made-up prices of reserves, for the demo. These are not real prices.

use cahn_time::{PricePoint, Series};

use crate::asset::Asset;

/// The mean price for each direction that a product stands ready in, in the order of what German
/// batteries were paid for a MW and an hour.
const MEAN_PRICE: f64 = 12.0;

/// Seeded prices for the market of each of an asset's reserves, at the times of `energy`. Each
/// holds through a block.
pub fn synthetic_reserves<'a>(
    seed: u64,
    asset: &'a Asset,
    energy: &Series,
) -> Vec<(&'a str, Series)> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut all = Vec::new();
    for product in asset.products() {
        let claim = product.claim(1.0);
        let directions = f64::from(claim.fall_rate > 0.0) + f64::from(claim.rise_rate > 0.0);
        let mut series = Series::default();
        let mut price = 0.0;
        for point in &energy.prices {
            if series.prices.is_empty() || product.block_at(point.start).is_some() {
                let draw = 2.0 * MEAN_PRICE * directions * random.f64();
                price = (draw * 100.0).round() / 100.0;
            }
            series.prices.push(PricePoint { price, ..*point });
        }
        all.push((product.market(), series));
    }
    all
}
