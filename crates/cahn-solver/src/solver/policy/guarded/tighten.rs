//! Caps that an offer's own limit can say.

use crate::problem::{Cap, Problem};

/// Lowers each offer's limit to any one-period cap that counts it. No plan is lost.
pub(in crate::solver::policy) fn tighten_offers(problem: &mut Problem) {
    for cap in problem.caps.iter().filter(|cap| cap.periods.len() == 1) {
        for offer in &mut problem.periods[cap.periods.start].offers {
            if cap.counts(offer) && offer.min <= cap.max {
                offer.max = offer.max.min(cap.max);
            }
        }
    }
}

/// Whether a cap asks for more than the offers' own limits will, once they are tightened.
pub(in crate::solver::policy) fn needs_guard(problem: &Problem) -> bool {
    !problem
        .caps
        .iter()
        .all(|cap| is_kept_by_offers(problem, cap))
}

fn is_kept_by_offers(problem: &Problem, cap: &Cap) -> bool {
    // Over several periods, fills that pass the offers' limits could still use a cap up.
    let [period] = &problem.periods[cap.periods.clone()] else {
        return false;
    };
    let mut total = 0.0;
    for offer in period.offers.iter().filter(|offer| cap.counts(offer)) {
        total += offer.max.min(cap.max.max(offer.min));
    }
    total <= cap.max
}
