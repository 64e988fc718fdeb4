//! The report of a valuation: figures and tables in plain HTML.

use cahn_engine::value::{Hedge, Valuation};
use cahn_engine::{Asset, Units};
use chrono::NaiveDate;
use minijinja::Error;
use serde::Serialize;

use super::{Page, local_time};

const PAGE: Page = Page::plain(include_str!("page.html"), include_str!("style.css"));

/// Some assets' values, as a page.
#[derive(Serialize)]
pub struct ValueReport<'a> {
    on: String,
    assets: Vec<Chapter<'a>>,
}

/// One asset's part.
#[derive(Serialize)]
struct Chapter<'a> {
    name: &'a str,
    /// In the asset's time zone, as is `until`.
    from: String,
    until: String,
    zone: &'static str,
    valuation: &'a Valuation,
    units: &'a Units,
    /// For each hedge, its share of the largest, from −1 to 1.
    bars: Vec<f64>,
}

impl<'a> ValueReport<'a> {
    /// A report on values as of the day `on`, each of which is in its own `units`.
    pub fn new(
        on: NaiveDate,
        values: impl Iterator<Item = (&'a Asset, &'a Valuation)>,
        units: &'a [Units],
    ) -> Self {
        Self {
            on: on.format("%-d %b %Y").to_string(),
            assets: values
                .zip(units)
                .map(|((asset, valuation), units)| Chapter::new(asset, valuation, units))
                .collect(),
        }
    }

    /// The whole document.
    pub fn html(&self) -> Result<String, Error> {
        PAGE.html(self)
    }
}

impl<'a> Chapter<'a> {
    fn new(asset: &'a Asset, valuation: &'a Valuation, units: &'a Units) -> Self {
        Self {
            name: asset.name(),
            from: local_time(asset, valuation.start),
            until: local_time(asset, valuation.end),
            zone: asset.schedule().zone().name(),
            valuation,
            units,
            bars: bars(&valuation.hedges),
        }
    }
}

fn bars(hedges: &[Hedge]) -> Vec<f64> {
    let sizes = hedges.iter().map(|hedge| hedge.net_sale.abs());
    let largest = sizes.fold(f64::MIN_POSITIVE, f64::max);
    hedges
        .iter()
        .map(|hedge| hedge.net_sale / largest)
        .collect()
}
