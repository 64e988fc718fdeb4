//! How a period's offers, and the cash that no move changes, follow the modelled market's price.

use cahn_solver::problem::{Offer, Problem};

use super::market::ModelledMarket;
use super::tables::NoPolicy;
use crate::asset::{BySide, Frame, Meter, Situation, sign};
use crate::market::{Contract, Quote};
use crate::tolerance;

/// One period's cash at any price of the market. It is net of fees, and discounted.
#[derive(Debug)]
pub(super) enum PeriodPricing {
    /// The store trades with its vendors.
    Direct {
        offers: Vec<PriceLink>,
        /// That of the positions of an asset that trades ahead.
        fixed_cash: PriceLink,
    },
    /// Behind a meter, the price also decides what is curtailed.
    Metered(Box<MeterPricing>),
}

/// An amount that is linear in a trade's quote.
#[derive(Clone, Copy, Debug)]
pub(super) struct PriceLink {
    at_quote: f64,
    /// What a unit more of the quote adds. 0 for a position, or an offer in another market.
    slope: f64,
    quote: ContractQuote,
}

/// The quote that a problem was built on, and how it follows the market.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ContractQuote {
    pub quote: f64,
    pub contract: Contract,
}

#[derive(Debug)]
pub(super) struct MeterPricing {
    meter: Meter,
    discount: f64,
    /// Of the vendors that are in the market.
    quotes: BySide<Option<ContractQuote>>,
    offers: Vec<MeteredOffer>,
}

/// A part of the store's flow within which the meter has one price, whatever the market's is.
#[derive(Debug)]
struct MeteredOffer {
    /// The store's flow half way through it.
    store_flow: f64,
    /// Its price less the meter's: the store's own costs.
    own_price: f64,
}

impl ContractQuote {
    /// How far the quote moves when the market's price is `market_price`.
    fn shift(&self, market_price: f64) -> f64 {
        self.contract.price(market_price) - self.quote
    }
}

impl PriceLink {
    fn constant(amount: f64) -> Self {
        Self {
            at_quote: amount,
            slope: 0.0,
            quote: ContractQuote::default(),
        }
    }

    fn at(&self, market_price: Option<f64>) -> f64 {
        let shift = market_price.map_or(0.0, |price| self.quote.shift(price));
        self.at_quote + self.slope * shift
    }
}

impl PeriodPricing {
    /// The pricing of each period of `problem`, which was built from `situation`.
    pub(super) fn all(
        market: &ModelledMarket<'_>,
        situation: &Situation,
        problem: &Problem,
        frame: &Frame,
    ) -> Result<Vec<Self>, NoPolicy> {
        let discounts = market.asset.discounts(&frame.horizon.edges);
        let is_direct = market.asset.site().is_none();
        let raised = is_direct.then(|| raised_problem(market, situation));
        let mut all = Vec::with_capacity(problem.periods.len());
        for (index, period) in problem.periods.iter().enumerate() {
            let built = BuiltPeriod {
                market,
                situation,
                frame,
                index,
                offers: &period.offers,
                discount: discounts[index],
            };
            all.push(match &raised {
                Some(raised) => built.direct(&raised.periods[index].offers)?,
                None => built.metered(),
            });
        }
        Ok(all)
    }

    /// Adds to `prices` that of each offer when the market's is `market_price`, or as it was
    /// quoted if that is `None`. Returns what the period then earns whatever the move.
    pub(super) fn add_prices(&self, market_price: Option<f64>, prices: &mut Vec<f64>) -> f64 {
        match self {
            Self::Direct { offers, fixed_cash } => {
                prices.extend(offers.iter().map(|link| link.at(market_price)));
                fixed_cash.at(market_price)
            }
            Self::Metered(pricing) => pricing.add_prices(market_price, prices),
        }
    }

    /// Whether each offer's price moves with the market's. `None` where that depends on the price.
    pub(super) fn following_offers(&self) -> Option<Vec<bool>> {
        match self {
            Self::Direct { offers, .. } => Some(offers.iter().map(|it| it.slope != 0.0).collect()),
            Self::Metered(_) => None,
        }
    }
}

impl MeterPricing {
    fn add_prices(&self, market_price: Option<f64>, prices: &mut Vec<f64>) -> f64 {
        let shift = |quote: Option<ContractQuote>| Some(quote?.shift(market_price?));
        let meter = self.meter.repriced(BySide {
            sell: shift(self.quotes.sell).unwrap_or(0.0),
            buy: shift(self.quotes.buy).unwrap_or(0.0),
        });
        let mut before = f64::INFINITY;
        for offer in &self.offers {
            let price = offer.own_price + self.discount * meter.price_at(offer.store_flow);
            // Offers that tie must do so exactly, or a solver would take them out of turn.
            if (price - before).abs() > tolerance::TIED_PRICES {
                before = price;
            }
            prices.push(before);
        }
        self.discount * meter.cash(0.0)
    }
}

/// One period of the problem as it was built, which its pricing is worked out from.
struct BuiltPeriod<'a> {
    market: &'a ModelledMarket<'a>,
    situation: &'a Situation,
    frame: &'a Frame,
    index: usize,
    offers: &'a [Offer],
    discount: f64,
}

impl BuiltPeriod<'_> {
    /// `raised` are the same offers with the market's quotes one higher.
    fn direct(&self, raised: &[Offer]) -> Result<PeriodPricing, NoPolicy> {
        if self.offers.len() != raised.len() {
            return Err(NoPolicy::OffersChange);
        }
        let unlinked = self.offers.iter().map(|it| PriceLink::constant(it.price));
        let mut offers: Vec<PriceLink> = unlinked.collect();
        let trading = self.situation.trading.as_ref();
        let cash = trading.map_or(0.0, |inputs| inputs.cash[self.index]);
        let mut fixed_cash = PriceLink::constant(self.discount * cash);

        for (trade, quote) in self.market.plain_quotes(self.situation, self.index) {
            for offer in self.frame.offers(self.index, trade) {
                offers[offer].slope = raised[offer].price - self.offers[offer].price;
                offers[offer].quote = quote;
            }
            // The offers count from a position that has been traded back, at the market's price.
            let asset = self.market.asset;
            let retraded = self.frame.retradable(asset, self.situation, self.index);
            fixed_cash.slope = -self.discount * retraded;
            fixed_cash.quote = quote;
        }
        Ok(PeriodPricing::Direct { offers, fixed_cash })
    }

    fn metered(&self) -> PeriodPricing {
        let asset = self.market.asset;
        let meter = self.frame.meter(self.index).expect("the asset has a site");
        let mut quotes = BySide::default();
        // Where the store's flow cannot be valued, its offers bear a penalty and no price.
        if self.market.is_valued(self.situation, self.index) {
            for (trade, quote) in self.market.plain_quotes(self.situation, self.index) {
                quotes[asset.trades()[trade].side] = Some(quote);
            }
        }

        let mut offers = Vec::with_capacity(self.offers.len());
        let mut reached = BySide::<f64>::default();
        for offer in self.offers {
            let store_flow = sign(offer.side) * (reached[offer.side] + offer.max / 2.0);
            reached[offer.side] += offer.max;
            offers.push(MeteredOffer {
                store_flow,
                own_price: offer.price - self.discount * meter.price_at(store_flow),
            });
        }
        PeriodPricing::Metered(Box::new(MeterPricing {
            meter: meter.clone(),
            discount: self.discount,
            quotes,
            offers,
        }))
    }
}

/// The problem with the market's quotes one higher. Its offers show how each follows the market,
/// so nothing here has to know of fees, tiers or positions.
fn raised_problem(market: &ModelledMarket<'_>, situation: &Situation) -> Problem {
    let mut raised = situation.clone();
    for period in 0..situation.periods {
        for (trade, _) in market.plain_quotes(situation, period) {
            match &mut raised.prices[trade].quotes[period] {
                Quote::Price(price) => *price += 1.0,
                Quote::Depth(levels) => levels.iter_mut().for_each(|level| level.price += 1.0),
                Quote::Missing => {}
            }
        }
    }
    market.asset.model(&raised).problem
}
