//! Why a file was refused, and the wording that refusals and notes share.

use std::fmt::Display;

use cahn_text::{printable, quoted};
use rustc_hash::FxHashSet;

/// A message lists no more choices than this.
const MOST_LISTED: usize = 40;

/// A refusal. Its message names the place, the value and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The file is faulty, or can be read in more than one way.
    #[error("{0}")]
    Invalid(String),
    /// A selection names nothing in the file.
    #[error("{0}")]
    UnknownSelection(String),
    /// The file is past a stated limit.
    #[error("{0}")]
    TooLarge(String),
}

pub(crate) type Result<T, E = ReadError> = std::result::Result<T, E>;

impl ReadError {
    pub(crate) fn new(message: impl Display) -> Self {
        Self::Invalid(message.to_string())
    }

    pub(crate) fn at(place: impl Display, message: impl Display) -> Self {
        Self::Invalid(format!("{place}: {message}"))
    }

    pub(crate) fn at_line(line: usize, message: impl Display) -> Self {
        Self::at(format_args!("line {line}"), message)
    }

    pub(crate) fn past_limit(limit: usize, unit: &str) -> Self {
        Self::TooLarge(format!(
            "the file is past the limit of {limit} {unit}; split it, or export less"
        ))
    }

    /// A binary file that its format's library refuses.
    pub(crate) fn damaged(error: impl Display) -> Self {
        let error = printable(&error.to_string(), 200);
        Self::Invalid(format!(
            "the file cannot be opened ({error}); download or save it again"
        ))
    }

    pub(crate) fn in_file(mut self, name: &str) -> Self {
        let (Self::Invalid(message) | Self::UnknownSelection(message) | Self::TooLarge(message)) =
            &mut self;
        *message = about_file(name, message);
        self
    }
}

/// A message after the name of its file, if that has one.
pub(crate) fn about_file(name: &str, message: &str) -> String {
    if name.is_empty() {
        message.to_owned()
    } else {
        format!("{name}: {message}")
    }
}

/// The distinct choices, as a message lists them.
pub(crate) fn listed(choices: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut seen = FxHashSet::default();
    let mut shown = Vec::new();
    for choice in choices {
        let choice = choice.as_ref();
        if choice.is_empty() || seen.contains(choice) {
            continue;
        }
        seen.insert(choice.to_owned());
        if shown.len() < MOST_LISTED {
            shown.push(quoted(choice));
        }
    }
    match seen.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// A count with its noun, such as `1 gap` or `2 gaps`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
