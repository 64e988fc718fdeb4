//! `cahn study`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use cahn_offline::config::ConfigFile;
use cahn_offline::study::{Row, Study, StudyArgs};
use cahn_offline::web::StudyReport;

use super::backtest::profit;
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
    /// The configuration file. Its clock, `[kafka]` and `[http]` are not used
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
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
    let file = ConfigFile::read(&args.config)?;
    let parsed = file.parse()?;
    let job = args.study.load(&parsed)?;

    let inputs: Vec<&Path> = args.study.files().chain([&*args.config]).collect();
    let mut creator = Creator::new(&inputs);
    let csv = creator.create("--csv", args.csv.as_deref())?;
    let report = creator.create("--report", args.report.as_deref())?;

    let progress = Progress::new(job.periods());
    let study = job.run(|output| {
        progress.count(output);
        Ok(())
    })?;

    if let Some(mut file) = csv {
        file.write(study.to_csv().as_bytes())?;
        file.finish()?;
    }
    if let Some(mut file) = report {
        let page = StudyReport::new(&study).html().map_err(Failure::runtime)?;
        file.write(page.as_bytes())?;
        file.finish()?;
    }
    if args.json {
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
