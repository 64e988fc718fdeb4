//! Why a problem was refused.

use std::fmt::Display;

/// A problem that cannot be read, makes no sense, or is past a stated limit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {}", .0.place, .0.fault)]
pub struct ProblemError(Box<Details>);

/// Boxed, so that each of a validation's many checks returns in a register.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    place: String,
    fault: String,
    too_large: bool,
}

impl ProblemError {
    #[cold]
    pub(super) fn invalid(place: impl Display, fault: impl Display) -> Self {
        Self(Box::new(Details {
            place: place.to_string(),
            fault: fault.to_string(),
            too_large: false,
        }))
    }

    #[cold]
    pub(super) fn too_large(place: impl Display, count: usize, limit: usize, what: &str) -> Self {
        let fault = format!(
            "{count} {what} are past the limit of {limit}; use fewer, or split the problem"
        );
        Self(Box::new(Details {
            place: place.to_string(),
            fault,
            too_large: true,
        }))
    }

    /// The same error, with its place given from one level further out.
    #[cold]
    pub(super) fn within(mut self, outer: impl Display) -> Self {
        let place = &mut self.0.place;
        *place = if place.is_empty() {
            outer.to_string()
        } else {
            format!("{outer}.{place}")
        };
        self
    }

    /// Whether the problem is past a size limit, rather than malformed.
    pub fn is_too_large(&self) -> bool {
        self.0.too_large
    }
}
