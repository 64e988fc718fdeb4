//! Lagrange multipliers for caps: a charge on each unit that a cap counts, in place of the cap.
//!
//! A policy that keeps a cap pays no more in charges than the multiplier times the cap. So the best
//! charged payoff, with that refunded, bounds every such policy, whatever the multipliers. They are
//! tightest where the charged policy uses each cap fully on average.

use fastrand::Rng;

use crate::problem::{MAX_MAGNITUDE, Period, Problem, Side, States, Transition};
use crate::solver::budget::Meter;
use crate::solver::policy::situation::counted_by;
use crate::solver::policy::tables::{Tables, over_budget};
use crate::solver::policy::{PolicyOptions, Question, Setting, Situation};
use crate::solver::{Budget, SolveError};

/// A problem with at most this many states over all periods is quick enough for a long search, and
/// keeps the tables of every round.
const SMALL_PROBLEM: usize = 256;
const ROUNDS_IF_SMALL: usize = 24;
const ROUNDS: usize = 6;
/// Beside the best multipliers, a policy needs lower ones for when a cap has gone unused, and
/// higher ones for when it runs short.
const SPREAD: [f64; 2] = [0.6, 1.6];
/// A large problem holds this many sets of tables at once.
const TABLES_IN_MEMORY: usize = 4;
/// The use of the caps is averaged over about this many moves, within [`PATHS`].
const MOVES_SAMPLED: usize = 8192;
const PATHS: std::ops::RangeInclusive<usize> = 16..=512;
/// Every round plays the same paths, so that their uses differ by the multipliers alone.
const SEED: u64 = 0x6361_7073;

/// Tables for a problem whose caps are replaced by charges.
#[derive(Debug)]
pub(super) struct Charged {
    pub tables: Tables,
    /// One for each cap, or none at all.
    multipliers: Vec<f64>,
}

impl Charged {
    pub(super) fn free(tables: Tables) -> Self {
        Self {
            tables,
            multipliers: Vec::new(),
        }
    }

    fn new(
        problem: &Problem,
        multipliers: Vec<f64>,
        options: &PolicyOptions,
    ) -> Result<Self, SolveError> {
        let memory_bytes = options.budget.memory_bytes / TABLES_IN_MEMORY;
        let budget = Budget::new(options.budget.time, memory_bytes);
        let meter = &mut Meter::start(budget).share(1 + ROUNDS + SPREAD.len());
        let charged = with_charges(problem, &multipliers);
        let tables = Tables::new(&charged, options.stock_levels, meter)?;
        Ok(Self {
            // A plan is known to exist, so tables that find none have been thinned too far.
            tables: tables.ok_or_else(|| over_budget(problem))?,
            multipliers,
        })
    }

    /// The tables' value, with the charges on whole caps refunded.
    pub(super) fn promise(&self, problem: &Problem) -> f64 {
        self.tables.value() + self.refund(problem, &Situation::first(problem))
    }

    pub(super) fn bound(&self, problem: &Problem) -> f64 {
        let charged = self.tables.bound(&with_charges(problem, &self.multipliers));
        charged + self.refund(problem, &Situation::first(problem))
    }

    /// As [`Self::promise`], from `next` on, when the period before it had the market state
    /// `state`.
    pub(super) fn future(&self, problem: &Problem, next: &Situation, state: usize) -> Option<f64> {
        Some(self.tables.future(problem, next, state)? + self.refund(problem, next))
    }

    /// The charges on all that the caps still allow.
    fn refund(&self, problem: &Problem, situation: &Situation) -> f64 {
        let mut refund = 0.0;
        let charged_caps = problem.caps.iter().zip(&self.multipliers);
        for (position, (cap, multiplier)) in charged_caps.enumerate() {
            if cap.periods.end > situation.period {
                refund += multiplier * (cap.max - situation.counted(position));
            }
        }
        refund
    }

    /// A period's prices with the charges in them.
    pub(super) fn prices(&self, problem: &Problem, index: usize, prices: &[f64]) -> Vec<f64> {
        charged_prices(prices, &price_shifts(problem, &self.multipliers, index))
    }

    /// What each cap counts on average when the tables are followed with no regard for it.
    fn mean_use(&self, setting: &Setting) -> Vec<f64> {
        let problem = &setting.problem;
        let paths = (MOVES_SAMPLED / problem.periods.len()).clamp(*PATHS.start(), *PATHS.end());
        let mut rng = Rng::with_seed(SEED);
        let mut meter = Meter::start(setting.budget);
        let mut totals = vec![0.0; problem.caps.len()];
        for _ in 0..paths {
            self.add_use(setting, &mut rng, &mut meter, &mut totals);
        }
        totals.iter().map(|total| total / paths as f64).collect()
    }

    /// Adds to `totals` what each cap counts on one random path.
    fn add_use(&self, setting: &Setting, rng: &mut Rng, meter: &mut Meter, totals: &mut [f64]) {
        let problem = &setting.problem;
        let mut situation = Situation::first(problem);
        let mut state = 0;
        for (index, period) in problem.periods.iter().enumerate() {
            state = Transition::draw(period.transitions(state), rng);
            let prices = self.prices(problem, index, &period.prices(state));
            let question = Question::new(&situation, state, &prices);
            let Some(action) = self.tables.best_move(problem, question, meter) else {
                return;
            };
            for (cap, total) in problem.caps.iter().zip(&mut *totals) {
                if cap.periods.contains(&index) {
                    *total += counted_by(cap, period, &action.quantities);
                }
            }
            situation = setting.after(&situation, &action);
        }
    }
}

/// What is known of one cap's best multiplier.
#[derive(Clone, Copy, Default)]
struct Bracket {
    too_low: Option<f64>,
    high_enough: Option<f64>,
}

impl Bracket {
    /// Takes in what the multiplier `tried` led to, and returns the next to try.
    fn narrow(&mut self, tried: f64, is_overused: bool, first_guess: f64) -> f64 {
        // The other caps' multipliers move too, so an end that this result contradicts is dropped.
        if is_overused {
            self.too_low = Some(tried);
            self.high_enough = self.high_enough.filter(|&high| high > tried);
        } else {
            self.high_enough = Some(tried);
            self.too_low = self.too_low.filter(|&low| low < tried);
        }
        match (self.too_low, self.high_enough) {
            (Some(low), Some(high)) => low.midpoint(high),
            (Some(low), None) => first_guess.max(2.0 * low),
            (None, _) => tried / 2.0,
        }
    }
}

/// Whether a problem is quick enough for a long search.
pub(super) fn is_small(problem: &Problem) -> bool {
    let states: usize = problem.periods.iter().map(Period::state_count).sum();
    states <= SMALL_PROBLEM
}

/// Tables that ignore the caps.
pub(super) fn uncharged(problem: &Problem, options: &PolicyOptions) -> Result<Charged, SolveError> {
    Charged::new(problem, vec![0.0; problem.caps.len()], options)
}

/// Tables with no charges, then tables at and around the best multipliers found.
pub(super) fn search(
    setting: &Setting,
    options: &PolicyOptions,
) -> Result<Vec<Charged>, SolveError> {
    let problem = &setting.problem;
    let first_guess = price_spread(problem);
    let mut family = bisect(setting, options, first_guess)?;

    let best = tightest(&family[1..], problem).map(|position| &family[1 + position]);
    // Caps that hold on average still bind on some paths, which need charges to ration them.
    let centre = match best {
        Some(best) => best.multipliers.clone(),
        None => vec![first_guess / 2.0; problem.caps.len()],
    };
    for factor in SPREAD {
        let multipliers = centre.iter().map(|multiplier| factor * multiplier);
        family.push(Charged::new(problem, multipliers.collect(), options)?);
    }
    Ok(family)
}

/// Bisects every cap's multiplier at once, by whether the cap is passed on average. Gives the
/// tables with no charges, and then those of every round, or in a large problem only the best.
fn bisect(
    setting: &Setting,
    options: &PolicyOptions,
    first_guess: f64,
) -> Result<Vec<Charged>, SolveError> {
    let problem = &setting.problem;
    let is_small = is_small(problem);
    let rounds = if is_small { ROUNDS_IF_SMALL } else { ROUNDS };
    let mut brackets = vec![Bracket::default(); problem.caps.len()];
    let mut multipliers = vec![0.0; problem.caps.len()];
    let mut family = vec![uncharged(problem, options)?];
    let mut uses = family[0].mean_use(setting);
    for _ in 0..rounds {
        for (position, cap) in problem.caps.iter().enumerate() {
            let is_overused = uses[position] > cap.max;
            multipliers[position] =
                brackets[position].narrow(multipliers[position], is_overused, first_guess);
        }
        if multipliers.iter().all(|&multiplier| multiplier == 0.0) {
            break;
        }
        let member = Charged::new(problem, multipliers.clone(), options)?;
        uses = member.mean_use(setting);
        family.push(member);
        if !is_small && family.len() > 2 {
            let is_better = family[2].promise(problem) < family[1].promise(problem);
            family.remove(if is_better { 1 } else { 2 });
        }
    }
    Ok(family)
}

/// The position of the member that promises least.
pub(super) fn tightest(family: &[Charged], problem: &Problem) -> Option<usize> {
    let promises = family.iter().map(|member| member.promise(problem));
    let least = promises.enumerate().min_by(|(_, a), (_, b)| a.total_cmp(b));
    least.map(|(position, _)| position)
}

/// The standard deviation of all prices, each by its chance: about what a trade can gain a unit.
fn price_spread(problem: &Problem) -> f64 {
    let mut chances = vec![1.0];
    let mut weight = 0.0;
    let mut sum = 0.0;
    let mut squares = 0.0;
    for period in &problem.periods {
        chances = period.state_chances(&chances);
        for (state, chance) in chances.iter().enumerate() {
            for price in period.prices(state).iter() {
                weight += chance;
                sum += chance * price;
                squares += chance * price * price;
            }
        }
    }
    let mean = sum / weight;
    let deviation = (squares / weight - mean * mean).sqrt();
    // Prices that are all alike, or absent, leave a deviation of 0 or none.
    if deviation > 0.0 {
        deviation
    } else {
        mean.abs().max(1.0)
    }
}

/// The problem with no caps, and with their charges in its prices.
fn with_charges(problem: &Problem, multipliers: &[f64]) -> Problem {
    let mut charged = problem.clone();
    charged.caps.clear();
    for (index, period) in charged.periods.iter_mut().enumerate() {
        let shifts = price_shifts(problem, multipliers, index);
        let mut prices = Vec::with_capacity(period.state_count() * shifts.len());
        for state in 0..period.state_count() {
            prices.extend(charged_prices(&period.prices(state), &shifts));
        }
        match &mut period.states {
            Some(states) => *states = States::new(prices, states.transitions().clone()),
            None => *period = period.at_prices(&prices),
        }
    }
    charged
}

/// What the charges add to the price of each of a period's offers.
fn price_shifts(problem: &Problem, multipliers: &[f64], index: usize) -> Vec<f64> {
    let offers = &problem.periods[index].offers;
    let mut shifts = vec![0.0; offers.len()];
    for (cap, multiplier) in problem.caps.iter().zip(multipliers) {
        if !cap.periods.contains(&index) {
            continue;
        }
        for (offer, shift) in offers.iter().zip(&mut shifts) {
            match offer.side {
                Side::Sell if cap.counts(offer) => *shift -= multiplier,
                Side::Buy if cap.counts(offer) => *shift += multiplier,
                _ => {}
            }
        }
    }
    shifts
}

/// Clamping only lowers a charge, which keeps the bound valid.
fn charged_prices(prices: &[f64], shifts: &[f64]) -> Vec<f64> {
    let shifted = prices
        .iter()
        .zip(shifts)
        .map(|(price, shift)| price + shift);
    shifted
        .map(|price| price.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE))
        .collect()
}
