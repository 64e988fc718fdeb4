//! `cahn run`.

use std::time::Duration;

use tracing::{error, info, warn};

use super::ConfigArg;
use super::logs::LogArgs;
use super::server::{self, Server, Signal};
use crate::cli::Failure;
use crate::cli::config::Config;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    config: ConfigArg,
    /// Go on although unread messages or saved state have been deleted from Kafka
    #[arg(long)]
    accept_gap: bool,
    #[command(flatten)]
    logs: LogArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    args.logs.start()?;
    let config = args.config.load()?;
    let server = Server::start(
        &config,
        server::bind(config.http.listen, None)?,
        args.accept_gap,
        None,
    )?;
    info!(
        version = env!("CARGO_PKG_VERSION"),
        assets = config.assets.len(),
        brokers = config.kafka.brokers,
        prefix = config.kafka.prefix,
        http = %format_args!("http://{}", server.address),
        "started"
    );
    let ended = serve(&server, &args.config, &config);
    match &ended {
        // The plain line that follows would be lost on a collector that reads only JSON.
        Err(Failure::Runtime(reason)) if args.logs.is_json() => error!("{reason}"),
        _ => info!("stopping"),
    }
    server.shut_down();
    ended
}

fn serve(server: &Server, file: &ConfigArg, running: &Config) -> Result<(), Failure> {
    let mut was_ready = false;
    loop {
        match server.wait(Duration::from_millis(50))? {
            Some(Signal::Stop) => return Ok(()),
            Some(Signal::Reload) => reload(server, file, running),
            None => {}
        }
        let is_ready = server.daemon.status().readiness().is_ok();
        if is_ready && !was_ready {
            info!("ready");
        }
        was_ready = is_ready;
    }
}

fn reload(server: &Server, file: &ConfigArg, running: &Config) {
    let loaded = match file.load() {
        Ok(config) if config.clock != running.clock => {
            Err("`clock` changes only with a restart".to_owned())
        }
        Ok(config) => Ok(config),
        Err(Failure::BadInput(reason) | Failure::PastLimit(reason)) => Err(reason),
        Err(other) => Err(format!("{other:?}")),
    };
    server.daemon.status().set_reload_succeeded(loaded.is_ok());
    match loaded {
        Ok(config) => {
            if (&config.kafka, &config.http) != (&running.kafka, &running.http) {
                warn!("changes to [kafka] and [http] take effect only with a restart");
            }
            server.daemon.reload(config.fleet());
        }
        Err(reason) => error!("cannot reload, so the assets stay as they were: {reason}"),
    }
}
