//! Fitting a price model, from its flags to the model.

use std::path::{Path, PathBuf};

use cahn_engine::fit::{self, Fit, FitError, FitOptions};
use cahn_time::{Series, Zone};
use chrono::TimeDelta;

use crate::prices::interval_length;
use crate::range::{Bound, TimeRange, start_of_day};
use crate::{Failure, ReadArgs, Tables, note, warn};

/// As a `--forecast`, it asks for the recent daily shape even if the prices come with a forecast.
const DAILY_SHAPE: &str = "yesterday";

/// What to learn from.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct FitArgs {
    /// Realised prices (repeatable, as for one file a year)
    #[arg(long, value_name = "FILE", required = true)]
    prices: Vec<PathBuf>,
    /// What was forecast for them, such as day-ahead prices (repeatable) [default: a `forecast`
    /// column, else the recent daily shape, which `yesterday` also asks for]
    #[arg(long, value_name = "FILE|yesterday")]
    forecast: Vec<PathBuf>,
    /// The first day to learn from, in --timezone, or an RFC 3339 time
    #[arg(long, value_name = "DATE", value_parser = Bound::parse)]
    from: Option<Bound>,
    /// The last day, or the RFC 3339 time at which the last price ends
    #[arg(long, value_name = "DATE", value_parser = Bound::parse)]
    to: Option<Bound>,
    /// Average prices to this length, such as an asset's period [default: their own]
    #[arg(long, value_name = "LENGTH", value_parser = interval_length)]
    step: Option<TimeDelta>,
    #[command(flatten)]
    read: ReadArgs,
}

impl FitArgs {
    /// Has `tables` stand in for files.
    pub fn set_tables(&mut self, tables: Tables) {
        self.read.set_tables(tables);
    }

    /// The files that are read.
    pub fn files(&self) -> Vec<PathBuf> {
        [self.prices.as_slice(), &self.forecast].concat()
    }

    /// Reads the files, and fits a model to them.
    pub fn run(&self) -> Result<Fit, Failure> {
        let options = self.options()?;
        let fitted = fit::fit(&self.series()?, &options).map_err(|error| match error {
            FitError::TooMuchData { .. } => Failure::PastLimit(error.to_string()),
            _ => Failure::bad_input(error),
        })?;
        if fitted.trials[fitted.chosen].profit <= fitted.profit_without_model {
            warn("warning: no model beats the plain forecast here; backtest it before you use it");
        }
        Ok(fitted)
    }

    fn options(&self) -> Result<FitOptions, Failure> {
        let zone = self.read.zone()?.unwrap_or_else(|| {
            note("with no --timezone, days and hours of the day are those of UTC");
            Zone::UTC
        });
        let range = TimeRange::new(self.from, self.to, |day| start_of_day(day, zone))?;
        let mut options = FitOptions::new(zone);
        options.from = range.from;
        options.until = range.until;
        options.step = self.step;
        Ok(options)
    }

    fn series(&self) -> Result<Series, Failure> {
        let mut series = self.read.load_joined(&self.prices)?.series;
        if self.forecast == [Path::new(DAILY_SHAPE)] {
            series.forecasts.clear();
        } else if !self.forecast.is_empty() {
            series.forecasts = self.read.load_forecast(&self.forecast)?;
        }
        Ok(series)
    }
}
