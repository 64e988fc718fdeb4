//! Runs solves on every core, without letting a long one hold up the short ones behind it.

use std::num::NonZero;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::sync::Semaphore;
use tokio::time::timeout;

/// A job that runs longer than this gives up its place, and shares the cores from then on.
const SLICE: Duration = Duration::from_millis(20);
/// Each long solve may fill its memory budget, so only this many of each kind, or one a core, run at once.
const MOST_LONG_JOBS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Pool {
    runtime: Handle,
    decisions: Lane,
    /// Turns for orders have a queue of their own, so that a busy book puts none before a gate.
    orders: Lane,
    long_jobs: Arc<Semaphore>,
}

/// A queue of jobs that are expected to be short.
#[derive(Clone, Debug)]
struct Lane {
    cores: Arc<Semaphore>,
    /// For jobs that turn out to be long. One that queued with those that were expected to be
    /// would keep its core meanwhile.
    overruns: Arc<Semaphore>,
}

impl Lane {
    fn new(places: usize) -> Self {
        Self {
            cores: Arc::new(Semaphore::new(places)),
            overruns: Arc::new(Semaphore::new(MOST_LONG_JOBS.max(places))),
        }
    }
}

impl Pool {
    pub(super) fn new(runtime: &Handle) -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            runtime: runtime.clone(),
            // One more than the cores, so that none rests while the next job is handed over.
            decisions: Lane::new(cores + 1),
            orders: Lane::new(cores),
            long_jobs: Arc::new(Semaphore::new(MOST_LONG_JOBS.max(cores + 1))),
        }
    }

    /// Runs a job that is expected to be long. However many there are, none takes a short one's place.
    pub(super) fn submit_long(&self, job: impl FnOnce() + Send + 'static) {
        let long_jobs = Arc::clone(&self.long_jobs);
        self.runtime.spawn(async move {
            let _place = long_jobs.acquire().await;
            let _ = tokio::task::spawn_blocking(job).await;
        });
    }

    /// Runs `job`, first come first served.
    pub(super) fn submit(&self, job: impl FnOnce() + Send + 'static) {
        self.submit_to(self.decisions.clone(), job);
    }

    /// Runs a turn for orders. However many are waiting, no other job waits behind them.
    pub(super) fn submit_for_orders(&self, job: impl FnOnce() + Send + 'static) {
        self.submit_to(self.orders.clone(), job);
    }

    fn submit_to(&self, lane: Lane, job: impl FnOnce() + Send + 'static) {
        let Lane { cores, overruns } = lane;
        self.runtime.spawn(async move {
            let core = cores.acquire().await;
            let mut running = tokio::task::spawn_blocking(job);
            if timeout(SLICE, &mut running).await.is_ok() {
                return;
            }
            // It is a long job after all. Its core goes to the next once it has a place among those.
            tokio::select! {
                _ = &mut running => {}
                _place = overruns.acquire() => {
                    drop(core);
                    let _ = running.await;
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{RwLock, mpsc};

    use super::*;

    #[test]
    fn a_short_job_passes_long_ones_and_turns_for_orders_that_fill_every_core() {
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let pool = Pool {
            decisions: Lane::new(2),
            ..Pool::new(runtime.handle())
        };
        let gate = Arc::new(RwLock::new(()));
        let closed = gate.write().unwrap();
        let (done, finished) = mpsc::channel();
        for _ in 0..10 * MOST_LONG_JOBS {
            let gate = Arc::clone(&gate);
            let same_gate = Arc::clone(&gate);
            pool.submit_long(move || drop(gate.read()));
            pool.submit_for_orders(move || drop(same_gate.read()));
        }
        for _ in 0..5 {
            let gate = Arc::clone(&gate);
            let done = done.clone();
            pool.submit(move || {
                done.send("long began").unwrap();
                drop(gate.read());
            });
        }
        let next = || finished.recv_timeout(Duration::from_secs(60));
        (0..5).for_each(|_| assert_eq!(next(), Ok("long began")));
        pool.submit(move || done.send("short ended").unwrap());
        assert_eq!(next(), Ok("short ended"));
        drop(closed);
    }
}
