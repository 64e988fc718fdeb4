//! `cahn demo`: the daemon of `cahn run`, with a broker and a feeder in the same process.

mod broker;
mod player;
mod screen;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use broker::Broker;
use cahn_engine::replay::Script;
use cahn_offline::{ProfileArgs, ReadArgs};
use player::Player;
use screen::Screen;

use super::server::{self, Server};
use super::{logs, prices};
use crate::cli::{Failure, config, note};
use crate::daemon::ClockMode;

const BATTERY: &str = include_str!("../../../../config/battery.toml");

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// The assets to trade [default: a 100 MW battery]. Its clock and `[kafka]` are not used
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A price file to replay [default: a synthetic market]
    #[arg(long, value_name = "FILE")]
    prices: Option<PathBuf>,
    /// Print each decision as read back from Kafka, one a line, at full speed
    #[arg(long)]
    json: bool,
    /// The time that each period stays on the screen
    #[arg(long, value_name = "TIME", default_value = "250ms", value_parser = humantime::parse_duration)]
    #[arg(conflicts_with = "json")]
    pace: Duration,
    /// The address of the status page and the metrics [default: 127.0.0.1:9464, or a free port]
    #[arg(long, value_name = "ADDR", value_parser = config::listen_address)]
    listen: Option<SocketAddr>,
    #[command(flatten)]
    profiles: ProfileArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    logs::start_quietly("error")?;
    let mut config = match &args.config {
        Some(path) => config::load_for_replay(path)?,
        None => config::parse(BATTERY, "the built-in battery")?,
    };
    let broker = Broker::start(&config.fleet().topics())?;
    config.clock = ClockMode::Replay;
    config.kafka = broker.settings();
    let mut history = prices::history(&config, args.prices.as_deref(), &args.profiles, &args.read)?;
    prices::add_synthetic_profiles(&config.assets, &mut history);

    // The configured address may be that of a running daemon, so the demo does not insist on it.
    let listener = server::bind(args.listen, config.http.listen)?;
    let options = server::Options {
        accept_gap: false,
        label: Some(match args.prices {
            Some(_) => "Demo",
            None => "Demo on a synthetic market, not real prices",
        }),
    };
    let server = Server::start(&config, listener, options)?;
    note(format_args!("status page: http://{}/", server.address));

    let script = Script::new(&config.assets, &config.markets, &history);
    let played = Player::connect(&server, &config.kafka, script).and_then(|player| {
        if args.json {
            return player.print_json();
        }
        let prices = history.shared.as_ref();
        let has_forecast = prices.is_some_and(|series| !series.forecasts.is_empty());
        player.show(Screen::new(&config.assets, has_forecast), args.pace)
    });
    server.shut_down();
    played
}
