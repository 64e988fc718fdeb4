//! `cahn backtest`.

mod messages;
mod outputs;
mod periods;
mod table;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cahn_engine::backtest::{Backtest, MAX_PERIODS, Output, Run};
use cahn_engine::replay::History;
use cahn_engine::{Asset, MarketsConfig};
use cahn_text::{nearest, quoted};
use cahn_time::{Length, stamp};
use indicatif::{ProgressBar, ProgressStyle};
use outputs::{OutputArgs, Outputs};
use rayon::prelude::*;
use serde_json::json;

use super::history::HistoryArgs;
use super::{Failure, config, note, print_json};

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
    /// Play these market and asset messages, one a line. Beside --prices, they hold no clock and
    /// are known from the start
    #[arg(long, value_name = "F.jsonl")]
    messages: Option<PathBuf>,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    history: HistoryArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load_for_replay(&args.config)?;
    let assets = chosen(&config.assets, &args.asset)?;
    let recorded = match &args.messages {
        Some(path) => messages::read(path, &config.assets, args.history.has_prices())?,
        None => Vec::new(),
    };
    let history = args.history.load(&assets, &config.markets, recorded)?;
    let mut periods = 0;
    for asset in &assets {
        periods += count_periods(asset, &history)?;
    }
    let outputs = Outputs::create(&args.outputs, &args.input_files())?;

    let runs = run_all(&assets, &config.markets, &history, &outputs, periods)?;
    for run in &runs {
        for doubt in run.doubts() {
            note(format_args!("{}: {doubt}", run.asset.name()));
        }
    }
    outputs.finish(&runs)?;
    if !args.json {
        return Ok(table::print(&runs)?);
    }
    let summaries: BTreeMap<_, _> = runs
        .iter()
        .map(|run| (run.asset.name(), run.summary()))
        .collect();
    print_json(&json!({ "assets": summaries }))
}

impl Args {
    fn input_files(&self) -> Vec<&Path> {
        let mut files: Vec<&Path> = self.history.files().collect();
        files.push(&self.config);
        files.extend(self.messages.as_deref());
        files
    }
}

/// Runs the assets in parallel. `periods` is how many they decide in all.
fn run_all(
    assets: &[Arc<Asset>],
    markets: &MarketsConfig,
    history: &History,
    outputs: &Outputs,
    periods: usize,
) -> Result<Vec<Run>, Failure> {
    let backtest = Backtest::new(markets, history).with_detail(outputs.detail());
    let progress = progress_bar(periods);
    let runs = assets.par_iter().map(|asset| {
        backtest.run(asset, |output| {
            if matches!(output, Output::Decision(_)) {
                progress.inc(1);
            }
            outputs.write(output)
        })
    });
    let runs = runs.collect();
    progress.finish_and_clear();
    runs
}

/// The assets with these names, or all if there are no names.
pub(super) fn chosen(assets: &[Arc<Asset>], names: &[String]) -> Result<Vec<Arc<Asset>>, Failure> {
    let known: Vec<&str> = assets.iter().map(|asset| asset.name()).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        let example = nearest(name, known.iter().copied()).or(known.first().copied());
        return Err(Failure::BadInput(format!(
            "the configuration has no asset {}; did you mean {}?",
            quoted(name),
            quoted(example.unwrap_or_default())
        )));
    }
    let mut chosen = assets.to_vec();
    chosen.retain(|asset| names.is_empty() || names.iter().any(|name| name == asset.name()));
    Ok(chosen)
}

fn count_periods(asset: &Asset, history: &History) -> Result<usize, Failure> {
    let edges = history.edges(asset).take(MAX_PERIODS + 2).count();
    match edges.saturating_sub(1) {
        0 => Err(Failure::BadInput(why_no_period(asset, history))),
        count @ ..=MAX_PERIODS => Ok(count),
        _ => Err(Failure::PastLimit(format!(
            "{} has more than {MAX_PERIODS} periods of {} in these prices; narrow them with \
             --from and --to",
            quoted(asset.name()),
            Length(asset.schedule().period())
        ))),
    }
}

fn why_no_period(asset: &Asset, history: &History) -> String {
    let name = quoted(asset.name());
    let mut messages = history.messages.iter();
    if messages.any(|recorded| recorded.message.clock().is_some()) {
        return format!(
            "no clock message reaches the gate of a period of {name}; add a later one, or widen \
             `from` and `until`"
        );
    }
    match history.window() {
        Some(window) => format!(
            "{} to {} holds no whole {} period of {name}; give more prices, or a wider range",
            stamp(window.start),
            stamp(window.end),
            Length(asset.schedule().period())
        ),
        None => {
            "no price lies between --from and --to; `cahn prices` shows what a file covers".into()
        }
    }
}

/// It shows only on a terminal.
fn progress_bar(periods: usize) -> ProgressBar {
    let template = "{wide_bar} {human_pos}/{human_len} periods, {eta} left";
    let style = ProgressStyle::with_template(template);
    ProgressBar::new(periods as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
