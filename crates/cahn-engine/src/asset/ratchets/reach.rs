//! Works a ratchet backwards: from how far away can a period reach a given stock?

use cahn_solver::problem::{Ratchet, Side};

use crate::tolerance;

/// A period whose trades on one side are to leave a given stock.
pub(in crate::asset) struct Approach<'a> {
    pub limit: &'a Ratchet,
    pub side: Side,
    /// The stock that the trades are to leave, before any inflow or demand.
    pub after_trades: f64,
    /// The share of the opening stock that is left to trade from, after self-discharge.
    pub kept_share: f64,
}

impl Approach<'_> {
    /// How far the trades can move the stock within the limit, up to `most`, with every shorter
    /// move possible as well.
    pub(in crate::asset) fn reach(&self, most: f64) -> f64 {
        let corners = self.corners(most);
        let mut segments = corners.windows(2);
        let first_out_of_reach = segments.find_map(|ends| self.runs_out(ends[0], ends[1]));
        first_out_of_reach.unwrap_or(most)
    }

    /// 1 if the trades start above the stock that they leave, and −1 if below.
    fn direction(&self) -> f64 {
        match self.side {
            Side::Sell => 1.0,
            Side::Buy => -1.0,
        }
    }

    /// 0, `most`, and the distances between them at which the table has a point, in rising order.
    fn corners(&self, most: f64) -> Vec<f64> {
        let mut corners = vec![0.0, most];
        for &(opening, _) in self.limit.points() {
            let distance = self.direction() * (opening * self.kept_share - self.after_trades);
            if 0.0 < distance && distance < most {
                corners.push(distance);
            }
        }
        corners.sort_by(f64::total_cmp);
        corners
    }

    /// How much further than `distance` the trades could move the stock if they started there.
    fn to_spare(&self, distance: f64) -> f64 {
        let opening = (self.after_trades + self.direction() * distance) / self.kept_share;
        self.limit.at(opening) - distance
    }

    /// The first distance between two neighbouring corners that is more than the limit allows.
    fn runs_out(&self, near: f64, far: f64) -> Option<f64> {
        // What is to spare is linear between corners, so a look just inside each end is enough.
        let inset = tolerance::STEP_INSET * (far - near);
        let first = near + inset;
        let last = far - inset;
        let spare_at_first = self.to_spare(first);
        let spare_at_last = self.to_spare(last);
        if spare_at_first < 0.0 {
            Some(near * (1.0 - tolerance::SHORT_OF_STEP))
        } else if spare_at_last < 0.0 {
            // This takes no margin. One would add up over every period in which a demand takes
            // just what the limit lets in.
            let share = spare_at_first / (spare_at_first - spare_at_last);
            Some(first + share * (last - first))
        } else {
            None
        }
    }
}
