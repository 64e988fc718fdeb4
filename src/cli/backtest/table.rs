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

const SITE_HEADINGS: [&str; 7] = [
    "site",
    ">generation",
    ">load",
    ">plant alone",
    ">store adds",
    ">available",
    ">curtailed",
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
    write!(io::stdout().lock(), "{table}")?;
    print_sites(runs)
}

/// What each store adds to its plant, if any has a site.
fn print_sites(runs: &[Run]) -> io::Result<()> {
    if runs.iter().all(|run| run.asset.site().is_none()) {
        return Ok(());
    }
    let mut table = Table::new(&SITE_HEADINGS);
    for run in runs {
        let Some(site) = run.summary().site else {
            continue;
        };
        table.row([
            run.asset.name().into(),
            money(site.generation_profit),
            money(0.0 - site.load_cost),
            money(site.plant_alone_profit),
            money(site.store_profit),
            amount(site.generation),
            amount(site.curtailment),
        ]);
    }
    write!(io::stdout().lock(), "\n{table}")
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
