//! `cahn check`: validates a configuration, and shows what its assets will cost to solve.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cahn_engine::replay::{SYNTHETIC_START, synthetic_between};
use cahn_engine::{Asset, Markets, MarketsConfig, Observation, SolvedModel, Update};
use cahn_solver::problem::Side;
use cahn_solver::solver::{SolveError, Status};
use cahn_text::printable;
use cahn_time::Length;
use rayon::prelude::*;

use super::solve::Size;
use super::table::amount;
use super::{Failure, config};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The configuration file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load(&args.config)?;
    let descriptions: Vec<String> = config
        .assets
        .par_iter()
        .map(|asset| describe(asset))
        .collect();
    let mut out = BufWriter::new(io::stdout().lock());
    descriptions
        .iter()
        .try_for_each(|description| writeln!(out, "{description}"))?;
    if let Some(warning) = config.kafka.slow_failover_warning() {
        writeln!(out, "warning: {warning}")?;
    }
    writeln!(out, "time zone rules {}", cahn_time::zone_database())?;
    writeln!(
        out,
        "{} is valid",
        printable(&args.config.display().to_string(), 400)
    )?;
    Ok(out.flush()?)
}

fn describe(asset: &Asset) -> String {
    let (period, gate) = (Length(asset.schedule().period()), Length(asset.gate()));
    let (min, max) = (amount(asset.min_stock()), amount(asset.capacity()));
    let mut lines = vec![format!(
        "{}: stock {min} to {max}; periods of {period}, each decided {gate} ahead",
        asset.name()
    )];
    for trade in asset.trades() {
        let (least, most) = (amount(trade.min_rate), amount(trade.max_rate));
        let market = trade.market().map_or("a fixed price", |market| market);
        lines.push(format!(
            "  {}: rate {least} to {most}, at {market}",
            trade.name
        ));
    }
    lines.push(format!(
        "  in all: buys at up to {}, sells at up to {}",
        amount(asset.max_rate(Side::Buy)),
        amount(asset.max_rate(Side::Sell))
    ));
    for warning in asset.warnings() {
        lines.push(format!("  warning: {warning}"));
    }
    lines.push(match trial(asset) {
        Ok(planned) => {
            let solution = planned.solution();
            let proof = if solution.status == Status::Optimal {
                "optimal"
            } else {
                "feasible, not proven optimal"
            };
            let size = Size::new(planned.problem(), solution.effort);
            format!(
                "  a trial on synthetic prices is {proof}, by {}: {size}",
                solution.algorithm
            )
        }
        Err(error) => format!(
            "  warning: a trial on synthetic prices failed, so the horizon would be cut: {error}"
        ),
    });
    lines.join("\n")
}

fn trial(asset: &Asset) -> Result<SolvedModel, SolveError> {
    let schedule = asset.schedule();
    let edges = schedule.first_edges(schedule.edge_from(SYNTHETIC_START), asset.horizon());
    let mut markets = Markets::new(&MarketsConfig::default(), asset.markets());
    for (seed, market) in (1..).zip(asset.markets()) {
        for point in synthetic_between(seed, &edges).prices {
            let update = Update::price(market, point.interval(), point.price);
            markets
                .apply(update)
                .map_err(|rejection| SolveError::Unsupported(rejection.to_string()))?;
        }
    }
    SolvedModel::new(
        asset,
        &Observation::of_prices(asset, &markets, &edges).situation,
    )
}
