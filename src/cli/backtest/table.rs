//! A backtest's figures, for a terminal.

use std::io::{self, Write};

use cahn_engine::backtest::{Run, Summary};
use cahn_text::{amount, money, printable};

use crate::cli::table::{Table, percent};

const LONGEST_LINE: usize = 2_000;
const HEADINGS: [&str; 9] = [
    "asset",
    ">profit",
    ">hindsight",
    ">captured",
    ">per MW and year",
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
            profit(&summary),
            summary.hindsight_profit.map(money).unwrap_or_default(),
            summary.share_captured.map(percent).unwrap_or_default(),
            summary.profit_per_mw_year.map(money).unwrap_or_default(),
            format!("{:.1}", summary.cycles),
            money(summary.fees),
            amount(summary.closing_stock),
            statuses(&summary),
        ]);
    }
    let mut output = io::stdout().lock();
    write!(output, "{table}")?;
    for run in runs {
        for line in by_market(run).into_iter().chain(by_source(run)) {
            writeln!(output, "{}", printable(&line, LONGEST_LINE))?;
        }
    }
    drop(output);
    print_sites(runs)
}

/// Where the profit of an asset that trades ahead came from, stage by stage.
fn by_market(run: &Run) -> Option<String> {
    let trading = run.summary().trading?;
    let mut parts = Vec::new();
    for market in run.markets() {
        parts.push(format!(
            "{market} {}",
            money(trading.profit_by_market[market])
        ));
    }
    if trading.imbalance != 0.0 {
        parts.push(format!("imbalance {}", money(trading.imbalance)));
    }
    Some(format!(
        "{} by market, before the store's own costs: {}; {} orders",
        run.asset.name(),
        parts.join(", "),
        trading.orders
    ))
}

/// Where the profit of an asset with reserves came from.
fn by_source(run: &Run) -> Option<String> {
    let summary = run.summary();
    if summary.reserve_profit.is_empty() {
        return None;
    }
    let energy = summary.profit - summary.reserve_profit.values().sum::<f64>();
    let mut parts = vec![format!("energy {}", money(energy))];
    for (product, &profit) in &summary.reserve_profit {
        parts.push(format!("{product} {}", money(profit)));
    }
    Some(format!(
        "{} by source: {}",
        run.asset.name(),
        parts.join(", ")
    ))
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
            money(-site.load_cost),
            money(site.plant_alone_profit),
            money(site.store_profit),
            amount(site.generation),
            amount(site.curtailment),
        ]);
    }
    write!(io::stdout().lock(), "\n{table}")
}

/// With its currency, if that is known.
pub(in crate::cli) fn profit(summary: &Summary) -> String {
    match &summary.currency {
        Some(currency) => format!("{} {currency}", money(summary.profit)),
        None => money(summary.profit),
    }
}

fn statuses(summary: &Summary) -> String {
    let counts = summary.statuses.iter();
    let counts: Vec<_> = counts
        .map(|(status, count)| format!("{count} {}", status.as_str()))
        .collect();
    counts.join(", ")
}
