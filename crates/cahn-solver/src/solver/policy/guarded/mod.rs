//! A policy for rules that tables do not hold: caps, and whatever had to be relaxed to make them.
//!
//! Tables with a charge on each unit that a cap counts propose moves, and judge them
//! ([`multipliers`]). The best move is made only if every rule can still be kept after it
//! ([`safety`]). Prices change no rule, so that one check covers every path, and by induction the
//! policy is never left without a move.

mod multipliers;
mod proposals;
mod safety;

use std::sync::OnceLock;

use multipliers::Charged;
use safety::Safety;

use super::situation::Exactly;
use super::tables::Tables;
use super::{
    Action, Evidence, Payoff, Policy, PolicyOptions, Question, Rule, Setting, Situation, play,
};
use crate::problem::{Plan, Problem, Step};
use crate::solver::budget::Meter;
use crate::solver::{Options, Outcome, SolveError, solve};

#[derive(Debug)]
pub(super) struct Guarded {
    /// The first has no charges.
    family: Vec<Charged>,
    /// Any charges give a bound. This is the position of those that promise least.
    tightest: usize,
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
        let family = match uncharged {
            Some(tables) => vec![Charged::free(tables)],
            None => multipliers::search(&setting, options)?,
        };
        let mut rule = Rule::Guarded(Self {
            tightest: multipliers::tightest(&family, &setting.problem).unwrap_or(0),
            family,
            safety: Safety::new(&setting),
            script: Vec::new(),
        });

        let measured = play::measure(&setting, &rule)?;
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
        action.pending = self
            .uncharged()
            .route(&setting.problem, situation, &action)
            .pending;
        action
    }

    pub(super) fn uncharged(&self) -> &Tables {
        &self.family[0].tables
    }

    pub(super) fn bound(&self, problem: &Problem) -> f64 {
        self.family[self.tightest].bound(problem)
    }

    pub(super) fn guess(
        &self,
        problem: &Problem,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<f64> {
        let member = &self.family[self.tightest];
        let prices = member.prices(problem, question.period, question.prices);
        member.tables.guess(problem, question.at(&prices), meter)
    }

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
        let mut moves = Vec::new();
        for action in proposals::gather(&self.family, setting, situation, question, meter) {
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

    /// The move, valued at what it earns now plus the tightest of the family's bounds on the rest.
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
        let mut future = f64::INFINITY;
        for member in &self.family {
            let outlook = member.future(problem, &next, question.state);
            future = future.min(outlook.unwrap_or(f64::NEG_INFINITY));
        }
        let period = problem.periods[situation.period].at_prices(question.prices);
        action.value = period.payoff(&action.quantities, action.stock) - route.penalty + future;
        action
    }
}
