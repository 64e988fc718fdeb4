//! Rules about how much is traded: price tiers (the paper's Section 6.1) and batches (6.3).

use crate::asset::config::{BatchesConfig, TierConfig};
use crate::asset::error::{AssetError, check_count, clash};
use crate::asset::trade::{Batches, Tier, Trade};

const MAX_TIERS: usize = 100;
const MAX_BATCHES: u32 = 1_000_000;

pub(super) fn set_tiers(trade: &mut Trade, tiers: &[TierConfig]) -> Result<(), AssetError> {
    if !trade.tiers.is_empty() || trade.batches.is_some() {
        let others = format!("other `tiers` or `batches` of {}", trade.name);
        return Err(clash("", "`tiers`", &others));
    }
    check_count("tiers", "tiers", tiers.len(), MAX_TIERS)?;
    for (index, config) in tiers.iter().enumerate() {
        let is_last = index + 1 == tiers.len();
        let tier = next_tier(trade, config, is_last)
            .map_err(|error| error.within(format_args!("tiers[{index}]")))?;
        trade.tiers.push(tier);
    }
    Ok(())
}

/// The tier that follows those that `trade` has.
fn next_tier(trade: &Trade, config: &TierConfig, is_last: bool) -> Result<Tier, AssetError> {
    let from_rate = trade.tiers.last().map_or(0.0, |tier| tier.to_rate);
    let to_rate = config.up_to_rate.map_or(f64::INFINITY, |rate| rate.0);
    if to_rate <= from_rate {
        let fault = "give every tier but the last an `up_to_rate`, in rising order";
        return Err(AssetError::of_table(fault));
    }
    if is_last && to_rate < trade.max_rate {
        return Err(AssetError::of_table(format!(
            "`up_to_rate` {to_rate} is below `max_rate` {}; leave it out of the last tier",
            trade.max_rate
        )));
    }
    if config.curvature.0 > 0.0 && trade.lot.is_some() {
        return Err(clash("", "`curvature`", "lots"));
    }
    let efficiency = match config.efficiency {
        Some(own) => own.0 * trade.after_fuel,
        None => trade.efficiency,
    };
    Ok(Tier {
        from_rate,
        to_rate: if is_last { f64::INFINITY } else { to_rate },
        fee: config.fee.0,
        fixed_cost: config.fixed_cost.0,
        efficiency,
        curvature: config.curvature.0,
    })
}

pub(super) fn set_batches(trade: &mut Trade, config: &BatchesConfig) -> Result<(), AssetError> {
    if let Some(obstacle) = obstacle_to_batches(trade) {
        let obstacle = format!("the {obstacle} of {}", trade.name);
        return Err(clash("", "`batches`", &obstacle));
    }
    let max_count = config.max_count;
    if !(1..=MAX_BATCHES).contains(&max_count) {
        let fault = format!("{max_count} is out of range; use 1 to {MAX_BATCHES}");
        return Err(AssetError::new("max_count", fault));
    }
    trade.batches = Some(Batches {
        size: config.size.0,
        max_count,
        cost: config.cost.0,
        are_full: config.full,
    });
    Ok(())
}

/// A setting of `trade` that speaks of its total. Batches are offers side by side, so nothing can
/// be said of their total but that it is 0.
fn obstacle_to_batches(trade: &Trade) -> Option<&'static str> {
    if !trade.tiers.is_empty() || trade.batches.is_some() {
        Some("`tiers` or other `batches`")
    } else if trade.min_rate > 0.0 {
        Some("`min_rate`")
    } else if trade.fixed_cost > 0.0 {
        Some("`fixed_cost`")
    } else if trade.start_cost > 0.0 {
        Some("`start_cost`")
    } else if trade.lot.is_some() {
        Some("lots")
    } else {
        None
    }
}
