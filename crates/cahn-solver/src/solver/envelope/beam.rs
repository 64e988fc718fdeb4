//! A beam search for a good plan, under tables that are only upper bounds.
//!
//! Such tables can lead one walk into a dead end. So many walks go forward together, and after each
//! period those with the best earnings plus promise go on.

use super::choice::{choices, worth_near};
use super::forward::{PaidPlan, Walker};
use super::linear::Targets;
use super::moves::{Move, Mover, State};
use super::stages::{Node, NodeId};
use super::sweep::Sweep;
use super::terms::{variant, variant_count};
use crate::piecewise::TickRange;
use crate::problem::{Period, Plan};
use crate::solver::budget::Exhausted;

/// The moves tried from each state.
const BRANCHES: usize = 8;
/// About what one walk's moves cost, for each offer of a period.
const WORK_PER_OFFER: usize = 100;

/// A walk as far as some period.
#[derive(Clone, Copy, Default)]
struct Label {
    state: State,
    earned: f64,
    /// What it has earned, and what the tables promise after that.
    promise: f64,
    spill: f64,
    /// Its label in the period before.
    parent: u32,
    /// Its row in the layer's quantities.
    row: u32,
}

/// The walks that have come through one period.
struct Layer<'a> {
    period: &'a Period,
    labels: Vec<Label>,
    /// A row for each label, with a quantity for each offer.
    quantities: Vec<f64>,
}

impl Walker<'_> {
    /// The widest beam, up to `most`, that fits what is left of the budget.
    pub(super) fn affordable_width(&self, most: usize) -> usize {
        let periods = self.problem.periods.len();
        let offers = self.problem.most_offers();
        let label_bytes = size_of::<Label>() + offers * size_of::<f64>();
        let by_memory =
            self.meter.budget().memory_bytes / 4 / label_bytes / (periods + 2 * BRANCHES);
        let by_work = self.meter.work_left() / (periods * WORK_PER_OFFER * offers.max(1)) as u64;
        let by_work = usize::try_from(by_work).unwrap_or(most);
        most.min(by_memory).min(by_work).max(1)
    }

    /// The best plan that a beam of `width` walks finds.
    pub(super) fn search(&mut self, width: usize) -> Result<Option<PaidPlan>, Exhausted> {
        let start = [Label {
            state: State::initial(self.problem.initial_stock),
            ..Label::default()
        }];
        let mut layers: Vec<Layer<'_>> = Vec::with_capacity(self.problem.periods.len());
        for (index, period) in self.problem.periods.iter().enumerate() {
            let parents = layers.last().map_or(&start[..], |layer| &layer.labels);
            let mut layer = Layer {
                period,
                labels: Vec::new(),
                quantities: Vec::new(),
            };
            match self.tables.targets(index) {
                Some(targets) => self.extend_by_targets(index, targets, parents, &mut layer),
                None => self.extend_by_functions(index, parents, &mut layer)?,
            }
            self.meter.spend(8 * layer.labels.len())?;
            layers.push(layer.narrowed(width, self.layout.grid.drift()));
        }
        Ok(trace(&layers))
    }

    /// A period with targets has one move from each state, which keeps that walk's promise.
    fn extend_by_targets(
        &self,
        index: usize,
        targets: Targets<'_>,
        parents: &[Label],
        layer: &mut Layer<'_>,
    ) {
        let mut made = Move::default();
        for (number, parent) in parents.iter().enumerate() {
            made.to = parent.state;
            if self.steer(index, targets, &mut made) {
                layer.add(number, parent, &made, None);
            }
        }
    }

    /// Adds each parent's most promising moves to `layer`.
    fn extend_by_functions(
        &mut self,
        index: usize,
        parents: &[Label],
        layer: &mut Layer<'_>,
    ) -> Result<(), Exhausted> {
        let mover = self.mover(index);
        // The walks share the functions within the period, unless a ratchet gives each its own.
        let group_size = if layer.period.stock.has_ratchet() {
            1
        } else {
            parents.len().max(1)
        };
        for number in 0..variant_count(layer.period) {
            let period = variant(layer.period, number);
            for (group_number, group) in parents.chunks(group_size).enumerate() {
                let sweep = mover.sweep(&period, group[0].state.stock);
                self.evaluate_for(group, &sweep)?;
                for (number, parent) in (group_number * group_size..).zip(group) {
                    let Some(entry) = parent.entry(&sweep) else {
                        continue;
                    };
                    let mut start = Move::default();
                    start.start(&period, parent.state.stock);
                    self.visit_good_moves(&mover, &sweep, entry, start, |made, future| {
                        layer.add(number, parent, made, Some(future));
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Computes the functions that the moves of these walks will look at.
    fn evaluate_for(&mut self, labels: &[Label], sweep: &Sweep<'_>) -> Result<(), Exhausted> {
        let kept_share = 1.0 - sweep.period.stock.loss;
        let stocks = labels
            .iter()
            .map(|label| TickRange::around(sweep.grid.ticks(label.state.stock * kept_share)))
            .fold(TickRange::EMPTY, TickRange::hull);
        let entries = labels.iter().filter_map(|label| label.entry(sweep));
        sweep.evaluate_ahead_of(entries, stocks, self.scratch, self.meter)
    }

    /// Visits the first [`BRANCHES`] ways through a period, each with what the tables promise after
    /// it. The search is depth first, with the best choice first at each node.
    fn visit_good_moves(
        &mut self,
        mover: &Mover<'_>,
        sweep: &Sweep<'_>,
        entry: NodeId,
        start: Move,
        mut visit: impl FnMut(&Move, f64),
    ) -> Result<(), Exhausted> {
        let mut stack = vec![(entry, start)];
        let mut found = Vec::new();
        let mut branches_left = BRANCHES;
        while branches_left > 0
            && let Some((node, mut made)) = stack.pop()
        {
            if let Node::Exit(exit) = sweep.graph.nodes[node as usize] {
                branches_left -= 1;
                let future = &mover.after[exit as usize];
                if mover.finish(sweep, exit, &mut made, self.scratch)
                    && let Some(worth) = worth_near(future, sweep.grid.ticks(made.to.stock))
                {
                    visit(&made, worth.value);
                }
                continue;
            }
            choices(sweep, node, made.to.stock, self.scratch, &mut |choice| {
                found.push(choice)
            });
            self.meter.spend(16 + 4 * found.len())?;
            found.sort_by(|left, right| right.worth.value.total_cmp(&left.worth.value));
            found.truncate(branches_left);
            for choice in found.drain(..).rev() {
                let mut longer = made.clone();
                longer.take(&choice, sweep);
                stack.push((choice.next, longer));
            }
        }
        Ok(())
    }
}

impl Label {
    /// The node at which this walk enters the next period.
    fn entry(&self, sweep: &Sweep<'_>) -> Option<NodeId> {
        sweep.graph.entries[self.state.pending as usize]
    }

    /// Its state, with stocks that differ only by drift counted as one.
    fn place(&self, drift: f64) -> (u32, i64) {
        (self.state.pending, (self.state.stock / drift + 0.5) as i64)
    }
}

impl Layer<'_> {
    /// Adds the walk that makes a move after `parent`, the label at `number` in the layer before.
    /// `future` is what the tables promise after the move, or `None` if the parent's promise holds.
    fn add(&mut self, number: usize, parent: &Label, made: &Move, future: Option<f64>) {
        let earned =
            parent.earned + self.period.payoff(&made.quantities, made.to.stock) - made.penalty;
        self.labels.push(Label {
            state: made.to,
            earned,
            promise: future.map_or(parent.promise, |future| earned + future),
            spill: made.spill,
            parent: number as u32,
            row: self.labels.len() as u32,
        });
        self.quantities.extend(&made.quantities);
    }

    fn quantities_of(&self, label: &Label) -> &[f64] {
        let offers = self.period.offers.len();
        &self.quantities[label.row as usize * offers..][..offers]
    }

    /// The `width` most promising labels, best first, with one for each state.
    fn narrowed(mut self, width: usize, drift: f64) -> Self {
        self.labels.sort_by(|left, right| {
            let by_place = left.place(drift).cmp(&right.place(drift));
            by_place.then(right.promise.total_cmp(&left.promise))
        });
        self.labels.dedup_by_key(|label| label.place(drift));
        self.labels.sort_by(|left, right| {
            let by_promise = right.promise.total_cmp(&left.promise);
            by_promise.then(left.row.cmp(&right.row))
        });

        // Every layer is kept to the end, so the survivors move to vectors of their own size.
        let mut labels = self.labels[..width.min(self.labels.len())].to_vec();
        let mut quantities = Vec::with_capacity(labels.len() * self.period.offers.len());
        for (row, label) in labels.iter_mut().enumerate() {
            quantities.extend_from_slice(self.quantities_of(label));
            label.row = row as u32;
        }
        Self {
            period: self.period,
            labels,
            quantities,
        }
    }
}

/// Follows the best last label back to the start.
fn trace(layers: &[Layer<'_>]) -> Option<PaidPlan> {
    let payoff = layers.last()?.labels.first()?.earned;
    let mut labels = Vec::with_capacity(layers.len());
    let mut number = 0;
    for layer in layers.iter().rev() {
        let label = &layer.labels[number];
        labels.push(label);
        number = label.parent as usize;
    }
    let mut plan = Plan::default();
    for (layer, label) in layers.iter().zip(labels.into_iter().rev()) {
        plan.push(layer.quantities_of(label), label.spill, label.state.stock);
    }
    Some(PaidPlan { plan, payoff })
}
