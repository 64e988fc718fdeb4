//! From errors to market states. A fit and a live decision both go through it.

/// A trend looks back this many half-lives and no further, so a restarted engine needs only a
/// short history to find the same one.
const REMEMBERED_HALF_LIVES: usize = 4;

/// What a price's distance from `forecast` is divided by to give its error.
///
/// Prices stray further in dear hours. The offset keeps errors finite where the forecast is 0.
pub(crate) fn scale(forecast: f64, offset: f64) -> f64 {
    forecast.abs() + offset
}

/// Sorts errors into levels, and histories of levels into states.
#[derive(Clone, Debug)]
pub(crate) struct Classifier {
    level_edges: Vec<f64>,
    trend_edges: Vec<f64>,
    /// The weight of each step in the running mean, latest first.
    weights: Vec<f64>,
}

impl Classifier {
    /// Each list of edges rises, and has one fewer than there are levels or trends.
    pub(crate) fn new(level_edges: Vec<f64>, trend_edges: Vec<f64>, half_life: usize) -> Self {
        let ages = 0..REMEMBERED_HALF_LIVES * half_life;
        let weights = ages.map(|age| (-(age as f64) / half_life as f64).exp2());
        Self {
            level_edges,
            trend_edges,
            weights: weights.collect(),
        }
    }

    pub(crate) fn levels(&self) -> usize {
        self.level_edges.len() + 1
    }

    pub(crate) fn trends(&self) -> usize {
        self.trend_edges.len() + 1
    }

    /// The error at which each level but the first begins.
    pub(crate) fn level_edges(&self) -> &[f64] {
        &self.level_edges
    }

    /// How many of the latest steps a state depends on.
    pub(crate) fn memory(&self) -> usize {
        self.weights.len()
    }

    pub(crate) fn level(&self, error: f64) -> usize {
        self.level_edges.partition_point(|&edge| edge <= error)
    }

    /// The running mean of `history`, which ends with the latest step. Steps with no level are
    /// passed over.
    pub(crate) fn running_mean(&self, history: &[Option<usize>]) -> Option<f64> {
        let mut sum = 0.0;
        let mut total_weight = 0.0;
        for (level, weight) in history.iter().rev().zip(&self.weights) {
            if let Some(level) = level {
                sum += weight * *level as f64;
                total_weight += weight;
            }
        }
        (total_weight > 0.0).then(|| sum / total_weight)
    }

    pub(crate) fn trend(&self, running_mean: f64) -> usize {
        self.trend_edges
            .partition_point(|&edge| edge <= running_mean)
    }

    /// The state at the last step of `history`, if that step has a level.
    pub(crate) fn state_after(&self, history: &[Option<usize>]) -> Option<usize> {
        let level = (*history.last()?)?;
        let trend = self.trend(self.running_mean(history)?);
        Some(self.state(level, trend))
    }

    /// The state of prices that have long been as forecast.
    pub(crate) fn neutral_state(&self) -> usize {
        let level = self.level(0.0);
        self.state(level, self.trend(level as f64))
    }

    /// States are numbered by level, and within a level by trend.
    pub(crate) fn state(&self, level: usize, trend: usize) -> usize {
        level * self.trends() + trend
    }

    pub(crate) fn level_of(&self, state: usize) -> usize {
        state / self.trends()
    }

    pub(crate) fn trend_of(&self, state: usize) -> usize {
        state % self.trends()
    }

    /// The one state that best stands for these chances: that of their mean level and mean trend.
    pub(crate) fn central_state(&self, chances: &[f64]) -> usize {
        let mut level = 0.0;
        let mut trend = 0.0;
        for (state, chance) in chances.iter().enumerate() {
            level += chance * self.level_of(state) as f64;
            trend += chance * self.trend_of(state) as f64;
        }
        self.state(level.round() as usize, trend.round() as usize)
    }
}
