//! The prices that `feed` and `demo` play.

use std::path::Path;
use std::sync::Arc;

use cahn_engine::Asset;
use cahn_engine::replay::{self, History};
use cahn_time::Series;

use crate::cli::config::Config;
use crate::cli::prices::ReadArgs;
use crate::cli::profiles::ProfileArgs;
use crate::cli::{Failure, note};
use crate::daemon::{self, ClockMode};

const SEED: u64 = 1;
const MOST_LIVE_PERIODS: usize = 20_000;

/// A file's prices, or with no file a synthetic market. Says on standard error what to expect of them.
pub(super) fn history(
    config: &Config,
    file: Option<&Path>,
    profiles: &ProfileArgs,
    read: &ReadArgs,
) -> Result<History, Failure> {
    let series = match (file, config.clock) {
        (Some(path), _) => read.load(path)?,
        (None, ClockMode::Replay) => replay::synthetic(SEED, &config.assets),
        (None, ClockMode::Wall) => synthetic_from_now(&config.assets),
    };
    if file.is_none() {
        note("the market is synthetic: generated from a fixed seed, not real prices");
    }
    let mut history = History::single(series);
    profiles.load(&config.assets, read, &mut history)?;
    if file.is_none() {
        add_synthetic_profiles(&config.assets, &mut history);
    }
    if config.clock == ClockMode::Wall {
        if history
            .window()
            .is_some_and(|window| window.end < daemon::now())
        {
            note(
                "these prices are all past, so nothing will trade on them; to replay them, set `clock = \"replay\"`",
            );
        }
    } else if config
        .assets
        .iter()
        .all(|asset| history.edges(asset).nth(1).is_none())
    {
        return Err(Failure::bad_input(
            "the prices cover no whole period of any asset; give a longer file",
        ));
    } else {
        note(history.knowledge(""));
    }
    Ok(history)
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

/// The shortest periods, for a week past the longest horizon.
fn synthetic_from_now(assets: &[Arc<Asset>]) -> Series {
    let shortest = assets
        .iter()
        .map(|asset| asset.schedule())
        .min_by_key(|schedule| schedule.period());
    let Some((schedule, reach)) =
        shortest.zip(assets.iter().map(|asset| replay::reach(asset)).max())
    else {
        return Series::default();
    };
    let now = daemon::now();
    let edges = schedule.edges(schedule.edge_from(now - schedule.period()));
    let edges = edges.take_while(|&edge| edge <= now + reach + chrono::TimeDelta::weeks(1));
    replay::synthetic_between(SEED, &edges.take(MOST_LIVE_PERIODS + 1).collect::<Vec<_>>())
}
