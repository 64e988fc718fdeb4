//! The session itself, and how it decides the first period again.

use super::{replay, rolling};
use crate::problem::{Checker, Period, Problem, Stock};
use crate::solver::budget::{Budget, Meter};
use crate::solver::envelope::{Move, Openings, Precedent, Response, Start, Unproven, Values};
use crate::solver::outcome::{Solution, SolveError, Status, is_proven};
use crate::solver::{Solved, caps, choose, run};
use crate::tolerance::MARGINAL_STEP;

/// Without value functions an answer takes a whole solve, which is repeated only if the budget
/// would pay for this many.
const LEAST_REPEATS: u64 = 32;

/// A problem and its checked solution, kept open for questions about the first period.
///
/// The value functions behind the solution do not depend on the initial stock or on the first
/// period's prices. So asking what would happen at other ones mostly costs one period's work, and
/// not a solve. A problem with caps, or one that needs the `network` solver, has no such functions, and
/// is solved again for each answer. With fine lots as well as caps no answer could be exact, so the
/// caps' Lagrange multipliers are held as they are, and an answer again costs one period's work.
///
/// ```
/// use cahn_solver::problem::{Offer, Period, Problem, Side, Stock};
/// use cahn_solver::solver::{Budget, Session};
///
/// // A 1 MWh battery that is half full, over two hours.
/// let hours = [20.0, 50.0].map(|price| {
///     let offers = [Side::Buy, Side::Sell].map(|side| Offer::new(side, "spot", 1.0, price));
///     Period::new(Stock::between(0.0, 1.0), offers.into())
/// });
/// let problem = Problem::new(0.5, hours.into());
/// let mut session = Session::solve(problem, Budget::default())?.expect("idling is a plan");
/// assert_eq!(session.solution().payoff, 40.0);
///
/// // More stock would save buying it at 20.
/// let marginal_value = session.marginal_value(1.0).expect("the store has room");
/// assert_eq!(marginal_value.round(), 20.0);
///
/// // It buys 0.5 unless the first hour's price rises by 30, and from there it sells 0.5.
/// let bids = session.bids(|_offer| true).expect("every price has a plan");
/// assert_eq!(bids.lowest, -0.5);
/// assert_eq!((bids.steps[0].0.round(), bids.steps[0].1), (30.0, 0.5));
/// # Ok::<(), cahn_solver::solver::SolveError>(())
/// ```
#[derive(Debug)]
pub struct Session {
    problem: Problem,
    solution: Solution,
    values: Option<Values>,
    /// The caps' multipliers, if the solve found them. They are nearly right for every question.
    multipliers: Vec<f64>,
    meter: Meter,
    /// The work that the solve took.
    cost: u64,
    stand_in: StandIn,
}

/// The session of a one-period problem that answers for this one.
#[derive(Debug)]
enum StandIn {
    NotSought,
    None,
    Some(Box<Session>),
}

impl Session {
    /// Solves `problem`. `None` if it is infeasible; [`solve`](crate::solver::solve) says why.
    ///
    /// # Errors
    ///
    /// As [`solve`](crate::solver::solve).
    pub fn solve(problem: Problem, budget: Budget) -> Result<Option<Self>, SolveError> {
        Self::solve_near(problem, &[], budget)
    }

    /// As [`Self::solve`], with a `guess` at the [multipliers](Self::multipliers) of its first caps.
    ///
    /// A good guess, such as those of a period earlier, saves most of the search for them. Any guess
    /// is safe. It may decide which of several plans is found, but the bound holds all the same.
    ///
    /// # Errors
    ///
    /// As [`solve`](crate::solver::solve).
    pub fn solve_near(
        problem: Problem,
        guess: &[f64],
        budget: Budget,
    ) -> Result<Option<Self>, SolveError> {
        let mut meter = Meter::start(budget);
        let algorithm = choose(&problem, None)?;
        let solved = run(&problem, algorithm, Openings::Any, guess, &mut meter)?;
        Ok(solved.map(|solved| Self::new(problem, solved, meter)))
    }

    /// Solves the problem of one period later. That is this one, but for its `initial_stock`, the
    /// `price` of each offer by its period and position, and the store in the `last` period.
    ///
    /// The plan, its payoff and every answer are those of [`Self::solve`], to the last digit. They
    /// come several times sooner if all periods are alike but for their prices, any quantity can be
    /// traded, and only the last prices are new. [`Solution::effort`] then covers the earlier
    /// solves too.
    ///
    /// # Errors
    ///
    /// As [`solve`](crate::solver::solve).
    pub fn solve_next(
        self,
        initial_stock: f64,
        price: impl Fn(usize, usize) -> f64,
        last: Stock,
        budget: Budget,
    ) -> Result<Option<Self>, SolveError> {
        let mut problem = self.problem;
        let envelope = match self.values {
            Some(Values::Whole(envelope)) if rolling::can_roll(&problem, &envelope) => {
                Some(*envelope)
            }
            _ => None,
        };
        problem.initial_stock = initial_stock;
        if let Some(period) = problem.periods.last_mut() {
            period.stock = last;
        }
        let precedent = Precedent {
            plan: &self.solution.plan,
            first_changed: rolling::reprice(&mut problem.periods, price),
        };
        let mut meter = Meter::start(budget);
        match envelope.and_then(|it| rolling::solve(&problem, &precedent, it, &mut meter)) {
            Some(solved) => Ok(Some(Self::new(problem, solved, meter))),
            None => Self::solve(problem, budget),
        }
    }

    /// The same as [`Self::solve`].
    ///
    /// # Errors
    ///
    /// As [`solve`](crate::solver::solve).
    #[deprecated(note = "use `solve_next`, which reuses the earlier session's work")]
    pub fn solve_after(
        _earlier: &mut Self,
        problem: Problem,
        budget: Budget,
    ) -> Result<Option<Self>, SolveError> {
        Self::solve(problem, budget)
    }

    fn new(problem: Problem, solved: Solved, meter: Meter) -> Self {
        Self {
            problem,
            solution: solved.solution,
            values: solved.values,
            multipliers: solved.multipliers,
            cost: meter.spent(),
            meter,
            stand_in: StandIn::NotSought,
        }
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Ends the session, and gives its problem back to be changed and solved again.
    pub fn into_problem(self) -> Problem {
        self.problem
    }

    /// Its checked solution.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// For each cap, what one more unit of it would earn in the linear relaxation. Empty if there
    /// are no caps, or the problem has no such relaxation.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// Takes another plan in place of one that is not proven optimal, if it breaks no rule and earns
    /// more. Returns whether it did.
    ///
    /// `fill` is called for each period in order, with a quantity of 0 for each of its offers. It sets
    /// those that the plan trades, and returns what the plan spills.
    pub fn consider(&mut self, fill: impl FnMut(usize, &mut [f64]) -> f64) -> bool {
        let solution = &mut self.solution;
        if solution.status == Status::Optimal || self.problem.most_states() > 1 {
            return false;
        }
        let plan = replay::plan(&self.problem, fill);
        let Ok(payoff) = Checker::new(&self.problem, self.problem.scale()).whole(&plan) else {
            return false;
        };
        if is_proven(&self.problem, solution.payoff, payoff) {
            // It earns no more, but for rounding.
            return false;
        }
        solution.plan = plan;
        solution.payoff = payoff;
        if is_proven(&self.problem, payoff, solution.bound) {
            solution.status = Status::Optimal;
            solution.bound = payoff;
        }
        true
    }

    /// What one more unit of initial stock would earn; or, in a store that can take no more than
    /// `fullest`, what one less would lose. `None` if neither has a plan that the budget can find.
    pub fn marginal_value(&mut self, fullest: f64) -> Option<f64> {
        self.renew_budget();
        if let Some(stand_in) = self.stand_in() {
            return stand_in.marginal_value(fullest);
        }
        let stock = self.problem.initial_stock;
        let fullest = fullest.max(stock);
        let step = MARGINAL_STEP * fullest;
        [step, -step]
            .into_iter()
            .filter(|step| (0.0..=fullest).contains(&(stock + 2.0 * step)))
            .find_map(|step| self.slope_beside(stock, step))
    }

    /// The payoff's slope between two stocks on one side of `stock`, where the payoff may jump.
    fn slope_beside(&mut self, stock: f64, step: f64) -> Option<f64> {
        let near = self.payoff_from(stock + step)?;
        let far = self.payoff_from(stock + 2.0 * step)?;
        Some((far - near) / step).filter(|slope| slope.is_finite())
    }

    fn payoff_from(&mut self, stock: f64) -> Option<f64> {
        let first = self.problem.periods[0].clone();
        // Less than a lot of stock earns nothing, so lots are left out, as they are from the tables.
        let response = self.respond(&first, stock, Problem::without_lots, &mut Move::default())?;
        // Two plans that were each searched for only so long differ by more than their stocks do.
        (self.has_tables() || response.is_exact).then_some(response.payoff)
    }

    /// The session that answers for this one, if there is one. It is made when first asked for.
    pub(super) fn stand_in(&mut self) -> Option<&mut Self> {
        if matches!(self.stand_in, StandIn::NotSought) {
            let found = self.seek_stand_in().map(Box::new);
            self.stand_in = found.map_or(StandIn::None, StandIn::Some);
        }
        match &mut self.stand_in {
            StandIn::Some(session) => Some(session),
            StandIn::NotSought | StandIn::None => None,
        }
    }

    fn seek_stand_in(&mut self) -> Option<Self> {
        let problem = caps::stand_in(&self.problem, &self.multipliers, &mut self.meter)?;
        // Its value functions do without lots, and each answer is then chosen in whole ones.
        let mut session =
            Self::solve(problem.clone().without_lots(), self.meter.budget()).ok()??;
        session.problem = problem;
        Some(session)
    }

    /// A session outlives its time budget, so each question gets a new one.
    pub(super) fn renew_budget(&mut self) {
        self.meter = Meter::start(self.meter.budget());
    }

    #[cfg(test)]
    pub(super) fn cost(&self) -> u64 {
        self.cost
    }

    /// Whether answers come from value functions, and not from solving again.
    pub(super) fn has_tables(&self) -> bool {
        self.values.is_some()
    }

    /// Overwrites `made` with the best first move if the first period were `first` and the initial
    /// stock `stock`. Without value functions, it solves what `adapt` makes of that problem.
    pub(super) fn respond(
        &mut self,
        first: &Period,
        stock: f64,
        adapt: fn(Problem) -> Problem,
        made: &mut Move,
    ) -> Option<Response> {
        let start = Start {
            period: first,
            stock,
        };
        while let Some(values) = &mut self.values {
            let (problem, meter) = (&self.problem, &mut self.meter);
            match values.respond(problem, start, made, meter) {
                Ok(response) => return response,
                Err(Unproven) => {
                    let values = self.values.take();
                    self.values = values.and_then(|values| values.into_whole(problem, meter));
                }
            }
        }
        self.solve_again(first, stock, adapt, made)
    }

    fn solve_again(
        &mut self,
        first: &Period,
        stock: f64,
        adapt: fn(Problem) -> Problem,
        made: &mut Move,
    ) -> Option<Response> {
        if self.cost > self.meter.work_left() / LEAST_REPEATS {
            return None;
        }
        let mut problem = self.problem.clone();
        problem.initial_stock = stock;
        problem.periods[0] = first.clone();
        let problem = adapt(problem);
        let solved = run(
            &problem,
            self.solution.algorithm,
            Openings::Given,
            &self.multipliers,
            &mut self.meter,
        );
        let solution = solved.ok()??.solution;
        made.quantities = solution.plan.get(0)?.quantities.to_vec();
        Some(Response {
            payoff: solution.payoff,
            is_exact: solution.status == Status::Optimal,
        })
    }
}
