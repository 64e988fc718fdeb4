//! What a lease or a swing contract is worth against a forward curve, and how to hedge it.
//!
//! The *intrinsic* value is that of the best plan at the forward prices. The *total* value is that
//! of the best policy when the price strays from the curve and reverts to it, as its market's
//! `volatility` and `mean_reversion` say.

mod forwards;
mod hedges;
mod lattice;
mod problem;
#[cfg(test)]
mod tests;

use cahn_solver::problem::{Plan, ProblemError};
use cahn_solver::solver::{
    self, Evidence, Options, Outcome, Policy, PolicyOptions, Solution, SolveError, Status,
};
use cahn_time::Time;
use chrono::NaiveDate;
use forwards::{ForwardCurve, in_years};
pub use hedges::Hedge;
use hedges::{Tally, Visit};
use lattice::Lattice;
use problem::Formulation;
use serde::Serialize;

use crate::asset::Asset;
use crate::market::MarketsConfig;
use crate::replay::History;

/// How finely to work, which depends on what a state costs the solver.
struct Resolution {
    most_states: usize,
    /// The states of all periods together, unless that leaves fewer than [`LEAST_STATES`] in each.
    states_in_all: usize,
    stock_levels: usize,
    /// The moves on all the paths that hedges are averaged over.
    moves_sampled: usize,
}

const ON_THE_FAST_PATH: Resolution = Resolution {
    most_states: 301,
    states_in_all: 600_000,
    stock_levels: 256,
    moves_sampled: 1_500_000,
};
const OTHERWISE: Resolution = Resolution {
    most_states: 101,
    states_in_all: 25_000,
    stock_levels: 320,
    moves_sampled: 300_000,
};
const LEAST_STATES: usize = 31;
const LEAST_PATHS: usize = 32;
const MOST_PATHS: usize = 20_000;

/// A forward curve and a date to value assets on.
#[derive(Clone, Copy)]
pub struct Valuer<'a> {
    markets: &'a MarketsConfig,
    curve: &'a History,
    on: NaiveDate,
}

/// What an asset is worth. Money is discounted to the valuation date.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Valuation {
    /// The start of the first period valued.
    pub start: Time,
    /// The end of the last.
    pub end: Time,
    /// What the best plan at the forward prices earns.
    pub intrinsic: f64,
    /// What the policy earns on average when prices move.
    pub total: f64,
    /// No policy earns more than this, on the lattice of prices.
    pub bound: f64,
    /// Whether `total` is proven to be the best, on that lattice.
    pub status: Status,
    /// The number of prices on the lattice: 1 if no price is uncertain.
    pub states: usize,
    /// By month, then by market.
    pub hedges: Vec<Hedge>,
    /// What the figures assume, or where they are less than they seem.
    pub notes: Vec<String>,
}

/// Why an asset has no value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ValueError {
    /// The curve, the date or the settings do not go together.
    #[error("{0}")]
    Invalid(String),
    /// The curve is past a stated limit.
    #[error("{0}")]
    TooLarge(String),
    /// No plan keeps the asset's rules.
    #[error("{0}")]
    Infeasible(String),
    /// The solver gave no answer.
    #[error(transparent)]
    Solve(#[from] SolveError),
}

impl From<ProblemError> for ValueError {
    fn from(error: ProblemError) -> Self {
        Self::Solve(error.into())
    }
}

impl<'a> Valuer<'a> {
    /// The prices of `curve` are the forwards that are known at the start of the day `on`.
    pub fn new(markets: &'a MarketsConfig, curve: &'a History, on: NaiveDate) -> Self {
        Self { markets, curve, on }
    }

    /// Values an asset from its initial stock, over all of the curve that lies on or after the
    /// valuation date and within its contract.
    ///
    /// # Errors
    ///
    /// Says what to change if the curve leaves no period, if the asset cannot keep its own rules,
    /// or if the price model cannot describe its markets.
    pub fn value(&self, asset: &Asset) -> Result<Valuation, ValueError> {
        let curve = ForwardCurve::new(self, asset)?;
        let mut formulation = Formulation::certain(&curve)?;
        let best = best_plan(&formulation)?;
        let mut tally = Tally::new(&curve);
        tally.set_intrinsic(&formulation, &visits(&best.plan));
        let mut valuation = Valuation {
            start: curve.edges[0],
            end: curve.edges[curve.periods()],
            intrinsic: curve.discount(0) * best.payoff,
            total: curve.discount(0) * best.payoff,
            bound: curve.discount(0) * best.bound,
            status: best.status,
            states: 1,
            hedges: Vec::new(),
            notes: notes(&curve, &formulation),
        };

        let resolution = if Policy::has_fast_path(&formulation.problem) {
            ON_THE_FAST_PATH
        } else {
            OTHERWISE
        };
        let lattice = resolution.lattice(&curve);
        if lattice.states() == 1 {
            tally.add_path(&formulation, &visits(&best.plan));
        } else {
            formulation.add_states(&curve, lattice)?;
            let policy = best_policy(&formulation, &resolution)?;
            valuation.take_total(&policy, &best.plan, curve.discount(0));
            let paths = (resolution.moves_sampled / curve.periods()).clamp(LEAST_PATHS, MOST_PATHS);
            sample(&policy, &formulation, paths, &mut tally);
        }
        valuation.hedges = tally.hedges();
        Ok(valuation)
    }
}

impl Valuation {
    fn take_total(&mut self, policy: &Policy, intrinsic_plan: &Plan, discount: f64) {
        // The intrinsic plan is a policy too. Where prices hardly move, thinned tables promise
        // less.
        let fixed = policy
            .problem()
            .check(intrinsic_plan)
            .unwrap_or(f64::NEG_INFINITY);
        self.total = discount * policy.payoff().max(fixed);
        self.bound = self.total.max(discount * policy.bound());
        self.status = policy.status();
        self.states = policy.problem().most_states();
        if policy.evidence() == Evidence::Sampled {
            self.notes
                .push("the total is a mean over sampled paths, less three standard errors".into());
        }
    }
}

impl Resolution {
    fn lattice(&self, curve: &ForwardCurve<'_>) -> Lattice {
        let Some(uncertain) = &curve.uncertain else {
            return Lattice::certain();
        };
        let states = (self.states_in_all / curve.periods()).clamp(LEAST_STATES, self.most_states);
        let step = in_years(curve.asset.schedule().period());
        Lattice::new(
            uncertain.diffusion,
            step,
            curve.years(curve.periods() - 1),
            states,
        )
    }
}

fn best_plan(formulation: &Formulation) -> Result<Solution, ValueError> {
    match solver::solve(&formulation.problem, &Options::default())? {
        Outcome::Solved(solution) => Ok(solution),
        Outcome::Infeasible(why) => Err(ValueError::Infeasible(why.to_string())),
    }
}

fn best_policy(formulation: &Formulation, resolution: &Resolution) -> Result<Policy, ValueError> {
    let mut options = PolicyOptions::default();
    options.stock_levels = resolution.stock_levels;
    let policy = Policy::solve(formulation.problem.clone(), &options)?;
    let mut policy =
        policy.ok_or_else(|| ValueError::Infeasible("no policy keeps its rules".into()))?;
    policy.check()?;
    Ok(policy)
}

fn visits(plan: &Plan) -> Vec<Visit<'_>> {
    let steps = plan.steps();
    steps
        .map(|step| Visit {
            state: 0,
            quantities: step.quantities,
        })
        .collect()
}

fn sample(policy: &Policy, formulation: &Formulation, paths: usize, tally: &mut Tally<'_>) {
    for path in policy.sample_paths().take(paths) {
        let mut visits = Vec::with_capacity(path.len());
        for (state, action) in &path {
            visits.push(Visit {
                state: *state,
                quantities: &action.quantities,
            });
        }
        tally.add_path(formulation, &visits);
    }
}

fn notes(curve: &ForwardCurve<'_>, formulation: &Formulation) -> Vec<String> {
    let mut notes = Vec::new();
    if curve.uncertain.is_none() {
        notes.push(
            "none of its markets has a `volatility`, so the total is the intrinsic value".into(),
        );
    }
    if curve.sells_leftover {
        notes.push(
            "stock left at the end counts at the last price; set `end_value` to change that".into(),
        );
    } else if let Some(worth) = formulation.frame.end_value.filter(|&worth| worth != 0.0) {
        notes.push(format!(
            "stock left at the end counts at {} a unit",
            cahn_text::amount(worth)
        ));
    }
    let unpriced = (0..curve.periods()).filter(|&period| !curve.situation.is_priced(period));
    if let count @ 1.. = unpriced.count() {
        notes.push(format!(
            "{count} periods have no price, so they are not traded unless a rule forces it; fill \
             the curve's gaps, or set `missing_prices = \"carry\"`"
        ));
    }
    let end = curve.edges[curve.periods()];
    if let Some(contract_end) = curve.asset.contract_end().filter(|&last| last > end) {
        notes.push(format!(
            "the curve ends at {}, before the contract does at {}; the rest is not valued",
            cahn_time::stamp(end),
            cahn_time::stamp(contract_end)
        ));
    }
    notes
}
