//! Branch and price: bound a node by tolls, draw a plan from its mixture, and split what is left.

use std::rc::Rc;

use super::allocation::{Sharing, allocate};
use super::mixture::Mixture;
use super::node::{KnownPlan, Node};
use super::{Best, Inner, branch, master, tolls};
use crate::problem::{Plan, Problem};
use crate::solver::outcome::SolveError;

/// A gap this small, as a share of the payoff, is rounding.
const PROVEN: f64 = 1e-9;
/// A gap this small is not worth a long search.
const CLOSE: f64 = 2e-3;
/// A solve counts in full from this many periods on. Shorter problems get more solves.
const FULL_PERIODS: usize = 96;

/// Slow solves end the search for a proof early, after this much work: some tens of milliseconds.
const WORK_FOR_PROOF: u64 = 3_000_000;

/// How many solves the search may take. They are counted, not timed, so results repeat exactly.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// Until then only a proof will do. After it, a [`CLOSE`] gap does.
    for_proof: usize,
    at_most: usize,
}

impl Patience {
    pub(super) const WHOLE: Self = Self {
        for_proof: 100,
        at_most: 1_500,
    };
    pub(super) const WINDOW: Self = Self {
        for_proof: 8,
        at_most: 40,
    };
}

pub(super) struct Search<'a, 'p, 'i> {
    best: &'a mut Best<'p>,
    inner: &'a mut Inner<'i>,
    patience: Patience,
    solves: usize,
    work_at_start: u64,
    /// The magnitude of each cap's total.
    sizes: Vec<f64>,
}

/// What pricing a node came to.
enum Priced {
    /// The weights of the node's known plans in its best mixture.
    Mixed(Vec<f64>),
    /// There is nothing to draw a plan from or to split. The node's bound stands.
    Closed,
}

impl<'a, 'p, 'i> Search<'a, 'p, 'i> {
    pub(super) fn new(
        best: &'a mut Best<'p>,
        inner: &'a mut Inner<'i>,
        patience: Patience,
    ) -> Self {
        let scale = best.problem.scale();
        let sizes = best
            .problem
            .caps
            .iter()
            .map(|cap| cap.max.max(1e-3 * scale))
            .collect();
        Self {
            work_at_start: inner.meter.work_left(),
            best,
            inner,
            patience,
            solves: 0,
            sizes,
        }
    }

    /// Improves the best plan and bound, starting from the best plan without caps.
    pub(super) fn run(mut self, uncapped: Plan) -> Result<(), SolveError> {
        let plans = [Some(uncapped), self.best.plan.clone()]
            .into_iter()
            .flatten();
        let known = plans
            .map(|plan| KnownPlan::new(self.best.problem, plan))
            .collect();
        let mut open = vec![Node::root(known, self.best.bound)];
        let mut closed_bound = f64::NEG_INFINITY;
        while let Some(index) =
            (0..open.len()).max_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound))
        {
            self.best.bound = open[index].bound.max(closed_bound);
            if self.is_settled(self.best.bound) || self.is_out_of_patience() {
                return Ok(());
            }
            let mut node = open.swap_remove(index);
            let children = self.explore(&mut node)?;
            if children.is_empty() {
                closed_bound = closed_bound.max(node.bound);
            }
            open.extend(children);
        }
        self.best.bound = closed_bound;
        Ok(())
    }

    /// Lowers the node's bound, tries for a plan in it, and returns its children.
    fn explore(&mut self, node: &mut Node) -> Result<Vec<Node>, SolveError> {
        let (narrowed, paid) = node.narrow(self.best.problem);
        let Priced::Mixed(weights) = self.price(node, &narrowed, paid)? else {
            return Ok(Vec::new());
        };
        let mixed = node.known.clone();
        let mixture = Mixture::new(
            weights
                .into_iter()
                .zip(mixed.iter().map(|known| &known.plan)),
        );
        for sharing in [Sharing::Even, Sharing::Whole] {
            self.solves += 1;
            if let Some(candidate) = self.inner.solve(&allocate(&narrowed, &mixture, sharing))? {
                self.learn(node, candidate.plan);
            }
            if self.is_settled(node.bound) {
                return Ok(Vec::new());
            }
        }
        Ok(branch::choose(&narrowed, &mixture)
            .into_iter()
            .map(|side| node.child(side))
            .collect())
    }

    /// Column generation: mix the known plans, toll the caps at the mixture's marginal values, and
    /// add the plan that is best under those tolls, until no plan improves the mixture.
    fn price(
        &mut self,
        node: &mut Node,
        narrowed: &Problem,
        paid: f64,
    ) -> Result<Priced, SolveError> {
        let (problem, mut scratch) = (self.best.problem, narrowed.clone());
        while !self.is_settled(node.bound) {
            let columns = node.columns(self.best.problem);
            let master::Solution {
                weights,
                tolls,
                work,
            } = master::solve(&columns, &self.sizes);
            self.inner.spend(work);
            let Some(weights) = weights else {
                if self.is_out_of_patience() || !self.seek_mixture(node, narrowed, &tolls)? {
                    break;
                }
                continue;
            };
            let mixed: f64 = columns
                .iter()
                .zip(&weights)
                .map(|(column, weight)| column.payoff * weight)
                .sum();
            let close_enough = mixed + self.tolerance(mixed) / 4.0;
            if node.bound <= close_enough || self.is_out_of_patience() {
                return Ok(Priced::Mixed(weights));
            }

            self.solves += 1;
            let Some(candidate) = tolls::solve(narrowed, &tolls, &mut scratch, self.inner)? else {
                node.bound = f64::NEG_INFINITY;
                break;
            };
            node.bound = node.bound.min(candidate.bound - paid);
            let known = self.learn(node, candidate.plan);
            if node.payoff(problem, &known) - dot(&tolls, &known.excess) <= close_enough
                && !self.is_settled(node.bound)
            {
                return Ok(Priced::Mixed(weights));
            }
        }
        Ok(Priced::Closed)
    }

    /// When no mixture keeps the caps, adds the plan that uses them least. Fails if that does not help.
    fn seek_mixture(
        &mut self,
        node: &mut Node,
        narrowed: &Problem,
        tolls: &[f64],
    ) -> Result<bool, SolveError> {
        let highest = tolls.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let tolls: Vec<f64> = tolls
            .iter()
            .map(|toll| {
                if node.known.is_empty() {
                    1.0
                } else {
                    toll / highest
                }
            })
            .collect();
        let least_known = node
            .known
            .iter()
            .map(|known| dot(&tolls, &known.excess))
            .fold(f64::INFINITY, f64::min);
        let bare = tolls::without_payoffs(narrowed);
        self.solves += 1;
        match tolls::solve(&bare, &tolls, &mut bare.clone(), self.inner)? {
            Some(candidate) if !tolls::proves_infeasible(narrowed, &tolls, candidate.bound) => {
                Ok(dot(&tolls, &self.learn(node, candidate.plan).excess) < least_known)
            }
            _ => {
                node.bound = f64::NEG_INFINITY;
                Ok(false)
            }
        }
    }

    fn learn(&mut self, node: &mut Node, plan: Plan) -> Rc<KnownPlan> {
        let known = KnownPlan::new(self.best.problem, plan);
        let nearly_keeps_caps = known
            .excess
            .iter()
            .zip(&self.sizes)
            .all(|(excess, size)| *excess <= 1e-6 * size);
        if nearly_keeps_caps && known.payoff > self.best.payoff {
            self.best.offer(&known.plan);
        }
        node.known.push(Rc::clone(&known));
        known
    }

    /// Whether plans that earn at most `bound` are no longer worth looking for.
    fn is_settled(&self, bound: f64) -> bool {
        self.best.plan.is_some() && bound <= self.best.payoff + self.tolerance(self.best.payoff)
    }

    fn tolerance(&self, payoff: f64) -> f64 {
        let is_slow = self.work_at_start - self.inner.meter.work_left() > WORK_FOR_PROOF;
        let gap = if is_slow || self.has_used(self.patience.for_proof) {
            CLOSE * payoff.abs()
        } else {
            0.0
        };
        gap.max(PROVEN * payoff.abs().max(1.0))
    }

    fn is_out_of_patience(&self) -> bool {
        match self.best.plan {
            Some(_) => self.has_used(self.patience.at_most) || self.inner.is_spent(),
            None => self.has_used(4 * self.patience.at_most),
        }
    }

    fn has_used(&self, solves: usize) -> bool {
        self.solves
            * self
                .best
                .problem
                .periods
                .len()
                .clamp(FULL_PERIODS / 8, FULL_PERIODS)
            >= solves * FULL_PERIODS
    }
}

fn dot(tolls: &[f64], excess: &[f64]) -> f64 {
    tolls
        .iter()
        .zip(excess)
        .map(|(toll, excess)| toll * excess)
        .sum()
}
