//! The files that a backtest writes. All are created first, so that a bad path costs no run.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use cahn_engine::backtest::{Output, Run};
use cahn_engine::{Detail, wire};
use cahn_offline::OutputFile;
use cahn_offline::backtest::write_periods;
use cahn_offline::web::{MAX_CHARTED_PERIODS, Report};

use crate::cli::creator::Creator;
use crate::cli::{Failure, note};

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct OutputArgs {
    /// Write every decision to this file, one a line, as the daemon would publish it
    #[arg(long, value_name = "OUT.jsonl")]
    decisions: Option<PathBuf>,
    /// Write every order to this file, one a line, as the daemon would publish it
    #[arg(long, value_name = "OUT.jsonl")]
    orders: Option<PathBuf>,
    /// Write one settled row for each asset and period to this file
    #[arg(long, value_name = "OUT.csv")]
    periods: Option<PathBuf>,
    /// Write a report with charts to this file: one HTML page that works offline
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
}

pub(super) struct Outputs {
    decisions: Option<SharedLines>,
    orders: Option<SharedLines>,
    periods: Option<OutputFile>,
    report: Option<OutputFile>,
}

/// A file that every asset's run writes whole lines to.
struct SharedLines(Mutex<OutputFile>);

impl Outputs {
    pub(super) fn create(args: &OutputArgs, mut creator: Creator) -> Result<Self, Failure> {
        let decisions = creator.create("--decisions", args.decisions.as_deref())?;
        let orders = creator.create("--orders", args.orders.as_deref())?;
        Ok(Self {
            orders: orders.map(SharedLines::new),
            decisions: decisions.map(SharedLines::new),
            periods: creator.create("--periods", args.periods.as_deref())?,
            report: creator.create("--report", args.report.as_deref())?,
        })
    }

    /// How much a decision must say.
    pub(super) fn detail(&self) -> Detail {
        match self.decisions {
            Some(_) => Detail::Full,
            None => Detail::Brief,
        }
    }

    pub(super) fn write(&self, output: Output<'_>) -> Result<(), Failure> {
        match (output, &self.decisions, &self.orders) {
            (Output::Decision(it), Some(file), _) => file.write(wire::encode_decision(it)),
            (Output::Order(it), _, Some(file)) => file.write(wire::encode_order(it)),
            _ => Ok(()),
        }
    }

    /// Writes the files that need the whole of every run.
    pub(super) fn finish(self, runs: &[Run]) -> Result<(), Failure> {
        for file in self.decisions.into_iter().chain(self.orders) {
            file.finish()?;
        }
        if let Some(mut file) = self.periods {
            write_periods(runs, |bytes| file.write(bytes))?;
            file.finish()?;
        }
        if let Some(file) = self.report {
            write_report(file, &Report::new(runs))?;
        }
        Ok(())
    }
}

impl SharedLines {
    fn new(file: OutputFile) -> Self {
        Self(Mutex::new(file))
    }

    fn write(&self, mut line: Vec<u8>) -> Result<(), Failure> {
        line.push(b'\n');
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        file.write(&line)
    }

    fn finish(self) -> Result<(), Failure> {
        let file = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        file.finish()
    }
}

fn write_report(file: OutputFile, report: &Report<'_>) -> Result<(), Failure> {
    if let count @ 1.. = report.uncharted() {
        note(format_args!(
            "a report charts at most {MAX_CHARTED_PERIODS} periods, so {count} of the assets have \
             only figures and tables; choose fewer with --asset"
        ));
    }
    file.finish_with(&report.html().map_err(Failure::runtime)?)
}
