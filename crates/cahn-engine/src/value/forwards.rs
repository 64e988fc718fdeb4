//! An asset's periods over a forward curve, and its prices when one market strays from that curve.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_text::quoted;
use cahn_time::{Interval, Time, stamp};

use super::{ValueError, Valuer};
use crate::asset::{Asset, MAX_HORIZON, MissingPrices, Pricing, Situation};
use crate::engine::Observation;
use crate::market::{Contract, Diffusion, Markets, Quote, Update};

const SECONDS_IN_YEAR: f64 = 365.0 * 86_400.0;
/// Past this deviation of the log price, nearly all of a price's mean lies in outcomes too rare for
/// any lattice.
const MAX_DEVIATION: f64 = 2.5;

/// The one market whose price is uncertain.
pub(super) struct Uncertain {
    pub market: Arc<str>,
    pub diffusion: Diffusion,
}

/// The forward prices of one asset's periods.
pub(super) struct ForwardCurve<'a> {
    pub asset: &'a Asset,
    /// The start of the valuation date.
    pub origin: Time,
    pub edges: Vec<Time>,
    /// The asset with its initial stock, at the forward prices.
    pub situation: Situation,
    /// For each trade, its market's forward in each period, before any contract applies.
    forwards: Vec<Vec<Option<f64>>>,
    pub uncertain: Option<Uncertain>,
    /// Whether what is left at the end counts at the last price.
    pub sells_leftover: bool,
}

impl<'a> ForwardCurve<'a> {
    pub(super) fn new(valuer: &Valuer<'_>, asset: &'a Asset) -> Result<Self, ValueError> {
        check_asset(asset)?;
        let origin = asset.schedule().day_begins(valuer.on);
        let edges = edges(valuer, asset, origin)?;
        let markets = markets(valuer, asset)?;
        let mut situation = Observation::of_prices(asset, &markets, &edges).situation;

        // A fixed worth for a store's leftover would be an option on the price, free of charge.
        let is_store = asset.trades().iter().any(|trade| trade.side == Side::Buy);
        let sells_leftover = is_store && asset.values_end_automatically(edges[edges.len() - 1]);
        if sells_leftover {
            situation.kept_end_value = Some(0.0);
        }
        let mut forwards = Vec::new();
        for trade in asset.trades() {
            forwards.push(match trade.market() {
                Some(market) => forwards_of(asset, &markets, market, &edges),
                None => vec![None; situation.periods],
            });
        }
        let curve = Self {
            asset,
            origin,
            edges,
            situation,
            forwards,
            uncertain: uncertain_market(valuer, asset)?,
            sells_leftover,
        };
        curve.check_model()?;
        Ok(curve)
    }

    pub(super) fn periods(&self) -> usize {
        self.situation.periods
    }

    /// The years from the valuation date to the start of a period.
    pub(super) fn years(&self, period: usize) -> f64 {
        in_years(self.edges[period] - self.origin)
    }

    /// What cash in a period is worth on the valuation date.
    pub(super) fn discount(&self, period: usize) -> f64 {
        self.asset.discount(self.edges[period] - self.origin)
    }

    pub(super) fn forward(&self, trade: usize, period: usize) -> Option<f64> {
        self.forwards[trade][period]
    }

    pub(super) fn is_uncertain(&self, trade: usize) -> bool {
        let market = self.asset.trades()[trade].market();
        self.uncertain
            .as_ref()
            .is_some_and(|uncertain| market == Some(&uncertain.market))
    }

    /// A trade's price before fees, when its market is at `multiple` times its forward.
    pub(super) fn price(&self, trade: usize, period: usize, multiple: f64) -> Option<f64> {
        match &self.asset.trades()[trade].pricing {
            Pricing::Market(_, contract) => {
                Some(contract.price(multiple * self.forward(trade, period)?))
            }
            Pricing::Fixed(_) => None,
        }
    }

    /// The situation in which the uncertain market is at `multiple(period)` times its forward.
    pub(super) fn strayed(&self, multiple: impl Fn(usize) -> f64) -> Situation {
        let mut situation = self.situation.clone();
        for (trade, prices) in situation.prices.iter_mut().enumerate() {
            if !self.is_uncertain(trade) {
                continue;
            }
            for (period, quote) in prices.quotes.iter_mut().enumerate() {
                if let Some(price) = self.price(trade, period, multiple(period)) {
                    *quote = Quote::Price(price);
                }
            }
        }
        situation
    }

    /// Refuses what the price model cannot describe.
    fn check_model(&self) -> Result<(), ValueError> {
        let Some(Uncertain { market, diffusion }) = &self.uncertain else {
            return Ok(());
        };
        let name = quoted(market);
        let deviation = diffusion.deviation(self.years(self.periods() - 1));
        if deviation > MAX_DEVIATION {
            return Err(ValueError::Invalid(format!(
                "the log price of {name} has a deviation of {deviation:.1} by the last period, \
                 past the limit of {MAX_DEVIATION}; `volatility` is a share a year, so 70% is 0.7"
            )));
        }
        for trade in (0..self.forwards.len()).filter(|&trade| self.is_uncertain(trade)) {
            for (forward, start) in self.forwards[trade].iter().zip(&self.edges) {
                if let Some(price) = forward.filter(|&price| price < 0.0) {
                    return Err(ValueError::Invalid(format!(
                        "{name} is {price} at {}, and a model of the log price has no price below \
                         0; correct the curve, or remove `volatility`",
                        stamp(*start)
                    )));
                }
            }
        }
        Ok(())
    }
}

pub(super) fn in_years(length: chrono::TimeDelta) -> f64 {
    length.as_seconds_f64() / SECONDS_IN_YEAR
}

/// Refuses an asset whose worth depends on more than a forward curve tells.
fn check_asset(asset: &Asset) -> Result<(), ValueError> {
    let fault = if asset.site().is_some() {
        "it has a `site`, whose generation and load no forward curve gives; use `cahn backtest`"
    } else if !asset.products().is_empty() {
        "it sells `reserves`, whose prices the model does not have; remove them, or use `cahn \
         backtest`"
    } else if asset.venues().is_some() {
        "it trades ahead or re-trades, and a valuation trades each period once, at one price; \
         remove `trading` and `retrade` from its markets"
    } else {
        return Ok(());
    };
    Err(ValueError::Invalid(fault.into()))
}

/// The edges of the periods that lie within the curve and the contract, from `origin` on.
fn edges(valuer: &Valuer<'_>, asset: &Asset, origin: Time) -> Result<Vec<Time>, ValueError> {
    let end = asset.contract_end().unwrap_or(Time::MAX_UTC);
    let all = valuer.curve.edges(asset);
    let within = all
        .skip_while(|&edge| edge < origin)
        .take_while(|&edge| edge <= end);
    let edges: Vec<Time> = within.take(MAX_HORIZON + 2).collect();
    if edges.len() < 2 {
        let covered = match valuer.curve.window() {
            Some(window) => format!("runs from {} to {}", stamp(window.start), stamp(window.end)),
            None => "is empty".into(),
        };
        return Err(ValueError::Invalid(format!(
            "the curve {covered}, which leaves no whole period from {} on and within the \
             contract; give an earlier date, or a later curve",
            valuer.on
        )));
    }
    if edges.len() > MAX_HORIZON + 1 {
        return Err(ValueError::TooLarge(format!(
            "the curve spans more than {MAX_HORIZON} periods; shorten it, or lengthen `period`"
        )));
    }
    Ok(edges)
}

/// The asset's markets, with the curve as their prices.
fn markets(valuer: &Valuer<'_>, asset: &Asset) -> Result<Markets, ValueError> {
    let mut markets = Markets::new(valuer.markets, asset.markets());
    for name in asset.markets() {
        let Some(series) = valuer.curve.series(name) else {
            let fault = format!("the market {} has no curve; give one", quoted(name));
            return Err(ValueError::Invalid(fault));
        };
        for point in &series.prices {
            let update = Update::price(name, point.interval(), point.price);
            markets.apply(update).map_err(|rejection| {
                let start = stamp(point.start);
                ValueError::Invalid(format!("the price for {start} is refused: {rejection}"))
            })?;
        }
    }
    Ok(markets)
}

fn forwards_of(asset: &Asset, markets: &Markets, name: &str, edges: &[Time]) -> Vec<Option<f64>> {
    let window = Interval {
        start: edges[0],
        end: edges[edges.len() - 1],
    };
    let Some(market) = markets.get(name) else {
        return vec![None; edges.len() - 1];
    };
    let mut outlook = market.outlook(window, window.start - asset.gate());
    if asset.missing_prices() == MissingPrices::Carry {
        outlook.carry_over_gaps(window);
    }
    let quotes = outlook.quotes(edges, Side::Sell, &Contract::default());
    quotes.iter().map(Quote::best).collect()
}

fn uncertain_market(valuer: &Valuer<'_>, asset: &Asset) -> Result<Option<Uncertain>, ValueError> {
    let mut found: Option<Uncertain> = None;
    for market in asset.market_names() {
        let Some(diffusion) = valuer.markets.diffusion(market) else {
            continue;
        };
        let name = quoted(market);
        if let Some(first) = &found {
            return Err(ValueError::Invalid(format!(
                "both {} and {name} have a `volatility`, and the model has one factor; remove one",
                quoted(&first.market)
            )));
        }
        if asset
            .term_markets()
            .any(|priced_by| priced_by == Some(market))
        {
            return Err(ValueError::Invalid(format!(
                "one of its `terms` depends on the price of {name}, which has a `volatility`; \
                 write it as a vendor with a `strike`, `floor` or `cap`"
            )));
        }
        found = Some(Uncertain {
            market: Arc::clone(market),
            diffusion,
        });
    }
    Ok(found)
}
