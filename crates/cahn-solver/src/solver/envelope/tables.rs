//! What the backward pass leaves for the forward pass: for each period, the value functions after
//! it, or just its targets.

use std::ops::Range;

use super::linear::Targets;
use super::precision::Precision;
use crate::piecewise::Piece;

/// Room for targets is made for at most this many periods at a time.
const MOST_PERIODS_RESERVED: usize = 4096;

/// The functions between two periods: for each pending set, the best future payoff by stock.
pub(crate) type Boundary<'a> = &'a [Vec<Piece>];

/// Filled from the last period to the first.
///
/// Touching fresh memory costs about as much as computing what goes into it. So each function has
/// an allocation of its own size, which is never moved and can fill a hole that the parser left.
#[derive(Debug)]
pub(crate) struct Tables {
    /// The loosest precision that any period had.
    pub precision: Precision,
    /// Whether any function was thinned, which makes the earlier ones only upper bounds.
    pub is_thinned: bool,
    /// The most pieces in one function.
    pub most_pieces: usize,
    /// What is to be added to the functions after the first period, to give true values.
    pub height: f64,
    functions: Vec<Vec<Piece>>,
    targets: Vec<f64>,
    targets_used: usize,
    by_period: Vec<Entry>,
    /// The pieces in all functions together.
    pieces: usize,
}

/// Where a period's part of the tables starts.
#[derive(Clone, Copy, Debug)]
enum Entry {
    Functions(u32),
    Targets(u32),
}

impl Tables {
    pub(crate) fn new(periods: usize, precision: Precision) -> Self {
        Self {
            precision,
            is_thinned: false,
            most_pieces: 1,
            height: 0.0,
            functions: Vec::new(),
            targets: Vec::new(),
            targets_used: 0,
            by_period: vec![Entry::Functions(0); periods],
            pieces: 0,
        }
    }

    /// Adds copies of the functions after `period`.
    pub(crate) fn add_functions(&mut self, period: usize, functions: Boundary<'_>) {
        self.by_period[period] = Entry::Functions(self.functions.len() as u32);
        self.pieces += functions.iter().map(Vec::len).sum::<usize>();
        self.functions.extend_from_slice(functions);
    }

    /// Makes room for a period's [`Targets`], and returns the numbers to store them in.
    #[inline]
    pub(super) fn add_targets(&mut self, period: usize, length: usize) -> &mut [f64] {
        let first = self.targets_used;
        self.targets_used += length;
        if self.targets_used > self.targets.len() {
            // The earlier periods are likely to need as much each.
            let expected = length * period.min(MOST_PERIODS_RESERVED);
            self.targets.resize(self.targets_used + expected, 0.0);
        }
        self.by_period[period] = Entry::Targets(first as u32);
        &mut self.targets[first..first + length]
    }

    /// Gives each period from 1 up to `end` what `earlier` has for the one after it. Each must have
    /// one pending set, and store its targets in `targets_len` numbers.
    pub(super) fn take_from_next(&mut self, earlier: &mut Self, end: usize, targets_len: usize) {
        // Those periods' targets lie end to end, so they are copied at once.
        let mut old_first = None;
        let new_first = self.targets_used;
        for period in (1..end).rev() {
            self.by_period[period] = match earlier.by_period[period + 1] {
                Entry::Targets(first) => {
                    old_first.get_or_insert(first as usize);
                    self.targets_used += targets_len;
                    Entry::Targets((self.targets_used - targets_len) as u32)
                }
                Entry::Functions(first) => {
                    let function = std::mem::take(&mut earlier.functions[first as usize]);
                    self.pieces += function.len();
                    self.functions.push(function);
                    Entry::Functions(self.functions.len() as u32 - 1)
                }
            };
        }
        if let Some(old_first) = old_first {
            let targets = &earlier.targets[old_first..][..self.targets_used - new_first];
            self.targets.truncate(new_first);
            self.targets.extend_from_slice(targets);
        }
    }

    /// The stock that each of a period's offers trades toward, if the linear step took the period.
    #[inline]
    pub(super) fn targets(&self, period: usize) -> Option<Targets<'_>> {
        match self.by_period[period] {
            Entry::Targets(first) => Some(Targets::read(&self.targets[first as usize..])),
            Entry::Functions(_) => None,
        }
    }

    /// The first of `periods` that has no targets, or else their end.
    pub(super) fn end_of_targets(&self, periods: Range<usize>) -> usize {
        let entries = self.by_period[periods.clone()].iter();
        let with_targets = entries.take_while(|entry| matches!(entry, Entry::Targets(_)));
        periods.start + with_targets.count()
    }

    /// The functions after a period that has no targets.
    pub(crate) fn after(&self, period: usize) -> Boundary<'_> {
        match self.by_period[period] {
            Entry::Functions(first) => &self.functions[first as usize..],
            Entry::Targets(_) => unreachable!("period {period} has targets, and no functions"),
        }
    }

    /// The memory held, allowing as much again for the allocator as each vector's own size.
    pub(crate) fn bytes(&self) -> usize {
        self.pieces * size_of::<Piece>()
            + 2 * size_of_val(&self.functions[..])
            + size_of_val(&self.targets[..])
    }
}
