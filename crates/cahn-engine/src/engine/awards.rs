//! The reserves that an asset has sold, as its state keeps them.

use cahn_solver::problem::Side;
use cahn_text::{amount, quoted};
use cahn_time::{Interval, Time, stamp};
use serde::{Deserialize, Serialize};

use super::event::Fill;
use super::ledger::id_is_taken;
use super::state::AssetState;
use crate::asset::{Asset, Award, Product, Situation};
use crate::rejection::{Rejection, RejectionKind};
use crate::tolerance;

/// With the limits on notices and on the ledger's fills, it keeps the saved state within one Kafka
/// message.
const MAX_FILLS: usize = 600;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Awards(Vec<KeptAward>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct KeptAward {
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

    /// Takes what a decision sold as done.
    pub(super) fn add_decided(&mut self, awards: Vec<Award>) {
        self.0.extend(
            awards
                .into_iter()
                .map(|award| KeptAward { award, fill: None }),
        );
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

    /// Whether a fill is one that was taken in before.
    fn is_repeat(&self, fill: &Fill, award: &Award) -> Result<bool, Rejection> {
        match self.0.iter().find(|it| it.fill.as_ref() == Some(&fill.id)) {
            Some(kept) if kept.award != *award => Err(id_is_taken(fill)),
            known => Ok(known.is_some()),
        }
    }

    /// The rate that fills have awarded of the same block as `award`.
    fn filled_rate(&self, award: &Award) -> f64 {
        let filled = self.0.iter().filter(|kept| kept.fill.is_some());
        let same = filled.filter(|kept| kept.is_of_block(award));
        same.fold(0.0, |sum, kept| sum + kept.award.rate)
    }

    /// At the limit on fills, finds one whose block was over by `now`, to make room by.
    fn fill_to_forget(&self, now: Option<Time>) -> Result<Option<usize>, Rejection> {
        if self.0.iter().filter(|kept| kept.fill.is_some()).count() < MAX_FILLS {
            return Ok(None);
        }
        match self.0.iter().position(|it| Some(it.award.block.end) <= now) {
            Some(index) => Ok(Some(index)),
            None => Err(RejectionKind::TooLarge.because(format_args!(
                "the asset holds its limit of {MAX_FILLS} awards; send one total for each block"
            ))),
        }
    }

    /// The fills of a block take the place of what was decided for it.
    fn add_filled(&mut self, award: Award, fill: &Fill) {
        self.0
            .retain(|kept| kept.fill.is_some() || !kept.is_of_block(&award));
        self.0.push(KeptAward {
            award,
            fill: Some(fill.id.clone()),
        });
    }
}

impl KeptAward {
    fn is_of_block(&self, other: &Award) -> bool {
        self.award.product == other.product && self.award.block == other.block
    }
}

impl AssetState {
    /// Takes in a fill for a reserve product. A block that has begun can only be confirmed.
    pub(super) fn add_award(&mut self, product: &Product, fill: &Fill) -> Result<(), Rejection> {
        let award = award_of(product, fill)?;
        if self.awards.is_repeat(fill, &award)? {
            return Ok(());
        }
        if let Some(held) = self.ledger.reserve_held(product.name(), fill.start)? {
            let filled = self.awards.filled_rate(&award) + award.rate;
            if (filled - held).abs() > tolerance::FILLED * held {
                return Err(too_late(product, award.block, held));
            }
        }
        let to_forget = self.awards.fill_to_forget(self.next_start())?;
        self.trading.orders.match_fill(fill)?;
        if let Some(index) = to_forget {
            self.awards.0.remove(index);
        }
        self.awards.add_filled(award, fill);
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
