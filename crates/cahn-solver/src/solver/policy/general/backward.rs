//! The backward pass over general functions: `envelope`'s step for each market state, and then the
//! expectation over the states.

use crate::piecewise::{Cells, Estimate, Piece};
use crate::problem::Problem;
use crate::solver::budget::{Exhausted, Meter};
use crate::solver::envelope::layout::Layout;
use crate::solver::envelope::moves::{Move, Mover, State};
use crate::solver::envelope::precision::{Lots, Precision};
use crate::solver::envelope::step::step_back;
use crate::solver::envelope::sweep::{Ending, Scratch, Sweep};
use crate::solver::policy::Halt;
use crate::solver::policy::mix::Mixer;

/// Fewer cells than this guide no policy.
const MIN_CELLS: usize = 12;
/// A pass plans on one part in this many of the work left: the other bound needs a pass too.
const SHARE_OF_WORK: u64 = 3;
/// The tables take at most one part in this many of the memory.
const SHARE_FOR_TABLES: usize = 2;
/// One period's functions, before they are averaged, take at most one part in this many.
const SHARE_FOR_ONE_PERIOD: usize = 4;
/// Within a period, a function may have this many pieces for each cell of the ones after it.
const PIECES_PER_CELL: usize = 256;

/// After one period: for each market state, and then each pending set, the expected payoff of all
/// later periods by closing stock.
pub(super) type Table = Vec<Vec<Vec<Piece>>>;

/// What a pass is to compute.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    /// The side to err on. With `None`, the pass gives up rather than err.
    pub estimate: Option<Estimate>,
    pub most_cells: usize,
}

impl Goal {
    pub(super) fn new(estimate: Option<Estimate>, most_cells: usize) -> Self {
        Self {
            estimate,
            most_cells: most_cells.max(MIN_CELLS),
        }
    }

    /// Allowing any quantity is one more way to err upward.
    fn lots(self) -> Lots {
        match self.estimate {
            Some(Estimate::Upper) => Lots::Relaxed,
            Some(Estimate::Lower) | None => Lots::Whole,
        }
    }
}

/// One backward pass.
pub(super) struct Pass<'a> {
    problem: &'a Problem,
    layout: &'a Layout,
    /// Its number of cells falls to the fewest that the budget has allowed a thinned period.
    pub goal: Goal,
    /// Whether no function so far has been thinned.
    pub is_exact: bool,
    /// For each period, the chance of each state.
    chances: Vec<Vec<f64>>,
    scratch: Scratch,
    mixer: Mixer,
    cost: Cost,
}

/// What the periods done so far have taken, and what those to come will hold.
struct Cost {
    work_at_start: u64,
    /// The widest cells of each period done, summed.
    cells: u64,
    stored_pieces: usize,
    functions_to_come: usize,
}

impl<'a> Pass<'a> {
    pub(super) fn new(problem: &'a Problem, layout: &'a Layout, goal: Goal, meter: &Meter) -> Self {
        let mut chances: Vec<Vec<f64>> = Vec::with_capacity(problem.periods.len());
        let mut functions = 0;
        for (index, period) in problem.periods.iter().enumerate() {
            chances.push(period.state_chances(chances.last().map_or(&[1.0], Vec::as_slice)));
            functions += period.state_count() * layout.stages.graph(index).exits;
        }
        Self {
            problem,
            layout,
            goal,
            is_exact: true,
            chances,
            scratch: Scratch::default(),
            mixer: Mixer::default(),
            cost: Cost {
                work_at_start: meter.work_left(),
                cells: 0,
                stored_pieces: 0,
                functions_to_come: functions,
            },
        }
    }

    /// Hands each period's table to `keep`, the last period's first, and returns the expected
    /// payoff from the initial stock.
    pub(super) fn run(
        &mut self,
        meter: &mut Meter,
        mut keep: impl FnMut(Table),
    ) -> Result<f64, Halt> {
        // Even the plainest functions must fit before any is made.
        self.affordable_cells(self.problem.periods.len(), meter)?;
        let mut table = self.last_table();
        for index in (1..self.problem.periods.len()).rev() {
            let before = self.table_before(index, &table, meter)?;
            keep(std::mem::replace(&mut table, before));
        }
        let value = self.initial_value(&table, meter)?;
        keep(table);
        Ok(value)
    }

    fn last_table(&self) -> Table {
        let last = self.problem.periods.len() - 1;
        let mut worth_nothing = Vec::new();
        for &range in self.layout.reach.after(last) {
            let piece = (!range.is_empty()).then(|| Piece::level(range, 0.0));
            worth_nothing.push(Vec::from_iter(piece));
        }
        vec![worth_nothing; self.problem.periods[last].state_count()]
    }

    /// The table of the period before `index`, from that of `index`.
    fn table_before(
        &mut self,
        index: usize,
        after: &Table,
        meter: &mut Meter,
    ) -> Result<Table, Halt> {
        let period = &self.problem.periods[index];
        let graph = self.layout.stages.graph(index);
        let opening = self.layout.reach.after(index - 1);
        let precision = self.precision(graph.nodes.len(), meter);
        let room = pieces_in_memory(meter) / SHARE_FOR_ONE_PERIOD;
        let mut by_state: Table = Vec::with_capacity(after.len());
        let mut pieces = 0;
        for (state, after) in after.iter().enumerate() {
            let priced = period.at_prices(&period.prices(state));
            let sweep = Sweep::new(
                self.layout.grid,
                graph,
                &priced,
                Ending::future(after),
                precision,
            );
            let mut functions = Vec::new();
            step_back(sweep, opening, &mut functions, &mut self.scratch, meter)?;
            self.note_thinning_from_above()?;
            pieces += functions.iter().map(Vec::len).sum::<usize>();
            if pieces > room {
                return Err(Halt::OverBudget);
            }
            by_state.push(functions);
        }
        meter.spend(pieces)?;
        self.expectations(index, &by_state, meter)
    }

    /// Averages a period's opening functions over its states, as seen from each state before it.
    fn expectations(
        &mut self,
        index: usize,
        by_state: &Table,
        meter: &mut Meter,
    ) -> Result<Table, Halt> {
        let period = &self.problem.periods[index];
        let states_before = self.problem.periods[index - 1].state_count();
        let pending_sets = by_state[0].len();
        let most_cells = self.affordable_cells(index, meter)?;
        let mut table = vec![vec![Vec::new(); pending_sets]; states_before];
        let mut widest = 1;
        for pending in 0..pending_sets {
            let functions = by_state.iter().map(|functions| &functions[pending][..]);
            let weighted = functions.clone().zip(self.chances[index].iter().copied());
            let cells = Cells::shared_by(weighted, most_cells);
            if cells.len() == 0 {
                continue;
            }
            let estimate = self.estimate_for(&cells, most_cells)?;
            // A row holds each cell's base and slope.
            let width = 2 * cells.len();
            let rows_copied = by_state.len() + states_before;
            meter.spend(Mixer::work(period, width) + rows_copied * cells.len() / 2)?;
            self.mixer.reset(by_state.len(), width);
            for (state, function) in functions.enumerate() {
                cells.write_row(function, estimate, self.mixer.row_mut(state));
            }
            let rows = self.mixer.expectations(period, states_before);
            for (functions, row) in table.iter_mut().zip(rows.chunks_exact(width)) {
                functions[pending] = cells.read_row(row);
                self.cost.stored_pieces += functions[pending].len() + 1;
            }
            widest = widest.max(cells.len());
        }
        self.cost.cells += widest as u64;
        self.cost.functions_to_come -= states_before * pending_sets;
        Ok(table)
    }

    /// The side to fit these cells from, if the goal allows any fitting that they need.
    fn estimate_for(&mut self, cells: &Cells, most_cells: usize) -> Result<Estimate, Halt> {
        if cells.is_exact {
            return Ok(Estimate::Lower);
        }
        self.is_exact = false;
        // The goal follows the budget down, by at most a half at a time.
        let so_far = self.goal.most_cells;
        self.goal.most_cells = most_cells.clamp(so_far / 2, so_far);
        self.goal.estimate.ok_or(Halt::Unsuited)
    }

    /// The first period has no functions of its own: each state's best move gives its value.
    fn initial_value(&mut self, after: &Table, meter: &mut Meter) -> Result<f64, Halt> {
        let period = &self.problem.periods[0];
        let graph = self.layout.stages.graph(0);
        let start = State::initial(self.problem.initial_stock);
        let mut expected = 0.0;
        for next in period.transitions(0) {
            let mover = Mover {
                grid: self.layout.grid,
                graph,
                after: &after[next.state],
                next_stock: self.problem.periods.get(1).map(|next| &next.stock),
                precision: self.precision(graph.nodes.len(), meter),
            };
            let priced = period.at_prices(&period.prices(next.state));
            let promise = mover.best_move(
                &priced,
                start,
                &mut Move::default(),
                &mut self.scratch,
                meter,
            )?;
            self.note_thinning_from_above()?;
            match promise {
                Some(promise) => expected += next.chance * promise.value,
                // Thinning from below drops stocks, so it cannot prove that none will do.
                None if self.is_exact || self.goal.estimate == Some(Estimate::Upper) => {
                    return Err(Halt::Infeasible);
                }
                None => return Err(Halt::Unsuited),
            }
        }
        Ok(expected)
    }

    /// Within a period `envelope` thins only from above, which only an upper estimate can accept.
    fn note_thinning_from_above(&mut self) -> Result<(), Halt> {
        if self.scratch.tally.is_thinned {
            self.is_exact = false;
            if self.goal.estimate != Some(Estimate::Upper) {
                return Err(Halt::Unsuited);
            }
        }
        Ok(())
    }

    fn precision(&self, nodes: usize, meter: &Meter) -> Precision {
        precision(self.goal, nodes, meter)
    }

    /// The most cells that the last `periods` still to do can each have, by what a cell has cost.
    fn affordable_cells(&self, periods: usize, meter: &Meter) -> Result<usize, Exhausted> {
        let room = pieces_in_memory(meter) / SHARE_FOR_TABLES;
        let by_memory =
            room.saturating_sub(self.cost.stored_pieces) / self.cost.functions_to_come.max(1);
        if by_memory < MIN_CELLS {
            return Err(Exhausted);
        }
        let spent = self.cost.work_at_start - meter.work_left();
        let to_spend = (self.cost.work_at_start / SHARE_OF_WORK).saturating_sub(spent);
        let by_work = match spent.checked_div(self.cost.cells) {
            Some(work_per_cell) => to_spend / periods as u64 / work_per_cell.max(1),
            None => u64::MAX,
        };
        let by_work = usize::try_from(by_work).unwrap_or(usize::MAX);
        let affordable = by_work.min(by_memory - 1);
        Ok(self.goal.most_cells.min(affordable).max(MIN_CELLS))
    }
}

/// How exact to keep the functions within a period whose graph has this many nodes.
pub(super) fn precision(goal: Goal, nodes: usize, meter: &Meter) -> Precision {
    // All of a period's functions, and a few buffers, are in memory at once.
    let by_memory = pieces_in_memory(meter) / (8 * (nodes + 4));
    let by_goal = goal.most_cells.saturating_mul(PIECES_PER_CELL);
    Precision {
        max_pieces: by_goal.min(by_memory).max(MIN_CELLS),
        ..Precision::unlimited(goal.lots())
    }
}

fn pieces_in_memory(meter: &Meter) -> usize {
    meter.budget().memory_bytes / size_of::<Piece>()
}
