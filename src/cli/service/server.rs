//! The daemon with its runtime, HTTP server and signals, as `run` and `demo` both start it.

use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{SignalKind, signal};
use tracing::warn;

use crate::cli::Failure;
use crate::cli::config::Config;
use crate::daemon::http::{self, DEFAULT_LISTEN};
use crate::daemon::{Daemon, Settings};

/// What the operator asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signal {
    Stop,
    Reload,
}

/// What `run` and `demo` choose differently.
#[derive(Clone, Copy)]
pub(super) struct Options<'a> {
    pub(super) accept_gap: bool,
    /// Heads the status page.
    pub(super) label: Option<&'a str>,
}

pub(super) struct Server {
    pub(super) daemon: Daemon,
    pub(super) address: SocketAddr,
    signals: mpsc::Receiver<Signal>,
    runtime: Runtime,
}

pub(super) fn runtime() -> Result<Runtime, Failure> {
    // Its workers only pass things on: solves and Kafka's calls have threads of their own.
    let runtime = Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build();
    runtime.map_err(|error| Failure::Runtime(format!("cannot start the runtime: {error}")))
}

impl Server {
    pub(super) fn start(
        config: &Config,
        listener: TcpListener,
        options: Options<'_>,
    ) -> Result<Self, Failure> {
        let pages = super::page::routes(options.label)?;
        let runtime = runtime()?;
        let _entered = runtime.enter();
        let signals = watch_signals()?;
        let address = listener.local_addr().map_err(Failure::runtime)?;
        listener.set_nonblocking(true).map_err(Failure::runtime)?;
        let listener = tokio::net::TcpListener::from_std(listener).map_err(Failure::runtime)?;
        if config.http.token.is_none() && !address.ip().is_loopback() {
            warn!("anyone who can reach {address} can see the positions; set `token` under [http]");
        }
        let settings = Settings {
            clock: config.clock,
            kafka: config.kafka.clone(),
            accept_gap: options.accept_gap,
        };
        let daemon = Daemon::start(settings, config.fleet(), runtime.handle())?;
        let status = Arc::clone(daemon.status());
        let router = http::router(status, config.http.token.clone(), pages);
        runtime.spawn(axum::serve(listener, router).into_future());
        Ok(Self {
            daemon,
            address,
            signals,
            runtime,
        })
    }

    /// Waits up to `time` for a signal. Fails if the daemon has.
    pub(super) fn wait(&self, time: Duration) -> Result<Option<Signal>, Failure> {
        self.daemon.check()?;
        Ok(self.signals.recv_timeout(time).ok())
    }

    pub(super) fn shut_down(self) {
        self.daemon.shut_down();
        // A solve under way was never going to be committed, so there is no reason to wait for it.
        self.runtime.shutdown_background();
    }
}

fn watch_signals() -> Result<mpsc::Receiver<Signal>, Failure> {
    let (sender, receiver) = mpsc::channel();
    let kinds = [
        (SignalKind::terminate(), Signal::Stop),
        (SignalKind::interrupt(), Signal::Stop),
        (SignalKind::hangup(), Signal::Reload),
    ];
    for (kind, meaning) in kinds {
        let mut stream = signal(kind)
            .map_err(|error| Failure::Runtime(format!("cannot watch for signals: {error}")))?;
        let sender = sender.clone();
        tokio::spawn(async move {
            while stream.recv().await.is_some() {
                if sender.send(meaning).is_err() {
                    break;
                }
            }
        });
    }
    Ok(receiver)
}

/// An address that was asked for must be had. A default gives way to a free port.
pub(super) fn bind(
    asked: Option<SocketAddr>,
    default: Option<SocketAddr>,
) -> Result<TcpListener, Failure> {
    let address = asked.or(default).unwrap_or(DEFAULT_LISTEN);
    let listener = match TcpListener::bind(address) {
        Err(error) if asked.is_none() && error.kind() == ErrorKind::AddrInUse => {
            warn!("{address} is in use, so a free port is taken instead");
            TcpListener::bind((address.ip(), 0))
        }
        bound => bound,
    };
    listener.map_err(|error| {
        Failure::Runtime(format!(
            "cannot listen on {address}: {error}; choose another address"
        ))
    })
}
