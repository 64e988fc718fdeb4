//! `cahn.study`.

use std::ffi::OsString;

use cahn_offline::Failure;
use cahn_offline::study::{Study, StudyArgs};
use cahn_offline::web::StudyReport;
use pyo3::prelude::*;

use crate::arguments::{Input, Tables, parse};
use crate::commands::to_json;
use crate::errors::exception;
use crate::worker::{self, Cores, Finished};

/// A finished study.
#[pyclass(frozen, module = "cahn._native")]
pub(crate) struct Variants(Finished<Study>);

#[pyfunction]
pub(crate) fn study(
    py: Python<'_>,
    config: Input,
    flags: Vec<OsString>,
    tables: Tables,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<Variants> {
    let finished = worker::run(py, Cores::All, progress, move |progress| {
        let mut args: StudyArgs = parse(flags)?;
        args.set_tables(tables.into());
        let file = config.config()?;
        let parsed = file.parse()?;
        let job = args.load(&parsed)?;
        progress.start(job.periods());
        job.run(|output| progress.count(output))
    });
    finished.map(Variants)
}

#[pymethods]
impl Variants {
    /// The headings and the rows, as JSON.
    fn table(&self) -> PyResult<String> {
        let study = &self.0.result;
        to_json(&(study.headings(), study.cells())).map_err(exception)
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes.clone()
    }

    fn report(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| StudyReport::new(&self.0.result).html())
            .map_err(|error| exception(Failure::runtime(error)))
    }
}
