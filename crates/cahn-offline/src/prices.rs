//! The flags of every command that reads a price file.

use std::borrow::Cow;
use std::path::Path;

use cahn_prices::{Content, DateOrder, DecimalMark, ReadError, ReadOptions, Stamps, Zone};
use cahn_time::{Length, PricePoint, Series, Time};
use chrono::TimeDelta;

use super::{Failure, Tables, note, read_input};

/// How to read a price file.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ReadArgs {
    /// A column to read, or a value that rows must hold (repeatable)
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    select: Vec<String>,
    /// The zone of times with no offset, such as Europe/Berlin or UTC+10
    #[arg(long, value_name = "TZ", allow_hyphen_values = true, help_heading = HEADING)]
    timezone: Option<Zone>,
    /// The order of a date such as 01/02/24
    #[arg(long, value_name = "ORDER", help_heading = HEADING)]
    date_order: Option<DateOrder>,
    /// The decimal mark of a number such as 1,234
    #[arg(long, value_name = "MARK", help_heading = HEADING)]
    decimal: Option<DecimalMark>,
    /// Whether a time names the start or the end of its interval
    #[arg(long, value_name = "EDGE", help_heading = HEADING)]
    stamps: Option<Stamps>,
    /// The length of each interval, such as 15m, where the file does not show it
    #[arg(long, value_name = "LENGTH", value_parser = interval_length, help_heading = HEADING)]
    interval: Option<TimeDelta>,
    #[arg(skip)]
    pub(crate) tables: Tables,
}

type Forecasts = Vec<(Option<Time>, PricePoint)>;

const HEADING: &str = "Reading price files";

impl ReadArgs {
    /// Has `tables` stand in for files.
    pub fn set_tables(&mut self, tables: Tables) {
        self.tables = tables;
    }

    /// Reads a price file just to show it.
    pub fn load_to_show(&self, path: &Path) -> Result<Series, Failure> {
        self.read(path, Content::Prices)
    }

    /// Reads a price file for a replay, and says on standard error how.
    pub fn load(&self, path: &Path) -> Result<Series, Failure> {
        let series = self.read(path, Content::Prices)?;
        if series
            .prices
            .windows(2)
            .any(|pair| pair[0].end < pair[1].start)
        {
            let policy =
                "`skip` (the default) plans no trade in a gap, and `carry` gives it the last price";
            note(format_args!(
                "{}: gaps follow each asset's `missing_prices`: {policy}",
                path.display()
            ));
        }
        Ok(series)
    }

    /// Reads a forecast file: its forecast column, or else its prices, with issue times if it has them.
    pub(crate) fn load_forecast(&self, path: &Path) -> Result<Forecasts, Failure> {
        Ok(self.read(path, Content::Forecast)?.forecasts)
    }

    /// The zone of `--timezone`.
    pub(crate) fn zone(&self) -> Option<cahn_time::Zone> {
        self.timezone
            .and_then(|zone| cahn_time::Zone::named(&zone.to_string()).ok())
    }

    /// Reads the file of a site's profile. A `--select` may be meant for the prices, so failing
    /// that the file is read with none, and then with the profile's `name`.
    pub(crate) fn load_profile(&self, name: &str, path: &Path) -> Result<Series, Failure> {
        let unselected = Self {
            select: Vec::new(),
            ..self.clone()
        };
        self.read(path, Content::Prices).or_else(|failure| {
            unselected
                .read(path, Content::Prices)
                .or_else(|_| unselected.selecting(name).read(path, Content::Prices))
                .map_err(|_| failure)
        })
    }

    /// A copy with one more selection.
    pub(crate) fn selecting(&self, extra: &str) -> Self {
        let mut args = self.clone();
        args.select.push(extra.to_owned());
        args
    }

    /// The content of a file or of a table. A table has one spelling, so it clears those `options`
    /// that are meant for files.
    fn bytes_of(&self, path: &Path, options: &mut ReadOptions) -> Result<Cow<'_, [u8]>, Failure> {
        let Some(table) = self.tables.get(path) else {
            return Ok(read_input(path, cahn_prices::MAX_FILE_BYTES)?.into());
        };
        options.select.clear();
        options.date_order = None;
        options.decimal = Some(DecimalMark::Point);
        options.stamps = None;
        Ok(table.into())
    }

    fn read(&self, path: &Path, content: Content) -> Result<Series, Failure> {
        let Self {
            timezone,
            date_order,
            decimal,
            stamps,
            interval,
            ..
        } = *self;
        let mut options = ReadOptions {
            select: self.select.clone(),
            timezone,
            date_order,
            decimal,
            stamps,
            interval,
            content,
        };
        let name = path.display();
        let bytes = self.bytes_of(path, &mut options)?;
        let reading = cahn_prices::read(&bytes, &options).map_err(|error| match error {
            ReadError::Invalid(message) => Failure::BadInput(format!("{name}: {message}")),
            ReadError::TooLarge(message) => Failure::PastLimit(format!("{name}: {message}")),
        })?;
        for line in &reading.notes {
            note(format_args!("{name}: {line}"));
        }
        Ok(reading.series)
    }
}

pub(super) fn interval_length(text: &str) -> Result<TimeDelta, String> {
    let Length(length) = Length::try_from(text.to_owned())?;
    let is_whole = length.num_seconds() > 0 && length.subsec_nanos() == 0;
    is_whole
        .then_some(length)
        .ok_or_else(|| "expected whole seconds, such as 15m, 1h or 1d".to_owned())
}
