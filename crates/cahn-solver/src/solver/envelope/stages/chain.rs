//! A graph with no choice in it but quantities, written out flat for the linear step.

use super::ladder::NextTiers;
use super::node::Node;
use super::shape::Level;
use crate::problem::{Offer, Side};

/// One trade of a chain: a purchase, a sale, or one of the two. Each runs from 0.
#[derive(Debug, Default)]
pub(crate) struct Link {
    /// In the order that they are filled.
    pub purchases: Vec<Tier>,
    /// In the order that they are filled.
    pub sales: Vec<Tier>,
}

/// One offer of a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tier {
    /// The offer's position in its period.
    pub offer: usize,
    high: Level,
}

impl Tier {
    /// The most that may be traded of the tier's offer.
    pub(crate) fn most(self, offer: &Offer) -> f64 {
        self.high.quantity(offer)
    }
}

/// The trades of a graph with one entry and one exit, first to last, if they form a chain.
pub(super) fn find(nodes: &[Node], next_tiers: &NextTiers) -> Option<Vec<Link>> {
    let (_exit, trades) = nodes.split_first()?;
    let mut links = Vec::with_capacity(trades.len());
    for node in trades.iter().rev() {
        if !node.legs().first()?.from_zero {
            return None;
        }
        let mut link = Link::default();
        for &leg in node.legs() {
            let tiers = next_tiers.offers(leg).map(|offer| Tier {
                offer,
                high: leg.high,
            });
            match leg.side {
                Side::Buy => link.purchases.extend(tiers),
                Side::Sell => link.sales.extend(tiers),
            }
        }
        links.push(link);
    }
    (!links.is_empty()).then_some(links)
}
