//! A period's pay by outflow, made concave: the hull over all routes through its graph.
//!
//! Each corner of the hull is the best route at some worth of stock. The corners seldom change
//! from one period to the next, so they are priced again, and only spot-checked. A wrong hull
//! gives a poor guess at the worth of stock, which costs time and never exactness.

use std::ops::Range;

use super::super::stages::{Graph, Node, NodeId};
use super::gains::Gains;
use crate::piecewise::{Grid, Slope, greater};
use crate::problem::Period;
use crate::tolerance::HULL_CORNER;

/// The hull's ends are the best routes when stock is worth this many times the highest price,
/// and as much below 0.
const EXTREME_WORTH: f64 = 1e3;
/// More corners than this would hardly improve the guess.
const MAX_CORNERS: usize = 64;
/// One side of the hull is checked in each run of this many periods.
const PERIODS_PER_CHECK: usize = 4;

/// One way through a period, with each trade at an end of its range.
#[derive(Clone, Debug)]
struct Route {
    /// Its part of [`Hull::trades`].
    trades: Range<usize>,
    penalty: f64,
    outflow: f64,
    pay: f64,
}

impl Route {
    fn gain(&self, worth: f64) -> f64 {
        self.pay - worth * self.outflow
    }

    fn slope_to(&self, next: &Self) -> f64 {
        (next.pay - self.pay) / (next.outflow - self.outflow)
    }

    /// The gain at `worth` that another route must pass, to be better by more than rounding.
    fn gain_to_beat(&self, worth: f64) -> f64 {
        self.gain(worth) + HULL_CORNER * (self.pay.abs() + (worth * self.outflow).abs() + 1.0)
    }
}

/// The hull of the period in hand.
#[derive(Debug, Default)]
pub(super) struct Hull {
    /// By rising outflow.
    corners: Vec<Route>,
    /// The position and quantity of each offer that a route trades with.
    trades: Vec<(usize, f64)>,
    /// From corner to corner.
    sides: Vec<Slope>,
    /// The periods priced so far.
    periods: usize,
    /// By node, the most that can be gained from there on.
    to_go: Vec<f64>,
    /// The nodes visited and not yet charged to the budget.
    pub work: usize,
}

impl Hull {
    /// The stock that flows out at the first corner.
    pub(super) fn least_outflow(&self) -> f64 {
        self.corners[0].outflow
    }

    /// The slopes that fall from there.
    pub(super) fn sides(&self) -> &[Slope] {
        &self.sides
    }

    /// Becomes the hull of a period that has the graph and the sizes of the one in hand.
    pub(super) fn reprice(&mut self, graph: &Graph, period: &Period, grid: Grid) -> Option<()> {
        for corner in &mut self.corners {
            corner.pay = cash(&self.trades[corner.trades.clone()], period) - corner.penalty;
        }
        self.price_sides(grid);
        self.periods += 1;
        let is_concave = self
            .sides
            .is_sorted_by(|left, right| right.per_tick <= left.per_tick);
        if is_concave && !self.fails_spot_check(graph, period) {
            return Some(());
        }
        self.rebuild(graph, period, grid)
    }

    /// Whether it is this period's turn for a check, and some route lies above the side checked.
    fn fails_spot_check(&mut self, graph: &Graph, period: &Period) -> bool {
        // A lone side stands for both purchases and sales, which only negative prices make right.
        let is_due = self.periods.is_multiple_of(PERIODS_PER_CHECK) || self.sides.len() == 1;
        if !is_due || self.sides.is_empty() {
            return false;
        }
        let side = self.periods / PERIODS_PER_CHECK % self.sides.len();
        let worth = self.corners[side].slope_to(&self.corners[side + 1]);
        let to_beat = self.corners[side].gain_to_beat(worth);
        let gains = Gains {
            graph,
            period,
            worth,
        };
        self.best_entry(gains)
            .is_some_and(|entry| self.to_go[entry as usize] > to_beat)
    }

    /// Becomes the hull of any period. `None` if there is no way through it.
    pub(super) fn rebuild(&mut self, graph: &Graph, period: &Period, grid: Grid) -> Option<()> {
        self.corners.clear();
        self.trades.clear();
        let prices = period.offers.iter().map(|offer| offer.price.abs());
        let extreme = EXTREME_WORTH * prices.fold(1.0, greater);
        let at = |worth| Gains {
            graph,
            period,
            worth,
        };
        for worth in [extreme, -extreme] {
            let route = self.best_route(at(worth))?;
            self.corners.push(route);
        }
        self.corners
            .dedup_by(|last, first| last.outflow - first.outflow <= grid.drift());

        // The best route at the slope of a side either lies on it, or is a corner that splits it.
        let mut side = 0;
        while side + 1 < self.corners.len() && self.corners.len() < MAX_CORNERS {
            let worth = self.corners[side].slope_to(&self.corners[side + 1]);
            let route = self.best_route(at(worth))?;
            let (left, right) = (&self.corners[side], &self.corners[side + 1]);
            let between = left.outflow + grid.drift()..right.outflow - grid.drift();
            if route.gain(worth) > left.gain_to_beat(worth) && between.contains(&route.outflow) {
                self.corners.insert(side + 1, route);
            } else {
                side += 1;
            }
        }

        self.sides.clear();
        for [left, right] in self.corners.array_windows() {
            self.sides.push(Slope {
                per_tick: 0.0,
                ticks: grid.ceil(right.outflow) - grid.floor(left.outflow),
            });
        }
        self.price_sides(grid);
        Some(())
    }

    fn price_sides(&mut self, grid: Grid) {
        for (side, [left, right]) in self.sides.iter_mut().zip(self.corners.array_windows()) {
            side.per_tick = grid.units(left.slope_to(right));
        }
    }

    /// Fills in what each node can gain, and returns the entry that can gain the most.
    fn best_entry(&mut self, gains: Gains<'_>) -> Option<NodeId> {
        let nodes = &gains.graph.nodes;
        self.work += nodes.len();
        self.to_go.resize(nodes.len(), 0.0);
        let to_go = &mut self.to_go[..];
        for (index, node) in nodes.iter().enumerate() {
            to_go[index] = match *node {
                Node::Exit(_) => 0.0,
                Node::Best(first, second) => greater(to_go[first as usize], to_go[second as usize]),
                Node::Trade { next, .. } | Node::Either { next, .. } | Node::Pay { next, .. } => {
                    gains.of_node(node) + to_go[next as usize]
                }
            };
        }
        let entries = gains.graph.entries.iter().flatten().copied();
        entries.max_by(|&left, &right| to_go[left as usize].total_cmp(&to_go[right as usize]))
    }

    /// The route that gains the most, from any entry to any exit.
    fn best_route(&mut self, gains: Gains<'_>) -> Option<Route> {
        let first_trade = self.trades.len();
        let mut penalty = 0.0;
        let mut at = self.best_entry(gains)?;
        loop {
            let node = &gains.graph.nodes[at as usize];
            at = match *node {
                Node::Exit(_) => break,
                Node::Best(first, second) => {
                    let is_better = self.to_go[second as usize] > self.to_go[first as usize];
                    if is_better { second } else { first }
                }
                Node::Pay { penalty: due, next } => {
                    penalty += f64::from_bits(due);
                    next
                }
                Node::Trade { next, .. } | Node::Either { next, .. } => {
                    self.add_best_trade(gains, node);
                    next
                }
            };
        }
        let trades = &self.trades[first_trade..];
        let offers = &gains.period.offers;
        let changes = trades
            .iter()
            .map(|&(offer, quantity)| offers[offer].stock_change(quantity));
        Some(Route {
            trades: first_trade..self.trades.len(),
            penalty,
            outflow: -changes.sum::<f64>(),
            pay: cash(trades, gains.period) - penalty,
        })
    }

    /// Adds the quantities with which a node gains the most.
    fn add_best_trade(&mut self, gains: Gains<'_>, node: &Node) {
        let mut best = None;
        let mut best_gain = f64::NEG_INFINITY;
        for &leg in node.legs() {
            gains.visit_ends(leg, |offer, quantity, gain| {
                if gain > best_gain {
                    best_gain = gain;
                    best = Some((leg, offer, quantity));
                }
            });
        }
        if let Some((leg, last, quantity)) = best {
            let tiers = gains.graph.tiers(leg, gains.period);
            self.trades
                .extend(tiers.take_while(|&(offer, _)| offer != last));
            self.trades.push((last, quantity));
        }
    }
}

fn cash(trades: &[(usize, f64)], period: &Period) -> f64 {
    let mut cash = 0.0;
    for &(offer, quantity) in trades {
        cash += period.offers[offer].cash(quantity);
    }
    cash
}
