//! The prices that `feed` and `demo` play.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use cahn_engine::Asset;
use cahn_engine::replay::{self, BookGenerator, History};
use cahn_offline::{ProfileArgs, ReadArgs};
use cahn_time::Series;
use chrono::TimeDelta;

use crate::cli::config::Config;
use crate::cli::{Failure, note};
use crate::daemon::{self, ClockMode};

const SEED: u64 = 1;
const MOST_LIVE_PERIODS: usize = 20_000;
/// Each is followed by a clock message, which a replay waits on.
const ORDERS_PER_PRODUCT: usize = 12;

/// A file's prices, or with no file a synthetic market. Says on standard error what to expect.
pub(super) fn history(
    config: &Config,
    file: Option<&Path>,
    profiles: &ProfileArgs,
    read: &ReadArgs,
) -> Result<History, Failure> {
    let read = &read.following(&config.assets);
    let mut history = History::default();
    if let Some(path) = file {
        // A file's prices are played as a backtest of it would, with nothing made up.
        let markets = config.assets.iter().flat_map(|asset| asset.markets());
        read.load_shared(&[path], BTreeSet::from_iter(markets), &mut history)?;
        profiles.load(&config.assets, read, &mut history)?;
    } else {
        history.shared = Some(synthetic_prices(config));
        note("the market is synthetic: generated from a fixed seed, not real prices");
        profiles.load(&config.assets, read, &mut history)?;
        add_synthetic_profiles(&config.assets, &mut history);
        add_synthetic_reserves(&config.assets, &mut history);
        if config.clock == ClockMode::Replay {
            add_generated_books(&config.assets, &mut history);
        }
    }
    match config.clock {
        ClockMode::Wall => note_if_past(&history),
        ClockMode::Replay => {
            check_covers_a_period(&history, &config.assets)?;
            // No market has an empty name, so this tells of the series that all of them share.
            note(history.knowledge(""));
        }
    }
    Ok(history)
}

fn synthetic_prices(config: &Config) -> Series {
    match config.clock {
        ClockMode::Replay => replay::synthetic(SEED, &config.assets),
        ClockMode::Wall => synthetic_from_now(&config.assets).unwrap_or_default(),
    }
}

/// Says which reserves' markets get the same prices as energy.
pub(super) fn note_shared_reserve_prices(assets: &[Arc<Asset>], history: &History) {
    let products = assets.iter().flat_map(|asset| asset.products());
    let markets: BTreeSet<&str> = products.map(|product| product.market()).collect();
    for market in markets {
        if !history.own.contains_key(market) {
            note(format_args!(
                "the reserve market {market} gets the file's prices too; if those are of energy, \
                 publish each market's own with --messages"
            ));
        }
    }
}

/// Makes up the prices of each reserve's market, which must not be those of energy, and says so.
pub(super) fn add_synthetic_reserves(assets: &[Arc<Asset>], history: &mut History) {
    let Some(energy) = &history.shared else {
        return;
    };
    for asset in assets {
        for (market, series) in replay::synthetic_reserves(SEED, asset, energy) {
            if !history.own.contains_key(market) {
                note(format_args!(
                    "the prices of {market} are synthetic: generated from a fixed seed"
                ));
                history.own.insert(market.into(), series);
            }
        }
    }
}

/// Makes up each profile that a site needs and that no file gave, and says so.
pub(super) fn add_synthetic_profiles(assets: &[Arc<Asset>], history: &mut History) {
    let Some(prices) = &history.shared else {
        return;
    };
    for asset in assets {
        for (name, series) in replay::synthetic_profiles(SEED, asset, prices) {
            if !history.profiles.contains_key(name) {
                note(format_args!(
                    "the profile {name} is synthetic: generated from a fixed seed, not measured"
                ));
                history.profiles.insert(name.into(), series);
            }
        }
    }
}

/// Makes up orders around the prices for each market that is traded continuously, and says so.
fn add_generated_books(assets: &[Arc<Asset>], history: &mut History) {
    let Some(index) = &history.shared else {
        return;
    };
    for asset in assets {
        let generator = BookGenerator {
            seed: SEED,
            product: asset.schedule().period(),
            orders_per_product: ORDERS_PER_PRODUCT,
        };
        for market in asset.continuous_markets() {
            if !history.books.contains_key(market) {
                note(format_args!(
                    "the order books of {market} are generated around the prices, and not real"
                ));
                let orders = generator.generate(&index.prices);
                history.books.insert(market.into(), orders);
            }
        }
    }
}

fn note_if_past(history: &History) {
    let window = history.window();
    if window.is_some_and(|window| window.end < daemon::now()) {
        note(
            "these prices are all past, so nothing will trade on them; to replay them, set \
             `clock = \"replay\"`",
        );
    }
}

fn check_covers_a_period(history: &History, assets: &[Arc<Asset>]) -> Result<(), Failure> {
    let mut assets = assets.iter();
    // A period takes two edges.
    if assets.any(|asset| history.edges(asset).nth(1).is_some()) {
        return Ok(());
    }
    Err(Failure::bad_input(
        "the prices cover no whole period of any asset; give a longer file",
    ))
}

/// Prices for the shortest periods, until a week past the longest horizon.
fn synthetic_from_now(assets: &[Arc<Asset>]) -> Option<Series> {
    let schedules = assets.iter().map(|asset| asset.schedule());
    let schedule = schedules.min_by_key(|schedule| schedule.period())?;
    let reach = assets.iter().map(|asset| replay::reach(asset)).max()?;
    let now = daemon::now();
    let end = now + reach + TimeDelta::weeks(1);
    let edges: Vec<_> = schedule
        .edges(schedule.edge_from(now - schedule.period()))
        .take_while(|&edge| edge <= end)
        .take(MOST_LIVE_PERIODS + 1)
        .collect();
    Some(replay::synthetic_between(SEED, &edges))
}
