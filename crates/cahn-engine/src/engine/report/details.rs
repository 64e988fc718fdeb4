//! What a decision says beyond its own period: the plan, the worth of stock, the bid curve and its sources.

use std::sync::Arc;

use cahn_time::Interval;

use super::Report;
use crate::asset::{Asset, Situation, Trade};
use crate::engine::decision::{BidCurve, BidStep};
use crate::engine::{Decision, Planned, PlannedPeriod, Survey, Trades};
use crate::market::Markets;

impl Report<'_> {
    pub(in crate::engine) fn add_details(
        &self,
        decision: &mut Decision,
        survey: &Survey,
        planned: &mut Planned,
        markets: &Markets,
    ) {
        let (asset, situation) = (self.asset, &survey.situation);
        let window = Interval {
            start: situation.start,
            end: planned.frame.horizon.edges[situation.periods],
        };
        decision.plan = plan(asset, situation, planned);
        decision.marginal_value = planned
            .session
            .marginal_value(asset.capacity() + planned.frame.stock_offset)
            .map(to_millionths);
        decision.bid_curve = bid_curve(asset, situation, planned);
        decision.sources = Survey::sources(asset, markets, window);
        decision.inputs = Some(situation.clone());
    }
}

fn plan(asset: &Asset, situation: &Situation, planned: &Planned) -> Vec<PlannedPeriod> {
    let trades = asset.trades();
    let has_rivals = trades.windows(2).any(|pair| pair[0].side == pair[1].side);
    let row = |period: usize| {
        let quantities = planned.quantities(period);
        let is_ambiguous = has_rivals
            || quantities
                .iter()
                .filter(|&&quantity| quantity > 0.0)
                .count()
                > 1;
        PlannedPeriod {
            start: planned.frame.horizon.edges[period],
            price: situation.price(asset, period),
            net_sale: trades
                .iter()
                .zip(&quantities)
                .fold(0.0, |sum, (trade, quantity)| sum + trade.sign() * quantity),
            trades: if is_ambiguous {
                Trades::new(asset, &quantities)
            } else {
                Trades::default()
            },
            stock: planned.stock(period),
        }
    };
    (0..situation.periods).map(row).collect()
}

fn bid_curve(asset: &Asset, situation: &Situation, planned: &mut Planned) -> Option<BidCurve> {
    let (market, price) = (asset.first_market()?, situation.price(asset, 0)?);
    let Planned { session, frame, .. } = planned;
    let trades = (0..asset.trades().len())
        .filter(|&trade| asset.trades()[trade].followed_market() == Some(market));
    let is_position = |&offer: &usize| {
        frame
            .obligations
            .deliveries
            .iter()
            .any(|it| (it.period, it.offer) == (0, offer))
    };
    let moving: Vec<usize> = trades
        .flat_map(|trade| frame.offers(0, trade))
        .filter(|offer| !is_position(offer))
        .collect();
    let bids = session.bids(|offer| moving.contains(&offer))?;
    let steps = bids.steps.iter().map(|&(shift, net_sale)| BidStep {
        from_price: Some(to_millionths(price + shift)),
        net_sale,
    });
    let steps = [BidStep {
        from_price: None,
        net_sale: bids.lowest,
    }]
    .into_iter()
    .chain(steps)
    .collect();
    // Floors, caps, strikes and convex terms would move with this price too, and the curve holds them still.
    let contracts = asset
        .trades()
        .iter()
        .filter(|trade| trade.followed_market().is_none())
        .map(Trade::market);
    let is_exact = bids.is_exact
        && !contracts
            .chain(asset.term_markets())
            .any(|it| it == Some(market));
    Some(BidCurve {
        market: Arc::clone(market),
        is_exact,
        steps,
    })
}

/// These prices are quotients of differences, whose last digits are noise.
fn to_millionths(price: f64) -> f64 {
    (price * 1e6).round() / 1e6 + 0.0
}
