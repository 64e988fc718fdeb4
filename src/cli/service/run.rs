//! `cahn run`.

use std::time::Duration;

use tracing::{error, info, warn};

use super::ConfigArg;
use super::logs::LogArgs;
use super::server::{self, Server, Signal};
use crate::cli::Failure;
use crate::cli::config::Config;

/// How often readiness is looked at, for the log.
const READINESS_INTERVAL: Duration = Duration::from_millis(50);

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
    let listener = server::bind(config.http.listen, None)?;
    let options = server::Options {
        accept_gap: args.accept_gap,
        label: None,
    };
    let server = Server::start(&config, listener, options)?;
    info!(
        version = env!("CARGO_PKG_VERSION"),
        assets = config.assets.len(),
        brokers = config.kafka.brokers,
        prefix = config.kafka.prefix,
        tzdb = %cahn_time::zone_database(),
        http = %format_args!("http://{}", server.address),
        "started"
    );
    if let Some(warning) = config.kafka.slow_failover_warning() {
        warn!("{warning}");
    }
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
        match server.wait(READINESS_INTERVAL)? {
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
    let loaded = load_again(file, running);
    server.daemon.status().set_reload_succeeded(loaded.is_ok());
    match loaded {
        Ok(config) => {
            if config.kafka != running.kafka || config.http != running.http {
                warn!("changes to [kafka] and [http] take effect only with a restart");
            }
            server.daemon.reload(config.fleet());
        }
        Err(reason) => error!("cannot reload, so the assets stay as they were: {reason}"),
    }
}

fn load_again(file: &ConfigArg, running: &Config) -> Result<Config, String> {
    match file.load() {
        Ok(config) if config.clock == running.clock => Ok(config),
        Ok(_) => Err("`clock` changes only with a restart".into()),
        Err(failure) => Err(failure.to_string()),
    }
}
