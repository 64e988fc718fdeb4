//! Builds a period's graph, one trade's turn at a time, visiting only the pending sets that can arise.

use super::graph::{Graph, Leg, NodeId, Nodes};
use super::ladder::Ladders;
use super::pending::{Clauses, Open, Parts, Pending};
use super::sets::Sets;
use super::shape::{Level, Shape, Sizes, Test, Turn};
use crate::problem::Side;
use crate::solver::budget::{Exhausted, Meter};

/// Past this many pending sets at one point, no budget holds their value functions.
pub(super) const MAX_PENDING_SETS: usize = 50_000;

/// One way through a turn.
#[derive(Clone, Copy)]
struct Arc {
    /// The pending set before the turn.
    from: usize,
    /// `None` for a quantity of 0.
    leg: Option<Leg>,
    outcome: Outcome,
}

/// The pending set after a turn, and the penalties due.
type Outcome = (u32, f64);

/// The constraints met so far, and the buffers for compiling.
#[derive(Default)]
pub(super) struct Compiler {
    clauses: Clauses,
    /// The arcs of the period's turns so far.
    arcs: Vec<Arc>,
    /// The pending sets after the turn in hand.
    reached: Sets,
    spare: Sets,
    cuts: Vec<Level>,
    left: Pending,
}

impl Compiler {
    /// Returns the graph, and the pending sets after the period.
    pub(super) fn compile(
        &mut self,
        shape: &Shape,
        entries: &[Pending],
        meter: &mut Meter,
    ) -> Result<(Graph, Vec<Pending>), Exhausted> {
        let carried = entries
            .iter()
            .flatten()
            .flat_map(|&open| self.clauses.literals(open).take_while(|l| l.ahead == 0));
        let ladders = Ladders::find(shape, carried.map(|literal| literal.turn.offer));
        let unchained = shape
            .clauses()
            .zip(&ladders.is_chain)
            .filter(|(_, is_chain)| !**is_chain);
        let starting: Vec<Open> = unchained
            .filter_map(|((literals, penalty), _)| self.clauses.open(literals, penalty))
            .collect();

        self.arcs.clear();
        self.reached.clear();
        entries.iter().for_each(|set| _ = self.reached.add(set));
        let mut turns = Vec::with_capacity(shape.offers.len());
        for side in [Side::Sell, Side::Buy] {
            for (offer, &(offer_side, sizes)) in shape.offers.iter().enumerate() {
                if offer_side == side && !ladders.is_tier[offer] {
                    let (sets, first_arc) = (self.reached.len(), self.arcs.len());
                    self.take_turn(
                        Turn {
                            side,
                            offer: offer as u16,
                        },
                        sizes,
                        &starting,
                        meter,
                    )?;
                    turns.push((sets, first_arc..self.arcs.len()));
                }
            }
        }

        // Sorted, so that a repeating pattern of periods comes back to the same list.
        let mut sorted: Vec<&[Open]> = self.reached.iter().collect();
        sorted.sort_unstable();
        let mut nodes = Nodes::default();
        let last = self
            .reached
            .iter()
            .map(|set| Some(nodes.exit(sorted.partition_point(|exit| *exit < set))))
            .collect();
        let link = |after: Vec<_>, (sets, arcs)| link(&mut nodes, sets, &self.arcs[arcs], &after);
        let entries = turns.into_iter().rev().fold(last, link);
        let has_lots = shape
            .offers
            .iter()
            .any(|&(_, sizes)| sizes == Sizes::FromZero { in_lots: true });
        let a_period_on = |set: &&[Open]| set.iter().map(|open| open.a_period_on()).collect();
        let exits: Vec<Pending> = sorted.iter().map(a_period_on).collect();
        Ok((
            Graph::new(nodes, entries, exits.len(), ladders.next_tier, has_lots),
            exits,
        ))
    }

    /// Replaces the sets reached by those after one more trade, at which some of `starting` join.
    fn take_turn(
        &mut self,
        turn: Turn,
        sizes: Sizes,
        starting: &[Open],
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let Self {
            clauses,
            arcs,
            reached,
            spare: before,
            cuts,
            left,
        } = self;
        std::mem::swap(reached, before);
        reached.clear();
        let (mut due, mut waiting) = (Vec::with_capacity(16), Vec::with_capacity(16));
        due.extend(starting.iter().filter(|&&open| clauses.is_due(open, turn)));
        let (joining, mut layer) = (
            due.len(),
            Layer {
                clauses,
                turn,
                sizes,
                arcs,
                reached,
                cuts,
                left,
            },
        );
        before.iter().enumerate().try_for_each(|(from, set)| {
            due.truncate(joining);
            waiting.clear();
            set.iter().for_each(|&open| {
                if clauses.is_due(open, turn) {
                    due.push(open)
                } else {
                    waiting.push(open)
                }
            });
            layer.branch(from, (&due, &waiting), meter)
        })
    }
}

/// The nodes before a turn, from the nodes after it.
fn link(
    nodes: &mut Nodes,
    count: usize,
    arcs: &[Arc],
    after: &[Option<NodeId>],
) -> Vec<Option<NodeId>> {
    let mut before = vec![None; count];
    for &Arc {
        from,
        leg,
        outcome: (to, penalty),
    } in arcs
    {
        if let Some(next) = after[to as usize] {
            let choice = nodes.arc(leg, penalty, next);
            before[from] = Some(before[from].map_or(choice, |earlier| nodes.best(earlier, choice)));
        }
    }
    before
}

/// The arcs of one turn, as they are found.
struct Layer<'a> {
    clauses: &'a Clauses,
    turn: Turn,
    sizes: Sizes,
    arcs: &'a mut Vec<Arc>,
    reached: &'a mut Sets,
    cuts: &'a mut Vec<Level>,
    left: &'a mut Pending,
}

impl Layer<'_> {
    /// Cuts the offer's range where a condition changes, and adds an arc for each closed part. A
    /// part claims only the conditions true on all of it; a cut that does better gets its own arc.
    fn branch(
        &mut self,
        from: usize,
        pending: Parts<'_>,
        meter: &mut Meter,
    ) -> Result<(), Exhausted> {
        let is_uniform = self.cut(pending.0);
        meter.spend((self.cuts.len() + 1) * (8 + pending.0.len() + pending.1.len()).pow(2))?;
        let idle = self.outcome(pending, |test| test.at_zero);
        let cuts = std::mem::take(self.cuts);
        let within = |layer: &mut Self, low, high| {
            layer.outcome(pending, |test| test.low <= low && high <= test.high)
        };

        let first = cuts.get(1).map(|&second| within(self, cuts[0], second));
        // A range that runs on from 0 to the same outcome already has not trading in it.
        let has_idle_arc = !matches!(self.sizes, Sizes::FromZero { .. }) || first != Some(idle);
        let idle = idle.filter(|_| has_idle_arc);
        self.arcs.extend(idle.map(|outcome| Arc {
            from,
            leg: None,
            outcome,
        }));

        let (mut start, mut below) = (0, None);
        for (index, &cut) in cuts.iter().enumerate() {
            let above = if index == 0 {
                first
            } else {
                cuts.get(index + 1).map(|&next| within(self, cut, next))
            };
            if let Some(outcome) = below.filter(|_| below != above) {
                self.add_trade(from, (cuts[start], cut), outcome, idle);
                start = index;
            }
            if !is_uniform {
                let at_cut = within(self, cut, cut);
                if ![below, above].contains(&Some(at_cut)) {
                    self.add_trade(from, (cut, cut), at_cut, idle);
                }
            }
            below = above;
        }
        *self.cuts = cuts;
        if self.reached.len() > MAX_PENDING_SETS {
            Err(Exhausted)
        } else {
            Ok(())
        }
    }

    /// Finds the cuts, ascending. Returns whether the offer has a range that no condition changes in.
    fn cut(&mut self, due: &[Open]) -> bool {
        self.cuts.clear();
        match self.sizes {
            Sizes::None => false,
            Sizes::One => {
                self.cuts.push(Level::MAX);
                false
            }
            Sizes::Apart | Sizes::FromZero { .. } => {
                self.cuts.extend([Level::MIN, Level::MAX]);
                for &open in due {
                    let partial = self
                        .clauses
                        .tests(open, self.turn)
                        .filter(|test| test.is_partial());
                    partial.for_each(|test| self.cuts.extend([test.low, test.high]));
                }
                let is_uniform = self.cuts.len() == 2;
                self.cuts.sort_unstable();
                self.cuts.dedup();
                is_uniform
            }
        }
    }

    fn add_trade(
        &mut self,
        from: usize,
        (low, high): (Level, Level),
        outcome: Option<Outcome>,
        idle: Option<Outcome>,
    ) {
        let Some(outcome @ (to, penalty)) = outcome else {
            return;
        };
        let is_optional = idle.is_some_and(|(idle_to, idle_penalty)| {
            idle_penalty <= penalty
                && (idle_to == to
                    || self
                        .clauses
                        .covers(self.reached.get(to), self.reached.get(idle_to)))
        });
        let from_zero = matches!(self.sizes, Sizes::FromZero { .. }) && low == Level::MIN;
        let leg = Leg {
            offer: self.turn.offer,
            side: self.turn.side,
            low,
            high,
            from_zero,
            is_optional,
        };
        self.arcs.push(Arc {
            from,
            leg: Some(leg),
            outcome,
        });
    }

    fn outcome(&mut self, pending: Parts<'_>, holds: impl Fn(Test) -> bool) -> Option<Outcome> {
        let penalty = self.clauses.after(pending, self.turn, holds, self.left)?;
        Some((self.reached.add(self.left), penalty))
    }
}
