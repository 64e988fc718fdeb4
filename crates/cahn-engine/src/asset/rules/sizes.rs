//! Rules about how much is traded: price tiers (the paper's Section 6.1), power settings (6.2) and batches (6.3).

use cahn_solver::problem::Relation::{AtLeast, AtMost};
use serde::Deserialize;

use super::{Compiler, Test};
use crate::asset::error::{clash, in_order};
use crate::asset::numbers::{Amount, Efficiency, Positive, Signed};
use crate::asset::trade::{Batches, Lot, ROUNDING, Tier};
use crate::asset::{AssetError, Trade};

const MAX_TIERS: usize = 100;
const MAX_SETTINGS: usize = 100;
const MAX_BATCHES: u32 = 1_000_000;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::asset) struct TierConfig {
    up_to_rate: Option<Positive>,
    #[serde(default)]
    fee: Signed,
    #[serde(default)]
    fixed_cost: Amount,
    efficiency: Option<Efficiency>,
    #[serde(default)]
    curvature: Amount,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a rate above 0, or a range such as [30, 40]"
)]
pub(in crate::asset) enum Setting {
    Rate(Positive),
    Range(Positive, Positive),
}

pub(super) fn tiers(trade: &mut Trade, tiers: &[TierConfig]) -> Result<(), AssetError> {
    if !trade.tiers.is_empty() || trade.batches.is_some() {
        return Err(clash(
            "",
            "`tiers`",
            &format!("other `tiers` or `batches` of {}", trade.name),
        ));
    }
    if !(1..=MAX_TIERS).contains(&tiers.len()) {
        return Err(AssetError::new(
            "tiers",
            format_args!("there are {} tiers; give 1 to {MAX_TIERS}", tiers.len()),
        ));
    }
    let mut from_rate = 0.0;
    for (index, tier) in tiers.iter().enumerate() {
        let (key, is_last) = (format!("tiers[{index}]"), index + 1 == tiers.len());
        let to_rate = tier.up_to_rate.map_or(f64::INFINITY, |rate| rate.0);
        if to_rate <= from_rate {
            return Err(AssetError::new(
                key,
                "give every tier but the last an `up_to_rate`, in rising order",
            ));
        } else if is_last && to_rate < trade.max_rate {
            let fault = format!(
                "`up_to_rate` {to_rate} is below `max_rate` {}; leave it out of the last tier",
                trade.max_rate
            );
            return Err(AssetError::new(key, fault));
        } else if tier.curvature.0 > 0.0 && trade.lot.is_some() {
            return Err(clash(&key, "`curvature`", "lots"));
        }
        trade.tiers.push(Tier {
            from_rate,
            to_rate: if is_last { f64::INFINITY } else { to_rate },
            fee: tier.fee.0,
            fixed_cost: tier.fixed_cost.0,
            efficiency: tier.efficiency.map_or(trade.efficiency, |efficiency| {
                efficiency.0 * trade.after_fuel
            }),
            curvature: tier.curvature.0,
        });
        from_rate = to_rate;
    }
    Ok(())
}

pub(super) fn batches(
    trade: &mut Trade,
    size: f64,
    max_count: u32,
    cost: f64,
    are_full: bool,
) -> Result<(), AssetError> {
    // Batches are offers side by side, so nothing can be said of their total but that it is 0.
    let obstacles = [
        (
            !trade.tiers.is_empty() || trade.batches.is_some(),
            "`tiers` or other `batches`",
        ),
        (trade.min_rate > 0.0, "`min_rate`"),
        (trade.fixed_cost > 0.0, "`fixed_cost`"),
        (trade.start_cost > 0.0, "`start_cost`"),
        (trade.lot.is_some(), "lots"),
    ];
    if let Some((_, obstacle)) = obstacles.into_iter().find(|(is_there, _)| *is_there) {
        return Err(clash(
            "",
            "`batches`",
            &format!("the {obstacle} of {}", trade.name),
        ));
    }
    if !(1..=MAX_BATCHES).contains(&max_count) {
        return Err(AssetError::new(
            "max_count",
            format_args!("{max_count} is out of range; use 1 to {MAX_BATCHES}"),
        ));
    }
    trade.batches = Some(Batches {
        size,
        max_count,
        cost,
        are_full,
    });
    Ok(())
}

impl Compiler<'_> {
    /// The rate is 0 or within a setting, and moves by at most `max_step` settings from one period to the next.
    pub(super) fn power_settings(
        &mut self,
        index: usize,
        settings: &[Setting],
        max_step: Option<usize>,
        ramps_from_idle: bool,
    ) -> Result<(), AssetError> {
        let trade = &mut self.trades[index];
        let ranges = ranges(settings, trade)?;
        (trade.min_rate, trade.max_rate) = (ranges[1].0, ranges[ranges.len() - 1].1);
        let up_to = |setting: usize| {
            if setting == 0 {
                Test::Idle
            } else {
                Test::Rate(AtMost(ranges[setting].1))
            }
        };
        let above = |setting: usize| {
            if setting == 0 {
                Test::Running
            } else {
                Test::Rate(AtLeast(ranges[setting + 1].0))
            }
        };
        for setting in 1..ranges.len() - 1 {
            self.push([up_to(setting).of(index, 0), above(setting).of(index, 0)])?
                .is_structural = true;
        }
        let Some(step) = max_step else { return Ok(()) };
        if step == 0 && ramps_from_idle {
            return Err(clash("max_step", "a `max_step` of 0", "`ramp_from_idle`"));
        }
        for low in usize::from(!ramps_from_idle)..(ranges.len() - 1).saturating_sub(step) {
            for (near, far) in [(0, 1), (1, 0)] {
                let may_jump = (!ramps_from_idle).then_some(Test::Idle.of(index, near));
                self.push(
                    [above(low).of(index, near), up_to(low + step).of(index, far)]
                        .into_iter()
                        .chain(may_jump),
                )?;
            }
        }
        Ok(())
    }
}

/// The settings as ranges of rate, after one for standing idle.
fn ranges(settings: &[Setting], trade: &Trade) -> Result<Vec<(f64, f64)>, AssetError> {
    if trade.batches.is_some() {
        return Err(clash(
            "",
            "`power_settings`",
            &format!("`batches` of {}", trade.name),
        ));
    }
    if !(1..=MAX_SETTINGS).contains(&settings.len()) {
        return Err(AssetError::new(
            "rates",
            format_args!(
                "there are {} settings; give 1 to {MAX_SETTINGS}",
                settings.len()
            ),
        ));
    }
    let mut ranges = vec![(0.0, 0.0)];
    for setting in settings {
        let (Positive(low), Positive(high)) = match *setting {
            Setting::Rate(rate) => (rate, rate),
            Setting::Range(low, high) => (low, high),
        };
        let before = ranges[ranges.len() - 1].1;
        if low <= before || high < low {
            return Err(AssetError::new(
                "rates",
                format_args!(
                    "the setting at {low} is out of order; list them rising, with gaps between"
                ),
            ));
        }
        in_order(("rates", high), ("max_rate", trade.max_rate))?;
        in_order(("min_rate", trade.min_rate), ("rates", low))?;
        if let Some(Lot::Rate(lot)) = trade.lot
            && (low / lot * (1.0 - ROUNDING)).ceil() * lot > high * (1.0 + ROUNDING)
        {
            return Err(clash(
                "rates",
                &format!("the setting at {low}"),
                &format!("a `lot_rate` of {lot}"),
            ));
        }
        ranges.push((low, high));
    }
    Ok(ranges)
}
