//! The backward pass over concave functions.

use super::levels::{Domain, Lattice};
use super::merit::{MeritOrder, Tranche};
use super::step::{Cover, Function, Landings};
use crate::piecewise::Estimate;
use crate::problem::{ConstraintOrder, Problem, Stock};
use crate::solver::budget::Meter;
use crate::solver::policy::Halt;
use crate::solver::policy::mix::Mixer;
use crate::solver::policy::stock::{idle_stock, opening_stock, stock_pay};
use crate::tolerance;

/// Tabulated values that take as long as one unit of the budget's work.
pub(super) const VALUES_PER_WORK: usize = 8;

/// For each state of a period, the expected payoff by closing stock: that period's own pay for
/// stock, and all that comes after.
#[derive(Debug)]
pub(super) struct Table {
    pub levels: Vec<f64>,
    /// For each state in turn, a value for each level.
    values: Vec<f64>,
}

impl Table {
    pub(super) fn function(&self, state: usize) -> Function<'_> {
        let width = self.levels.len();
        Function {
            levels: &self.levels,
            values: &self.values[state * width..(state + 1) * width],
        }
    }

    pub(super) fn domain(&self) -> Domain {
        Domain {
            low: self.levels[0],
            high: self.levels[self.levels.len() - 1],
        }
    }

    fn add_stock_pay(&mut self, stock: &Stock) {
        if stock.holding_cost == 0.0 && stock.value.is_none() {
            return;
        }
        let levels = self.levels.iter();
        let pays: Vec<f64> = levels.map(|&level| stock_pay(stock, level)).collect();
        for row in self.values.chunks_exact_mut(pays.len()) {
            for (value, pay) in row.iter_mut().zip(&pays) {
                *value += pay;
            }
        }
    }
}

/// One backward pass, with the buffers that its periods share.
pub(super) struct Pass<'a> {
    problem: &'a Problem,
    constraints: &'a ConstraintOrder,
    estimate: Estimate,
    scale: f64,
    most_levels: usize,
    lattice: Lattice,
    /// Whether some function so far has had too many corners to keep.
    pub is_thinned: bool,
    /// Whether some state's offers so far have been crossed.
    pub is_crossed: bool,
    /// For each state of the period in hand, its cash by change in stock.
    tranches: Vec<Vec<Tranche>>,
    /// The distinct ends of all those tranches, ascending.
    changes: Vec<f64>,
    order: MeritOrder,
    /// The order in the state before, which is known to keep the constraints.
    kept_order: MeritOrder,
    landings: Landings,
    cover: Cover,
    mixer: Mixer,
}

impl<'a> Pass<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        constraints: &'a ConstraintOrder,
        estimate: Estimate,
        most_levels: usize,
    ) -> Self {
        let scale = problem.scale();
        Self {
            problem,
            constraints,
            estimate,
            scale,
            most_levels,
            lattice: Lattice::new(problem, scale, most_levels),
            is_thinned: false,
            is_crossed: false,
            tranches: Vec::new(),
            changes: Vec::new(),
            order: MeritOrder::default(),
            kept_order: MeritOrder::default(),
            landings: Landings::default(),
            cover: Cover::default(),
            mixer: Mixer::default(),
        }
    }

    /// Hands each period's table to `keep`, the last period's first, and returns the expected
    /// payoff from the initial stock.
    pub(super) fn run(
        &mut self,
        meter: &mut Meter,
        mut keep: impl FnMut(Table),
    ) -> Result<f64, Halt> {
        let mut table = self.last_table()?;
        for index in (1..self.problem.periods.len()).rev() {
            let before = self.table_before(index, &table, meter)?;
            keep(std::mem::replace(&mut table, before));
        }
        let value = self.initial_value(&table)?;
        keep(table);
        Ok(value)
    }

    fn last_table(&self) -> Result<Table, Halt> {
        let period = &self.problem.periods[self.problem.periods.len() - 1];
        let bounds = Domain::closing(&period.stock, self.scale);
        // Meeting themselves, bounds that cross by rounding alone become one stock.
        let domain = self.meet(bounds, bounds)?;
        let mut levels = Vec::new();
        self.arrange(domain, &period.stock, &mut levels);
        let values = vec![0.0; period.state_count() * levels.len()];
        let mut table = Table { levels, values };
        table.add_stock_pay(&period.stock);
        Ok(table)
    }

    /// The table of the period before `index`, from that of `index`.
    fn table_before(
        &mut self,
        index: usize,
        after: &Table,
        meter: &mut Meter,
    ) -> Result<Table, Halt> {
        let period = &self.problem.periods[index];
        let before = &self.problem.periods[index - 1];
        self.price_states(index)?;
        let bounds = Domain::closing(&before.stock, self.scale);
        let domain = self.meet(bounds, self.workable_openings(index, after))?;
        meter.spend(self.changes.len() * after.levels.len() / 2)?;

        let corners = self.corners(index, after, domain);
        let levels = if corners.len() <= self.most_levels {
            self.tabulate(index, after, &corners);
            corners
        } else {
            self.is_thinned = true;
            let mut levels = Vec::with_capacity(self.most_levels + 2);
            self.lattice.fill(domain.low, domain.high, &mut levels);
            self.arrange(domain, &before.stock, &mut levels);
            match self.estimate {
                // A concave function lies above its chords, so sampling it loses value only.
                Estimate::Lower => self.tabulate(index, after, &levels),
                Estimate::Upper => self.tabulate_above(index, after, &corners, &levels),
            }
            levels
        };

        let values = period.state_count() * levels.len();
        meter.spend(values / VALUES_PER_WORK + Mixer::work(period, levels.len()))?;
        let values = self.mixer.expectations(period, before.state_count());
        let mut table = Table { levels, values };
        table.add_stock_pay(&before.stock);
        Ok(table)
    }

    fn initial_value(&mut self, after: &Table) -> Result<f64, Halt> {
        self.price_states(0)?;
        let stock = self.problem.initial_stock;
        let given = Domain {
            low: stock,
            high: stock,
        };
        self.meet(given, self.workable_openings(0, after))?;
        self.tabulate(0, after, &[stock]);
        Ok(self.mixer.expectations(&self.problem.periods[0], 1)[0])
    }

    /// Works out each state's tranches, and the changes in stock that they begin and end with.
    fn price_states(&mut self, index: usize) -> Result<(), Halt> {
        let period = &self.problem.periods[index];
        // No larger trade can fit in the store, and an unlimited one would swamp the sums.
        let widest = 2.0 * self.scale;
        self.tranches.resize_with(period.state_count(), Vec::new);
        self.changes.clear();
        for state in 0..period.state_count() {
            let prices = period.prices(state);
            self.order.rank(period, &prices);
            if self.order.has_arbitrage(&prices) {
                return Err(Halt::Unsuited);
            }
            if state == 0 || !self.order.ranks_as(&self.kept_order) {
                if !keeps_constraints(self.problem, self.constraints, index, &self.order) {
                    return Err(Halt::Unsuited);
                }
                self.kept_order.clone_from(&self.order);
            }
            self.is_crossed |= self.order.is_crossed();
            let tranches = &mut self.tranches[state];
            self.order
                .tranches(&period.stock, widest, self.estimate, tranches);
            for tranche in tranches {
                insert_distinct(&mut self.changes, tranche.from);
                insert_distinct(&mut self.changes, tranche.to);
            }
        }
        Ok(())
    }

    /// The opening stocks from which some trade leads into the domain of `after`.
    fn workable_openings(&self, index: usize, after: &Table) -> Domain {
        let stock = &self.problem.periods[index].stock;
        let closing = after.domain();
        Domain {
            low: opening_stock(stock, closing.low, self.changes[self.changes.len() - 1]),
            high: opening_stock(stock, closing.high, self.changes[0]),
        }
    }

    /// Every opening stock at which some state's function can have a corner: where the end of a
    /// tranche leads exactly to a closing level.
    fn corners(&self, index: usize, after: &Table, domain: Domain) -> Vec<f64> {
        let stock = &self.problem.periods[index].stock;
        let mut corners = Vec::with_capacity(self.changes.len() * after.levels.len() + 2);
        for &change in &self.changes {
            let levels = after.levels.iter();
            corners.extend(levels.map(|&closing| opening_stock(stock, closing, change)));
        }
        self.arrange(domain, &self.problem.periods[index - 1].stock, &mut corners);
        corners
    }

    /// Gives the mixer each state's value at these opening levels.
    fn tabulate(&mut self, index: usize, after: &Table, levels: &[f64]) {
        self.locate(index, after, levels);
        self.mixer.reset(self.tranches.len(), levels.len());
        for (state, tranches) in self.tranches.iter().enumerate() {
            let values = self.mixer.row_mut(state);
            self.landings
                .best_values(tranches, after.function(state), values);
        }
    }

    /// Gives the mixer values at `levels` that cover each state's function, corners and all.
    fn tabulate_above(&mut self, index: usize, after: &Table, corners: &[f64], levels: &[f64]) {
        self.locate(index, after, corners);
        self.cover.prepare(corners, levels);
        self.mixer.reset(self.tranches.len(), levels.len());
        let mut exact = vec![0.0; corners.len()];
        for (state, tranches) in self.tranches.iter().enumerate() {
            self.landings
                .best_values(tranches, after.function(state), &mut exact);
            self.cover.apply(&exact, levels, self.mixer.row_mut(state));
        }
    }

    fn locate(&mut self, index: usize, after: &Table, levels: &[f64]) {
        let stock = &self.problem.periods[index].stock;
        let idle = levels.iter().map(|&opening| idle_stock(stock, opening));
        self.landings.locate(idle, &self.changes, &after.levels);
    }

    /// Makes levels for a period's closing stock, with the corners of its value curve among them.
    fn arrange(&self, domain: Domain, stock: &Stock, levels: &mut Vec<f64>) {
        if let Some(curve) = &stock.value {
            levels.extend(curve.points().iter().map(|&(level, _)| level));
        }
        domain.arrange(tolerance::DISTINCT_LEVELS * self.scale, levels);
    }

    fn meet(&self, bounds: Domain, other: Domain) -> Result<Domain, Halt> {
        let slack = tolerance::POLICY_STOCK * self.scale;
        bounds.meet(other, slack).ok_or(Halt::Infeasible)
    }
}

/// Whether trading in this order keeps all of a period's constraints.
pub(super) fn keeps_constraints(
    problem: &Problem,
    constraints: &ConstraintOrder,
    index: usize,
    order: &MeritOrder,
) -> bool {
    let positions = constraints.starting_in(index);
    positions
        .iter()
        .all(|&position| order.keeps(&problem.periods[index], &problem.constraints[position]))
}

fn insert_distinct(sorted: &mut Vec<f64>, number: f64) {
    let position = sorted.partition_point(|&known| known < number);
    if sorted.get(position) != Some(&number) {
        sorted.insert(position, number);
    }
}
