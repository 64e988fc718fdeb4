//! The warehouse problem of Bansal and Günlük, its file format, and the plan checker.
//!
//! Within a period, things happen in this order:
//!
//! 1. the opening stock shrinks by [`Stock::loss`];
//! 2. sales come out of what is left, then purchases go in;
//! 3. [`Stock::inflow`] arrives, [`Stock::demand`] leaves, and some may be spilled;
//! 4. the bounds, the holding cost and the payoff terms apply to the closing stock.

mod check;
mod constraint;
mod curve;
mod error;
mod file;
mod plan;
mod size;
mod term;
mod validate;

use std::fmt;
use std::sync::Arc;

pub(crate) use check::Checker;
pub use check::Violation;
pub use constraint::{Cap, Condition, Constraint, Relation};
pub use curve::{Curve, Ratchet};
pub use error::ProblemError;
pub use plan::{Plan, Step};
use serde::{Deserialize, Serialize};
pub(crate) use size::ConstraintOrder;
pub use term::{ConvexPayoff, Form, Term};
pub use validate::{MAX_FILE_BYTES, MAX_MAGNITUDE};

/// A store, what it can trade in each period, and the constraints that link those trades.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// The stock before the first period. It may lie outside that period's bounds.
    pub initial_stock: f64,
    /// The periods, in order.
    pub periods: Vec<Period>,
    /// The generalized complementarity constraints.
    pub constraints: Vec<Constraint>,
    /// Limits on the total traded over runs of periods.
    pub caps: Vec<Cap>,
}

impl Problem {
    /// A problem with no constraints and no caps.
    pub fn new(initial_stock: f64, periods: Vec<Period>) -> Self {
        Self {
            initial_stock,
            periods,
            constraints: Vec::new(),
            caps: Vec::new(),
        }
    }
}

/// One period: the store's limits, the trades on offer, and any convex additions to the payoff.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// What happens to the stock, and where it must end.
    pub stock: Stock,
    /// The trades on offer. Conditions, forms and plans refer to them by position.
    pub offers: Vec<Offer>,
    /// Convex additions to the payoff.
    pub terms: Vec<Term>,
}

impl Period {
    /// A period with a linear payoff.
    pub fn new(stock: Stock, offers: Vec<Offer>) -> Self {
        Self {
            stock,
            offers,
            terms: Vec::new(),
        }
    }

    /// The position of a vendor's offer on one side.
    pub fn position(&self, side: Side, vendor: &str) -> Option<usize> {
        self.offers
            .iter()
            .position(|offer| offer.side == side && *offer.vendor == *vendor)
    }

    /// The offers on one side that these quantities trade with, and how much.
    pub fn trades<'a>(
        &'a self,
        side: Side,
        quantities: &[f64],
    ) -> impl Iterator<Item = (&'a Offer, f64)> {
        let traded = self.offers.iter().zip(quantities.iter().copied());
        traded.filter(move |(offer, quantity)| offer.side == side && *quantity != 0.0)
    }

    /// What the period pays for these quantities, one for each offer, and this closing stock.
    pub fn payoff(&self, quantities: &[f64], closing_stock: f64) -> f64 {
        let cash: f64 = self
            .offers
            .iter()
            .zip(quantities)
            .map(|(offer, &quantity)| offer.cash(quantity))
            .sum();
        let terms: f64 = self
            .terms
            .iter()
            .map(|term| term.value(quantities, closing_stock))
            .sum();
        let value = self
            .stock
            .value
            .as_ref()
            .map_or(0.0, |curve| curve.at(closing_stock));
        cash + terms + value - self.stock.holding_cost * closing_stock
    }
}

/// The store in one period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stock {
    /// The least closing stock.
    pub min: f64,
    /// The most closing stock.
    pub max: f64,
    /// Paid per unit of closing stock. May be negative.
    pub holding_cost: f64,
    /// The share of the opening stock that is lost before trading.
    pub loss: f64,
    /// Arrives after trading, free.
    pub inflow: f64,
    /// Leaves after trading, unpaid.
    pub demand: f64,
    /// The most that may be let go after trading, unpaid.
    pub max_spill: f64,
    /// The most that the trades may add to the stock, by opening stock.
    pub max_rise: Option<Ratchet>,
    /// The most that the trades may take from the stock, by opening stock.
    pub max_fall: Option<Ratchet>,
    /// Added to the payoff, by closing stock.
    pub value: Option<Curve>,
}

impl Stock {
    /// A store that must close between `min` and `max`, and that changes only by trading.
    pub fn between(min: f64, max: f64) -> Self {
        Self {
            min,
            max,
            holding_cost: 0.0,
            loss: 0.0,
            inflow: 0.0,
            demand: 0.0,
            max_spill: 0.0,
            max_rise: None,
            max_fall: None,
            value: None,
        }
    }

    pub(crate) fn has_ratchet(&self) -> bool {
        self.max_rise.is_some() || self.max_fall.is_some()
    }
}

/// The direction of a trade, from the store's point of view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "schemars", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Side {
    /// Takes stock out and is paid.
    Sell,
    /// Puts stock in and pays.
    Buy,
}

impl fmt::Display for Side {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Sell => "sell",
            Self::Buy => "buy",
        })
    }
}

/// A trade on offer. Its quantity, on the market side, is 0 or lies in `[min, max]`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Offer {
    /// The counterparty's name, unique on its side within the period.
    pub vendor: Arc<str>,
    /// Whether the store buys or sells.
    pub side: Side,
    /// The least quantity, if any is traded.
    pub min: f64,
    /// The most quantity.
    pub max: f64,
    /// The price per unit.
    pub price: f64,
    /// Paid when the quantity is not 0.
    pub fixed_cost: f64,
    /// Buying `q` adds `q × efficiency` to the stock, and selling `q` takes `q ÷ efficiency`.
    pub efficiency: f64,
    /// If not 0, the quantity is a whole multiple of this.
    pub lot: f64,
}

impl Offer {
    /// A lossless offer of any quantity up to `max`.
    pub fn new(side: Side, vendor: impl Into<Arc<str>>, max: f64, price: f64) -> Self {
        Self {
            vendor: vendor.into(),
            side,
            min: 0.0,
            max,
            price,
            fixed_cost: 0.0,
            efficiency: 1.0,
            lot: 0.0,
        }
    }

    /// The signed change in stock from trading `quantity`.
    pub fn stock_change(&self, quantity: f64) -> f64 {
        match self.side {
            Side::Sell => -quantity / self.efficiency,
            Side::Buy => quantity * self.efficiency,
        }
    }

    /// The signed cash from trading `quantity`, fixed cost included.
    pub fn cash(&self, quantity: f64) -> f64 {
        if quantity == 0.0 {
            0.0
        } else {
            self.cash_per_unit() * quantity - self.fixed_cost
        }
    }

    pub(crate) fn cash_per_unit(&self) -> f64 {
        match self.side {
            Side::Sell => self.price,
            Side::Buy => -self.price,
        }
    }
}

/// Shows the offer's name, as in `sell.spot`.
impl fmt::Display for Offer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}.{}",
            self.side,
            cahn_text::printable(&self.vendor, 80)
        )
    }
}
