//! A backtest's currency and units: the configuration's, or else those that its files state.

use cahn_text::quoted;

use super::Backtest;
use crate::asset::Asset;
use crate::market::PriceUnit;
use crate::units::{self, Units};

impl Backtest<'_> {
    pub(super) fn units(&self, asset: &Asset) -> Units {
        Units::from_markets(asset, |market| self.price_unit(market))
    }

    /// A file's heading may be wrong or misread, so what it contradicts is a doubt and no error.
    pub(super) fn unit_conflicts(&self, asset: &Asset) -> Vec<String> {
        let mut conflicts = Vec::new();
        for market in asset.markets() {
            let configured = self.markets.price_unit(market);
            let stated = self.history.units.get(market);
            if let Some(stated) = stated.filter(|it| it.conflicts_with(&configured)) {
                conflicts.push(format!(
                    "the market {} is configured in {configured}, but its file states {stated}, \
                     and nothing is converted; choose another column, or change the market's table",
                    quoted(market)
                ));
            }
        }
        conflicts.extend(units::find_conflict(asset, |it| self.price_unit(it)));
        conflicts
    }

    fn price_unit(&self, market: &str) -> PriceUnit {
        let configured = self.markets.price_unit(market);
        match self.history.units.get(market) {
            Some(stated) => configured.or(stated),
            None => configured,
        }
    }
}
