//! What else a policy can say: the worth of stock, the best trade at each price, and where it
//! expects to go.

use fastrand::Rng;

use super::{Action, Policy, Situation};
use crate::problem::{Side, Transition};
use crate::solver::{Bids, Status};

/// Sample paths are the same on every run.
const SEED: u64 = 0x7061_7468;
/// The worth of stock is the slope over this share of the scale.
const STOCK_STEP: f64 = 1e-5;
const MAX_CORNERS: usize = 64;

#[derive(Clone, Copy)]
struct Corner {
    sold: f64,
    payoff: f64,
}

impl Policy {
    /// What one more unit of opening stock would earn; or, in a store that can take no more, what
    /// one less would lose.
    pub fn marginal_value(&self, situation: &Situation, state: usize) -> Option<f64> {
        let step = STOCK_STEP * self.setting.scale;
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
        let far = 1e4 * prices.iter().map(|price| price.abs()).fold(10.0, f64::max);
        let corner = |shift| self.corner(situation, state, prices, &moves, shift);
        let mut left = corner(-far)?;
        let mut bids = Bids {
            lowest: left.sold,
            steps: Vec::new(),
            is_exact: self.bound.get().is_some() && self.status() == Status::Optimal,
        };
        let mut ahead = vec![corner(far)?];
        let least = 1e-9 * (ahead[0].sold - left.sold).max(1e-3);
        while let Some(&right) = ahead.last().filter(|right| right.sold > left.sold + least) {
            let tie = (left.payoff - right.payoff) / (right.sold - left.sold);
            let middle = corner(tie)?;
            let is_new = left.sold + least < middle.sold && middle.sold < right.sold - least;
            if is_new && bids.steps.len() + ahead.len() < MAX_CORNERS {
                ahead.push(middle);
                continue;
            }
            match bids.steps.last_mut() {
                Some(last) if tie - last.0 <= 1e-7 * (1.0 + tie.abs()) => last.1 = right.sold,
                _ => bids.steps.push((tie, right.sold)),
            }
            left = right;
            ahead.pop();
        }
        Some(bids)
    }

    fn corner(
        &self,
        situation: &Situation,
        state: usize,
        prices: &[f64],
        moves: impl Fn(usize) -> bool,
        shift: f64,
    ) -> Option<Corner> {
        let mut shifted = prices.to_vec();
        for (position, price) in shifted.iter_mut().enumerate() {
            if moves(position) {
                *price += shift;
            }
        }
        let action = self.act_at(situation, state, &shifted)?;
        let offers = &self.problem().periods[situation.period].offers;
        let mut sold = 0.0;
        for (position, offer) in offers.iter().enumerate() {
            match offer.side {
                Side::Sell if moves(position) => sold += action.quantities[position],
                Side::Buy if moves(position) => sold -= action.quantities[position],
                _ => {}
            }
        }
        Some(Corner {
            sold,
            payoff: action.value - shift * sold,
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
