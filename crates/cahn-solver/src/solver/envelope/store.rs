//! What the forward pass needs of every period: the value functions after it, or just its targets.

use super::function::Piece;

/// The functions between two periods: for each pending set, the best future payoff by stock.
pub(super) type Boundary<'a> = &'a [Vec<Piece>];

/// Filled from the last period to the first.
///
/// Touching fresh memory costs about as much as computing what goes into it. So each function has an
/// allocation of its own size, which is never moved and can fill a hole that the parser left.
#[derive(Debug)]
pub(super) struct Store {
    functions: Vec<Vec<Piece>>,
    targets: Vec<f64>,
    by_period: Vec<Entry>,
    pieces: usize,
}

/// Where a period's functions start, or else its targets.
#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    first: u32,
    has_targets: bool,
}

impl Store {
    pub(super) fn new(periods: usize) -> Self {
        Self {
            functions: Vec::new(),
            targets: Vec::new(),
            by_period: vec![Entry::default(); periods],
            pieces: 0,
        }
    }

    /// Adds copies of the functions after `period`.
    pub(super) fn add(&mut self, period: usize, functions: Boundary<'_>) {
        self.by_period[period] = Entry {
            first: self.functions.len() as u32,
            has_targets: false,
        };
        self.pieces += functions.iter().map(Vec::len).sum::<usize>();
        self.functions.extend_from_slice(functions);
    }

    pub(super) fn add_targets(&mut self, period: usize, targets: &[f64]) {
        self.by_period[period] = Entry {
            first: self.targets.len() as u32,
            has_targets: true,
        };
        self.targets.extend_from_slice(targets);
    }

    /// The stock that each of a period's offers trades toward, in their order, if that is all it takes.
    pub(super) fn targets(&self, period: usize) -> Option<&[f64]> {
        let Entry { first, has_targets } = self.by_period[period];
        has_targets.then(|| &self.targets[first as usize..])
    }

    /// The functions after a period that has no targets.
    pub(super) fn after(&self, period: usize) -> Boundary<'_> {
        debug_assert!(!self.by_period[period].has_targets);
        &self.functions[self.by_period[period].first as usize..]
    }

    pub(super) fn bytes(&self) -> usize {
        self.pieces * size_of::<Piece>()
            + 2 * size_of_val(&self.functions[..])
            + size_of_val(&self.targets[..])
    }
}
