//! Inputs that are in memory already, such as a notebook's series.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Content that stands in for files. A flag names an entry as it would name a file.
///
/// A series is CSV with times in RFC 3339 and decimal points, and with nothing to `--select`.
#[derive(Clone, Debug, Default)]
pub struct Tables(Arc<BTreeMap<PathBuf, Vec<u8>>>);

impl Tables {
    pub(crate) fn get(&self, name: &Path) -> Option<&[u8]> {
        self.0.get(name).map(Vec::as_slice)
    }
}

impl From<BTreeMap<PathBuf, Vec<u8>>> for Tables {
    fn from(contents: BTreeMap<PathBuf, Vec<u8>>) -> Self {
        Self(Arc::new(contents))
    }
}
