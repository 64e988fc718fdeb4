//! The combinations of steps that are worth trying for the blocks of one group.

use std::cmp::Ordering;

use super::model::{Capability, Claim, Reserves};
use super::nesting::{Group, Part};

/// The step counts to try for one block: from `low` to `high`, `stride` apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StepRange {
    pub low: u32,
    pub high: u32,
    pub stride: u32,
}

impl StepRange {
    pub(super) fn new(low: u32, high: u32) -> Self {
        Self { low, high, stride: 1 }
    }

    /// `centre`, and its neighbours at a distance of `stride` as far as this range has them.
    pub(super) fn around(self, centre: u32, stride: u32) -> Self {
        let below = centre.checked_sub(stride).filter(|&low| low >= self.low);
        Self {
            low: below.unwrap_or(centre),
            high: (centre + stride).min(self.high),
            stride,
        }
    }

    fn counts(self) -> impl Iterator<Item = u32> {
        (self.low..=self.high).step_by(self.stride as usize)
    }
}

/// So many steps of each block of a group.
#[derive(Clone, Debug, Default)]
pub(super) struct Bundle {
    /// In the order of the group's blocks.
    pub steps: Vec<u32>,
    pub claim: Claim,
    pub pay: f64,
}

impl Bundle {
    /// What must be equal for one bundle to stand in for another.
    fn rates(&self) -> [f64; 5] {
        let claim = &self.claim;
        [claim.fall_rate, claim.rise_rate, claim.outflow_rate, claim.sold_rate, claim.bought_rate]
    }

    fn needs_no_more_stock_than(&self, other: &Self) -> bool {
        self.claim.stock <= other.claim.stock && self.claim.headroom <= other.claim.headroom
    }
}

/// The bundles of every group, by its number, each list with the best paid first.
#[derive(Debug, Default)]
pub(super) struct Bundles {
    by_group: Vec<Vec<Bundle>>,
    /// Whether they stand for every step count in the ranges that were allowed.
    pub is_complete: bool,
}

impl Bundles {
    pub(super) fn of(&self, group: &Group) -> &[Bundle] {
        &self.by_group[group.number]
    }
}

/// Lists bundles, for a dynamic program of a limited size.
pub(super) struct Bundler<'a> {
    pub reserves: &'a Reserves,
    /// What a step of each block earns.
    pub pays: &'a [f64],
    /// The steps that each block may have.
    pub allowed: &'a [StepRange],
}

impl Bundler<'_> {
    /// Takes every allowed bundle for the earliest parts, as long as the program stays within
    /// `size` bundles summed over periods. Later parts, which are decided again before they
    /// matter, get only the steps in `narrow`.
    pub(super) fn list(&self, parts: &[Part], narrow: &[StepRange], size: usize) -> Bundles {
        let mut bundles = Bundles { by_group: Vec::new(), is_complete: true };
        let mut size_left = size;
        for part in parts {
            let listed = bundles.by_group.len();
            if bundles.is_complete {
                if let Some(size) = self.add(part, self.allowed, size_left, &mut bundles) {
                    size_left -= size;
                    continue;
                }
                bundles.is_complete = false;
                bundles.by_group.truncate(listed);
            }
            self.add(part, narrow, usize::MAX, &mut bundles);
        }
        bundles
    }

    /// Adds the bundles of a part's groups, and returns its size. `None` if that passes `limit`.
    fn add(&self, part: &Part, ranges: &[StepRange], limit: usize, bundles: &mut Bundles) -> Option<usize> {
        let Part::Group(group) = part else {
            return Some(usize::from(limit > 0));
        };
        debug_assert_eq!(group.number, bundles.by_group.len());
        let own = self.of_group(group, ranges, limit / group.periods.len())?;
        let count = own.len().max(1);
        bundles.by_group.push(own);

        let mut within = 0_usize;
        for part in &group.parts {
            within = within.saturating_add(self.add(part, ranges, limit / count, bundles)?);
        }
        Some(within.saturating_mul(count)).filter(|&size| size <= limit)
    }

    /// A group's bundles, built up one block at a time. `None` if there are more than `limit`.
    fn of_group(&self, group: &Group, ranges: &[StepRange], limit: usize) -> Option<Vec<Bundle>> {
        /// Before the dominated ones are dropped, a list may be this many times too long.
        const SURPLUS: usize = 8;

        let capabilities = &self.reserves.capabilities[group.periods.clone()];
        let mut bundles = vec![Bundle::default()];
        for &block in &group.blocks {
            let mut longer = Vec::new();
            for bundle in &bundles {
                self.extend(bundle, block, ranges[block], capabilities, &mut longer);
                if longer.len() > limit.saturating_mul(SURPLUS) {
                    return None;
                }
            }
            bundles = undominated(longer);
        }

        // Narrow ranges may hold no bundle that the rules allow, so selling nothing is kept in.
        let may_be_empty = group.blocks.iter().all(|&block| self.allowed[block].low == 0);
        if may_be_empty && group.blocks.iter().any(|&block| ranges[block].low > 0) {
            bundles.push(Bundle { steps: vec![0; group.blocks.len()], ..Bundle::default() });
        }
        bundles.sort_by(|first, second| second.pay.total_cmp(&first.pay));
        (bundles.len() <= limit).then_some(bundles)
    }

    /// Adds to `longer` a bundle with each count of one more block that the store has room for.
    fn extend(&self, bundle: &Bundle, block: usize, range: StepRange, capabilities: &[Capability], longer: &mut Vec<Bundle>) {
        for steps in range.counts() {
            let claim = bundle.claim.plus(&self.reserves.blocks[block].claim, f64::from(steps));
            if !capabilities.iter().all(|period| period.room(&claim).is_some()) {
                break;
            }
            longer.push(Bundle {
                steps: [&bundle.steps[..], &[steps]].concat(),
                claim,
                pay: bundle.pay + self.pays[block] * f64::from(steps),
            });
        }
    }
}

/// Drops each bundle that another with the same rates beats, by paying as much for no more stock.
/// Products that differ only in how long they must be sustained leave few bundles so.
fn undominated(mut bundles: Vec<Bundle>) -> Vec<Bundle> {
    bundles.sort_by(|first, second| {
        let by_rates = first.rates().partial_cmp(&second.rates()).unwrap_or(Ordering::Equal);
        by_rates.then(second.pay.total_cmp(&first.pay))
    });
    let mut kept: Vec<Bundle> = Vec::new();
    for bundle in bundles {
        let mut rivals = kept.iter().rev().take_while(|rival| rival.rates() == bundle.rates());
        if !rivals.any(|rival| rival.needs_no_more_stock_than(&bundle)) {
            kept.push(bundle);
        }
    }
    kept
}
