//! The `[markets.NAME]` tables of the configuration.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use cahn_text::quoted;
use cahn_time::Length;
use chrono::TimeDelta;
use serde::Deserialize;

use super::bidding::{Bidding, CURVE_STEPS, Clearing, DEFAULT_CURVE_STEPS, PriceKnown};
use super::diffusion::Diffusion;
use super::trading::{Trading, TradingKind};
use super::unit::PriceUnit;
use crate::price_model::PriceModel;

/// The most forecast sources for one market.
pub(super) const MAX_SOURCES: usize = 32;
/// The greatest weight of a forecast source.
const MAX_WEIGHT: f64 = 1e9;

/// Settings by market. A market with no table has the defaults.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(transparent)]
pub struct MarketsConfig(BTreeMap<String, CheckedSettings>);

impl MarketsConfig {
    /// The markets that have a table.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Gives each market that names a `model` the one that `load` finds.
    ///
    /// `load` is given the market's name and the setting's value. This crate reads no files, so it
    /// is for the caller to say what that value means. [`PriceModel::from_json`] reads the bytes.
    pub fn load_models<E>(
        &mut self,
        mut load: impl FnMut(&str, &str) -> Result<PriceModel, E>,
    ) -> Result<(), E> {
        for (market, CheckedSettings(settings)) in &mut self.0 {
            if let Some(file) = &settings.model {
                let model = load(market, file)?;
                Arc::make_mut(settings).loaded_model = Some(Arc::new(model));
            }
        }
        Ok(())
    }

    /// The model of the market called `name`, if it has one that has been loaded.
    pub fn model(&self, name: &str) -> Option<&PriceModel> {
        self.bidding(name).model.map(Arc::as_ref)
    }

    /// The currency and unit that the table of the market called `name` gives.
    pub(crate) fn price_unit(&self, name: &str) -> PriceUnit {
        self.of(name).price_unit()
    }

    /// Takes what the market's table leaves unsaid of its currency and unit from `stated`.
    pub fn adopt_unit(&mut self, name: &str, stated: &PriceUnit) {
        let mut settings = Settings::clone(&self.of(name));
        let unit = settings.price_unit().or(stated);
        settings.currency = unit.currency;
        settings.unit = unit.per;
        self.0
            .insert(name.into(), CheckedSettings(Arc::new(settings)));
    }

    /// How long after its end a price of the market called `name` can still change a decision.
    pub fn memory(&self, name: &str) -> TimeDelta {
        self.model(name)
            .map_or(TimeDelta::zero(), PriceModel::memory)
    }

    /// Whether the market called `name` is offered curves.
    pub fn clears_curves(&self, name: &str) -> bool {
        self.bidding(name).clearing == Clearing::Curve
    }

    /// Whether the market names a model that has not been loaded.
    pub(crate) fn lacks_model(&self, name: &str) -> bool {
        let settings = self.of(name);
        settings.model.is_some() && settings.loaded_model.is_none()
    }

    pub(crate) fn bidding(&self, name: &str) -> Bidding<'_> {
        match self.0.get(name) {
            Some(CheckedSettings(settings)) => settings.bidding(),
            None => Bidding::default(),
        }
    }

    /// How the price of the market called `name` strays from its forward curve, if it does.
    pub(crate) fn diffusion(&self, name: &str) -> Option<Diffusion> {
        self.of(name).diffusion().ok()?
    }

    /// When and how the market called `name` is traded.
    pub(crate) fn trading(&self, name: &str) -> Trading {
        // The settings passed this very check when they were read.
        Trading::new(&self.of(name)).unwrap_or_default()
    }

    /// The settings of the market called `name`.
    pub(super) fn of(&self, name: &str) -> Arc<Settings> {
        match self.0.get(name) {
            Some(CheckedSettings(settings)) => Arc::clone(settings),
            None => Arc::default(),
        }
    }
}

/// One market's table.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    /// Labels for reports and pages, as is `unit`.
    currency: Option<String>,
    unit: Option<String>,
    min_price: Option<f64>,
    max_price: Option<f64>,
    /// Of the log price, a year. Only valuations use it and `mean_reversion`.
    volatility: Option<f64>,
    mean_reversion: Option<f64>,
    /// Forecasts and quotes issued longer than this before a gate are stale.
    pub max_age: Option<Length>,
    /// How long the latest forecast error takes to fade by half. Without it, none lingers.
    pub error_half_life: Option<Length>,
    /// The weight of each forecast source. With none listed, any source is taken, with weight 1.
    #[serde(default)]
    pub sources: BTreeMap<String, f64>,
    #[serde(default)]
    clearing: Clearing,
    curve_steps: Option<usize>,
    #[serde(default)]
    price_known: PriceKnown,
    /// The file of its price model.
    model: Option<String>,
    #[serde(skip)]
    loaded_model: Option<Arc<PriceModel>>,

    // When and how it is traded. `Trading` checks these, and says what each means.
    #[serde(default)]
    pub trading: TradingKind,
    pub retrade: Option<bool>,
    pub closes_at: Option<String>,
    pub timezone: Option<String>,
    pub days_before: Option<u8>,
    pub closes: Option<Length>,
    pub bids_before: Option<Length>,
    pub product: Option<Length>,
    pub tick: Option<f64>,
    pub max_shortfall: Option<f64>,
    pub min_gain: Option<f64>,
    pub risk_spread: Option<f64>,
    pub max_order_size: Option<f64>,
    pub max_orders_per_minute: Option<usize>,
    pub order_timeout: Option<Length>,
}

impl Settings {
    /// The prices that are plausible. An update with any other is rejected.
    pub(super) fn price_band(&self) -> RangeInclusive<f64> {
        let low = self.min_price.unwrap_or(f64::NEG_INFINITY);
        let high = self.max_price.unwrap_or(f64::INFINITY);
        low..=high
    }

    pub(super) fn bidding(&self) -> Bidding<'_> {
        Bidding {
            clearing: self.clearing,
            curve_steps: self.curve_steps.unwrap_or(DEFAULT_CURVE_STEPS),
            price_known: self.price_known,
            model: self.loaded_model.as_ref(),
            price_band: self.price_band().into_inner(),
        }
    }

    fn check_bidding(&self) -> Result<(), String> {
        if self.model.is_some() && self.error_half_life.is_some() {
            return Err(
                "`model` and `error_half_life` both say how an error lingers; leave out \
                 `error_half_life`"
                    .into(),
            );
        }
        match self.curve_steps {
            Some(_) if self.clearing != Clearing::Curve => Err(
                "`curve_steps` limits an offered curve; add `clearing = \"curve\"`, or leave it out"
                    .into(),
            ),
            Some(steps) if !CURVE_STEPS.contains(&steps) => Err(format!(
                "`curve_steps` is {steps}; use {} to {}",
                CURVE_STEPS.start(),
                CURVE_STEPS.end()
            )),
            _ => Ok(()),
        }
    }

    fn diffusion(&self) -> Result<Option<Diffusion>, String> {
        Diffusion::new(self.volatility, self.mean_reversion)
    }

    /// The most steps of a curve, if curves are what the market is offered.
    pub(super) fn curve_steps(&self) -> Option<usize> {
        (self.clearing == Clearing::Curve).then(|| self.bidding().curve_steps)
    }

    fn price_unit(&self) -> PriceUnit {
        PriceUnit {
            currency: self.currency.clone(),
            per: self.unit.clone(),
        }
    }

    fn check_price_band(&self) -> Result<(), String> {
        let band = self.price_band();
        if band.is_empty() {
            return Err(format!(
                "`min_price` {} and `max_price` {} allow no price; put the lower one first",
                band.start(),
                band.end()
            ));
        }
        Ok(())
    }

    fn check_half_life(&self) -> Result<(), String> {
        match self.error_half_life {
            Some(half_life) if half_life.0.num_milliseconds() == 0 => {
                Err("`error_half_life` is 0; give a length such as \"2h\", or leave it out".into())
            }
            _ => Ok(()),
        }
    }

    fn check_sources(&self) -> Result<(), String> {
        if self.sources.len() > MAX_SOURCES {
            return Err(format!(
                "{} `sources` are past the limit of {MAX_SOURCES}; list fewer",
                self.sources.len()
            ));
        }
        for (name, weight) in &self.sources {
            if !(0.0..=MAX_WEIGHT).contains(weight) {
                return Err(format!(
                    "source {} has weight {weight}; use 0 to {MAX_WEIGHT:e}",
                    quoted(name)
                ));
            }
        }
        Ok(())
    }
}

/// Settings that passed their checks as they were read, so that an error names its table.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Settings")]
struct CheckedSettings(Arc<Settings>);

impl TryFrom<Settings> for CheckedSettings {
    type Error = String;

    fn try_from(settings: Settings) -> Result<Self, String> {
        settings.price_unit().check()?;
        settings.check_price_band()?;
        settings.diffusion()?;
        settings.check_half_life()?;
        settings.check_sources()?;
        settings.check_bidding()?;
        Trading::new(&settings)?;
        Ok(Self(Arc::new(settings)))
    }
}
