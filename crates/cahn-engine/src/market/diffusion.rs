//! How a market's price strays from its forward curve, for valuing assets.

/// The greatest `volatility`: 1,000% a year.
const MAX_VOLATILITY: f64 = 10.0;
/// The greatest `mean_reversion`: a half-life of about half an hour.
const MAX_MEAN_REVERSION: f64 = 1e4;

/// The log price less its deterministic part is `x`, with `dx = −mean_reversion × x dt +
/// volatility dW` and time in years.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Diffusion {
    volatility: f64,
    mean_reversion: f64,
}

impl Diffusion {
    /// From a market's settings. `None` if they leave its price certain.
    pub(super) fn new(
        volatility: Option<f64>,
        mean_reversion: Option<f64>,
    ) -> Result<Option<Self>, String> {
        let (volatility, mean_reversion) = match (volatility, mean_reversion) {
            (None, None) => return Ok(None),
            (None, Some(_)) => return Err("`mean_reversion` needs a `volatility`; add one".into()),
            (Some(volatility), mean_reversion) => (volatility, mean_reversion.unwrap_or(0.0)),
        };
        if !(0.0..=MAX_VOLATILITY).contains(&volatility) {
            return Err(format!(
                "`volatility` {volatility} is out of range; use 0 to {MAX_VOLATILITY}, a share a \
                 year, so that 70% is 0.7"
            ));
        }
        if !(0.0..=MAX_MEAN_REVERSION).contains(&mean_reversion) {
            return Err(format!(
                "`mean_reversion` {mean_reversion} is out of range; use 0 to {MAX_MEAN_REVERSION}, \
                 a rate a year"
            ));
        }
        Ok((volatility > 0.0).then_some(Self {
            volatility,
            mean_reversion,
        }))
    }

    /// The share of `x` that is expected to remain after `years`.
    pub(crate) fn persistence(self, years: f64) -> f64 {
        (-self.mean_reversion * years).exp()
    }

    /// The standard deviation of `x`, `years` after it was known.
    pub(crate) fn deviation(self, years: f64) -> f64 {
        let decay = 2.0 * self.mean_reversion * years;
        // Reversion undoes some of the variance that a random walk would gather.
        let kept = if decay > 0.0 {
            -(-decay).exp_m1() / decay
        } else {
            1.0
        };
        self.volatility * (kept * years).sqrt()
    }
}
