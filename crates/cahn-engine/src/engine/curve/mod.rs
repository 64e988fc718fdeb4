//! Bid curves as offers, for a market with `clearing = "curve"`.
//!
//! A decision then leaves its trade to the price. Until that price is realised its curve is
//! *open*, and the next decision does not know its own opening stock. So each curve is cut to what
//! the store can deliver however the open ones clear. The [ledger](super::ledger) clears them.

mod merge;

use std::ops::RangeInclusive;
use std::sync::Arc;

use cahn_time::{Interval, stamp};
pub(super) use merge::Band;
use merge::best_sale_at;

use super::decision::{BidCurve, BidStep, Warning, WarningCode};
use super::ledger::{Exposure, Ledger};
use crate::asset::{Asset, Situation};
use crate::market::{Bidding, Clearing, Market, Markets};
use crate::tolerance;

/// The market to which an asset offers curves.
pub(super) struct CurveMarket<'a> {
    asset: &'a Asset,
    pub name: &'a Arc<str>,
    market: &'a Market,
    bidding: Bidding<'a>,
}

/// What is offered for one period.
pub(super) struct CurveOffer {
    pub curve: BidCurve,
    /// Its net sale at the expected price.
    pub expected_sale: f64,
    /// Whether that sale differs from the best, because an earlier curve has yet to clear.
    pub is_held_back: bool,
    pub warning: Option<Warning>,
}

impl<'a> CurveMarket<'a> {
    /// The asset's market that clears curves. It has at most one.
    pub(super) fn of(asset: &'a Asset, markets: &'a Markets) -> Option<Self> {
        let of_trades = asset.trades().iter().filter_map(|it| it.followed_market());
        of_trades.chain(asset.gate_markets()).find_map(|name| {
            let market = markets.get(name)?;
            let bidding = market.bidding();
            (bidding.clearing == Clearing::Curve).then_some(Self {
                asset,
                name,
                market,
                bidding,
            })
        })
    }

    /// The curve to offer in the first period of `situation`, whose price is expected to be
    /// `price`.
    ///
    /// `bands` hold the best trades in that situation. `best_sales` gives them in any other.
    pub(super) fn offer(
        &self,
        ledger: &Ledger,
        situation: &Situation,
        price: f64,
        mut bands: Vec<Band>,
        best_sales: impl Fn(&Situation) -> Option<Vec<BidStep>>,
    ) -> CurveOffer {
        let exposure = ledger.exposure(self.asset, situation.start);
        let mut is_held_back = false;
        if let Some(exposure) = &exposure {
            let range = deliverable(situation, exposure, best_sales);
            let rounding = tolerance::CURVE_STEP * self.asset.scale();
            let best = best_sale_at(&bands, price);
            bands.iter_mut().for_each(|band| band.cut_to(&range));
            is_held_back = (best_sale_at(&bands, price) - best).abs() > rounding;
        }
        let mut steps = merge::merge(
            &bands,
            self.bidding.curve_steps,
            self.bidding.price_band,
            tolerance::CURVE_STEP * self.asset.scale(),
        );
        let expected_sale = BidStep::net_sale_at(&steps, price);

        let period = self.asset.schedule().period_from(situation.start);
        let mut warning = None;
        // Under such rules no one trade may suit every way in which the curve before can clear.
        if self.asset.has_rules_across_periods() && !self.hears_in_time(period, exposure.is_some())
        {
            steps = BidStep::flat(expected_sale);
            warning = Some(WarningCode::LatePrice.with(format!(
                "{} has no price for the period before {} yet, and the asset's rules need each \
                 trade known by the next gate, so one quantity is offered at any price",
                self.name,
                stamp(period.start)
            )));
        }
        CurveOffer {
            curve: BidCurve {
                market: Arc::clone(self.name),
                is_exact: false,
                steps,
            },
            expected_sale,
            is_held_back,
            warning,
        }
    }

    /// Whether the price of `period` can be counted on by the next gate: because the market's
    /// settings say so, or because that of the period before has come by this one.
    fn hears_in_time(&self, period: Interval, is_any_open: bool) -> bool {
        let due = self.bidding.price_known.due(period.start, period.end);
        let is_promised = due <= period.end - self.asset.gate();
        let before = Interval {
            start: period.start - self.asset.schedule().period(),
            end: period.start,
        };
        !is_any_open && (is_promised || self.market.realised_price(before).is_some())
    }
}

/// The lowest and the highest net sale that can be delivered however the open curves clear.
///
/// A sale is hardest after they have all sold their most, and a purchase after they have all
/// bought theirs. Where even that cannot be planned, nothing is offered on that side.
fn deliverable(
    situation: &Situation,
    exposure: &Exposure,
    best_sales: impl Fn(&Situation) -> Option<Vec<BidStep>>,
) -> RangeInclusive<f64> {
    let mut worst = situation.clone();
    worst.traded_today.sold += exposure.more_traded_today.sold;
    worst.traded_today.bought += exposure.more_traded_today.bought;

    worst.stock = situation.stock + exposure.rise;
    let lowest = best_sales(&worst).and_then(|steps| Some(steps.first()?.net_sale));
    worst.stock = situation.stock - exposure.fall;
    let highest = best_sales(&worst).and_then(|steps| Some(steps.last()?.net_sale));
    lowest.unwrap_or(0.0)..=highest.unwrap_or(0.0)
}
