//! A fault in an asset's configuration, and the checks that several settings share.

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

    /// A fault of a whole table, rather than of one of its keys.
    pub(super) fn of_table(message: impl Display) -> Self {
        Self::new("", message)
    }

    /// The same fault, seen from the table that holds `table`.
    pub(super) fn within(self, table: impl Display) -> Self {
        let separator = if self.key.is_empty() { "" } else { "." };
        Self {
            key: format!("{table}{separator}{}", self.key),
            ..self
        }
    }

    /// The dotted key within the asset's table, as in `rules[0].periods`. Empty for the table
    /// itself.
    pub fn key(&self) -> &str {
        &self.key
    }
}

/// Refuses two settings unless the first is at most the second. The first one's key is blamed.
pub(super) fn in_order(
    (low_key, low): (&str, f64),
    (high_key, high): (&str, f64),
) -> Result<(), AssetError> {
    if low <= high {
        return Ok(());
    }
    let fault =
        format!("`{low_key}` {low} is above `{high_key}` {high}; lower one or raise the other");
    Err(AssetError::new(low_key, fault))
}

/// Two settings that cannot go together.
pub(super) fn clash(key: &str, first: &str, second: &str) -> AssetError {
    AssetError::new(key, format!("{first} cannot go with {second}; remove one"))
}

/// Refuses a list that is empty or longer than `most`. `items` says what it holds.
pub(super) fn check_count(
    key: &str,
    items: &str,
    count: usize,
    most: usize,
) -> Result<(), AssetError> {
    if (1..=most).contains(&count) {
        return Ok(());
    }
    let fault = format!("there are {count} {items}; give 1 to {most}");
    Err(AssetError::new(key, fault))
}

/// Refuses a name that could not stand in a message, a key or a metric's label.
pub(super) fn check_name(key: &str, name: &str) -> Result<(), AssetError> {
    cahn_text::check_name(name).map_err(|fault| AssetError::new(key, fault))
}
