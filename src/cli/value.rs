//! `cahn value`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cahn_engine::Asset;
use cahn_engine::value::Valuation;
use cahn_offline::value::ValueArgs;
use cahn_offline::{Failure, config, print_json};
use serde_json::json;

use super::common::CommonArgs;
use super::creator::Creator;
use super::table::{Table, money};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    common: CommonArgs,
    /// Write a report to this file: one HTML page that works offline
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    value: ValueArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load(&args.common.config)?;
    let job = args.value.load(&config)?;
    let mut creator = Creator::new(&config, args.value.files());
    let report = creator.create("--report", args.report.as_deref())?;

    let values = job.run()?;
    if let Some(file) = report {
        file.finish_with(&values.html()?)?;
    }
    if !args.common.json {
        return Ok(print_tables(values.iter())?);
    }
    print_json(&json!({ "assets": values.by_name() }))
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
