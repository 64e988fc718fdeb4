//! A search for a good plan under tables that are only upper bounds.
//!
//! Such tables can lead one walk into a dead end. So many walks go forward together, and after each
//! period those with the best earnings plus promise go on.

use super::choice::{Choice, choices, value_near};
use super::forward::{Move, Position, Walker, take};
use super::grid::Span;
use super::stages::{Node, NodeId};
use super::sweep::Sweep;
use super::terms::{variant, variant_count};
use crate::problem::Plan;
use crate::solver::budget::Exhausted;

/// The moves tried from each position.
const BRANCHES: usize = 8;

/// A walk as far as some period.
#[derive(Clone, Copy, Default)]
struct Label {
    position: Position,
    earned: f64,
    promise: f64,
    spill: f64,
    /// Its label in the period before.
    parent: u32,
    /// Its row in the period's quantities.
    row: u32,
}

#[derive(Default)]
struct Layer {
    labels: Vec<Label>,
    quantities: Vec<f64>,
}

impl Walker<'_> {
    /// The widest beam, up to `most`, that fits what is left of the budget.
    pub(super) fn affordable_width(&self, most: usize) -> usize {
        let (periods, offers) = (self.problem.periods.len(), self.problem.most_offers());
        let label_bytes = size_of::<Label>() + offers * size_of::<f64>();
        let by_memory =
            self.meter.budget().memory_bytes / 4 / label_bytes / (periods + 2 * BRANCHES);
        let by_work = self.meter.work_left() / (periods * 100 * offers.max(1)) as u64;
        most.min(by_memory)
            .min(by_work.try_into().unwrap_or(most))
            .max(1)
    }

    /// The best plan that a beam of `width` walks finds, and what it earns.
    pub(super) fn search(&mut self, width: usize) -> Result<Option<(Plan, f64)>, Exhausted> {
        let start = Label {
            position: Position {
                stock: self.problem.initial_stock,
                pending: 0,
            },
            ..Label::default()
        };
        let mut layers = vec![Layer {
            labels: vec![start],
            quantities: Vec::new(),
        }];
        for (index, period) in self.problem.periods.iter().enumerate() {
            let mut next = Layer::default();
            self.extend(index, &layers[index].labels, &mut |parent, made, future| {
                let label = &layers[index].labels[parent];
                let earned =
                    label.earned + period.payoff(&made.quantities, made.to.stock) - made.penalty;
                let promise = future.map_or(label.promise, |future| earned + future);
                let (parent, row) = (parent as u32, next.labels.len() as u32);
                next.labels.push(Label {
                    position: made.to,
                    earned,
                    promise,
                    spill: made.spill,
                    parent,
                    row,
                });
                next.quantities.extend(&made.quantities);
            })?;
            self.meter.spend(8 * next.labels.len())?;
            layers.push(next.narrowed(width, period.offers.len(), self.layout.grid.drift()));
        }
        Ok(trace(&layers[1..]))
    }

    /// Visits each label's most promising moves in period `index`, with what the tables promise after
    /// them. A period with targets has one move, which keeps the label's promise.
    fn extend(
        &mut self,
        index: usize,
        labels: &[Label],
        visit: &mut impl FnMut(usize, &Move, Option<f64>),
    ) -> Result<(), Exhausted> {
        let (period, grid) = (&self.problem.periods[index], self.layout.grid);
        if let Some(targets) = self.tables.store.targets(index) {
            for (parent, label) in labels.iter().enumerate() {
                let mut made = Move {
                    to: label.position,
                    ..Move::default()
                };
                if self.steer(index, period, targets, &mut made) {
                    visit(parent, &made, None);
                }
            }
            return Ok(());
        }
        // The labels share the functions within the period, unless a ratchet gives each its own.
        let sharing = if period.stock.has_ratchet() {
            1
        } else {
            labels.len().max(1)
        };
        for number in 0..variant_count(period) {
            let period = &variant(period, number);
            for (first, group) in (0..).step_by(sharing).zip(labels.chunks(sharing)) {
                let sweep = self.sweep(index, period, group[0].position.stock);
                let entry = |label: &Label| sweep.graph.entries[label.position.pending as usize];
                let kept = group
                    .iter()
                    .map(|label| grid.ticks(label.position.stock * (1.0 - period.stock.loss)));
                let span = kept.fold(Span::EMPTY, |span, stock| {
                    span.hull(Span::near(stock, stock))
                });
                sweep.ahead_of(
                    group.iter().filter_map(entry),
                    span,
                    self.scratch,
                    self.meter,
                )?;
                for (parent, label) in (first..).zip(group) {
                    let (Some(entry), mut start) = (entry(label), Move::default()) else {
                        continue;
                    };
                    start.start(period, label.position.stock);
                    self.good_moves(index, &sweep, entry, start, &mut |made, future| {
                        visit(parent, made, Some(future))
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Visits the first [`BRANCHES`] ways through a period, taking the best choice first at each node.
    fn good_moves(
        &mut self,
        index: usize,
        sweep: &Sweep<'_>,
        entry: NodeId,
        start: Move,
        visit: &mut impl FnMut(&Move, f64),
    ) -> Result<(), Exhausted> {
        let (mut stack, mut found, mut left) = (vec![(entry, start)], Vec::new(), BRANCHES);
        while let Some((node, mut made)) = stack.pop().filter(|_| left > 0) {
            if let Node::Exit(exit) = sweep.graph.nodes[node as usize] {
                left -= 1;
                if self.finish(index, sweep, exit, &mut made) {
                    let future = &self.tables.store.after(index)[exit as usize];
                    value_near(future, sweep.grid.ticks(made.to.stock))
                        .inspect(|&(value, _)| visit(&made, value));
                }
                continue;
            }
            choices(sweep, node, made.to.stock, self.scratch, &mut |choice| {
                found.push(choice)
            });
            self.meter.spend(16 + 4 * found.len())?;
            found.sort_by(|a: &Choice, b| b.value.total_cmp(&a.value));
            found.truncate(left);
            stack.extend(found.drain(..).rev().map(|choice| {
                let mut longer = made.clone();
                take(sweep, &choice, &mut longer);
                (choice.next, longer)
            }));
        }
        Ok(())
    }
}

impl Layer {
    /// The `width` most promising labels, best first, with one for each position.
    fn narrowed(mut self, width: usize, offers: usize, drift: f64) -> Self {
        let place = |label: &Label| {
            (
                label.position.pending,
                (label.position.stock / drift + 0.5) as i64,
            )
        };
        self.labels.sort_by(|a, b| {
            place(a)
                .cmp(&place(b))
                .then(b.promise.total_cmp(&a.promise))
        });
        self.labels.dedup_by_key(|label| place(label));
        self.labels
            .sort_by(|a, b| b.promise.total_cmp(&a.promise).then(a.row.cmp(&b.row)));
        let labels = self.labels[..width.min(self.labels.len())].to_vec();
        let rows = labels
            .iter()
            .flat_map(|label| &self.quantities[label.row as usize * offers..][..offers]);
        Self {
            quantities: rows.copied().collect(),
            labels,
        }
    }
}

/// Follows the best last label back to the start.
fn trace(layers: &[Layer]) -> Option<(Plan, f64)> {
    let earned = layers.last()?.labels.first()?.earned;
    let mut rows = vec![0; layers.len()];
    for index in (1..layers.len()).rev() {
        rows[index - 1] = layers[index].labels[rows[index]].parent as usize;
    }
    let mut plan = Plan::default();
    for (layer, row) in layers.iter().zip(rows) {
        let (label, offers) = (
            &layer.labels[row],
            layer.quantities.len() / layer.labels.len(),
        );
        plan.push(
            &layer.quantities[row * offers..][..offers],
            label.spill,
            label.position.stock,
        );
    }
    Some((plan, earned))
}
