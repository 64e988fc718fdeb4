//! The answer as `--json` prints it.

use std::collections::BTreeMap;
use std::time::Duration;

use cahn_solver::problem::{Period, Problem, Side, Step};
use cahn_solver::solver::{Action, Algorithm, Evidence, Infeasibility, Outcome, Solution, Status};
use serde::Serialize;
use serde_json::{Value, json};

use super::Timed;
use super::size::Size;

/// What `cahn solve --json` prints.
pub fn answer<'a>(problem: &'a Problem, solved: &Timed<Outcome>) -> impl Serialize + use<'a> {
    match &solved.result {
        Outcome::Solved(solution) => Reply::Solved(Answer::new(problem, solution, solved.median)),
        Outcome::Infeasible(why) => Reply::Infeasible(infeasible(why, solved.median)),
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum Reply<'a> {
    Solved(Answer<'a>),
    Infeasible(Value),
}

/// A problem that has a plan.
#[derive(Serialize)]
struct Answer<'a> {
    status: Status,
    payoff: f64,
    bound: f64,
    solver: Algorithm,
    solve_seconds: f64,
    size: Size,
    #[serde(flatten)]
    policy: Option<PolicyAnswer<'a>>,
    periods: Vec<PeriodAnswer<'a>>,
}

/// What a problem with market states adds.
#[derive(Serialize)]
struct PolicyAnswer<'a> {
    evidence: Evidence,
    /// The state in each of `periods`.
    states: Vec<usize>,
    /// One for each state of the first period.
    first_moves: Vec<PeriodAnswer<'a>>,
}

impl<'a> Answer<'a> {
    fn new(problem: &'a Problem, solution: &Solution, elapsed: Duration) -> Self {
        let steps = problem.periods.iter().zip(solution.plan.steps());
        Self {
            status: solution.status,
            payoff: solution.payoff,
            bound: solution.bound,
            solver: solution.algorithm,
            solve_seconds: elapsed.as_secs_f64(),
            size: Size::new(problem, solution.effort),
            policy: solution.policy.as_ref().map(|policy| PolicyAnswer {
                evidence: policy.evidence,
                states: policy.states.clone(),
                first_moves: first_moves(problem, &policy.first_moves),
            }),
            periods: steps
                .map(|(period, step)| PeriodAnswer::new(period, step))
                .collect(),
        }
    }
}

#[derive(Serialize)]
struct PeriodAnswer<'a> {
    buy: BTreeMap<&'a str, f64>,
    sell: BTreeMap<&'a str, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spill: Option<f64>,
    stock: f64,
}

impl<'a> PeriodAnswer<'a> {
    fn new(period: &'a Period, step: Step<'_>) -> Self {
        Self {
            buy: by_vendor(period, Side::Buy, step),
            sell: by_vendor(period, Side::Sell, step),
            spill: (step.spill > 0.0).then_some(step.spill),
            stock: step.stock,
        }
    }
}

fn first_moves<'a>(problem: &'a Problem, moves: &[Action]) -> Vec<PeriodAnswer<'a>> {
    let steps = moves.iter().map(Action::step);
    steps
        .map(|step| PeriodAnswer::new(&problem.periods[0], step))
        .collect()
}

fn by_vendor<'a>(period: &'a Period, side: Side, step: Step<'_>) -> BTreeMap<&'a str, f64> {
    period
        .trades(side, step.quantities)
        .map(|(offer, quantity)| (&*offer.vendor, quantity))
        .collect()
}

/// A problem that has none. It keeps the keys of an [`Answer`], so that one reader takes both.
fn infeasible(why: &Infeasibility, elapsed: Duration) -> Value {
    json!({
        "status": "infeasible",
        "payoff": null,
        "bound": null,
        "solver": why.algorithm,
        "solve_seconds": elapsed.as_secs_f64(),
        "periods": [],
        "period": why.period,
        "conflict": why.conflict,
    })
}
