//! A study: one backtest for each combination of some settings, all over the same history.

mod grid;
mod table;
mod warnings;

use std::path::PathBuf;
use std::sync::Arc;

use cahn_engine::backtest::{Output, Summary};
use cahn_engine::{Asset, Detail};
pub(crate) use grid::Axis;
use rayon::prelude::*;
pub(crate) use table::rows;
pub use table::{Cell, Row};
pub(crate) use warnings::warnings;

use crate::backtest::{BacktestArgs, Job};
use crate::config::{Change, ParsedConfig};
use crate::{Failure, Tables, warn};

/// What to vary, and over which history.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct StudyArgs {
    /// A setting and the values to try (repeatable): a key of the asset's table, such as capacity
    /// or horizon, or else power, cycle_limit or wear
    #[arg(long, value_name = "SETTING=A,B,C", required = true)]
    vary: Vec<Axis>,
    #[command(flatten)]
    backtest: BacktestArgs,
}

/// A study whose variants and inputs have been checked.
pub struct StudyJob<'a> {
    axes: &'a [Axis],
    combinations: Vec<Vec<Change>>,
    /// Its assets are the variants: every combination for the first asset, then for the next.
    job: Job<'a>,
}

/// The figures of every variant.
pub struct Study {
    pub(crate) axes: Vec<Axis>,
    /// By asset, and then with the last setting changing fastest.
    pub(crate) variants: Vec<Variant>,
}

/// One asset's backtest under one combination of settings.
pub(crate) struct Variant {
    pub asset: Arc<Asset>,
    /// One for each axis.
    pub changes: Vec<Change>,
    pub summary: Summary,
    /// What flatters its figures, or makes them less than they seem.
    doubts: Vec<String>,
}

impl StudyArgs {
    /// Has `tables` stand in for files.
    pub fn set_tables(&mut self, tables: Tables) {
        self.backtest.set_tables(tables);
    }

    /// The files that are read.
    pub fn files(&self) -> Vec<PathBuf> {
        self.backtest.files()
    }

    /// Builds every variant, so that a faulty one costs no run, and reads the history.
    pub fn load<'a>(&'a self, parsed: &'a ParsedConfig<'_>) -> Result<StudyJob<'a>, Failure> {
        let assets = parsed.config.chosen(&self.backtest.asset)?;
        let combinations = grid::combinations(&self.vary, assets.len())?;
        let mut variants = Vec::new();
        for asset in &assets {
            for changes in &combinations {
                variants.push(parsed.variant(asset, changes)?);
            }
        }
        Ok(StudyJob {
            axes: &self.vary,
            combinations,
            job: self.backtest.load_for(&parsed.config, variants)?,
        })
    }
}

impl StudyJob<'_> {
    /// How many periods its variants decide in all.
    pub fn periods(&self) -> usize {
        self.job.periods()
    }

    /// Runs the variants in parallel. `on_output` sees each decision and order, and may stop them.
    pub fn run(
        &self,
        on_output: impl Fn(Output<'_>) -> Result<(), Failure> + Sync,
    ) -> Result<Study, Failure> {
        let backtest = self.job.backtest().with_detail(Detail::Brief);
        // Variants differ widely in cost, so a core takes them one at a time.
        let assets = self.job.assets.par_iter().with_max_len(1).enumerate();
        let variants = assets.map(|(index, asset)| {
            let changes = &self.combinations[index % self.combinations.len()];
            let run = backtest.run(asset, &on_output)?;
            let mut doubts = run.doubts();
            doubts.extend(run.caveats.iter().map(|caveat| caveat.message.clone()));
            doubts.extend(changes.iter().filter_map(|change| change.shortfall(asset)));
            Ok(Variant {
                asset: Arc::clone(asset),
                changes: changes.clone(),
                summary: run.summary(),
                doubts,
            })
        });
        let study = Study {
            axes: self.axes.to_vec(),
            variants: variants.collect::<Result<_, Failure>>()?,
        };
        for variants in study.by_asset() {
            for warning in warnings(variants) {
                warn(format_args!("{}: {warning}", variants[0].asset.name()));
            }
        }
        Ok(study)
    }
}

impl Study {
    /// The variants of each asset. None is empty.
    pub(crate) fn by_asset(&self) -> impl Iterator<Item = &[Variant]> {
        self.variants
            .chunk_by(|one, next| one.asset.name() == next.asset.name())
    }
}

/// The position of the variant that earns most: the first, if several do.
pub(crate) fn most_profitable(variants: &[Variant]) -> usize {
    let mut best = 0;
    for (index, variant) in variants.iter().enumerate() {
        if variant.summary.profit > variants[best].summary.profit {
            best = index;
        }
    }
    best
}
