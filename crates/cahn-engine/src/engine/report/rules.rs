//! What the rules and limits have to say about a period: which are still open, which bind, and which are broken.

use std::sync::Arc;

use cahn_solver::problem::{Ratchet, Relation, Side};
use cahn_text::amount;
use cahn_time::{Interval, Time, stamp};

use crate::asset::{Asset, Literal, Pattern, Situation, Test};
use crate::engine::decision::PendingCondition;
use crate::engine::ledger::Entry;
use crate::engine::{AssetState, Pending, Planned, Warning, WarningCode};

/// The paper's pending set after `entry`: each open constraint cut to its remaining conditions, less those that
/// another implies.
pub(super) fn pending(asset: &Asset, state: &AssetState, entry: &Entry) -> Vec<Pending> {
    if asset.lookback() == 0 {
        return Vec::new();
    }
    let mut rates = state.ledger.past_rates(asset);
    rates.push(entry.rates(asset));
    let mut open: Vec<(&Pattern, Vec<Literal>)> = Vec::new();
    for pattern in hard(asset) {
        for age in 1..=pattern.span() {
            let Some(literals) = pattern.remainder(age, &rates).map(Vec::from_iter) else {
                continue;
            };
            if only_restates_its_rule(pattern, age, &rates, &literals) {
                continue;
            }
            let implies =
                |a: &[Literal], b: &[Literal]| a.iter().all(|literal| b.contains(literal));
            if !open.iter().any(|(_, held)| implies(held, &literals)) {
                open.retain(|(_, held)| !implies(&literals, held));
                open.push((pattern, literals));
            }
        }
    }
    open.sort_by_key(|(_, literals)| literals.iter().map(|literal| literal.offset).max());
    let edges = asset
        .schedule()
        .first_edges(entry.period().end, asset.lookback());
    let describe = |(pattern, literals): (&Pattern, Vec<Literal>)| {
        let any_of: Vec<_> = literals
            .iter()
            .map(|literal| condition(asset, literal, &edges))
            .collect();
        let text = any_of.iter().map(words).collect::<Vec<_>>().join(", or ");
        Pending {
            rule: Arc::clone(&pattern.rule),
            any_of,
            text,
        }
    };
    open.into_iter().map(describe).collect()
}

/// After idle periods a `min_run` leaves "do not start, or keep running" open. That is the rule itself, and no news.
fn only_restates_its_rule(
    pattern: &Pattern,
    age: usize,
    rates: &[Vec<f64>],
    remainder: &[Literal],
) -> bool {
    let was_idle = |literal: &Literal| {
        rates
            .iter()
            .rev()
            .nth(age - literal.offset - 1)
            .is_none_or(|it| it[literal.trade] == 0.0)
    };
    pattern
        .literals
        .iter()
        .filter(|literal| literal.offset < age)
        .all(was_idle)
        && remainder.iter().any(|literal| literal.test.holds(0.0))
        && remainder
            .iter()
            .any(|literal| literal.offset != remainder[0].offset)
}

/// The rules whose last chance was this period, and which `entry` does not meet.
pub(super) fn broken(asset: &Asset, state: &AssetState, entry: &Entry) -> Vec<Warning> {
    let (past, now) = (state.ledger.past_rates(asset), entry.rates(asset));
    let due = hard(asset)
        .filter_map(|pattern| Some((pattern, pattern.remainder(pattern.span(), &past)?)));
    let unmet = due.filter_map(|(pattern, mut last)| {
        (!last.any(|it| it.test.holds(now[it.trade]))).then_some(&pattern.rule)
    });
    distinct(unmet)
        .into_iter()
        .map(|rule| dropped(&rule, entry.period().start))
        .collect()
}

pub(super) fn dropped(rule: &str, start: Time) -> Warning {
    WarningCode::ObligationDropped.with(format!(
        "the rule `{rule}` cannot be kept at {}, and is dropped there",
        stamp(start)
    ))
}

/// The limits that the first period is at, and the rules that leave it only the way that it took.
pub(super) fn binding(
    asset: &Asset,
    situation: &Situation,
    planned: &Planned,
    entry: &Entry,
) -> Vec<Arc<str>> {
    let (problem, horizon, rates) = (
        planned.problem(),
        &planned.frame.horizon,
        entry.rates(asset),
    );
    let (limits, stock, quantities) = (
        &horizon.limits[0],
        &problem.periods[0].stock,
        planned.quantities(0),
    );
    let reaches = |value: f64, limit: f64| value >= limit - 1e-9 * asset.scale();
    let change = entry.change() - entry.natural;
    let is_at_ratchet = |ratchet: &Option<Ratchet>, change: f64| {
        change > 0.0
            && ratchet
                .as_ref()
                .is_some_and(|ratchet| reaches(change, ratchet.at(problem.initial_stock)))
    };
    let total = |side: Option<Side>| {
        entry
            .deals
            .iter()
            .filter(|deal| side.is_none_or(|side| side == deal.side))
            .map(|deal| deal.quantity())
            .sum::<f64>()
    };
    let is_at_max_rate = |trade: usize| {
        quantities[trade] > 0.0 && reaches(quantities[trade], horizon.most(asset, 0, trade))
    };
    let limits = [
        ("max_stock", reaches(entry.stock, limits.max_stock)),
        ("min_stock", reaches(limits.min_stock, entry.stock)),
        ("max_rate", (0..quantities.len()).any(is_at_max_rate)),
        (
            "ratchet",
            is_at_ratchet(&stock.max_rise, change) || is_at_ratchet(&stock.max_fall, -change),
        ),
        (
            "daily_limit",
            asset
                .daily_limits()
                .any(|(side, most)| reaches(situation.traded_today.on(side) + total(side), most)),
        ),
    ];
    let has_one_way = |pattern: &&Pattern| {
        pattern
            .remainder(pattern.span(), &situation.past_rates)
            .is_some_and(|last| {
                let mut ways = last.filter(|literal| literal.test.holds(rates[literal.trade]));
                ways.next()
                    .is_some_and(|way| way.test.is_tight(rates[way.trade]))
                    && ways.next().is_none()
            })
    };
    let rules = hard(asset)
        .filter(|pattern| !pattern.is_structural)
        .filter(has_one_way)
        .map(|pattern| &pattern.rule);
    limits
        .into_iter()
        .filter(|(_, binds)| *binds)
        .map(|(name, _)| name.into())
        .chain(distinct(rules))
        .collect()
}

fn hard(asset: &Asset) -> impl Iterator<Item = &Pattern> {
    asset
        .patterns()
        .iter()
        .filter(|pattern| pattern.penalty.is_none())
}

/// A rule's patterns lie together, so neighbours are all that can repeat.
fn distinct<'a>(rules: impl Iterator<Item = &'a Arc<str>>) -> Vec<Arc<str>> {
    let mut rules: Vec<_> = rules.cloned().collect();
    rules.dedup();
    rules
}

fn condition(asset: &Asset, literal: &Literal, edges: &[Time]) -> PendingCondition {
    let (trade, period) = (
        &asset.trades()[literal.trade],
        Interval::between(edges, literal.offset),
    );
    let length = asset.schedule().length(period);
    let (side, vendor) = (trade.side, Arc::clone(&trade.vendor));
    let mut condition = PendingCondition {
        start: period.start,
        side,
        vendor,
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

fn words(condition: &PendingCondition) -> String {
    let PendingCondition {
        start,
        side,
        vendor,
        ..
    } = condition;
    let quantity = match (condition.equals, condition.at_most, condition.at_least) {
        (Some(0.0) | None, None, None) => "nothing".into(),
        (_, _, Some(least)) => format!("at least {}", amount(least)),
        (_, Some(most), _) => format!("at most {}", amount(most)),
        (Some(exact), _, _) => format!("exactly {}", amount(exact)),
    };
    format!(
        "{side} {quantity} {} {vendor} at {}",
        if *side == Side::Sell { "to" } else { "from" },
        stamp(*start)
    )
}
