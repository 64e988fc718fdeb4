//! Where a site's meter presses against its limits, or cannot keep to them.

use cahn_solver::problem::Side;
use cahn_text::amount;
use cahn_time::stamp;

use crate::asset::{Asset, Horizon, SiteFlows};
use crate::engine::decision::{Warning, WarningCode};
use crate::tolerance;

/// The load that goes unserved in one period, and the reserves that the meter has no room for.
pub(super) fn shortfalls(
    asset: &Asset,
    horizon: &Horizon,
    period: usize,
    flows: &SiteFlows,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let start = horizon.edges[period];
    let noise = tolerance::SHORTFALL * asset.scale();
    if flows.unserved_load > noise {
        let message = format!(
            "the load at {} is {} more than the plant, the store and imports can serve",
            stamp(start),
            amount(flows.unserved_load)
        );
        warnings.push(WarningCode::DemandUnmet.short_by(flows.unserved_load, message));
    }
    for side in [Side::Sell, Side::Buy] {
        let excess = excess_over_room(asset, horizon, period, flows, side);
        if let Some(excess) = excess.filter(|&excess| excess > noise) {
            let short = excess / horizon.limits[period].length;
            let message = format!(
                "the meter leaves the reserved rate to {side} at {} {} short",
                stamp(start),
                amount(short)
            );
            warnings.push(WarningCode::ReserveShort.short_by(short, message));
        }
    }
    warnings
}

/// Whether the meter is at its limit on `side` in the first period.
pub(super) fn is_at_limit(asset: &Asset, horizon: &Horizon, flows: &SiteFlows, side: Side) -> bool {
    let excess = excess_over_room(asset, horizon, 0, flows, side);
    excess.is_some_and(|excess| excess >= -tolerance::AT_LIMIT * asset.scale())
}

/// How far the meter's flow on `side` is past what the connection and the reserves leave.
fn excess_over_room(
    asset: &Asset,
    horizon: &Horizon,
    period: usize,
    flows: &SiteFlows,
    side: Side,
) -> Option<f64> {
    let flow = match side {
        Side::Sell => flows.meter_flow?,
        Side::Buy => -flows.meter_flow?,
    };
    Some(flow - asset.site()?.room(&horizon.limits[period], side))
}
