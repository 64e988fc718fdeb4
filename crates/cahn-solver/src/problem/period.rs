//! One period of a problem, and what it pays.

use std::borrow::Cow;

use super::{Offer, Side, States, Stock, Term, Transition};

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
    /// If the prices are uncertain, what they may be. These replace the offers' own prices.
    pub states: Option<States>,
}

impl Period {
    /// A period with a linear payoff.
    pub fn new(stock: Stock, offers: Vec<Offer>) -> Self {
        Self {
            stock,
            offers,
            terms: Vec::new(),
            states: None,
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
    #[inline]
    pub fn payoff(&self, quantities: &[f64], closing_stock: f64) -> f64 {
        let mut cash = 0.0;
        for (offer, &quantity) in self.offers.iter().zip(quantities) {
            cash += offer.cash(quantity);
        }
        let mut terms = 0.0;
        for term in &self.terms {
            terms += term.value(quantities, closing_stock);
        }
        let value = self.stock.value_at(closing_stock);
        cash + terms + value - self.stock.holding_cost * closing_stock
    }

    /// The number of market states: 1 if the prices are certain.
    pub fn state_count(&self) -> usize {
        self.states.as_ref().map_or(1, States::count)
    }

    /// The price of each offer in a state. Panics if there is no such state.
    pub fn prices(&self, state: usize) -> Cow<'_, [f64]> {
        match &self.states {
            Some(states) => Cow::Borrowed(states.prices(state)),
            None => self.offers.iter().map(|offer| offer.price).collect(),
        }
    }

    /// The states that the period can have when the one before was in the state `from`.
    pub fn transitions(&self, from: usize) -> &[Transition] {
        match &self.states {
            Some(states) => states.transitions().row(from),
            None => &[Transition::CERTAIN],
        }
    }

    /// The same period with no states, and these prices, one for each offer.
    #[must_use]
    pub fn at_prices(&self, prices: &[f64]) -> Self {
        let mut period = Self {
            states: None,
            ..self.clone()
        };
        for (offer, &price) in period.offers.iter_mut().zip(prices) {
            offer.price = price;
        }
        period
    }

    /// The chance of each state, from the chance of each state of the period before.
    pub fn state_chances(&self, before: &[f64]) -> Vec<f64> {
        match &self.states {
            Some(states) => states.transitions().apply(before),
            None => vec![before.iter().sum()],
        }
    }

    /// Each offer's mean price when the states have these chances.
    pub(super) fn mean_prices(&self, chances: &[f64]) -> Vec<f64> {
        // The only state is certain, even if rounding has left its chance a little off 1.
        if chances.len() == 1 {
            return self.prices(0).into_owned();
        }
        let mut means = vec![0.0; self.offers.len()];
        for (state, chance) in chances.iter().enumerate() {
            for (mean, price) in means.iter_mut().zip(self.prices(state).iter()) {
                *mean += chance * price;
            }
        }
        means
    }
}
