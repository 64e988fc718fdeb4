//! `cahn topics`.

use std::io::{self, Write};

use super::{ConfigArg, logs, server};
use crate::cli::Failure;
use crate::daemon::{self, Blueprint};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    config: ConfigArg,
    /// Partitions of the state and decision topics, and so the most instances that can share the assets.
    /// It can never be changed [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(1..=256))]
    partitions: Option<i32>,
    /// Copies of each partition [default: 3, or as many as there are brokers]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(1..=32))]
    replication_factor: Option<i32>,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    logs::start_quietly("warn")?;
    let config = args.config.load()?;
    let blueprint = Blueprint {
        clock: config.clock,
        shards: args.partitions,
        replicas: args.replication_factor,
    };
    for topic in daemon::set_up_topics(&config.kafka, blueprint, server::runtime()?.handle())? {
        let done = if topic.created {
            "created "
        } else {
            "verified"
        };
        let plural = if topic.partitions == 1 { "" } else { "s" };
        writeln!(
            io::stdout(),
            "{done} {} ({} partition{plural})",
            topic.name,
            topic.partitions
        )?;
    }
    Ok(())
}
