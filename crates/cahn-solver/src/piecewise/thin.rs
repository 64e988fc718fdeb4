//! Fewer pieces, for a function that has outgrown its budget.

use super::hull::upper_hull;
use super::piece::Piece;
use super::ticks::floor;

/// The bands together are this much wider than the function, so its last tick starts no new band.
const BAND_OVERHANG: f64 = 1.000_001;

/// An end of a piece.
#[derive(Clone, Copy)]
struct Corner {
    tick: f64,
    value: f64,
}

impl Corner {
    fn of(piece: &Piece, tick: f64) -> Self {
        Self {
            tick,
            value: piece.at(tick),
        }
    }

    fn slope_to(self, next: Self) -> f64 {
        (next.value - self.value) / (next.tick - self.tick)
    }
}

/// Replaces the pieces that start in each of `pieces` equal bands by one line. No line is below
/// what it replaces, so whatever is computed from the result is an upper bound.
///
/// Each line runs parallel to the whole function's concave hull. A slope fitted to its own band
/// would be tighter once, but overshoots at the ends, and later periods compound that.
pub(crate) fn thin(function: &mut Vec<Piece>, pieces: usize) {
    let hull = upper_hull(corners(function), |corner| (corner.tick, corner.value));
    let [first, .., last] = hull[..] else {
        return;
    };
    let bands_per_tick = pieces as f64 / (BAND_OVERHANG * (last.tick - first.tick));
    let bands = function.chunk_by(|left, right| {
        floor((left.start - first.tick) * bands_per_tick)
            == floor((right.start - first.tick) * bands_per_tick)
    });

    let mut thinned = Vec::with_capacity(pieces);
    let mut edge = 0;
    for band in bands {
        // Move on to the edge of the hull that lies over the middle of the band.
        let middle = band[0].start.midpoint(band[band.len() - 1].end);
        while hull[edge + 1].tick < middle {
            edge += 1;
        }
        let slope = match band {
            [piece] => piece.slope,
            _ => hull[edge].slope_to(hull[edge + 1]),
        };
        thinned.push(lowest_line_over(band, slope));
    }
    *function = thinned;
}

fn lowest_line_over(band: &[Piece], slope: f64) -> Piece {
    let bases = corners(band).map(|corner| corner.value - slope * corner.tick);
    Piece {
        start: band[0].start,
        end: band[band.len() - 1].end,
        base: bases.fold(f64::NEG_INFINITY, f64::max),
        slope,
    }
}

fn corners(function: &[Piece]) -> impl Iterator<Item = Corner> {
    function.iter().flat_map(|piece| {
        let end = (piece.end > piece.start).then(|| Corner::of(piece, piece.end));
        std::iter::once(Corner::of(piece, piece.start)).chain(end)
    })
}
