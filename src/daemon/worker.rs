//! The daemon's threads. Kafka's transactional calls block, so they are kept off tokio's workers.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tracing::warn;

use super::clock::Stopwatch;
use super::fault::Fault;

const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const LONGEST_BACKOFF: Duration = Duration::from_secs(2);
/// How often a thread looks up while it waits for another.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// Locks data that is valid after every statement, so a panic elsewhere cannot have spoilt it.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A request that a thread should end, and the first fatal fault of any thread.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stop {
    asked: Arc<AtomicBool>,
    fatal: Arc<Mutex<Option<String>>>,
}

impl Stop {
    /// A request of its own for another thread, which shares the fatal fault with this one.
    fn child(&self) -> Self {
        Self {
            asked: Arc::default(),
            fatal: Arc::clone(&self.fatal),
        }
    }

    /// Fails if the thread should end.
    pub(super) fn check(&self) -> Result<(), Fault> {
        match &*lock(&self.fatal) {
            Some(message) => Err(Fault::Fatal(message.clone())),
            None if self.asked.load(Ordering::Acquire) => Err(Fault::Stopped),
            None => Ok(()),
        }
    }

    fn ask(&self) {
        self.asked.store(true, Ordering::Release);
    }

    fn fail(&self, message: String) {
        lock(&self.fatal).get_or_insert(message);
    }

    /// Sleeps for `time`, unless the thread is asked to end meanwhile.
    pub(super) fn sleep(&self, time: Duration) -> Result<(), Fault> {
        let watch = Stopwatch::start();
        while let Some(left) = time.checked_sub(watch.elapsed()) {
            self.check()?;
            thread::park_timeout(left);
        }
        self.check()
    }

    /// Repeats `attempt`, with backoff, for as long as it fails in a way that waiting may cure.
    pub(super) fn retry<T>(
        &self,
        mut attempt: impl FnMut() -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut backoff = FIRST_BACKOFF;
        loop {
            let watch = Stopwatch::start();
            let reason = match attempt() {
                Err(Fault::Transient(reason)) => reason,
                settled => return settled,
            };
            self.check()?;
            // An attempt that worked for a while met a new fault, not the last one again.
            if watch.elapsed() > LONGEST_BACKOFF {
                backoff = FIRST_BACKOFF;
            }
            warn!(worker = thread::current().name(), "{reason}; trying again");
            self.sleep(backoff)?;
            backoff = (backoff * 2).min(LONGEST_BACKOFF);
        }
    }
}

/// A thread that is asked to end when this is dropped. Its fatal fault or panic ends the daemon.
#[derive(Debug)]
pub(super) struct Worker {
    stop: Stop,
    thread: JoinHandle<()>,
}

impl Worker {
    pub(super) fn spawn(
        name: String,
        parent: &Stop,
        work: impl FnOnce(&Stop) -> Result<(), Fault> + Send + 'static,
    ) -> Result<Self, Fault> {
        let stop = parent.child();
        let own = stop.clone();
        let thread = thread::Builder::new()
            .name(name)
            .spawn(move || run_to_end(work, &own))
            .map_err(|error| Fault::Fatal(format!("cannot start a thread: {error}")))?;
        Ok(Self { stop, thread })
    }

    fn ask_to_stop(&self) {
        self.stop.ask();
        self.thread.thread().unpark();
    }

    /// Asks all of `workers` to end. Returns whether they did within `deadline`.
    pub(super) fn stop_all(workers: &[&Self], deadline: Duration) -> bool {
        for worker in workers {
            worker.ask_to_stop();
        }
        let watch = Stopwatch::start();
        while !workers.iter().all(|worker| worker.thread.is_finished()) {
            if watch.elapsed() > deadline {
                return false;
            }
            thread::sleep(POLL_INTERVAL);
        }
        true
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.ask_to_stop();
    }
}

fn run_to_end(work: impl FnOnce(&Stop) -> Result<(), Fault>, stop: &Stop) {
    match panic::catch_unwind(AssertUnwindSafe(|| work(stop))) {
        Ok(Ok(()) | Err(Fault::Stopped)) => {}
        Ok(Err(fault)) => stop.fail(fault.to_string()),
        Err(_) => stop.fail("a thread of the daemon panicked; please report this".into()),
    }
}
