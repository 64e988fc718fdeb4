//! Why a command failed, and the exit code that says so.

use std::fmt::{self, Display};
use std::io;
use std::process::ExitCode;

use cahn_solver::problem::ProblemError;
use cahn_solver::solver::SolveError;

/// A command's failure. The exit codes are part of the contract.
#[derive(Debug)]
pub enum Failure {
    /// Something went wrong that the input did not cause.
    Runtime(String),
    /// A file, a setting or a flag is faulty.
    BadInput(String),
    /// No plan keeps every rule.
    Infeasible(String),
    /// The input is past a stated limit.
    PastLimit(String),
    /// Whoever read standard output has stopped, as `head` does.
    OutputClosed,
}

impl Failure {
    /// A [`Self::Runtime`] failure.
    pub fn runtime(error: impl Display) -> Self {
        Self::Runtime(error.to_string())
    }

    /// A [`Self::BadInput`] failure.
    pub fn bad_input(error: impl Display) -> Self {
        Self::BadInput(error.to_string())
    }

    /// The same kind of failure, with `place` before its message.
    pub(crate) fn within(self, place: impl Display) -> Self {
        match self {
            Self::Runtime(message) => Self::Runtime(format!("{place}: {message}")),
            Self::BadInput(message) => Self::BadInput(format!("{place}: {message}")),
            Self::Infeasible(message) => Self::Infeasible(format!("{place}: {message}")),
            Self::PastLimit(message) => Self::PastLimit(format!("{place}: {message}")),
            Self::OutputClosed => Self::OutputClosed,
        }
    }

    /// Prints the message, and gives the exit code.
    pub fn report(self) -> ExitCode {
        let (code, label, message) = match self {
            Self::OutputClosed => return ExitCode::SUCCESS,
            Self::Runtime(message) => (1, "error", message),
            Self::BadInput(message) => (2, "error", message),
            Self::Infeasible(message) => (3, "infeasible", message),
            Self::PastLimit(message) => (4, "error", message),
        };
        super::note(format_args!("{label}: {message}"));
        ExitCode::from(code)
    }
}

impl Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Runtime(message)
            | Self::BadInput(message)
            | Self::Infeasible(message)
            | Self::PastLimit(message) => message,
            Self::OutputClosed => "nobody reads the output any more",
        })
    }
}

impl std::error::Error for Failure {}

/// For writes to standard output. A failure to read or write a file should name the file instead.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::Runtime(format!("cannot write the output: {error}")),
        }
    }
}

impl From<ProblemError> for Failure {
    fn from(error: ProblemError) -> Self {
        if error.is_too_large() {
            Self::PastLimit(error.to_string())
        } else {
            Self::bad_input(error)
        }
    }
}

impl From<SolveError> for Failure {
    fn from(error: SolveError) -> Self {
        match error {
            SolveError::Invalid(error) => error.into(),
            SolveError::Unsupported(message) => Self::BadInput(message),
            SolveError::OverBudget(message) => Self::PastLimit(message),
            _ => Self::runtime(error),
        }
    }
}
