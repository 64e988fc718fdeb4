//! A conflict, one line for each rule in it.

use std::ops::Range;

use super::excerpt::{Rule, opening_stock};
use crate::problem::{Cap, Condition, Constraint, Offer, Period, Problem, Ratchet, Side, Stock};

const MOST_RULES_SHOWN: usize = 12;
const MOST_CONDITIONS_SHOWN: usize = 6;

/// The rules, which conflict over `periods`, in words.
pub(super) fn describe(problem: &Problem, periods: &Range<usize>, rules: &[Rule]) -> Vec<String> {
    // Of too many rules, the last are shown: they are the nearest to the period that fails.
    let from_last = rules.iter().rev().filter_map(|&rule| line(problem, rule));
    let mut lines: Vec<String> = from_last.take(MOST_RULES_SHOWN).collect();
    lines.reverse();

    let is_balanced = rules.contains(&Rule::Balance);
    let hidden = rules.len() - usize::from(is_balanced) - lines.len();
    if hidden > 0 {
        lines.push(format!(
            "{hidden} more bounds and constraints in {}",
            named(periods)
        ));
    }
    if is_balanced {
        lines.push(opening(problem, periods.start));
        lines.push(format!(
            "{}: {}",
            named(periods),
            flows(&problem.periods[periods.clone()])
        ));
    }
    lines
}

/// The balance has no line here, since it takes two.
fn line(problem: &Problem, rule: Rule) -> Option<String> {
    let periods = &problem.periods;
    Some(match rule {
        Rule::Size { period, offer } => {
            format!("period {period}: {}", sizes(&periods[period].offers[offer]))
        }
        Rule::Ratchets { period } => {
            format!("period {period}: {}", ratchets(&periods[period].stock))
        }
        Rule::LeastStock { period } => {
            let least = periods[period].stock.min;
            format!("period {period}: the closing stock is at least {least}")
        }
        Rule::MostStock { period } => {
            let most = periods[period].stock.max;
            format!("period {period}: the closing stock is at most {most}")
        }
        Rule::Constraint { index } => {
            format!(
                "constraint {index}: {}",
                any_of(problem, &problem.constraints[index])
            )
        }
        Rule::Cap { index } => format!("cap {index}: {}", cap(&problem.caps[index])),
        Rule::Balance => return None,
    })
}

fn sizes(offer: &Offer) -> String {
    let range = if offer.min > 0.0 {
        format!("0 or {}", range(offer.min, offer.max))
    } else {
        range(0.0, offer.max)
    };
    if offer.lot > 0.0 {
        format!("{offer} is {range}, in lots of {}", offer.lot)
    } else {
        format!("{offer} is {range}")
    }
}

fn ratchets(stock: &Stock) -> String {
    let mut limits = Vec::new();
    if let Some(ratchet) = &stock.max_rise {
        limits.push(format!("rise by at most {}", limits_of(ratchet)));
    }
    if let Some(ratchet) = &stock.max_fall {
        limits.push(format!("fall by at most {}", limits_of(ratchet)));
    }
    format!("ratchets let the stock {}", limits.join(", and "))
}

fn limits_of(ratchet: &Ratchet) -> String {
    let limits = ratchet.points().iter().map(|&(_, limit)| limit);
    let least = limits.clone().fold(f64::INFINITY, f64::min);
    range(least, limits.fold(least, f64::max))
}

fn any_of(problem: &Problem, constraint: &Constraint) -> String {
    let shown = constraint.any_of.iter().take(MOST_CONDITIONS_SHOWN);
    let mut ways: Vec<String> = shown.map(|it| condition(problem, it)).collect();
    let hidden = constraint.any_of.len() - ways.len();
    if hidden > 0 {
        ways.push(format!("one of {hidden} more conditions"));
    }
    ways.join(", or ")
}

fn condition(problem: &Problem, condition: &Condition) -> String {
    let offer = &problem.periods[condition.period].offers[condition.offer];
    let (least, _) = condition.relation.interval();
    let remark = if least > offer.max {
        format!(" (above its `max` {})", offer.max)
    } else {
        String::new()
    };
    format!(
        "{offer} {}{remark} in period {}",
        condition.relation, condition.period
    )
}

fn cap(cap: &Cap) -> String {
    let traded = match cap.side {
        Some(Side::Sell) => "sold",
        Some(Side::Buy) => "bought",
        None => "bought and sold",
    };
    format!("at most {} is {traded} in {}", cap.max, named(&cap.periods))
}

fn opening(problem: &Problem, period: usize) -> String {
    let stocks = opening_stock(problem, period);
    let stocks = range(*stocks.start(), *stocks.end());
    format!("period {period}: the opening stock is {stocks}")
}

/// All that can change the stock over some periods.
fn flows(periods: &[Period]) -> String {
    let added = total(periods, |period| most_moved(period, Side::Buy));
    let taken = total(periods, |period| most_moved(period, Side::Sell));
    let mut parts = vec![
        format!("purchases add at most {added} to the stock"),
        format!("sales take at most {taken}"),
    ];
    let natural = [
        ("inflow adds", total(periods, |period| period.stock.inflow)),
        ("demand takes", total(periods, |period| period.stock.demand)),
        (
            "spill takes at most",
            total(periods, |period| period.stock.max_spill),
        ),
    ];
    for (what, size) in natural {
        if size > 0.0 {
            parts.push(format!("{what} {size}"));
        }
    }
    let losses = periods.iter().map(|period| 100.0 * period.stock.loss);
    let percent = rounded(losses.fold(0.0, f64::max));
    if percent > 0.0 {
        parts.push(format!("loss takes up to {percent}% a period"));
    }
    parts.join(", ")
}

fn most_moved(period: &Period, side: Side) -> f64 {
    let offers = period.offers.iter().filter(|offer| offer.side == side);
    offers
        .map(|offer| offer.stock_change(offer.max).abs())
        .sum()
}

fn total(periods: &[Period], of: impl Fn(&Period) -> f64) -> f64 {
    rounded(periods.iter().map(of).sum())
}

fn named(periods: &Range<usize>) -> String {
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

/// A sum to nine significant digits, which hides its rounding. Adding zero drops a minus from 0.
fn rounded(sum: f64) -> f64 {
    format!("{sum:.8e}").parse().unwrap_or(sum) + 0.0
}
