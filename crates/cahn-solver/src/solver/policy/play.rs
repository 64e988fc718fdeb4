//! Has the checker play a policy, to find what it earns or to confirm it.

use super::situation::Exactly;
use super::{Evidence, Payoff, Policy, Question, Rule, Setting, Situation};
use crate::problem::{Played, Player, Turn, Violation};
use crate::solver::SolveError;
use crate::solver::budget::Meter;
use crate::solver::outcome::is_proven;

/// Playing every path is given up after this much work, a tenth of a second or so.
const WORK_FOR_EVERY_PATH: u64 = 4_000_000;
/// A sample that only confirms a guarantee gets this much work.
const WORK_FOR_CONFIRMING: u64 = 200_000;
/// A sample that measures the payoff gets this much.
const WORK_FOR_MEASURING: u64 = 2_000_000;
/// No playing takes more than one part in this many of the budget.
const SHARE_OF_BUDGET: u64 = 128;
/// Fewer paths than this say little about their own spread.
const LEAST_PATHS_MEASURED: usize = 16;
const LEAST_PATHS_CONFIRMED: usize = 2;
/// A sampled payoff is stated this many standard errors below its mean.
const MARGIN_IN_STANDARD_ERRORS: f64 = 3.0;
/// The work of one turn beside choosing the move: the checker's and the situation's.
const WORK_PER_TURN: usize = 8;

/// A rule, as the checker plays it.
struct Contestant<'a> {
    setting: &'a Setting,
    rule: &'a Rule,
    meter: Meter,
    allowed: u64,
}

impl<'a> Contestant<'a> {
    fn new(setting: &'a Setting, rule: &'a Rule) -> Self {
        let meter = Meter::start(setting.budget);
        Self {
            setting,
            rule,
            allowed: meter.work_left(),
            meter,
        }
    }

    /// At most `work`, and at most a small part of the budget: a desk solves again and again.
    fn share(&self, work: u64) -> u64 {
        work.min(self.allowed / SHARE_OF_BUDGET)
    }

    fn every_path(&mut self) -> Result<Option<f64>, Violation> {
        let work = self.share(WORK_FOR_EVERY_PATH);
        let played = self.setting.checker().play_every_path(self, work);
        self.unless_spent(played).map(Option::flatten)
    }

    fn sample(&mut self, least_paths: usize, work: u64) -> Result<Option<Played>, Violation> {
        let work = self.share(work);
        let played = self.setting.checker().play_sample(self, least_paths, work);
        self.unless_spent(played)
    }

    /// A move that is missing because the budget is spent is no fault of the policy.
    fn unless_spent<T>(&self, played: Result<T, Violation>) -> Result<Option<T>, Violation> {
        match played {
            Err(_) if self.meter.work_left() == 0 => Ok(None),
            played => played.map(Some),
        }
    }
}

impl Player for Contestant<'_> {
    type Memory = Exactly;

    fn start(&self) -> Exactly {
        Exactly(Situation::first(&self.setting.problem))
    }

    fn play(&mut self, Exactly(situation): &Exactly, state: usize) -> Option<Turn<Exactly>> {
        self.meter.spend(WORK_PER_TURN).ok()?;
        let prices = self.setting.problem.periods[situation.period].prices(state);
        let action = self
            .rule
            .act(self.setting, situation, state, &prices, &mut self.meter)?;
        Some(Turn {
            memory: Exactly(self.setting.after(situation, &action)),
            quantities: action.quantities,
            spill: action.spill,
            stock: action.stock,
        })
    }

    fn guess(&mut self, Exactly(situation): &Exactly, state: usize) -> f64 {
        let problem = &self.setting.problem;
        let prices = problem.periods[situation.period].prices(state);
        let question = Question::new(situation, state, &prices);
        self.rule
            .guess(self.setting, situation, question, &mut self.meter)
            .unwrap_or(0.0)
    }

    fn work(&self) -> u64 {
        self.allowed - self.meter.work_left()
    }
}

/// What a rule earns, by playing it. `None` if the budget allows too few paths.
pub(super) fn measure(setting: &Setting, rule: &Rule) -> Result<Option<Payoff>, Violation> {
    let mut contestant = Contestant::new(setting, rule);
    if let Some(expected) = contestant.every_path()? {
        return Ok(Some(Payoff {
            expected,
            evidence: Evidence::Played,
        }));
    }
    let sample = contestant.sample(LEAST_PATHS_MEASURED, WORK_FOR_MEASURING)?;
    Ok(sample.map(|played| Payoff {
        expected: played.mean - MARGIN_IN_STANDARD_ERRORS * played.standard_error,
        evidence: Evidence::Sampled,
    }))
}

impl Policy {
    /// Has the checker play the policy: on every path if they are few enough, and otherwise on a
    /// sample. If it plays them all, its count becomes the payoff.
    ///
    /// # Errors
    ///
    /// [`SolveError::FailedCheck`] if the policy breaks a rule or earns less than it promised.
    pub fn check(&mut self) -> Result<(), SolveError> {
        if self.evidence() != Evidence::Guaranteed {
            return Ok(());
        }
        let mut contestant = Contestant::new(&self.setting, &self.rule);
        let Some(expected) = contestant.every_path()? else {
            contestant.sample(LEAST_PATHS_CONFIRMED, WORK_FOR_CONFIRMING)?;
            return Ok(());
        };
        if !is_proven(self.problem(), expected, self.payoff()) {
            return Err(Violation::shortfall(expected, self.payoff()).into());
        }
        self.payoff = Payoff {
            expected,
            evidence: Evidence::Played,
        };
        Ok(())
    }
}
