//! `cahn demo`: the daemon of `cahn run`, with a broker and a feeder in the same process.

mod broker;
mod screen;

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use broker::{Broker, ROUND_BYTES};
use cahn_engine::replay::Script;
use cahn_engine::wire::MarketMessage;
use screen::Screen;

use super::server::{self, Server};
use super::{logs, prices};
use crate::cli::config::{self, Config};
use crate::cli::prices::ReadArgs;
use crate::cli::{Failure, note};
use crate::daemon::{ClockMode, DecisionReader, Feeder, Stopwatch};

const BATTERY: &str = include_str!("../../../../config/battery.toml");
/// A round that takes longer than this is read back as it goes.
const LONG_ROUND: Duration = Duration::from_millis(100);
const MOST_CLOCKS_A_ROUND: usize = 1024;
const POLL: Duration = Duration::from_millis(1);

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
    read: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    logs::start_quietly("error")?;
    let mut config = match &args.config {
        Some(path) => config::load_for_replay(path)?,
        None => config::parse(BATTERY, "the built-in battery")?,
    };
    let broker = Broker::start()?;
    (config.clock, config.kafka) = (ClockMode::Replay, broker.settings());
    let history = prices::history(&config, args.prices.as_deref(), &args.read)?;
    let has_forecast = history
        .shared
        .as_ref()
        .is_some_and(|series| !series.forecasts.is_empty());
    let screen = (!args.json).then(|| Screen::new(&config.assets, has_forecast));
    let label = if args.prices.is_some() {
        "Demo"
    } else {
        "Demo on a synthetic market, not real prices"
    };
    // A configuration's address may be that of a daemon that is running, so the demo does not insist on it.
    let server = Server::start(
        &config,
        server::bind(args.listen, config.http.listen)?,
        false,
        Some(label),
    )?;
    note(format_args!("status page: http://{}/", server.address));
    let played = play(
        &server,
        &config,
        Script::new(&config.assets, &config.markets, &history),
        screen,
        args.pace,
    );
    server.shut_down();
    played
}

/// Feeds the script in rounds, and shows each round's decisions before the next is sent. With no screen, as JSON.
fn play(
    server: &Server,
    config: &Config,
    script: impl Iterator<Item = MarketMessage>,
    mut screen: Option<Screen>,
    pace: Duration,
) -> Result<(), Failure> {
    let (mut feeder, mut reader) = (
        Feeder::connect(&config.kafka)?,
        DecisionReader::connect(&config.kafka)?,
    );
    let (mut script, mut clocks) = (script.peekable(), 1);
    while script.peek().is_some() {
        let round = Stopwatch::start();
        send_round(&mut feeder, &mut script, clocks)?;
        let end = feeder.end()?;
        let mut decisions = Vec::new();
        while !server.daemon.status().has_replayed(&end) {
            if server.wait(POLL)?.is_some() {
                return Ok(());
            }
            // One clock message can call for more decisions than the broker keeps.
            if round.elapsed() > LONG_ROUND {
                decisions.extend(reader.read()?);
            }
        }
        decisions.extend(reader.read()?);
        let Some(screen) = &mut screen else {
            let bytes: usize = decisions.iter().map(Vec::len).sum();
            clocks = (clocks * ROUND_BYTES / bytes.max(1))
                .clamp(1, (2 * clocks).min(MOST_CLOCKS_A_ROUND));
            print_lines(&decisions)?;
            continue;
        };
        screen.show(&decisions)?;
        if !decisions.is_empty() && server.wait(pace.saturating_sub(round.elapsed()))?.is_some() {
            break;
        }
    }
    screen.map_or(Ok(()), |screen| screen.sum_up(server.daemon.status()))
}

fn send_round(
    feeder: &mut Feeder,
    script: &mut impl Iterator<Item = MarketMessage>,
    clocks: usize,
) -> Result<(), Failure> {
    let mut sent = 0;
    for message in script {
        sent += usize::from(matches!(message, MarketMessage::Clock(_)));
        if feeder.push(&message) >= ROUND_BYTES || sent == clocks {
            break;
        }
    }
    Ok(feeder.flush()?)
}

fn print_lines(decisions: &[Vec<u8>]) -> io::Result<()> {
    let mut output = io::BufWriter::new(io::stdout().lock());
    for decision in decisions {
        output.write_all(decision)?;
        output.write_all(b"\n")?;
    }
    output.flush()
}
