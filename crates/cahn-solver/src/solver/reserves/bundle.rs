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
        Self {
            low,
            high,
            stride: 1,
        }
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

    fn len(self) -> f64 {
        f64::from((self.high - self.low) / self.stride + 1)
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
        [
            claim.fall_rate,
            claim.rise_rate,
            claim.outflow_rate,
            claim.sold_rate,
            claim.bought_rate,
        ]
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

/// The most steps back through a period that the dynamic program can take: for each period in a
/// block, the combinations of step counts that cover it.
pub(super) fn size(parts: &[Part], ranges: &[StepRange]) -> f64 {
    let groups = parts.iter().filter_map(|part| match part {
        Part::Group(group) => Some(group),
        Part::Period(_) => None,
    });
    let sizes = groups.map(|group| {
        let counts = group.blocks.iter().map(|&block| ranges[block].len());
        let periods = group
            .parts
            .iter()
            .filter(|part| matches!(part, Part::Period(_)));
        counts.product::<f64>() * (periods.count() as f64 + size(&group.parts, ranges))
    });
    sizes.sum()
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
    /// Takes every allowed bundle for the earliest parts, as long as their [`size`]s together stay
    /// within `most`. Later parts, which are decided again before they matter, get only the steps
    /// in `narrow`.
    pub(super) fn list(&self, parts: &[Part], narrow: &[StepRange], most: f64) -> Bundles {
        let mut bundles = Bundles {
            by_group: Vec::new(),
            is_complete: true,
        };
        let mut taken = 0.0;
        for part in parts {
            if let Part::Group(group) = part {
                taken += size(std::slice::from_ref(part), self.allowed);
                bundles.is_complete = taken <= most;
                let ranges = if bundles.is_complete {
                    self.allowed
                } else {
                    narrow
                };
                self.add(group, ranges, &mut bundles);
            }
        }
        bundles
    }

    /// Adds the bundles of a group, and of those within it.
    fn add(&self, group: &Group, ranges: &[StepRange], bundles: &mut Bundles) {
        debug_assert_eq!(group.number, bundles.by_group.len());
        bundles.by_group.push(self.of_group(group, ranges));
        for part in &group.parts {
            if let Part::Group(inner) = part {
                self.add(inner, ranges, bundles);
            }
        }
    }

    /// A group's bundles, built up one block at a time.
    fn of_group(&self, group: &Group, ranges: &[StepRange]) -> Vec<Bundle> {
        let capabilities = &self.reserves.capabilities[group.periods.clone()];
        let mut bundles = vec![Bundle::default()];
        for &block in &group.blocks {
            let mut longer = Vec::new();
            for bundle in &bundles {
                self.extend(bundle, block, ranges[block], capabilities, &mut longer);
            }
            bundles = undominated(longer);
        }

        // Narrow ranges may hold no bundle that the rules allow, so selling nothing is kept in.
        let may_be_empty = group
            .blocks
            .iter()
            .all(|&block| self.allowed[block].low == 0);
        if may_be_empty && group.blocks.iter().any(|&block| ranges[block].low > 0) {
            bundles.push(Bundle {
                steps: vec![0; group.blocks.len()],
                ..Bundle::default()
            });
        }
        bundles.sort_by(|first, second| second.pay.total_cmp(&first.pay));
        bundles
    }

    /// Adds to `longer` a bundle with each count of one more block that the store has room for.
    fn extend(
        &self,
        bundle: &Bundle,
        block: usize,
        range: StepRange,
        capabilities: &[Capability],
        longer: &mut Vec<Bundle>,
    ) {
        for steps in range.counts() {
            let claim = bundle
                .claim
                .plus(&self.reserves.blocks[block].claim, f64::from(steps));
            if !capabilities
                .iter()
                .all(|period| period.room(&claim).is_some())
            {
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
        let by_rates = first
            .rates()
            .partial_cmp(&second.rates())
            .unwrap_or(Ordering::Equal);
        by_rates.then(second.pay.total_cmp(&first.pay))
    });
    let mut kept: Vec<Bundle> = Vec::new();
    for bundle in bundles {
        let mut rivals = kept
            .iter()
            .rev()
            .take_while(|rival| rival.rates() == bundle.rates());
        if !rivals.any(|rival| rival.needs_no_more_stock_than(&bundle)) {
            kept.push(bundle);
        }
    }
    kept
}
