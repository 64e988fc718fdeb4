//! What else a policy can say: the worth of stock, the best trade at each price, and where it
//! expects to go.

use fastrand::Rng;

use super::{Action, Policy, Rule, Situation};
use crate::problem::Transition;
use crate::solver::bids::{Bidder, Bids, Corner};
use crate::tolerance::POLICY_MARGINAL_STEP;

/// Sample paths are the same on every run.
const SEED: u64 = 0x7061_7468;

impl Policy {
    /// What one more unit of opening stock would earn; or, in a store that can take no more, what
    /// one less would lose.
    pub fn marginal_value(&self, situation: &Situation, state: usize) -> Option<f64> {
        let step = POLICY_MARGINAL_STEP * self.setting.scale;
        self.slope(situation, state, step)
            .or_else(|| self.slope(situation, state, -step))
    }

    /// Both samples lie on one side, because the payoff may jump at the stock itself.
    fn slope(&self, situation: &Situation, state: usize, step: f64) -> Option<f64> {
        let before = situation.period.saturating_sub(1);
        let fullest = self.problem().periods.get(before)?.stock.max;
        if !(0.0..=fullest.max(situation.stock)).contains(&(situation.stock + 2.0 * step)) {
            return None;
        }
        let near = self.act(&situation.with_stock(situation.stock + step), state)?;
        let far = self.act(&situation.with_stock(situation.stock + 2.0 * step), state)?;
        Some((far.value - near.value) / step)
    }

    /// The best net sale as the prices of the offers that `moves` picks all shift from `prices` by
    /// the same amount. The future is as seen from `state`, whatever the shift.
    pub fn bids(
        &self,
        situation: &Situation,
        state: usize,
        prices: &[f64],
        moves: impl Fn(usize) -> bool,
    ) -> Option<Bids> {
        let mut probe = Probe {
            policy: self,
            situation,
            state,
            prices,
            moving: (0..prices.len()).filter(|&offer| moves(offer)).collect(),
        };
        let mut bids = Bids::trace(&mut probe)?;
        bids.is_exact &= matches!(&self.rule, Rule::Tables(tables) if tables.is_exact());
        Some(bids)
    }

    /// Random paths through all periods, without end: each period's market state, and the policy's
    /// move in it. They are the same on every run.
    pub fn sample_paths(&self) -> impl Iterator<Item = Vec<(usize, Action)>> {
        let mut rng = Rng::with_seed(SEED);
        std::iter::repeat_with(move || {
            let periods = &self.problem().periods;
            let state = Transition::draw(periods[0].transitions(0), &mut rng);
            self.path(&self.start(), state, periods.len(), |row| {
                Transition::draw(row, &mut rng)
            })
        })
    }

    /// Random paths of up to `periods` periods, each with its market state and the policy's move.
    /// All begin in `situation` and `state`. The same question always gets the same paths.
    pub fn outlook(
        &self,
        situation: &Situation,
        state: usize,
        periods: usize,
        paths: usize,
    ) -> Vec<Vec<(usize, Action)>> {
        let mut rng = Rng::with_seed(SEED);
        let mut draw = |row: &[Transition]| Transition::draw(row, &mut rng);
        (0..paths)
            .map(|_| self.path(situation, state, periods, &mut draw))
            .collect()
    }

    /// One path, on which `pick` chooses each next state. It ends early if there is no move.
    pub(super) fn path(
        &self,
        situation: &Situation,
        mut state: usize,
        periods: usize,
        mut pick: impl FnMut(&[Transition]) -> usize,
    ) -> Vec<(usize, Action)> {
        let mut situation = situation.clone();
        let mut path = Vec::new();
        while path.len() < periods
            && let Some(action) = self.act(&situation, state)
        {
            situation = self.setting.after(&situation, &action);
            path.push((state, action));
            if let Some(next) = self.problem().periods.get(situation.period) {
                state = pick(next.transitions(state));
            }
        }
        path
    }
}

/// Puts shifted prices to a policy.
struct Probe<'a> {
    policy: &'a Policy,
    situation: &'a Situation,
    state: usize,
    prices: &'a [f64],
    /// The positions of the offers whose prices move.
    moving: Vec<usize>,
}

impl Bidder for Probe<'_> {
    fn highest_price(&self) -> f64 {
        self.prices
            .iter()
            .map(|price| price.abs())
            .fold(0.0, f64::max)
    }

    fn corner_at(&mut self, shift: f64) -> Option<Corner> {
        let mut shifted = self.prices.to_vec();
        for &offer in &self.moving {
            shifted[offer] += shift;
        }
        let action = self.policy.act_at(self.situation, self.state, &shifted)?;
        let period = &self.policy.problem().periods[self.situation.period];
        Some(Corner::new(
            period,
            &self.moving,
            &action.quantities,
            action.value,
            shift,
        ))
    }
}
