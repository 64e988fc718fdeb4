//! The report of a study: a chart of profit against each setting, and a table. It needs no script.

mod chart;

use chart::Chart;
use minijinja::Error;
use serde::Serialize;

use super::Page;
use crate::config::describe;
use crate::study::{Axis, Row, Study, Variant, most_profitable, rows, warnings};

const PAGE: Page = Page::plain(include_str!("page.html"), include_str!("style.css"));

/// A study, as a page.
#[derive(Serialize)]
pub struct StudyReport<'a> {
    settings: Vec<&'a str>,
    assets: Vec<Chapter<'a>>,
}

/// One asset's part.
#[derive(Serialize)]
struct Chapter<'a> {
    name: &'a str,
    /// The settings of the variant that earns most.
    best_settings: String,
    best_profit: f64,
    currency: Option<&'a str>,
    warnings: Vec<String>,
    charts: Vec<Chart<'a>>,
    rows: Vec<Row<'a>>,
}

impl<'a> StudyReport<'a> {
    /// A report on every asset of `study`.
    pub fn new(study: &'a Study) -> Self {
        let assets = study.by_asset();
        Self {
            settings: study.settings().collect(),
            assets: assets.map(|it| Chapter::new(&study.axes, it)).collect(),
        }
    }

    /// The whole document.
    pub fn html(&self) -> Result<String, Error> {
        PAGE.html(self)
    }
}

impl<'a> Chapter<'a> {
    fn new(axes: &'a [Axis], variants: &'a [Variant]) -> Self {
        let best = &variants[most_profitable(variants)];
        let varied = (0..axes.len()).filter(|&axis| axes[axis].values.len() > 1);
        Self {
            name: best.asset.name(),
            best_settings: describe(&best.changes),
            best_profit: best.summary.profit,
            currency: best.summary.currency.as_deref(),
            warnings: warnings(variants),
            charts: varied.map(|it| Chart::new(axes, it, variants)).collect(),
            rows: rows(variants),
        }
    }
}
