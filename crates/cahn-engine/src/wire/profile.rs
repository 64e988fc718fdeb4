//! The `profile` message.

use cahn_time::Length;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fields::{Name, Price, Stamp, check_count};
use super::forecast::{MAX_STEPS, check_step};
use crate::market::{Content, Rates, Update};
use crate::rejection::{Rejection, RejectionKind};

/// A site's generation or load over consecutive steps: a forecast, or what was metered.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct ProfileMessage {
    /// As a site's `generation` or `load` gives it.
    name: Name,
    /// Of two rates for the same time, the later issue wins. Where either has none, the later
    /// arrival does.
    #[serde(skip_serializing_if = "Option::is_none")]
    issued_at: Option<Stamp>,
    start: Stamp,
    step: Length,
    /// The mean rate in each step, in the asset's unit, such as MW.
    rates: Vec<Price>,
}

impl ProfileMessage {
    pub(super) fn new(update: &Update, rates: &Rates) -> Self {
        Self {
            name: Name(update.market.clone()),
            issued_at: update.issued_at.map(Stamp),
            start: Stamp(rates.start),
            step: Length(rates.step),
            rates: rates.values.iter().copied().map(Price).collect(),
        }
    }

    pub(super) fn into_update(self) -> Result<Update, Rejection> {
        if self.rates.is_empty() {
            return Err(RejectionKind::Malformed.because("rates: give at least one rate"));
        }
        check_count("rates", self.rates.len(), MAX_STEPS, "steps")?;
        check_step(self.start.0, self.step, self.rates.len())?;
        let content = Content::Profile(Rates {
            start: self.start.0,
            step: self.step.0,
            values: self.rates.iter().map(|rate| rate.0).collect(),
        });
        let issued_at = self.issued_at.map(|time| time.0);
        Ok(Update::new(self.name.0, issued_at, content))
    }
}
