//! A year's backtest on seeded synthetic prices.
//!
//! `cargo bench -p cahn-engine --bench engine`
#![expect(clippy::disallowed_methods, reason = "a benchmark reads the clock")]

use std::convert::Infallible;
use std::error::Error;
use std::sync::Arc;
use std::time::Instant;

use cahn_engine::backtest::Backtest;
use cahn_engine::replay::{History, SYNTHETIC_START, synthetic_between};
use cahn_engine::{Asset, Detail, MarketsConfig};

/// As in the program.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const BATTERY: &str = "
period = '5m'
horizon = '24h'
capacity = 200
buy_efficiency = 0.94
sell_efficiency = 0.94
vendors.spot = { market = 'M', buy.max_rate = 100, sell.max_rate = 100 }
";

fn main() -> Result<(), Box<dyn Error>> {
    let asset = Arc::new(Asset::new("store", toml::from_str(BATTERY)?)?);
    let edges = asset.schedule().first_edges(SYNTHETIC_START, 366 * 288);
    let history = History::single(synthetic_between(1, &edges));
    let markets = MarketsConfig::default();
    let backtest = Backtest::new(&markets, &history).with_detail(Detail::Brief);

    let started = Instant::now();
    let Ok(run) = backtest.run(&asset, |_| Ok::<(), Infallible>(()));
    let elapsed = started.elapsed();
    let periods = run.periods.len();
    println!(
        "{periods} five-minute periods over a 24h horizon: {elapsed:.1?}, {:.0?} a period",
        elapsed / periods as u32
    );
    Ok(())
}
