//! Why a problem is infeasible: the first period that no plan gets through, and what conflicts there.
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
    let mut is_infeasible = |periods: &Range<usize>, rules: &[Rule]| {
        is_feasible(&excerpt(problem, periods, rules)) == Some(false)
    };
    let mut fails = |periods: Range<usize>| is_infeasible(&periods, &rules(problem, &periods));
    let end = least(problem.periods.len(), |end| fails(0..end));
    let periods = end - least(end, |length| fails(end - length..end))..end;

    let solves = MOST_PERIODS_SOLVED / periods.len().max(LEAST_PERIODS_COUNTED);
    let conflict = shrink(rules(problem, &periods), solves, |rules| {
        is_infeasible(&periods, rules)
    });
    Infeasibility {
        algorithm,
        period: end - 1,
        conflict: words::describe(problem, &periods, &conflict),
    }
}

/// The least number from 1 to `known` that `holds` for, given that it holds for `known` and for
/// every number above one that it holds for. Small numbers are cheap to test, so they come first.
fn least(known: usize, mut holds: impl FnMut(usize) -> bool) -> usize {
    let (mut below, mut known) = (0, known);
    while known - below > 1 {
        let guess = (2 * below + 1).min(below.midpoint(known));
        *(if holds(guess) { &mut known } else { &mut below }) = guess;
    }
    known
}

/// Drops rules, in ever smaller batches, for as long as those that remain still conflict.
fn shrink(
    mut rules: Vec<Rule>,
    mut solves: usize,
    mut conflict: impl FnMut(&[Rule]) -> bool,
) -> Vec<Rule> {
    let mut batch = rules.len();
    loop {
        batch = batch.div_ceil(2);
        let mut start = 0;
        while start < rules.len() && solves > 0 {
            solves -= 1;
            let others = [&rules[..start], &rules[(start + batch).min(rules.len())..]].concat();
            if conflict(&others) {
                rules = others;
            } else {
                start += batch;
            }
        }
        if batch <= 1 {
            return rules;
        }
    }
}
