//! `cahn value`.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cahn_engine::Asset;
use cahn_engine::value::{Valuation, ValueError, Valuer};
use cahn_text::quoted;
use chrono::{Datelike, NaiveDate};
use serde_json::json;

use super::history::load_curves;
use super::io::OutputFile;
use super::prices::ReadArgs;
use super::table::{Table, money};
use super::{Failure, config, note, print_json};
use crate::web::ValueReport;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The configuration file. Its clock, `[kafka]` and `[http]` are not used
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The forward curve of every market, or MARKET=FILE for one (repeatable)
    #[arg(long, value_name = "[MARKET=]FILE", required = true)]
    prices: Vec<PathBuf>,
    /// The valuation date: the curve is known as this day starts, and money is discounted to it
    #[arg(long, value_name = "DATE", value_parser = parse_day)]
    on: NaiveDate,
    /// Value only this asset (repeatable)
    #[arg(long, value_name = "NAME")]
    asset: Vec<String>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Write a report to this file: one HTML page that works offline
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
}

fn parse_day(text: &str) -> Result<NaiveDate, &'static str> {
    NaiveDate::parse_from_str(text, "%Y-%m-%d")
        .ok()
        .filter(|day| (1900..2200).contains(&day.year()))
        .ok_or("write it as in 2027-03-31")
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load_for_replay(&args.config)?;
    let assets = super::backtest::chosen(&config.assets, &args.asset)?;
    let curves = load_curves(&args.prices, &args.read, &assets)?;
    let report = args.report.as_deref().map(|path| create_report(args, path));
    let report = report.transpose()?;

    // One asset at a time, since each may fill the solver's memory budget.
    let valuer = Valuer::new(&config.markets, &curves, args.on);
    let mut valuations = Vec::with_capacity(assets.len());
    for asset in &assets {
        let valuation = valuer.value(asset).map_err(|error| failure(asset, error))?;
        for line in &valuation.notes {
            note(format_args!("{}: {line}", asset.name()));
        }
        valuations.push(valuation);
    }

    let values = assets.iter().map(Arc::as_ref).zip(&valuations);
    if let Some(mut file) = report {
        let page = ValueReport::new(args.on, values.clone()).html();
        file.write(page.map_err(Failure::runtime)?.as_bytes())?;
        file.finish()?;
    }
    if !args.json {
        return Ok(print_tables(values)?);
    }
    let by_name: BTreeMap<_, _> = values.map(|(asset, value)| (asset.name(), value)).collect();
    print_json(&json!({ "assets": by_name }))
}

fn create_report(args: &Args, path: &Path) -> Result<OutputFile, Failure> {
    let inputs = super::history::files_in(&args.prices).chain([args.config.as_path()]);
    OutputFile::create(path, inputs)
}

fn failure(asset: &Asset, error: ValueError) -> Failure {
    let message = format!("asset {}: {error}", quoted(asset.name()));
    match error {
        ValueError::Infeasible(_) => Failure::Infeasible(message),
        ValueError::TooLarge(_) => Failure::PastLimit(message),
        ValueError::Solve(error) => match Failure::from(error) {
            Failure::BadInput(_) => Failure::BadInput(message),
            Failure::PastLimit(_) => Failure::PastLimit(message),
            _ => Failure::Runtime(message),
        },
        _ => Failure::BadInput(message),
    }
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
