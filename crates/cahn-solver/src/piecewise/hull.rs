//! The least concave function that is nowhere below some points.

/// The corners of that function. `coordinates` gives a point's position and its height, and the
/// positions never fall. Of points at one position, the highest counts.
pub(crate) fn upper_hull<P: Copy>(
    points: impl IntoIterator<Item = P>,
    coordinates: impl Fn(P) -> (f64, f64),
) -> Vec<P> {
    let mut hull: Vec<P> = Vec::new();
    for point in points {
        let next = coordinates(point);
        if let Some((position, height)) = hull.last().copied().map(&coordinates)
            && position >= next.0
        {
            if height >= next.1 {
                continue;
            }
            hull.pop();
        }
        while let [.., before, last] = hull[..]
            && !is_above_chord(coordinates(before), coordinates(last), next)
        {
            hull.pop();
        }
        hull.push(point);
    }
    hull
}

fn is_above_chord(left: (f64, f64), middle: (f64, f64), right: (f64, f64)) -> bool {
    (middle.1 - left.1) * (right.0 - left.0) > (right.1 - left.1) * (middle.0 - left.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_true_corners_are_kept() {
        let heights = [(0, 0), (0, 1), (1, 2), (2, 3), (3, 0), (4, 3), (4, -1)];
        let points = heights.map(|(position, height)| (f64::from(position), f64::from(height)));
        let hull = upper_hull(points, |point| point);
        assert_eq!(hull, [(0.0, 1.0), (2.0, 3.0), (4.0, 3.0)]);
    }
}
