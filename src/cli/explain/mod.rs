//! `cahn explain`: why a published decision was taken, and the problem file that reproduces it.

mod notices;
mod orders;
mod policy;
mod reserves;
mod site;
mod story;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cahn_engine::{Asset, Decision, Situation, SolvedModel, Units, horizon_payoff, wire};
use cahn_offline::{JsonLines, OutputFile};
use cahn_solver::problem::Problem;
use cahn_text::quoted;
use orders::{OrderSet, OrdersOfPeriod};
use serde::Deserialize;
use story::Story;

use super::config::{self, Config};
use super::{Failure, note};
use crate::daemon;

/// A plan is the published one if its figures agree to this share.
const SAME_PLAN: f64 = 1e-6;

const REMEDY: &str = "use the configuration that it was taken under";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The id of a decision, as in battery/2025-10-03T10:00:00Z, or of one of --orders [default: the last in --decisions]
    #[arg(required_unless_present = "decisions")]
    id: Option<String>,
    /// The configuration that the decision was taken under
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Read it from this file of decisions, one a line, and not from Kafka; - for standard input
    #[arg(long, value_name = "FILE")]
    decisions: Option<PathBuf>,
    /// A file of orders, one a line. Those for the decision's period are listed
    #[arg(long, value_name = "FILE")]
    orders: Option<PathBuf>,
    /// Write the problem file that `cahn solve` reproduces the decision from
    #[arg(long, value_name = "OUT.json")]
    problem: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load_for_replay(&args.config)?;
    if let Some((path, id)) = args.orders.as_ref().zip(args.id.as_ref())
        && let Some(set) = OrderSet::find(path, id)?
    {
        return Ok(write!(io::stdout().lock(), "{set}")?);
    }
    let decision = wire::decode_decision(&find(args, &config)?)
        .map_err(|error| Failure::BadInput(format!("that is no decision: {error}")))?;
    match &decision.policy {
        Some(report) => policy::explain(&decision, report, &config, args)?,
        None => explain_plan(&decision, &config, args)?,
    }
    if let Some(path) = &args.orders {
        let orders = OrdersOfPeriod::find(path, &decision)?;
        write!(io::stdout().lock(), "{orders}")?;
    }
    Ok(())
}

fn explain_plan(decision: &Decision, config: &Config, args: &Args) -> Result<(), Failure> {
    let solved = reproduce(decision, config);
    let story = Story {
        decision,
        solved: solved.as_ref().ok(),
        policy_reasons: Vec::new(),
        is_curve_offered: is_curve_offered(decision, config),
        units: units(decision, config),
    };
    write!(io::stdout().lock(), "{story}")?;
    match (solved, &args.problem) {
        (Ok(solved), Some(path)) => {
            write_problem(solved.problem(), path, args)?;
            note(format_args!(
                "wrote {0}; `cahn solve {0}` gives this decision as its period 0",
                path.display()
            ));
            if solved.site_flows(0).is_some() {
                note(format_args!(
                    "its offers are the store's own flow, and its payoff leaves out the {:.2} \
                     that the site earns with the store idle",
                    solved.frame.fixed_payoff()
                ));
            }
            Ok(())
        }
        (solved, _) => say_if_reproduced(solved.err(), args),
    }
}

/// `doubt` is why the decision could not be solved again, if it could not.
fn say_if_reproduced(doubt: Option<String>, args: &Args) -> Result<(), Failure> {
    match doubt {
        None => note("solving it again gives the same; --problem OUT.json writes the problem file"),
        Some(reason) if args.problem.is_some() => {
            return Err(Failure::BadInput(format!(
                "there is no problem file: {reason}"
            )));
        }
        Some(reason) => note(format_args!("it is not solved again: {reason}")),
    }
    Ok(())
}

fn write_problem(problem: &Problem, path: &Path, args: &Args) -> Result<(), Failure> {
    let inputs = args.decisions.iter().chain([&args.config]);
    let mut file = OutputFile::create(path, inputs.map(PathBuf::as_path))?;
    file.write(problem.to_json()?.as_bytes())?;
    file.finish()
}

/// Solves the decision's problem again, and makes sure that it comes out the same.
fn reproduce(decision: &Decision, config: &Config) -> Result<SolvedModel, String> {
    let (asset, inputs) = asset_and_inputs(decision, config)?;
    let solved = SolvedModel::new(asset, inputs).map_err(|error| error.to_string())?;
    let (payoff, _) = horizon_payoff(asset, inputs, &solved);
    // At a site, the store's flow tells.
    let does_the_same = match solved.site_flows(0).zip(decision.site) {
        Some((ours, theirs)) => is_near(ours.store_flow, theirs.store_flow),
        None => has_same_trades(decision, config, asset, &solved.quantities(0)),
    };
    check_is_same(decision, payoff, does_the_same)?;
    Ok(solved)
}

fn asset_and_inputs<'a>(
    decision: &'a Decision,
    config: &'a Config,
) -> Result<(&'a Asset, &'a Situation), String> {
    let Some(inputs) = &decision.inputs else {
        return Err("the decision has no `inputs`; its warnings say why".into());
    };
    let mut assets = config.assets.iter();
    match assets.find(|it| it.name() == decision.asset && inputs.fits(it)) {
        Some(asset) => Ok((asset, inputs)),
        None => Err(format!(
            "the configuration has no asset {} with the decision's vendors and terms; {REMEDY}",
            quoted(&decision.asset)
        )),
    }
}

/// Checks a payoff that was found again against the one that was published.
fn check_is_same(decision: &Decision, payoff: f64, does_the_same: bool) -> Result<(), String> {
    let published = decision.horizon_payoff;
    if does_the_same && is_near(payoff, published) {
        return Ok(());
    }
    Err(format!(
        "this configuration gives another plan, which earns {payoff:.2} against {published:.2}; \
         {REMEDY}"
    ))
}

fn units(decision: &Decision, config: &Config) -> Option<Units> {
    let asset = config
        .assets
        .iter()
        .find(|it| it.name() == decision.asset)?;
    Some(Units::of(asset, &config.markets))
}

fn is_curve_offered(decision: &Decision, config: &Config) -> bool {
    let curve = decision.bid_curve.as_ref();
    curve.is_some_and(|curve| config.markets.clears_curves(&curve.market))
}

/// Whether `quantities` are the trades that were published.
fn has_same_trades(
    decision: &Decision,
    config: &Config,
    asset: &Asset,
    quantities: &[f64],
) -> bool {
    let mut trades = quantities.iter().zip(decision.trades.quantities(asset));
    // An offered curve is cut to a few steps, so its trade need not be the best one.
    is_curve_offered(decision, config) || trades.all(|(&ours, theirs)| is_near(ours, theirs))
}

fn is_near(ours: f64, published: f64) -> bool {
    (ours - published).abs() <= SAME_PLAN * published.abs().max(1.0)
}

fn find(args: &Args, config: &Config) -> Result<Vec<u8>, Failure> {
    let (found, place) = match (&args.decisions, &args.id) {
        (Some(path), id) => (
            find_in_file(path, id.as_deref())?,
            path.display().to_string(),
        ),
        (None, id) => (
            daemon::find_decision(&config.kafka, id.as_deref().unwrap_or_default())?,
            "Kafka".into(),
        ),
    };
    let id = args
        .id
        .as_deref()
        .map(|id| format!(" {}", quoted(id)))
        .unwrap_or_default();
    found.ok_or_else(|| {
        Failure::BadInput(format!(
            "{place} has no decision{id}; an id is ASSET/START, with the start in UTC"
        ))
    })
}

/// The line with this id, or else the last. The file may be far larger than memory.
fn find_in_file(path: &Path, id: Option<&str>) -> Result<Option<Vec<u8>>, Failure> {
    #[derive(Deserialize)]
    struct Head {
        id: String,
    }
    let mut lines = JsonLines::open(path)?;
    let mut last = None;
    while let Some(line) = lines.next_line()? {
        let head: Head = serde_json::from_slice(&line).map_err(|error| {
            lines.fault(format_args!("{error}; give one decision a line, in UTF-8"))
        })?;
        match id {
            Some(id) if id == head.id => return Ok(Some(line)),
            Some(_) => {}
            None => last = Some(line),
        }
    }
    Ok(last)
}
