//! Runs a command on threads of its own, while the caller's thread watches for Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use cahn_engine::backtest::Output;
use cahn_offline::{Failure, collect_notes};
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

use crate::errors::{exception, log};

/// How often the caller looks for a signal, and reports progress.
const TICK: Duration = Duration::from_millis(100);
/// As much as the program's main thread has on Linux.
const STACK_BYTES: usize = 8 << 20;

/// How many cores a command can use.
#[derive(Clone, Copy)]
pub(crate) enum Cores {
    One,
    All,
}

/// A command's result, and all that it said.
pub(crate) struct Finished<T> {
    pub result: T,
    pub notes: Vec<String>,
}

/// What a running command shares with its caller.
#[derive(Default)]
pub(crate) struct Progress {
    decided: AtomicUsize,
    /// 0 until the command knows.
    periods: AtomicUsize,
    is_abandoned: AtomicBool,
}

impl Progress {
    pub(crate) fn start(&self, periods: usize) {
        self.periods.store(periods, Relaxed);
    }

    /// Counts a decision, and stops a command that nobody waits for any more.
    pub(crate) fn count(&self, output: Output<'_>) -> Result<(), Failure> {
        if self.is_abandoned.load(Relaxed) {
            return Err(Failure::OutputClosed);
        }
        if matches!(output, Output::Decision(_)) {
            self.decided.fetch_add(1, Relaxed);
        }
        Ok(())
    }

    fn report(&self, callback: Option<&Bound<'_, PyAny>>) -> PyResult<()> {
        if let (Some(callback), periods @ 1..) = (callback, self.periods.load(Relaxed)) {
            callback.call1((self.decided.load(Relaxed), periods))?;
        }
        Ok(())
    }
}

/// Runs `command` without the interpreter's lock. `callback` hears of its progress.
///
/// An exception from a signal handler or the callback is raised at once. The command then stops
/// at its next decision, or ends unheeded: a solve cannot be interrupted, but it has a budget.
pub(crate) fn run<T: Send + 'static>(
    py: Python<'_>,
    cores: Cores,
    callback: Option<&Bound<'_, PyAny>>,
    command: impl FnOnce(&Progress) -> Result<T, Failure> + Send + 'static,
) -> PyResult<Finished<T>> {
    let progress = Arc::new(Progress::default());
    let shared = Arc::clone(&progress);
    let (sender, mut receiver) = mpsc::channel();
    spawn(cores, move || {
        // The receiver is gone if the caller was interrupted.
        let _ = sender.send(collect_notes(|| command(&shared)));
    })?;

    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(TICK)) {
            Ok((result, notes)) => {
                let notes = log(py, notes)?;
                let result = result.map_err(exception)?;
                progress.report(callback)?;
                return Ok(Finished { result, notes });
            }
            Err(RecvTimeoutError::Timeout) => py
                .check_signals()
                .and_then(|()| progress.report(callback))
                .inspect_err(|_| progress.is_abandoned.store(true, Relaxed))?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(exception(Failure::runtime(
                    "Cahn met a fault of its own; please report it, with what it has printed",
                )));
            }
        }
    }
}

/// Starts `job` in a pool that ends with it.
///
/// Rayon's global pool would have no threads in a child that `multiprocessing` has forked.
fn spawn(cores: Cores, job: impl FnOnce() + Send + 'static) -> PyResult<()> {
    let builder = match cores {
        Cores::One => ThreadPoolBuilder::new().num_threads(1),
        Cores::All => ThreadPoolBuilder::new(),
    };
    // With no handler, a panic would abort the interpreter. The caller sees its channel close.
    let pool = builder.stack_size(STACK_BYTES).panic_handler(drop).build();
    pool.map_err(|error| exception(Failure::runtime(error)))?
        .spawn(job);
    Ok(())
}
