//! Uncertain prices: a period's market states, and the chances of moving between them.

use std::sync::Arc;

use super::ProblemError;
use super::limits::MAX_STATES;
use crate::tolerance;

/// The prices that a period may turn out to have. The state is seen before the period's trades.
#[derive(Clone, Debug, PartialEq)]
pub struct States {
    prices: Arc<[f64]>,
    transitions: Transitions,
}

impl States {
    /// States with these `prices`: for each state in turn, one for each of the period's offers.
    ///
    /// `transitions` has a row for each state of the period before, and a column for each of these.
    /// It has one row in the first period, and after a period that has no states.
    pub fn new(prices: Vec<f64>, transitions: Transitions) -> Self {
        Self {
            prices: prices.into(),
            transitions,
        }
    }

    /// How many states there are.
    pub fn count(&self) -> usize {
        self.transitions.columns()
    }

    /// The price of each offer in one state. Panics if there is no such state.
    pub fn prices(&self, state: usize) -> &[f64] {
        let offers = self.prices.len() / self.count();
        &self.prices[state * offers..(state + 1) * offers]
    }

    /// The chances of these states, by the state of the period before.
    pub fn transitions(&self) -> &Transitions {
        &self.transitions
    }

    pub(super) fn all_prices(&self) -> &[f64] {
        &self.prices
    }
}

/// A state that can come next.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition {
    /// The state's position in its period.
    pub state: usize,
    /// Its chance, above 0.
    pub chance: f64,
}

impl Transition {
    /// The way into a period that has no states.
    pub(super) const CERTAIN: Self = Self {
        state: 0,
        chance: 1.0,
    };

    /// A state picked from a row by its chance.
    pub(crate) fn draw(row: &[Self], rng: &mut fastrand::Rng) -> usize {
        let mut left = rng.f64();
        for next in row {
            left -= next.chance;
            if left < 0.0 {
                return next.state;
            }
        }
        // Rounding has left the row's sum a little under 1.
        row.last().map_or(0, |last| last.state)
    }
}

/// A matrix of chances whose rows each sum to 1. Clones share it, and only its non-zero entries
/// cost memory or time.
#[derive(Clone, Debug, PartialEq)]
pub struct Transitions(Arc<Matrix>);

#[derive(Debug, PartialEq)]
struct Matrix {
    columns: usize,
    /// All rows' non-zero entries, end to end.
    entries: Vec<Transition>,
    /// Where each row starts, and where the last one ends.
    starts: Vec<usize>,
}

impl Transitions {
    /// The matrix with these rows. A row that misses 1 by under a millionth is scaled to meet it.
    ///
    /// # Errors
    ///
    /// Names the first row that is not a list of chances as long as the first row.
    pub fn new(rows: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Result<Self, ProblemError> {
        let mut matrix = Matrix {
            columns: 0,
            entries: Vec::new(),
            starts: vec![0],
        };
        for (index, row) in rows.into_iter().enumerate() {
            matrix
                .push(row.as_ref())
                .map_err(|error| error.within(format_args!("transitions[{index}]")))?;
        }
        let transitions = Self(Arc::new(matrix));
        match transitions.rows() {
            0 => Err(ProblemError::invalid(
                "transitions",
                "there are no rows; give one for each state of the period before, or else one",
            )),
            rows if rows > MAX_STATES => Err(ProblemError::too_large(
                "transitions",
                rows,
                MAX_STATES,
                "rows",
            )),
            _ => Ok(transitions),
        }
    }

    /// The number of states that are left.
    pub fn rows(&self) -> usize {
        self.0.starts.len() - 1
    }

    /// The number of states that are reached.
    pub fn columns(&self) -> usize {
        self.0.columns
    }

    /// The states that can follow the state `from`. Panics if there is no such row.
    pub fn row(&self, from: usize) -> &[Transition] {
        &self.0.entries[self.0.starts[from]..self.0.starts[from + 1]]
    }

    /// The chance of each state that is reached, from the chance of each that is left.
    pub fn apply(&self, before: &[f64]) -> Vec<f64> {
        let mut chances = vec![0.0; self.columns()];
        for (from, chance) in before.iter().enumerate().take(self.rows()) {
            for next in self.row(from) {
                chances[next.state] += chance * next.chance;
            }
        }
        chances
    }

    /// The number of chances above 0.
    pub(crate) fn entries(&self) -> usize {
        self.0.entries.len()
    }
}

impl Matrix {
    fn push(&mut self, row: &[f64]) -> Result<(), ProblemError> {
        if row.len() > MAX_STATES {
            return Err(ProblemError::too_large("", row.len(), MAX_STATES, "states"));
        }
        if self.columns == 0 {
            self.columns = row.len();
        }
        if row.len() != self.columns {
            let fault = format!(
                "this row has {} chances and the first has {}; give one for each state",
                row.len(),
                self.columns
            );
            return Err(ProblemError::invalid("", fault));
        }
        let total = total_of(row)?;
        for (state, &chance) in row.iter().enumerate() {
            if chance > 0.0 {
                let chance = chance / total;
                self.entries.push(Transition { state, chance });
            }
        }
        self.starts.push(self.entries.len());
        Ok(())
    }
}

/// What a row must be divided by to sum to 1.
fn total_of(row: &[f64]) -> Result<f64, ProblemError> {
    let allowed = 0.0..=1.0 + tolerance::SUM_OF_CHANCES;
    if let Some(chance) = row.iter().find(|chance| !allowed.contains(*chance)) {
        let fault = format!("{chance} is not a chance; use a number from 0 to 1");
        return Err(ProblemError::invalid("", fault));
    }
    let total = row.iter().fold(0.0, |total, chance| total + chance);
    let miss = (total - 1.0).abs();
    if miss > tolerance::SUM_OF_CHANCES {
        let fault = format!("the chances sum to {total}; make each row sum to 1");
        return Err(ProblemError::invalid("", fault));
    }
    // A row that is off only by rounding stays as it is, so that a file reads back unchanged.
    let is_rounding = miss <= row.len() as f64 * f64::EPSILON;
    Ok(if is_rounding { 1.0 } else { total })
}
