//! The value of the periods that the backward pass has done, in either of its two forms.

use crate::piecewise::{Concave, Piece, TickRange};

/// It stays in the form that the last step left it in, until a step needs the other.
#[derive(Debug, Default)]
pub(super) struct Future {
    /// For each pending set, the value by stock. Out of date while `is_in_slopes`.
    pub functions: Vec<Vec<Piece>>,
    /// The value for the only pending set. Out of date unless `is_in_slopes`.
    pub slopes: Concave,
    is_in_slopes: bool,
}

impl Future {
    /// A value of 0 over each pending set's range of stocks.
    pub(super) fn worth_nothing(ranges: &[TickRange]) -> Self {
        let functions = ranges
            .iter()
            .map(|&range| {
                if range.is_empty() {
                    Vec::new()
                } else {
                    vec![Piece::level(range, 0.0)]
                }
            })
            .collect();
        Self {
            functions,
            ..Self::default()
        }
    }

    /// Whether the last step was a linear one.
    pub(super) fn is_in_slopes(&self) -> bool {
        self.is_in_slopes
    }

    /// Gets ready for a linear step. False if the value is not concave, or no stock has one.
    #[inline]
    pub(super) fn convert_to_slopes(&mut self) -> bool {
        if self.is_in_slopes {
            return !self.slopes.is_empty();
        }
        self.is_in_slopes = self.slopes.read(&self.functions[0]);
        self.is_in_slopes
    }

    /// Gets ready for a general step.
    pub(super) fn convert_to_pieces(&mut self) -> &[Vec<Piece>] {
        if self.is_in_slopes {
            self.slopes.write(&mut self.functions[0]);
            self.is_in_slopes = false;
        }
        &self.functions
    }

    /// Whether it has the form and the very numbers of `other`, so that any step does the same
    /// with both.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        match (self.is_in_slopes, other.is_in_slopes) {
            (true, true) => self.slopes == other.slopes,
            (false, false) => self.functions == other.functions,
            _ => false,
        }
    }

    /// Becomes the same as `other`, in the memory that it has.
    pub(super) fn assign(&mut self, other: &Self) {
        self.is_in_slopes = other.is_in_slopes;
        if other.is_in_slopes {
            self.slopes.assign(&other.slopes);
        } else {
            self.functions.clone_from(&other.functions);
        }
    }
}
