//! Works a ratchet backwards: from how far away can a period reach a given stock?

use cahn_solver::problem::{Ratchet, Side};

use crate::tolerance;

/// How far from `closing`, up to `most`, a period can open and still reach it by trading on `side`
/// within `limit`, with every nearer opening able to as well.
pub(in crate::asset) fn reach(limit: &Ratchet, side: Side, closing: f64, most: f64) -> f64 {
    let approach = Approach {
        limit,
        closing,
        direction: if side == Side::Buy { -1.0 } else { 1.0 },
    };
    let corners = approach.corners(most);
    let mut segments = corners.windows(2);
    match segments.find_map(|ends| approach.runs_out(ends[0], ends[1])) {
        Some(distance) => distance * (1.0 - tolerance::RATCHET_MARGIN),
        None => most,
    }
}

/// A period that is to close at a given stock, seen from the distances at which it could open.
struct Approach<'a> {
    limit: &'a Ratchet,
    closing: f64,
    /// 1 if it opens above `closing`, and −1 if below.
    direction: f64,
}

impl Approach<'_> {
    /// 0, `most`, and the distances between them at which the table has a point, in rising order.
    fn corners(&self, most: f64) -> Vec<f64> {
        let mut corners = vec![0.0, most];
        for &(stock, _) in self.limit.points() {
            let distance = self.direction * (stock - self.closing);
            if 0.0 < distance && distance < most {
                corners.push(distance);
            }
        }
        corners.sort_by(f64::total_cmp);
        corners
    }

    /// How much further than `distance` the stock could move if it opened there.
    fn to_spare(&self, distance: f64) -> f64 {
        self.limit.at(self.closing + self.direction * distance) - distance
    }

    /// The first distance between two neighbouring corners from which `closing` is out of reach.
    fn runs_out(&self, near: f64, far: f64) -> Option<f64> {
        // What is to spare is linear between corners, so a look just inside each end is enough.
        let inset = tolerance::STEP_INSET * (far - near);
        let spare_near = self.to_spare(near + inset);
        let spare_far = self.to_spare(far - inset);
        if spare_near < 0.0 {
            Some(near)
        } else if spare_far < 0.0 {
            Some(near + (far - near) * spare_near / (spare_near - spare_far))
        } else {
            None
        }
    }
}
