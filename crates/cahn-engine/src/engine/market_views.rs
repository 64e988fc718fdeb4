//! What each of an asset's markets says about one window of time.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

use crate::asset::{
    Asset, MissingPrices, Prices, Pricing, Product, ReserveMarket, SIDES, SiteProfiles, Situation,
    Trade, TradingInputs, Venues, Volumes,
};
use crate::market::{Contract, Distribution, Markets, Outlook, Provenance, Quote};

/// A market that is not among them has no prices.
pub(super) struct MarketViews<'a> {
    views: Vec<MarketView<'a>>,
    /// Where a site's profiles are found.
    markets: &'a Markets,
}

struct MarketView<'a> {
    market: &'a Arc<str>,
    outlook: Outlook<'a>,
    /// If not, a gate does not miss its prices.
    is_traded_at_gate: bool,
}

impl<'a> MarketViews<'a> {
    /// As seen from the window's gate, with gaps filled if `missing_prices` is `carry`.
    pub(super) fn at_gate(asset: &'a Asset, markets: &'a Markets, window: Interval) -> Self {
        let mut all = Self::new(asset, markets, window);
        if asset.missing_prices() == MissingPrices::Carry {
            for view in all.views.iter_mut().filter(|view| view.is_traded_at_gate) {
                view.outlook.carry_over_gaps(window);
            }
        }
        all
    }

    /// Only the markets that have no forecast standing for any part of `window`.
    pub(super) fn realised(asset: &'a Asset, markets: &'a Markets, window: Interval) -> Self {
        let mut all = Self::new(asset, markets, window);
        all.views
            .retain(|view| view.outlook.is_realised_until(window.end));
        all
    }

    fn new(asset: &'a Asset, markets: &'a Markets, window: Interval) -> Self {
        let gate = window.start - asset.gate();
        let mut views = Vec::new();
        for name in asset.market_names() {
            if let Some(market) = markets.get(name) {
                views.push(MarketView {
                    market: name,
                    outlook: market.outlook(window, gate),
                    is_traded_at_gate: asset.trades_at_gate_in(name),
                });
            }
        }
        Self { views, markets }
    }

    /// A site's profiles, and no prices.
    pub(super) fn without_prices(markets: &'a Markets) -> Self {
        Self {
            views: Vec::new(),
            markets,
        }
    }

    /// The markets in which something was left out as too old.
    pub(super) fn stale_markets(&self) -> impl Iterator<Item = &str> {
        let views = self.views.iter().filter(|view| view.is_traded_at_gate);
        let stale = views.filter(|view| view.outlook.has_stale());
        stale.map(|view| &**view.market)
    }

    /// The first time for which any market's last price stands in.
    pub(super) fn first_carried(&self) -> Option<Time> {
        let views = self.views.iter();
        views.filter_map(|view| view.outlook.first_carried()).min()
    }

    /// Whether every price before `time` is realised.
    pub(super) fn is_realised_until(&self, time: Time) -> bool {
        let mut views = self.views.iter();
        views.all(|view| view.outlook.is_realised_until(time))
    }

    /// Which prices and forecasts they hold.
    pub(super) fn sources(&self) -> Vec<Provenance> {
        self.views
            .iter()
            .flat_map(|view| view.outlook.provenance(view.market))
            .collect()
    }

    /// The periods between `edges`, for an asset that has not yet traded.
    pub(super) fn situation(&self, asset: &Asset, edges: &[Time]) -> Situation {
        let term_markets = asset.term_markets().flatten();
        let distributions = term_markets.map(|market| self.distributions(market, edges));
        let mut situation = Situation {
            start: edges[0],
            periods: edges.len() - 1,
            stock: asset.initial_stock(),
            prices: self.prices(asset.trades(), edges),
            distributions: distributions.collect(),
            profiles: SiteProfiles::default(),
            past_rates: Vec::new(),
            traded_today: Volumes::default(),
            kept_end_value: None,
            earlier_plan: None,
            multipliers: Vec::new(),
            notices: Vec::new(),
            reserves: asset
                .products()
                .iter()
                .map(|it| self.reserve_market(it, edges))
                .collect(),
            trading: asset.venues().map(|it| self.trading_inputs(it, edges)),
            merged: Vec::new(),
        };
        if let Some(site) = asset.site() {
            situation.profiles = site.profiles(edges, |name| self.markets.profile(name));
            site.withhold_unknown(asset.trades(), &mut situation);
        }
        situation
    }

    fn prices(&self, trades: &[Trade], edges: &[Time]) -> Vec<Prices> {
        let mut prices: Vec<Prices> = Vec::with_capacity(trades.len());
        for (index, trade) in trades.iter().enumerate() {
            // A vendor's two sides mostly have the same quotes, and a copy is far quicker.
            let mut earlier = trades[..index].iter();
            let twin = earlier.position(|other| self.quotes_alike(other, trade));
            let quotes = match twin {
                Some(twin) => prices[twin].quotes.clone(),
                None => self.quotes(&trade.pricing, trade.side, edges),
            };
            let trade = Arc::clone(&trade.name);
            prices.push(Prices { trade, quotes });
        }
        prices
    }

    fn quotes_alike(&self, first: &Trade, second: &Trade) -> bool {
        if first.pricing != second.pricing {
            return false;
        }
        let outlook = first.market().and_then(|market| self.outlook(market));
        !outlook.is_some_and(Outlook::has_books)
    }

    /// The prices of each venue, with no positions yet.
    fn trading_inputs(&self, venues: &Venues, edges: &[Time]) -> TradingInputs {
        let mut inputs = TradingInputs::default();
        for venue in &venues.list {
            for side in SIDES {
                let quotes = match &venue.sides[side] {
                    Some(terms) => self.quotes(&terms.pricing, side, edges),
                    None => vec![Quote::Missing; edges.len() - 1],
                };
                let trade = format!("{side}.{}", venue.vendor).into();
                inputs.prices.push(Prices { trade, quotes });
            }
        }
        inputs
    }

    fn quotes(&self, pricing: &Pricing, side: Side, edges: &[Time]) -> Vec<Quote> {
        let periods = edges.len() - 1;
        match pricing {
            Pricing::Fixed(price) => vec![Quote::Price(*price); periods],
            Pricing::Market(market, contract) => match self.outlook(market) {
                Some(outlook) => outlook.quotes(edges, side, contract),
                None => vec![Quote::Missing; periods],
            },
        }
    }

    fn reserve_market(&self, product: &Product, edges: &[Time]) -> ReserveMarket {
        let energy_prices = product
            .energy_market
            .as_ref()
            .map(|market| self.bids(market, edges));
        ReserveMarket {
            product: product.shared_name(),
            prices: self.bids(product.market(), edges),
            energy_prices: energy_prices.unwrap_or_default(),
            open_from: edges[0],
            awards: Vec::new(),
        }
    }

    /// The best price for a sale in each period.
    fn bids(&self, market: &str, edges: &[Time]) -> Vec<Option<f64>> {
        let Some(outlook) = self.outlook(market) else {
            return vec![None; edges.len() - 1];
        };
        let quotes = outlook.quotes(edges, Side::Sell, &Contract::default());
        quotes.iter().map(Quote::best).collect()
    }

    fn distributions(&self, market: &str, edges: &[Time]) -> Vec<Distribution> {
        match self.outlook(market) {
            Some(outlook) => outlook.distributions(edges),
            None => vec![Distribution::new(); edges.len() - 1],
        }
    }

    fn outlook(&self, market: &str) -> Option<&Outlook<'a>> {
        let view = self.views.iter().find(|view| **view.market == *market)?;
        Some(&view.outlook)
    }
}
