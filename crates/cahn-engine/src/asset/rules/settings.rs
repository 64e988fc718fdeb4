//! Power settings (the paper's Section 6.2): a few allowed rates, and a limit on moving between
//! them.

use cahn_solver::problem::Relation::{AtLeast, AtMost};

use super::compiler::Compiler;
use super::pattern::{Literal, Test};
use crate::asset::config::{PowerSettingsConfig, Setting};
use crate::asset::error::{AssetError, check_count, clash, in_order};
use crate::asset::trade::{Lot, Trade};
use crate::tolerance;

const MAX_SETTINGS: usize = 100;

/// The rates of one setting.
#[derive(Clone, Copy, Debug)]
struct Band {
    low: f64,
    high: f64,
}

/// One trade's settings, numbered from 1 in rising order. Setting 0 is standing idle.
pub(super) struct Settings {
    trade: usize,
    bands: Vec<Band>,
}

/// The rate is 0 or within a setting, and moves by at most `max_step` settings from one period to
/// the next.
pub(super) fn power_settings(
    compiler: &mut Compiler<'_>,
    config: &PowerSettingsConfig,
) -> Result<(), AssetError> {
    let trade = compiler.trade(&config.trade)?;
    let settings = Settings::impose(compiler, trade, &config.rates)?;
    let Some(step) = config.max_step else {
        return Ok(());
    };
    if step == 0 && config.ramp_from_idle {
        return Err(clash("max_step", "a `max_step` of 0", "`ramp_from_idle`"));
    }
    // If one of two neighbouring periods is at `low` or below, the other is at most `step` higher.
    let lowest = if config.ramp_from_idle { 0 } else { 1 };
    for low in lowest..settings.highest().saturating_sub(step) {
        for (near, far) in [(0, 1), (1, 0)] {
            let mut literals = vec![settings.above(low, near), settings.up_to(low + step, far)];
            if !config.ramp_from_idle {
                literals.push(Test::Idle.of(trade, near));
            }
            compiler.require_any(literals)?;
        }
    }
    Ok(())
}

impl Settings {
    /// Confines `trade` to the settings `rates`, and to standing idle.
    pub(super) fn impose(
        compiler: &mut Compiler<'_>,
        trade: usize,
        rates: &[Setting],
    ) -> Result<Self, AssetError> {
        let bands = bands(rates, &compiler.trades[trade])?;
        let settings = Self { trade, bands };
        compiler.trades[trade].min_rate = settings.bands[1].low;
        compiler.trades[trade].max_rate = settings.bands[settings.highest()].high;
        // The trade's own limits rule out what lies below and above. These rule out the gaps.
        for setting in 1..settings.highest() {
            let either_side = [settings.up_to(setting, 0), settings.above(setting, 0)];
            compiler.require_any(either_side)?.is_structural = true;
        }
        Ok(settings)
    }

    fn highest(&self) -> usize {
        self.bands.len() - 1
    }

    /// The trade is at `setting` or lower in the period at `offset`.
    pub(super) fn up_to(&self, setting: usize, offset: usize) -> Literal {
        let test = match setting {
            0 => Test::Idle,
            _ => Test::Rate(AtMost(self.bands[setting].high)),
        };
        test.of(self.trade, offset)
    }

    /// The trade is higher than `setting` in the period at `offset`.
    pub(super) fn above(&self, setting: usize, offset: usize) -> Literal {
        let test = match setting {
            0 => Test::Running,
            _ => Test::Rate(AtLeast(self.bands[setting + 1].low)),
        };
        test.of(self.trade, offset)
    }
}

/// The settings' rates, after a band for standing idle.
fn bands(settings: &[Setting], trade: &Trade) -> Result<Vec<Band>, AssetError> {
    if trade.batches.is_some() {
        let batches = format!("`batches` of {}", trade.name);
        return Err(clash("", "`power_settings`", &batches));
    }
    check_count("rates", "settings", settings.len(), MAX_SETTINGS)?;
    let mut bands = vec![Band::between(0.0, 0.0)];
    for setting in settings {
        let band = match *setting {
            Setting::Rate(rate) => Band::between(rate.0, rate.0),
            Setting::Range(low, high) => Band::between(low.0, high.0),
        };
        band.check(bands[bands.len() - 1], trade)?;
        bands.push(band);
    }
    Ok(bands)
}

impl Band {
    fn between(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// Refuses a band that is not above the `previous`, or that `trade` could never be in.
    fn check(self, previous: Self, trade: &Trade) -> Result<(), AssetError> {
        let Self { low, high } = self;
        if low <= previous.high || high < low {
            let fault = format!(
                "the setting at {low} is out of order; list them rising, with gaps between"
            );
            return Err(AssetError::new("rates", fault));
        }
        in_order(("rates", high), ("max_rate", trade.max_rate))?;
        in_order(("min_rate", trade.min_rate), ("rates", low))?;
        if let Some(Lot::Rate(lot)) = trade.lot {
            let least_in_lots = (low / lot * (1.0 - tolerance::QUANTITY)).ceil() * lot;
            if least_in_lots > high * (1.0 + tolerance::QUANTITY) {
                let setting = format!("the setting at {low}");
                return Err(clash("rates", &setting, &format!("a `lot_rate` of {lot}")));
            }
        }
        Ok(())
    }
}
