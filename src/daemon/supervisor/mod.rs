//! The daemon's first thread. It checks the topics, joins the group, and keeps a shard running for
//! each partition that this instance owns.

mod generation;

use std::sync::{Arc, mpsc};
use std::time::Duration;

use generation::Generation;
use tokio::runtime::Handle;
use tracing::{error, info, warn};

use super::context::Services;
use super::fault::Fault;
use super::kafka::{Edge, Group, Topic};
use super::monitor::{Finding, Monitor};
use super::settings::{Fleet, Settings};
use super::setup::{self, Layout};
use super::status::Status;
use super::worker::{Stop, Worker};

const INTERVAL: Duration = Duration::from_millis(20);
/// Closing a client can hang while the brokers are away, and nothing is lost by not waiting for it.
const SHUTDOWN_DEADLINE: Duration = Duration::from_secs(5);

/// A running daemon.
pub(crate) struct Daemon {
    status: Arc<Status>,
    reloads: mpsc::Sender<Fleet>,
    stop: Stop,
    supervisor: Worker,
}

impl Daemon {
    /// Returns at once, and connects in the background. Solves run on `runtime`'s blocking threads.
    pub(crate) fn start(settings: Settings, fleet: Fleet, runtime: &Handle) -> Result<Self, Fault> {
        let status = Arc::new(Status::new(settings.clock, &fleet)?);
        let services = Arc::new(Services::new(settings, Arc::clone(&status), runtime)?);
        let (reloads, reloaded) = mpsc::channel();
        let stop = Stop::default();
        let supervisor = Worker::spawn("supervisor".into(), &stop, move |stop| {
            Supervisor::start(services, fleet, reloaded, stop)?.run(stop)
        })?;
        Ok(Self {
            status,
            reloads,
            stop,
            supervisor,
        })
    }

    pub(crate) fn status(&self) -> &Arc<Status> {
        &self.status
    }

    /// Replaces the assets and markets. The old ones go on deciding until the new are ready to.
    pub(crate) fn reload(&self, fleet: Fleet) {
        // The receiver is gone only after a fatal fault, which `check` reports.
        let _ = self.reloads.send(fleet);
    }

    /// The fault that has ended the daemon, if one has.
    pub(crate) fn check(&self) -> Result<(), Fault> {
        self.stop.check()
    }

    /// Finishes commits under way and leaves the group, so that another takes over at once.
    pub(crate) fn shut_down(self) {
        if !Worker::stop_all(&[&self.supervisor], SHUTDOWN_DEADLINE) {
            warn!("Kafka does not answer; stopping without leaving the consumer group");
        }
    }
}

struct Supervisor {
    services: Arc<Services>,
    group: Group,
    /// The one that decides.
    current: Generation,
    /// The one that takes over once it has read the market.
    next: Option<Generation>,
    reloads: mpsc::Receiver<Fleet>,
    monitor: MonitorThread,
}

struct MonitorThread {
    fleets: mpsc::Sender<Fleet>,
    findings: mpsc::Receiver<Finding>,
    _worker: Worker,
}

impl MonitorThread {
    fn spawn(monitor: Monitor, stop: &Stop) -> Result<Self, Fault> {
        let (fleets, fleets_to_watch) = mpsc::channel();
        let (found, findings) = mpsc::channel();
        let worker = Worker::spawn("monitor".into(), stop, move |stop| {
            monitor.run(&fleets_to_watch, &found, stop)
        })?;
        Ok(Self {
            fleets,
            findings,
            _worker: worker,
        })
    }
}

impl Supervisor {
    fn start(
        services: Arc<Services>,
        fleet: Fleet,
        reloads: mpsc::Receiver<Fleet>,
        stop: &Stop,
    ) -> Result<Self, Fault> {
        let probe = &services.probe;
        let layout = stop.retry(|| {
            let verified = verify(&services, &fleet, stop);
            let trouble = verified.as_ref().err().map(Fault::to_string);
            services.status.set_kafka_trouble(trouble);
            verified
        })?;
        let market_starts =
            stop.retry(|| probe.offsets(Topic::Market, 0..layout.market, Edge::Start))?;
        let mut monitor = Monitor::new(Arc::clone(&services), layout, &fleet);
        let current = Generation::start(&services, fleet, layout, market_starts, stop)?;
        current.show();
        stop.retry(|| monitor.take_first_look(stop))?;
        let monitor = MonitorThread::spawn(monitor, stop)?;

        // An instance that joined sooner would take assets from others before it could decide.
        while !current.has_caught_up() {
            stop.sleep(INTERVAL)?;
        }
        Ok(Self {
            group: Group::join(probe.cluster())?,
            current,
            next: None,
            reloads,
            monitor,
            services,
        })
    }

    fn run(mut self, stop: &Stop) -> Result<(), Fault> {
        let fault = loop {
            if let Err(fault) = self.step(stop) {
                break fault;
            }
        };
        self.services.status.set_stopping();
        self.current.drain();
        self.group.leave();
        Err(fault)
    }

    fn step(&mut self, stop: &Stop) -> Result<(), Fault> {
        stop.check()?;
        self.group.poll(INTERVAL)?;
        if let Some(fleet) = self.reloads.try_iter().last() {
            self.reload(fleet, stop)?;
        }
        while let Ok(finding) = self.monitor.findings.try_recv() {
            match finding {
                Finding::Grown(layout) => {
                    let newest = self.newest();
                    self.next = Some(newest.successor(newest.fleet().clone(), layout, stop)?);
                }
                Finding::StateEnds(ends) => self.group.show_progress(ends),
            }
        }
        if let Some(next) = self.next.take_if(|next| next.has_caught_up()) {
            self.current = next;
            self.current.show();
            info!(assets = self.current.fleet().assets.len(), "reloaded");
        }
        self.current.follow(&self.group, stop)
    }

    fn reload(&mut self, fleet: Fleet, stop: &Stop) -> Result<(), Fault> {
        // A topic that only the new assets need must not stop those that are trading.
        if fleet.topics() != self.newest().fleet().topics()
            && let Err(fault) = verify(&self.services, &fleet, stop)
        {
            error!("cannot reload, so the assets stay as they were: {fault}");
            self.services.status.set_reload_succeeded(false);
            return Ok(());
        }
        // The monitor ends only after a fatal fault, which the next step reports.
        let _ = self.monitor.fleets.send(fleet.clone());
        let newest = self.newest();
        self.next = Some(newest.successor(fleet, newest.layout(), stop)?);
        Ok(())
    }

    fn newest(&self) -> &Generation {
        self.next.as_ref().unwrap_or(&self.current)
    }
}

fn verify(services: &Services, fleet: &Fleet, stop: &Stop) -> Result<Layout, Fault> {
    let Services { probe, runtime, .. } = services;
    let clock = services.settings.clock;
    setup::verify(probe, clock, &fleet.topics(), runtime, stop)
}
