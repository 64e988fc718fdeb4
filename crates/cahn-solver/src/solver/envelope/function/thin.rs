//! Fewer pieces, for a function that has outgrown its budget.

use super::super::grid::floor;
use super::Piece;

/// A tick and the value there.
type Corner = (f64, f64);

/// Replaces the pieces that start in each of `pieces` equal bands by one line. No line is below what
/// it replaces, so whatever is computed from the result is an upper bound.
///
/// Each line runs parallel to the whole function's concave hull. A slope fitted to its own band
/// would be tighter once, but overshoots at the ends, and later periods compound that.
pub(in super::super) fn thin(function: &mut Vec<Piece>, pieces: usize) {
    let hull = upper_hull(function);
    let [(first, _), .., (last, _)] = hull[..] else {
        return;
    };
    let bands_per_tick = pieces as f64 / (1.000_001 * (last - first));
    let band_of = |piece: &Piece| floor((piece.start - first) * bands_per_tick);
    let bands = function.chunk_by(|left, right| band_of(left) == band_of(right));
    let mut edge = 0;
    let cover = |band: &[Piece]| {
        let (start, end) = (band[0].start, band[band.len() - 1].end);
        edge += hull[edge + 1..]
            .iter()
            .take_while(|corner| corner.0 < start.midpoint(end))
            .count();
        let slope = if let [piece] = band {
            piece.slope
        } else {
            slope(hull[edge], hull[edge + 1])
        };
        let heights = corners(band).map(|(tick, value)| value - slope * tick);
        Piece {
            start,
            end,
            base: heights.fold(f64::NEG_INFINITY, f64::max),
            slope,
        }
    };
    *function = bands.map(cover).collect();
}

fn upper_hull(function: &[Piece]) -> Vec<Corner> {
    let mut hull: Vec<Corner> = Vec::new();
    for corner in corners(function) {
        while let [.., before, last] = hull[..]
            && slope(before, last) <= slope(last, corner)
        {
            hull.pop();
        }
        hull.push(corner);
    }
    hull
}

fn corners(function: &[Piece]) -> impl Iterator<Item = Corner> {
    function.iter().flat_map(|piece| {
        let end = (piece.end > piece.start).then(|| (piece.end, piece.at(piece.end)));
        [(piece.start, piece.at(piece.start))]
            .into_iter()
            .chain(end)
    })
}

fn slope(from: Corner, to: Corner) -> f64 {
    (to.1 - from.1) / (to.0 - from.0)
}
