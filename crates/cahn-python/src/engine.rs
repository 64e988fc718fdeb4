//! `cahn.decide` and `cahn.Engine`.

use std::collections::BTreeMap;
use std::ffi::OsString;

use cahn_engine::wire;
use cahn_offline::backtest::BacktestArgs;
use cahn_offline::{Failure, collect_notes, driver};
use pyo3::prelude::*;

use crate::arguments::{Input, Tables, parse};
use crate::errors::{exception, log};
use crate::worker::{self, Cores};

/// One decision, as it would be published.
#[pyfunction]
pub(crate) fn decide(
    py: Python<'_>,
    config: Input,
    flags: Vec<OsString>,
    tables: Tables,
    stock: Option<f64>,
) -> PyResult<Vec<u8>> {
    let finished = worker::run(py, Cores::One, None, move |_| {
        let mut args: BacktestArgs = parse(flags)?;
        args.set_tables(tables.into());
        driver::decide(&config.config()?.parse()?, &args, stock)
    })?;
    Ok(wire::encode_decision(&finished.result))
}

/// The engines of a configuration.
#[pyclass(module = "cahn._native")]
pub(crate) struct Driver(driver::Driver);

#[pymethods]
impl Driver {
    #[new]
    fn new(py: Python<'_>, config: Input, states: BTreeMap<String, String>) -> PyResult<Self> {
        let driver = run_to_the_end(py, || {
            driver::Driver::new(&config.config()?.parse()?.config, &states)
        });
        driver.map(Self)
    }

    /// The decisions and the orders that the message leads to, one a line.
    fn handle(&mut self, py: Python<'_>, message: &[u8]) -> PyResult<(Vec<u8>, Vec<u8>)> {
        let published = run_to_the_end(py, || self.0.handle(message))?;
        Ok((
            lines(&published.decisions, wire::encode_decision),
            lines(&published.orders, wire::encode_order),
        ))
    }

    fn state(&self) -> BTreeMap<String, String> {
        self.0.states()
    }
}

/// Runs `step` without the interpreter's lock. Ctrl-C waits for it, so no message is half taken.
fn run_to_the_end<T: Send>(
    py: Python<'_>,
    step: impl FnOnce() -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let (result, notes) = py.detach(|| collect_notes(step));
    log(py, notes)?;
    result.map_err(exception)
}

fn lines<T>(items: &[T], encode: fn(&T) -> Vec<u8>) -> Vec<u8> {
    items.iter().map(encode).collect::<Vec<_>>().join(&b'\n')
}
