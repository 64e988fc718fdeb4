//! What an asset trades in auctions: energy with some venues, and some reserves.

use std::sync::Arc;

use super::Asset;
use super::product::Product;
use super::venues::Venues;
use crate::market::Auction;

/// One thing that an asset bids for every day.
#[derive(Clone, Copy)]
pub(crate) struct Auctioned<'a> {
    /// The `vendor` of its orders.
    pub vendor: &'a Arc<str>,
    pub market: &'a Arc<str>,
    pub auction: &'a Auction,
    pub commodity: Commodity<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Commodity<'a> {
    /// With one of the venues.
    Energy {
        venues: &'a Venues,
        index: usize,
    },
    Reserve(&'a Product),
}

impl Asset {
    /// Reserves come first, so that where both close at once the energy is bid around them.
    pub(crate) fn auctioned(&self) -> impl Iterator<Item = Auctioned<'_>> {
        let reserves = self.products.iter().filter_map(Product::auctioned);
        let energy = self.venues.iter().flat_map(|venues| {
            let list = venues.list.iter().enumerate();
            list.filter_map(move |(index, venue)| {
                Some(Auctioned {
                    vendor: &venue.vendor,
                    market: venue.label(),
                    auction: venue.auction()?,
                    commodity: Commodity::Energy { venues, index },
                })
            })
        });
        reserves.chain(energy)
    }
}
