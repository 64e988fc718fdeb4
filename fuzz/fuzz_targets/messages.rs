//! Each line is a message. Whatever is taken in, the asset goes on deciding, and its state reads back.
#![no_main]

use std::sync::{Arc, LazyLock};

use cahn_engine::wire::{
    MarketMessage, decode_asset, decode_decision, decode_market, decode_state, encode_decision,
    encode_state,
};
use cahn_engine::{Asset, Clock, Engine, Event, Markets, MarketsConfig, ReplayClock};

static BATTERY: LazyLock<Arc<Asset>> = LazyLock::new(|| {
    let table = "period = '15m'\nhorizon = '2h'\ncapacity = 200\ninitial_stock = 100\nsolve_budget = '200ms'\n\
        vendors.spot = { market = 'DK2', buy.max_rate = 100, sell = { min_rate = 10, max_rate = 100 } }\n\
        rules = [{ kind = 'min_run', trade = 'sell', periods = 2 }]";
    let config = toml::from_str(table).expect("valid settings");
    Arc::new(Asset::new("store", config).expect("a valid asset"))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut updates = Vec::new();
    let mut events = Vec::new();
    for line in bytes.split(|&byte| byte == b'\n') {
        if let Ok(MarketMessage::Update(update)) = decode_market(line) {
            updates.push(update);
        } else if let Ok((_, event)) = decode_asset(line) {
            events.push(event);
        } else {
            let _ = (decode_decision(line), decode_state(line));
        }
    }
    if updates.is_empty() && events.is_empty() {
        return;
    }
    let mut engine = Engine::new(Arc::clone(&BATTERY), None);
    let mut markets = Markets::new(&MarketsConfig::default(), ["DK2"]);
    decide(&mut engine, &markets, "2025-10-03T09:59:00Z");
    updates
        .into_iter()
        .for_each(|update| drop(markets.apply(update)));
    events
        .into_iter()
        .for_each(|event| drop(engine.handle(Event::Asset(event))));
    decide(&mut engine, &markets, "2025-10-03T10:14:00Z");
    decide(&mut engine, &markets, "2025-10-03T10:29:00Z");
});

fn decide(engine: &mut Engine, markets: &Markets, at: &str) {
    let clock = ReplayClock {
        at: at.parse().expect("a time"),
        from: None,
        until: None,
    };
    engine
        .handle(Event::Clock(Clock::Replay(clock)))
        .expect("a clock is never refused");
    let decision = engine
        .poll_decision(markets)
        .expect("a decision at the gate");
    decode_decision(&encode_decision(&decision)).expect("a decision reads back");
    assert_eq!(
        decode_state(&encode_state(engine.state())).as_ref(),
        Ok(engine.state())
    );
}
