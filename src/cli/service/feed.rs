//! `cahn feed`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use cahn_offline::{ProfileArgs, ReadArgs};

use super::script::{Recording, Script};
use super::{ConfigArg, logs, prices};
use crate::cli::Failure;
use crate::cli::config::Config;
use crate::daemon::{ClockMode, Feeder, Topic};

const FLUSH_BYTES: usize = 4 << 20;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    config: ConfigArg,
    /// The price file; - for standard input
    #[arg(long, value_name = "FILE", required_unless_present_any = ["synthetic", "messages"])]
    prices: Option<PathBuf>,
    /// Publish made-up prices instead of a file's. Under the wall clock they begin now
    #[arg(long, conflicts_with = "prices")]
    synthetic: bool,
    /// Publish these market and asset messages instead, one a line, as `backtest` reads them
    #[arg(long, value_name = "FILE", conflicts_with_all = ["prices", "synthetic", "ProfileArgs"])]
    messages: Option<PathBuf>,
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
    if let Some(path) = &args.messages {
        let lines = Recording::read(path)?.lines;
        return publish(Script::Recording(lines.into_iter()), &config, args.pace);
    }
    let history = prices::history(&config, args.prices.as_deref(), &args.profiles, &args.read)?;
    prices::note_shared_reserve_prices(&config.assets, &history);
    publish(Script::of_history(&config, &history), &config, args.pace)
}

fn publish(script: Script<'_>, config: &Config, pace: Option<Duration>) -> Result<(), Failure> {
    let mut feeder = Feeder::connect(&config.kafka)?;
    let mut updates = 0;
    let mut clocks = 0;
    let mut events = 0;
    for line in script {
        let is_clock = line.clock.is_some();
        match (is_clock, config.clock) {
            (true, ClockMode::Wall) => continue,
            (true, ClockMode::Replay) => clocks += 1,
            (false, _) if line.topic == Topic::Market => updates += 1,
            (false, _) => events += 1,
        }
        feeder.push(line.topic, line.json)?;
        if is_clock && let Some(pace) = pace {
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
    if events > 0 {
        let topic = config.kafka.topic(Topic::Assets);
        writeln!(io::stdout(), "published {events} messages to {topic}")?;
    }
    Ok(())
}
