//! Reads the markets and the asset's state into a [`Situation`], under the asset's
//! `missing_prices` setting.

use cahn_time::{Interval, Time, stamp};

use super::decision::{Warning, WarningCode};
use super::market_views::MarketViews;
use super::state::AssetState;
use crate::asset::{Asset, MissingPrices, Notice, Situation};
use crate::market::{Markets, Quote};

/// A situation, and what there is to say about its prices.
#[derive(Clone, Debug)]
pub struct Observation {
    /// What the model is built from.
    pub situation: Situation,
    pub(super) warnings: Vec<Warning>,
    /// The first time for which the last known price stands in.
    pub(super) carried_from: Option<Time>,
    /// Whether the first period's prices are all realised.
    pub(super) is_first_realised: bool,
}

impl Observation {
    /// A copy with `situation` in place of its own. The warnings and the rest are kept.
    pub(super) fn with_situation(&self, situation: Situation) -> Self {
        Self {
            situation,
            warnings: self.warnings.clone(),
            ..*self
        }
    }

    /// What is known at the gate of the period at `start`. The horizon ends by `until`.
    pub(super) fn at_gate(
        asset: &Asset,
        state: &AssetState,
        markets: &Markets,
        start: Time,
        until: Option<Time>,
    ) -> Self {
        if asset.venues().is_some() {
            let edges = Self::edges(asset, start, state.end_of_positions(asset, start), until);
            // The asset trades ahead. `GateStage::open` deals with its missing prices, since it
            // knows which of them matter.
            return Self::over(asset, state, markets, &edges);
        }
        let edges = Self::edges(asset, start, start, until);
        let mut observation = Self::of_horizon(asset, markets, &edges);
        state.describe(asset, &mut observation.situation);
        observation.handle_missing_prices(asset, &edges);

        let situation = &mut observation.situation;
        situation.kept_end_value = state.kept_end_value(asset, situation);
        observation
    }

    /// The prices of the periods between `edges`, and the state at their start.
    pub(super) fn over(
        asset: &Asset,
        state: &AssetState,
        markets: &Markets,
        edges: &[Time],
    ) -> Self {
        let mut observation = Self::of_prices(asset, markets, edges);
        state.describe(asset, &mut observation.situation);
        observation
    }

    /// The edges of the horizon from `start`. It reaches at least as far as `through`, and ends
    /// with a replay or with the contract.
    pub(super) fn edges(
        asset: &Asset,
        start: Time,
        through: Time,
        until: Option<Time>,
    ) -> Vec<Time> {
        let mut edges = asset.horizon_edges(start);
        while let Some(&last) = edges.last().filter(|&&last| last < through) {
            edges.push(asset.schedule().edge_after(last));
        }
        for end in until.into_iter().chain(asset.contract_end()) {
            edges.truncate(edges.partition_point(|&edge| edge <= end));
        }
        edges
    }

    /// As [`Self::of_prices`]. Periods past the configured horizon count only as far as they have
    /// prices of their own, and their lack of any is no cause for a warning.
    fn of_horizon(asset: &Asset, markets: &Markets, edges: &[Time]) -> Self {
        let observation = Self::of_prices(asset, markets, edges);
        let situation = &observation.situation;
        let carried_from = observation.carried_from.unwrap_or(Time::MAX_UTC);
        let first_lacking = (asset.horizon()..situation.periods)
            .find(|&period| !situation.is_priced(period) || carried_from < edges[period + 1]);
        match first_lacking {
            Some(period) => Self::of_prices(asset, markets, &edges[..=period]),
            None => observation,
        }
    }

    /// The prices of the periods between `edges`, for an asset that has not yet traded.
    pub fn of_prices(asset: &Asset, markets: &Markets, edges: &[Time]) -> Self {
        debug_assert!(edges.len() >= 2, "a horizon has at least one period");
        let window = Interval {
            start: edges[0],
            end: edges[edges.len() - 1],
        };
        let views = MarketViews::at_gate(asset, markets, window);
        let mut warnings = Vec::new();
        for market in views.stale_markets() {
            let message = format!("prices of {market} older than `max_age` were left out");
            warnings.push(WarningCode::StalePrices.with(message));
        }
        for name in asset.market_names() {
            if let Some(doubt) = markets.get(name).and_then(|it| it.doubt(window.start)) {
                warnings.push(WarningCode::IgnoredField.with(format!("{name}: {doubt}")));
            }
        }
        let carried_from = views.first_carried();
        if let Some(time) = carried_from {
            warnings.push(WarningCode::CarriedPrices.with(format!(
                "no price for {}; policy `carry`: the last price stands in",
                stamp(time)
            )));
        }
        Self {
            situation: views.situation(asset, edges),
            warnings,
            carried_from,
            is_first_realised: views.is_realised_until(edges[1]),
        }
    }

    /// Ends the horizon with the last price, or with the last obligation after it. Under `hold`,
    /// takes every price away.
    fn handle_missing_prices(&mut self, asset: &Asset, edges: &[Time]) {
        let situation = &mut self.situation;
        let wanted = situation.periods;
        let Some(first_gap) = situation.first_unpriced() else {
            return;
        };
        let site = asset.site();
        let profile = site.and_then(|it| it.missing_profile(&situation.profiles, first_gap));
        let start = stamp(edges[first_gap]);
        let (code, gap) = match profile {
            Some(name) => (
                WarningCode::MissingProfile,
                format!("the profile {name} has no rate for {start}"),
            ),
            None => {
                let market = market_without_price(asset, situation, first_gap);
                let gap = format!("{market} has no usable price for {start}");
                (WarningCode::MissingPrices, gap)
            }
        };

        let holds = asset.missing_prices() == MissingPrices::Hold;
        if holds {
            for prices in &mut situation.prices {
                prices.quotes.fill(Quote::Missing);
            }
        }
        let priced = last_priced_period(asset, situation).map(|last| last + 1);
        situation.truncate(match priced {
            Some(priced) => asset.periods_to_plan(&edges[..=wanted], &situation.notices, priced),
            // With no price at all, look just far enough to see what the rules still ask.
            None => asset.lookback() + 1,
        });

        let warning = if holds {
            code.with(format!("{gap}; policy `hold`: only obligations are traded"))
        } else if priced == Some(first_gap) {
            WarningCode::ShortHorizon.with(format!(
                "{gap}; policy `skip`: the horizon ends there, after {first_gap} of {wanted} \
                 periods"
            ))
        } else {
            let lacking = if profile.is_some() { "it" } else { "a price" };
            code.with(format!(
                "{gap}; policy `skip`: without {lacking}, only obligations are traded"
            ))
        };
        self.warnings.push(warning);
    }
}

/// One period in which nothing may be traded but positions.
pub(super) fn paused_situation(
    asset: &Asset,
    state: &AssetState,
    markets: &Markets,
    period: Interval,
) -> Situation {
    let views = MarketViews::without_prices(markets);
    let mut situation = views.situation(asset, &[period.start, period.end]);
    state.describe(asset, &mut situation);
    situation.notices.push(Notice::pause(period));
    situation
}

fn market_without_price<'a>(asset: &'a Asset, situation: &Situation, period: usize) -> &'a str {
    let mut trades = asset.trades().iter().zip(&situation.prices);
    let lacking = trades
        .find(|(trade, prices)| trade.is_with_vendor() && prices.quotes[period] == Quote::Missing);
    let market = lacking.and_then(|(trade, _)| trade.market());
    market.map_or("", |market| market)
}

/// The last period for which any market has a price, or in which a site's store can be valued.
fn last_priced_period(asset: &Asset, situation: &Situation) -> Option<usize> {
    if let Some(site) = asset.site() {
        return (0..situation.periods).rfind(|&period| site.is_known(situation, period));
    }
    let trades = asset.trades().iter().zip(&situation.prices);
    trades
        .filter(|(trade, _)| trade.market().is_some())
        .filter_map(|(_, prices)| prices.quotes.iter().rposition(|it| *it != Quote::Missing))
        .max()
}
