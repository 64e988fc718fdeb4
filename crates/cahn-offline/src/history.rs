//! The flags that say which history a backtest runs over.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cahn_engine::replay::{self, History, Recorded};
use cahn_engine::{Asset, MarketsConfig};
use cahn_text::quoted;
use cahn_time::{Series, Time, Zone, stamp};
use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, TimeDelta};

use super::prices::{ReadArgs, price_unit};
use super::profiles::{self, ProfileArgs};
use super::{Failure, books, note};

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct HistoryArgs {
    /// A price file for every market, or MARKET=FILE for one (repeatable: files of one market are joined)
    #[arg(
        long,
        value_name = "[MARKET=]FILE",
        required_unless_present_any = ["messages", "books"]
    )]
    prices: Vec<PathBuf>,
    /// The orders of a continuous market, in BitePy's CSV layout: a file, a zip of one, or a folder (repeatable)
    #[arg(long, value_name = "[MARKET=]PATH")]
    books: Vec<PathBuf>,
    /// A forecast file, as for --prices; `yesterday`; or `perfect` [default: a `forecast` column, else perfect]
    #[arg(
        long,
        value_name = "[MARKET=]FILE|yesterday|perfect",
        requires = "prices"
    )]
    forecast: Vec<PathBuf>,
    /// The first day, local to the first asset, or an RFC 3339 time
    #[arg(long, value_name = "DATE", value_parser = Edge::parse)]
    from: Option<Edge>,
    /// The last day, or the RFC 3339 time at which the last period ends
    #[arg(long, value_name = "DATE", value_parser = Edge::parse)]
    to: Option<Edge>,
    #[command(flatten)]
    profiles: ProfileArgs,
    #[command(flatten)]
    pub(crate) read: ReadArgs,
}

/// One end of a range, as `--from` and `--to` give it.
#[derive(Clone, Copy)]
pub(super) enum Edge {
    Day(NaiveDate),
    Instant(Time),
}

impl Edge {
    pub(super) fn parse(text: &str) -> Result<Self, &'static str> {
        let day = NaiveDate::parse_from_str(text, "%Y-%m-%d")
            .ok()
            .filter(|day| (1900..2200).contains(&day.year()));
        let instant = || {
            DateTime::parse_from_rfc3339(text)
                .ok()
                .map(|time| Self::Instant(time.to_utc()))
        };
        day.map(Self::Day)
            .or_else(instant)
            .ok_or("write it as in 2024-03-31 or 2024-03-31T22:00:00Z")
    }

    /// As [`Self::time`], for days that begin at midnight in `zone`.
    pub(super) fn time_in(self, zone: Zone, days_later: u64) -> Time {
        let day = match self {
            Self::Day(day) => day + chrono::Days::new(days_later),
            Self::Instant(time) => return time,
        };
        // Some zones skip midnight when their clocks change.
        let mut hours = (0..24).filter_map(|hour| day.and_hms_opt(hour, 0, 0));
        let first = hours.find_map(|wall| wall.and_local_timezone(zone).earliest());
        first.map_or(day.and_time(NaiveTime::MIN).and_utc(), |time| time.to_utc())
    }

    fn time(self, asset: &Asset, days_later: u64) -> Time {
        match self {
            Self::Day(day) => asset
                .schedule()
                .day_begins(day + chrono::Days::new(days_later)),
            Self::Instant(time) => time,
        }
    }
}

impl HistoryArgs {
    /// Whether any file of prices or of orders is named. Those move time.
    pub(super) fn has_prices(&self) -> bool {
        !self.prices.is_empty() || !self.books.is_empty()
    }

    /// The files that are read.
    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        files_in(&self.prices)
            .chain(files_in(&self.forecast))
            .chain(files_in(&self.books))
            .chain(self.profiles.files())
    }

    /// Reads the files for at least one asset, and says on standard error what each decision will know.
    pub(super) fn load(
        &self,
        assets: &[Arc<Asset>],
        config: &MarketsConfig,
        messages: Vec<Recorded>,
    ) -> Result<History, Failure> {
        let markets: BTreeSet<&str> = assets.iter().flat_map(|asset| asset.markets()).collect();
        let (from, until) = (
            self.from.map(|edge| edge.time(&assets[0], 0)),
            self.to.map(|edge| edge.time(&assets[0], 1)),
        );
        if from.zip(until).is_some_and(|(from, until)| from >= until) {
            return Err(Failure::bad_input("--from is not before --to; swap them"));
        }
        let mut history = History {
            from,
            until,
            messages,
            ..History::default()
        };
        self.add_books(&mut history, assets, &markets)?;
        let read = self.read.following(assets);
        add_prices(&mut history, &self.prices, &read, &markets)?;
        warn_of_a_lost_day(&history, assets);
        warn_of_shared_reserve_prices(&history, assets);
        self.profiles.load(assets, &read, &mut history)?;
        self.add_forecasts(&mut history, assets, &markets)?;
        for market in markets {
            if history.lacks_forecast_for_model(market, config) {
                return Err(Failure::BadInput(format!(
                    "the model of {} measures prices from a forecast, and there is none; add \
                     --forecast FILE, or fit the model without one",
                    quoted(market)
                )));
            }
            let knowledge = history.knowledge_under(market, config);
            note(format_args!("{market}: {knowledge}"));
        }
        for name in profiles::needed_by(assets) {
            if !history.has_profile(name) {
                return Err(Failure::BadInput(format!(
                    "the profile {} has no rates; add --profile NAME=FILE",
                    quoted(name)
                )));
            }
            note(format_args!(
                "{name}: {}",
                history.knowledge_of_profile(name)
            ));
        }
        Ok(history)
    }

    /// A path that names no market is for the only one that is traded continuously.
    fn add_books(
        &self,
        history: &mut History,
        assets: &[Arc<Asset>],
        markets: &BTreeSet<&str>,
    ) -> Result<(), Failure> {
        let continuous = assets.iter().flat_map(|asset| asset.continuous_markets());
        let continuous: BTreeSet<&str> = continuous.collect();
        let only = continuous.first().filter(|_| continuous.len() == 1);
        let mut paths: BTreeMap<&str, Vec<&Path>> = BTreeMap::new();
        for argument in &self.books {
            let (market, path) = target(argument, markets)?;
            let market = market.or(only.copied());
            let Some(market) = market.filter(|it| continuous.contains(it)) else {
                return Err(Failure::BadInput(format!(
                    "--books {} is for no one market with `trading = \"continuous\"`; set that, \
                     and give it as MARKET=PATH",
                    argument.display()
                )));
            };
            paths.entry(market).or_default().push(path);
        }
        for (market, paths) in paths {
            let orders = books::load(market, &paths)?;
            history.books.insert(market.into(), orders);
        }
        Ok(())
    }

    fn add_forecasts(
        &self,
        history: &mut History,
        assets: &[Arc<Asset>],
        markets: &BTreeSet<&str>,
    ) -> Result<(), Failure> {
        let is_word =
            |argument: &PathBuf| matches!(argument.to_str(), Some("yesterday" | "perfect"));
        if self.forecast.len() > 1 && self.forecast.iter().any(is_word) {
            return Err(Failure::bad_input(
                "`--forecast yesterday` and `perfect` are for every market; give no other",
            ));
        }
        let read = self.read.following(assets);
        for (market, paths) in by_market(&self.forecast, markets)? {
            if let Some(market) = market {
                let forecasts =
                    for_market(&read, market, &paths, |read| read.load_forecast(&paths))?;
                let prices = history
                    .series(market)
                    .map(|series| series.prices.clone())
                    .unwrap_or_default();
                history
                    .own
                    .insert(market.into(), Series { prices, forecasts });
                continue;
            }
            let forecasts = if is_word(&paths[0].into()) {
                Vec::new()
            } else {
                read.load_forecast(&paths)?
            };
            history
                .shared
                .iter_mut()
                .chain(history.own.values_mut())
                .for_each(|series| series.forecasts.clone_from(&forecasts));
            if paths == [Path::new("perfect")] {
                for series in history.profiles.values_mut() {
                    series.forecasts.clear();
                }
            }
            if paths == [Path::new("yesterday")] {
                history.repeats_for = assets
                    .iter()
                    .map(|asset| asset.gate() + replay::reach(asset))
                    .max();
            }
        }
        Ok(())
    }
}

/// Reads forward curves, named as `--prices` names them, for the markets of these assets.
pub(super) fn load_curves(
    arguments: &[PathBuf],
    read: &ReadArgs,
    assets: &[Arc<Asset>],
) -> Result<History, Failure> {
    let markets = assets.iter().flat_map(|asset| asset.markets()).collect();
    let mut curves = History::default();
    add_prices(&mut curves, arguments, &read.following(assets), &markets)?;
    warn_of_a_lost_day(&curves, assets);
    Ok(curves)
}

/// Every file that arguments of the form `[MARKET=]FILE` may name.
pub(super) fn files_in(arguments: &[PathBuf]) -> impl Iterator<Item = &Path> {
    arguments
        .iter()
        .flat_map(|path| [Some(path.as_path()), split(path).map(|(_, file)| file)])
        .flatten()
}

fn add_prices(
    history: &mut History,
    arguments: &[PathBuf],
    read: &ReadArgs,
    markets: &BTreeSet<&str>,
) -> Result<(), Failure> {
    for (market, paths) in by_market(arguments, markets)? {
        match market {
            None => read.load_shared(&paths, history)?,
            Some(market) => {
                let reading = for_market(read, market, &paths, |read| read.load_joined(&paths))?;
                history
                    .own_units
                    .insert(market.into(), price_unit(reading.unit));
                history.own.insert(market.into(), reading.series);
            }
        }
    }
    match markets.iter().find(|market| !history.has_prices_of(market)) {
        Some(market) => Err(Failure::BadInput(format!(
            "the market {} has no prices; add --prices MARKET=FILE",
            quoted(market)
        ))),
        None => Ok(()),
    }
}

/// Prices whose days begin at another time than an asset's leave its last day only partly priced.
fn warn_of_a_lost_day(history: &History, assets: &[Arc<Asset>]) {
    let Some(window) = history.window().filter(|it| Some(it.end) != history.until) else {
        return;
    };
    for asset in assets {
        let schedule = asset.schedule();
        let period_end = schedule.edge_from(window.end);
        if schedule.period() == TimeDelta::days(1) && period_end > window.end {
            crate::warn(format_args!(
                "{}: the prices end at {}, within a day that runs to {}, so that day is left out; \
                 give them as plain dates or months, or by the asset's `timezone` and `day_start`",
                asset.name(),
                stamp(window.end),
                stamp(period_end)
            ));
        }
    }
}

/// A file for every market is most likely one of energy, which is no price for standing ready.
fn warn_of_shared_reserve_prices(history: &History, assets: &[Arc<Asset>]) {
    let products = assets.iter().flat_map(|asset| asset.products());
    let markets: BTreeSet<&str> = products.map(|product| product.market()).collect();
    for market in markets {
        if history.shared.is_some() && !history.own.contains_key(market) {
            crate::warn(format_args!(
                "the reserve market {market} takes the prices that were given for every market; \
                 if those are of energy, add --prices {market}=FILE"
            ));
        }
    }
}

/// The files of each market. Those that are for every market come first.
fn by_market<'a>(
    arguments: &'a [PathBuf],
    markets: &BTreeSet<&str>,
) -> Result<BTreeMap<Option<&'a str>, Vec<&'a Path>>, Failure> {
    let mut files: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for argument in arguments {
        let (market, path) = target(argument, markets)?;
        files.entry(market).or_default().push(path);
    }
    Ok(files)
}

/// In a file of several zones, a market's name selects its own.
fn for_market<T>(
    read: &ReadArgs,
    market: &str,
    paths: &[impl AsRef<Path>],
    load: impl Fn(&ReadArgs) -> Result<T, Failure>,
) -> Result<T, Failure> {
    // Unasked, the reader would take a column such as `DAY_AHEAD` for the price of any market.
    let has_own_column = paths.iter().all(|it| has_heading(it.as_ref(), market));
    if has_own_column && let Ok(loaded) = load(&read.selecting(market)) {
        return Ok(loaded);
    }
    load(read).or_else(|failure| load(&read.selecting(market)).map_err(|_| failure))
}

/// Whether the first line of a text file has a cell that is `name`.
fn has_heading(path: &Path, name: &str) -> bool {
    const LONGEST_HEADER: u64 = 1 << 16;
    // A pipe can be read only once.
    if !path.is_file() {
        return false;
    }
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|it| it.take(LONGEST_HEADER).read_to_end(&mut bytes));
    let (text, _) = cahn_text::decode(&bytes);
    let header = text.lines().next().unwrap_or_default();
    let mut cells = header.split([',', ';', '\t']);
    read.is_ok() && cells.any(|it| it.trim_matches([' ', '"']).eq_ignore_ascii_case(name))
}

/// The market that an argument is for, if it names one, and its file.
fn target<'a>(
    argument: &'a Path,
    markets: &BTreeSet<&str>,
) -> Result<(Option<&'a str>, &'a Path), Failure> {
    match split(argument) {
        Some((market, file)) if markets.contains(market) => Ok((Some(market), file)),
        Some((market, _)) if !argument.exists() => {
            let known: Vec<_> = markets.iter().map(|market| quoted(market)).collect();
            Err(Failure::BadInput(format!(
                "no asset trades in {}; use one of {}",
                quoted(market),
                known.join(", ")
            )))
        }
        _ => Ok((None, argument)),
    }
}

fn split(argument: &Path) -> Option<(&str, &Path)> {
    argument
        .to_str()?
        .split_once('=')
        .map(|(market, file)| (market, Path::new(file)))
}
