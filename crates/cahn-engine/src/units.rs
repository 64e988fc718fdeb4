//! The currency and units of an asset's figures, which follow from those of its markets.

use cahn_text::quoted;
use serde::Serialize;

use crate::asset::Asset;
use crate::market::{MarketsConfig, PriceUnit};
use crate::replay::History;

const HOUR_SECONDS: f64 = 3_600.0;
/// A unit of energy, the unit of power that makes one in an hour, and that power in MW.
const POWERS: [(&str, &str, f64); 3] =
    [("kWh", "kW", 1e-3), ("MWh", "MW", 1.0), ("GWh", "GW", 1e3)];

/// The labels for an asset's figures. Each is `None` where none of its markets names it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Units {
    /// Of cash, such as `EUR`.
    pub currency: Option<String>,
    /// Of trades and stock, such as `MWh`.
    pub quantity: Option<String>,
    /// Of prices, such as `EUR/MWh`.
    pub price: Option<String>,
    /// Of rates, such as `MW` or `MMBtu/day`.
    pub rate: Option<String>,
    /// The length of time that a rate is for.
    pub rate_seconds: f64,
}

impl Units {
    /// Those that the configuration gives the asset's markets.
    pub fn of(asset: &Asset, markets: &MarketsConfig) -> Self {
        Self::from_markets(asset, |market| markets.price_unit(market))
    }

    /// As [`Self::of`], with what the configuration leaves out taken from the history's files.
    pub fn over(asset: &Asset, markets: &MarketsConfig, history: &History) -> Self {
        Self::from_markets(asset, |market| unit_over(market, markets, history))
    }

    /// Where markets disagree, no label would be true, and there is none.
    fn from_markets(asset: &Asset, unit_of: impl Fn(&str) -> PriceUnit) -> Self {
        let mut units = Vec::new();
        if find_conflict(asset, &unit_of).is_none() {
            units.extend(asset.markets().into_iter().map(unit_of));
        }
        // A code says more than a sign.
        let currencies = units.iter().filter_map(|unit| unit.currency.clone());
        let currency = currencies.max_by_key(|currency| currency.chars().count());
        let quantity = units.iter().find_map(PriceUnit::quantity);
        let rate_seconds = asset.schedule().rate_unit_seconds();
        Self {
            price: currency.as_ref().map(|currency| match quantity {
                Some(quantity) => format!("{currency}/{quantity}"),
                None => currency.clone(),
            }),
            rate: quantity.map(|quantity| rate_label(quantity, rate_seconds)),
            quantity: quantity.map(String::from),
            currency,
            rate_seconds,
        }
    }

    /// A rate in MW. An hourly rate with no named unit is taken to be in MW already.
    pub(crate) fn to_megawatts(&self, rate: f64) -> Option<f64> {
        let (_, megawatts) = power(self.quantity.as_deref().unwrap_or("MWh"))?;
        (self.rate_seconds == HOUR_SECONDS).then_some(rate * megawatts)
    }
}

/// In words, where a history's files contradict the configuration or each other. A heading may be
/// wrong or misread, so these are doubts and not errors.
pub(crate) fn conflicts_over(
    asset: &Asset,
    markets: &MarketsConfig,
    history: &History,
) -> Vec<String> {
    let mut conflicts = Vec::new();
    for market in asset.markets() {
        let configured = markets.price_unit(market);
        let stated = history.stated_unit(market);
        if stated.conflicts_with(&configured) {
            conflicts.push(format!(
                "the market {} is configured in {configured}, but its file states {stated}, and \
                 nothing is converted; choose another column, or change the market's table",
                quoted(market)
            ));
        }
    }
    conflicts.extend(find_conflict(asset, |it| unit_over(it, markets, history)));
    conflicts
}

fn unit_over(market: &str, markets: &MarketsConfig, history: &History) -> PriceUnit {
    markets.price_unit(market).or(history.stated_unit(market))
}

/// In words, the first two of the asset's markets whose units cannot be added up.
pub(crate) fn find_conflict(asset: &Asset, unit_of: impl Fn(&str) -> PriceUnit) -> Option<String> {
    let mut earlier: Vec<(&str, PriceUnit)> = Vec::new();
    for market in asset.markets() {
        let unit = unit_of(market);
        if let Some((first, its_unit)) = earlier.iter().find(|(_, it)| it.conflicts_with(&unit)) {
            return Some(format!(
                "the market {} is in {its_unit} and {} in {unit}, and nothing is converted; give \
                 all of an asset's prices in one currency and unit",
                quoted(first),
                quoted(market)
            ));
        }
        earlier.push((market, unit));
    }
    None
}

/// The unit of power that goes with a unit of energy, and its size in MW.
fn power(quantity: &str) -> Option<(&'static str, f64)> {
    let found = POWERS.iter().find(|it| it.0.eq_ignore_ascii_case(quantity));
    found.map(|&(_, name, megawatts)| (name, megawatts))
}

fn rate_label(quantity: &str, rate_seconds: f64) -> String {
    if rate_seconds != HOUR_SECONDS {
        return format!("{quantity}/day");
    }
    match power(quantity) {
        Some((name, _)) => name.to_owned(),
        None => format!("{quantity}/h"),
    }
}
