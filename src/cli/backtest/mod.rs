//! `cahn backtest`.

mod outputs;
mod table;

use std::path::{Path, PathBuf};

use cahn_offline::backtest::{BacktestArgs, summaries};
use cahn_offline::config;
use outputs::{OutputArgs, Outputs};
use serde_json::json;
pub(super) use table::profit;

use super::progress::Progress;
use super::{Failure, print_json};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The configuration file. Its clock, `[kafka]` and `[http]` are not used
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    backtest: BacktestArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load(&args.config)?;
    let job = args.backtest.load(&config)?;
    let inputs: Vec<&Path> = args.backtest.files().chain([&*args.config]).collect();
    let outputs = Outputs::create(&args.outputs, &inputs)?;

    let progress = Progress::new(job.periods());
    let runs = job.run(outputs.detail(), |output| {
        progress.count(output);
        outputs.write(output)
    })?;
    outputs.finish(&runs)?;
    if !args.json {
        return Ok(table::print(&runs)?);
    }
    print_json(&json!({ "assets": summaries(&runs) }))
}
