//! `cahn check`: validates a configuration, and shows what its assets will cost to solve.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cahn_engine::replay::{SYNTHETIC_START, synthetic_between, synthetic_profiles};
use cahn_engine::{
    Asset, Markets, MarketsConfig, Observation, Site, SolvedModel, SolvedPolicy, Update,
};
use cahn_offline::solve::Size;
use cahn_solver::problem::Side;
use cahn_solver::solver::{SolveError, Status};
use cahn_text::printable;
use cahn_time::Length;
use rayon::prelude::*;

use super::table::{amount, money};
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
        .map(|asset| describe(asset, &config.markets))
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

fn describe(asset: &Asset, markets: &MarketsConfig) -> String {
    let heading = format!(
        "{}: stock {} to {}; periods of {}, each decided {} ahead",
        asset.name(),
        amount(asset.min_stock()),
        amount(asset.capacity()),
        Length(asset.schedule().period()),
        Length(asset.gate())
    );
    let mut lines = describe_trades(asset);
    lines.extend(asset.timetable());
    lines.push(format!(
        "the store: buys at up to {}, sells at up to {}",
        amount(asset.max_rate(Side::Buy)),
        amount(asset.max_rate(Side::Sell))
    ));
    lines.extend(asset.site().map(describe_site));
    for warning in asset.warnings() {
        lines.push(format!("warning: {warning}"));
    }
    for advice in cahn_engine::bidding_advice(asset, markets) {
        lines.push(format!("warning: {advice}"));
    }
    lines.push(plan_trial(asset));
    lines.extend(policy_trial(asset, markets));
    format!("{heading}\n  {}", lines.join("\n  "))
}

fn describe_trades(asset: &Asset) -> Vec<String> {
    let mut lines = Vec::new();
    for trade in asset.trades().iter().filter(|it| it.is_with_vendor()) {
        let price = match trade.market() {
            _ if asset.trades_ahead() => "the prices of the vendors below",
            Some(market) => market,
            None => "a fixed price",
        };
        lines.push(format!(
            "{}: rate {} to {}, at {price}",
            trade.name,
            amount(trade.min_rate),
            amount(trade.max_rate)
        ));
    }
    lines
}

fn describe_site(site: &Site) -> String {
    let mut line = format!(
        "the meter: exports {}, imports {}",
        limit(site.export_limit()),
        limit(site.import_limit())
    );
    for (role, name) in [("generation", site.generation()), ("load", site.load())] {
        if let Some(name) = name {
            line += &format!("; {role} from the profile {name}");
        }
    }
    line
}

fn limit(rate: f64) -> String {
    if rate.is_finite() {
        format!("at up to {}", amount(rate))
    } else {
        "what its vendors take".into()
    }
}

/// Whether a first plan is proven optimal, and what it took.
fn plan_trial(asset: &Asset) -> String {
    let observation = synthetic_observation(asset);
    let solved = match observation.and_then(|it| SolvedModel::new(asset, &it.situation)) {
        Ok(solved) => solved,
        Err(error) => {
            return format!(
                "warning: a trial on synthetic prices failed, so the horizon would be cut: {error}"
            );
        }
    };
    let solution = solved.solution();
    let proof = if solution.status == Status::Optimal {
        "optimal"
    } else {
        "feasible, not proven optimal"
    };
    let size = Size::new(solved.problem(), solution.effort);
    let algorithm = solution.algorithm;
    format!("a trial on synthetic prices is {proof}, by {algorithm}: {size}")
}

/// How near the best a policy comes, for an asset whose market has a model.
fn policy_trial(asset: &Asset, config: &MarketsConfig) -> Option<String> {
    let mut names = asset.markets().into_iter();
    let states = names.find_map(|name| config.model(name))?.states();
    let markets = Markets::new(config, asset.markets());
    let observation = synthetic_observation(asset).ok()?;
    Some(match SolvedPolicy::trial(asset, &markets, observation)? {
        Ok(solved) => {
            let (payoff, bound) = solved.payoff_and_bound();
            format!(
                "a trial policy over {states} market states expects {}, and none earns over {}",
                money(payoff),
                money(bound)
            )
        }
        Err(reason) => format!(
            "warning: a trial policy failed, so plans on expected prices would stand in: {reason}"
        ),
    })
}

fn synthetic_observation(asset: &Asset) -> Result<Observation, SolveError> {
    let schedule = asset.schedule();
    let edges = schedule.first_edges(schedule.edge_from(SYNTHETIC_START), asset.horizon());
    let mut updates = Vec::new();
    for (seed, market) in (1..).zip(asset.markets()) {
        for point in synthetic_between(seed, &edges).prices {
            updates.push(Update::price(market, point.interval(), point.price));
        }
    }
    for (name, series) in synthetic_profiles(1, asset, &synthetic_between(1, &edges)) {
        for point in series.prices {
            updates.push(Update::profile(
                name,
                point.end,
                point.interval(),
                point.price,
            ));
        }
    }
    let markets = Markets::new(&MarketsConfig::default(), asset.markets());
    let mut markets = markets.with_profiles(asset.profiles());
    for update in updates {
        markets
            .apply(update)
            .map_err(|rejection| SolveError::Unsupported(rejection.to_string()))?;
    }
    let mut observation = Observation::of_prices(asset, &markets, &edges);
    asset.price_net_in_first_market(&mut observation.situation);
    Ok(observation)
}
