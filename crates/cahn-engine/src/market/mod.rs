//! Prices and forecasts, and the expected payoffs that follow from them.
//!
//! [`Markets`] takes [`Update`]s in any order. An [`Outlook`] is what one market says about a
//! window of time, and gives a [`Quote`] for each of an asset's periods.

mod belief;
mod bidding;
mod books;
mod config;
mod diffusion;
mod history;
mod outlook;
mod profile;
mod quote;
mod state;
#[cfg(test)]
mod tests;
mod timeline;
mod trading;
mod unit;
mod update;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use belief::{Belief, Book, Level, Scenario};
pub(crate) use bidding::{Bidding, Clearing, PriceKnown};
pub use books::{BookOrder, OrderBook, Resting};
use cahn_time::Time;
pub use config::MarketsConfig;
pub(crate) use diffusion::Diffusion;
pub use outlook::{Distribution, Origin, Outlook, Provenance};
pub use profile::{Profile, Rates};
pub use quote::{Contract, Quote};
pub use state::Market;
pub use trading::{Auction, Continuous, CurveLimits, Timing, Trading};
pub use unit::PriceUnit;
pub use update::{Content, Update};

use crate::rejection::Rejection;

/// What is known of every market that an asset trades in.
///
/// A clone is cheap: it shares what neither copy changes.
#[derive(Clone, Debug)]
pub struct Markets {
    markets: BTreeMap<Arc<str>, Arc<Market>>,
    /// The generation and load of sites, which come on the same topic.
    profiles: BTreeMap<Arc<str>, Arc<Profile>>,
    /// It changes whenever any profile does.
    profiles_revision: u64,
    /// No period that starts before this is still to be decided.
    now: Option<Time>,
}

impl Markets {
    /// Markets with these names, of which nothing is known yet.
    pub fn new<'a>(config: &MarketsConfig, names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut markets = BTreeMap::new();
        for name in names {
            let market = Market::new(config.of(name));
            markets.insert(name.into(), Arc::new(market));
        }
        Self {
            markets,
            profiles: BTreeMap::new(),
            profiles_revision: 0,
            now: None,
        }
    }

    /// Also keeps the profiles with these names, which sites need.
    #[must_use]
    pub fn with_profiles<'a>(mut self, names: impl IntoIterator<Item = &'a str>) -> Self {
        for name in names {
            self.profiles.entry(name.into()).or_default();
        }
        self
    }

    /// The profile of this name, if a site has it.
    pub(crate) fn profile(&self, name: &str) -> Option<&Profile> {
        self.profiles.get(name).map(Arc::as_ref)
    }

    pub(crate) fn profiles_revision(&self) -> u64 {
        self.profiles_revision
    }

    /// The market of this name, if an asset trades in it.
    pub fn get(&self, name: &str) -> Option<&Market> {
        self.markets.get(name).map(Arc::as_ref)
    }

    /// A count that rises with each update of the market called `name`. While it stands still, a
    /// driver need not look for new orders.
    pub fn revision(&self, name: &str) -> u64 {
        self.get(name).map_or(0, |market| market.revision)
    }

    /// A copy in which the market called `name` is `market`.
    pub(crate) fn with(&self, name: &Arc<str>, market: Market) -> Self {
        let mut copy = self.clone();
        copy.markets.insert(Arc::clone(name), Arc::new(market));
        copy
    }

    /// Takes in an update. One for a market or a profile that no asset needs is passed over.
    pub fn apply(&mut self, update: Update) -> Result<(), Rejection> {
        if let Content::Profile(rates) = &update.content {
            self.profiles_revision += 1;
            return match self.profiles.get_mut(update.market()) {
                Some(profile) => Arc::make_mut(profile).insert(rates, update.issued_at, self.now),
                None => Ok(()),
            };
        }
        let Some(market) = self.markets.get_mut(update.market()) else {
            return Ok(());
        };
        // Checking first spares a rejected update the copy of a shared market.
        market.check(&update)?;
        Arc::make_mut(market).apply(update, self.now)
    }

    /// Says that no period before `now` is still to be decided, so old prices may be forgotten.
    pub fn advance(&mut self, now: Time) {
        self.now = self.now.max(Some(now));
    }
}
