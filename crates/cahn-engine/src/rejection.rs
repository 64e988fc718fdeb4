//! Why a message was not taken in.

use std::fmt::Display;

/// A refused message: a kind to count it by, and a reason that names the field, the value and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct Rejection {
    kind: RejectionKind,
    reason: String,
}

/// The kinds of refusal, in the order of [`Rejection::KINDS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RejectionKind {
    /// It is not a message of any known form.
    Malformed,
    /// It is past a limit on size.
    TooLarge,
    /// A value lies outside what its field allows.
    OutOfRange,
    /// A price lies outside its market's band.
    Implausible,
    /// It names an asset, a vendor or a source that is not configured.
    UnknownName,
    /// It concerns a time that can no longer change.
    TooLate,
    /// It contradicts an earlier message.
    Conflict,
}

impl RejectionKind {
    /// A refusal of this kind.
    pub fn because(self, reason: impl Display) -> Rejection {
        Rejection {
            kind: self,
            reason: reason.to_string(),
        }
    }
}

impl Rejection {
    /// Every value of [`Self::kind`].
    pub const KINDS: [&str; 7] = [
        "malformed",
        "too_large",
        "out_of_range",
        "implausible",
        "unknown_name",
        "too_late",
        "conflict",
    ];

    /// A short label.
    pub fn kind(&self) -> &'static str {
        Self::KINDS[self.kind as usize]
    }
}
