//! A decision that a policy took.

use std::io::{self, Write};

use cahn_engine::{Decision, Markets, PolicyReport, SolvedPolicy};
use cahn_time::stamp;

use super::story::Story;
use super::{
    Args, REMEDY, asset_and_inputs, check_is_same, is_curve_offered, is_near, say_if_reproduced,
    units, write_problem,
};
use crate::cli::config::Config;
use crate::cli::table::{amount, money};
use crate::cli::{Failure, note};

pub(super) fn explain(
    decision: &Decision,
    report: &PolicyReport,
    config: &Config,
    args: &Args,
) -> Result<(), Failure> {
    let solved = reproduce(decision, report, config);
    let mut policy_reasons = vec![market_state(report, config)];
    policy_reasons.extend(ranges(decision, report));
    policy_reasons.extend(solved.as_ref().ok().map(|solved| proof(report, solved)));
    let story = Story {
        decision,
        solved: None,
        policy_reasons,
        is_curve_offered: is_curve_offered(decision, config),
        units: units(decision, config),
    };
    write!(io::stdout().lock(), "{story}")?;

    match (solved, &args.problem) {
        (Ok(solved), Some(path)) => {
            write_problem(solved.problem(), path, args)?;
            note(format_args!(
                "wrote {}: the policy's problem, in which this is period {} and market state {}",
                path.display(),
                report.age,
                report.state
            ));
            Ok(())
        }
        (solved, _) => say_if_reproduced(solved.err(), args),
    }
}

/// Solves the policy again, and makes sure that it makes the same move.
fn reproduce(
    decision: &Decision,
    report: &PolicyReport,
    config: &Config,
) -> Result<SolvedPolicy, String> {
    let (asset, inputs) = asset_and_inputs(decision, config)?;
    let markets = Markets::new(&config.markets, asset.markets());
    let solved = SolvedPolicy::again(asset, &markets, report, inputs)
        .map_err(|reason| format!("{reason}; {REMEDY}"))?;
    let payoff = solved.horizon_payoff();
    // An offered curve is cut to a few steps, so its trade need not be the best one.
    let does_the_same = is_curve_offered(decision, config)
        || is_near(solved.closing_stock(), decision.closing_stock);
    check_is_same(decision, payoff, does_the_same)?;
    Ok(solved)
}

fn market_state(report: &PolicyReport, config: &Config) -> String {
    let model = config.markets.model(&report.market);
    let meaning = model.and_then(|model| model.describe_state(report.state));
    let meaning = meaning.map(|it| format!(": {it}")).unwrap_or_default();
    format!(
        "a policy decided it, with {} in market state {}{meaning}",
        report.market, report.state
    )
}

/// What is expected of the last period that the decision looks at.
fn ranges(decision: &Decision, report: &PolicyReport) -> Option<String> {
    let (period, ranges) = decision.plan.iter().zip(&report.ranges).next_back()?;
    let [cheap, dear] = ranges.price?.map(money);
    let [low, high] = ranges.stock.map(amount);
    Some(format!(
        "at {}, four times in five, the price is {cheap} to {dear} and the stock {low} to {high}",
        stamp(period.start)
    ))
}

fn proof(report: &PolicyReport, solved: &SolvedPolicy) -> String {
    let (payoff, bound) = solved.payoff_and_bound();
    format!(
        "solved {} periods ago, the policy expected {}, and none could expect over {}",
        report.age,
        money(payoff),
        money(bound)
    )
}
