//! A fault in an asset's configuration.

use std::fmt::Display;

/// What is wrong, and the key to look at.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct AssetError {
    key: String,
    message: String,
}

impl AssetError {
    pub(super) fn new(key: impl Display, message: impl Display) -> Self {
        Self {
            key: key.to_string(),
            message: message.to_string(),
        }
    }

    /// The same fault, seen from the table that holds `table`.
    pub(super) fn within(self, table: impl Display) -> Self {
        let separator = if self.key.is_empty() { "" } else { "." };
        Self {
            key: format!("{table}{separator}{}", self.key),
            ..self
        }
    }

    /// The dotted key within the asset's table, as in `rules[0].periods`. Empty for the table itself.
    pub fn key(&self) -> &str {
        &self.key
    }
}

/// Refuses two settings unless the first is at most the second. The first one's key gets the blame.
pub(super) fn in_order(
    (low_key, low): (&str, f64),
    (high_key, high): (&str, f64),
) -> Result<(), AssetError> {
    if low <= high {
        return Ok(());
    }
    Err(AssetError::new(
        low_key,
        format_args!(
            "`{low_key}` {low} is above `{high_key}` {high}; lower one or raise the other"
        ),
    ))
}

/// Two settings that cannot go together.
pub(super) fn clash(key: &str, first: &str, second: &str) -> AssetError {
    AssetError::new(
        key,
        format_args!("{first} cannot go with {second}; remove one"),
    )
}
