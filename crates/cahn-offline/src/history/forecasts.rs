//! The arguments of `--forecast`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cahn_engine::Asset;
use cahn_engine::replay::{self, History};
use cahn_time::Series;

use super::market_files::{by_market, for_market};
use crate::{Failure, ReadArgs};

/// A word that stands in the place of a file.
#[derive(Clone, Copy)]
enum Word {
    /// The prices of the day before are expected again.
    Yesterday,
    /// Each decision knows the prices and the profiles to come.
    Perfect,
}

impl Word {
    fn of(argument: &Path) -> Option<Self> {
        match argument.to_str()? {
            "yesterday" => Some(Self::Yesterday),
            "perfect" => Some(Self::Perfect),
            _ => None,
        }
    }
}

/// Replaces the forecasts that came with the prices in `history`.
pub(super) fn add(
    history: &mut History,
    arguments: &[PathBuf],
    read: &ReadArgs,
    assets: &[Arc<Asset>],
    markets: &BTreeSet<&str>,
) -> Result<(), Failure> {
    if let Some(word) = arguments.iter().find_map(|argument| Word::of(argument)) {
        if arguments.len() > 1 {
            return Err(Failure::bad_input(
                "`--forecast yesterday` and `perfect` are for every market; give no other",
            ));
        }
        apply(word, history, assets);
        return Ok(());
    }
    for (market, paths) in by_market(arguments, markets)? {
        let Some(market) = market else {
            // A market's own column is not looked for: beside a forecast, it holds what came true.
            let forecasts = read.load_forecast(&paths)?;
            for series in series_of_markets(history) {
                series.forecasts.clone_from(&forecasts);
            }
            continue;
        };
        let forecasts = for_market(read, market, &paths, ReadArgs::load_forecast)?;
        let prices = history.series(market).map(|series| series.prices.clone());
        let series = Series {
            prices: prices.unwrap_or_default(),
            forecasts,
        };
        history.own.insert(market.into(), series);
    }
    Ok(())
}

fn apply(word: Word, history: &mut History, assets: &[Arc<Asset>]) {
    for series in series_of_markets(history) {
        series.forecasts.clear();
    }
    match word {
        Word::Perfect => {
            for series in history.profiles.values_mut() {
                series.forecasts.clear();
            }
        }
        Word::Yesterday => {
            let reaches = assets.iter().map(|it| it.gate() + replay::reach(it));
            history.repeats_for = reaches.max();
        }
    }
}

fn series_of_markets(history: &mut History) -> impl Iterator<Item = &mut Series> {
    history.shared.iter_mut().chain(history.own.values_mut())
}
