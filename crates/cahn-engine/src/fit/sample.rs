//! A history as equal steps, each with its price, its forecast and its error.

use std::collections::BTreeMap;

use cahn_time::{Interval, Length, PricePoint, Series, Zone};
use chrono::TimeDelta;

use super::{FitError, FitOptions};
use crate::market::{Market, Markets, MarketsConfig, Update};
use crate::price_model::{Baseline, Step, StepGrid, scale, smooth};

/// A model needs at least this many steps with an error, and at least this many days of them.
const LEAST_STEPS: usize = 1_000;
const LEAST_DAYS: i64 = 7;
/// Nineteen years of five-minute prices.
const MAX_STEPS: usize = 2_000_000;
/// Each forecast is averaged with those this near to it.
const SMOOTHING: TimeDelta = TimeDelta::minutes(30);
/// The scale's offset, as a share of the typical price.
const OFFSET_SHARE: f64 = 1.25;
/// The significant digits of the offset.
const OFFSET_DIGITS: usize = 3;
const MARKET: &str = "fitted";

pub(super) struct Sample {
    pub grid: StepGrid,
    pub zone: Zone,
    pub baseline: Baseline,
    pub window: Interval,
    /// The step that the lists start with.
    pub first_step: Step,
    pub smoothing_steps: usize,
    /// The median size of a price, which stands in for the currency.
    pub typical_price: f64,
    pub scale_offset: f64,
    /// `None` where the price or the forecast is lacking.
    pub steps: Vec<Option<Observed>>,
    pub usable_steps: usize,
}

/// One step with a price and a forecast.
#[derive(Clone, Copy)]
pub(super) struct Observed {
    pub price: f64,
    /// Smoothed.
    pub forecast: f64,
    pub scale: f64,
}

impl Observed {
    pub(super) fn error(&self) -> f64 {
        (self.price - self.forecast) / self.scale
    }
}

impl Sample {
    pub(super) fn new(series: &Series, options: &FitOptions) -> Result<Self, FitError> {
        let in_range = prices_in_range(&series.prices, options);
        let (Some(first), Some(last)) = (in_range.first(), in_range.last()) else {
            return Err(FitError::NoPrices);
        };
        let window = Interval {
            start: first.start,
            end: last.end,
        };
        let grid = step_grid(in_range, options)?;
        let range = grid.steps_of(window);
        let count = (range.end - range.start).max(0) as usize;
        if count > MAX_STEPS {
            return Err(FitError::TooMuchData {
                steps: count,
                limit: MAX_STEPS,
            });
        }

        // Going through a market gives the very steps that an engine will see.
        let mut market = market_of(series, in_range, window);
        let mut baseline = Baseline::Forecast;
        if series.forecasts.is_empty() {
            baseline = Baseline::DailyShape;
            market = market.with_daily_shape(&grid, window.start..window.end, window.end);
        }
        let smoothing_steps = grid.count_in(SMOOTHING);
        let prices = market.realised_steps(&grid, range.clone());
        let forecasts = smooth(
            &market.forecast_steps(&grid, range.clone()),
            smoothing_steps,
        );

        let typical_price = typical_size(&prices);
        let scale_offset = significant(OFFSET_SHARE * typical_price, OFFSET_DIGITS);
        let steps: Vec<Option<Observed>> = prices
            .into_iter()
            .zip(forecasts)
            .map(|(price, forecast)| observed(price?, forecast?, scale_offset))
            .collect();
        let usable_steps = steps.iter().flatten().count();
        let needed = LEAST_STEPS.max(grid.count_in(TimeDelta::days(LEAST_DAYS)));
        if usable_steps < needed {
            return Err(FitError::TooLittleData {
                steps: usable_steps,
                needed,
                step: Length(grid.length()),
            });
        }
        Ok(Self {
            grid,
            zone: options.zone,
            baseline,
            window,
            first_step: range.start,
            smoothing_steps,
            typical_price,
            scale_offset,
            steps,
            usable_steps,
        })
    }

    /// The number of the step at `index` in the lists.
    pub(super) fn step(&self, index: usize) -> Step {
        self.first_step + index as Step
    }
}

fn observed(price: f64, forecast: f64, scale_offset: f64) -> Option<Observed> {
    let observed = Observed {
        price,
        forecast,
        scale: scale(forecast, scale_offset),
    };
    observed.error().is_finite().then_some(observed)
}

fn prices_in_range<'a>(prices: &'a [PricePoint], options: &FitOptions) -> &'a [PricePoint] {
    let first = prices.partition_point(|it| options.from.is_some_and(|from| it.start < from));
    let end = prices.partition_point(|it| options.until.is_none_or(|until| it.end <= until));
    &prices[first..end.max(first)]
}

/// The steps that the options ask for, or else those of the prices.
fn step_grid(prices: &[PricePoint], options: &FitOptions) -> Result<StepGrid, FitError> {
    let length = options.step.unwrap_or_else(|| usual_length(prices));
    if !StepGrid::allows(length) {
        return Err(FitError::BadStep(Length(length)));
    }
    Ok(StepGrid::new(length, options.zone))
}

/// The length that most prices have.
fn usual_length(prices: &[PricePoint]) -> TimeDelta {
    let mut counts: BTreeMap<TimeDelta, usize> = BTreeMap::new();
    for point in prices {
        *counts.entry(point.end - point.start).or_default() += 1;
    }
    let most_common = counts.into_iter().max_by_key(|&(_, count)| count);
    most_common.map(|(length, _)| length).unwrap_or_default()
}

/// A market that has been sent `prices`, and the forecasts for `window`.
fn market_of(series: &Series, prices: &[PricePoint], window: Interval) -> Market {
    let mut markets = Markets::new(&MarketsConfig::default(), [MARKET]);
    // With no band and one source, an update is refused only past millions of prices. Those that
    // are dropped then count as lacking.
    for point in prices {
        let _ = markets.apply(Update::price(MARKET, point.interval(), point.price));
    }
    for (issued_at, point) in &series.forecasts {
        let issued_at = issued_at.unwrap_or(point.start);
        let is_hindsight = issued_at >= point.end;
        if !is_hindsight && point.end > window.start && point.start < window.end {
            let update = Update::forecast(MARKET, issued_at, point.interval(), point.price);
            let _ = markets.apply(update);
        }
    }
    let market = markets.get(MARKET).expect("it was named above");
    market.clone()
}

/// The median size of the prices that are not 0, or 1 if there are none.
fn typical_size(prices: &[Option<f64>]) -> f64 {
    let mut sizes: Vec<f64> = prices.iter().flatten().map(|price| price.abs()).collect();
    sizes.retain(|&size| size > 0.0);
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() / 2).copied().unwrap_or(1.0)
}

/// `number` with only so many significant digits, to keep a model file short.
pub(super) fn significant(number: f64, digits: usize) -> f64 {
    let decimals = digits - 1;
    format!("{number:.decimals$e}").parse().unwrap_or(number)
}
