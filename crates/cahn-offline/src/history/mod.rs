//! The flags that say which history a backtest runs over.

mod forecasts;
mod market_files;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cahn_engine::replay::{History, Recorded};
use cahn_engine::{Asset, MarketsConfig};
use cahn_text::quoted;
use cahn_time::stamp;
use chrono::TimeDelta;
pub(crate) use market_files::files_in;
use market_files::{MarketFile, by_market, for_market};

use crate::prices::{ReadArgs, add_own};
use crate::profiles::{self, ProfileArgs};
use crate::range::{Bound, TimeRange};
use crate::{Failure, books, note, warn};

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
    #[arg(long, value_name = "DATE", value_parser = Bound::parse)]
    from: Option<Bound>,
    /// The last day, or the RFC 3339 time at which the last period ends
    #[arg(long, value_name = "DATE", value_parser = Bound::parse)]
    to: Option<Bound>,
    #[command(flatten)]
    profiles: ProfileArgs,
    #[command(flatten)]
    pub(crate) read: ReadArgs,
}

impl HistoryArgs {
    /// Whether any file of prices or of orders is named. Those move time.
    pub(super) fn has_prices(&self) -> bool {
        !self.prices.is_empty() || !self.books.is_empty()
    }

    /// The files that are read.
    pub(super) fn files(&self) -> Vec<PathBuf> {
        let mut files = files_in(&self.prices);
        files.extend(files_in(&self.forecast));
        for path in files_in(&self.books) {
            // A folder that cannot be listed is refused when the books are read.
            files.extend(books::files_at(&path).unwrap_or_default());
        }
        files.extend(self.profiles.files());
        files
    }

    /// Reads the files for at least one asset, and says on standard error what each decision will know.
    pub(super) fn load(
        &self,
        assets: &[Arc<Asset>],
        config: &MarketsConfig,
        messages: Vec<Recorded>,
    ) -> Result<History, Failure> {
        let schedule = assets[0].schedule();
        let range = TimeRange::new(self.from, self.to, |day| schedule.day_begins(day))?;
        let mut history = History {
            from: range.from,
            until: range.until,
            messages,
            ..History::default()
        };
        let markets: BTreeSet<&str> = assets.iter().flat_map(|asset| asset.markets()).collect();
        let read = self.read.following(assets);

        self.add_books(&mut history, assets, &markets)?;
        add_prices(&mut history, &self.prices, &read, &markets)?;
        warn_of_a_lost_day(&history, assets);
        warn_of_shared_reserve_prices(&history, assets);
        self.profiles.load(assets, &read, &mut history)?;
        forecasts::add(&mut history, &self.forecast, &read, assets, &markets)?;

        for market in markets {
            note_knowledge_of_market(&history, market, config)?;
        }
        for name in profiles::needed_by(assets) {
            note_knowledge_of_profile(&history, name)?;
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
            let MarketFile { market, path } = MarketFile::parse(argument, markets)?;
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
}

/// Says what a decision will know of a market, unless that is too little for its model.
fn note_knowledge_of_market(
    history: &History,
    market: &str,
    config: &MarketsConfig,
) -> Result<(), Failure> {
    if history.lacks_forecast_for_model(market, config) {
        return Err(Failure::BadInput(format!(
            "the model of {} measures prices from a forecast, and there is none; add --forecast \
             FILE, or fit the model without one",
            quoted(market)
        )));
    }
    let knowledge = history.knowledge_under(market, config);
    note(format_args!("{market}: {knowledge}"));
    Ok(())
}

/// Says what a decision will know of a profile, unless nothing gives it.
fn note_knowledge_of_profile(history: &History, name: &str) -> Result<(), Failure> {
    if !history.has_profile(name) {
        return Err(Failure::BadInput(format!(
            "the profile {} has no rates; add --profile NAME=FILE",
            quoted(name)
        )));
    }
    let knowledge = history.knowledge_of_profile(name);
    note(format_args!("{name}: {knowledge}"));
    Ok(())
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

fn add_prices(
    history: &mut History,
    arguments: &[PathBuf],
    read: &ReadArgs,
    markets: &BTreeSet<&str>,
) -> Result<(), Failure> {
    let files = by_market(arguments, markets)?;
    for (&market, paths) in &files {
        if let Some(market) = market {
            let reading = for_market(read, market, paths, ReadArgs::load_joined)?;
            add_own(history, market, reading);
        } else {
            let rest = markets.iter().copied();
            let rest = rest.filter(|&market| !files.contains_key(&Some(market)));
            read.load_shared(paths, rest, history)?;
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
            warn(format_args!(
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
            warn(format_args!(
                "the reserve market {market} takes the prices that were given for every market; \
                 if those are of energy, add --prices {market}=FILE"
            ));
        }
    }
}
