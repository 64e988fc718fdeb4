//! The commands whose whole result is returned at once.

use std::ffi::OsString;
use std::path::PathBuf;

use cahn_engine::fit::Fit;
use cahn_offline::fit::FitArgs;
use cahn_offline::solve::{SolveArgs, answer};
use cahn_offline::value::ValueArgs;
use cahn_offline::{Failure, ReadArgs, read_input};
use cahn_solver::problem::{MAX_FILE_BYTES, Problem};
use cahn_time::Length;
use pyo3::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use crate::arguments::{Input, Tables, parse};
use crate::worker::{self, Cores};

/// The columns of a price series, with times in microseconds.
#[derive(IntoPyObject)]
pub(crate) struct Prices {
    starts: Vec<i64>,
    ends: Vec<i64>,
    prices: Vec<f64>,
    /// As in `EUR/MWh`, if the files state it.
    unit: Option<String>,
}

#[pyfunction]
pub(crate) fn read_prices(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    flags: Vec<OsString>,
) -> PyResult<Prices> {
    let finished = worker::run(py, Cores::One, None, move |_| {
        parse::<ReadArgs>(flags)?.load_to_show(&paths)
    })?;
    let reading = finished.result;
    let points = reading.series.prices.iter();
    Ok(Prices {
        starts: points
            .clone()
            .map(|it| it.start.timestamp_micros())
            .collect(),
        ends: points.clone().map(|it| it.end.timestamp_micros()).collect(),
        prices: points.map(|it| it.price).collect(),
        unit: (!reading.unit.is_unknown()).then(|| reading.unit.to_string()),
    })
}

/// What `cahn solve --json` prints.
#[pyfunction]
pub(crate) fn solve(py: Python<'_>, problem: Input, flags: Vec<OsString>) -> PyResult<String> {
    let finished = worker::run(py, Cores::One, None, move |_| {
        let args: SolveArgs = parse(flags)?;
        let problem = match problem {
            Input::Json(json) => Problem::from_json(&*json)?,
            Input::File(path) => Problem::from_json(read_input(&path, MAX_FILE_BYTES)?)?,
        };
        to_json(&answer(&problem, &args.run(&problem)?))
    })?;
    Ok(finished.result)
}

/// The model file, how it was chosen as JSON, and the notes.
#[pyfunction]
pub(crate) fn fit(
    py: Python<'_>,
    flags: Vec<OsString>,
    tables: Tables,
) -> PyResult<(String, String, Vec<String>)> {
    let finished = worker::run(py, Cores::All, None, move |_| {
        let mut args: FitArgs = parse(flags)?;
        args.set_tables(tables.into());
        args.run()
    })?;
    let fitted = finished.result;
    let account = json!({
        "trials": trials(&fitted),
        "profit_without_model": fitted.profit_without_model,
    });
    Ok((fitted.model.to_json(), account.to_string(), finished.notes))
}

fn trials(fitted: &Fit) -> Vec<Value> {
    let trials = fitted.trials.iter().enumerate().map(|(index, trial)| {
        json!({
            "levels": trial.candidate.levels,
            "trends": trial.candidate.trends,
            "half_life": Length(trial.candidate.half_life),
            "by_hour": trial.candidate.is_by_hour,
            "profit": trial.profit,
            "chosen": index == fitted.chosen,
        })
    });
    trials.collect()
}

/// Each asset's figures as JSON, the report, and the notes.
#[pyfunction]
pub(crate) fn value(
    py: Python<'_>,
    config: Input,
    flags: Vec<OsString>,
    tables: Tables,
) -> PyResult<(String, String, Vec<String>)> {
    let finished = worker::run(py, Cores::All, None, move |_| {
        let mut args: ValueArgs = parse(flags)?;
        args.set_tables(tables.into());
        let config = config.config()?.parse()?.config;
        let values = args.load(&config)?.run()?;
        Ok((to_json(&values.by_name())?, values.html()?))
    })?;
    let (summary, report) = finished.result;
    Ok((summary, report, finished.notes))
}

pub(crate) fn to_json(value: &impl Serialize) -> Result<String, Failure> {
    serde_json::to_string(value).map_err(Failure::runtime)
}
