//! The assets of one partition of the state topic, under one transactional id.
//!
//! The shard's thread reads, hands out turns and commits; it never solves. Each asset has at most one
//! turn under way, so its outputs arrive in order, and whichever have arrived share a transaction.

mod commit;
mod desk;
mod inbox;
mod replay;
mod restore;

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Weak, mpsc};
use std::thread;
use std::time::Duration;

use cahn_engine::Asset;
use cahn_text::quoted;
use commit::Batch;
use desk::{Desk, Output, Task, Turn};
use inbox::Inbox;
use replay::Replay;
pub(super) use replay::Tick;
use tracing::info;

use super::clock::{self, Stopwatch};
use super::kafka::{Lease, Publisher};
use super::market::LiveMarket;
use super::status::{Progress, ShardView};
use super::supervisor::Context;
use super::worker::Stop;
use super::{Fault, Snapshot};

/// Bounds how late a step of the wall clock is noticed.
const LONGEST_REST: Duration = Duration::from_millis(100);
/// Events with no decision due are gathered this long, so a flood of them does not keep the producer busy.
const LISTEN_INTERVAL: Duration = Duration::from_millis(100);

pub(super) fn run(
    context: &Arc<Context>,
    lease: &Lease,
    assets: &[Arc<Asset>],
    view: &ShardView,
    stop: &Stop,
) -> Result<(), Fault> {
    stop.retry(|| {
        let mut shard = Shard::restore(context, lease, assets, view, stop)?;
        let ended = shard.serve(stop);
        *view.progress() = Progress::default();
        ended
    })
}

struct Shard<'a> {
    context: &'a Arc<Context>,
    view: &'a ShardView,
    publisher: Publisher,
    inbox: Inbox,
    timing: Timing,
    seats: Vec<Seat>,
    /// Turns still queued on the pool hold it weakly, and are skipped once the shard is gone.
    report: Arc<mpsc::Sender<Result<Finished, Fault>>>,
    finished: mpsc::Receiver<Result<Finished, Fault>>,
    since_listening: Stopwatch,
}

enum Timing {
    Wall(Arc<LiveMarket>),
    Replay(Box<Replay>),
}

struct Seat {
    /// `None` while it is out on a turn.
    desk: Option<Box<Desk>>,
    /// Something may be due whatever the next gate says: after a restore, a cut-short turn or new ticks.
    is_behind: bool,
}

struct Finished {
    seat: usize,
    desk: Box<Desk>,
    output: Output,
    snapshot: Snapshot,
}

impl<'a> Shard<'a> {
    fn restore(
        context: &'a Arc<Context>,
        lease: &Lease,
        assets: &[Arc<Asset>],
        view: &'a ShardView,
        stop: &Stop,
    ) -> Result<Self, Fault> {
        let (partition, watch) = (lease.partition(), Stopwatch::start());
        let publisher = lease.fence(&format!("shard-{partition}"))?;
        let desks = restore::desks(context, partition, assets, stop)?;
        let inbox = Inbox::open(context, &desks)?;
        let timing = if let Some(market) = &context.live_market {
            market.catch_up(&context.services, stop)?;
            Timing::Wall(Arc::clone(market))
        } else {
            let positions = || desks.iter().filter_map(|desk| desk.positions.replay);
            let from = positions()
                .map(|position| position.from)
                .min()
                .unwrap_or_default();
            let resume_at = positions()
                .map(|position| position.clock)
                .min()
                .unwrap_or_default();
            Timing::Replay(Box::new(Replay::open(context, from, resume_at)?))
        };
        let snapshots = desks
            .iter()
            .map(|desk| (desk.asset.name().to_owned(), Arc::new(desk.snapshot())));
        view.progress().snapshots = snapshots.collect();
        assets.iter().for_each(|asset| {
            context
                .services
                .status
                .metrics
                .start_asset_at_zero(asset.name())
        });
        info!(
            partition,
            assets = assets.len(),
            milliseconds = watch.elapsed().as_millis() as u64,
            "restored"
        );

        let is_behind = matches!(timing, Timing::Wall(_));
        let seats = desks
            .into_iter()
            .map(|desk| Seat {
                desk: Some(Box::new(desk)),
                is_behind,
            })
            .collect();
        let (report, finished) = mpsc::channel();
        let (report, since_listening) = (Arc::new(report), Stopwatch::start());
        Ok(Self {
            context,
            view,
            publisher,
            inbox,
            timing,
            seats,
            report,
            finished,
            since_listening,
        })
    }

    fn serve(&mut self, stop: &Stop) -> Result<(), Fault> {
        loop {
            stop.check()?;
            let batch = self.collect()?;
            if batch.is_empty() {
                self.report_progress();
            }
            let has_read = self.read_market()? | self.inbox.read()?;
            // Before the commit, so that solving goes on during it. Should it fail, all is thrown away.
            self.hand_out_turns();
            if !batch.is_empty() {
                batch.commit(
                    &self.publisher,
                    &self.context.services.status.metrics,
                    self.view,
                )?;
            } else if !has_read {
                self.report_progress();
                self.publisher.idle();
                thread::park_timeout(self.time_to_rest());
            }
        }
    }

    /// Takes back the desks whose turn has ended, and gathers what they leave to commit.
    fn collect(&mut self) -> Result<Batch, Fault> {
        let mut batch = Batch::default();
        while !batch.is_full() {
            let Ok(finished) = self.finished.try_recv() else {
                break;
            };
            let Finished {
                seat,
                desk,
                output,
                snapshot,
            } = finished?;
            let seat = &mut self.seats[seat];
            seat.desk = Some(desk);
            seat.is_behind |= output.is_cut_short;
            batch.add(output, snapshot);
        }
        Ok(batch)
    }

    fn is_settled(&self) -> bool {
        self.seats
            .iter()
            .all(|seat| seat.desk.is_some() && !seat.is_behind)
    }

    /// In a replay, reads on once every asset has been through the last batch of clock messages.
    fn read_market(&mut self) -> Result<bool, Fault> {
        let is_settled = self.is_settled();
        let Timing::Replay(replay) = &mut self.timing else {
            return Ok(false);
        };
        if !is_settled || !replay.refill()? {
            return Ok(false);
        }
        if !replay.ticks.is_empty() {
            // The two topics have no order between them, yet a reading sent before a clock message must count.
            self.inbox.require_all_sent(self.context)?;
            self.seats.iter_mut().for_each(|seat| seat.is_behind = true);
        }
        Ok(true)
    }

    fn hand_out_turns(&mut self) {
        let (now, may_decide) = (clock::now(), self.inbox.has_caught_up());
        let may_listen =
            self.since_listening.elapsed() >= LISTEN_INTERVAL || self.inbox.is_filling_up();
        if may_listen {
            self.since_listening = Stopwatch::start();
        }
        let mut markets = None;
        for index in 0..self.seats.len() {
            let Seat {
                desk: Some(desk),
                is_behind,
            } = &self.seats[index]
            else {
                continue;
            };
            let is_at_gate = || desk.engine.next_gate().is_some_and(|gate| gate <= now);
            let has_news = || {
                self.inbox.has_events(index) || desk.is_overdue_for_saving(self.inbox.positions())
            };
            let task = match &self.timing {
                Timing::Wall(live) if may_decide && (*is_behind || is_at_gate()) => Task::Wall(
                    Arc::clone(markets.get_or_insert_with(|| Arc::new(live.snapshot()))),
                ),
                Timing::Replay(replay) if may_decide && *is_behind => {
                    Task::Replay(Arc::clone(&replay.ticks))
                }
                _ if may_listen && has_news() => Task::Listen,
                _ => continue,
            };
            self.submit(index, task);
        }
    }

    fn submit(&mut self, seat: usize, task: Task) {
        let Some(mut desk) = self.seats[seat].desk.take() else {
            return;
        };
        self.seats[seat].is_behind &= matches!(task, Task::Listen);
        let is_long = desk.is_hard && !matches!(task, Task::Listen);
        let turn = Turn {
            events: self.inbox.take(seat),
            read_to: self.inbox.positions().clone(),
            task,
        };
        let (context, report, shard) = (
            Arc::clone(self.context),
            Arc::downgrade(&self.report),
            thread::current(),
        );
        let job = move || {
            let Some(report) = Weak::upgrade(&report) else {
                return;
            };
            let output = panic::catch_unwind(AssertUnwindSafe(|| desk.take_turn(turn, &context)))
                .unwrap_or_else(|_| {
                    Err(Fault::Fatal(format!(
                        "deciding for {} panicked; please report this",
                        quoted(desk.asset.name())
                    )))
                });
            let _ = report.send(output.map(|output| Finished {
                seat,
                snapshot: desk.snapshot(),
                desk,
                output,
            }));
            shard.unpark();
        };
        let pool = &self.context.services.pool;
        if is_long {
            pool.submit_long(job)
        } else {
            pool.submit(job)
        }
    }

    /// Only while nothing awaits a commit.
    fn report_progress(&self) {
        let mut progress = self.view.progress();
        progress.assets = Some(self.inbox.positions().clone());
        match &self.timing {
            Timing::Wall(_) => progress.is_ready |= self.inbox.has_caught_up(),
            Timing::Replay(replay) => {
                progress.is_ready |= self.inbox.has_caught_up() && replay.has_resumed();
                progress.market = Some(if self.is_settled() {
                    replay.positions().clone()
                } else {
                    replay.batch_start()
                });
            }
        }
    }

    fn time_to_rest(&self) -> Duration {
        let is_waiting_for_a_gate =
            matches!(self.timing, Timing::Wall(_)) && self.inbox.has_caught_up();
        let gates = self
            .seats
            .iter()
            .filter_map(|seat| seat.desk.as_ref()?.engine.next_gate());
        gates
            .min()
            .filter(|_| is_waiting_for_a_gate)
            .map_or(LONGEST_REST, |gate| clock::until(gate).min(LONGEST_REST))
    }
}
