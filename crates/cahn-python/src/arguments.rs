//! What the package passes in.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use cahn_offline::Failure;
use cahn_offline::config::ConfigFile;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// The content of files that are in memory, by the names that flags give them.
pub(crate) type Tables = BTreeMap<PathBuf, Vec<u8>>;

/// A configuration or a problem.
#[derive(FromPyObject)]
pub(crate) enum Input {
    Json(PyBackedBytes),
    File(PathBuf),
}

impl Input {
    pub(crate) fn config(&self) -> Result<ConfigFile, Failure> {
        match self {
            Self::Json(json) => ConfigFile::from_json(json, "the configuration"),
            Self::File(path) => ConfigFile::read(path),
        }
    }
}

/// Reads flags as the program does.
pub(crate) fn parse<A: clap::Args>(flags: Vec<OsString>) -> Result<A, Failure> {
    let command = A::augment_args(clap::Command::new("cahn").no_binary_name(true));
    let matches = command.try_get_matches_from(flags).map_err(refusal)?;
    A::from_arg_matches(&matches).map_err(refusal)
}

/// The message's first paragraph. The rest is about the command line.
fn refusal(error: clap::Error) -> Failure {
    let message = error.to_string();
    let lines = message.lines().take_while(|line| !line.is_empty());
    let message = lines.map(str::trim).collect::<Vec<_>>().join(" ");
    Failure::bad_input(message.trim_start_matches("error: "))
}
