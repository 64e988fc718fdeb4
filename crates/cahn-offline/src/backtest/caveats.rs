//! What flatters a backtest, as warnings.

use std::collections::HashMap;

use cahn_engine::backtest::Run;

use crate::warn;

/// A large fleet may have caveats of its own for every asset. `--json` and the report have all.
const MOST_LINES: usize = 30;
const MOST_NAMES: usize = 3;

/// Says each caveat once, with the assets that it concerns unless it concerns all.
pub(super) fn tell(runs: &[Run]) {
    let mut messages = Vec::new();
    let mut assets: HashMap<&str, Vec<&str>> = HashMap::new();
    for run in runs {
        for caveat in &run.caveats {
            let names = assets.entry(&caveat.message).or_default();
            if names.is_empty() {
                messages.push(caveat.message.as_str());
            }
            names.push(run.asset.name());
        }
    }
    if messages.is_empty() {
        return;
    }

    warn("what flatters this result:");
    for message in messages.iter().take(MOST_LINES) {
        match &assets[message] {
            names if names.len() == runs.len() => warn(format_args!("  - {message}")),
            names => warn(format_args!("  - {}: {message}", listed(names))),
        }
    }
    if let more @ 1.. = messages.len().saturating_sub(MOST_LINES) {
        warn(format_args!("  - and {more} more, which --json lists"));
    }
}

fn listed(names: &[&str]) -> String {
    match names.len().saturating_sub(MOST_NAMES) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names[..MOST_NAMES].join(", ")),
    }
}
