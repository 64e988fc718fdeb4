//! The output files of a command.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use cahn_offline::config::Config;
use cahn_offline::{Failure, OutputFile};

/// Creates files, and refuses one that is an input or that another flag has named.
pub(super) struct Creator {
    inputs: Vec<PathBuf>,
    /// The flag that named each file so far.
    flags: HashMap<PathBuf, &'static str>,
}

impl Creator {
    /// For a command that reads `config` and these other `inputs`.
    pub(super) fn new(config: &Config, mut inputs: Vec<PathBuf>) -> Self {
        inputs.extend_from_slice(&config.files);
        Self {
            inputs,
            flags: HashMap::new(),
        }
    }

    pub(super) fn create(
        &mut self,
        flag: &'static str,
        path: Option<&Path>,
    ) -> Result<Option<OutputFile>, Failure> {
        let Some(path) = path else {
            return Ok(None);
        };
        let file = OutputFile::create(path, &self.inputs)?;
        // A device such as /dev/null may be named more than once.
        let real = path.canonicalize().ok().filter(|real| real.is_file());
        if let Some(other) = real.and_then(|real| self.flags.insert(real, flag)) {
            return Err(Failure::BadInput(format!(
                "{flag} and {other} name the same file; give each its own"
            )));
        }
        Ok(Some(file))
    }
}
