//! Estimates one candidate: sorts the steps into states, and counts the moves between them.

use cahn_time::Length;

use super::sample::{Observed, Sample, significant};
use super::{Candidate, FitError};
use crate::price_model::{
    Classifier, HOURS, ModelFile, OneLine, PriceModel, StateRow, Training, TrendRow, VERSION,
};

// Edges lie at quantiles that are evenly spaced in log-odds, from minus a reach to plus it. So the
// outer bins are rare, and a spike has a level of its own. More bins reach further into the tails.
const LEVEL_REACH: Reach = Reach {
    least: 5.0,
    most: 6.5,
    per_bin: 0.45,
};
const TREND_REACH: Reach = Reach {
    least: 3.5,
    most: 5.0,
    per_bin: 0.5,
};

// What is seen only a few times is drawn towards what is seen more widely. Each of these says how
// many steps that wider view counts as.
/// A state's moves, towards those of its level.
const MOVE_PRIOR_STEPS: f64 = 5.0;
/// A state's mean error, towards that of its level.
const ERROR_PRIOR_STEPS: f64 = 50.0;
/// An hour's weights, towards 1.
const HOUR_PRIOR_STEPS: f64 = 20.0;
/// A level or a trend that was never seen, towards staying as it is.
const UNSEEN_PRIOR_STEPS: f64 = 1e-3;

/// The hours' weights and the states' moves are fitted in turn, this many times.
const HOUR_ROUNDS: usize = 30;
/// The significant digits of edges, errors and weights in a model file.
const DIGITS: usize = 4;
/// Chances are written as whole multiples of one over this.
const CHANCE_RESOLUTION: f64 = 1e5;

type Table = Vec<Vec<f64>>;

/// How far bins reach into the tails, in log-odds.
struct Reach {
    least: f64,
    most: f64,
    per_bin: f64,
}

/// A sample's steps, sorted into one candidate's states.
pub(super) struct Classified<'a> {
    sample: &'a Sample,
    candidate: Candidate,
    half_life_steps: usize,
    trend_edges: Vec<f64>,
    classifier: Classifier,
    /// The state at each step that has an error.
    pub states: Vec<Option<usize>>,
}

/// What was seen in the steps that are learnt from.
struct Counts {
    /// By state, then by next level.
    level_moves: Table,
    /// By trend and new level, then by next trend.
    trend_moves: Table,
    /// By the next step's hour, then by state.
    states_by_hour: Table,
    /// By hour, then by level.
    levels_by_hour: Table,
    /// By state: the sums of the prices' distances from their forecasts, and of their scales.
    distances: Vec<f64>,
    scales: Vec<f64>,
    steps: usize,
}

/// How likely each level is to come next.
struct LevelMoves {
    by_state: Table,
    /// By hour, then by level. Empty unless the candidate goes by the hour.
    hour_weights: Table,
}

impl<'a> Classified<'a> {
    pub(super) fn new(sample: &'a Sample, candidate: Candidate) -> Result<Self, FitError> {
        let errors = sample.steps.iter().flatten().map(Observed::error);
        let level_edges = edges(errors.collect(), candidate.levels, &LEVEL_REACH);
        if level_edges.is_empty() {
            return Err(FitError::NoErrors);
        }
        let half_life_steps = sample.grid.count_in(candidate.half_life);

        // The trend's edges are quantiles of the running means, so those come first.
        let without_trends = Classifier::new(level_edges.clone(), Vec::new(), half_life_steps);
        let levels: Vec<Option<usize>> = sample
            .steps
            .iter()
            .map(|step| step.map(|step| without_trends.level(step.error())))
            .collect();
        let means: Vec<Option<f64>> = (0..levels.len())
            .map(|index| levels[index].and_then(|_| without_trends.running_mean(&levels[..=index])))
            .collect();
        let seen_means = means.iter().flatten().copied().collect();
        let trend_edges = edges(seen_means, candidate.trends, &TREND_REACH);

        let classifier = Classifier::new(level_edges, trend_edges.clone(), half_life_steps);
        let states = levels
            .into_iter()
            .zip(means)
            .map(|(level, mean)| Some(classifier.state(level?, classifier.trend(mean?))))
            .collect();
        Ok(Self {
            sample,
            candidate,
            half_life_steps,
            trend_edges,
            classifier,
            states,
        })
    }

    /// The model of the steps whose index `is_learnt` picks.
    pub(super) fn estimate(
        &self,
        is_learnt: impl Fn(usize) -> bool,
    ) -> Result<PriceModel, FitError> {
        let counts = self.count(is_learnt);
        let moves = self.level_moves(&counts);
        let sample = self.sample;
        let file = ModelFile {
            version: VERSION,
            training: Training {
                start: sample.window.start,
                end: sample.window.end,
                steps: counts.steps,
            },
            step: Length(sample.grid.length()),
            timezone: sample.zone.name().into(),
            baseline: sample.baseline,
            smoothing_steps: sample.smoothing_steps,
            scale_offset: sample.scale_offset,
            level_edges: OneLine(self.classifier.level_edges().to_vec()),
            trend_half_life_steps: self.half_life_steps,
            trend_edges: OneLine(self.trend_edges.clone()),
            states: self.state_rows(&counts, &moves.by_state),
            trend_moves: self.trend_rows(&counts),
            hour_weights: moves
                .hour_weights
                .iter()
                .map(|row| written_weights(row))
                .collect(),
        };
        Ok(PriceModel::new(file)?)
    }

    fn level_moves(&self, counts: &Counts) -> LevelMoves {
        let smoothed = self.smoothed_level_moves(counts);
        let mut by_state: Table = smoothed.iter().map(|row| normalised(row)).collect();
        let mut hour_weights = Table::new();
        if self.candidate.is_by_hour {
            hour_weights = vec![vec![1.0; self.classifier.levels()]; HOURS];
            for _ in 0..HOUR_ROUNDS {
                hour_weights = refit_hour_weights(counts, &by_state, &hour_weights);
                by_state = refit_level_moves(counts, &smoothed, &by_state, &hour_weights);
            }
        }
        LevelMoves {
            by_state,
            hour_weights,
        }
    }

    fn count(&self, is_learnt: impl Fn(usize) -> bool) -> Counts {
        let classifier = &self.classifier;
        let levels = classifier.levels();
        let states = levels * classifier.trends();
        let mut counts = Counts {
            level_moves: vec![vec![0.0; levels]; states],
            trend_moves: vec![vec![0.0; classifier.trends()]; states],
            states_by_hour: vec![vec![0.0; states]; HOURS],
            levels_by_hour: vec![vec![0.0; levels]; HOURS],
            distances: vec![0.0; states],
            scales: vec![0.0; states],
            steps: 0,
        };
        for index in (0..self.states.len()).filter(|&index| is_learnt(index)) {
            let (Some(state), Some(step)) = (self.states[index], self.sample.steps[index]) else {
                continue;
            };
            counts.steps += 1;
            counts.distances[state] += step.price - step.forecast;
            counts.scales[state] += step.scale;

            let Some(before) = index.checked_sub(1).and_then(|before| self.states[before]) else {
                continue;
            };
            let level = classifier.level_of(state);
            let hour = self.sample.grid.local_hour(self.sample.step(index));
            let trend_row = classifier.trend_of(before) * levels + level;
            counts.level_moves[before][level] += 1.0;
            counts.trend_moves[trend_row][classifier.trend_of(state)] += 1.0;
            counts.states_by_hour[hour][before] += 1.0;
            counts.levels_by_hour[hour][level] += 1.0;
        }
        counts
    }

    /// Each state's counts of next levels, with a few more that go as its whole level's do.
    fn smoothed_level_moves(&self, counts: &Counts) -> Table {
        let mut smoothed = Table::new();
        let by_level = counts.level_moves.chunks(self.classifier.trends());
        for (level, rows) in by_level.enumerate() {
            let mut pooled = vec![0.0; self.classifier.levels()];
            pooled[level] = UNSEEN_PRIOR_STEPS;
            for row in rows {
                add_scaled(&mut pooled, row, 1.0);
            }
            let pooled = normalised(&pooled);
            for row in rows {
                let mut row = row.clone();
                add_scaled(&mut row, &pooled, MOVE_PRIOR_STEPS);
                smoothed.push(row);
            }
        }
        smoothed
    }

    fn state_rows(&self, counts: &Counts, level_moves: &Table) -> Vec<OneLine<StateRow>> {
        let typical_scale = self.sample.typical_price + self.sample.scale_offset;
        let prior = ERROR_PRIOR_STEPS * typical_scale;
        let mut rows = Vec::new();
        for (state, next_level) in level_moves.iter().enumerate() {
            let level = self.classifier.level_of(state);
            // Weighing errors by their scale makes the mean price right, not only the mean error.
            let distance = counts.distances[state] + prior * self.level_error(counts, level);
            rows.push(OneLine(StateRow {
                level,
                trend: self.classifier.trend_of(state),
                error: significant(distance / (counts.scales[state] + prior), DIGITS),
                next_level: written_chances(next_level),
            }));
        }
        rows
    }

    /// The mean error in a level, or an edge of it if it was never seen.
    fn level_error(&self, counts: &Counts, level: usize) -> f64 {
        let states = self.classifier.state(level, 0)..self.classifier.state(level + 1, 0);
        let scale: f64 = counts.scales[states.clone()].iter().sum();
        if scale == 0.0 {
            return self.classifier.level_edges()[level.saturating_sub(1)];
        }
        counts.distances[states].iter().sum::<f64>() / scale
    }

    fn trend_rows(&self, counts: &Counts) -> Vec<OneLine<TrendRow>> {
        let levels = self.classifier.levels();
        let mut rows = Vec::new();
        for (index, seen) in counts.trend_moves.iter().enumerate() {
            let trend = index / levels;
            let mut seen = seen.clone();
            seen[trend] += UNSEEN_PRIOR_STEPS;
            rows.push(OneLine(TrendRow {
                trend,
                new_level: index % levels,
                next_trend: written_chances(&normalised(&seen)),
            }));
        }
        rows
    }
}

/// The weights with which each hour's levels come as often as they were seen to.
///
/// The chance of a move is its state's chance times its hour's weight, scaled to sum to 1. This
/// and [`refit_level_moves`] are the two halves of iterative proportional fitting.
fn refit_hour_weights(counts: &Counts, level_moves: &Table, hour_weights: &Table) -> Table {
    let mut refitted = Table::new();
    for (hour, weights) in hour_weights.iter().enumerate() {
        let mut expected = vec![HOUR_PRIOR_STEPS; weights.len()];
        for (moves, visits) in level_moves.iter().zip(&counts.states_by_hour[hour]) {
            add_scaled(&mut expected, moves, visits / dot(moves, weights));
        }
        let seen = counts.levels_by_hour[hour].iter().zip(expected);
        let row = seen.map(|(seen, expected)| (seen + HOUR_PRIOR_STEPS) / expected);
        refitted.push(row.collect());
    }
    refitted
}

/// The chances with which each state's moves come as often as they were `seen` to.
fn refit_level_moves(
    counts: &Counts,
    seen: &Table,
    level_moves: &Table,
    hour_weights: &Table,
) -> Table {
    let mut refitted = Table::new();
    for (state, moves) in level_moves.iter().enumerate() {
        let mut exposure = vec![MOVE_PRIOR_STEPS; moves.len()];
        for (weights, visits) in hour_weights.iter().zip(&counts.states_by_hour) {
            add_scaled(&mut exposure, weights, visits[state] / dot(moves, weights));
        }
        let rates = seen[state].iter().zip(exposure);
        let rates: Vec<f64> = rates.map(|(seen, exposure)| seen / exposure).collect();
        refitted.push(normalised(&rates));
    }
    refitted
}

/// The edges that cut `values` into at most `bins` bins. There are fewer where many are equal.
fn edges(mut values: Vec<f64>, bins: usize, reach: &Reach) -> Vec<f64> {
    let log_odds = (reach.per_bin * bins as f64).clamp(reach.least, reach.most);
    values.sort_unstable_by(f64::total_cmp);
    let mut edges: Vec<f64> = Vec::new();
    for index in 1..bins {
        let position = 2.0 * index as f64 / bins as f64 - 1.0;
        let quantile = 1.0 / (1.0 + (-position * log_odds).exp());
        let value = values[(quantile * values.len() as f64) as usize];
        let edge = significant(value, DIGITS);
        let last = edges.last().copied();
        if edge > last.unwrap_or_else(|| significant(values[0], DIGITS)) {
            edges.push(edge);
        }
    }
    edges
}

fn written_chances(chances: &[f64]) -> Vec<f64> {
    chances
        .iter()
        .map(|chance| (chance * CHANCE_RESOLUTION).round() / CHANCE_RESOLUTION)
        .collect()
}

fn written_weights(weights: &[f64]) -> OneLine<Vec<f64>> {
    OneLine(weights.iter().map(|&it| significant(it, DIGITS)).collect())
}

fn normalised(weights: &[f64]) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

fn add_scaled(sums: &mut [f64], terms: &[f64], factor: f64) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}
