//! `cahn study`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cahn_offline::config::ConfigFile;
use cahn_offline::study::{Row, Study, StudyArgs};
use cahn_offline::web::StudyReport;

use super::backtest::profit;
use super::common::CommonArgs;
use super::creator::Creator;
use super::progress::Progress;
use super::table::{Table, money, percent};
use super::{Failure, print_json};

const FIGURES: [&str; 8] = [
    ">profit",
    ">per MW and year",
    ">hindsight",
    ">captured",
    ">cycles",
    ">fees",
    ">not optimal",
    "",
];

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    common: CommonArgs,
    /// Write one row for each variant to this file
    #[arg(long, value_name = "OUT.csv")]
    csv: Option<PathBuf>,
    /// Write charts of profit against each setting to this file: one HTML page that works offline
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    study: StudyArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let file = ConfigFile::read(&args.common.config)?;
    let parsed = file.parse()?;
    let job = args.study.load(&parsed)?;

    let mut creator = Creator::new(&parsed.config, args.study.files());
    let csv = creator.create("--csv", args.csv.as_deref())?;
    let report = creator.create("--report", args.report.as_deref())?;

    let progress = Progress::new(job.periods());
    let study = job.run(|output| {
        progress.count(output);
        Ok(())
    })?;

    if let Some(file) = csv {
        file.finish_with(&study.to_csv())?;
    }
    if let Some(file) = report {
        let page = StudyReport::new(&study).html();
        file.finish_with(&page.map_err(Failure::runtime)?)?;
    }
    if args.common.json {
        return print_json(&study.to_json());
    }
    Ok(print_table(&study)?)
}

fn print_table(study: &Study) -> io::Result<()> {
    let settings: Vec<String> = study.settings().map(|name| format!(">{name}")).collect();
    let mut headings = vec!["asset"];
    headings.extend(settings.iter().map(String::as_str));
    headings.extend(FIGURES);
    let mut table = Table::new(&headings);
    for row in study.rows() {
        let figures = figures(&row);
        let name = [row.asset.to_owned()].into_iter();
        table.row(name.chain(row.values).chain(figures));
    }
    let mut out = BufWriter::new(io::stdout().lock());
    write!(out, "{table}")?;
    out.flush()
}

fn figures(row: &Row<'_>) -> [String; FIGURES.len()] {
    let summary = row.summary;
    let not_optimal = Some(row.periods_not_optimal).filter(|&count| count > 0);
    [
        profit(summary),
        summary.profit_per_mw_year.map(money).unwrap_or_default(),
        summary.hindsight_profit.map(money).unwrap_or_default(),
        summary.share_captured.map(percent).unwrap_or_default(),
        format!("{:.1}", summary.cycles),
        money(summary.fees),
        not_optimal.map(|it| it.to_string()).unwrap_or_default(),
        if row.is_best { "← most" } else { "" }.into(),
    ]
}
