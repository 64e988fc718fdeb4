//! A backtest's figures, for a terminal.

use std::io::{self, Write};

use cahn_engine::backtest::{Run, Summary};
use cahn_text::{amount, money};

use crate::cli::table::Table;

const HEADINGS: [&str; 8] = [
    "asset",
    ">profit",
    ">hindsight",
    ">captured",
    ">cycles",
    ">fees",
    ">stock left",
    "periods",
];

pub(super) fn print(runs: &[Run]) -> io::Result<()> {
    let mut table = Table::new(&HEADINGS);
    for run in runs {
        let summary = run.summary();
        table.row([
            run.asset.name().into(),
            money(summary.profit),
            summary.hindsight_profit.map(money).unwrap_or_default(),
            summary.share_captured.map(percent).unwrap_or_default(),
            format!("{:.1}", summary.cycles),
            money(summary.fees),
            amount(summary.closing_stock),
            statuses(&summary),
        ]);
    }
    write!(io::stdout().lock(), "{table}")
}

fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

fn statuses(summary: &Summary) -> String {
    let counts = summary.statuses.iter();
    let counts: Vec<_> = counts
        .map(|(status, count)| format!("{count} {}", status.as_str()))
        .collect();
    counts.join(", ")
}
