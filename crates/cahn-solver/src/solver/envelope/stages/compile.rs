//! Builds a period's graph, visiting only the pending sets that can arise.
//!
//! The offers take *turns*. Going forward, each turn cuts its offer's range wherever a pending
//! condition changes, and follows each part to the pending set that it leaves. Those edges are then
//! made into nodes going backward, so that a part that leads nowhere is dropped.

use std::ops::Range;

use super::graph::Graph;
use super::ladder::Ladders;
use super::node::{Leg, NodeId, Nodes};
use super::pending::{Clauses, Pending, Remainder, Split};
use super::sets::Sets;
use super::shape::{Level, Shape, Sizes, Test, Turn};
use crate::problem::Side;
use crate::solver::budget::{Exhausted, Meter};

/// Past this many pending sets at one point, no budget holds their value functions.
const MAX_PENDING_SETS: usize = 50_000;

/// One way through a turn.
#[derive(Clone, Copy)]
struct Edge {
    /// The pending set before the turn.
    from: usize,
    /// `None` for a quantity of 0.
    leg: Option<Leg>,
    end: End,
}

/// Where a trade leads.
#[derive(Clone, Copy, PartialEq)]
struct End {
    /// The pending set after the turn.
    pending: u32,
    /// The penalties that fall due.
    penalty: f64,
}

/// A turn that has been taken.
struct Taken {
    /// The number of pending sets before it.
    sets: usize,
    edges: Range<usize>,
}

/// The constraints met so far, and the buffers for compiling.
#[derive(Default)]
pub(super) struct Compiler {
    clauses: Clauses,
    /// The edges of the period's turns so far.
    edges: Vec<Edge>,
    /// The pending sets before the turn in hand.
    before: Sets,
    /// The pending sets after it.
    reached: Sets,
    due: Vec<Remainder>,
    waiting: Vec<Remainder>,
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
        let ladders = Ladders::find(shape, self.offers_mentioned_by(entries));
        let mut starting = Vec::new();
        for ((literals, penalty), &is_replaced) in shape.clauses().zip(&ladders.is_replaced) {
            if !is_replaced {
                starting.extend(self.clauses.add(literals, penalty));
            }
        }

        self.edges.clear();
        self.reached.clear();
        for set in entries {
            self.reached.add(set);
        }
        let mut turns = Vec::with_capacity(shape.offers.len());
        for side in [Side::Sell, Side::Buy] {
            for (offer, &(offer_side, sizes)) in shape.offers.iter().enumerate() {
                if offer_side == side && !ladders.is_tier[offer] {
                    let turn = Turn {
                        side,
                        offer: offer as u16,
                    };
                    turns.push(self.take_turn(turn, sizes, &starting, meter)?);
                }
            }
        }

        // Sorted, so that a repeating pattern of periods comes back to the same list.
        let mut exits: Vec<&[Remainder]> = self.reached.iter().collect();
        exits.sort_unstable();
        let mut nodes = Nodes::default();
        let mut after: Vec<Option<NodeId>> = self
            .reached
            .iter()
            .map(|set| Some(nodes.exit(exits.partition_point(|exit| *exit < set))))
            .collect();
        for turn in turns.into_iter().rev() {
            after = nodes_before(turn.sets, &self.edges[turn.edges], &after, &mut nodes);
        }

        let has_lots = shape.has_lots_from_zero();
        let graph = Graph::new(
            nodes.into_vec(),
            after,
            exits.len(),
            ladders.next_tiers,
            has_lots,
        );
        Ok((graph, exits.into_iter().map(a_period_on).collect()))
    }

    /// This period's offers that the constraints pending before it put conditions on.
    fn offers_mentioned_by(&self, entries: &[Pending]) -> impl Iterator<Item = u16> {
        entries
            .iter()
            .flatten()
            .flat_map(|&open| self.clauses.literals(open).take_while(|it| it.ahead == 0))
            .map(|literal| literal.turn.offer)
    }

    /// Replaces the sets reached by those after one more trade, at which some of `starting` join.
    fn take_turn(
        &mut self,
        turn: Turn,
        sizes: Sizes,
        starting: &[Remainder],
        meter: &mut Meter,
    ) -> Result<Taken, Exhausted> {
        std::mem::swap(&mut self.reached, &mut self.before);
        self.reached.clear();
        let first_edge = self.edges.len();
        let clauses = &self.clauses;
        self.due.clear();
        self.due
            .extend(starting.iter().filter(|&&open| clauses.is_due(open, turn)));
        let joining = self.due.len();

        for (from, set) in self.before.iter().enumerate() {
            self.due.truncate(joining);
            self.waiting.clear();
            for &open in set {
                if clauses.is_due(open, turn) {
                    self.due.push(open);
                } else {
                    self.waiting.push(open);
                }
            }
            let mut fork = Fork {
                clauses,
                turn,
                sizes,
                from,
                pending: Split {
                    due: &self.due,
                    waiting: &self.waiting,
                },
                edges: &mut self.edges,
                reached: &mut self.reached,
                left: &mut self.left,
            };
            fork.find_cuts(&mut self.cuts);
            meter.spend((self.cuts.len() + 1) * (8 + joining + set.len()).pow(2))?;
            fork.add_edges(&self.cuts);
            if self.reached.len() > MAX_PENDING_SETS {
                return Err(Exhausted);
            }
        }
        Ok(Taken {
            sets: self.before.len(),
            edges: first_edge..self.edges.len(),
        })
    }
}

/// A pending set as the next period sees it.
fn a_period_on(set: &[Remainder]) -> Pending {
    set.iter().map(|open| open.a_period_on()).collect()
}

/// The node of each of the `sets` pending sets before a turn, from the nodes after it.
fn nodes_before(
    sets: usize,
    edges: &[Edge],
    after: &[Option<NodeId>],
    nodes: &mut Nodes,
) -> Vec<Option<NodeId>> {
    let mut before = vec![None; sets];
    for edge in edges {
        let Some(next) = after[edge.end.pending as usize] else {
            continue;
        };
        let choice = nodes.edge(edge.leg, edge.end.penalty, next);
        let slot = &mut before[edge.from];
        *slot = Some(slot.map_or(choice, |earlier| nodes.best(earlier, choice)));
    }
    before
}

/// The ways on from one pending set at one turn.
struct Fork<'a> {
    clauses: &'a Clauses,
    turn: Turn,
    sizes: Sizes,
    /// The number of the pending set.
    from: usize,
    pending: Split<'a>,
    edges: &'a mut Vec<Edge>,
    reached: &'a mut Sets,
    left: &'a mut Pending,
}

impl Fork<'_> {
    /// Overwrites `cuts` with the ends of the offer's range and the levels in it at which a
    /// condition changes, ascending.
    fn find_cuts(&self, cuts: &mut Vec<Level>) {
        cuts.clear();
        match self.sizes {
            Sizes::None => {}
            Sizes::One => cuts.push(Level::MAX),
            Sizes::Apart | Sizes::FromZero { .. } => {
                cuts.extend([Level::MIN, Level::MAX]);
                for test in self.partial_tests() {
                    cuts.extend([test.low, test.high]);
                }
                cuts.sort_unstable();
                cuts.dedup();
            }
        }
    }

    /// The due tests that hold on only a part of the offer's range.
    fn partial_tests(&self) -> impl Iterator<Item = Test> {
        let due = self.pending.due.iter();
        due.flat_map(|&open| self.clauses.tests(open, self.turn))
            .filter(|test| test.is_partial())
    }

    /// Adds an edge for not trading, and one for each closed range of quantities that all lead to
    /// the same end. A range claims only the conditions that are true on all of it, so a cut at
    /// which more of them hold gets an edge of its own.
    fn add_edges(&mut self, cuts: &[Level]) {
        let idle = self.end_when(|test| test.at_zero);
        let first = self.end_above(cuts, 0);
        // A range that runs on from 0 to the same end already has not trading in it.
        let is_covered = matches!(self.sizes, Sizes::FromZero { .. }) && first == Some(idle);
        let idle = idle.filter(|_| !is_covered);
        if let Some(end) = idle {
            self.edges.push(Edge {
                from: self.from,
                leg: None,
                end,
            });
        }

        let cuts_can_differ = cuts.len() != 2 || self.partial_tests().next().is_some();
        let mut start = 0;
        let mut below = None;
        for (index, &cut) in cuts.iter().enumerate() {
            let above = if index == 0 {
                first
            } else {
                self.end_above(cuts, index)
            };
            if let Some(end) = below
                && below != above
            {
                self.add_trade(cuts[start], cut, end, idle);
                start = index;
            }
            if cuts_can_differ {
                let at_cut = self.end_within(cut, cut);
                if below != Some(at_cut) && above != Some(at_cut) {
                    self.add_trade(cut, cut, at_cut, idle);
                }
            }
            below = above;
        }
    }

    /// Where the quantities between a cut and the next lead, if there is a next.
    fn end_above(&mut self, cuts: &[Level], index: usize) -> Option<Option<End>> {
        let &next = cuts.get(index + 1)?;
        Some(self.end_within(cuts[index], next))
    }

    fn end_within(&mut self, low: Level, high: Level) -> Option<End> {
        self.end_when(|test| test.low <= low && high <= test.high)
    }

    /// Where a trade that passes the tests `holds` leads. `None` if it breaks a hard constraint.
    fn end_when(&mut self, holds: impl Fn(Test) -> bool) -> Option<End> {
        let penalty = self
            .clauses
            .after(self.pending, self.turn, holds, self.left)?;
        Some(End {
            pending: self.reached.add(self.left),
            penalty,
        })
    }

    fn add_trade(&mut self, low: Level, high: Level, end: Option<End>, idle: Option<End>) {
        let Some(end) = end else {
            return;
        };
        let leg = Leg {
            offer: self.turn.offer,
            side: self.turn.side,
            low,
            high,
            from_zero: matches!(self.sizes, Sizes::FromZero { .. }) && low == Level::MIN,
            is_optional: idle.is_some_and(|idle| self.is_no_worse(idle, end)),
        };
        self.edges.push(Edge {
            from: self.from,
            leg: Some(leg),
            end,
        });
    }

    /// Whether one end costs no more than another, and leaves no more to be met.
    fn is_no_worse(&self, end: End, other: End) -> bool {
        let looser = self.reached.get(end.pending);
        let stricter = self.reached.get(other.pending);
        end.penalty <= other.penalty
            && (end.pending == other.pending || self.clauses.covers(stricter, looser))
    }
}
