//! One period's trades with each venue, for an asset that trades ahead.
//!
//! The entry's own deals then hold only the net that flows through the store, at no price. All
//! the cash is here.

use std::sync::Arc;

use cahn_solver::problem::Side;
use serde::{Deserialize, Serialize};

use crate::asset::{TradingInputs, Venue, Venues, sign};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Account {
    lines: Vec<Line>,
    /// Sold less bought that the store delivers beyond what was traded. Below 0, it owes energy.
    imbalance: f64,
    /// The price at which that is settled, if it is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    imbalance_price: Option<f64>,
}

/// What was bought from one venue, or sold to one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Line {
    vendor: Arc<str>,
    side: Side,
    fee: f64,
    /// Positions, and the fills of orders.
    held: Traded,
    /// What the decision itself traded at the gate. It is taken as done until a fill says
    /// otherwise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    at_gate: Option<AtGate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum AtGate {
    Decided { quantity: f64, price: Option<f64> },
    Filled(Traded),
}

/// The total of some trades on one side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Traded {
    pub quantity: f64,
    /// The sum of quantity × price.
    pub value: f64,
}

impl Traded {
    pub(crate) fn at(quantity: f64, price: f64) -> Self {
        let value = quantity * price;
        Self { quantity, value }
    }

    pub(crate) fn add(&mut self, other: Self) {
        self.quantity += other.quantity;
        self.value += other.value;
    }

    pub(crate) fn times(self, share: f64) -> Self {
        Self {
            quantity: self.quantity * share,
            value: self.value * share,
        }
    }
}

impl Account {
    /// Adds a position.
    pub(crate) fn hold(&mut self, venue: &Venue, side: Side, traded: Traded) {
        self.line(venue, side).held.add(traded);
    }

    /// Adds to what is traded at the gate.
    pub(crate) fn decide(&mut self, venue: &Venue, side: Side, more: f64) {
        let line = self.line(venue, side);
        let quantity = line.traded_at_gate().quantity + more;
        let price = None;
        line.at_gate = Some(AtGate::Decided { quantity, price });
    }

    /// Puts `net_sale` in place of what is traded with `venue` at the gate. Returns the change,
    /// which the store follows.
    pub(super) fn redecide(&mut self, venue: &Venue, net_sale: f64) -> f64 {
        let mut before = 0.0;
        for line in self.lines.iter_mut().filter(|it| it.vendor == venue.vendor) {
            before += sign(line.side) * line.traded_at_gate().quantity;
            line.at_gate = None;
        }
        if net_sale > 0.0 {
            self.decide(venue, Side::Sell, net_sale);
        } else if net_sale < 0.0 {
            self.decide(venue, Side::Buy, -net_sale);
        }
        net_sale - before
    }

    /// Says what the store delivers, once all trades are in. Less than `rounding` is no imbalance.
    pub(crate) fn deliver(&mut self, net_sale: f64, rounding: f64) {
        let imbalance = net_sale - self.net_sale();
        self.imbalance = if imbalance.abs() > rounding {
            imbalance
        } else {
            0.0
        };
    }

    /// Adds a fill of what was decided at the gate. Returns the change in the net sale, which the
    /// store follows.
    pub(super) fn fill_at_gate(&mut self, venue: &Venue, side: Side, fill: Traded) -> f64 {
        let line = self.line(venue, side);
        let before = line.traded_at_gate().quantity;
        let mut filled = match line.at_gate {
            Some(AtGate::Filled(filled)) => filled,
            _ => Traded::default(),
        };
        filled.add(fill);
        line.at_gate = Some(AtGate::Filled(filled));
        sign(side) * (filled.quantity - before)
    }

    /// Adds a fill of an order that came after the period was decided. The store has been told
    /// what to deliver, so it is an imbalance.
    pub(super) fn fill_late(&mut self, venue: &Venue, side: Side, fill: Traded) {
        self.hold(venue, side, fill);
        self.imbalance -= sign(side) * fill.quantity;
        self.imbalance_price = None;
    }

    /// Returns whether `prices` has all that it needs. Where not, it keeps its own.
    pub(super) fn take_prices(
        &mut self,
        venues: &Venues,
        prices: &TradingInputs,
        period: usize,
    ) -> bool {
        let mut is_priced = true;
        for line in &mut self.lines {
            if let Some(AtGate::Decided { quantity, price }) = &mut line.at_gate {
                let venue = venues.find(&line.vendor);
                let quote = venue.map(|venue| prices.quote(venue, line.side, period));
                let found = quote.and_then(|quote| quote.mean(0.0, *quantity));
                is_priced &= found.is_some();
                *price = found.or(*price);
            }
        }
        if self.imbalance != 0.0 {
            let side = if self.imbalance > 0.0 {
                Side::Sell
            } else {
                Side::Buy
            };
            let found = prices.imbalance_price(side, period, self.imbalance.abs());
            is_priced &= found.is_some();
            self.imbalance_price = found.or(self.imbalance_price);
        }
        is_priced
    }

    /// Whether any of its cash rests on a market's price.
    pub(super) fn needs_prices(&self) -> bool {
        let mut at_gate = self.lines.iter().map(|line| line.at_gate);
        self.imbalance != 0.0 || at_gate.any(|it| matches!(it, Some(AtGate::Decided { .. })))
    }

    /// All that it brings in, before fees.
    pub(super) fn cash(&self) -> f64 {
        let lines = self.lines.iter();
        lines.fold(self.imbalance_cash(), |sum, line| sum + line.cash())
    }

    pub(super) fn fees(&self) -> f64 {
        self.lines.iter().fold(0.0, |sum, line| sum + line.fees())
    }

    /// What it earns with one vendor, after fees.
    pub(crate) fn profit_with(&self, vendor: &str) -> f64 {
        let lines = self.lines.iter().filter(|line| *line.vendor == *vendor);
        lines.fold(0.0, |sum, line| sum + line.cash() - line.fees())
    }

    /// With no price for it, an imbalance goes at the mean price of the period's trades.
    pub(crate) fn imbalance_cash(&self) -> f64 {
        if self.imbalance == 0.0 {
            return 0.0;
        }
        self.imbalance * self.imbalance_price.unwrap_or_else(|| self.mean_price())
    }

    fn mean_price(&self) -> f64 {
        let mut total = Traded::default();
        for line in &self.lines {
            total.add(line.total());
        }
        if total.quantity > 0.0 {
            total.value / total.quantity
        } else {
            0.0
        }
    }

    fn net_sale(&self) -> f64 {
        let lines = self.lines.iter();
        lines.fold(0.0, |sum, it| sum + sign(it.side) * it.total().quantity)
    }

    fn line(&mut self, venue: &Venue, side: Side) -> &mut Line {
        let mut lines = self.lines.iter();
        match lines.position(|line| line.vendor == venue.vendor && line.side == side) {
            Some(index) => &mut self.lines[index],
            None => self.lines.push_mut(Line {
                vendor: Arc::clone(&venue.vendor),
                side,
                fee: venue.fee(side),
                held: Traded::default(),
                at_gate: None,
            }),
        }
    }
}

impl Line {
    fn traded_at_gate(&self) -> Traded {
        match self.at_gate {
            Some(AtGate::Decided { quantity, price }) => Traded::at(quantity, price.unwrap_or(0.0)),
            Some(AtGate::Filled(filled)) => filled,
            None => Traded::default(),
        }
    }

    fn total(&self) -> Traded {
        let mut total = self.held;
        total.add(self.traded_at_gate());
        total
    }

    fn cash(&self) -> f64 {
        sign(self.side) * self.total().value
    }

    fn fees(&self) -> f64 {
        self.fee * self.total().quantity
    }
}
