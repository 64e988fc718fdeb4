//! The engine on seeded synthetic prices: deciding again against deciding cold, and a year's backtest.
//!
//! `cargo bench -p cahn-engine --bench engine`
#![expect(clippy::disallowed_methods, reason = "a benchmark reads the clock")]

use std::convert::Infallible;
use std::error::Error;
use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cahn_engine::backtest::Backtest;
use cahn_engine::replay::{History, SYNTHETIC_START, synthetic_between};
use cahn_engine::{
    Asset, AssetEvent, Clock, Detail, Engine, Event, Markets, MarketsConfig, ReplayClock,
    StockReading, Update,
};
use cahn_time::Series;

/// As in the program.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROUNDS: u64 = 60;
const CHANGES_A_ROUND: usize = 40;

type Fallible<T> = Result<T, Box<dyn Error>>;

fn main() -> Fallible<()> {
    let min_run = "rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 4 }]";
    println!("A week of quarter-hours, mean of {ROUNDS} weeks\n");
    println!(
        "| Asset | Cold | After a stock reading | After a price for the next period |\n|---|--:|--:|--:|"
    );
    for (name, min_rate, rules) in [("battery", 0, ""), ("battery with `min_run`", 20, min_run)] {
        let [cold, stock, price] = deciding_again(&battery("15m", "7d", min_rate, rules)?)?;
        let against_cold =
            |warm: Duration| format!("{warm:.1?} ({:.0}×)", cold.div_duration_f64(warm));
        println!(
            "| {name} | {cold:.0?} | {} | {} |",
            against_cold(stock),
            against_cold(price)
        );
    }
    year_of_five_minutes()
}

fn battery(period: &str, horizon: &str, min_rate: u32, rules: &str) -> Fallible<Arc<Asset>> {
    let table = format!(
        "period = '{period}'\nhorizon = '{horizon}'\ncapacity = 200\nbuy_efficiency = 0.94\nsell_efficiency = 0.94\n\
         vendors.spot = {{ market = 'M', buy.max_rate = 100, sell = {{ min_rate = {min_rate}, max_rate = 100 }} }}\n{rules}"
    );
    Ok(Arc::new(Asset::new("store", toml::from_str(&table)?)?))
}

fn prices(asset: &Asset, seed: u64, periods: usize) -> Series {
    synthetic_between(
        seed,
        &asset.schedule().first_edges(SYNTHETIC_START, periods),
    )
}

/// The mean time of a cold preview, of one after a stock reading, and of one after a new first price.
fn deciding_again(asset: &Arc<Asset>) -> Fallible<[Duration; 3]> {
    let (mut times, mut random) = ([const { Vec::new() }; 3], fastrand::Rng::with_seed(1));
    for seed in 0..ROUNDS {
        let (series, mut markets) = (
            prices(asset, seed, asset.horizon()),
            Markets::new(&MarketsConfig::default(), ["M"]),
        );
        for point in &series.prices {
            markets.apply(Update::price("M", point.interval(), point.price))?;
        }
        let mut engine = Engine::new(Arc::clone(asset), None).with_detail(Detail::Brief);
        engine.handle(Event::Clock(Clock::Replay(ReplayClock {
            at: SYNTHETIC_START,
            from: None,
            until: None,
        })))?;
        let mut time = |kind: usize, engine: &mut Engine, markets: &Markets| {
            let started = Instant::now();
            black_box(engine.preview(markets));
            times[kind].push(started.elapsed());
        };
        time(0, &mut engine, &markets);
        let first = series.prices[0];
        for _ in 0..CHANGES_A_ROUND {
            engine.handle(Event::Asset(AssetEvent::Stock(StockReading {
                at: first.start,
                stock: 200.0 * random.f64(),
            })))?;
            time(1, &mut engine, &markets);
            let price = first.price + 60.0 * (random.f64() - 0.5);
            markets.apply(Update::price("M", first.interval(), price))?;
            time(2, &mut engine, &markets);
        }
    }
    Ok(times.map(|times| times.iter().sum::<Duration>() / times.len() as u32))
}

fn year_of_five_minutes() -> Fallible<()> {
    let asset = battery("5m", "24h", 0, "")?;
    let history = History::single(prices(&asset, 1, 366 * 288));
    let started = Instant::now();
    let backtest = Backtest {
        markets: &MarketsConfig::default(),
        history: &history,
        detail: Detail::Brief,
    };
    let Ok(run) = backtest.run(&asset, |_| Ok::<(), Infallible>(()));
    let (elapsed, periods) = (started.elapsed(), run.periods.len());
    println!(
        "\nA backtest of {periods} five-minute periods over a 24h horizon: {elapsed:.1?}, {:.0?} a period",
        elapsed / periods as u32
    );
    Ok(())
}
