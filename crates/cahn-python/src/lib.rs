//! `cahn._native`: the commands of [`cahn_offline`], for the Python package in `python/cahn`.
//!
//! The package turns pandas objects and keyword arguments into tables and the program's flags, and
//! turns JSON and CSV back. This crate only runs the commands, without the interpreter's lock.
//! `python/cahn/_native.pyi` must follow every change to a signature.
#![cfg(feature = "extension")]

mod arguments;
mod backtest;
mod commands;
mod engine;
mod errors;
mod study;
mod worker;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(backtest::backtest, module)?)?;
    module.add_function(wrap_pyfunction!(commands::fit, module)?)?;
    module.add_function(wrap_pyfunction!(commands::read_prices, module)?)?;
    module.add_function(wrap_pyfunction!(commands::solve, module)?)?;
    module.add_function(wrap_pyfunction!(commands::value, module)?)?;
    module.add_function(wrap_pyfunction!(engine::decide, module)?)?;
    module.add_function(wrap_pyfunction!(study::study, module)?)?;
    module.add_class::<backtest::Runs>()?;
    module.add_class::<engine::Driver>()?;
    module.add_class::<study::Variants>()
}
