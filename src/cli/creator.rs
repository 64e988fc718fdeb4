//! The output files of a command that has several.

use std::path::{Path, PathBuf};

use cahn_offline::{Failure, OutputFile};

/// Creates files, and refuses one that is an input or that another flag has named.
pub(super) struct Creator<'a> {
    inputs: &'a [&'a Path],
    created: Vec<(&'static str, PathBuf)>,
}

impl<'a> Creator<'a> {
    pub(super) fn new(inputs: &'a [&'a Path]) -> Self {
        Self {
            inputs,
            created: Vec::new(),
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
        let file = OutputFile::create(path, self.inputs.iter().copied())?;
        // A device such as /dev/null may be named more than once.
        if let Some(real) = path.canonicalize().ok().filter(|real| real.is_file()) {
            if let Some((other, _)) = self.created.iter().find(|(_, path)| *path == real) {
                return Err(Failure::BadInput(format!(
                    "{flag} and {other} name the same file; give each its own"
                )));
            }
            self.created.push((flag, real));
        }
        Ok(Some(file))
    }
}
