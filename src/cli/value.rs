//! `cahn value`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use cahn_engine::Asset;
use cahn_engine::value::Valuation;
use cahn_offline::value::ValueArgs;
use cahn_offline::{Failure, OutputFile, config, print_json};
use serde_json::json;

use super::table::{Table, money};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The configuration file. Its clock, `[kafka]` and `[http]` are not used
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Write a report to this file: one HTML page that works offline
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    value: ValueArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load(&args.config)?;
    let job = args.value.load(&config)?;
    let report = args.report.as_deref().map(|path| create_report(args, path));
    let report = report.transpose()?;

    let values = job.run()?;
    if let Some(mut file) = report {
        file.write(values.html()?.as_bytes())?;
        file.finish()?;
    }
    if !args.json {
        return Ok(print_tables(values.iter())?);
    }
    print_json(&json!({ "assets": values.by_name() }))
}

fn create_report(args: &Args, path: &Path) -> Result<OutputFile, Failure> {
    OutputFile::create(path, args.value.files().chain([&*args.config]))
}

fn print_tables<'a>(values: impl Iterator<Item = (&'a Asset, &'a Valuation)>) -> io::Result<()> {
    let mut worth = Table::new(&["asset", ">intrinsic", ">extrinsic", ">total", ">at most"]);
    let mut hedges = Table::new(&[
        "asset",
        "month",
        "market",
        ">forward",
        ">intrinsic plan",
        ">expected",
        ">hedge",
    ]);
    for (asset, value) in values {
        let extrinsic = value.total - value.intrinsic;
        let figures = [value.intrinsic, extrinsic, value.total, value.bound].map(money);
        worth.row([asset.name().into()].into_iter().chain(figures));
        for hedge in &value.hedges {
            hedges.row([
                asset.name().into(),
                hedge.month.clone(),
                hedge.market.to_string(),
                money(hedge.forward),
                money(hedge.intrinsic_net_sale),
                money(hedge.expected_net_sale),
                money(hedge.net_sale),
            ]);
        }
    }
    let mut out = BufWriter::new(io::stdout().lock());
    write!(
        out,
        "{worth}\nNet sales by month; purchases are negative.\n{hedges}"
    )?;
    out.flush()
}
