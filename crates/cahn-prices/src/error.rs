//! Why a file was refused.

use std::fmt::Display;

use cahn_text::quoted;

/// A refusal. Its message names the place, the value and the remedy.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// The file is faulty, or can be read in more than one way.
    #[error("{0}")]
    Invalid(String),
    /// The file is past a stated limit.
    #[error("{0}")]
    TooLarge(String),
}

pub(super) type Result<T, E = ReadError> = std::result::Result<T, E>;

impl ReadError {
    pub(super) fn new(message: impl Display) -> Self {
        Self::Invalid(message.to_string())
    }

    pub(super) fn at(place: impl Display, message: impl Display) -> Self {
        Self::Invalid(format!("{place}: {message}"))
    }

    pub(super) fn past_limit(limit: usize, unit: &str) -> Self {
        Self::TooLarge(format!(
            "the file is past the limit of {limit} {unit}; split it, or export less"
        ))
    }
}

/// The distinct choices, as a message lists them.
pub(super) fn listed<'a>(choices: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_SHOWN: usize = 40;
    let mut seen = rustc_hash::FxHashSet::default();
    let mut distinct = choices
        .into_iter()
        .filter(|choice| !choice.is_empty() && seen.insert(*choice));
    let shown = distinct
        .by_ref()
        .take(MOST_SHOWN)
        .map(quoted)
        .collect::<Vec<_>>()
        .join(", ");
    match distinct.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A count with its noun, such as `1 gap` or `2 gaps`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
