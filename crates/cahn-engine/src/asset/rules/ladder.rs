//! One ladder of power settings, from buying through standing idle to selling.
//!
//! Its rungs are one vendor's net rates of sale. Each side is an ordinary set of power settings,
//! and the limit on moving is written across the two.

use cahn_solver::problem::Side;

use super::compiler::Compiler;
use super::pattern::Literal;
use super::settings::Settings;
use crate::asset::bounds::BySide;
use crate::asset::config::{Positive, PowerLadderConfig, Setting};
use crate::asset::error::{AssetError, check_count};
use crate::asset::trade::find_trade;
use crate::tolerance;

const MAX_RUNGS: usize = 201;

/// Rungs are numbered from 0, the fastest purchase, up through standing idle to the fastest sale.
struct PowerLadder {
    /// The net rate of sale of each rung.
    rates: Vec<f64>,
    /// The rung of standing idle.
    idle: usize,
    settings: BySide<Settings>,
}

/// The vendor's net rate is on a rung, and moves by a limited amount from one period to the next.
pub(super) fn power_ladder(
    compiler: &mut Compiler<'_>,
    config: &PowerLadderConfig,
) -> Result<(), AssetError> {
    let ladder = PowerLadder::impose(compiler, config)?;
    let top = ladder.rates.len() - 1;
    for low in 0..top {
        let high = ladder.highest_after(low, config)?;
        if high == top {
            break;
        }
        // If one of two neighbouring periods is at `low` or below, the other is at most `high`.
        for (near, far) in [(0, 1), (1, 0)] {
            compiler.require_any([ladder.above(low, near), ladder.up_to(high, far)])?;
        }
    }
    Ok(())
}

impl PowerLadder {
    /// Confines both of the vendor's trades to the rungs.
    fn impose(compiler: &mut Compiler<'_>, config: &PowerLadderConfig) -> Result<Self, AssetError> {
        let rates = rungs(config)?;
        let idle = rates.partition_point(|&rate| rate < 0.0);
        let sales = rates[idle + 1..].iter();
        let purchases = rates[..idle].iter().rev();
        let settings = BySide {
            sell: impose_side(compiler, &config.vendor, Side::Sell, sales)?,
            buy: impose_side(compiler, &config.vendor, Side::Buy, purchases)?,
        };
        Ok(Self {
            rates,
            idle,
            settings,
        })
    }

    /// The highest rung that one move from `rung` may reach.
    fn highest_after(&self, rung: usize, config: &PowerLadderConfig) -> Result<usize, AssetError> {
        let mut highest = self.rates.len() - 1;
        if let Some(step) = config.max_step {
            if step == 0 {
                let fault = "with a `max_step` of 0 it could never leave idle; use 1 or more";
                return Err(AssetError::new("max_step", fault));
            }
            highest = highest.min(rung.saturating_add(step));
        }
        if let Some(Positive(change)) = config.max_change {
            let from = self.rates[rung];
            let most = change * (1.0 + tolerance::QUANTITY);
            highest = highest.min(self.rates.partition_point(|rate| rate - from <= most) - 1);
            if highest == rung {
                let to = self.rates[rung + 1];
                let fault = format!(
                    "`max_change` {change} is less than the gap from {from} to {to}; raise it, or \
                     add a rate between them"
                );
                return Err(AssetError::new("max_change", fault));
            }
        }
        Ok(highest)
    }

    /// The period at `offset` is on `rung` or lower.
    fn up_to(&self, rung: usize, offset: usize) -> Literal {
        if rung >= self.idle {
            self.settings.sell.up_to(rung - self.idle, offset)
        } else {
            self.settings.buy.above(self.idle - rung - 1, offset)
        }
    }

    /// The period at `offset` is higher than `rung`.
    fn above(&self, rung: usize, offset: usize) -> Literal {
        if rung >= self.idle {
            self.settings.sell.above(rung - self.idle, offset)
        } else {
            self.settings.buy.up_to(self.idle - rung - 1, offset)
        }
    }
}

/// The configured rates, with 0 among them whether or not it is written.
fn rungs(config: &PowerLadderConfig) -> Result<Vec<f64>, AssetError> {
    check_count("rates", "rates", config.rates.len(), MAX_RUNGS)?;
    let mut rates: Vec<f64> = config.rates.iter().map(|rate| rate.0).collect();
    if let Some(pair) = rates.windows(2).find(|pair| pair[1] <= pair[0]) {
        let fault = format!("the rate {} is out of order; list them rising", pair[1]);
        return Err(AssetError::new("rates", fault));
    }
    if rates[0] >= 0.0 || rates[rates.len() - 1] <= 0.0 {
        let fault = "a ladder needs a rate below 0 (buying) and one above (selling); for one side, \
                     use `power_settings`";
        return Err(AssetError::new("rates", fault));
    }
    if !rates.contains(&0.0) {
        rates.insert(rates.partition_point(|&rate| rate < 0.0), 0.0);
    }
    Ok(rates)
}

/// Confines one of the vendor's trades to `rates`, which lead away from 0.
fn impose_side<'a>(
    compiler: &mut Compiler<'_>,
    vendor: &str,
    side: Side,
    rates: impl Iterator<Item = &'a f64>,
) -> Result<Settings, AssetError> {
    let trade = find_trade(compiler.trades, &format!("{side}.{vendor}"))
        .map_err(|error| error.within("vendor"))?;
    let settings = rates.map(|rate| Setting::Rate(Positive(rate.abs())));
    Settings::impose(compiler, trade, &settings.collect::<Vec<_>>())
}
