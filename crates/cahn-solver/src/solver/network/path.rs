//! The longest path (Theorem 1): values going backward, then the plan going forward.

use super::arcs::Layer;
use super::moves::Move;
use super::quota::{Quota, TooLarge};
use crate::problem::Plan;
use crate::solver::budget::Exhausted;
use crate::solver::decimal::without_dust;
use crate::tolerance::TIED_PATHS;

/// A layer's work is estimated from this many of its opening levels.
const LEVELS_SAMPLED: usize = 32;

/// A path across the network.
pub(super) struct Path {
    pub plan: Plan,
    /// The sum of its arcs' payoffs.
    pub length: f64,
}

/// The longest path, or `None` if no path crosses the network.
pub(super) fn longest(
    layers: &[Layer<'_>],
    quota: &mut Quota<'_>,
) -> Result<Option<Path>, TooLarge> {
    let values = values_to_go(layers, quota).map_err(|Exhausted| blame_widest(layers))?;
    let mut plan = Plan::default();
    let mut node = Node { level: 0, state: 0 };
    for (layer, closing_values) in layers.iter().zip(&values[1..]) {
        let Some(arc) = best_arc(layer, node, closing_values) else {
            return Ok(None);
        };
        node = arc.to;
        arc.append_to(&mut plan, layer);
    }
    Ok(Some(Path {
        plan,
        length: values[0][0],
    }))
}

/// For each boundary, the best payoff from each node on, at `level × states + state`.
fn values_to_go(layers: &[Layer<'_>], quota: &mut Quota<'_>) -> Result<Vec<Vec<f64>>, Exhausted> {
    require_room(layers, quota)?;
    let mut values = vec![Vec::new(); layers.len()];
    values.push(vec![0.0; layers.last().map_or(1, closing_nodes)]);
    for (index, layer) in layers.iter().enumerate().rev() {
        values[index] = opening_values(layer, &values[index + 1], quota)?;
    }
    Ok(values)
}

/// Counts the nodes and arcs before any is visited. The cheap count of fans comes first.
fn require_room(layers: &[Layer<'_>], quota: &mut Quota<'_>) -> Result<(), Exhausted> {
    let fans = total(layers, |layer| layer.opening.len() * layer.moves.len());
    quota.require(fans, 0)?;
    let nodes = total(layers, closing_nodes);
    quota.charge(0, nodes.saturating_mul(size_of::<f64>()))?;
    quota.require(total(layers, estimated_work), 0)
}

fn total(layers: &[Layer<'_>], count: fn(&Layer<'_>) -> usize) -> usize {
    layers.iter().map(count).fold(0, usize::saturating_add)
}

fn closing_nodes(layer: &Layer<'_>) -> usize {
    layer.closing.len() * layer.pending.closing_states
}

/// The work of [`opening_values`], from an even sample of the opening levels.
fn estimated_work(layer: &Layer<'_>) -> usize {
    let stride = layer.opening.len().div_ceil(LEVELS_SAMPLED).max(1);
    let mut sampled: usize = 0;
    for (step, transitions) in layer.moves.iter().zip(&layer.pending.transitions) {
        let sources = layer.opening.iter().step_by(stride);
        for fan in sources.filter_map(|&source| layer.fan(step, source)) {
            sampled = sampled.saturating_add(work(fan.targets.len(), transitions.len()));
        }
    }
    sampled.saturating_mul(stride)
}

/// An arc's payoff is worked out once, and a comparison for each set of constraints costs far less.
fn work(targets: usize, transitions: usize) -> usize {
    1 + targets * (1 + transitions / 8)
}

/// Names the period with the most arcs as the cause of a refusal.
fn blame_widest(layers: &[Layer<'_>]) -> TooLarge {
    let period = (0..layers.len())
        .max_by_key(|&period| {
            closing_nodes(&layers[period]).saturating_mul(layers[period].moves.len())
        })
        .unwrap_or(0);
    TooLarge::Arcs {
        period,
        levels: layers[period].closing.len(),
        moves: layers[period].moves.len(),
        states: layers[period].pending.closing_states,
    }
}

/// One step of the recursion: each opening node takes the best of its arcs and what follows it.
fn opening_values(
    layer: &Layer<'_>,
    closing_values: &[f64],
    quota: &mut Quota<'_>,
) -> Result<Vec<f64>, Exhausted> {
    let opening_states = layer.pending.opening_states;
    let closing_states = layer.pending.closing_states;
    let mut values = vec![f64::NEG_INFINITY; layer.opening.len() * opening_states];
    for (step, transitions) in layer.moves.iter().zip(&layer.pending.transitions) {
        if transitions.is_empty() {
            continue;
        }
        let mut quantities = step.quantities.clone();
        let by_level = values.chunks_exact_mut(opening_states);
        for (&source, by_state) in layer.opening.iter().zip(by_level) {
            let Some(fan) = layer.fan(step, source) else {
                continue;
            };
            quota.charge(work(fan.targets.len(), transitions.len()), 0)?;
            layer.walk(fan, &mut quantities, |target, _, payoff| {
                for transition in transitions {
                    let to_go = closing_values[target * closing_states + transition.to];
                    let value = payoff - transition.penalty + to_go;
                    by_state[transition.from] = by_state[transition.from].max(value);
                }
            });
        }
    }
    Ok(values)
}

#[derive(Clone, Copy)]
struct Node {
    level: usize,
    state: usize,
}

struct Arc<'a> {
    step: &'a Move,
    to: Node,
    quantities: Vec<f64>,
    /// The payoff of the arc, and of the best path after it.
    value: f64,
}

fn best_arc<'a>(layer: &Layer<'a>, from: Node, closing_values: &[f64]) -> Option<Arc<'a>> {
    let mut best: Option<Arc<'a>> = None;
    for (step, transitions) in layer.moves.iter().zip(&layer.pending.transitions) {
        let Some(transition) = transitions.iter().find(|it| it.from == from.state) else {
            continue;
        };
        let Some(fan) = layer.fan(step, layer.opening[from.level]) else {
            continue;
        };
        let mut quantities = step.quantities.clone();
        layer.walk(fan, &mut quantities, |level, quantities, payoff| {
            let to = Node {
                level,
                state: transition.to,
            };
            let to_go = closing_values[level * layer.pending.closing_states + to.state];
            let value = payoff - transition.penalty + to_go;
            let is_best = best
                .as_ref()
                .is_none_or(|best| best.loses_to(value, quantities));
            if is_best && value > f64::NEG_INFINITY {
                best = Some(Arc {
                    step,
                    to,
                    quantities: quantities.to_vec(),
                    value,
                });
            }
        });
    }
    best
}

impl Arc<'_> {
    /// A tie goes to the arc that trades less.
    fn loses_to(&self, value: f64, quantities: &[f64]) -> bool {
        if (value - self.value).abs() > TIED_PATHS * value.abs().max(1.0) {
            return value > self.value;
        }
        quantities.iter().sum::<f64>() < self.quantities.iter().sum()
    }

    fn append_to(mut self, plan: &mut Plan, layer: &Layer<'_>) {
        for free in self.step.free_sale.iter().chain(&self.step.free_purchase) {
            // A free quantity keeps half the slack from its breakpoints, so this never crosses one.
            let slack = layer.slack / 4.0 / free.stock_per_unit.abs();
            self.quantities[free.variable] = without_dust(self.quantities[free.variable], slack);
        }
        let bounds = &layer.period.stock;
        let stock = without_dust(layer.closing[self.to.level].stock, layer.slack);
        let (traded, spill) = self.quantities.split_at(layer.period.offers.len());
        plan.push(traded, spill[0], stock.clamp(bounds.min, bounds.max));
    }
}
