//! A valuation, from its flags to its figures.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use cahn_engine::replay::History;
use cahn_engine::value::{Valuation, ValueError, Valuer};
use cahn_engine::{Asset, Units};
use cahn_text::quoted;
use chrono::NaiveDate;

use crate::config::Config;
use crate::history::{files_in, load_curves};
use crate::web::ValueReport;
use crate::{Failure, ReadArgs, Tables, range, warn};

/// Which assets to value, against what and when.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct ValueArgs {
    /// The forward curve of every market, or MARKET=FILE for one (repeatable)
    #[arg(long, value_name = "[MARKET=]FILE", required = true)]
    prices: Vec<PathBuf>,
    /// The valuation date: the curve is known as this day starts, and money is discounted to it
    #[arg(long, value_name = "DATE", value_parser = parse_day)]
    on: NaiveDate,
    /// Value only this asset (repeatable)
    #[arg(long, value_name = "NAME")]
    asset: Vec<String>,
    #[command(flatten)]
    read: ReadArgs,
}

/// A valuation whose curves have been read.
pub struct ValueJob<'a> {
    config: &'a Config,
    assets: Vec<Arc<Asset>>,
    curves: History,
    on: NaiveDate,
}

/// What some assets are worth.
pub struct Values {
    on: NaiveDate,
    values: Vec<(Arc<Asset>, Valuation)>,
    /// For each of `values`.
    units: Vec<Units>,
}

fn parse_day(text: &str) -> Result<NaiveDate, &'static str> {
    range::parse_day(text).ok_or("write it as in 2027-03-31")
}

impl ValueArgs {
    /// Has `tables` stand in for files.
    pub fn set_tables(&mut self, tables: Tables) {
        self.read.set_tables(tables);
    }

    /// The files that are read.
    pub fn files(&self) -> Vec<PathBuf> {
        files_in(&self.prices)
    }

    /// Reads the curves.
    pub fn load<'a>(&self, config: &'a Config) -> Result<ValueJob<'a>, Failure> {
        let assets = config.chosen(&self.asset)?;
        Ok(ValueJob {
            config,
            curves: load_curves(&self.prices, &self.read, &assets)?,
            assets,
            on: self.on,
        })
    }
}

impl ValueJob<'_> {
    /// Values one asset at a time, since each may fill the solver's memory budget.
    pub fn run(self) -> Result<Values, Failure> {
        let valuer = Valuer::new(&self.config.markets, &self.curves, self.on);
        let mut values = Vec::with_capacity(self.assets.len());
        let mut units = Vec::with_capacity(self.assets.len());
        for asset in self.assets {
            let valuation = valuer
                .value(&asset)
                .map_err(|error| failure(&asset, error))?;
            for line in &valuation.notes {
                warn(format_args!("{}: {line}", asset.name()));
            }
            units.push(Units::over(&asset, &self.config.markets, &self.curves));
            values.push((asset, valuation));
        }
        Ok(Values {
            on: self.on,
            values,
            units,
        })
    }
}

impl Values {
    /// In the configuration's order.
    pub fn iter(&self) -> impl Iterator<Item = (&Asset, &Valuation)> {
        self.values.iter().map(|(asset, value)| (&**asset, value))
    }

    /// By the asset's name.
    pub fn by_name(&self) -> BTreeMap<&str, &Valuation> {
        self.iter()
            .map(|(asset, value)| (asset.name(), value))
            .collect()
    }

    /// The report, as one HTML document.
    pub fn html(&self) -> Result<String, Failure> {
        let report = ValueReport::new(self.on, self.iter(), &self.units);
        report.html().map_err(Failure::runtime)
    }
}

fn failure(asset: &Asset, error: ValueError) -> Failure {
    let failure = match error {
        ValueError::Infeasible(message) => Failure::Infeasible(message),
        ValueError::TooLarge(message) => Failure::PastLimit(message),
        ValueError::Solve(error) => error.into(),
        _ => Failure::bad_input(error),
    };
    failure.within(format_args!("asset {}", quoted(asset.name())))
}
