//! `cahn backtest`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use cahn_engine::backtest::{Backtest, MAX_PERIODS, Run};
use cahn_engine::replay::History;
use cahn_engine::{Asset, Decision, Detail, wire};
use cahn_text::{nearest, quoted};
use cahn_time::{Length, stamp};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use serde_json::json;

use super::history::HistoryArgs;
use super::io::OutputFile;
use super::table::{Table, amount, money};
use super::{Failure, config, note, print_json};
use crate::web::{MAX_CHARTED_PERIODS, Report};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The configuration file. Its clock, `[kafka]` and `[http]` are not used
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Run only this asset (repeatable)
    #[arg(long, value_name = "NAME")]
    asset: Vec<String>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Write every decision to this file, one a line, as the daemon would publish it
    #[arg(long, value_name = "OUT.jsonl")]
    decisions: Option<PathBuf>,
    /// Write a report with charts to this file: one HTML page that works offline
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    history: HistoryArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load_for_replay(&args.config)?;
    let assets = chosen(&config.assets, &args.asset)?;
    let history = args.history.load(&assets)?;
    let periods = assets
        .iter()
        .map(|asset| count_periods(asset, &history))
        .sum::<Result<usize, _>>()?;
    let create =
        |path: &Path| OutputFile::create(path, args.history.files().chain([args.config.as_path()]));
    let decisions = args
        .decisions
        .as_deref()
        .map(create)
        .transpose()?
        .map(Mutex::new);
    let report = args.report.as_deref().map(create).transpose()?;
    let real = |path: &Option<PathBuf>| {
        path.as_ref()?
            .canonicalize()
            .ok()
            .filter(|path| path.is_file())
    };
    if real(&args.report).is_some_and(|report| Some(report) == real(&args.decisions)) {
        return Err(Failure::bad_input(
            "--report and --decisions name the same file; give each its own",
        ));
    }

    let detail = if decisions.is_some() {
        Detail::Full
    } else {
        Detail::Brief
    };
    let (backtest, progress) = (
        Backtest {
            markets: &config.markets,
            history: &history,
            detail,
        },
        progress_bar(periods),
    );
    let on_decision = |decision: &Decision| {
        progress.inc(1);
        let Some(file) = &decisions else {
            return Ok(());
        };
        let mut line = wire::encode_decision(decision);
        line.push(b'\n');
        file.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .write(&line)
    };
    let runs: Result<Vec<Run>, Failure> = assets
        .par_iter()
        .map(|asset| backtest.run(asset, on_decision))
        .collect();
    progress.finish_and_clear();
    let runs = runs?;
    decisions.map_or(Ok(()), |file| {
        file.into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .finish()
    })?;

    for run in &runs {
        run.doubts()
            .iter()
            .for_each(|doubt| note(format_args!("{}: {doubt}", run.asset.name())));
    }
    report.map_or(Ok(()), |file| {
        write_report(file, &Report::new(&runs, &history))
    })?;
    if !args.json {
        return Ok(print_table(&runs)?);
    }
    let summaries: BTreeMap<_, _> = runs
        .iter()
        .map(|run| (run.asset.name(), run.summary()))
        .collect();
    print_json(&json!({ "assets": summaries }))
}

fn chosen(assets: &[Arc<Asset>], names: &[String]) -> Result<Vec<Arc<Asset>>, Failure> {
    let known = || assets.iter().map(|asset| asset.name());
    if let Some(name) = names
        .iter()
        .find(|name| !known().any(|known| known == *name))
    {
        let example = quoted(
            nearest(name, known())
                .or(known().next())
                .unwrap_or_default(),
        );
        return Err(Failure::BadInput(format!(
            "the configuration has no asset {}; did you mean {example}?",
            quoted(name)
        )));
    }
    Ok(assets
        .iter()
        .filter(|asset| names.is_empty() || names.iter().any(|name| name == asset.name()))
        .cloned()
        .collect())
}

fn count_periods(asset: &Asset, history: &History) -> Result<usize, Failure> {
    let (name, period) = (quoted(asset.name()), Length(asset.schedule().period()));
    match history
        .edges(asset)
        .take(MAX_PERIODS + 2)
        .count()
        .saturating_sub(1)
    {
        0 => Err(Failure::BadInput(match history.window() {
            Some(window) => {
                let (start, end) = (stamp(window.start), stamp(window.end));
                format!(
                    "{start} to {end} holds no whole {period} period of {name}; give more prices, or a wider range"
                )
            }
            None => "no price lies between --from and --to; `cahn prices` shows what a file covers"
                .into(),
        })),
        count if count > MAX_PERIODS => Err(Failure::PastLimit(format!(
            "{name} has more than {MAX_PERIODS} periods of {period} in these prices; narrow them with --from and --to"
        ))),
        count => Ok(count),
    }
}

/// It shows only on a terminal.
fn progress_bar(periods: usize) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} periods, {eta} left");
    ProgressBar::new(periods as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

fn write_report(mut file: OutputFile, report: &Report<'_>) -> Result<(), Failure> {
    if let count @ 1.. = report.uncharted() {
        note(format_args!(
            "a report charts at most {MAX_CHARTED_PERIODS} periods, so {count} of the assets have only figures and \
             tables; choose fewer with --asset"
        ));
    }
    file.write(report.html().map_err(Failure::runtime)?.as_bytes())?;
    file.finish()
}

fn print_table(runs: &[Run]) -> io::Result<()> {
    let headings = [
        "asset",
        ">profit",
        ">hindsight",
        ">captured",
        ">cycles",
        ">fees",
        ">stock left",
        "periods",
    ];
    let mut table = Table::new(&headings);
    for run in runs {
        let summary = run.summary();
        let statuses: Vec<_> = summary
            .statuses
            .iter()
            .map(|(status, count)| format!("{count} {}", status.as_str()))
            .collect();
        table.row([
            run.asset.name().into(),
            money(summary.profit),
            summary.hindsight_profit.map(money).unwrap_or_default(),
            summary
                .share_captured
                .map(|share| format!("{:.2}%", 100.0 * share))
                .unwrap_or_default(),
            format!("{:.1}", summary.cycles),
            money(summary.fees),
            amount(summary.closing_stock),
            statuses.join(", "),
        ]);
    }
    write!(io::stdout().lock(), "{table}")
}
