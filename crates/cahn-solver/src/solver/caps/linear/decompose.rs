//! Solves the relaxation: column generation over all blocks at once, or over a sliding window.

use std::ops::Range;

use super::master::Master;
use super::pass::{Charges, Pass, Totals};
use super::program::Program;
use super::value::{Empty, Value};
use crate::problem::Side;
use crate::solver::budget::{Exhausted, Meter};
use crate::tolerance::{CAPS_PROVEN_GAP, LINEAR_GAP};

/// Up to this many blocks are solved at once. The master's work grows with their cube.
const FEW_BLOCKS: usize = 6;
/// Windows cannot split a cap, so under caps that span blocks, this many are solved at once.
const MOST_BLOCKS: usize = 40;
/// The blocks in a window, sweep by sweep. The first is enough for a store that cycles daily.
const WINDOWS: [usize; 4] = [5, 10, 20, 40];
/// The next window starts this many fifths of a window later. The rest shows it what comes next.
const STRIDE_FIFTHS: usize = 3;
/// Column generation takes about ten passes. This many for each block means that it has stalled.
const MOST_PASSES_PER_BLOCK: usize = 30;
/// Round by round, the share of itself by which a guess at a multiplier is taken to be off at most.
const GUESS_MARGINS: [f64; 3] = [3e-4, 0.02, 0.4];
/// A guess of more than this many times the highest price is no guess.
const MOST_GUESSED: f64 = 16.0;
/// The first multiplier tried for a broken cap, as a share of the spread of prices under it.
const FIRST_SHARE_OF_SPREAD: f64 = 0.25;

/// The relaxation has no plan, or was not solved. Either way the general search takes over.
pub(super) struct Unsolved;

impl From<Empty> for Unsolved {
    fn from(_: Empty) -> Self {
        Self
    }
}

impl From<Exhausted> for Unsolved {
    fn from(_: Exhausted) -> Self {
        Self
    }
}

/// A plan of the relaxation, and the proof of how good it is.
pub(super) struct Relaxed {
    /// The closing stock of each period.
    pub stocks: Vec<f64>,
    /// One for each cap.
    pub multipliers: Vec<f64>,
    /// No plan that keeps the caps earns more.
    pub bound: f64,
}

/// `guess` holds multipliers to start from, for any number of the first caps. A short horizon is
/// left with a gap of up to the share `enough_gap` of its bound.
pub(super) fn solve(
    program: &Program<'_>,
    guess: &[f64],
    enough_gap: f64,
    pass: &mut Pass,
    meter: &mut Meter,
) -> Result<Relaxed, Unsolved> {
    let mut solver = Decomposition {
        program,
        pass,
        meter,
        guess,
        enough_gap: 0.0,
        multipliers: vec![0.0; program.caps.len()],
        stocks: vec![0.0; program.stages.len()],
        payoffs: vec![0.0; program.blocks.len()],
    };
    let blocks = program.blocks.len();
    let can_be_split = program.caps.iter().all(|cap| cap.blocks.len() == 1);
    let bound = if blocks > FEW_BLOCKS && can_be_split {
        // Each sweep starts from the multipliers of the one before, which are better than a guess.
        solver.guess = &[];
        solver.solve_by_windows()?
    } else if blocks <= MOST_BLOCKS && program.caps.len() <= 3 * MOST_BLOCKS {
        solver.enough_gap = enough_gap;
        let caps: Vec<usize> = (0..program.caps.len()).collect();
        solver.solve_window(&Window {
            blocks: 0..blocks,
            caps: &caps,
            end: &Value::zero(program.scale),
        })?
    } else {
        return Err(Unsolved);
    };
    Ok(Relaxed {
        stocks: solver.stocks,
        multipliers: solver.multipliers,
        bound: bound + program.forced_cash,
    })
}

/// What `multipliers` charge in each of `blocks`, for `caps` that lie within them.
pub(super) fn charges(
    program: &Program<'_>,
    blocks: &Range<usize>,
    caps: impl IntoIterator<Item = usize>,
    multipliers: &[f64],
) -> Vec<Charges> {
    let mut charges = vec![Charges::default(); blocks.len()];
    for position in caps {
        let cap = &program.caps[position];
        for block in cap.blocks.clone() {
            let charges = &mut charges[block - blocks.start];
            if cap.counts(Side::Sell) {
                charges.on_sales += multipliers[position];
            }
            if cap.counts(Side::Buy) {
                charges.on_purchases += multipliers[position];
            }
        }
    }
    charges
}

/// The nearest to `multiplier` that is off `centre` by at most the share `margin` of it.
fn within_margin(multiplier: f64, centre: f64, margin: f64) -> f64 {
    multiplier
        .max(centre * (1.0 - margin))
        .min(centre * (1.0 + margin))
}

/// Some blocks as a problem of their own, which opens with the stock planned before them.
struct Window<'a> {
    blocks: Range<usize>,
    /// Positions in [`Program::caps`].
    caps: &'a [usize],
    /// The value of the stock that it closes with.
    end: &'a Value,
}

/// The plans that column generation has found for a window.
#[derive(Default)]
struct Plans {
    /// The closing stocks of each plan in turn.
    stocks: Vec<f64>,
    /// The totals of each block, for each plan in turn.
    totals: Vec<Totals>,
}

struct Decomposition<'a> {
    program: &'a Program<'a>,
    pass: &'a mut Pass,
    meter: &'a mut Meter,
    guess: &'a [f64],
    /// A window is solved once its gap is this share of its bound, or else is only rounding.
    enough_gap: f64,
    multipliers: Vec<f64>,
    /// The plan so far: the closing stock of each period.
    stocks: Vec<f64>,
    /// What that plan earns in each block.
    payoffs: Vec<f64>,
}

impl Decomposition<'_> {
    fn periods(&self, blocks: &Range<usize>) -> Range<usize> {
        self.program.blocks[blocks.start].start..self.program.blocks[blocks.end - 1].end
    }

    fn opening(&self, period: usize) -> f64 {
        let before = period.checked_sub(1);
        before.map_or(self.program.problem.initial_stock, |before| {
            self.stocks[before]
        })
    }

    /// Plans a window and sets its multipliers. Returns a bound on its payoff and closing value.
    fn solve_window(&mut self, window: &Window<'_>) -> Result<f64, Unsolved> {
        let count = window.blocks.len();
        let mut plans = Plans::default();
        self.start_from_guess(window);
        let mut bound = self.price(window, &mut plans)?;
        let mut best_multipliers = self.multipliers_of(window);
        let mut master = Master::new(
            self.program,
            window.blocks.clone(),
            window.caps,
            &plans.totals,
        );
        let rounding = LINEAR_GAP * self.program.scale * self.program.price_scale;
        for round in 0..MOST_PASSES_PER_BLOCK * count {
            self.meter.spend(master.optimise())?;
            if bound - master.payoff() <= rounding.max(self.enough_gap * bound.abs()) {
                break;
            }
            master.write_multipliers(&mut self.multipliers);
            if round == 0 {
                self.limit_first_multipliers(window);
            }
            self.keep_near_guess(window, round);
            let priced = self.price(window, &mut plans)?;
            if priced < bound {
                bound = priced;
                best_multipliers = self.multipliers_of(window);
            }
            master.add(&plans.totals[plans.totals.len() - count..]);
        }
        self.settle_multipliers(window, &master, &best_multipliers);
        self.adopt_mixture(window, &master, &plans);
        Ok(bound)
    }

    /// Keeps the multipliers that proved the bound. Where a gap was left, the master's lie nearer to
    /// the best ones, and so are taken as far as they are close to those.
    fn settle_multipliers(&mut self, window: &Window<'_>, master: &Master<'_>, proving: &[f64]) {
        master.write_multipliers(&mut self.multipliers);
        let margin = if self.enough_gap > 0.0 {
            2.0 * GUESS_MARGINS[0]
        } else {
            0.0
        };
        for (&cap, &proving) in window.caps.iter().zip(proving) {
            self.multipliers[cap] = within_margin(self.multipliers[cap], proving, margin);
        }
    }

    /// The guess at a cap's multiplier, if there is one and it says that the cap binds.
    fn guess(&self, cap: usize) -> Option<f64> {
        let usable = 0.0..MOST_GUESSED * self.program.price_scale;
        let guess = self.guess.get(cap).copied();
        guess.filter(|guess| *guess != 0.0 && usable.contains(guess))
    }

    /// Just above the best multipliers a plan leaves its caps some room, and just below it breaks
    /// them. So if the guess is right, the first two plans mix into the best one.
    fn start_from_guess(&mut self, window: &Window<'_>) {
        for &cap in window.caps {
            if let Some(guess) = self.guess(cap) {
                self.multipliers[cap] = guess * (1.0 + GUESS_MARGINS[0]);
            }
        }
    }

    /// A master with few plans asks for wild multipliers. So they are held near the guess, within a
    /// margin that grows with each round.
    fn keep_near_guess(&mut self, window: &Window<'_>, round: usize) {
        let Some(margin) = GUESS_MARGINS.get(round).copied() else {
            return;
        };
        for &cap in window.caps {
            if let Some(guess) = self.guess(cap) {
                self.multipliers[cap] = within_margin(self.multipliers[cap], guess, margin);
            }
        }
    }

    /// With only one plan to mix, the master charges its penalty for each cap that is broken. A pass
    /// at that would trade nothing and teach little. So a share of the spread of prices is tried.
    fn limit_first_multipliers(&mut self, window: &Window<'_>) {
        for &cap in window.caps {
            let periods = self.periods(&self.program.caps[cap].blocks);
            let most = FIRST_SHARE_OF_SPREAD * self.program.spread(periods);
            self.multipliers[cap] = self.multipliers[cap].min(most);
        }
    }

    fn multipliers_of(&self, window: &Window<'_>) -> Vec<f64> {
        window
            .caps
            .iter()
            .map(|&cap| self.multipliers[cap])
            .collect()
    }

    /// Adds the best plan under the present multipliers, and returns the bound that they prove.
    fn price(&mut self, window: &Window<'_>, plans: &mut Plans) -> Result<f64, Unsolved> {
        let program = self.program;
        let periods = self.periods(&window.blocks);
        self.meter.spend(periods.len())?;
        let charges = charges(
            program,
            &window.blocks,
            window.caps.iter().copied(),
            &self.multipliers,
        );
        let blocks = program.blocks[window.blocks.clone()].iter().zip(charges);

        self.pass.value.assign(window.end);
        for (block, charges) in blocks.clone().rev() {
            self.pass.backward(program, block.clone(), charges)?;
        }
        let mut stock = self.opening(periods.start);
        let bound = self.value_at(stock)? + self.refund(window.caps.iter().copied());

        for (block, charges) in blocks {
            let mut totals =
                self.pass
                    .forward(program, block.clone(), charges, stock, &mut plans.stocks);
            stock = totals.closing;
            if block.end == periods.end {
                totals.payoff += window.end.at(stock);
            }
            plans.totals.push(totals);
        }
        Ok(bound)
    }

    /// The value that the last backward pass found for an opening stock.
    fn value_at(&mut self, stock: f64) -> Result<f64, Empty> {
        self.pass.value.clip(stock, stock, self.program.dust())?;
        Ok(self.pass.value.at(stock))
    }

    /// What the multipliers would charge for the whole of some caps.
    fn refund(&self, caps: impl Iterator<Item = usize>) -> f64 {
        caps.map(|cap| self.multipliers[cap] * self.program.caps[cap].max)
            .sum()
    }

    fn adopt_mixture(&mut self, window: &Window<'_>, master: &Master<'_>, plans: &Plans) {
        let periods = self.periods(&window.blocks);
        let first = &plans.stocks[..periods.len()];
        let stocks = &mut self.stocks[periods.clone()];
        stocks.copy_from_slice(first);
        let payoffs = &mut self.payoffs[window.blocks.clone()];
        for (payoff, totals) in payoffs.iter_mut().zip(&plans.totals) {
            *payoff = totals.payoff;
        }
        for share in master.shares() {
            let later = &plans.stocks[share.plan * periods.len()..];
            for period in self.program.blocks[window.blocks.start + share.block].clone() {
                let index = period - periods.start;
                stocks[index] += share.weight * (later[index] - first[index]);
            }
            let totals = &plans.totals[share.plan * window.blocks.len() + share.block];
            payoffs[share.block] +=
                share.weight * (totals.payoff - plans.totals[share.block].payoff);
        }
    }

    /// Sweeps a window over the horizon, until the multipliers that it finds prove its plan.
    ///
    /// A store forgets: what it does today seldom depends on prices some days off. Where it does,
    /// the bound still holds, since one pass over the whole horizon gives it.
    fn solve_by_windows(&mut self) -> Result<f64, Unsolved> {
        let mut caps_by_block = vec![Vec::new(); self.program.blocks.len()];
        for (position, cap) in self.program.caps.iter().enumerate() {
            caps_by_block[cap.blocks.start].push(position);
        }
        let mut ends = Vec::new();
        let mut bound = self.bound_whole(&mut ends)?;
        let mut best_stocks = self.stocks.clone();
        let mut best_payoff = f64::NEG_INFINITY;
        for window in WINDOWS {
            // Each sweep values the stock at its windows' ends by the multipliers of the one before.
            self.sweep(window, &caps_by_block, &ends)?;
            bound = bound.min(self.bound_whole(&mut ends)?);
            let payoff: f64 = self.payoffs.iter().sum();
            if payoff > best_payoff {
                best_payoff = payoff;
                best_stocks.clone_from(&self.stocks);
            }
            if bound - best_payoff <= CAPS_PROVEN_GAP * bound.abs() || window >= caps_by_block.len()
            {
                break;
            }
        }
        self.stocks = best_stocks;
        Ok(bound)
    }

    /// The bound that the present multipliers prove. Sets the value of stock at each block's end.
    fn bound_whole(&mut self, ends: &mut Vec<Value>) -> Result<f64, Unsolved> {
        let program = self.program;
        self.meter.spend(program.stages.len())?;
        let all_caps = 0..program.caps.len();
        let charges = charges(
            program,
            &(0..program.blocks.len()),
            all_caps.clone(),
            &self.multipliers,
        );
        self.pass.value.assign(&Value::zero(program.scale));
        ends.clear();
        for (block, charges) in program.blocks.iter().zip(charges).rev() {
            ends.push(self.pass.value.snapshot());
            self.pass.backward(program, block.clone(), charges)?;
        }
        ends.reverse();
        Ok(self.value_at(program.problem.initial_stock)? + self.refund(all_caps))
    }

    fn sweep(
        &mut self,
        window: usize,
        caps_by_block: &[Vec<usize>],
        ends: &[Value],
    ) -> Result<(), Unsolved> {
        let count = self.program.blocks.len();
        for start in (0..count).step_by(window * STRIDE_FIFTHS / 5) {
            let blocks = start..count.min(start + window);
            let caps = caps_by_block[blocks.clone()].concat();
            // With its opening stock fixed, a window may find its first block's multipliers anywhere
            // in a range. The window before saw both sides of that block, so its choice stands.
            let settled = if start == 0 {
                &[][..]
            } else {
                &caps_by_block[start]
            };
            let kept: Vec<f64> = settled.iter().map(|&cap| self.multipliers[cap]).collect();
            self.solve_window(&Window {
                blocks: blocks.clone(),
                caps: &caps,
                end: &ends[blocks.end - 1],
            })?;
            for (&cap, multiplier) in settled.iter().zip(kept) {
                self.multipliers[cap] = multiplier;
            }
            if blocks.end == count {
                break;
            }
        }
        Ok(())
    }
}
