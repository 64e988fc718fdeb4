//! A whole driver for the engine: a battery decides four hours, and is restarted after each.
//!
//! `cargo run --example engine`

use std::error::Error;
use std::sync::Arc;

use cahn_engine::{Asset, Clock, Engine, Event, Markets, MarketsConfig, ReplayClock, Update, wire};
use cahn_time::{Interval, Time};

/// An `[assets.NAME]` table of the configuration file.
const BATTERY: &str = r#"
period = "1h"
horizon = "4h"
capacity = 1
buy_efficiency = 0.9
end_value = 0
vendors.spot = { market = "DK2", buy = { max_rate = 1 }, sell = { max_rate = 1 } }
"#;

/// A message of the assets topic: the battery cannot trade in the second hour.
const OUTAGE: &str = r#"{"type": "outage", "asset": "battery",
    "start": "2025-10-03T11:00:00Z", "end": "2025-10-03T12:00:00Z"}"#;

const PRICES: [f64; 4] = [10.0, 50.0, 20.0, 60.0];

fn main() -> Result<(), Box<dyn Error>> {
    let asset = Arc::new(Asset::new("battery", toml::from_str(BATTERY)?)?);
    let start: Time = "2025-10-03T10:00:00Z".parse()?;
    let edges = asset.schedule().first_edges(start, PRICES.len());

    // Prices go to the markets, which any number of engines can share.
    let mut markets =
        Markets::new(&MarketsConfig::default(), asset.markets()).with_profiles(asset.profiles());
    for (hour, price) in PRICES.into_iter().enumerate() {
        markets.apply(Update::price("DK2", Interval::between(&edges, hour), price))?;
    }

    // The desk's messages go to the asset's own engine.
    let mut engine = Engine::new(Arc::clone(&asset), None);
    let (_, outage) = wire::decode_asset(OUTAGE.as_bytes())?;
    engine.handle(Event::Asset(outage))?;

    for &period_start in &edges[..PRICES.len()] {
        engine.handle(Event::Clock(Clock::Replay(ReplayClock {
            at: period_start - asset.gate(),
            from: Some(start),
            until: edges.last().copied(),
        })))?;
        while let Some(decision) = engine.poll_decision(&markets) {
            println!(
                "{}: buy {:.2}, sell {:.2}, leaving {:.2}",
                decision.id,
                decision.trades.bought(),
                decision.trades.sold(),
                decision.closing_stock
            );
        }
        // A real driver saves this with each decision. An engine made from it carries on as this
        // one would have.
        let saved = wire::encode_state(engine.state());
        engine = Engine::new(Arc::clone(&asset), Some(wire::decode_state(&saved)?));
    }
    println!("profit {:.2}", engine.state().realised_profit());
    Ok(())
}
