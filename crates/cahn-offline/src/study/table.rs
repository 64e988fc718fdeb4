//! A study as rows: for a terminal, a CSV file, JSON or a data frame.

use cahn_engine::Status;
use cahn_engine::backtest::Summary;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{Study, Variant, most_profitable};
use crate::config::{Change, number};
use crate::csv;

const FIGURES: [&str; 8] = [
    "profit",
    "profit_per_mw_year",
    "hindsight_profit",
    "share_captured",
    "cycles",
    "fees",
    "closing_stock",
    "periods_not_optimal",
];

/// One cell of a study's table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Cell {
    /// A name, or a setting that is not a number.
    Text(String),
    /// A setting or a figure.
    Number(f64),
    /// A figure that is not known.
    Empty,
}

/// One variant, for a person to read.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The asset's name.
    pub asset: &'a str,
    /// The value of each of [`Study::settings`].
    pub values: Vec<String>,
    /// Its figures.
    pub summary: &'a Summary,
    /// The periods whose decision is not a proven optimum.
    pub periods_not_optimal: usize,
    /// Whether no variant of its asset earns more.
    pub is_best: bool,
}

impl Study {
    /// The names of the settings that were varied.
    pub fn settings(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().map(|axis| axis.name.as_str())
    }

    /// One row for each variant.
    pub fn rows(&self) -> Vec<Row<'_>> {
        self.by_asset().flat_map(rows).collect()
    }

    /// The names of the columns of [`Self::cells`].
    pub fn headings(&self) -> Vec<&str> {
        let names = ["asset"].into_iter().chain(self.settings());
        names.chain(FIGURES).collect()
    }

    /// The cells of each variant, with every digit.
    pub fn cells(&self) -> Vec<Vec<Cell>> {
        self.variants.iter().map(cells).collect()
    }

    /// The headings and the cells, as a file.
    pub fn to_csv(&self) -> String {
        let headings: Vec<_> = self.headings().into_iter().map(csv::text).collect();
        let mut file = headings.join(",") + "\n";
        for row in self.cells() {
            let row: Vec<String> = row.iter().map(Cell::to_csv).collect();
            file += &(row.join(",") + "\n");
        }
        file
    }

    /// Each variant's asset and settings, and all the figures that a backtest gives.
    pub fn to_json(&self) -> Value {
        let variants = self.variants.iter().map(|variant| {
            let changes = variant.changes.iter();
            let settings: Map<_, _> = changes
                .map(|it| (it.name.clone(), json!(it.value)))
                .collect();
            json!({
                "asset": variant.asset.name(),
                "settings": settings,
                "summary": variant.summary,
            })
        });
        json!({ "variants": variants.collect::<Vec<_>>() })
    }
}

impl Cell {
    fn of_setting(change: &Change) -> Self {
        number(&change.value).map_or_else(|| Self::Text(change.shown()), Self::Number)
    }

    fn to_csv(&self) -> String {
        match self {
            Self::Text(text) => csv::text(text).into(),
            Self::Number(number) => csv::number(*number),
            Self::Empty => String::new(),
        }
    }
}

/// The rows of one asset's variants.
pub(crate) fn rows(variants: &[Variant]) -> Vec<Row<'_>> {
    let best = most_profitable(variants);
    let rows = variants.iter().enumerate().map(|(index, variant)| Row {
        asset: variant.asset.name(),
        values: variant.changes.iter().map(Change::shown).collect(),
        summary: &variant.summary,
        periods_not_optimal: periods_not_optimal(&variant.summary),
        is_best: index == best,
    });
    rows.collect()
}

fn cells(variant: &Variant) -> Vec<Cell> {
    let summary = &variant.summary;
    let figures: [Option<f64>; FIGURES.len()] = [
        Some(summary.profit),
        summary.profit_per_mw_year,
        summary.hindsight_profit,
        summary.share_captured,
        Some(summary.cycles),
        Some(summary.fees),
        Some(summary.closing_stock),
        Some(periods_not_optimal(summary) as f64),
    ];
    let mut cells = vec![Cell::Text(variant.asset.name().into())];
    cells.extend(variant.changes.iter().map(Cell::of_setting));
    cells.extend(figures.map(|figure| figure.map_or(Cell::Empty, Cell::Number)));
    cells
}

fn periods_not_optimal(summary: &Summary) -> usize {
    summary.periods - summary.statuses.get(&Status::Optimal).unwrap_or(&0)
}
