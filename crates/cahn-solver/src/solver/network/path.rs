//! The longest path (Theorem 1): values going backward, then the plan going forward.

use super::arcs::Layer;
use super::ledger::{Cause, Ledger};
use super::moves::Move;
use super::without_dust;
use crate::problem::Plan;
use crate::solver::budget::Exhausted;

/// Payoffs this close, relative to their size, are a tie, which goes to the arc that trades less.
const TIE: f64 = 1e-13;

/// The best plan and its payoff, or `None` if no path crosses the network.
pub(super) fn longest(
    layers: &[Layer<'_>],
    ledger: &mut Ledger<'_>,
) -> Result<Option<(Plan, f64)>, Cause> {
    let Some(last) = layers.last() else {
        return Ok(None);
    };
    foresee(layers, ledger).map_err(|Exhausted| widest(layers))?;

    // For each boundary, the best payoff from each node on, at `level × states + state`.
    let mut values = vec![Vec::new(); layers.len()];
    values.push(vec![0.0; last.closing.len() * last.pending.closing_states]);
    for (index, layer) in layers.iter().enumerate().rev() {
        values[index] = opening_values(layer, &values[index + 1], ledger)
            .map_err(|Exhausted| widest(layers))?;
    }

    let (mut plan, mut node) = (Plan::default(), Node { level: 0, state: 0 });
    for (layer, closing_values) in layers.iter().zip(&values[1..]) {
        let Some(arc) = best_arc(layer, node, closing_values) else {
            return Ok(None);
        };
        node = arc.to;
        arc.append_to(&mut plan, layer);
    }
    Ok(Some((plan, values[0][0])))
}

/// Counts the nodes and arcs before any is visited. The cheap count of fans comes first.
fn foresee(layers: &[Layer<'_>], ledger: &mut Ledger<'_>) -> Result<(), Exhausted> {
    let total =
        |count: fn(&Layer<'_>) -> usize| layers.iter().map(count).fold(0, usize::saturating_add);
    let nodes = total(|layer| layer.closing.len() * layer.pending.closing_states);
    ledger.foresee(total(|layer| layer.opening.len() * layer.moves.len()), 0)?;
    ledger.charge(0, nodes.saturating_mul(size_of::<f64>()))?;
    ledger.foresee(total(estimated_work), 0)
}

/// The work of [`opening_values`], from an even sample of the opening levels.
fn estimated_work(layer: &Layer<'_>) -> usize {
    const SAMPLES: usize = 32;
    let stride = layer.opening.len().div_ceil(SAMPLES).max(1);
    let of_move = |(step, transitions): (&Move, &Vec<_>)| -> usize {
        let fans = layer
            .opening
            .iter()
            .step_by(stride)
            .filter_map(|&source| layer.fan(step, source));
        fans.map(|fan| work(fan.targets.len(), transitions.len()))
            .sum()
    };
    let moves = layer.moves.iter().zip(&layer.pending.transitions);
    moves
        .map(of_move)
        .fold(0, usize::saturating_add)
        .saturating_mul(stride)
}

/// An arc's payoff is worked out once, and a comparison for each set of constraints costs far less.
fn work(targets: usize, transitions: usize) -> usize {
    1 + targets * (1 + transitions / 8)
}

fn widest(layers: &[Layer<'_>]) -> Cause {
    let sizes = |layer: &Layer<'_>| {
        (
            layer.closing.len(),
            layer.moves.len(),
            layer.pending.closing_states,
        )
    };
    let product = |&(_, (levels, moves, states)): &(usize, (usize, usize, usize))| {
        levels.saturating_mul(moves).saturating_mul(states)
    };
    let (period, (levels, moves, states)) = layers
        .iter()
        .map(sizes)
        .enumerate()
        .max_by_key(product)
        .unwrap_or_default();
    Cause::Arcs {
        period,
        levels,
        moves,
        states,
    }
}

fn opening_values(
    layer: &Layer<'_>,
    closing_values: &[f64],
    ledger: &mut Ledger<'_>,
) -> Result<Vec<f64>, Exhausted> {
    let (opening_states, closing_states) =
        (layer.pending.opening_states, layer.pending.closing_states);
    let mut values = vec![f64::NEG_INFINITY; layer.opening.len() * opening_states];
    for (step, transitions) in layer.moves.iter().zip(&layer.pending.transitions) {
        if transitions.is_empty() {
            continue;
        }
        let mut quantities = step.quantities.clone();
        for (&source, values) in layer
            .opening
            .iter()
            .zip(values.chunks_exact_mut(opening_states))
        {
            let Some(fan) = layer.fan(step, source) else {
                continue;
            };
            ledger.charge(work(fan.targets.len(), transitions.len()), 0)?;
            layer.walk(fan, &mut quantities, |target, _, payoff| {
                for transition in transitions {
                    let value = payoff - transition.penalty
                        + closing_values[target * closing_states + transition.to];
                    values[transition.from] = values[transition.from].max(value);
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
        let Some(transition) = transitions
            .iter()
            .find(|transition| transition.from == from.state)
        else {
            continue;
        };
        let Some(fan) = layer.fan(step, layer.opening[from.level]) else {
            continue;
        };
        layer.walk(
            fan,
            &mut step.quantities.clone(),
            |level, quantities, payoff| {
                let to = Node {
                    level,
                    state: transition.to,
                };
                let value = payoff - transition.penalty
                    + closing_values[level * layer.pending.closing_states + to.state];
                if value > f64::NEG_INFINITY
                    && best
                        .as_ref()
                        .is_none_or(|best| best.loses_to(value, quantities))
                {
                    best = Some(Arc {
                        step,
                        to,
                        quantities: quantities.to_vec(),
                        value,
                    });
                }
            },
        );
    }
    best
}

impl Arc<'_> {
    fn loses_to(&self, value: f64, quantities: &[f64]) -> bool {
        if (value - self.value).abs() > TIE * value.abs().max(1.0) {
            return value > self.value;
        }
        quantities.iter().sum::<f64>() < self.quantities.iter().sum()
    }

    fn append_to(mut self, plan: &mut Plan, layer: &Layer<'_>) {
        for free in self.step.free_sale.iter().chain(&self.step.free_purchase) {
            // A free quantity keeps half the slack from its breakpoints, so this never crosses one.
            let slack = layer.slack / 4.0 / free.stock_per_unit.abs();
            self.quantities[free.slot] = without_dust(self.quantities[free.slot], slack);
        }
        let (offers, bounds) = (layer.period.offers.len(), &layer.period.stock);
        let stock = without_dust(layer.closing[self.to.level].stock, layer.slack)
            .clamp(bounds.min, bounds.max);
        plan.push(&self.quantities[..offers], self.quantities[offers], stock);
    }
}
