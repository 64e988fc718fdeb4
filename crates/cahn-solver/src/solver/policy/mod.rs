//! The best policy when prices are uncertain: the paper's Problem 1.
//!
//! - [`tables`] holds a value function for each period, market state and pending set, by the fast
//!   path in [`concave`] or else by `envelope`'s own steps in [`general`];
//! - [`guarded`] keeps caps, which tables cannot, and proves each move safe before making it;
//! - [`play`] has the checker play a policy, and [`questions`] reads bid curves and paths off it.

mod concave;
mod general;
mod guarded;
mod halt;
mod mix;
mod play;
mod questions;
mod situation;
mod stock;
mod summary;
mod tables;

use std::sync::OnceLock;

use guarded::Guarded;
use halt::Halt;
pub use situation::{Action, Situation};
use situation::{Question, Trail};
pub use summary::PolicySummary;
pub(super) use summary::solve;
use tables::Tables;

use super::budget::Meter;
use super::outcome::is_proven;
use super::{Budget, SolveError, Status};
use crate::problem::{Checker, ConstraintOrder, Problem};

/// How to find a policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PolicyOptions {
    /// What the solve may spend.
    pub budget: Budget,
    /// About the most stocks at which a value function may bend, once it is too large to keep
    /// exact. Time and memory grow with it, and the budget may allow fewer.
    pub stock_levels: usize,
}

impl Default for PolicyOptions {
    /// The default budget, and 1,024 levels.
    fn default() -> Self {
        Self {
            budget: Budget::default(),
            stock_levels: 1024,
        }
    }
}

/// How a policy's expected payoff is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Evidence {
    /// The checker played every path that has a chance.
    Played,
    /// Tables that are nowhere above the true values prove that it earns at least this.
    Guaranteed,
    /// It is the mean over a sample of paths, less three standard errors.
    Sampled,
}

/// An expected payoff, and how it is known.
#[derive(Clone, Copy, Debug)]
struct Payoff {
    expected: f64,
    evidence: Evidence,
}

/// What to trade in any period, market state and situation, and what that earns on average.
///
/// ```
/// use cahn_solver::problem::{Offer, Period, Problem, Side, States, Stock, Transitions};
/// use cahn_solver::solver::{Policy, PolicyOptions, Status};
///
/// // One unit to sell: now at 20 or 60, as a coin falls, or later at 30.
/// let sale = |price| {
///     Period::new(Stock::between(0.0, 1.0), vec![Offer::new(Side::Sell, "spot", 1.0, price)])
/// };
/// let mut now = sale(0.0);
/// now.states = Some(States::new(vec![20.0, 60.0], Transitions::new([[0.5, 0.5]])?));
/// let problem = Problem::new(1.0, vec![now, sale(30.0)]);
///
/// let policy = Policy::solve(problem, &PolicyOptions::default())?.expect("idling is a policy");
/// assert_eq!((policy.status(), policy.payoff()), (Status::Optimal, 45.0));
/// let sold = |state| policy.act(&policy.start(), state).map(|action| action.quantities[0]);
/// assert_eq!([sold(0), sold(1)], [Some(0.0), Some(1.0)]);
/// # Ok::<(), cahn_solver::solver::SolveError>(())
/// ```
#[derive(Debug)]
pub struct Policy {
    setting: Setting,
    rule: Rule,
    payoff: Payoff,
    bound: OnceLock<f64>,
}

/// A valid problem, and what is looked up in it for every move.
#[derive(Debug)]
struct Setting {
    problem: Problem,
    constraints: ConstraintOrder,
    scale: f64,
    budget: Budget,
}

/// How moves are chosen.
#[derive(Debug)]
enum Rule {
    /// By one set of tables, which cover every rule of the problem.
    Tables(Tables),
    Guarded(Guarded),
}

impl Policy {
    /// Finds the best policy, or one that is proven near it. `None` if no policy keeps the rules.
    ///
    /// # Errors
    ///
    /// Fails if the problem is invalid, if it has a payoff that is not piecewise linear, or if the
    /// budget runs out before there is any policy.
    pub fn solve(
        mut problem: Problem,
        options: &PolicyOptions,
    ) -> Result<Option<Self>, SolveError> {
        problem.validate()?;
        guarded::tighten_offers(&mut problem);
        let setting = Setting {
            constraints: problem.constraint_order(),
            scale: problem.scale(),
            budget: options.budget,
            problem,
        };
        if guarded::needs_guard(&setting.problem) {
            return Guarded::solve(setting, options, None);
        }
        let meter = &mut Meter::start(options.budget);
        let Some(tables) = Tables::new(&setting.problem, options.stock_levels, meter)? else {
            return Ok(None);
        };
        let Some(expected) = tables.guarantee() else {
            return Guarded::solve(setting, options, Some(tables));
        };
        Ok(Some(Self {
            setting,
            rule: Rule::Tables(tables),
            payoff: Payoff {
                expected,
                evidence: Evidence::Guaranteed,
            },
            bound: OnceLock::new(),
        }))
    }

    /// Whether a valid problem has the shape that is solved tens of times faster: trades with no
    /// minimum size, fixed cost or lot, limits that do not depend on the stock, no spill, only
    /// constraints within a period, and no cap but on one offer in one period.
    pub fn has_fast_path(problem: &Problem) -> bool {
        !guarded::needs_guard(problem) && concave::is_suited(problem, problem.scale())
    }

    /// The problem that was solved. No offer in it is larger than a cap on its period alone.
    pub fn problem(&self) -> &Problem {
        &self.setting.problem
    }

    /// What the policy earns on average, or a little less: see [`Self::evidence`].
    pub fn payoff(&self) -> f64 {
        self.payoff.expected
    }

    /// How [`Self::payoff`] is known.
    pub fn evidence(&self) -> Evidence {
        self.payoff.evidence
    }

    /// No policy earns more than this on average. It equals the payoff when the policy is optimal.
    ///
    /// If the tables are not exact, the first call may take a few times as long as the solve.
    pub fn bound(&self) -> f64 {
        match self.status() {
            Status::Optimal => self.payoff(),
            Status::Feasible => self.proven_bound(),
        }
    }

    /// Whether the policy is proven best. It costs what [`Self::bound`] does.
    pub fn status(&self) -> Status {
        let is_certain = self.evidence() != Evidence::Sampled;
        if is_certain && is_proven(self.problem(), self.payoff(), self.proven_bound()) {
            Status::Optimal
        } else {
            Status::Feasible
        }
    }

    fn proven_bound(&self) -> f64 {
        *self.bound.get_or_init(|| match &self.rule {
            Rule::Tables(tables) => tables.bound(self.problem()),
            Rule::Guarded(guarded) => guarded.bound(&self.setting),
        })
    }

    /// The situation as the first period opens.
    pub fn start(&self) -> Situation {
        Situation::first(self.problem())
    }

    /// The situation as any period opens, from only what a ledger keeps.
    ///
    /// `recent` has the quantity of each offer in the periods just before `period`, oldest first,
    /// as far back as any constraint reaches. `counted` has what each cap has counted so far.
    pub fn resume(
        &self,
        period: usize,
        stock: f64,
        recent: &[Vec<f64>],
        counted: &[f64],
    ) -> Situation {
        let problem = self.problem();
        let trades = &recent[recent.len().saturating_sub(period)..];
        let trail = Trail {
            first: period - trades.len(),
            pending: None,
            trades,
        };
        if period >= problem.periods.len() {
            return Situation::past_the_end(problem, stock);
        }
        let mut situation =
            Situation::resumed(problem, &self.setting.constraints, trail, stock, counted);
        situation.pending = self.rule.tables().route_of(problem, trail, stock).pending;
        situation
    }

    /// The situation once a period has closed with these trades, one for each offer, and this
    /// stock.
    ///
    /// They need not be the policy's own. Trades that break a constraint leave what the nearest
    /// allowed ones would. After the last period, the situation stays as it is.
    pub fn after(
        &self,
        situation: &Situation,
        quantities: &[f64],
        closing_stock: f64,
    ) -> Situation {
        let Some(period) = self.problem().periods.get(situation.period) else {
            return situation.clone();
        };
        let mut action = Action {
            quantities: quantities.to_vec(),
            spill: 0.0,
            stock: closing_stock,
            value: 0.0,
            pending: 0,
        };
        action.quantities.resize(period.offers.len(), 0.0);
        let route = self.rule.tables().route(self.problem(), situation, &action);
        action.pending = route.pending;
        self.setting.after(situation, &action)
    }

    /// The best move in a market state, at that state's prices. It has passed the checker.
    ///
    /// `None` if no move keeps the rules from here on, or if there is no such period or state.
    pub fn act(&self, situation: &Situation, state: usize) -> Option<Action> {
        let period = self.problem().periods.get(situation.period)?;
        if state >= period.state_count() {
            return None;
        }
        self.act_at(situation, state, &period.prices(state))
    }

    /// As [`Self::act`], at any prices, one for each offer. The state still says what comes next.
    pub fn act_at(&self, situation: &Situation, state: usize, prices: &[f64]) -> Option<Action> {
        let period = self.problem().periods.get(situation.period)?;
        let is_answerable = state < period.state_count()
            && prices.len() == period.offers.len()
            && prices.iter().all(|price| price.is_finite())
            && situation.stock.is_finite();
        if !is_answerable {
            return None;
        }
        let mut meter = Meter::start(self.setting.budget);
        let action = self
            .rule
            .act(&self.setting, situation, state, prices, &mut meter)?;
        self.setting.allows(situation, &action).then_some(action)
    }
}

impl Setting {
    fn checker(&self) -> Checker<'_> {
        Checker::new(&self.problem, self.scale)
    }

    /// Whether a move keeps its own period's bounds and balance.
    fn allows(&self, situation: &Situation, action: &Action) -> bool {
        self.checker()
            .period(situation.period, situation.stock, action.step())
            .is_ok()
    }

    fn after(&self, situation: &Situation, action: &Action) -> Situation {
        situation.after(&self.problem, &self.constraints, action)
    }
}

impl Rule {
    /// Tables whose numbers for pending sets the situations carry.
    fn tables(&self) -> &Tables {
        match self {
            Self::Tables(tables) => tables,
            Self::Guarded(guarded) => guarded.uncharged(),
        }
    }

    fn guess(
        &self,
        setting: &Setting,
        situation: &Situation,
        question: Question<'_>,
        meter: &mut Meter,
    ) -> Option<f64> {
        match self {
            Self::Tables(tables) => tables.guess(&setting.problem, question, meter),
            Self::Guarded(guarded) => guarded.guess(setting, situation, question, meter),
        }
    }

    fn act(
        &self,
        setting: &Setting,
        situation: &Situation,
        state: usize,
        prices: &[f64],
        meter: &mut Meter,
    ) -> Option<Action> {
        let question = Question::new(situation, state, prices);
        match self {
            Self::Tables(tables) => tables.best_move(&setting.problem, question, meter),
            Self::Guarded(guarded) => guarded.act(setting, situation, question, meter),
        }
    }
}
