//! `cahn fit`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cahn_engine::Baseline;
use cahn_engine::fit::{Fit, Trial};
use cahn_offline::fit::FitArgs;
use cahn_offline::{Failure, OutputFile};
use cahn_time::Length;

use super::table::{Table, money};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Write the model to this file, for a market's `model` setting
    #[arg(long, value_name = "OUT.json")]
    output: PathBuf,
    #[command(flatten)]
    fit: FitArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let fitted = args.fit.run()?;

    // Only now, so that a refusal leaves an earlier model in place.
    let file = OutputFile::create(&args.output, &args.fit.files())?;
    file.finish_with(&fitted.model.to_json())?;
    Ok(print(&fitted, &args.output)?)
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
