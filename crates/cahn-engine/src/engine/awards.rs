//! The reserves that an asset has sold, as its state keeps them.

use cahn_solver::problem::Side;
use cahn_text::{amount, quoted};
use cahn_time::{Interval, Time, stamp};
use serde::{Deserialize, Serialize};

use super::event::Fill;
use super::ledger::id_is_taken;
use crate::asset::{Asset, Award, Notice, Product, Situation};
use crate::rejection::{Rejection, RejectionKind};

/// With the limits on notices and fills, it keeps the saved state within one Kafka message.
const MAX_FILLS: usize = 600;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Awards(Vec<Kept>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Kept {
    #[serde(flatten)]
    award: Award,
    /// The fill that gave it. Without one, it is what the engine decided to sell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    fill: Option<String>,
}

impl Awards {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those that reach past `start`.
    pub(super) fn after(&self, start: Time) -> impl Iterator<Item = &Award> {
        let awards = self.0.iter().map(|kept| &kept.award);
        awards.filter(move |award| award.block.end > start)
    }

    /// Fills in what a situation takes from them.
    pub(super) fn describe(&self, asset: &Asset, situation: &mut Situation) {
        for award in self.after(situation.start) {
            situation.add_award(asset, award.clone());
        }
    }

    /// What they hold of the store from `start` on.
    pub(super) fn notices(&self, asset: &Asset, start: Time) -> impl Iterator<Item = Notice> {
        self.after(start).filter_map(|award| award.notice(asset))
    }

    /// Takes what a decision sold as done.
    pub(super) fn add_decided(&mut self, awards: Vec<Award>) {
        self.0
            .extend(awards.into_iter().map(|award| Kept { award, fill: None }));
    }

    /// Forgets the blocks that are over. Those of fills stay until `oldest`, as long as the
    /// ledger's periods do, so that a late repeat is recognised.
    pub(super) fn advance(&mut self, next_start: Time, oldest: Time) {
        self.0.retain(|kept| {
            let kept_until = if kept.fill.is_some() {
                oldest
            } else {
                next_start
            };
            kept.award.block.end > kept_until
        });
    }

    /// Takes in an award. Periods before `next_start` are decided, and `delivered` is the rate that
    /// was held of the product in the block, if it has begun.
    pub(super) fn add_fill(
        &mut self,
        product: &Product,
        fill: &Fill,
        delivered: Option<f64>,
    ) -> Result<(), Rejection> {
        let award = award_of(product, fill)?;
        if let Some(kept) = self
            .0
            .iter()
            .find(|kept| kept.fill.as_ref() == Some(&fill.id))
        {
            return if kept.award == award {
                Ok(())
            } else {
                Err(id_is_taken(fill))
            };
        }
        if self.0.iter().filter(|kept| kept.fill.is_some()).count() >= MAX_FILLS {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "the asset holds its limit of {MAX_FILLS} awards; send one total for each block"
            )));
        }

        let is_same_block =
            |other: &Award| other.product == award.product && other.block == award.block;
        if let Some(rate) = delivered {
            let filled = self
                .0
                .iter()
                .filter(|kept| kept.fill.is_some() && is_same_block(&kept.award));
            if filled.fold(award.rate, |sum, kept| sum + kept.award.rate) != rate {
                return Err(too_late(product, award.block, rate));
            }
        }
        self.0
            .retain(|kept| kept.fill.is_some() || !is_same_block(&kept.award));
        self.0.push(Kept {
            award,
            fill: Some(fill.id.clone()),
        });
        Ok(())
    }
}

fn award_of(product: &Product, fill: &Fill) -> Result<Award, Rejection> {
    let name = quoted(product.name());
    if fill.side != Side::Sell {
        return Err(RejectionKind::OutOfRange.because(format_args!(
            "side: the reserve {name} can only be sold, whatever its direction; use \"sell\""
        )));
    }
    let Some(block) = product.block_at(fill.start) else {
        return Err(RejectionKind::OutOfRange.because(format_args!(
            "start: no block of {name} starts at {}; give the block's start, as in {}",
            stamp(fill.start),
            stamp(product.blocks.edge_from(fill.start))
        )));
    };
    Ok(Award {
        product: product.shared_name(),
        block,
        rate: fill.quantity,
        price: Some(fill.price),
    })
}

fn too_late(product: &Product, block: Interval, rate: f64) -> Rejection {
    RejectionKind::TooLate.because(format_args!(
        "quantity: the block of {} at {} has begun at a rate of {}, which stands; \
         to hold more from now on, send a `reserve` message",
        quoted(product.name()),
        stamp(block.start),
        amount(rate)
    ))
}
