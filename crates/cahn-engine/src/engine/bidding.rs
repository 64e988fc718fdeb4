//! Which ways of bidding go with which assets.

use cahn_text::quoted;
use cahn_time::Length;

use crate::asset::{Asset, SIDES, Trade, Venue};
use crate::market::{Clearing, MarketsConfig, PriceKnown};
use crate::price_model::PriceModel;

/// A policy's inputs are saved with every decision, and its tables take memory by the period.
const MAX_POLICY_PERIODS: usize = 2_500;
/// The most steps of a model that one period may span.
const MAX_STEPS_IN_PERIOD: i32 = 288;

/// A market's setting that an asset cannot be traded under.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct BiddingError {
    /// The market.
    pub market: String,
    /// The key in its table.
    pub key: &'static str,
    message: String,
}

/// Checks that `asset` can be traded under its markets' `model` and `clearing` settings.
pub fn check_bidding(asset: &Asset, markets: &MarketsConfig) -> Result<(), BiddingError> {
    let mut modelled = None;
    for market in asset.markets() {
        let refuse = |key, fault: String| BiddingError {
            market: market.into(),
            key,
            message: format!("the asset {} {fault}", quoted(asset.name())),
        };
        let bidding = markets.bidding(market);
        if markets.lacks_model(market) {
            let fault = "needs this market's model, which has not been loaded".into();
            return Err(refuse("model", fault));
        }
        if let Some(model) = bidding.model {
            let other = modelled.replace(market);
            check_model(asset, market, model, other).map_err(|fault| refuse("model", fault))?;
        }
        // An auction's curves are orders, and are no concern of the gate.
        if bidding.clearing == Clearing::Curve && asset.trades_at_gate_in(market) {
            check_curve(asset, market).map_err(|fault| refuse("clearing", fault))?;
        }
    }
    Ok(())
}

/// What is allowed in an asset's bidding, and yet unlikely to be meant.
pub fn bidding_advice(asset: &Asset, markets: &MarketsConfig) -> Vec<String> {
    let period = asset.schedule().period();
    let mut advice = Vec::new();
    for market in asset.markets() {
        let bidding = markets.bidding(market);
        if bidding.clearing != Clearing::Curve || !asset.trades_at_gate_in(market) {
            continue;
        }
        let is_due_by_next_gate = match bidding.price_known {
            PriceKnown::AtStart => asset.gate() <= period,
            PriceKnown::AtEnd => asset.gate().is_zero(),
        };
        if !is_due_by_next_gate {
            let effect = if asset.has_rules_across_periods() {
                "the asset's rules allow only one quantity to be offered"
            } else {
                "each curve is cut to what can be delivered however those before it clear"
            };
            advice.push(format!(
                "by `price_known` and `gate`, a price of {market} comes after the next period's \
                 gate; whenever it does, {effect}"
            ));
        }
        if let Some(model) = bidding.model.filter(|model| model.step() < period) {
            advice.push(format!(
                "the model of {market} has steps of {}, which swing more than the mean price that \
                 clears a curve; fit it with --step {}",
                Length(model.step()),
                Length(period)
            ));
        }
    }
    advice
}

fn check_model(
    asset: &Asset,
    market: &str,
    model: &PriceModel,
    other_modelled: Option<&str>,
) -> Result<(), String> {
    if let Some(other) = other_modelled {
        return Err(format!(
            "also trades in {}, which has a `model` too, and a policy follows one market's \
             states; keep the model of the market that moves most",
            quoted(other)
        ));
    }
    if asset.venues().is_some() {
        check_model_ahead(asset, market)?;
    }
    if asset.site().is_some()
        && let Some(second) = second_on_a_side(asset)
    {
        return Err(format!(
            "has a `site` and a second trade on one side, {}, whose order of use a policy would \
             have to follow; remove it, or the `model`",
            quoted(&second.name)
        ));
    }
    if asset.term_markets().flatten().any(|it| **it == *market) {
        return Err(
            "has `terms` that depend on this market's price, which a policy cannot value; remove \
             them, or the `model`"
                .into(),
        );
    }
    if asset.horizon() > MAX_POLICY_PERIODS {
        return Err(format!(
            "has a `horizon` of {} periods, past the limit of {MAX_POLICY_PERIODS} for a policy; \
             shorten it",
            asset.horizon()
        ));
    }
    let period = asset.schedule().period();
    if period > model.step() * MAX_STEPS_IN_PERIOD {
        return Err(format!(
            "has a `period` of {}, over {MAX_STEPS_IN_PERIOD} times the model's step of {}; fit \
             the model with a longer --step",
            Length(period),
            Length(model.step())
        ));
    }
    Ok(())
}

/// A policy decides the gate, and needs all that is traded there to move with one price.
fn check_model_ahead(asset: &Asset, market: &str) -> Result<(), String> {
    if !asset.trades_at_gate_in(market) {
        return Err(
            "trades this market ahead, and a policy decides only at the gate; give the \
             `model` to the real-time market"
                .into(),
        );
    }
    if asset.site().is_some() {
        return Err(
            "has a `site` and trades ahead, and a policy follows only one of those; \
             remove the `model`"
                .into(),
        );
    }
    match asset.gate_venues().find(|it| !is_plainly_in(it, market)) {
        Some(venue) => Err(format!(
            "trades ahead, and at the gate with {}, which is not at this market's plain price; \
             remove that vendor, or the `model`",
            quoted(&venue.vendor)
        )),
        None => Ok(()),
    }
}

fn is_plainly_in(venue: &Venue, market: &str) -> bool {
    let mut sides = SIDES.into_iter().flat_map(|side| &venue.sides[side]);
    venue.market.as_deref() == Some(market) && sides.all(|it| it.pricing.follows_its_market())
}

fn second_on_a_side(asset: &Asset) -> Option<&Trade> {
    SIDES.into_iter().find_map(|side| {
        let with_vendors = asset.trades().iter().filter(|it| it.is_with_vendor());
        with_vendors.filter(|trade| trade.side == side).nth(1)
    })
}

/// A curve gives one net sale for each price, so that must tell all that the asset trades.
fn check_curve(asset: &Asset, market: &str) -> Result<(), String> {
    const REMEDY: &str = "use `clearing = \"quantity\"`, or remove it";
    if asset.site().is_some() {
        return Err(format!(
            "has a `site`, whose meter passes what the plant makes as well, so a curve could not \
             say what the store does; {REMEDY}"
        ));
    }
    if asset.venues().is_some() {
        let mut at_gate = asset.gate_venues().enumerate();
        return match at_gate.find(|&(index, venue)| index > 0 || !is_plainly_in(venue, market)) {
            Some((_, venue)) => Err(format!(
                "also trades with {} at the gate, or not at this market's plain price, so a curve \
                 could not say what it does; {REMEDY}",
                quoted(&venue.vendor)
            )),
            None => Ok(()),
        };
    }
    let mut trades = asset.trades().iter();
    if let Some(other) = trades.find(|it| it.followed_market().is_none_or(|it| **it != *market)) {
        return Err(format!(
            "has the trade {}, which is not at this market's plain price, so a curve could not \
             say what it does; {REMEDY}",
            quoted(&other.name)
        ));
    }
    if let Some(second) = second_on_a_side(asset) {
        return Err(format!(
            "has a second trade on one side, {}, and a curve cannot say which of them clears; \
             {REMEDY}",
            quoted(&second.name)
        ));
    }
    if asset.buys_and_sells_at_once() {
        return Err(format!(
            "sets `buy_and_sell_at_once`, and a curve offers only the net of the two; {REMEDY}"
        ));
    }
    Ok(())
}
