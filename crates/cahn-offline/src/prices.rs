//! The flags of every command that reads a price file.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use cahn_engine::replay::History;
use cahn_engine::{Asset, PriceUnit};
use cahn_prices::{
    Content, DateOrder, DecimalMark, FileZone, ReadError, ReadOptions, Reader, Reading, Stamps,
};
use cahn_time::{Length, PricePoint, Series, Time, Zone};
use chrono::{NaiveTime, TimeDelta};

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
    timezone: Option<FileZone>,
    /// Read times as wall-clock times in --timezone, whatever offsets they carry
    #[arg(long, requires = "timezone", help_heading = HEADING)]
    ignore_offsets: bool,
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
    /// When a day begins in a file of dates or contracts, such as 06:00 for gas [default: as the assets' days do]
    #[arg(long, value_name = "HH:MM", value_parser = time_of_day, help_heading = HEADING)]
    day_start: Option<TimeDelta>,
    /// The zone of such a file, if neither it nor `--timezone` gives one.
    #[arg(skip)]
    day_zone: Option<FileZone>,
    /// The title of a column to read, if the file has one and no other is selected.
    #[arg(skip)]
    preferred_column: Option<String>,
    #[arg(skip)]
    pub(crate) tables: Tables,
    /// What has been read from pipes.
    #[arg(skip)]
    piped: Tables,
}

type Forecasts = Vec<(Option<Time>, PricePoint)>;

const HEADING: &str = "Reading price files";

impl ReadArgs {
    /// Has `tables` stand in for files.
    pub fn set_tables(&mut self, tables: Tables) {
        self.tables = tables;
    }

    /// A copy that reads plain dates, months and contracts as the assets' own days, if those all
    /// begin together. `--timezone` and `--day-start` still come first.
    pub fn following(&self, assets: &[Arc<Asset>]) -> Self {
        let schedules = assets.iter().map(|asset| asset.schedule());
        let mut days = schedules.map(|schedule| (schedule.zone(), schedule.day_start()));
        let mut args = self.clone();
        if let Some((zone, start)) = days.next()
            && days.all(|other| other == (zone, start))
        {
            args.day_zone = (zone != Zone::UTC).then(|| zone.into());
            // A day start belongs to its zone.
            if self.timezone.is_none() || self.zone().is_ok_and(|it| it == Some(zone)) {
                args.day_start = self.day_start.or(Some(start));
            }
        }
        args
    }

    /// Reads price files, joined into one series, just to show it.
    pub fn load_to_show(&self, paths: &[impl AsRef<Path>]) -> Result<Reading, Failure> {
        self.read(paths, Content::Prices)
    }

    /// Reads a price file for a replay, and says on standard error how.
    pub fn load(&self, path: &Path) -> Result<Series, Failure> {
        Ok(self.load_joined(&[path])?.series)
    }

    /// As [`Self::load`], for files that continue one series.
    pub fn load_joined(&self, paths: &[impl AsRef<Path>]) -> Result<Reading, Failure> {
        let reading = self.read(paths, Content::Prices)?;
        let mut pairs = reading.series.prices.windows(2);
        if pairs.any(|pair| pair[0].end < pair[1].start) {
            note(format_args!(
                "{}: gaps follow each asset's `missing_prices`: `skip` (the default) plans no \
                 trade in a gap, and `carry` gives it the last price",
                paths[0].as_ref().display()
            ));
        }
        Ok(reading)
    }

    /// Reads files that were given for every market into `history`. Those of `markets` that have
    /// a column under their own name take that one.
    pub fn load_shared<'a>(
        &self,
        paths: &[impl AsRef<Path>],
        markets: impl IntoIterator<Item = &'a str>,
        history: &mut History,
    ) -> Result<(), Failure> {
        let read = self.holding_pipes(paths)?;
        let shared = read.load_joined(paths)?;
        for market in markets {
            let mut titles = shared.other_columns.iter();
            if titles.any(|title| title.eq_ignore_ascii_case(market)) {
                note(format_args!("{market}: it takes the column with its name"));
                add_own(history, market, read.preferring(market).load_joined(paths)?);
            }
        }
        history.shared = Some(shared.series);
        history.shared_unit = price_unit(shared.unit);
        Ok(())
    }

    /// Reads forecast files: their forecast column, or else their prices, with any issue times.
    pub(crate) fn load_forecast(&self, paths: &[impl AsRef<Path>]) -> Result<Forecasts, Failure> {
        Ok(self.read(paths, Content::Forecast)?.series.forecasts)
    }

    /// The zone of `--timezone`, with a name that can be saved.
    pub(crate) fn zone(&self) -> Result<Option<Zone>, Failure> {
        const HOUR_SECONDS: i64 = 3_600;
        let zone = match self.timezone {
            None => return Ok(None),
            Some(FileZone::Named(zone)) => Some(zone),
            Some(FileZone::Fixed(0)) => Some(Zone::UTC),
            // The time zone database names whole offsets, with their signs reversed.
            Some(FileZone::Fixed(east)) if east % HOUR_SECONDS == 0 => {
                Zone::named(&format!("Etc/GMT{:+}", -east / HOUR_SECONDS)).ok()
            }
            Some(FileZone::Fixed(_)) => None,
        };
        zone.map(Some).ok_or_else(|| {
            Failure::bad_input(
                "a model needs a named zone for this --timezone; give a place, as in Asia/Kolkata",
            )
        })
    }

    /// Reads the file of a site's profile, in which its `name` may select a column. A `--select`
    /// may be meant for the prices, so failing that the file is read with the name alone.
    pub(crate) fn load_profile(&self, name: &str, path: &Path) -> Result<Series, Failure> {
        let read = self.holding_pipes(&[path])?;
        let by_name = Self {
            select: vec![name.to_owned()],
            ..read.clone()
        };
        let reading = read.selecting(name).read(&[path], Content::Profile);
        let reading =
            reading.or_else(|failure| by_name.read(&[path], Content::Profile).map_err(|_| failure));
        Ok(reading?.series)
    }

    /// A copy with one more selection.
    pub(crate) fn selecting(&self, extra: &str) -> Self {
        let mut args = self.clone();
        args.select.push(extra.to_owned());
        args
    }

    /// A copy that reads the column with this `title`, if the file has one.
    pub(crate) fn preferring(&self, title: &str) -> Self {
        Self {
            preferred_column: Some(title.to_owned()),
            ..self.clone()
        }
    }

    /// A copy that can read `paths` more than once, though some may be pipes.
    pub(crate) fn holding_pipes(&self, paths: &[impl AsRef<Path>]) -> Result<Self, Failure> {
        let mut piped = BTreeMap::new();
        for path in paths.iter().map(AsRef::as_ref) {
            if !path.is_file() && self.tables.get(path).is_none() {
                piped.insert(path.into(), read_input(path, cahn_prices::MAX_FILE_BYTES)?);
            }
        }
        Ok(Self {
            piped: piped.into(),
            ..self.clone()
        })
    }

    /// The content of a file or of a table. A table has one spelling, so it clears those `options`
    /// that are meant for files.
    fn bytes_of(&self, path: &Path, options: &mut ReadOptions) -> Result<Cow<'_, [u8]>, Failure> {
        if let Some(bytes) = self.piped.get(path) {
            return Ok(bytes.into());
        }
        let Some(table) = self.tables.get(path) else {
            return Ok(read_input(path, cahn_prices::MAX_FILE_BYTES)?.into());
        };
        options.select.clear();
        options.preferred_column = None;
        options.date_order = None;
        options.decimal = Some(DecimalMark::Point);
        options.stamps = None;
        Ok(table.into())
    }

    fn options(&self, content: Content) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.select.clone_from(&self.select);
        options.preferred_column.clone_from(&self.preferred_column);
        options.timezone = self.timezone;
        options.ignore_offsets = self.ignore_offsets;
        options.date_order = self.date_order;
        options.decimal = self.decimal;
        options.stamps = self.stamps;
        options.interval = self.interval;
        options.day_start = self.day_start.unwrap_or_default();
        options.day_zone = self.day_zone;
        options.content = content;
        options
    }

    fn read(&self, paths: &[impl AsRef<Path>], content: Content) -> Result<Reading, Failure> {
        let mut reader = Reader::default();
        for path in paths.iter().map(AsRef::as_ref) {
            let mut options = self.options(content);
            let bytes = self.bytes_of(path, &mut options)?;
            reader
                .add(&path.display().to_string(), bytes, &options)
                .map_err(failure)?;
        }
        let reading = reader.finish().map_err(failure)?;
        reading.notes.iter().for_each(note);
        Ok(reading)
    }
}

fn failure(error: ReadError) -> Failure {
    match error {
        ReadError::TooLarge(message) => Failure::PastLimit(message),
        other => Failure::bad_input(other),
    }
}

fn time_of_day(text: &str) -> Result<TimeDelta, &'static str> {
    let time = NaiveTime::parse_from_str(text, "%H:%M");
    Ok(time.map_err(|_| "write it as in 06:00")? - NaiveTime::MIN)
}

/// Gives one market a series of its own.
pub(crate) fn add_own(history: &mut History, market: &str, reading: Reading) {
    let unit = price_unit(reading.unit);
    history.own_units.insert(market.into(), unit);
    history.own.insert(market.into(), reading.series);
}

/// What a file states of its currency and unit, as the engine takes it.
fn price_unit(stated: cahn_prices::Unit) -> PriceUnit {
    PriceUnit {
        currency: stated.currency,
        per: stated.per,
    }
}

pub(super) fn interval_length(text: &str) -> Result<TimeDelta, String> {
    let Length(length) = Length::try_from(text.to_owned())?;
    let is_whole = length.num_seconds() > 0 && length.subsec_nanos() == 0;
    is_whole
        .then_some(length)
        .ok_or_else(|| "expected whole seconds, such as 15m, 1h or 1d".to_owned())
}
