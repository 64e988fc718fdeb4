//! What an engine says about one period. Serialised, it is the message on the decisions topic.

use std::collections::BTreeMap;
use std::sync::Arc;

use cahn_solver::problem::Side;
use cahn_time::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::policy::PolicyReport;
use crate::asset::{Asset, SiteFlows, Situation};
use crate::market::Provenance;

/// The decision for one asset and period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Decision {
    /// The asset's name, a slash and the period's start. No two decisions share it.
    pub id: String,
    /// The asset's name.
    pub asset: String,
    /// The period's start.
    pub start: Time,
    /// The period's end.
    pub end: Time,
    /// How far to trust it.
    pub status: Status,
    /// What is to be delivered in the period, positions included.
    #[serde(flatten)]
    pub trades: Trades,
    /// The part of that which positions already cover. Only the rest is still to be traded.
    #[serde(default, skip_serializing_if = "Trades::is_empty")]
    pub committed: Trades,
    /// The rate to stand ready at, for each of the asset's reserve products.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub reserves: BTreeMap<Arc<str>, f64>,
    /// For an asset that trades ahead: sold less bought for the period, before this decision.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<f64>,
    /// For an asset that trades ahead: what to trade now, to take `position` to what is delivered.
    #[serde(default, skip_serializing_if = "Trades::is_empty")]
    pub to_trade: Trades,
    /// How many orders for later periods are still open.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub open_orders: usize,
    /// What is to be let go unpaid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spill: Option<f64>,
    /// At a site: what the store and the meter do, and what is curtailed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub site: Option<SiteFlows>,
    /// The stock expected at the start.
    pub opening_stock: f64,
    /// The stock expected at the end.
    pub closing_stock: f64,
    /// The least closing stock that the period's bounds allow.
    pub min_stock: f64,
    /// The most closing stock that the period's bounds allow.
    pub max_stock: f64,
    /// The period's expected payoff, after all costs.
    pub payoff: f64,
    /// The plan's expected payoff, discounted, with the value of the stock at its end.
    pub horizon_payoff: f64,
    /// No plan earns more than this. It is given only where the plan is not proven optimal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound: Option<f64>,
    /// What this period and earlier ones oblige later ones to do.
    pub pending: Vec<Pending>,
    /// What is not as it should be.
    pub warnings: Vec<Warning>,
    /// The limits and rules that this period presses against.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub binding: Vec<Arc<str>>,
    /// The period's expected price in the asset's first market.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<f64>,
    /// What one more unit of opening stock would earn. In a full store, what one less would lose.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub marginal_value: Option<f64>,
    /// The best trade in this period at each price. Where the market clears curves, it is the offer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bid_curve: Option<BidCurve>,
    /// The curves offered earlier whose prices have been realised since the decision before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cleared: Vec<ClearedCurve>,
    /// How a policy came to it, if one did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub policy: Option<PolicyReport>,
    /// The plan, from this period on. Only this period is decided.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub plan: Vec<PlannedPeriod>,
    /// Which prices and forecasts were used.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<Provenance>,
    /// What `cahn explain` rebuilds the problem from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inputs: Option<Situation>,
}

/// How much a decision says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// Everything.
    Full,
    /// All but the plan, the marginal value, the inputs and a bid curve that is not offered.
    Brief,
}

/// How far to trust a decision.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// The best plan for the prices known, with every bound and obligation met.
    Optimal,
    /// Every bound and obligation is met, but the plan is not proven best: see `bound`.
    Feasible,
    /// The best that can be done, with a bound or an obligation unmet or a price of this period lacking.
    Degraded,
    /// Nothing new is traded, for want of prices or of a plan, or because the contract has ended.
    Held,
    /// Nothing new is traded, because the desk has paused the asset.
    Paused,
    /// The period began before it could be decided. Nothing new is to be traded.
    Missed,
}

/// Quantities by vendor. Those of 0 are left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Trades {
    /// Purchases.
    pub buy: BTreeMap<Arc<str>, f64>,
    /// Sales.
    pub sell: BTreeMap<Arc<str>, f64>,
}

/// A constraint that is still open: at least one of its conditions must come true.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Pending {
    /// The rule that it comes from.
    pub rule: Arc<str>,
    /// The conditions.
    pub any_of: Vec<PendingCondition>,
    /// The same in words.
    pub text: String,
}

/// A statement about one trade's quantity in a later period. It has one of `equals`, `at_most` and `at_least`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PendingCondition {
    /// The period's start.
    pub start: Time,
    /// The trade's side.
    pub side: Side,
    /// The trade's vendor.
    pub vendor: Arc<str>,
    /// The quantity is exactly this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub equals: Option<f64>,
    /// The quantity is this or less.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_most: Option<f64>,
    /// The quantity is this or more.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_least: Option<f64>,
}

/// Something that is not as it should be.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Warning {
    /// For programs. More codes may be added.
    pub code: WarningCode,
    /// For people.
    pub message: String,
    /// By how much a bound, a target or a position is missed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<f64>,
}

/// The kinds of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningCode {
    /// Prices end before the horizon does.
    ShortHorizon,
    /// Some period in the horizon has no price.
    MissingPrices,
    /// Some period in the horizon has no rate for a site's generation or load.
    MissingProfile,
    /// Forecasts or quotes were too old to use.
    StalePrices,
    /// The last price stands in for a missing one.
    CarriedPrices,
    /// An obligation forces a trade whose price is unknown, and which the payoff leaves out.
    UnpricedTrade,
    /// The stock is, or will be, outside its bounds.
    StockOutOfBounds,
    /// A rule cannot be kept.
    ObligationDropped,
    /// A position cannot be delivered in full.
    PositionShort,
    /// Reserved stock or headroom cannot be kept in full.
    ReserveShort,
    /// A target cannot be reached.
    TargetShort,
    /// The fixed demand cannot be served in full.
    DemandUnmet,
    /// The plan is not proven optimal.
    NotProven,
    /// The solve ran past its budget, so the horizon was cut or nothing was planned.
    OverBudget,
    /// The period began before it could be decided.
    Missed,
    /// The desk has paused the asset.
    Paused,
    /// The contract has ended.
    ContractEnded,
    /// The message would have been too large, so its inputs and part of its plan are left out.
    DetailsOmitted,
    /// A message was taken without one of its fields, whose name looks misspelt.
    IgnoredField,
    /// Another producer's open transaction holds back messages on an input topic.
    InputBlocked,
    /// An order had no answer in time, and the rest of it counts as not filled.
    OrderExpired,
    /// A fill came after its period was decided, and is settled as an imbalance.
    LateFill,
    /// An auction closed without the asset's orders.
    AuctionMissed,
    /// The position could not be delivered, and orders were sent to repair it.
    PositionRepaired,
    /// An order book has a bid above an ask, and is not traded on.
    CrossedBook,
    /// The solve failed with budget to spare, so the horizon was cut or nothing was planned.
    SolveFailed,
    /// The market has a model, but a plan on expected prices stands in for the policy.
    NoPolicy,
    /// A realised price that the decision needs has not come by its gate.
    LatePrice,
}

/// The best net sale in one period as a step function of one market's price, all else equal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct BidCurve {
    /// The market.
    pub market: Arc<str>,
    /// Whether every step is proven best.
    pub is_exact: bool,
    /// By rising price.
    pub steps: Vec<BidStep>,
}

/// One step of a [`BidCurve`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct BidStep {
    /// It holds from this price up to the next step's. The first holds at any lower price, and has none.
    pub from_price: Option<f64>,
    /// Sold less bought, apart from positions.
    pub net_sale: f64,
}

/// How an offered curve cleared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ClearedCurve {
    /// The start of its period.
    pub start: Time,
    /// The realised price.
    pub price: f64,
    /// Sold less bought, apart from positions. It stands until a fill says otherwise.
    pub net_sale: f64,
    /// The curve.
    pub steps: Vec<BidStep>,
}

/// One period of a plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PlannedPeriod {
    /// Its start.
    pub start: Time,
    /// Its expected price in the asset's first market.
    pub price: Option<f64>,
    /// Sold less bought, over all vendors.
    pub net_sale: f64,
    /// The trades behind that, given only for an asset with several on one side, or both sides at once.
    #[serde(default, skip_serializing_if = "Trades::is_empty")]
    pub trades: Trades,
    /// The flows at a site.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub site: Option<SiteFlows>,
    /// The closing stock.
    pub stock: f64,
    /// The rate of each reserve that is held or planned. Those of 0 are left out.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub reserves: BTreeMap<Arc<str>, f64>,
    /// For an asset that trades ahead: sold less bought so far.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<f64>,
}

impl BidStep {
    /// The net sale that a curve with these `steps` makes at `price`.
    pub fn net_sale_at(steps: &[Self], price: f64) -> f64 {
        let mut highest_first = steps.iter().rev();
        let reached = highest_first.find(|step| step.from_price.is_none_or(|from| from <= price));
        reached.map_or(0.0, |step| step.net_sale)
    }

    /// The curve that sells `net_sale` at any price.
    pub(super) fn flat(net_sale: f64) -> Vec<Self> {
        vec![Self {
            from_price: None,
            net_sale,
        }]
    }
}

impl Status {
    /// Every status.
    pub const ALL: [Self; 6] = [
        Self::Optimal,
        Self::Feasible,
        Self::Degraded,
        Self::Held,
        Self::Paused,
        Self::Missed,
    ];

    /// Its name in messages.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
            Self::Degraded => "degraded",
            Self::Held => "held",
            Self::Paused => "paused",
            Self::Missed => "missed",
        }
    }
}

impl Trades {
    /// From a quantity for each of the asset's trades.
    pub(super) fn new(asset: &Asset, quantities: &[f64]) -> Self {
        let mut trades = Self::default();
        for (trade, &quantity) in asset.trades().iter().zip(quantities) {
            if quantity > 0.0 && trade.is_with_vendor() {
                let vendor = Arc::clone(&trade.vendor);
                trades.on_mut(trade.side).insert(vendor, quantity);
            }
        }
        trades
    }

    /// The quantity of each of the asset's trades.
    pub fn quantities(&self, asset: &Asset) -> Vec<f64> {
        let mut quantities = vec![0.0; asset.trades().len()];
        for (side, vendors) in [(Side::Sell, &self.sell), (Side::Buy, &self.buy)] {
            for (vendor, quantity) in vendors {
                if let Some(trade) = asset.trade(side, vendor) {
                    quantities[trade] += quantity;
                }
            }
        }
        quantities
    }

    pub(super) fn add(&mut self, side: Side, vendor: &Arc<str>, quantity: f64) {
        *self.on_mut(side).entry(Arc::clone(vendor)).or_default() += quantity;
    }

    /// The quantity of one vendor on one side.
    pub fn get(&self, side: Side, vendor: &str) -> f64 {
        let quantities = match side {
            Side::Buy => &self.buy,
            Side::Sell => &self.sell,
        };
        quantities.get(vendor).copied().unwrap_or(0.0)
    }

    pub(super) fn on_mut(&mut self, side: Side) -> &mut BTreeMap<Arc<str>, f64> {
        match side {
            Side::Buy => &mut self.buy,
            Side::Sell => &mut self.sell,
        }
    }

    /// Whether nothing is traded.
    pub fn is_empty(&self) -> bool {
        self.buy.is_empty() && self.sell.is_empty()
    }

    /// The total bought.
    pub fn bought(&self) -> f64 {
        self.buy.values().fold(0.0, |sum, quantity| sum + quantity)
    }

    /// The total sold.
    pub fn sold(&self) -> f64 {
        self.sell.values().fold(0.0, |sum, quantity| sum + quantity)
    }
}

impl WarningCode {
    /// A warning of this kind.
    pub fn with(self, message: impl Into<String>) -> Warning {
        Warning {
            code: self,
            message: message.into(),
            shortfall: None,
        }
    }

    pub(super) fn short_by(self, shortfall: f64, message: String) -> Warning {
        Warning {
            code: self,
            message,
            shortfall: Some(shortfall),
        }
    }
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}
