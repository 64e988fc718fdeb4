//! Checks a policy by playing it: on every path of market states, or on a sample of them.
//!
//! The policy is a black box here. The checker keeps its own record of stock, constraints and caps.

use std::hash::Hash;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::{Checker, Violation, rules, states};
use crate::problem::{Step, Transition};

/// The sample is the same on every run.
const SEED: u64 = 0x6361_686e;

/// A policy, as the checker sees it.
pub(crate) trait Player {
    /// All that the policy remembers between periods. Paths with equal memories go on alike.
    type Memory: Clone + Eq + Hash;

    fn start(&self) -> Self::Memory;

    /// The next period's move in this market state. `None` if the policy has none.
    fn play(&mut self, memory: &Self::Memory, state: usize) -> Option<Turn<Self::Memory>>;

    /// Roughly what it expects from the next period on, in this market state. Any answer is safe:
    /// a good one only makes a sample less noisy.
    fn guess(&mut self, memory: &Self::Memory, state: usize) -> f64;

    /// The work that its moves have taken so far.
    fn work(&self) -> u64;
}

/// One move of a [`Player`].
pub(crate) struct Turn<M> {
    pub quantities: Vec<f64>,
    pub spill: f64,
    pub stock: f64,
    pub memory: M,
}

/// What a policy earned on a sample of paths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Played {
    pub mean: f64,
    pub standard_error: f64,
}

/// What a path's past means for its future, to the policy and to the checker.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Record<M> {
    memory: M,
    /// As the bits of an `f64`, to serve as a key.
    stock: u64,
    /// The constraints that have begun, with no condition met yet and some still to come.
    unmet: Vec<usize>,
    /// The caps that have begun and not ended, each with the bits of its total.
    totals: Vec<(usize, u64)>,
}

/// The distinct records after a period, each with the chance of having it in each market state.
struct Frontier<M> {
    positions: FxHashMap<Record<M>, usize>,
    entries: Vec<(Record<M>, Vec<f64>)>,
}

impl<M: Clone + Eq + Hash> Frontier<M> {
    fn new() -> Self {
        Self {
            positions: FxHashMap::default(),
            entries: Vec::new(),
        }
    }

    /// The chances of a record, all 0 if it is new.
    fn chances(&mut self, record: Record<M>, states: usize) -> &mut [f64] {
        let position = *self.positions.entry(record).or_insert_with_key(|record| {
            self.entries.push((record.clone(), vec![0.0; states]));
            self.entries.len() - 1
        });
        &mut self.entries[position].1
    }
}

/// One game of a policy against a problem.
struct Game<'a, P> {
    checker: &'a Checker<'a>,
    player: &'a mut P,
    /// For each period, the constraints that begin in it.
    new_constraints: Vec<Vec<usize>>,
    /// For each period, the caps that begin in it.
    new_caps: Vec<Vec<usize>>,
}

impl Checker<'_> {
    /// Plays every path that has a chance, and returns the expected payoff. Paths that meet are
    /// played on as one. `None` if that takes more than `most_work`.
    pub(crate) fn play_every_path<P: Player>(
        &self,
        player: &mut P,
        most_work: u64,
    ) -> Result<Option<f64>, Violation> {
        let deadline = player.work().saturating_add(most_work);
        let mut game = Game::new(self, player);
        let mut frontier = vec![(game.start(), vec![1.0])];
        let mut expected = 0.0;
        let mut own_work = 0;
        for (index, period) in self.problem.periods.iter().enumerate() {
            let mut next = Frontier::new();
            for (record, chances_before) in &frontier {
                let chances = states::chances(period, chances_before);
                for (state, &chance) in chances.iter().enumerate() {
                    if chance == 0.0 {
                        continue;
                    }
                    let mut record = record.clone();
                    expected += chance * game.turn(index, state, &mut record)?;
                    next.chances(record, chances.len())[state] += chance;
                    // Each turn may add a row of chances, so this bounds the memory too.
                    own_work += chances.len() as u64 / 4;
                    if game.player.work() + own_work > deadline {
                        return Ok(None);
                    }
                }
            }
            frontier = next.entries;
        }
        Ok(Some(expected))
    }

    /// Plays `least_paths` random paths, and then more until `most_work` is done.
    pub(crate) fn play_sample<P: Player>(
        &self,
        player: &mut P,
        least_paths: usize,
        most_work: u64,
    ) -> Result<Played, Violation> {
        debug_assert!(least_paths >= 2, "one path has no spread");
        let deadline = player.work().saturating_add(most_work);
        let mut game = Game::new(self, player);
        let mut rng = Rng::with_seed(SEED);
        let mut payoffs = Vec::new();
        while payoffs.len() < least_paths || game.player.work() < deadline {
            payoffs.push(game.random_path(&mut rng)?);
        }
        let paths = payoffs.len() as f64;
        let mean = payoffs.iter().sum::<f64>() / paths;
        let squares: f64 = payoffs.iter().map(|payoff| (payoff - mean).powi(2)).sum();
        Ok(Played {
            mean,
            standard_error: (squares / (paths - 1.0) / paths).sqrt(),
        })
    }
}

impl<'a, P: Player> Game<'a, P> {
    fn new(checker: &'a Checker<'a>, player: &'a mut P) -> Self {
        let problem = checker.problem;
        let mut new_constraints = vec![Vec::new(); problem.periods.len()];
        for (index, constraint) in problem.constraints.iter().enumerate() {
            let periods = constraint.any_of.iter().map(|condition| condition.period);
            new_constraints[periods.min().unwrap_or(0)].push(index);
        }
        let mut new_caps = vec![Vec::new(); problem.periods.len()];
        for (index, cap) in problem.caps.iter().enumerate() {
            new_caps[cap.periods.start].push(index);
        }
        Self {
            checker,
            player,
            new_constraints,
            new_caps,
        }
    }

    fn start(&self) -> Record<P::Memory> {
        Record {
            memory: self.player.start(),
            stock: self.checker.problem.initial_stock.to_bits(),
            unmet: Vec::new(),
            totals: Vec::new(),
        }
    }

    /// What one path earns, less its luck.
    fn random_path(&mut self, rng: &mut Rng) -> Result<f64, Violation> {
        let mut record = self.start();
        let mut state = 0;
        let mut payoff = 0.0;
        for (index, period) in self.checker.problem.periods.iter().enumerate() {
            let row = states::successors(period, state);
            state = states::draw(row, rng);
            payoff -= self.luck(&record.memory, row, state);
            payoff += self.turn(index, state, &mut record)?;
        }
        Ok(payoff)
    }

    /// How much better the state drawn is than its row on average, by the player's guesses. Its mean
    /// is 0 whatever they are, so taking it off is a control variate.
    fn luck(&mut self, memory: &P::Memory, row: &[Transition], drawn: usize) -> f64 {
        let mut luck = 0.0;
        for next in row {
            let weight = f64::from(next.state == drawn) - next.chance;
            luck += weight * self.player.guess(memory, next.state);
        }
        luck
    }

    /// Plays and checks one period, brings `record` up to date, and returns what the period earns.
    fn turn(
        &mut self,
        index: usize,
        state: usize,
        record: &mut Record<P::Memory>,
    ) -> Result<f64, Violation> {
        let period = &self.checker.problem.periods[index];
        let opening = f64::from_bits(record.stock);
        let Some(turn) = self.player.play(&record.memory, state) else {
            return Err(Violation(format!(
                "period {index}, state {state}: there is no move from a stock of {opening}"
            )));
        };
        let step = Step {
            quantities: &turn.quantities,
            spill: turn.spill,
            stock: turn.stock,
        };
        rules::check_step(period, opening, step, self.checker.slack)
            .map_err(|fault| Violation(format!("period {index}, state {state}: {fault}")))?;
        let penalties = self.follow_constraints(index, step, &mut record.unmet)?;
        self.follow_caps(index, step, &mut record.totals)?;
        let payoff = rules::payoff(period, states::prices(period, state), step);
        record.stock = turn.stock.to_bits();
        record.memory = turn.memory;
        Ok(payoff - penalties)
    }

    /// Returns the penalties for the constraints whose last chance this step has missed.
    fn follow_constraints(
        &self,
        index: usize,
        step: Step<'_>,
        unmet: &mut Vec<usize>,
    ) -> Result<f64, Violation> {
        let carried = std::mem::take(unmet);
        let mut penalties = 0.0;
        for &position in carried.iter().chain(&self.new_constraints[index]) {
            let conditions = &self.checker.problem.constraints[position].any_of;
            let is_met = conditions.iter().any(|condition| {
                condition.period == index
                    && rules::is_met(condition.relation, step.quantities[condition.offer])
            });
            if is_met {
                continue;
            }
            if conditions.iter().any(|condition| condition.period > index) {
                unmet.push(position);
            } else {
                penalties += self.checker.penalty(position)?;
            }
        }
        Ok(penalties)
    }

    fn follow_caps(
        &self,
        index: usize,
        step: Step<'_>,
        totals: &mut Vec<(usize, u64)>,
    ) -> Result<(), Violation> {
        let problem = self.checker.problem;
        totals.extend(self.new_caps[index].iter().map(|&cap| (cap, 0)));
        for (cap, bits) in totals.iter_mut() {
            let counted = rules::counted(&problem.caps[*cap], &problem.periods[index], step);
            let total = f64::from_bits(*bits) + counted;
            self.checker.cap(*cap, total)?;
            *bits = total.to_bits();
        }
        totals.retain(|&(cap, _)| problem.caps[cap].periods.end > index + 1);
        Ok(())
    }
}
