//! Many functions over the same cells, so that a weighted sum of them is a sum of rows of numbers.

use rustc_hash::FxHashMap;

use super::append::push;
use super::piece::Piece;
use super::ticks::{TickRange, floor};
use crate::tolerance::NARROW_CELL;

/// When cuts must be dropped, one in this many of those kept goes to the sharpest bends wherever
/// they are. The rest are spread evenly.
const SHARE_FOR_SHARPEST: usize = 3;

/// The side from which a function approaches the true one, where it cannot be exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Estimate {
    /// A policy that follows such functions earns at least what they promise.
    Lower,
    /// No policy earns more than such functions promise.
    Upper,
}

impl Estimate {
    /// 1 if it errs upward, and −1 if downward.
    fn sign(self) -> f64 {
        match self {
            Self::Lower => -1.0,
            Self::Upper => 1.0,
        }
    }
}

/// A tick at which some function starts a piece, or has just ended one.
#[derive(Clone, Copy)]
struct Cut {
    tick: f64,
    /// About how much value a line across it would miss.
    sharpness: f64,
}

/// Runs of ticks that follow each other, and that each function is given one line over.
///
/// A function's *row* is the base of each cell's line, and then the slope of each. Where it has no
/// value the base is minus infinity, which any weighted sum keeps.
#[derive(Debug, Default)]
pub(crate) struct Cells {
    /// Each cell's first tick, and the tick after the last cell.
    edges: Vec<f64>,
    /// Whether no function bends inside a cell.
    pub is_exact: bool,
}

/// A function over one cell: a line, and how far the function strays past it on the wrong side.
#[derive(Clone, Copy)]
struct Fit {
    line: Piece,
    gap: f64,
}

impl Cells {
    /// Cells that end wherever any of the functions bends, if that makes at most `most`. Otherwise
    /// about `most`, which end at the bends that matter most by the functions' weights.
    pub(crate) fn shared_by<'a>(
        functions: impl Iterator<Item = (&'a [Piece], f64)>,
        most: usize,
    ) -> Self {
        let mut sharpness = FxHashMap::default();
        for (function, weight) in functions {
            add_cuts(function, weight, most, &mut sharpness);
        }
        let mut cuts = Vec::with_capacity(sharpness.len());
        for (tick, sharpness) in sharpness {
            let tick = tick as f64;
            cuts.push(Cut { tick, sharpness });
        }
        cuts.sort_unstable_by(|a, b| a.tick.total_cmp(&b.tick));
        let is_exact = cuts.len() <= most + 1;
        let edges = if is_exact {
            cuts.iter().map(|cut| cut.tick).collect()
        } else {
            select(cuts, most)
        };
        Self { edges, is_exact }
    }

    pub(crate) fn len(&self) -> usize {
        self.edges.len().saturating_sub(1)
    }

    fn range(&self, cell: usize) -> TickRange {
        TickRange::new(self.edges[cell], self.edges[cell + 1] - 1.0)
    }

    /// Writes a row for `function`: the function itself if the cells are exact, and otherwise one
    /// that is nowhere on the wrong side of it.
    pub(crate) fn write_row(&self, function: &[Piece], estimate: Estimate, row: &mut [f64]) {
        let narrow = NARROW_CELL * (self.edges[self.len()] - self.edges[0]);
        let fits = self.fits(function, estimate, narrow);
        let (bases, slopes) = row.split_at_mut(self.len());
        for (cell, fit) in fits.iter().enumerate() {
            let Some(Fit { line, gap }) = *fit else {
                bases[cell] = f64::NEG_INFINITY;
                slopes[cell] = 0.0;
                continue;
            };
            // Neighbours move their common end alike. Jumps between them would grow each period.
            let width = line.end - line.start;
            let mut at_start = gap;
            let mut tilt = 0.0;
            if width > narrow {
                at_start = gap.max(gap_of(&fits, cell.wrapping_sub(1)));
                let at_end = gap.max(gap_of(&fits, cell + 1));
                tilt = (at_end - at_start) / width;
            }
            bases[cell] = line.base + estimate.sign() * (at_start - tilt * line.start);
            slopes[cell] = line.slope + estimate.sign() * tilt;
        }
    }

    /// The function that a row stands for.
    pub(crate) fn read_row(&self, row: &[f64]) -> Vec<Piece> {
        let (bases, slopes) = row.split_at(self.len());
        let mut function = Vec::with_capacity(self.len());
        for (cell, (&base, &slope)) in bases.iter().zip(slopes).enumerate() {
            if base.is_finite() {
                let range = self.range(cell);
                let piece = Piece {
                    start: range.low,
                    end: range.high,
                    base,
                    slope,
                };
                push(&mut function, piece);
            }
        }
        function.shrink_to_fit();
        function
    }

    fn fits(&self, mut rest: &[Piece], estimate: Estimate, narrow: f64) -> Vec<Option<Fit>> {
        let mut fits = Vec::with_capacity(self.len());
        for cell in 0..self.len() {
            let range = self.range(cell);
            let passed = rest
                .iter()
                .take_while(|piece| piece.end < range.low)
                .count();
            rest = &rest[passed..];
            let touching = rest
                .iter()
                .take_while(|piece| piece.start <= range.high)
                .count();
            fits.push(fit(&rest[..touching], range, estimate, narrow));
        }
        fits
    }
}

fn gap_of(fits: &[Option<Fit>], cell: usize) -> f64 {
    fits.get(cell).copied().flatten().map_or(0.0, |fit| fit.gap)
}

/// Adds each of a function's bends, by tick, to what other functions have there.
fn add_cuts(function: &[Piece], weight: f64, cells: usize, sharpness: &mut FxHashMap<i64, f64>) {
    let (Some(first), Some(last)) = (function.first(), function.last()) else {
        return;
    };
    // A kink in the middle of a cell is a quarter of its width times the change in slope off the
    // chord. An end of the function's domain matters more than any kink.
    let quarter_cell = (last.end - first.start) / (4 * cells) as f64;
    sharpness.insert(first.start as i64, f64::INFINITY);
    sharpness.insert(last.end as i64 + 1, f64::INFINITY);
    for [left, right] in function.array_windows() {
        if left.is_just_before(right) {
            let miss = left.jump_to(right).abs() + (right.slope - left.slope).abs() * quarter_cell;
            *sharpness.entry(right.start as i64).or_default() += weight * miss;
        } else {
            sharpness.insert(left.end as i64 + 1, f64::INFINITY);
            sharpness.insert(right.start as i64, f64::INFINITY);
        }
    }
}

/// The ticks of about `most` of the ascending cuts: both ends, the sharpest in each of some equal
/// bands, and the sharpest overall.
fn select(mut cuts: Vec<Cut>, most: usize) -> Vec<f64> {
    let first = cuts[0].tick;
    let last = cuts[cuts.len() - 1].tick;
    let sharpest = most / SHARE_FOR_SHARPEST;
    let bands_per_tick = (most - sharpest) as f64 / (last - first);
    let band_of = |cut: &Cut| floor((cut.tick - first) * bands_per_tick);

    let mut ticks = vec![first, last];
    for band in cuts.chunk_by(|left, right| band_of(left) == band_of(right)) {
        let best = band
            .iter()
            .max_by(|a, b| a.sharpness.total_cmp(&b.sharpness));
        ticks.extend(best.map(|cut| cut.tick));
    }
    cuts.select_nth_unstable_by(sharpest, |a, b| {
        b.sharpness
            .total_cmp(&a.sharpness)
            .then(a.tick.total_cmp(&b.tick))
    });
    ticks.extend(cuts[..sharpest].iter().map(|cut| cut.tick));
    ticks.sort_unstable_by(f64::total_cmp);
    ticks.dedup();
    ticks
}

/// One line for the pieces that reach into a cell. `None` if the cell is to have no value.
fn fit(pieces: &[Piece], cell: TickRange, estimate: Estimate, narrow: f64) -> Option<Fit> {
    let first = pieces.first()?;
    let last = pieces.last()?;
    let is_covered = first.start <= cell.low
        && last.end >= cell.high
        && pieces
            .array_windows()
            .all(|[left, right]| left.is_just_before(right));
    if is_covered && pieces.len() == 1 {
        let line = first.cut(cell);
        return Some(Fit { line, gap: 0.0 });
    }
    if !is_covered && estimate == Estimate::Lower {
        return None;
    }

    // A chord across a gap or a very narrow cell could be so steep that it swamps the values.
    let width = cell.high - cell.low;
    let start_value = first.at(first.start.max(cell.low));
    let slope = if is_covered && width > narrow {
        (last.at(cell.high) - start_value) / width
    } else {
        0.0
    };
    let line = Piece::starting_at(cell, start_value, slope);
    let mut gap = 0.0_f64;
    for piece in pieces {
        let part = piece.cut(cell);
        gap = gap.max(estimate.sign() * part.lead(&line, part.start));
        gap = gap.max(estimate.sign() * part.lead(&line, part.end));
    }
    Some(Fit { line, gap })
}
