//! Puts the relaxation and the dynamic program together.
//!
//! 1. If every bundle can be tried and there is no cap, the dynamic program is the answer.
//! 2. Otherwise the relaxation gives a bound, a multiplier for each cap, and fractional steps. The
//!    program charges the multipliers, and tries the whole steps next to those fractions.
//! 3. While a gap is left, the search branches on a block's steps if the program was complete, and
//!    otherwise moves the program's window to the best steps so far.
//!
//! Every choice is priced by an ordinary solve of what it leaves, so it is always a checked plan.

use std::borrow::Cow;
use std::collections::HashMap;

use super::bundle::{Bundler, Bundles, StepRange, size};
use super::connection::Connection;
use super::model::Reserves;
use super::nesting::{Part, nest};
use super::program::{Best, Program};
use super::trading::Trading;
use super::{Choice, relaxation};
use crate::problem::{Problem, Side};
use crate::solver::budget::{Exhausted, Meter};
use crate::solver::envelope::layout::{Layout, Openings};
use crate::solver::outcome::is_proven;
use crate::solver::{Algorithm, SolveError, Solved, Status, run};
use crate::tolerance::{RESERVE_GAP, WHOLE_STEP};

/// The dynamic program may hold one bundle for one period for each so many units of the budget's
/// work. It needs about 40, so it takes a small share: a year's backtest must stay quick too.
const WORK_PER_BUNDLE: f64 = 1000.0;
/// One product is solved exactly even if that makes the program this many times larger.
const SIZE_FOR_ONE_PRODUCT: f64 = 8.0;
/// A program that cannot be complete spends this share of its size on the earliest blocks.
const SHARE_FOR_EARLIEST: f64 = 0.2;
/// Closing a gap may take this share of the budget's work.
const SHARE_FOR_GAP: u64 = 100;
/// Up to this many periods, a proof is worth a larger share.
const SHORT_HORIZON: usize = 24;
const SHARE_FOR_SHORT_GAP: u64 = 4;

pub(super) fn choose(
    problem: &Problem,
    reserves: &Reserves,
    connection: Option<&dyn Connection>,
    meter: &mut Meter,
) -> Result<Option<Choice>, SolveError> {
    let parts = nest(&reserves.blocks, problem.periods.len()).map_err(SolveError::Unsupported)?;
    let layout = Layout::new(problem, scale(problem, reserves), Openings::Any, meter)?;
    let mut periods = 0..problem.periods.len();
    if let Some(index) = periods.find(|&index| layout.stages.graph(index).can_sell_and_buy) {
        return Err(SolveError::Unsupported(format!(
            "period {index} may sell and buy at once, which cannot go with reserves; \
             add a constraint that one side or the other is 0"
        )));
    }

    let mut search = Search::new(problem, reserves, connection, &parts, &layout, meter);
    // Selling nothing comes first, so that there is a plan however soon the budget ends.
    let nothing = vec![0; reserves.blocks.len()];
    let unreserved = search.solve_with(&nothing)?;
    // Claims that only restrict the store cannot make its trades earn more. Activation can.
    search.bound = match unreserved {
        Some(bound) if reserves.blocks.iter().all(|block| block.claim.is_passive()) => {
            bound + most_pay(reserves)
        }
        _ => f64::MAX,
    };
    // If the budget ends the search, the best choice and the bound in hand stand.
    search.improve().ok();
    Ok(search.finish())
}

/// The size of the stocks in play. Activation can take them beyond the problem's own.
fn scale(problem: &Problem, reserves: &Reserves) -> f64 {
    let mut busiest = Cow::Borrowed(problem);
    for block in reserves
        .blocks
        .iter()
        .filter(|block| !block.claim.is_passive())
    {
        let rate = block.claim.outflow_rate.abs() * f64::from(block.max_steps);
        for period in block.periods.clone() {
            let stock = &mut busiest.to_mut().periods[period].stock;
            let flow = rate * reserves.capabilities[period].length;
            stock.inflow += flow;
            stock.demand += flow;
        }
    }
    busiest.scale()
}

/// What the blocks would earn if each could be sold in full.
fn most_pay(reserves: &Reserves) -> f64 {
    let pays = reserves
        .blocks
        .iter()
        .map(|block| block.pay.max(0.0) * f64::from(block.max_steps));
    pays.sum()
}

/// Whether no two blocks share a period.
fn is_one_product(parts: &[Part]) -> bool {
    parts.iter().all(|part| match part {
        Part::Period(_) => true,
        Part::Group(group) => {
            let mut within = group.parts.iter();
            group.blocks.len() == 1 && within.all(|part| matches!(part, Part::Period(_)))
        }
    })
}

/// The problem with each cap's multiplier charged on every unit that the cap counts.
fn with_charges(problem: &Problem, multipliers: &[f64]) -> Problem {
    let mut charged = problem.clone();
    for (cap, multiplier) in problem.caps.iter().zip(multipliers) {
        let periods = charged.periods[cap.periods.clone()].iter_mut();
        let offers = periods.flat_map(|period| &mut period.offers);
        for offer in offers.filter(|offer| cap.counts(offer)) {
            match offer.side {
                Side::Sell => offer.price -= multiplier,
                Side::Buy => offer.price += multiplier,
            }
        }
    }
    charged
}

/// Ranges of steps that the search has yet to rule out.
struct Node {
    ranges: Vec<StepRange>,
    bound: f64,
    /// The program's best steps within the ranges, if it found any.
    steps: Option<Vec<u32>>,
    /// Whether the program tried every bundle.
    is_complete: bool,
    multipliers: Vec<f64>,
}

struct Incumbent {
    steps: Vec<u32>,
    payoff: f64,
}

struct Search<'a> {
    problem: &'a Problem,
    reserves: &'a Reserves,
    connection: Option<&'a dyn Connection>,
    parts: &'a [Part],
    layout: &'a Layout,
    meter: &'a mut Meter,
    /// The most bundles, summed over periods, for one dynamic program.
    size: f64,
    is_one_product: bool,
    best: Option<Incumbent>,
    bound: f64,
    /// For the steps tried so far, a bound on their payoff, or `None` if they leave no plan.
    tried: HashMap<Vec<u32>, Option<f64>>,
}

impl<'a> Search<'a> {
    fn new(
        problem: &'a Problem,
        reserves: &'a Reserves,
        connection: Option<&'a dyn Connection>,
        parts: &'a [Part],
        layout: &'a Layout,
        meter: &'a mut Meter,
    ) -> Self {
        let is_one_product = is_one_product(parts);
        let factor = if is_one_product {
            SIZE_FOR_ONE_PRODUCT
        } else {
            1.0
        };
        Self {
            problem,
            reserves,
            connection,
            parts,
            layout,
            size: factor * meter.work_left() as f64 / WORK_PER_BUNDLE,
            meter,
            is_one_product,
            best: None,
            bound: f64::MAX,
            tried: HashMap::new(),
        }
    }

    /// Explores all steps at once, and then narrows the gap with a share of the work left.
    fn improve(&mut self) -> Result<(), Exhausted> {
        let share = if self.problem.periods.len() <= SHORT_HORIZON {
            SHARE_FOR_SHORT_GAP
        } else {
            SHARE_FOR_GAP
        };
        let ranges = self.reserves.blocks.iter().map(|block| {
            let is_worthless = block.pay <= 0.0 && block.claim.is_passive();
            StepRange::new(0, if is_worthless { 0 } else { block.max_steps })
        });
        let root = self.explore(ranges.collect(), self.bound)?;
        self.bound = root.bound;

        let work_to_keep = self.meter.work_left() - self.meter.work_left() / share;
        if root.is_complete {
            self.branch(root, work_to_keep)
        } else {
            self.move_window(&root, work_to_keep)
        }
    }

    /// Bounds the payoff of the steps within `ranges`, and tries the most promising.
    fn explore(&mut self, ranges: Vec<StepRange>, bound: f64) -> Result<Node, Exhausted> {
        let multipliers = vec![0.0; self.problem.caps.len()];
        let mut node = Node {
            ranges,
            bound,
            steps: None,
            is_complete: true,
            multipliers,
        };
        let lowest: Vec<u32> = node.ranges.iter().map(|range| range.low).collect();
        if node.ranges.iter().all(|range| range.low == range.high) {
            node.bound = node.bound.min(self.try_steps(&lowest)?);
            return Ok(node);
        }

        let is_small = size(self.parts, &node.ranges) <= self.size;
        let bundles = if is_small && self.problem.caps.is_empty() {
            self.bundles(&node, &node.ranges, self.size)
        } else {
            let narrow = self.relax(&mut node)?;
            let most = if is_small {
                self.size
            } else {
                self.size * SHARE_FOR_EARLIEST
            };
            self.bundles(&node, &narrow, most)
        };

        node.is_complete = bundles.is_complete;
        let best = self.run_program(&node.multipliers, &bundles)?;
        if node.is_complete {
            let value = best.as_ref().map_or(f64::NEG_INFINITY, |best| best.value);
            node.bound = node.bound.min(value);
        }
        node.steps = best.and_then(|best| best.steps);
        if let Some(steps) = &node.steps {
            self.try_steps(steps)?;
        }
        Ok(node)
    }

    /// Gives a node the relaxation's bound and multipliers, and returns the whole steps on either
    /// side of its fractional ones.
    fn relax(&mut self, node: &mut Node) -> Result<Vec<StepRange>, Exhausted> {
        let trading = Trading::new(self.problem, self.layout, self.meter)?;
        let relaxed = relaxation::solve(
            self.problem,
            self.reserves,
            &trading,
            &node.ranges,
            self.meter,
        )?;
        node.bound = node.bound.min(relaxed.bound);
        node.multipliers = relaxed.multipliers;
        let neighbours = relaxed.steps.iter().map(|steps| {
            StepRange::new(
                (steps + WHOLE_STEP).floor() as u32,
                (steps - WHOLE_STEP).ceil() as u32,
            )
        });
        let narrow: Vec<_> = neighbours.collect();
        if !self.problem.caps.is_empty() {
            // The program's best may overrun a cap. Rounding down seldom does.
            self.try_steps(&narrow.iter().map(|range| range.low).collect::<Vec<_>>())?;
        }
        Ok(narrow)
    }

    /// A node's bundles, each paid net of the charges on its activation: see [`Bundler::list`].
    fn bundles(&self, node: &Node, narrow: &[StepRange], most: f64) -> Bundles {
        let charged = self.reserves.blocks.iter().map(|block| {
            let caps = self.problem.caps.iter().zip(&node.multipliers);
            let is_counted = block.claim.sold_rate + block.claim.bought_rate > 0.0;
            let charges = caps
                .filter(|_| is_counted)
                .map(|(cap, multiplier)| multiplier * self.reserves.counted(block, cap));
            block.pay - charges.sum::<f64>()
        });
        let pays: Vec<f64> = charged.collect();
        Bundler {
            reserves: self.reserves,
            pays: &pays,
            allowed: &node.ranges,
        }
        .list(self.parts, narrow, most)
    }

    /// Runs the dynamic program with each cap replaced by a charge on what it counts, and a refund
    /// of the whole cap. A plan that keeps the caps is no worse off, so the value is a bound.
    fn run_program(
        &mut self,
        multipliers: &[f64],
        bundles: &Bundles,
    ) -> Result<Option<Best>, Exhausted> {
        let charged = with_charges(self.problem, multipliers);
        let caps = self.problem.caps.iter().zip(multipliers);
        let refund: f64 = caps.map(|(cap, multiplier)| multiplier * cap.max).sum();
        let mut trading = Trading::new(&charged, self.layout, self.meter)?;
        trading.connection = self.connection;
        let mut program = Program {
            reserves: self.reserves,
            bundles,
            trading: &mut trading,
            meter: self.meter,
        };
        let best = program.solve(self.parts, self.problem.initial_stock)?;
        Ok(best.map(|best| Best {
            value: best.value + refund,
            ..best
        }))
    }

    /// Branch and bound, always on the node with the highest bound.
    fn branch(&mut self, root: Node, work_to_keep: u64) -> Result<(), Exhausted> {
        let mut open = vec![root];
        // Steps that are fixed, but whose own solve leaves a gap.
        let mut settled_bound = f64::NEG_INFINITY;
        while let Some(node) = open.pop() {
            self.bound = node.bound.max(settled_bound);
            if self.is_close_enough(node.bound) || self.meter.work_left() < work_to_keep {
                return Ok(());
            }
            let Some(children) = split(&node) else {
                settled_bound = self.bound;
                continue;
            };
            for ranges in children {
                let child = self.explore(ranges, node.bound)?;
                let place = open.partition_point(|other| other.bound <= child.bound);
                open.insert(place, child);
            }
        }
        self.bound = settled_bound;
        Ok(())
    }

    /// Runs the program in a window around the best steps, which narrows while it finds no better.
    fn move_window(&mut self, root: &Node, work_to_keep: u64) -> Result<(), Exhausted> {
        let widest = root
            .ranges
            .iter()
            .map(|range| range.high)
            .max()
            .unwrap_or(0);
        let mut stride = (widest / 4).max(1);
        while stride > 0
            && !self.is_close_enough(self.bound)
            && self.meter.work_left() > work_to_keep
        {
            let Some(Incumbent { steps, payoff }) = &self.best else {
                break;
            };
            let before = *payoff;
            let centres = root.ranges.iter().zip(steps);
            let window = centres.map(|(range, &centre)| range.around(centre, stride));
            let window: Vec<_> = window.collect();
            let bundles = self.bundles(root, &window, 0.0);
            let best = self.run_program(&root.multipliers, &bundles)?;
            if let Some(steps) = best.and_then(|best| best.steps) {
                self.try_steps(&steps)?;
            }
            if self.best.as_ref().is_some_and(|best| best.payoff == before) {
                stride /= 2;
            }
        }
        Ok(())
    }

    fn is_close_enough(&self, bound: f64) -> bool {
        let Some(Incumbent { payoff, .. }) = self.best else {
            return bound == f64::NEG_INFINITY;
        };
        let is_near = !self.is_one_product && bound - payoff <= RESERVE_GAP * payoff.abs();
        is_near || bound <= payoff || is_proven(self.problem, payoff, bound)
    }

    /// Prices some steps, and returns a bound on what they can earn.
    fn try_steps(&mut self, steps: &[u32]) -> Result<f64, Exhausted> {
        let bound = self.solve_with(steps).map_err(|_| Exhausted)?;
        Ok(bound.unwrap_or(f64::NEG_INFINITY))
    }

    /// Solves what some steps leave, and keeps them if they are the best so far. Returns a bound
    /// on what they can earn, or `None` if they leave no plan.
    fn solve_with(&mut self, steps: &[u32]) -> Result<Option<f64>, SolveError> {
        if let Some(&bound) = self.tried.get(steps) {
            return Ok(bound);
        }
        let mut pay = self.reserves.pay(steps);
        let mut solved = None;
        if let Some((left, forgone)) = self.left_by(steps) {
            pay -= forgone;
            solved = run(&left, Algorithm::Envelope, Openings::Given, &[], self.meter)?;
        }
        let bound = solved.map(|Solved { solution, .. }| {
            let payoff = pay + solution.payoff;
            if self.best.as_ref().is_none_or(|best| payoff > best.payoff) {
                self.best = Some(Incumbent {
                    steps: steps.to_vec(),
                    payoff,
                });
            }
            pay + solution.bound
        });
        self.tried.insert(steps.to_vec(), bound);
        Ok(bound)
    }

    /// The problem that some steps leave, and the cash that they forgo beside it.
    fn left_by(&self, steps: &[u32]) -> Option<(Problem, f64)> {
        let left = self.reserves.apply(self.problem, steps)?;
        let Some(connection) = self.connection else {
            return Some((left, 0.0));
        };
        let claims = self.reserves.claims(left.periods.len(), steps)?;
        let mut claims = claims.iter().enumerate();
        let has_room = claims.all(|(period, claim)| connection.forgone(period, claim).is_some());
        connection.apply(steps).filter(|_| has_room)
    }

    fn finish(self) -> Option<Choice> {
        let Incumbent { steps, payoff } = self.best?;
        let is_optimal = self.bound <= payoff || is_proven(self.problem, payoff, self.bound);
        Some(Choice {
            steps,
            payoff,
            bound: if is_optimal { payoff } else { self.bound },
            status: if is_optimal {
                Status::Optimal
            } else {
                Status::Feasible
            },
        })
    }
}

/// Splits a node's first open range into the program's steps, fewer, and more. `None` if every
/// range is down to one count.
fn split(node: &Node) -> Option<Vec<Vec<StepRange>>> {
    let block = node
        .ranges
        .iter()
        .position(|range| range.low < range.high)?;
    let StepRange { low, high, .. } = node.ranges[block];
    let chosen = node
        .steps
        .as_ref()
        .map_or(low.midpoint(high), |steps| steps[block]);
    let fewer = (low < chosen).then(|| StepRange::new(low, chosen - 1));
    let more = (chosen < high).then(|| StepRange::new(chosen + 1, high));
    let parts = [Some(StepRange::new(chosen, chosen)), fewer, more];
    let children = parts.into_iter().flatten().map(|part| {
        let mut ranges = node.ranges.clone();
        ranges[block] = part;
        ranges
    });
    Some(children.collect())
}
