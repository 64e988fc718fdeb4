//! What a site's plant makes and uses, and where the energy goes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The quantities at a site in one period. Flows are positive outwards, so that
/// `meter_flow = store_flow + generation − curtailment − load + unserved_load`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SiteFlows {
    /// What the store discharges, or charges if it is negative.
    pub store_flow: f64,
    /// What the meter exports, or imports if it is negative. Null while a profile is missing, as
    /// are the next three.
    pub meter_flow: Option<f64>,
    /// The generation that is not used.
    pub curtailment: Option<f64>,
    /// What the plant could generate.
    pub generation: Option<f64>,
    /// What the site needs.
    pub load: Option<f64>,
    /// The part of the load that the plant, the store and the import limit together cannot serve.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub unserved_load: f64,
}

/// The expected mean rates of a site's profiles in each period. One that is missing is null, and
/// a profile that the site does not have is empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SiteProfiles {
    /// What the plant could generate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub generation: Vec<Option<f64>>,
    /// What the site needs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub load: Vec<Option<f64>>,
}

/// One period's generation and load, as quantities.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Plant {
    pub generation: f64,
    pub load: f64,
}

impl SiteFlows {
    /// A period of which only the store's flow is known.
    pub(super) fn of_store(store_flow: f64) -> Self {
        Self {
            store_flow,
            meter_flow: None,
            curtailment: None,
            generation: None,
            load: None,
            unserved_load: 0.0,
        }
    }
}

impl SiteProfiles {
    pub(crate) fn is_empty(&self) -> bool {
        self.generation.is_empty() && self.load.is_empty()
    }

    /// Keeps only the first `periods`.
    pub(crate) fn truncate(&mut self, periods: usize) {
        self.generation.truncate(periods);
        self.load.truncate(periods);
    }

    /// Makes one period of those from each of `firsts` up to the next. A product is delivered
    /// evenly, so it counts on no more generation than its poorest period has.
    pub(crate) fn merge_periods(&mut self, firsts: &[usize]) {
        let least = |rates: &[f64]| rates.iter().copied().fold(f64::INFINITY, f64::min);
        let mean = |rates: &[f64]| rates.iter().sum::<f64>() / rates.len() as f64;
        self.generation = merged(&self.generation, firsts, least);
        self.load = merged(&self.load, firsts, mean);
    }

    /// The generation and the load of a period of `length`. They are 0 unless both are known.
    pub(crate) fn quantities(&self, period: usize, length: f64) -> (f64, f64) {
        let plant = self.plant(period, length).unwrap_or_default();
        (plant.generation, plant.load)
    }

    /// Whether they are known in their first period, of `length`, and differ from what `flows`
    /// were reckoned with.
    pub(crate) fn corrects(&self, flows: &SiteFlows, length: f64) -> bool {
        self.plant(0, length).is_some_and(|plant| {
            flows.generation != Some(plant.generation) || flows.load != Some(plant.load)
        })
    }

    /// The quantities of a period of `length`. `None` if either profile is missing there.
    pub(super) fn plant(&self, period: usize, length: f64) -> Option<Plant> {
        let generation = rate_in(&self.generation, period)?;
        let load = rate_in(&self.load, period)?;
        // A plant that draws power, as inverters do at night, is a load and cannot be curtailed.
        Some(Plant {
            generation: generation.max(0.0) * length,
            load: (load - generation.min(0.0)) * length,
        })
    }
}

impl Plant {
    /// What it would export with no store and no curtailment.
    pub(super) fn surplus(self) -> f64 {
        self.generation - self.load
    }

    /// The meter's flow nearest to `wanted` that curtailment can give beside `store_flow`.
    pub(super) fn nearest(self, store_flow: f64, wanted: f64) -> f64 {
        let all_curtailed = store_flow - self.load;
        wanted.clamp(all_curtailed, all_curtailed + self.generation)
    }
}

/// A profile's rate in one period. One that the site does not have is empty, and counts as 0.
fn rate_in(rates: &[Option<f64>], period: usize) -> Option<f64> {
    rates.get(period).copied().unwrap_or(Some(0.0))
}

/// One rate for each run of periods, unless any rate of the run is missing.
fn merged(rates: &[Option<f64>], firsts: &[usize], join: fn(&[f64]) -> f64) -> Vec<Option<f64>> {
    if rates.is_empty() {
        return Vec::new();
    }
    let ends = firsts[1..].iter().copied().chain([rates.len()]);
    let runs = firsts.iter().zip(ends).map(|(&first, end)| {
        let known: Option<Vec<f64>> = rates[first..end].iter().copied().collect();
        known.map(|rates| join(&rates))
    });
    runs.collect()
}

fn is_zero(quantity: &f64) -> bool {
    *quantity == 0.0
}
