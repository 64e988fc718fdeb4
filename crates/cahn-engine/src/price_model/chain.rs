//! The transition matrix of a Markov chain.

/// A square matrix whose rows sum to 1. Only the moves that can happen are kept.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    rows: Vec<Vec<Move>>,
}

/// One entry of a [`Matrix`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub to: usize,
    pub chance: f64,
}

impl Matrix {
    /// Every state stays as it is.
    pub(crate) fn identity(states: usize) -> Self {
        let rows = (0..states).map(|to| vec![Move { to, chance: 1.0 }]);
        Self {
            rows: rows.collect(),
        }
    }

    /// Scales each row to sum to 1, leaving out moves less likely than `least_chance`.
    pub(super) fn from_weights(rows: &[Vec<f64>], least_chance: f64) -> Self {
        let rows = rows.iter().map(|row| likely_moves(row, least_chance));
        Self {
            rows: rows.collect(),
        }
    }

    /// The moves out of `state`.
    pub(crate) fn row(&self, state: usize) -> &[Move] {
        &self.rows[state]
    }

    /// Every entry, row by row.
    pub(crate) fn dense_rows(&self) -> impl Iterator<Item = Vec<f64>> {
        self.rows.iter().map(|moves| {
            let mut row = vec![0.0; self.rows.len()];
            for entry in moves {
                row[entry.to] = entry.chance;
            }
            row
        })
    }

    /// The chance of each state one step after `chances`.
    pub(crate) fn advance(&self, chances: &[f64]) -> Vec<f64> {
        let mut next = vec![0.0; self.rows.len()];
        for (moves, &chance) in self.rows.iter().zip(chances) {
            if chance == 0.0 {
                continue;
            }
            for entry in moves {
                next[entry.to] += chance * entry.chance;
            }
        }
        next
    }

    /// For each state, the expectation of `values` one step later.
    pub(crate) fn expect(&self, values: &[f64]) -> Vec<f64> {
        self.rows
            .iter()
            .map(|moves| moves.iter().map(|it| it.chance * values[it.to]).sum())
            .collect()
    }

    /// This step followed by `next`.
    pub(crate) fn then(&self, next: &Self) -> Self {
        let rows: Vec<Vec<f64>> = self.dense_rows().map(|row| next.advance(&row)).collect();
        Self::from_weights(&rows, 0.0)
    }

    /// The state that follows `state`, for a `draw` from 0 to 1.
    pub(crate) fn sample(&self, state: usize, draw: f64) -> usize {
        let mut reached = 0.0;
        let mut next = state;
        for entry in &self.rows[state] {
            reached += entry.chance;
            next = entry.to;
            if draw < reached {
                break;
            }
        }
        next
    }
}

fn likely_moves(weights: &[f64], least_chance: f64) -> Vec<Move> {
    let least_weight = least_chance * weights.iter().sum::<f64>();
    let mut moves = Vec::new();
    for (to, &chance) in weights.iter().enumerate() {
        if chance > least_weight {
            moves.push(Move { to, chance });
        }
    }
    debug_assert!(!moves.is_empty(), "every state leads somewhere");
    let total: f64 = moves.iter().map(|entry| entry.chance).sum();
    for entry in &mut moves {
        entry.chance /= total;
    }
    moves
}
