//! `cahn backtest`.

mod outputs;
mod table;

use cahn_offline::backtest::{BacktestArgs, summaries};
use cahn_offline::config;
use outputs::{OutputArgs, Outputs};
use serde_json::json;
pub(super) use table::profit;

use super::common::CommonArgs;
use super::creator::Creator;
use super::progress::Progress;
use super::{Failure, print_json};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    common: CommonArgs,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    backtest: BacktestArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load(&args.common.config)?;
    let job = args.backtest.load(&config)?;
    let creator = Creator::new(&config, args.backtest.files());
    let outputs = Outputs::create(&args.outputs, creator)?;

    let progress = Progress::new(job.periods());
    let runs = job.run(outputs.detail(), |output| {
        progress.count(output);
        outputs.write(output)
    })?;
    outputs.finish(&runs)?;
    if !args.common.json {
        return Ok(table::print(&runs)?);
    }
    print_json(&json!({ "assets": summaries(&runs) }))
}
