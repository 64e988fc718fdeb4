//! Branch and price: bound a node by its multipliers, draw a plan from its mixture, and split what
//! is left.

use std::rc::Rc;

use super::allocation::{Sharing, allocate};
use super::incumbent::Incumbent;
use super::lagrangian::{Lagrangian, least_usage};
use super::mixture::Mixture;
use super::node::{KnownPlan, Narrowed, Node};
use super::subproblem::Subproblems;
use super::{branch, master};
use crate::problem::{Plan, Problem};
use crate::solver::outcome::SolveError;
use crate::tolerance::{CAPS_CLOSE_GAP, CAPS_PROVEN_GAP, LEAST_CAP_SIZE, NEARLY_WITHIN_CAP};

/// A solve counts in full from this many periods on. Shorter problems get more solves.
const FULL_PERIODS: usize = 96;
/// However short a problem is, a solve counts as this many periods.
const LEAST_PERIODS: usize = FULL_PERIODS / 8;
/// Slow solves end the search for a proof early, after this much work: some tens of milliseconds.
const WORK_FOR_PROOF: u64 = 3_000_000;
/// With no plan yet, the search may take this many times its most solves.
const PATIENCE_WITHOUT_A_PLAN: usize = 4;

/// How many solves the search may take. They are counted, not timed, so results repeat exactly.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// Until then only a proof will do. After it, a gap of [`CAPS_CLOSE_GAP`] does.
    for_proof: usize,
    at_most: usize,
}

impl Patience {
    pub(super) const WHOLE: Self = Self {
        for_proof: 100,
        at_most: 1_500,
    };
    pub(super) const NO_PROOF: Self = Self {
        for_proof: 0,
        ..Self::WHOLE
    };
    pub(super) const WINDOW: Self = Self {
        for_proof: 8,
        at_most: 40,
    };
}

pub(super) struct Search<'a, 'p, 's> {
    incumbent: &'a mut Incumbent<'p>,
    subproblems: &'a mut Subproblems<'s>,
    patience: Patience,
    solves: usize,
    work_at_start: u64,
    /// The magnitude of each cap's total.
    cap_sizes: Vec<f64>,
}

/// What pricing a node came to.
enum Priced {
    /// The weights of the node's known plans in its best mixture.
    Mixed(Vec<f64>),
    /// There is nothing to draw a plan from or to split. The node's bound stands.
    Closed,
}

impl<'a, 'p, 's> Search<'a, 'p, 's> {
    pub(super) fn new(
        incumbent: &'a mut Incumbent<'p>,
        subproblems: &'a mut Subproblems<'s>,
        patience: Patience,
    ) -> Self {
        let least_size = LEAST_CAP_SIZE * incumbent.problem.scale();
        let caps = incumbent.problem.caps.iter();
        Self {
            cap_sizes: caps.map(|cap| cap.max.max(least_size)).collect(),
            work_at_start: subproblems.work_left(),
            incumbent,
            subproblems,
            patience,
            solves: 0,
        }
    }

    /// Improves the incumbent, starting from the best plan without caps.
    pub(super) fn run(mut self, uncapped: Plan) -> Result<(), SolveError> {
        let problem = self.incumbent.problem;
        let mut known = vec![KnownPlan::new(problem, uncapped)];
        if let Some(plan) = &self.incumbent.plan {
            known.push(KnownPlan::new(problem, plan.clone()));
        }
        let mut root = Node::root(known, self.incumbent.bound);
        self.try_guess(&mut root)?;
        let mut open = vec![root];
        // Every plan lies in an open node or a closed one, so the highest of their bounds holds.
        let mut closed_bound = f64::NEG_INFINITY;
        while let Some(mut node) = take_most_promising(&mut open) {
            self.incumbent.bound = node.bound.max(closed_bound);
            if self.is_settled(self.incumbent.bound) || self.is_out_of_patience() {
                return Ok(());
            }
            let children = self.explore(&mut node)?;
            if children.is_empty() {
                closed_bound = closed_bound.max(node.bound);
            }
            open.extend(children);
        }
        self.incumbent.bound = closed_bound;
        Ok(())
    }

    /// Good multipliers save the rounds that column generation would take to come near them.
    fn try_guess(&mut self, root: &mut Node) -> Result<(), SolveError> {
        let multipliers = &self.incumbent.multipliers;
        if multipliers.is_empty() {
            return Ok(());
        }
        let mut lagrangian = Lagrangian::new(self.incumbent.problem);
        if let Some(candidate) = lagrangian.solve(multipliers, self.subproblems)? {
            root.bound = root.bound.min(candidate.bound);
            self.learn(root, candidate.plan);
        }
        Ok(())
    }

    /// Lowers the node's bound, tries for a plan in it, and returns its children.
    fn explore(&mut self, node: &mut Node) -> Result<Vec<Node>, SolveError> {
        let narrowed = node.narrow(self.incumbent.problem);
        let Priced::Mixed(weights) = self.price(node, &narrowed)? else {
            return Ok(Vec::new());
        };
        // The node learns more plans below, while the mixture still refers to these.
        let mixed = node.known.clone();
        let plans = mixed.iter().map(|known| &known.plan);
        let mixture = Mixture::new(weights.into_iter().zip(plans));
        for sharing in [Sharing::Even, Sharing::Whole] {
            self.solves += 1;
            let allocated = allocate(&narrowed.problem, &mixture, sharing);
            if let Some(candidate) = self.subproblems.solve(&allocated)? {
                self.learn(node, candidate.plan);
            }
            if self.is_settled(node.bound) {
                return Ok(Vec::new());
            }
        }
        let sides = branch::choose(&narrowed.problem, &mixture);
        Ok(sides.into_iter().map(|side| node.child(side)).collect())
    }

    /// Column generation: mix the known plans, take the mixture's dual values as multipliers, and
    /// add the plan that is best under them, until no plan improves the mixture.
    fn price(&mut self, node: &mut Node, narrowed: &Narrowed) -> Result<Priced, SolveError> {
        let problem = self.incumbent.problem;
        let mut lagrangian = Lagrangian::new(&narrowed.problem);
        while !self.is_settled(node.bound) {
            let master = master::solve(&node.columns(problem), &self.cap_sizes);
            self.subproblems.spend(master.work);
            let Some(mixture) = master.mixture else {
                if self.is_out_of_patience()
                    || !self.add_thriftier_plan(node, &narrowed.problem, &master.multipliers)?
                {
                    break;
                }
                continue;
            };
            // Most of the gap that is allowed is kept for turning the mixture into a plan.
            let close_enough = mixture.payoff + self.allowed_gap(mixture.payoff) / 4.0;
            if node.bound <= close_enough || self.is_out_of_patience() {
                return Ok(Priced::Mixed(mixture.weights));
            }

            self.solves += 1;
            let Some(candidate) = lagrangian.solve(&master.multipliers, self.subproblems)? else {
                node.bound = f64::NEG_INFINITY;
                break;
            };
            node.bound = node.bound.min(candidate.bound - narrowed.prepaid);
            let known = self.learn(node, candidate.plan);
            // A subproblem that is not solved exactly may keep its bound above any plan it gives.
            let charged = node.payoff(problem, &known) - known.charge(&master.multipliers);
            if charged <= close_enough && !self.is_settled(node.bound) {
                return Ok(Priced::Mixed(mixture.weights));
            }
        }
        Ok(Priced::Closed)
    }

    /// When no mixture keeps the caps, adds the plan that uses them least, and says if that helps.
    fn add_thriftier_plan(
        &mut self,
        node: &mut Node,
        narrowed: &Problem,
        duals: &[f64],
    ) -> Result<bool, SolveError> {
        let multipliers = if node.known.is_empty() {
            vec![1.0; duals.len()]
        } else {
            // Only their direction matters here.
            let highest = duals.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            duals.iter().map(|dual| dual / highest).collect()
        };
        let charges = node.known.iter().map(|known| known.charge(&multipliers));
        let least_known = charges.fold(f64::INFINITY, f64::min);

        self.solves += 1;
        let Some(thriftiest) = least_usage(narrowed, &multipliers, self.subproblems)? else {
            node.bound = f64::NEG_INFINITY;
            return Ok(false);
        };
        Ok(self.learn(node, thriftiest.plan).charge(&multipliers) < least_known)
    }

    /// Adds a plan to the node's, and makes it the incumbent if it deserves that.
    fn learn(&mut self, node: &mut Node, plan: Plan) -> Rc<KnownPlan> {
        let known = KnownPlan::new(self.incumbent.problem, plan);
        let mut excesses = known.excess.iter().zip(&self.cap_sizes);
        let nearly_keeps_caps = excesses.all(|(excess, size)| *excess <= NEARLY_WITHIN_CAP * size);
        if nearly_keeps_caps && known.payoff > self.incumbent.payoff {
            self.incumbent.offer(&known.plan);
        }
        node.known.push(Rc::clone(&known));
        known
    }

    /// Whether plans that earn at most `bound` are no longer worth looking for.
    fn is_settled(&self, bound: f64) -> bool {
        let payoff = self.incumbent.payoff;
        self.incumbent.plan.is_some() && bound <= payoff + self.allowed_gap(payoff)
    }

    fn allowed_gap(&self, payoff: f64) -> f64 {
        let rounding = CAPS_PROVEN_GAP * payoff.abs().max(1.0);
        let is_slow = self.work_at_start - self.subproblems.work_left() > WORK_FOR_PROOF;
        if is_slow || self.has_used(self.patience.for_proof) {
            rounding.max(CAPS_CLOSE_GAP * payoff.abs())
        } else {
            rounding
        }
    }

    fn is_out_of_patience(&self) -> bool {
        if self.incumbent.plan.is_some() {
            self.has_used(self.patience.at_most) || self.subproblems.is_spent()
        } else {
            self.has_used(PATIENCE_WITHOUT_A_PLAN * self.patience.at_most)
        }
    }

    fn has_used(&self, solves: usize) -> bool {
        let periods = self.incumbent.problem.periods.len();
        self.solves * periods.clamp(LEAST_PERIODS, FULL_PERIODS) >= solves * FULL_PERIODS
    }
}

/// Removes the node with the highest bound.
fn take_most_promising(open: &mut Vec<Node>) -> Option<Node> {
    let index = (0..open.len()).max_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound))?;
    Some(open.swap_remove(index))
}
