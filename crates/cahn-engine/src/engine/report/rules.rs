//! What the rules have to say about a period: which constraints are still open, and which are
//! broken.

use std::sync::Arc;

use cahn_solver::problem::{Relation, Side};
use cahn_text::amount;
use cahn_time::{Interval, Time, stamp};

use crate::asset::{Asset, Literal, Pattern, Test};
use crate::engine::decision::{Pending, PendingCondition, Warning, WarningCode};
use crate::engine::ledger::Entry;
use crate::engine::state::AssetState;

/// A constraint that began in a past period and is not yet met.
struct OpenConstraint<'a> {
    pattern: &'a Pattern,
    /// The conditions that can still meet it, counted from the next period.
    remainder: Vec<Literal>,
}

/// The paper's pending set after `entry`: each open constraint cut to its remaining conditions,
/// less those that another implies.
pub(super) fn pending(asset: &Asset, state: &AssetState, entry: &Entry) -> Vec<Pending> {
    if asset.lookback() == 0 {
        return Vec::new();
    }
    let mut rates = state.ledger.past_rates(asset);
    rates.push(entry.rates(asset));

    let mut open: Vec<OpenConstraint<'_>> = Vec::new();
    for pattern in hard_patterns(asset) {
        for age in 1..=pattern.span() {
            let Some(remainder) = pattern.remainder(age, &rates) else {
                continue;
            };
            let new = OpenConstraint {
                pattern,
                remainder: remainder.collect(),
            };
            if new.only_restates_its_rule(age, &rates) || open.iter().any(|it| it.implies(&new)) {
                continue;
            }
            open.retain(|held| !new.implies(held));
            open.push(new);
        }
    }
    open.sort_by_key(OpenConstraint::last_chance);

    let next_start = entry.period().end;
    let edges = asset.schedule().first_edges(next_start, asset.lookback());
    open.iter().map(|it| it.describe(asset, &edges)).collect()
}

/// The rules whose last chance was this period, and which `entry` does not meet.
pub(super) fn broken(asset: &Asset, state: &AssetState, entry: &Entry) -> Vec<Warning> {
    let past_rates = state.ledger.past_rates(asset);
    let rates = entry.rates(asset);
    let mut warnings = Vec::new();
    for pattern in hard_patterns(asset) {
        if let Some(mut last) = pattern.remainder(pattern.span(), &past_rates)
            && !last.any(|literal| literal.test.holds(rates[literal.trade]))
        {
            warnings.push(dropped(&pattern.rule, entry.period().start));
        }
    }
    // A rule's patterns lie together, so neighbours are all that can repeat.
    warnings.dedup();
    warnings
}

pub(super) fn dropped(rule: &str, start: Time) -> Warning {
    WarningCode::ObligationDropped.with(format!(
        "the rule `{rule}` cannot be kept at {}, and is dropped there",
        stamp(start)
    ))
}

/// The patterns that no payment excuses.
pub(super) fn hard_patterns(asset: &Asset) -> impl Iterator<Item = &Pattern> {
    asset.patterns().iter().filter(|it| it.penalty.is_none())
}

impl OpenConstraint<'_> {
    /// Whether every way to meet this one meets `other` too.
    fn implies(&self, other: &Self) -> bool {
        self.remainder.iter().all(|it| other.remainder.contains(it))
    }

    fn last_chance(&self) -> Option<usize> {
        self.remainder.iter().map(|literal| literal.offset).max()
    }

    /// After idle periods a `min_run` leaves "do not start, or keep running" open. That is the
    /// rule itself, and no news. The constraint began `age` periods ago.
    fn only_restates_its_rule(&self, age: usize, rates: &[Vec<f64>]) -> bool {
        let mut past = self.pattern.literals.iter().filter(|it| it.offset < age);
        let was_idle = past.all(|literal| {
            let then = rates.iter().rev().nth(age - literal.offset - 1);
            then.is_none_or(|rates| rates[literal.trade] == 0.0)
        });
        let remainder = &self.remainder;
        let is_met_by_idling = remainder.iter().any(|literal| literal.test.holds(0.0));
        let spans_periods = remainder.iter().any(|it| it.offset != remainder[0].offset);
        was_idle && is_met_by_idling && spans_periods
    }

    fn describe(&self, asset: &Asset, edges: &[Time]) -> Pending {
        let literals = self.remainder.iter();
        let any_of: Vec<_> = literals.map(|it| condition(asset, it, edges)).collect();
        let phrases: Vec<_> = any_of.iter().map(in_words).collect();
        Pending {
            rule: Arc::clone(&self.pattern.rule),
            any_of,
            text: phrases.join(", or "),
        }
    }
}

/// A literal about rates, as a condition on a quantity in one of the periods between `edges`.
fn condition(asset: &Asset, literal: &Literal, edges: &[Time]) -> PendingCondition {
    let trade = &asset.trades()[literal.trade];
    let period = Interval::between(edges, literal.offset);
    let length = asset.schedule().length(period);
    let mut condition = PendingCondition {
        start: period.start,
        side: trade.side,
        vendor: Arc::clone(&trade.vendor),
        equals: None,
        at_most: None,
        at_least: None,
    };
    match literal.test {
        Test::Idle => condition.equals = Some(0.0),
        Test::Running => condition.at_least = Some(trade.least(length)),
        Test::Rate(Relation::Equals(rate)) => condition.equals = Some(rate * length),
        Test::Rate(Relation::AtMost(rate)) => condition.at_most = Some(rate * length),
        Test::Rate(at_least) => condition.at_least = Some(at_least.bound() * length),
    }
    condition
}

fn in_words(condition: &PendingCondition) -> String {
    let quantity = match (condition.equals, condition.at_most, condition.at_least) {
        (Some(0.0) | None, None, None) => "nothing".into(),
        (_, _, Some(least)) => format!("at least {}", amount(least)),
        (_, Some(most), _) => format!("at most {}", amount(most)),
        (Some(exact), _, _) => format!("exactly {}", amount(exact)),
    };
    let vendor = &condition.vendor;
    let start = stamp(condition.start);
    match condition.side {
        Side::Sell => format!("sell {quantity} to {vendor} at {start}"),
        Side::Buy => format!("buy {quantity} from {vendor} at {start}"),
    }
}
