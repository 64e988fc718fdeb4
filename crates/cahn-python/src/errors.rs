//! Failures as exceptions, and notes as log records.

use cahn_offline::{Failure, Note};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(cahn._errors, BadInputError);
import_exception!(cahn._errors, Error);
import_exception!(cahn._errors, InfeasibleError);
import_exception!(cahn._errors, LimitError);

pub(crate) fn exception(failure: Failure) -> PyErr {
    let message = failure.to_string();
    match failure {
        Failure::BadInput(_) => BadInputError::new_err(message),
        Failure::Infeasible(_) => InfeasibleError::new_err(message),
        Failure::PastLimit(_) => LimitError::new_err(message),
        Failure::Runtime(_) | Failure::OutputClosed => Error::new_err(message),
    }
}

/// Gives the notes to the logger `cahn`, and returns their texts.
pub(crate) fn log(py: Python<'_>, notes: Vec<Note>) -> PyResult<Vec<String>> {
    for note in &notes {
        let logger = py.import("logging")?.call_method1("getLogger", ("cahn",))?;
        let level = if note.is_warning { "warning" } else { "info" };
        logger.call_method1(level, ("%s", &note.text))?;
    }
    Ok(notes.into_iter().map(|note| note.text).collect())
}
