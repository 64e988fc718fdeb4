//! The desk's notices that bore on a decision, in words.

use cahn_engine::{Decision, Notice, NoticeKind, TargetRelation};
use cahn_text::{amount, money, quoted};
use cahn_time::stamp;

/// The most notices of later periods that are shown.
const MOST_SHOWN: usize = 12;

/// The notices that hold in the decision's own period. A target counts in the period it ends.
pub(super) fn in_force(decision: &Decision) -> Vec<String> {
    let notices = all(decision).filter(|notice| is_in_force(notice, decision));
    notices.map(describe).collect()
}

/// The notices of later periods, soonest first.
pub(super) fn later(decision: &Decision) -> Vec<String> {
    let mut notices: Vec<&Notice> = all(decision)
        .filter(|notice| !is_in_force(notice, decision))
        .collect();
    notices.sort_by_key(|notice| notice.interval.start);
    let not_shown = notices.len().saturating_sub(MOST_SHOWN);
    let mut lines: Vec<_> = notices.into_iter().take(MOST_SHOWN).map(describe).collect();
    if not_shown > 0 {
        lines.push(format!("and {not_shown} more"));
    }
    lines
}

/// The desk's own notices. Those with no id are the engine's, and stand for net positions.
fn all(decision: &Decision) -> impl Iterator<Item = &Notice> {
    let notices = decision.inputs.iter().flat_map(|inputs| &inputs.notices);
    notices.filter(|notice| !notice.id.is_empty())
}

fn is_in_force(notice: &Notice, decision: &Decision) -> bool {
    notice.interval.start < decision.end || notice.interval.end == decision.end
}

fn describe(notice: &Notice) -> String {
    let start = stamp(notice.interval.start);
    let time = if notice.interval.start == notice.interval.end {
        format!("at {start}")
    } else {
        format!("from {start} to {}", stamp(notice.interval.end))
    };
    let (name, terms) = name_and_terms(&notice.kind);
    format!("{name} {} {time}: {terms}", quoted(&notice.id))
}

fn name_and_terms(kind: &NoticeKind) -> (&'static str, String) {
    match *kind {
        NoticeKind::Position {
            ref vendor,
            side,
            quantity,
            price,
        } => (
            "position",
            format!(
                "{side} {} with {vendor} at {}",
                amount(quantity),
                money(price)
            ),
        ),
        NoticeKind::Derating {
            ref vendor,
            max_sell_rate,
            max_buy_rate,
            capacity,
        } => {
            let (name, terms) = derating(max_sell_rate, max_buy_rate, capacity);
            match vendor {
                Some(vendor) => (name, format!("{terms} with {vendor}")),
                None => (name, terms),
            }
        }
        NoticeKind::Reserve {
            stock,
            headroom,
            sell_rate,
            buy_rate,
        } => {
            let amounts = [
                ("stock", stock),
                ("headroom", headroom),
                ("sell_rate", sell_rate),
                ("buy_rate", buy_rate),
            ];
            let given = amounts.map(|(name, value)| (name, (value > 0.0).then_some(value)));
            ("reserve", format!("sets aside {}", listed(&given)))
        }
        NoticeKind::Target { stock, relation } => {
            let relation = match relation {
                TargetRelation::AtLeast => "at least",
                TargetRelation::AtMost => "at most",
                TargetRelation::Equals => "exactly",
            };
            ("target", format!("a stock of {relation} {}", amount(stock)))
        }
        NoticeKind::Inflow { rate } => ("inflow", format!("a rate of {}", amount(rate))),
        NoticeKind::Pause => ("pause", "nothing is traded but positions".into()),
    }
}

/// A derating to 0 is what the desk sent as an outage.
fn derating(sell: Option<f64>, buy: Option<f64>, capacity: Option<f64>) -> (&'static str, String) {
    match (sell, buy, capacity) {
        (Some(0.0), Some(0.0), None) => ("outage", "no buying or selling".into()),
        (Some(0.0), None, None) => ("outage", "no selling".into()),
        (None, Some(0.0), None) => ("outage", "no buying".into()),
        _ => {
            let limits = [
                ("max_sell_rate", sell),
                ("max_buy_rate", buy),
                ("capacity", capacity),
            ];
            ("derating", listed(&limits))
        }
    }
}

fn listed(amounts: &[(&str, Option<f64>)]) -> String {
    let given: Vec<_> = amounts
        .iter()
        .filter_map(|&(name, value)| Some(format!("{name} {}", amount(value?))))
        .collect();
    given.join(", ")
}
