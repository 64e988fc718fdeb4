//! The commands that talk to Kafka.

mod demo;
mod feed;
mod logs;
mod page;
mod prices;
mod run;
mod script;
mod server;
mod topics;

use std::path::PathBuf;

use super::Failure;
use super::config::{self, Config};
use crate::daemon::Fault;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Watch the daemon trade, with a broker and a price feed in the same process
    Demo(demo::Args),
    /// Run the daemon: prices in from Kafka, decisions out
    Run(run::Args),
    /// Create the Kafka topics, or verify those that exist
    Topics(topics::Args),
    /// Publish a price file to the market topic, or a file of messages
    Feed(feed::Args),
}

pub(super) fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Demo(args) => demo::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Topics(args) => topics::run(&args),
        Command::Feed(args) => feed::run(&args),
    }
}

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
struct ConfigArg {
    /// The configuration file
    #[arg(long = "config", value_name = "FILE")]
    path: PathBuf,
}

impl ConfigArg {
    fn load(&self) -> Result<Config, Failure> {
        config::load(&self.path)
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::runtime(fault)
    }
}
