//! What a decision and its ledger entry say of reserves.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::asset::{Asset, Held, Horizon, Situation};
use crate::engine::ledger::{Entry, Provision};
use crate::engine::planner::SolvedModel;

/// The reserves that are held through a period of this `length`, given each product's.
pub(super) fn provisions(asset: &Asset, held: &[Held], length: f64) -> Vec<Provision> {
    let products = asset.products().iter().zip(held);
    products
        .filter(|(_, held)| held.rate > 0.0)
        .map(|(product, &held)| Provision::new(product, held, length))
        .collect()
}

/// In a period with no plan the awards still bind, and are still called on.
pub(super) fn go_on_holding(
    asset: &Asset,
    situation: &Situation,
    horizon: &Horizon,
    entry: &mut Entry,
) {
    let length = horizon.limits[0].length;
    let markets = situation.reserves.iter();
    let held: Vec<Held> = markets
        .map(|market| Held::by_period(market, horizon)[0])
        .collect();
    for (product, held) in asset.products().iter().zip(&held) {
        entry.natural_flow -= product.claim(held.rate).outflow_rate * length;
    }
    entry.reserves = provisions(asset, &held, length);
}

/// The rate of every product in an entry's period.
pub(super) fn rates(asset: &Asset, entry: &Entry) -> BTreeMap<Arc<str>, f64> {
    let products = asset.products().iter();
    products
        .map(|product| {
            let rate = entry
                .provision(product.name())
                .map_or(0.0, |held| held.rate);
            (product.shared_name(), rate)
        })
        .collect()
}

/// The rates above 0 in one period of a plan.
pub(super) fn planned(
    asset: &Asset,
    solved: &SolvedModel,
    period: usize,
) -> BTreeMap<Arc<str>, f64> {
    let products = asset.products().iter().zip(solved.reserves(asset, period));
    products
        .filter(|(_, held)| held.rate > 0.0)
        .map(|(product, held)| (product.shared_name(), held.rate))
        .collect()
}
