//! The policy that took a decision, in words.

use cahn_engine::{Decision, PolicyReport, SolvedPolicy};
use cahn_time::stamp;

use super::reproduce::Reproduced;
use crate::cli::config::Config;
use crate::cli::table::{amount, money};

/// What there is to say of the policy, if one took the decision.
pub(super) fn reasons(
    decision: &Decision,
    reproduced: Option<&Reproduced>,
    config: &Config,
) -> Vec<String> {
    let Some(report) = &decision.policy else {
        return Vec::new();
    };
    let mut reasons = vec![market_state(report, config)];
    reasons.extend(ranges(decision, report));
    if let Some(Reproduced::Policy(solved)) = reproduced {
        reasons.push(proof(report, solved));
    }
    reasons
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
