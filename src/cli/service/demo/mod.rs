//! `cahn demo`: the daemon of `cahn run`, with a broker and a feeder in the same process.

mod broker;
mod exchange;
mod player;
mod screen;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use broker::Broker;
use cahn_engine::replay::History;
use cahn_offline::{ProfileArgs, ReadArgs};
use exchange::Exchanges;
use player::Player;
use screen::Screen;

use super::script::{Recording, Script};
use super::server::{self, Server};
use super::{logs, prices};
use crate::cli::config::{self, Config};
use crate::cli::{Failure, note};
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
    let mut config = args.config()?;
    let broker = Broker::start(&config.fleet().topics())?;
    config.clock = ClockMode::Replay;
    config.kafka = broker.settings();

    let mut history = History::default();
    let script = if let Some(path) = &args.messages {
        let recording = read_recording(path)?;
        history.messages = recording.messages;
        Script::Recording(recording.lines.into_iter())
    } else {
        history = args.history(&config)?;
        adopt_units(&mut config, &history);
        Script::of_history(&config, &history)
    };
    let exchanges = Exchanges::new(&config.assets, &config.markets, &history);
    if !exchanges.is_empty() {
        note("orders are filled on paper, as in a backtest");
    }

    let server = args.serve(&config)?;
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

impl Args {
    fn config(&self) -> Result<Config, Failure> {
        match &self.config {
            Some(path) => config::load_for_replay(path),
            None => config::parse(BATTERY, "the built-in battery"),
        }
    }

    /// Unlike `feed`, the demo makes up whatever the assets need beside a file's prices.
    fn history(&self, config: &Config) -> Result<History, Failure> {
        let file = self.prices.as_deref();
        let mut history = prices::history(config, file, &self.profiles, &self.read)?;
        prices::add_synthetic_profiles(&config.assets, &mut history);
        prices::add_synthetic_reserves(&config.assets, &mut history);
        Ok(history)
    }

    fn serve(&self, config: &Config) -> Result<Server, Failure> {
        // The configured address may be that of a running daemon, so the demo does not insist on it.
        let listener = server::bind(self.listen, config.http.listen)?;
        let label = if self.prices.is_some() || self.messages.is_some() {
            "Demo"
        } else {
            "Demo on a synthetic market, not real prices"
        };
        let options = server::Options {
            accept_gap: false,
            label: Some(label),
        };
        let server = Server::start(config, listener, options)?;
        note(format_args!("status page: http://{}/", server.address));
        Ok(server)
    }
}

/// Has the status page show the currency and unit that the price file states.
fn adopt_units(config: &mut Config, history: &History) {
    for market in config.assets.iter().flat_map(|asset| asset.markets()) {
        let stated = history.stated_unit(market);
        config.markets.adopt_unit(market, stated);
    }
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
