//! A backtest, from its flags to its runs.

mod caveats;
mod messages;
mod periods;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use cahn_engine::backtest::{Backtest, MAX_PERIODS, Output, Run, Summary};
use cahn_engine::replay::History;
use cahn_engine::{Asset, Detail};
use cahn_text::quoted;
use cahn_time::{Length, stamp};
pub use periods::write_periods;
use rayon::prelude::*;

use crate::config::Config;
use crate::history::HistoryArgs;
use crate::{Failure, Tables, warn};

/// Which assets to run, and over what.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct BacktestArgs {
    /// Run only this asset (repeatable)
    #[arg(long, value_name = "NAME")]
    pub(crate) asset: Vec<String>,
    /// Play these market and asset messages, one a line. Beside --prices, they hold no clock and
    /// are known from the start
    #[arg(long, value_name = "F.jsonl")]
    messages: Option<PathBuf>,
    #[command(flatten)]
    history: HistoryArgs,
}

/// A backtest whose inputs have been read and checked.
pub struct Job<'a> {
    config: &'a Config,
    pub(crate) assets: Vec<Arc<Asset>>,
    pub(crate) history: History,
    periods: usize,
}

impl BacktestArgs {
    /// Has `tables` stand in for files.
    pub fn set_tables(&mut self, tables: Tables) {
        self.history.read.set_tables(tables);
    }

    /// The files that are read.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files = self.history.files();
        files.extend(self.messages.clone());
        files
    }

    /// Reads the inputs.
    pub fn load<'a>(&self, config: &'a Config) -> Result<Job<'a>, Failure> {
        self.load_for(config, config.chosen(&self.asset)?)
    }

    /// Reads the inputs for these assets, which may be variants of the configuration's.
    pub(crate) fn load_for<'a>(
        &self,
        config: &'a Config,
        assets: Vec<Arc<Asset>>,
    ) -> Result<Job<'a>, Failure> {
        let recorded = match &self.messages {
            Some(path) => messages::read(path, &config.assets, &self.history)?,
            None => Vec::new(),
        };
        let history = self.history.load(&assets, &config.markets, recorded)?;
        let mut periods = 0;
        for asset in &assets {
            periods += count_periods(asset, &history)?;
        }
        Ok(Job {
            config,
            assets,
            history,
            periods,
        })
    }
}

impl Job<'_> {
    /// How many periods its assets decide in all.
    pub fn periods(&self) -> usize {
        self.periods
    }

    /// Runs the assets in parallel. `on_output` sees all that would be published, and may stop
    /// them.
    pub fn run(
        &self,
        detail: Detail,
        on_output: impl Fn(Output<'_>) -> Result<(), Failure> + Sync,
    ) -> Result<Vec<Run>, Failure> {
        let backtest = self.backtest().with_detail(detail);
        let runs = self.assets.par_iter();
        let runs = runs.map(|asset| backtest.run(asset, &on_output));
        let runs: Vec<Run> = runs.collect::<Result<_, _>>()?;
        for run in &runs {
            for doubt in run.doubts() {
                warn(format_args!("{}: {doubt}", run.asset.name()));
            }
        }
        caveats::tell(&runs);
        Ok(runs)
    }

    pub(crate) fn backtest(&self) -> Backtest<'_> {
        Backtest::new(&self.config.markets, &self.history)
    }
}

/// Each asset's figures, by its name.
pub fn summaries(runs: &[Run]) -> BTreeMap<&str, Summary> {
    runs.iter()
        .map(|run| (run.asset.name(), run.summary()))
        .collect()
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
