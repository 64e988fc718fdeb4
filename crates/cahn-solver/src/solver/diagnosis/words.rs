//! A conflict, one line for each rule in it.

use std::ops::Range;

use super::excerpt::{Rule, opening_stock};
use crate::problem::{Cap, Condition, Constraint, Offer, Period, Problem, Ratchet, Side};

const MOST_RULES_SHOWN: usize = 12;
const MOST_CONDITIONS_SHOWN: usize = 6;

/// The rules, which conflict over `periods`, in words.
pub(super) fn describe(problem: &Problem, periods: &Range<usize>, rules: &[Rule]) -> Vec<String> {
    let mut lines: Vec<String> = rules
        .iter()
        .rev()
        .filter_map(|&rule| line(problem, rule))
        .take(MOST_RULES_SHOWN)
        .collect();
    lines.reverse();
    let is_balanced = rules.contains(&Rule::Balance);
    let hidden = rules.len() - usize::from(is_balanced) - lines.len();
    if hidden > 0 {
        lines.push(format!(
            "{hidden} more bounds and constraints in {}",
            span(periods)
        ));
    }
    if is_balanced {
        lines.extend([
            opening(problem, periods.start),
            flows(&problem.periods[periods.clone()], periods),
        ]);
    }
    lines
}

fn line(problem: &Problem, rule: Rule) -> Option<String> {
    let stock = |period: usize| &problem.periods[period].stock;
    Some(match rule {
        Rule::Size { period, offer } => format!(
            "period {period}: {}",
            sizes(&problem.periods[period].offers[offer])
        ),
        Rule::Ratchets { period } => {
            let limits = [
                ratchet("rise", &stock(period).max_rise),
                ratchet("fall", &stock(period).max_fall),
            ];
            format!(
                "period {period}: ratchets let the stock {}",
                join(limits.into_iter().flatten(), ", and ")
            )
        }
        Rule::LeastStock { period } => format!(
            "period {period}: the closing stock is at least {}",
            stock(period).min
        ),
        Rule::MostStock { period } => format!(
            "period {period}: the closing stock is at most {}",
            stock(period).max
        ),
        Rule::Constraint { index } => format!(
            "constraint {index}: {}",
            any_of(problem, &problem.constraints[index])
        ),
        Rule::Cap { index } => format!("cap {index}: {}", cap(&problem.caps[index])),
        Rule::Balance => return None,
    })
}

fn sizes(offer: &Offer) -> String {
    let Offer { min, max, lot, .. } = *offer;
    let range = if min > 0.0 {
        format!("0 or {}", range(min, max))
    } else {
        range(0.0, max)
    };
    if lot > 0.0 {
        format!("{offer} is {range}, in lots of {lot}")
    } else {
        format!("{offer} is {range}")
    }
}

fn ratchet(direction: &str, ratchet: &Option<Ratchet>) -> Option<String> {
    let limits = || {
        ratchet
            .iter()
            .flat_map(Ratchet::points)
            .map(|&(_, limit)| limit)
    };
    Some(format!(
        "{direction} by at most {}",
        range(limits().reduce(f64::min)?, limits().reduce(f64::max)?)
    ))
}

fn any_of(problem: &Problem, constraint: &Constraint) -> String {
    let condition = |&Condition {
                         period,
                         offer,
                         relation,
                     }: &Condition| {
        let offer = &problem.periods[period].offers[offer];
        let beyond = if relation.interval().0 > offer.max {
            format!(" (above its `max` {})", offer.max)
        } else {
            String::new()
        };
        format!("{offer} {relation}{beyond} in period {period}")
    };
    let shown = constraint
        .any_of
        .iter()
        .take(MOST_CONDITIONS_SHOWN)
        .map(condition);
    let hidden = constraint
        .any_of
        .len()
        .saturating_sub(MOST_CONDITIONS_SHOWN);
    join(
        shown.chain((hidden > 0).then(|| format!("one of {hidden} more conditions"))),
        ", or ",
    )
}

fn cap(cap: &Cap) -> String {
    let traded = match cap.side {
        Some(Side::Sell) => "sold",
        Some(Side::Buy) => "bought",
        None => "bought and sold",
    };
    format!("at most {} is {traded} in {}", cap.max, span(&cap.periods))
}

fn opening(problem: &Problem, period: usize) -> String {
    let (least, most) = opening_stock(problem, period);
    format!(
        "period {period}: the opening stock is {}",
        range(least, most)
    )
}

/// All that can change the stock over some periods.
fn flows(periods: &[Period], numbers: &Range<usize>) -> String {
    let total = |of: &dyn Fn(&Period) -> f64| rounded(periods.iter().map(of).sum());
    let traded = |side: Side| {
        let of_side = |offer: &Offer| {
            if offer.side == side {
                offer.stock_change(offer.max).abs()
            } else {
                0.0
            }
        };
        total(&|period| period.offers.iter().map(of_side).sum())
    };
    let mut parts = vec![
        format!("purchases add at most {} to the stock", traded(Side::Buy)),
        format!("sales take at most {}", traded(Side::Sell)),
    ];
    let others = [
        ("inflow adds", total(&|period| period.stock.inflow), ""),
        ("demand takes", total(&|period| period.stock.demand), ""),
        (
            "spill takes at most",
            total(&|period| period.stock.max_spill),
            "",
        ),
        (
            "loss takes up to",
            rounded(
                periods
                    .iter()
                    .map(|period| 100.0 * period.stock.loss)
                    .fold(0.0, f64::max),
            ),
            "% a period",
        ),
    ];
    parts.extend(
        others
            .iter()
            .filter(|other| other.1 > 0.0)
            .map(|(what, size, unit)| format!("{what} {size}{unit}")),
    );
    format!("{}: {}", span(numbers), parts.join(", "))
}

fn span(periods: &Range<usize>) -> String {
    match periods.len() {
        1 => format!("period {}", periods.start),
        _ => format!("periods {} to {}", periods.start, periods.end - 1),
    }
}

fn range(low: f64, high: f64) -> String {
    if low == high {
        low.to_string()
    } else {
        format!("{low} to {high}")
    }
}

/// A sum to nine significant digits, which hides its rounding.
fn rounded(sum: f64) -> f64 {
    format!("{sum:.8e}").parse().unwrap_or(sum) + 0.0
}

fn join(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}
