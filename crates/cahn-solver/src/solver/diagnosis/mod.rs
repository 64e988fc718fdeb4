//! Why a problem is infeasible: the first period that no plan gets through, and what conflicts.
//!
//! Both come from solving smaller problems. Only a proof of infeasibility ever narrows the answer,
//! so when the budget runs out the answer is still true, though not the smallest.

mod excerpt;
mod words;

use std::ops::Range;

use excerpt::{Rule, excerpt, rules};

use super::outcome::{Algorithm, Infeasibility};
use crate::problem::Problem;

/// The search for a small conflict stops after solving this many periods in all.
const MOST_PERIODS_SOLVED: usize = 2_000_000;
/// However short, a solve counts as this many periods.
const LEAST_PERIODS_COUNTED: usize = 2_000;

/// Explains a problem that is proven infeasible. `is_feasible` gives `None` when it cannot tell.
pub(crate) fn explain(
    problem: &Problem,
    algorithm: Algorithm,
    is_feasible: &mut dyn FnMut(&Problem) -> Option<bool>,
) -> Infeasibility {
    let mut prover = Prover {
        problem,
        is_feasible,
    };
    // The shortest start of the horizon that has no plan, and then the shortest end of that.
    let end = least(problem.periods.len(), |end| prover.has_no_plan(0..end));
    let length = least(end, |length| prover.has_no_plan(end - length..end));
    let periods = end - length..end;

    let conflict = prover.small_conflict(&periods);
    Infeasibility {
        algorithm,
        period: end - 1,
        conflict: words::describe(problem, &periods, &conflict),
    }
}

/// Proves excerpts of a problem infeasible.
struct Prover<'a> {
    problem: &'a Problem,
    is_feasible: &'a mut dyn FnMut(&Problem) -> Option<bool>,
}

impl Prover<'_> {
    fn has_no_plan(&mut self, periods: Range<usize>) -> bool {
        self.conflict(&periods, &rules(self.problem, &periods))
    }

    /// Whether it is proven that `rules` cannot all be met in `periods`.
    fn conflict(&mut self, periods: &Range<usize>, rules: &[Rule]) -> bool {
        (self.is_feasible)(&excerpt(self.problem, periods, rules)) == Some(false)
    }

    /// Drops rules, in ever smaller batches, for as long as those that remain still conflict.
    fn small_conflict(&mut self, periods: &Range<usize>) -> Vec<Rule> {
        let mut rules = rules(self.problem, periods);
        let mut solves_left = MOST_PERIODS_SOLVED / periods.len().max(LEAST_PERIODS_COUNTED);
        let mut batch = rules.len();
        loop {
            batch = batch.div_ceil(2);
            let mut start = 0;
            while start < rules.len() && solves_left > 0 {
                solves_left -= 1;
                let end = (start + batch).min(rules.len());
                let others = [&rules[..start], &rules[end..]].concat();
                if self.conflict(periods, &others) {
                    rules = others;
                } else {
                    start = end;
                }
            }
            if batch <= 1 {
                return rules;
            }
        }
    }
}

/// The least number from 1 to `known` that `holds` for, given that it holds for `known` and for
/// every number above one that it holds for.
fn least(mut known: usize, mut holds: impl FnMut(usize) -> bool) -> usize {
    let mut below = 0;
    while known - below > 1 {
        // Small numbers are cheap to test, so guesses double until bisection is nearer.
        let guess = (2 * below + 1).min(below.midpoint(known));
        if holds(guess) {
            known = guess;
        } else {
            below = guess;
        }
    }
    known
}
