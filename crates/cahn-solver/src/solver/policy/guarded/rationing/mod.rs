//! Values on a grid of stock and of what a cap still allows, for caps that never overlap.
//!
//! A charge on each unit prices a cap on average. A policy does better if it knows how much is left
//! on its own path, and one daily limit needs only one more axis for that. Between the grid's
//! points the values are interpolated, so they only guide moves: they prove nothing.

mod grid;
mod trades;

use grid::{Axis, Grid};
use trades::{Ladder, Opening, Trade};

use crate::piecewise::greater;
use crate::problem::{Period, Problem};
use crate::solver::budget::Meter;
use crate::solver::policy::mix::Mixer;
use crate::solver::policy::{Question, Setting, Situation};
use crate::tolerance;

/// From fine to coarse. The steps have many divisors, so that round sizes land on the grid.
const RESOLUTIONS: [Resolution; 6] = [
    Resolution::new(120, 24),
    Resolution::new(120, 12),
    Resolution::new(60, 12),
    Resolution::new(48, 8),
    Resolution::new(36, 6),
    Resolution::new(24, 4),
];
/// The grid may have this many points for each stock level that plain tables may.
const POINTS_PER_LEVEL: usize = 8;
/// The pass plans on one part in this many of the budget's work, and of its memory.
const SHARE_OF_BUDGET: usize = 2;
/// Beside whole offers, the pass tries about this many parts of them over all points and states.
const PARTS_IN_ALL: usize = 1 << 23;
const MOST_PARTS: usize = 12;
/// Trades valued in the time of one unit of work.
const TRADES_PER_WORK: usize = 8;
/// The work of choosing one move.
const WORK_PER_MOVE: usize = 16;

#[derive(Debug)]
pub(super) struct Rationing {
    /// For each period, the position of the cap that covers it.
    caps: Vec<Option<usize>>,
    /// What each unit of stock outside its bounds costs, in place of being ruled out.
    penalty: f64,
    /// One for each period.
    tables: Vec<Table>,
}

/// How many steps each axis of a grid has.
#[derive(Clone, Copy)]
struct Resolution {
    stock: usize,
    allowance: usize,
}

impl Resolution {
    const fn new(stock: usize, allowance: usize) -> Self {
        Self { stock, allowance }
    }
}

/// The move that the grid values most.
pub(super) struct RationedMove {
    /// One for each of the period's offers.
    pub quantities: Vec<f64>,
    /// About what it earns from its own period on.
    pub value: f64,
}

/// The expected payoff of all periods after one.
#[derive(Debug)]
struct Table {
    grid: Grid,
    /// For each of the period's states in turn, a value for each point.
    values: Vec<f64>,
}

impl Table {
    fn of_state(&self, state: usize) -> &[f64] {
        &self.values[state * self.grid.points()..][..self.grid.points()]
    }
}

impl Rationing {
    /// `None` if the problem has more to remember than a stock and one allowance, or if the budget
    /// pays for no grid.
    pub(super) fn new(setting: &Setting, stock_levels: usize) -> Option<Self> {
        let problem = &setting.problem;
        let mut constraints = problem.constraints.iter();
        let has_pending = constraints.any(|it| it.first_period() < it.last_period());
        if has_pending || problem.periods.iter().any(|it| !it.terms.is_empty()) {
            return None;
        }
        let mut rationing = Self {
            caps: cap_of_each_period(problem)?,
            penalty: 2.0 * dearest_stock(problem),
            tables: Vec::with_capacity(problem.periods.len()),
        };
        let most_points = POINTS_PER_LEVEL.saturating_mul(stock_levels);
        let mut resolutions = RESOLUTIONS.into_iter();
        let grids = resolutions.find_map(|steps| rationing.grids(setting, steps, most_points))?;
        rationing.tabulate(setting, &grids);
        Some(rationing)
    }

    /// The grid after each period, unless they are too fine for `most_points` or for the budget.
    fn grids(&self, setting: &Setting, steps: Resolution, most_points: usize) -> Option<Vec<Grid>> {
        let problem = &setting.problem;
        let mut grids = Vec::with_capacity(problem.periods.len());
        let mut bytes = 0;
        let mut work = 0;
        for (index, period) in problem.periods.iter().enumerate() {
            let highest = period.stock.max.min(setting.scale);
            let allowed = self
                .open_cap(index)
                .map_or(0.0, |cap| problem.caps[cap].max);
            let grid = Grid {
                stock: Axis::new(period.stock.min, highest, steps.stock),
                allowance: Axis::new(0.0, allowed, steps.allowance),
            };
            if grid.points() > most_points {
                return None;
            }
            let values = period.state_count() * grid.points();
            bytes += values * size_of::<f64>();
            work += Mixer::work(period, grid.points());
            work += values * (period.offers.len() + 1) / TRADES_PER_WORK;
            grids.push(grid);
        }
        let is_affordable = bytes <= setting.budget.memory_bytes / SHARE_OF_BUDGET
            && (work * SHARE_OF_BUDGET) as u64 <= Meter::start(setting.budget).work_left();
        is_affordable.then_some(grids)
    }

    /// The cap that covers both this period and the next.
    fn open_cap(&self, index: usize) -> Option<usize> {
        self.caps[index].filter(|&cap| self.caps.get(index + 1) == Some(&Some(cap)))
    }

    /// The backward pass. `grids` are those after each period.
    fn tabulate(&mut self, setting: &Setting, grids: &[Grid]) {
        let periods = &setting.problem.periods;
        let sizes = periods.iter().zip(grids);
        let sizes: Vec<_> = sizes
            .map(|(it, grid)| it.state_count() * grid.points())
            .collect();
        let parts = (PARTS_IN_ALL / sizes.iter().sum::<usize>()).min(MOST_PARTS);

        let last = periods.len() - 1;
        let mut table = Table {
            grid: grids[last],
            values: vec![0.0; sizes[last]],
        };
        let mut mixer = Mixer::default();
        for index in (1..=last).rev() {
            let grid = grids[index - 1];
            self.value_points(setting, index, grid, parts, &table, &mut mixer);
            let values = mixer.expectations(&periods[index], periods[index - 1].state_count());
            let after = std::mem::replace(&mut table, Table { grid, values });
            self.tables.push(after);
        }
        self.tables.push(table);
        self.tables.reverse();
    }

    /// Gives the mixer each state's best value at each point of the grid that a period opens on.
    fn value_points(
        &self,
        setting: &Setting,
        index: usize,
        grid: Grid,
        parts: usize,
        after: &Table,
        mixer: &mut Mixer,
    ) {
        let period = &setting.problem.periods[index];
        mixer.reset(period.state_count(), grid.points());
        let mut ladder = Ladder::default();
        let mut trades = Vec::new();
        // For each point, where its trades end.
        let mut ends = Vec::with_capacity(grid.points());
        for state in 0..period.state_count() {
            // Where a trade leads depends on how the offers rank, which states seldom change.
            if ladder.set_prices(period, &period.prices(state)) || state == 0 {
                trades.clear();
                ends.clear();
                for (stock, carried) in grid.all_points() {
                    let opening = self.opening(setting, index, stock, carried, after.grid);
                    opening.list_trades(&ladder, parts, &mut trades);
                    ends.push(trades.len());
                }
            }
            let future = after.of_state(state);
            let mut start = 0;
            for (best, &end) in mixer.row_mut(state).iter_mut().zip(&ends) {
                let values = trades[start..end]
                    .iter()
                    .map(|it| it.value(&ladder, future));
                *best = values.fold(f64::NEG_INFINITY, greater);
                start = end;
            }
        }
    }

    /// A period's opening. `carried` is what its cap has left, if that began before it.
    fn opening<'a>(
        &self,
        setting: &'a Setting,
        index: usize,
        stock: f64,
        carried: f64,
        closing_grid: Grid,
    ) -> Opening<'a> {
        let cap = self.caps[index].map(|cap| &setting.problem.caps[cap]);
        let allowance = match cap {
            Some(cap) if cap.periods.start < index => carried,
            Some(cap) => cap.max,
            None => f64::INFINITY,
        };
        Opening {
            period: &setting.problem.periods[index],
            cap,
            stock,
            allowance,
            closing_grid,
            penalty: self.penalty,
            slack: tolerance::POLICY_STOCK * setting.scale,
        }
    }

    pub(super) fn best_move(
        &self,
        setting: &Setting,
        situation: &Situation,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<RationedMove> {
        meter.spend(WORK_PER_MOVE).ok()?;
        let index = situation.period;
        let table = &self.tables[index];
        let carried = left_of(&setting.problem, self.caps[index], situation);
        let opening = self.opening(setting, index, situation.stock, carried, table.grid);
        let mut ladder = Ladder::default();
        ladder.set_prices(opening.period, question.prices);
        let mut trades = Vec::new();
        opening.list_trades(&ladder, usize::MAX, &mut trades);

        // On a tie the first wins, which trades least.
        let value = |trade: &Trade| trade.value(&ladder, table.of_state(question.state));
        let valued = trades.iter().rev().map(|trade| (trade, value(trade)));
        let (best, value) = valued.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let quantities = best.quantities(&ladder, opening.period);
        Some(RationedMove { quantities, value })
    }

    /// About the expected payoff from `next` on, when the period before it had this market state.
    pub(super) fn future(&self, problem: &Problem, next: &Situation, state: usize) -> f64 {
        let closed = next.period - 1;
        let table = &self.tables[closed];
        let allowance = left_of(problem, self.open_cap(closed), next);
        let place = table.grid.locate(next.stock, allowance);
        place.interpolate(table.of_state(state))
    }
}

/// What a cap has left, and 0 if there is none.
fn left_of(problem: &Problem, cap: Option<usize>, situation: &Situation) -> f64 {
    let left = cap.map(|cap| problem.caps[cap].max - situation.counted(cap));
    left.map_or(0.0, |left| left.max(0.0))
}

/// `None` if two caps share a period.
fn cap_of_each_period(problem: &Problem) -> Option<Vec<Option<usize>>> {
    let mut caps = vec![None; problem.periods.len()];
    for (position, cap) in problem.caps.iter().enumerate() {
        for covering in &mut caps[cap.periods.clone()] {
            if covering.replace(position).is_some() {
                return None;
            }
        }
    }
    Some(caps)
}

/// The most that a unit of stock trades for or costs to hold, in any period and state.
fn dearest_stock(problem: &Problem) -> f64 {
    problem.periods.iter().map(dearest_in).fold(1.0, f64::max)
}

fn dearest_in(period: &Period) -> f64 {
    let mut dearest = period.stock.holding_cost.abs();
    for state in 0..period.state_count() {
        for (offer, price) in period.offers.iter().zip(period.prices(state).iter()) {
            dearest = dearest.max((price / offer.stock_change(1.0)).abs());
        }
    }
    dearest
}
