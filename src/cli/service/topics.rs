//! `cahn topics`.

use std::io::{self, Write};

use chrono::TimeDelta;

use super::{ConfigArg, logs, server};
use crate::cli::Failure;
use crate::daemon::{self, TopicOptions};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    config: ConfigArg,
    /// Partitions of the state, decision and order topics, and so the most instances that can share
    /// the assets. It can never be changed [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(1..=256))]
    partitions: Option<i32>,
    /// Copies of each partition [default: 3, or as many as there are brokers]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(1..=32))]
    replication_factor: Option<i32>,
    /// How long a new market topic keeps its messages, such as 30d. A price that it has deleted is
    /// lost at the next start [default: for ever]
    #[arg(long, value_name = "TIME", value_parser = retention)]
    market_retention: Option<TimeDelta>,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    logs::start_quietly("warn")?;
    let config = args.config.load()?;
    let options = TopicOptions {
        shards: args.partitions,
        replicas: args.replication_factor,
        market_retention: args.market_retention,
    };
    let runtime = server::runtime()?;
    let fleet = config.fleet();
    let topics = daemon::set_up_topics(
        &config.kafka,
        config.clock,
        &fleet,
        options,
        runtime.handle(),
    )?;
    for topic in topics {
        let done = if topic.created { "created" } else { "verified" };
        let plural = if topic.partitions == 1 { "" } else { "s" };
        let partitions = format!("{} partition{plural}", topic.partitions);
        writeln!(io::stdout(), "{done:8} {} ({partitions})", topic.name)?;
    }
    Ok(())
}

fn retention(text: &str) -> Result<TimeDelta, String> {
    let time = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    match TimeDelta::from_std(time) {
        Ok(time) if time >= TimeDelta::minutes(1) => Ok(time),
        Ok(_) => Err("it must be at least 1m".into()),
        Err(_) => Err("it is too long; leave the option out to keep messages for ever".into()),
    }
}
