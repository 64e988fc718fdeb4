//! The session itself, and how it decides the first period again.

use crate::problem::{Period, Problem};
use crate::solver::budget::{Budget, Meter};
use crate::solver::envelope::{Envelope, Move, Openings};
use crate::solver::outcome::{Solution, SolveError, Status};
use crate::solver::{choose, run};
use crate::tolerance::MARGINAL_STEP;

/// Without value functions an answer takes a whole solve, which is repeated only if the budget
/// would pay for this many.
const LEAST_REPEATS: u64 = 32;

/// A problem and its checked solution, kept open for questions about the first period.
///
/// The value functions behind the solution do not depend on the initial stock or on the first
/// period's prices. So asking what would happen at other ones costs one period's work, and not a
/// solve. A problem with caps, or one that needs the `network` solver, has no such functions, and
/// is solved again for each answer.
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
    envelope: Option<Envelope>,
    meter: Meter,
    /// The work that the solve took.
    cost: u64,
}

/// What the whole horizon earns when its start is different.
pub(super) struct Response {
    pub payoff: f64,
    pub is_exact: bool,
}

impl Session {
    /// Solves `problem`. `None` if it is infeasible; [`solve`](crate::solver::solve) says why.
    ///
    /// # Errors
    ///
    /// As [`solve`](crate::solver::solve).
    pub fn solve(problem: Problem, budget: Budget) -> Result<Option<Self>, SolveError> {
        let mut meter = Meter::start(budget);
        let allowed = meter.work_left();
        let algorithm = choose(&problem, None)?;
        let Some((solution, envelope)) = run(&problem, algorithm, Openings::Any, &mut meter)?
        else {
            return Ok(None);
        };
        let cost = allowed - meter.work_left();
        Ok(Some(Self {
            problem,
            solution,
            envelope,
            meter,
            cost,
        }))
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Its checked solution.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// What one more unit of initial stock would earn; or, in a store that can take no more than
    /// `fullest`, what one less would lose. `None` if neither has a plan that the budget can find.
    pub fn marginal_value(&mut self, fullest: f64) -> Option<f64> {
        self.renew_budget();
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

    /// A session outlives its time budget, so each question gets a new one.
    pub(super) fn renew_budget(&mut self) {
        self.meter = Meter::start(self.meter.budget());
    }

    /// Whether answers come from value functions, and not from solving again.
    pub(super) fn has_tables(&self) -> bool {
        self.envelope.is_some()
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
        let Some(envelope) = &mut self.envelope else {
            return self.solve_again(first, stock, adapt, made);
        };
        let is_exact = envelope.is_exact;
        let mut walker = envelope.walker(&self.problem, &mut self.meter);
        let promise = walker.first_move(first, stock, made).ok()??;
        promise.has_move.then_some(Response {
            payoff: promise.value,
            is_exact,
        })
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
            &mut self.meter,
        );
        let (solution, _) = solved.ok()??;
        made.quantities = solution.plan.get(0)?.quantities.to_vec();
        Some(Response {
            payoff: solution.payoff,
            is_exact: solution.status == Status::Optimal,
        })
    }
}
