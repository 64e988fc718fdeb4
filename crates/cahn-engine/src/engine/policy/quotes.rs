//! Where a situation holds the modelled market's price.
//!
//! Most assets have it in their trades' own quotes. One that trades ahead has it in the quotes of
//! the venues at its gate, from which those of its net trades are worked out.

use cahn_solver::problem::Side;

use super::market::ModelledMarket;
use super::nowcast::Nowcast;
use super::pricing::ContractQuote;
use crate::asset::{Asset, Pricing, SIDES, Situation};
use crate::market::{Contract, Quote};

/// A column of quotes that come from the market.
#[derive(Clone, Copy)]
pub(super) struct Column {
    /// The trade whose offers follow it.
    trade: usize,
    /// The venue and side that it belongs to, if it is not the trade's own.
    venue: Option<(usize, Side)>,
    contract: Contract,
}

impl Column {
    /// Those of `asset` that come from `market`.
    pub(super) fn all(asset: &Asset, market: &str) -> Vec<Self> {
        let contract_of = |pricing: &Pricing| match pricing {
            Pricing::Market(name, contract) if **name == *market => Some(*contract),
            _ => None,
        };
        let mut columns = Vec::new();
        for (trade, terms) in asset.trades().iter().enumerate() {
            columns.extend(contract_of(&terms.pricing).map(|contract| Self {
                trade,
                venue: None,
                contract,
            }));
        }
        for (index, venue) in asset.all_venues().enumerate() {
            for side in SIDES {
                let terms = venue.sides[side].as_ref();
                let Some(contract) = terms.and_then(|terms| contract_of(&terms.pricing)) else {
                    continue;
                };
                // Trading a position back, either side of the venue can move either net trade.
                let net_trades = SIDES.into_iter().filter_map(|side| asset.net_trade(side));
                columns.extend(net_trades.map(|trade| Self {
                    trade,
                    venue: Some((index, side)),
                    contract,
                }));
            }
        }
        columns
    }

    fn quote<'a>(&self, situation: &'a Situation, period: usize) -> &'a Quote {
        match situation.trading.as_ref().zip(self.venue) {
            Some((inputs, (venue, side))) => inputs.quote(venue, side, period),
            None => &situation.prices[self.trade].quotes[period],
        }
    }

    fn set(&self, situation: &mut Situation, period: usize, quote: Quote) {
        match situation.trading.as_mut().zip(self.venue) {
            Some((inputs, (venue, side))) => inputs.quotes_mut(venue, side)[period] = quote,
            None => situation.prices[self.trade].quotes[period] = quote,
        }
    }
}

impl ModelledMarket<'_> {
    /// Whether the offers of `trade` follow this market.
    pub(super) fn moves(&self, trade: usize) -> bool {
        self.columns.iter().any(|column| column.trade == trade)
    }

    /// Each trade that follows this market, once, if its quote in `period` is one price for any
    /// quantity.
    pub(super) fn plain_quotes(
        &self,
        situation: &Situation,
        period: usize,
    ) -> Vec<(usize, ContractQuote)> {
        let mut quotes: Vec<(usize, ContractQuote)> = Vec::with_capacity(SIDES.len());
        for column in &self.columns {
            let is_listed = quotes.iter().any(|&(trade, _)| trade == column.trade);
            if !is_listed && let Quote::Price(quote) = *column.quote(situation, period) {
                let contract = column.contract;
                quotes.push((column.trade, ContractQuote { quote, contract }));
            }
        }
        quotes
    }

    /// Whether all its quotes in `period` are one price for any quantity.
    pub(super) fn has_plain_price(&self, situation: &Situation, period: usize) -> bool {
        let mut quotes = self.columns.iter().map(|it| it.quote(situation, period));
        quotes.all(|quote| matches!(quote, Quote::Price(_)))
    }

    /// Whether a site has the profiles and prices to value its store's flow. True with no site.
    pub(super) fn is_valued(&self, situation: &Situation, period: usize) -> bool {
        let site = self.asset.site();
        site.is_none_or(|site| site.is_known(situation, period))
    }

    /// Its best quote in `period`, unless anything is lacking to trade on it.
    pub(in crate::engine) fn quoted_price(
        &self,
        situation: &Situation,
        period: usize,
    ) -> Option<f64> {
        let mut prices = self
            .columns
            .iter()
            .map(|it| it.quote(situation, period).best());
        let first = prices.next()??;
        let is_complete = prices.all(|price| price.is_some()) && self.is_valued(situation, period);
        is_complete.then_some(first)
    }

    /// Replaces the forecasts in `situation` with the prices that `nowcast` expects.
    pub(in crate::engine) fn set_expected_prices(
        &self,
        situation: &mut Situation,
        nowcast: &Nowcast,
    ) {
        let schedule = self.asset.schedule();
        let edges = schedule.first_edges(situation.start, situation.periods);
        for (period, expected) in nowcast
            .expected_prices(self, &edges)
            .into_iter()
            .enumerate()
        {
            if let Some(expected) = expected
                && self.has_plain_price(situation, period)
            {
                self.set_price(situation, period, expected.mean);
            }
        }
    }

    /// Takes away its price in the first period.
    pub(in crate::engine) fn remove_first_price(&self, situation: &mut Situation) {
        for column in &self.columns {
            column.set(situation, 0, Quote::Missing);
        }
        if let Some(site) = self.asset.site() {
            site.withhold_unknown(self.asset.trades(), situation);
        }
    }

    /// The first period of `all` alone, at the price that `nowcast` expects.
    pub(in crate::engine) fn first_period(&self, all: &Situation, nowcast: &Nowcast) -> Situation {
        let mut first = all.clone();
        first.truncate(1);
        self.set_price(&mut first, 0, nowcast.price);
        first
    }

    fn set_price(&self, situation: &mut Situation, period: usize, price: f64) {
        for column in &self.columns {
            let quote = Quote::Price(column.contract.price(price));
            column.set(situation, period, quote);
        }
    }
}
