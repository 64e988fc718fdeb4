//! `cahn demo`: the daemon of `cahn run`, with a broker and a feeder in the same process.

mod broker;
mod exchange;
mod player;
mod screen;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use broker::Broker;
use cahn_engine::replay::{self, History};
use cahn_offline::{ProfileArgs, ReadArgs};
use exchange::Exchanges;
use player::Player;
use screen::Screen;

use super::script::{Recording, Script};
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
    /// Market and asset messages to replay instead, one a line, as `backtest` reads them
    #[arg(long, value_name = "FILE", conflicts_with_all = ["prices", "ProfileArgs"])]
    messages: Option<PathBuf>,
    /// Print each decision as read back from Kafka, one a line, at full speed
    #[arg(long)]
    json: bool,
    /// With --json, print each order too, before the decisions of the same moment
    #[arg(long, requires = "json")]
    with_orders: bool,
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
    let mut history = History::default();
    let script = if let Some(path) = &args.messages {
        let recording = read_recording(path)?;
        history.messages = recording.messages;
        Script::Recording(recording.lines.into_iter())
    } else {
        history = prices::history(&config, args.prices.as_deref(), &args.profiles, &args.read)?;
        prices::add_synthetic_profiles(&config.assets, &mut history);
        prices::add_synthetic_reserves(&config.assets, &mut history);
        for market in config.assets.iter().flat_map(|asset| asset.markets()) {
            config
                .markets
                .adopt_unit(market, history.stated_unit(market));
        }
        Script::Prices(Box::new(replay::Script::new(
            &config.assets,
            &config.markets,
            &history,
        )))
    };
    let exchanges = Exchanges::new(&config.assets, &config.markets, &history);
    if !exchanges.is_empty() {
        note("orders are filled on paper, as in a backtest");
    }

    // The configured address may be that of a running daemon, so the demo does not insist on it.
    let listener = server::bind(args.listen, config.http.listen)?;
    let options = server::Options {
        accept_gap: false,
        label: Some(match args.prices.as_ref().or(args.messages.as_ref()) {
            Some(_) => "Demo",
            None => "Demo on a synthetic market, not real prices",
        }),
    };
    let server = Server::start(&config, listener, options)?;
    note(format_args!("status page: http://{}/", server.address));

    let played = Player::connect(&server, &config.kafka, script, exchanges).and_then(|player| {
        if args.json {
            return player.print_json(args.with_orders);
        }
        let prices = history.shared.as_ref();
        let has_forecast = prices.is_some_and(|series| !series.forecasts.is_empty());
        player.show(Screen::new(&config.assets, has_forecast), args.pace)
    });
    server.shut_down();
    played
}

fn read_recording(path: &Path) -> Result<Recording, Failure> {
    let recording = Recording::read(path)?;
    if recording.lines.iter().all(|line| line.clock.is_none()) {
        return Err(Failure::BadInput(format!(
            "{} has no `clock` message, so time never moves; add them, or give --prices",
            path.display()
        )));
    }
    Ok(recording)
}
