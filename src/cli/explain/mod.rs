//! `cahn explain`: why a published decision was taken, and the problem file that reproduces it.

mod lookup;
mod notices;
mod orders;
mod policy;
mod reproduce;
mod reserves;
mod site;
mod story;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cahn_engine::Decision;
use cahn_offline::OutputFile;
use orders::{OrderSet, OrdersOfPeriod};
use reproduce::Reproduced;
use story::Story;

use super::config::{self, Config};
use super::{Failure, note};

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
    let id = args.id.as_deref();
    let decision = match &args.decisions {
        Some(path) => lookup::in_file(path, id)?,
        None => lookup::on_kafka(&config.kafka, id.unwrap_or_default())?,
    };
    let reproduced = Reproduced::new(&decision, &config);
    let story = Story::new(&decision, reproduced.as_ref().ok(), &config);
    write!(io::stdout().lock(), "{story}")?;

    match (reproduced, &args.problem) {
        (Ok(reproduced), Some(path)) => {
            let file = OutputFile::create(path, &args.inputs(&config))?;
            file.finish_with(&reproduced.problem().to_json()?)?;
            describe_problem_file(path, &decision, &reproduced);
        }
        (Ok(_), None) => {
            note("solving it again gives the same; --problem OUT.json writes the problem file");
        }
        (Err(reason), Some(_)) => {
            let message = format!("there is no problem file: {reason}");
            return Err(Failure::BadInput(message));
        }
        (Err(reason), None) => note(format_args!("it is not solved again: {reason}")),
    }
    if let Some(path) = &args.orders {
        let orders = OrdersOfPeriod::find(path, &decision)?;
        write!(io::stdout().lock(), "{orders}")?;
    }
    Ok(())
}

impl Args {
    /// The files that are read.
    fn inputs(&self, config: &Config) -> Vec<PathBuf> {
        let named = self.decisions.iter().chain(&self.orders);
        named.chain(&config.files).cloned().collect()
    }
}

/// Says where in the problem file the decision is to be found.
fn describe_problem_file(path: &Path, decision: &Decision, reproduced: &Reproduced) {
    let path = path.display();
    if let Some(report) = &decision.policy {
        note(format_args!(
            "wrote {path}: the policy's problem, in which this is period {} and market state {}",
            report.age, report.state
        ));
        return;
    }
    let mut inputs = decision.inputs.iter();
    if inputs.any(|inputs| inputs.earlier_plan.is_some() || !inputs.multipliers.is_empty()) {
        note(format_args!(
            "wrote {path}, in which this decision is period 0; it built on the one before, so \
             `cahn solve {path}` may find another plan under the same limits"
        ));
    } else {
        note(format_args!(
            "wrote {path}; `cahn solve {path}` gives this decision as its period 0"
        ));
    }
    if let Reproduced::Plan(solved) = reproduced
        && solved.site_flows(0).is_some()
    {
        note(format_args!(
            "its offers are the store's own flow, and its payoff leaves out the {:.2} that the \
             site earns with the store idle",
            solved.frame.fixed_payoff()
        ));
    }
}
