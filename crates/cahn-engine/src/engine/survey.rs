//! Reads the markets and the asset's state into a [`Situation`], under the asset's policy for missing prices.

use std::sync::Arc;

use cahn_time::{Interval, Time, stamp};

use super::{AssetState, Warning, WarningCode};
use crate::asset::{Asset, MissingPrices, Notice, Prices, Pricing, Situation, Volumes};
use crate::market::{Markets, Outlook, Provenance, Quote};

/// A situation, and what there is to say about its prices.
#[derive(Debug)]
pub struct Survey {
    /// What the model is built from.
    pub situation: Situation,
    pub(super) warnings: Vec<Warning>,
    /// The start of the first stretch with a carried price.
    pub(super) carried_from: Option<Time>,
    /// Whether the first period's prices are all realised.
    pub(super) is_first_realised: bool,
}

/// Each of an asset's markets over one window.
struct Outlooks<'a>(Vec<(&'a Arc<str>, Outlook<'a>)>);

impl Survey {
    /// What is known at the gate of the period at `start`. The horizon ends by `until`.
    pub(super) fn at_gate(
        asset: &Asset,
        state: &AssetState,
        markets: &Markets,
        start: Time,
        until: Option<Time>,
    ) -> Self {
        let end = until
            .into_iter()
            .chain(asset.contract_end())
            .min()
            .unwrap_or(Time::MAX_UTC);
        let mut edges = asset.schedule().first_edges(start, asset.horizon());
        edges.truncate(edges.partition_point(|&edge| edge <= end));
        let mut survey = Self::of_prices(asset, markets, &edges);
        survey.handle_missing_prices(asset, &edges);
        state.describe(asset, &mut survey.situation);
        let kept = state
            .end_value
            .filter(|&(end, _)| end == edges[survey.situation.periods]);
        survey.situation.kept_end_value = kept.map(|(_, value)| value);
        survey
    }

    /// One period in which nothing may be traded but positions.
    pub(super) fn paused(asset: &Asset, state: &AssetState, period: Interval) -> Situation {
        let mut situation = Outlooks(Vec::new()).situation(asset, &[period.start, period.end]);
        state.describe(asset, &mut situation);
        situation.notices.push(Notice::pause(period));
        situation
    }

    /// The prices of the periods between `edges`, for an asset that has not yet traded.
    pub fn of_prices(asset: &Asset, markets: &Markets, edges: &[Time]) -> Self {
        let outlooks = Outlooks::under_policy(
            asset,
            markets,
            Interval {
                start: edges[0],
                end: edges[edges.len() - 1],
            },
        );
        let stale = outlooks.0.iter().filter(|(_, outlook)| outlook.has_stale());
        let stale = stale.map(|(name, _)| {
            WarningCode::StalePrices.with(format!(
                "prices of {name} older than `max_age` were left out"
            ))
        });
        let carried_from = outlooks
            .0
            .iter()
            .filter_map(|(_, outlook)| outlook.first_carried())
            .min();
        let carried = carried_from.map(|time| {
            WarningCode::CarriedPrices.with(format!(
                "no price for {}; policy `carry`: the last price stands in",
                stamp(time)
            ))
        });
        Self {
            situation: outlooks.situation(asset, edges),
            warnings: stale.chain(carried).collect(),
            carried_from,
            is_first_realised: outlooks
                .0
                .iter()
                .all(|(_, outlook)| outlook.is_realised_until(edges[1])),
        }
    }

    /// One period's realised prices. A market that has only a forecast for any of it counts as having none.
    pub(super) fn realised(asset: &Asset, markets: &Markets, period: Interval) -> Situation {
        let mut outlooks = Outlooks::new(asset, markets, period);
        outlooks
            .0
            .retain(|(_, outlook)| outlook.is_realised_until(period.end));
        outlooks.situation(asset, &[period.start, period.end])
    }

    /// Which prices and forecasts a survey of `window` uses.
    pub(super) fn sources(asset: &Asset, markets: &Markets, window: Interval) -> Vec<Provenance> {
        Outlooks::under_policy(asset, markets, window)
            .0
            .iter()
            .flat_map(|(name, outlook)| outlook.provenance(name))
            .collect()
    }

    fn handle_missing_prices(&mut self, asset: &Asset, edges: &[Time]) {
        let (situation, wanted) = (&mut self.situation, edges.len() - 1);
        let Some(first_gap) = (0..wanted).find(|&period| !situation.is_priced(period)) else {
            return;
        };
        let lacking = asset
            .trades()
            .iter()
            .zip(&situation.prices)
            .find(|(_, prices)| prices.quotes[first_gap] == Quote::Missing);
        let market = lacking
            .and_then(|(trade, _)| trade.market())
            .map_or("", |market| market);
        let gap = format!(
            "{market} has no usable price for {}",
            stamp(edges[first_gap])
        );
        let holds = asset.missing_prices() == MissingPrices::Hold;
        if holds {
            situation
                .prices
                .iter_mut()
                .for_each(|prices| prices.quotes.fill(Quote::Missing));
        }
        let from_markets = || {
            asset
                .trades()
                .iter()
                .zip(&situation.prices)
                .filter(|(trade, _)| trade.market().is_some())
        };
        let last_priced = from_markets()
            .filter_map(|(_, it)| it.quotes.iter().rposition(|quote| *quote != Quote::Missing))
            .max();
        // With no price at all, look just far enough to see what the rules still ask.
        situation.truncate(last_priced.unwrap_or(asset.lookback()) + 1);
        self.warnings.push(if holds {
            WarningCode::MissingPrices.with(format!("{gap}; policy `hold`: only obligations are traded"))
        } else if first_gap == situation.periods {
            WarningCode::ShortHorizon
                .with(format!("{gap}; policy `skip`: the horizon ends there, after {first_gap} of {wanted} periods"))
        } else {
            WarningCode::MissingPrices
                .with(format!("{gap}; policy `skip`: without a price, only obligations are traded"))
        });
    }
}

impl<'a> Outlooks<'a> {
    fn new(asset: &'a Asset, markets: &'a Markets, window: Interval) -> Self {
        let outlook = |name: &'a Arc<str>| {
            Some((
                name,
                markets
                    .get(name)?
                    .outlook(window, window.start - asset.gate()),
            ))
        };
        Self(
            asset
                .market_names()
                .into_iter()
                .filter_map(outlook)
                .collect(),
        )
    }

    fn under_policy(asset: &'a Asset, markets: &'a Markets, window: Interval) -> Self {
        let mut outlooks = Self::new(asset, markets, window);
        if asset.missing_prices() == MissingPrices::Carry {
            outlooks
                .0
                .iter_mut()
                .for_each(|(_, outlook)| outlook.carry_over_gaps(window));
        }
        outlooks
    }

    fn situation(&self, asset: &Asset, edges: &[Time]) -> Situation {
        let periods = edges.len() - 1;
        let of = |market: &str| {
            self.0
                .iter()
                .find(|(name, _)| ***name == *market)
                .map(|(_, outlook)| outlook)
        };
        let prices = asset.trades().iter().map(|trade| {
            let quotes = match &trade.pricing {
                Pricing::Fixed(price) => Some(vec![Quote::Price(*price); periods]),
                Pricing::Market(market, contract) => {
                    of(market).map(|outlook| outlook.quotes(edges, trade.side, contract))
                }
            };
            Prices {
                trade: Arc::clone(&trade.name),
                quotes: quotes.unwrap_or_else(|| vec![Quote::Missing; periods]),
            }
        });
        let distributions = asset.term_markets().flatten().map(|market| {
            of(market).map_or_else(
                || vec![Vec::new(); periods],
                |outlook| outlook.distributions(edges),
            )
        });
        Situation {
            start: edges[0],
            periods,
            stock: asset.initial_stock(),
            prices: prices.collect(),
            distributions: distributions.collect(),
            past_rates: Vec::new(),
            traded_today: Volumes::default(),
            kept_end_value: None,
            notices: Vec::new(),
        }
    }
}
