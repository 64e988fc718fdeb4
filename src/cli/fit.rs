//! `cahn fit`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cahn_engine::Baseline;
use cahn_engine::fit::{self, Fit, FitError, FitOptions, Trial};
use cahn_time::{Length, PricePoint, Series, Time, Zone, stamp};
use chrono::TimeDelta;

use super::history::Edge;
use super::io::OutputFile;
use super::prices::{ReadArgs, interval_length};
use super::table::{Table, money};
use super::{Failure, note};

/// As a `--forecast`, it asks for the recent daily shape even if the prices come with a forecast.
const DAILY_SHAPE: &str = "yesterday";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Realised prices (repeatable, as for one file a year)
    #[arg(long, value_name = "FILE", required = true)]
    prices: Vec<PathBuf>,
    /// What was forecast for them, such as day-ahead prices (repeatable) [default: a `forecast`
    /// column, else the recent daily shape, which `yesterday` also asks for]
    #[arg(long, value_name = "FILE|yesterday")]
    forecast: Vec<PathBuf>,
    /// The first day to learn from, in --timezone, or an RFC 3339 time
    #[arg(long, value_name = "DATE", value_parser = Edge::parse)]
    from: Option<Edge>,
    /// The last day, or the RFC 3339 time at which the last price ends
    #[arg(long, value_name = "DATE", value_parser = Edge::parse)]
    to: Option<Edge>,
    /// Average prices to this length, such as an asset's period [default: their own]
    #[arg(long, value_name = "LENGTH", value_parser = interval_length)]
    step: Option<TimeDelta>,
    /// Write the model to this file, for a market's `model` setting
    #[arg(long, value_name = "OUT.json")]
    output: PathBuf,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let options = args.options()?;
    let series = args.series()?;
    let fitted = fit::fit(&series, &options).map_err(|error| match error {
        FitError::TooMuchData { .. } => Failure::PastLimit(error.to_string()),
        _ => Failure::bad_input(error),
    })?;

    // Only now, so that a refusal leaves an earlier model in place.
    let inputs = args.prices.iter().chain(&args.forecast);
    let mut file = OutputFile::create(&args.output, inputs.map(PathBuf::as_path))?;
    file.write(fitted.model.to_json().as_bytes())?;
    file.finish()?;
    Ok(print(&fitted, &args.output)?)
}

impl Args {
    fn options(&self) -> Result<FitOptions, Failure> {
        let zone = self.read.zone().unwrap_or_else(|| {
            note("with no --timezone, days and hours of the day are those of UTC");
            Zone::UTC
        });
        let mut options = FitOptions::new(zone);
        options.from = self.from.map(|edge| edge.time_in(zone, 0));
        options.until = self.to.map(|edge| edge.time_in(zone, 1));
        options.step = self.step;
        if options.until.is_some() && options.from >= options.until {
            return Err(Failure::bad_input("--from is not before --to; swap them"));
        }
        Ok(options)
    }

    fn series(&self) -> Result<Series, Failure> {
        let mut series = Series::default();
        for path in &self.prices {
            let part = self.read.load(path)?;
            series.forecasts.extend(part.forecasts);
            series.prices = joined(series.prices, part.prices).map_err(|start| {
                Failure::BadInput(format!(
                    "{}: its price for {} differs from an earlier file's; give files of one \
                     market, and pick its column with --select",
                    path.display(),
                    stamp(start)
                ))
            })?;
        }
        if !self.forecast.is_empty() {
            series.forecasts.clear();
        }
        if self.forecast != [Path::new(DAILY_SHAPE)] {
            for path in &self.forecast {
                series.forecasts.extend(self.read.load_forecast(path)?);
            }
        }
        let forecasts = &mut series.forecasts;
        forecasts.sort_by_key(|(issued_at, point)| (*issued_at, point.start));
        Ok(series)
    }
}

/// Two files' prices in order of time. They may overlap where they agree, and the error is the
/// first time at which they do not.
fn joined(mut prices: Vec<PricePoint>, more: Vec<PricePoint>) -> Result<Vec<PricePoint>, Time> {
    prices.extend(more);
    prices.sort_by_key(|point| point.start);
    prices.dedup();
    match prices.windows(2).find(|pair| pair[1].start < pair[0].end) {
        Some(clash) => Err(clash[1].start),
        None => Ok(prices),
    }
}

fn print(fitted: &Fit, output: &Path) -> io::Result<()> {
    let model = &fitted.model;
    let baseline = match model.baseline() {
        Baseline::DailyShape => "the recent daily shape",
        _ => "their forecast",
    };
    let mut table = Table::new(&[">levels", ">trends", ">half-life", "by hour", ">profit", ""]);
    for (index, trial) in fitted.trials.iter().enumerate() {
        table.row(row(trial, index == fitted.chosen));
    }

    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{} prices of {}, against {baseline}.",
        fitted.steps,
        Length(model.step())
    )?;
    writeln!(
        out,
        "What a two-hour battery of one unit earns with each model, on weeks left out of its fit:"
    )?;
    write!(out, "{table}")?;
    writeln!(
        out,
        "Taking every later price to be as forecast, it earns {}.",
        money(fitted.profit_without_model)
    )?;
    if fitted.trials[fitted.chosen].profit <= fitted.profit_without_model {
        note("warning: no model beats the plain forecast here; backtest it before you use it");
    }
    writeln!(
        out,
        "Wrote {}, with {} market states.",
        output.display(),
        model.states()
    )
}

fn row(trial: &Trial, is_chosen: bool) -> [String; 6] {
    let candidate = trial.candidate;
    let half_life = (candidate.trends > 1).then(|| Length(candidate.half_life).to_string());
    [
        candidate.levels.to_string(),
        candidate.trends.to_string(),
        half_life.unwrap_or_default(),
        if candidate.is_by_hour { "yes" } else { "no" }.into(),
        money(trial.profit),
        if is_chosen { "← chosen" } else { "" }.into(),
    ]
}
