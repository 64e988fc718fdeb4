//! `cahn feed`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use cahn_engine::replay::Script;
use cahn_engine::wire::MarketMessage;
use cahn_offline::{ProfileArgs, ReadArgs};

use super::{ConfigArg, logs, prices};
use crate::cli::Failure;
use crate::daemon::{ClockMode, Feeder, Topic};

const FLUSH_BYTES: usize = 4 << 20;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    config: ConfigArg,
    /// The price file; - for standard input
    #[arg(long, value_name = "FILE", required_unless_present = "synthetic")]
    prices: Option<PathBuf>,
    /// Publish made-up prices instead of a file's. Under the wall clock they begin now
    #[arg(long, conflicts_with = "prices")]
    synthetic: bool,
    /// In a replay, the wait after each clock message, such as 250ms [default: none]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pace: Option<Duration>,
    #[command(flatten)]
    profiles: ProfileArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    logs::start_quietly("warn")?;
    let config = args.config.load()?;
    let history = prices::history(&config, args.prices.as_deref(), &args.profiles, &args.read)?;
    let mut feeder = Feeder::connect(&config.kafka)?;
    let mut updates = 0;
    let mut clocks = 0;
    for message in Script::new(&config.assets, &config.markets, &history) {
        let is_clock = matches!(message, MarketMessage::Clock(_));
        match (is_clock, config.clock) {
            (true, ClockMode::Wall) => continue,
            (true, ClockMode::Replay) => clocks += 1,
            (false, _) => updates += 1,
        }
        feeder.push(&message);
        if is_clock && let Some(pace) = args.pace {
            feeder.flush()?;
            thread::sleep(pace);
        } else if feeder.unsent_bytes() >= FLUSH_BYTES {
            feeder.flush()?;
        }
    }
    feeder.flush()?;
    let topic = config.kafka.topic(Topic::Market);
    writeln!(
        io::stdout(),
        "published {updates} prices and forecasts and {clocks} clock messages to {topic}"
    )?;
    Ok(())
}
