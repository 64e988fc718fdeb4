//! What a decision says beyond its own period: the plan, the worth of stock, the bid curve and
//! the sources of its prices.

use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::Interval;

use super::Reporter;
use crate::asset::{Asset, Frame, Situation, Trade};
use crate::engine::decision::{BidCurve, BidStep, Decision, PlannedPeriod, Trades};
use crate::engine::market_views::MarketViews;
use crate::engine::observation::Observation;
use crate::engine::planner::SolvedModel;
use crate::market::{Markets, Provenance};

impl Reporter<'_> {
    pub(in crate::engine) fn add_details(
        &self,
        decision: &mut Decision,
        observation: &Observation,
        solved: &mut SolvedModel,
        markets: &Markets,
    ) {
        let asset = self.asset;
        let situation = &observation.situation;
        let full_stock = asset.capacity() + solved.frame.stock_offset;

        decision.plan = (0..situation.periods)
            .map(|period| planned_period(asset, situation, solved, period))
            .collect();
        decision.marginal_value = solved.session.marginal_value(full_stock).map(to_millionths);
        // Behind a meter, the offers do not move with the price one for one.
        let market = asset.first_market().filter(|_| asset.site().is_none());
        decision.bid_curve = market.and_then(|it| bid_curve(asset, it, situation, solved));
        decision.sources = self.sources(situation, markets);
        decision.inputs = Some(situation.clone());
    }

    /// Which prices and forecasts `situation` rests on.
    pub(in crate::engine) fn sources(
        &self,
        situation: &Situation,
        markets: &Markets,
    ) -> Vec<Provenance> {
        let start = situation.start;
        let end = self.asset.schedule().edges(start).nth(situation.periods);
        let window = Interval {
            start,
            end: end.unwrap_or(start),
        };
        MarketViews::at_gate(self.asset, markets, window).sources()
    }
}

fn planned_period(
    asset: &Asset,
    situation: &Situation,
    solved: &SolvedModel,
    period: usize,
) -> PlannedPeriod {
    let quantities = solved.quantities(period);
    let mut net_sale = 0.0;
    for (trade, quantity) in asset.trades().iter().zip(&quantities) {
        if trade.is_with_vendor() {
            net_sale += trade.sign() * quantity;
        }
    }
    let trades = if net_sale_tells_the_trades(asset, &quantities) {
        Trades::default()
    } else {
        Trades::new(asset, &quantities)
    };
    PlannedPeriod {
        start: solved.frame.horizon.edges[period],
        price: situation.price(asset, period),
        net_sale,
        trades,
        site: solved.frame.site_flows(period, &quantities),
        stock: solved.stock(period),
        reserves: super::reserves::planned(asset, solved, period),
        position: situation.trading.as_ref().map(|it| it.positions[period]),
    }
}

/// It does with one vendor on each side, and at most one side trading.
fn net_sale_tells_the_trades(asset: &Asset, quantities: &[f64]) -> bool {
    let trades = asset.trades().iter().zip(quantities);
    let with_vendors = trades.filter(|(trade, _)| trade.is_with_vendor());
    let sales = with_vendors.clone().filter(|(it, _)| it.side == Side::Sell);
    let purchases = with_vendors.clone().filter(|(it, _)| it.side == Side::Buy);
    let traded = with_vendors.filter(|&(_, &quantity)| quantity > 0.0);
    sales.count() <= 1 && purchases.count() <= 1 && traded.count() <= 1
}

/// The best net sale beyond the positions in the first period, at each price of `market`.
pub(in crate::engine) fn bid_curve(
    asset: &Asset,
    market: &Arc<str>,
    situation: &Situation,
    solved: &mut SolvedModel,
) -> Option<BidCurve> {
    let price = situation.price(asset, 0)?;
    let moving = offers_following(asset, &solved.frame, market);
    let bids = solved.session.bids(|offer| moving.contains(&offer))?;

    let retradable = solved.frame.retradable(asset, situation, 0);
    let mut steps = BidStep::flat(bids.lowest - retradable);
    steps.extend(bids.steps.iter().map(|&(shift, net_sale)| BidStep {
        from_price: Some(to_millionths(price + shift)),
        net_sale: net_sale - retradable,
    }));
    Some(BidCurve {
        market: Arc::clone(market),
        is_exact: bids.is_exact && !has_nonlinear_payoff(asset, market),
        steps,
    })
}

/// The first period's offers whose price moves with `market` one for one. A position's does not.
fn offers_following(asset: &Asset, frame: &Frame, market: &Arc<str>) -> Vec<usize> {
    let mut offers = Vec::new();
    for (index, trade) in asset.trades().iter().enumerate() {
        let is_net = asset.net_trade(trade.side) == Some(index);
        if is_net || trade.followed_market() == Some(market) {
            offers.extend(frame.offers(0, index));
        }
    }
    let deliveries = frame.obligations.deliveries.iter();
    for delivery in deliveries.filter(|delivery| delivery.period == 0) {
        offers.retain(|&offer| offer != delivery.offer);
    }
    offers
}

/// Whether a floor, a cap, a strike or a convex term follows `market`. Those would move with its
/// price too, and a bid curve holds them still.
fn has_nonlinear_payoff(asset: &Asset, market: &Arc<str>) -> bool {
    let trades = asset.trades().iter();
    let contracts = trades.filter(|trade| trade.followed_market().is_none());
    let mut markets = contracts.map(Trade::market).chain(asset.term_markets());
    markets.any(|it| it == Some(market))
}

/// These prices are quotients of differences, whose last digits are noise. Adding 0 turns −0
/// into 0.
pub(in crate::engine) fn to_millionths(price: f64) -> f64 {
    (price * 1e6).round() / 1e6 + 0.0
}
