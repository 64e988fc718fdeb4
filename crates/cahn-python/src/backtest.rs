//! `cahn.backtest`.

use std::ffi::OsString;
use std::sync::{Mutex, PoisonError};

use cahn_engine::backtest::{Output, Run};
use cahn_engine::{Detail, wire};
use cahn_offline::Failure;
use cahn_offline::backtest::{BacktestArgs, summaries, write_periods};
use cahn_offline::web::Report;
use pyo3::prelude::*;

use crate::arguments::{Input, Tables, parse};
use crate::commands::to_json;
use crate::errors::exception;
use crate::worker::{self, Cores};

/// A finished backtest. Its tables and its report are made only if they are asked for.
#[pyclass(frozen, module = "cahn._native")]
pub(crate) struct Runs {
    runs: Vec<Run>,
    /// As `--decisions` writes them, if they were kept.
    decisions: Option<Vec<u8>>,
    /// As `--orders` writes them.
    orders: Vec<u8>,
    notes: Vec<String>,
}

/// Lines that every asset's run adds to.
#[derive(Default)]
struct SharedLines(Mutex<Vec<u8>>);

#[pyfunction]
pub(crate) fn backtest(
    py: Python<'_>,
    config: Input,
    flags: Vec<OsString>,
    tables: Tables,
    keeps_decisions: bool,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<Runs> {
    let finished = worker::run(py, Cores::All, progress, move |progress| {
        let mut args: BacktestArgs = parse(flags)?;
        args.set_tables(tables.into());
        let config = config.config()?.parse()?.config;
        let job = args.load(&config)?;

        progress.start(job.periods());
        let decisions = keeps_decisions.then(SharedLines::default);
        let orders = SharedLines::default();
        let detail = match decisions {
            Some(_) => Detail::Full,
            None => Detail::Brief,
        };
        let runs = job.run(detail, |output| {
            match (output, &decisions) {
                (Output::Decision(it), Some(lines)) => lines.add(&wire::encode_decision(it)),
                (Output::Order(it), _) => orders.add(&wire::encode_order(it)),
                _ => {}
            }
            progress.count(output)
        })?;
        Ok(Runs {
            runs,
            decisions: decisions.map(SharedLines::into_bytes),
            orders: orders.into_bytes(),
            notes: Vec::new(),
        })
    })?;
    Ok(Runs {
        notes: finished.notes,
        ..finished.result
    })
}

#[pymethods]
impl Runs {
    fn summary(&self) -> PyResult<String> {
        to_json(&summaries(&self.runs)).map_err(exception)
    }

    fn periods(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let mut file = Vec::new();
        let append = |bytes: &[u8]| {
            file.extend_from_slice(bytes);
            Ok(())
        };
        py.detach(|| write_periods(&self.runs, append))
            .map_err(exception)?;
        Ok(file)
    }

    /// Each asset's name, and its number of rows in `periods`.
    fn lengths(&self) -> Vec<(&str, usize)> {
        let runs = self.runs.iter();
        runs.map(|run| (run.asset.name(), run.periods.len()))
            .collect()
    }

    fn decisions(&self) -> Option<&[u8]> {
        self.decisions.as_deref()
    }

    fn orders(&self) -> &[u8] {
        &self.orders
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }

    fn report(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| Report::new(&self.runs).html())
            .map_err(|error| exception(Failure::runtime(error)))
    }
}

impl SharedLines {
    fn add(&self, line: &[u8]) {
        let mut lines = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        lines.extend_from_slice(line);
        lines.push(b'\n');
    }

    fn into_bytes(self) -> Vec<u8> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
