//! A policy for rules that tables do not hold: caps, and whatever had to be relaxed to make them.
//!
//! Moves are proposed and judged by a grid of stock and allowance ([`rationing`]), or by tables
//! with a charge on each unit that a cap counts ([`multipliers`]), which also give the bound. The
//! best move is made only if every rule can still be kept after it ([`safety`]). Prices change no
//! rule, so that one check covers every path, and by induction the policy is never left without a
//! move.

mod multipliers;
mod proposals;
mod rationing;
mod safety;
mod tighten;

use std::sync::OnceLock;

use multipliers::Charged;
use rationing::Rationing;
use safety::Safety;
pub(super) use tighten::{needs_guard, tighten_offers};

use super::situation::Exactly;
use super::tables::Tables;
use super::{
    Action, Evidence, Payoff, Policy, PolicyOptions, Question, Rule, Setting, Situation, play,
};
use crate::problem::{Plan, Problem, Step, Violation};
use crate::solver::budget::Meter;
use crate::solver::{Options, Outcome, SolveError, solve};

#[derive(Debug)]
pub(super) struct Guarded {
    /// The first has no charges.
    family: Vec<Charged>,
    /// Any charges give a bound. This is the position of those that promise least.
    tightest: usize,
    /// If set, it judges the moves in place of the family.
    rationing: Option<Rationing>,
    /// If set, the family has no charges yet. They are sought with these options for the bound.
    unsearched: Option<PolicyOptions>,
    safety: Safety,
    /// If not empty, each period's situation and move on a plan that is followed whatever the
    /// prices, because nothing was shown to earn more.
    script: Vec<(Exactly, Action)>,
}

impl Guarded {
    /// `uncharged` are the problem's own tables, if they are made already.
    pub(super) fn solve(
        setting: Setting,
        options: &PolicyOptions,
        uncharged: Option<Tables>,
    ) -> Result<Option<Policy>, SolveError> {
        // A policy exists just if a plan does, and the best plan is the policy to beat.
        let plan_options = Options {
            budget: options.budget,
            ..Options::default()
        };
        let average = setting.problem.at_expected_prices();
        let Outcome::Solved(fixed) = solve(&average, &plan_options)? else {
            return Ok(None);
        };
        let mut rule = Rule::Guarded(Self::new(&setting, options, uncharged)?);
        let measured = measure_better_judge(&setting, &mut rule)?;
        let payoff = match measured.filter(|measured| measured.expected >= fixed.payoff) {
            Some(measured) => measured,
            None => {
                if let Rule::Guarded(guarded) = &mut rule {
                    guarded.follow(&setting, &fixed.plan);
                }
                Payoff {
                    expected: fixed.payoff,
                    evidence: Evidence::Guaranteed,
                }
            }
        };
        Ok(Some(Policy {
            setting,
            rule,
            payoff,
            bound: OnceLock::new(),
        }))
    }

    fn new(
        setting: &Setting,
        options: &PolicyOptions,
        uncharged: Option<Tables>,
    ) -> Result<Self, SolveError> {
        let rationing = match uncharged {
            Some(_) => None,
            None => Rationing::new(setting, options.stock_levels),
        };
        // A desk that only asks for moves need not wait for the search.
        let defers_search = rationing.is_some() && !multipliers::is_small(&setting.problem);
        let family = match uncharged {
            Some(tables) => vec![Charged::free(tables)],
            None if defers_search => vec![multipliers::uncharged(&setting.problem, options)?],
            None => multipliers::search(setting, options)?,
        };
        Ok(Self {
            tightest: multipliers::tightest(&family, &setting.problem).unwrap_or(0),
            family,
            rationing,
            unsearched: defers_search.then_some(*options),
            safety: Safety::new(setting),
            script: Vec::new(),
        })
    }

    /// Makes `plan` the script.
    fn follow(&mut self, setting: &Setting, plan: &Plan) {
        let mut situation = Situation::first(&setting.problem);
        for step in plan.steps() {
            let action = self.adopt(setting, &situation, step);
            let next = setting.after(&situation, &action);
            self.script.push((Exactly(situation), action));
            situation = next;
        }
    }

    /// A plan's step as a move, not yet valued.
    fn adopt(&self, setting: &Setting, situation: &Situation, step: Step<'_>) -> Action {
        let mut action = Action {
            quantities: step.quantities.to_vec(),
            spill: step.spill,
            stock: step.stock,
            value: 0.0,
            pending: 0,
        };
        let route = self.uncharged().route(&setting.problem, situation, &action);
        action.pending = route.pending;
        action
    }

    pub(super) fn uncharged(&self) -> &Tables {
        &self.family[0].tables
    }

    pub(super) fn bound(&self, setting: &Setting) -> f64 {
        let problem = &setting.problem;
        // If the budget ends the search, the bound with no charges still holds.
        let search = |options| multipliers::search(setting, &options).ok();
        let searched = self.unsearched.and_then(search);
        let family = searched.as_ref().unwrap_or(&self.family);
        family[multipliers::tightest(family, problem).unwrap_or(0)].bound(problem)
    }

    pub(super) fn guess(
        &self,
        setting: &Setting,
        situation: &Situation,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<f64> {
        if let Some(rationing) = &self.rationing {
            let best = rationing.best_move(setting, situation, question, meter)?;
            return Some(best.value);
        }
        let problem = &setting.problem;
        let member = &self.family[self.tightest];
        let prices = member.prices(problem, question.period, question.prices);
        member.tables.guess(problem, question.at(&prices), meter)
    }

    /// The best of the proposed moves that is safe, or else the first move of a new plan.
    pub(super) fn act(
        &self,
        setting: &Setting,
        situation: &Situation,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<Action> {
        if let Some(action) = self.scripted(setting, situation, question) {
            return Some(self.valued(setting, situation, question, action));
        }
        let mut proposed = proposals::gather(&self.family, setting, situation, question, meter);
        if let Some(rationing) = &self.rationing
            && let Some(best) = rationing.best_move(setting, situation, question, meter)
        {
            proposed.extend(proposals::of_quantities(
                setting,
                situation,
                best.quantities,
            ));
        }
        let mut moves = Vec::with_capacity(proposed.len());
        for action in proposed {
            moves.push(self.valued(setting, situation, question, action));
        }
        moves.sort_by(|a, b| b.value.total_cmp(&a.value));
        for action in moves {
            if action.value.is_finite() && self.safety.allows(setting, situation, &action, meter) {
                return Some(action);
            }
        }
        let plan = safety::replan(setting, situation, question, meter)?;
        let action = self.adopt(setting, situation, plan.get(0)?);
        Some(self.valued(setting, situation, question, action))
    }

    /// The script's move, while the store is on its plan and the prices are a state's own.
    fn scripted(
        &self,
        setting: &Setting,
        situation: &Situation,
        question: Question<'_>,
    ) -> Option<Action> {
        let (planned, action) = self.script.get(situation.period)?;
        let period = &setting.problem.periods[situation.period];
        let is_foreseen = *planned == Exactly(situation.clone())
            && *period.prices(question.state) == *question.prices;
        is_foreseen.then(|| action.clone())
    }

    /// The move, valued at what it earns now plus what is expected after it.
    fn valued(
        &self,
        setting: &Setting,
        situation: &Situation,
        question: Question<'_>,
        mut action: Action,
    ) -> Action {
        let problem = &setting.problem;
        let route = self.uncharged().route(problem, situation, &action);
        action.pending = route.pending;
        let next = setting.after(situation, &action);
        let future = self.future(problem, &next, question.state);
        let period = problem.periods[situation.period].at_prices(question.prices);
        action.value = period.payoff(&action.quantities, action.stock) - route.penalty + future;
        action
    }

    /// What the grid expects from `next` on, or else the tightest of the family's bounds.
    fn future(&self, problem: &Problem, next: &Situation, state: usize) -> f64 {
        let mut bound = f64::INFINITY;
        for member in &self.family {
            let future = member.future(problem, next, state);
            bound = bound.min(future.unwrap_or(f64::NEG_INFINITY));
        }
        match &self.rationing {
            Some(rationing) if bound.is_finite() => rationing.future(problem, next, state),
            _ => bound,
        }
    }
}

/// Measures a guarded rule. If both a grid and charges could judge its moves, it is left with
/// whichever earns more: charges are exact where a cap never binds, and a grid is not.
fn measure_better_judge(setting: &Setting, rule: &mut Rule) -> Result<Option<Payoff>, Violation> {
    let first = play::measure(setting, rule)?;
    let rationing = match rule {
        Rule::Guarded(guarded) if guarded.unsearched.is_none() => guarded.rationing.take(),
        _ => None,
    };
    if rationing.is_none() {
        return Ok(first);
    }
    let by_charges = play::measure(setting, rule)?;
    if by_charges.map(|it| it.expected) >= first.map(|it| it.expected) {
        return Ok(by_charges);
    }
    if let Rule::Guarded(guarded) = rule {
        guarded.rationing = rationing;
    }
    Ok(first)
}
