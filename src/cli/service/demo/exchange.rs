//! The demo's exchange: a backtest's, with its fills written as a desk would send them.

use std::collections::BTreeMap;
use std::sync::Arc;

use cahn_engine::replay::History;
use cahn_engine::{Asset, Fill, MarketsConfig, Order, backtest};
use cahn_time::Time;
use serde_json::json;

/// One exchange for each asset that sends orders, by the asset's name.
pub(super) struct Exchanges<'a>(BTreeMap<&'a str, backtest::Exchange<'a>>);

impl<'a> Exchanges<'a> {
    pub(super) fn new(
        assets: &'a [Arc<Asset>],
        markets: &MarketsConfig,
        history: &'a History,
    ) -> Self {
        let mut exchanges = BTreeMap::new();
        for asset in assets.iter().filter(|asset| asset.sends_orders()) {
            let exchange = backtest::Exchange::over(asset, markets, history);
            exchanges.insert(asset.name(), exchange);
        }
        Self(exchanges)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes an order, and gives its `fill` message if that is immediate.
    pub(super) fn submit(&mut self, order: &Order) -> Option<Vec<u8>> {
        let fill = self.0.get_mut(&*order.asset)?.submit(order.clone())?;
        Some(encode(&order.asset, &fill))
    }

    /// The `fill` messages of the auctions that have closed by `now`.
    pub(super) fn results(&mut self, now: Time) -> Vec<Vec<u8>> {
        let mut messages = Vec::new();
        for (asset, exchange) in &mut self.0 {
            let fills = exchange.results(now);
            messages.extend(fills.iter().map(|fill| encode(asset, fill)));
        }
        messages
    }
}

fn encode(asset: &str, fill: &Fill) -> Vec<u8> {
    let message = json!({
        "type": "fill",
        "asset": asset,
        "id": fill.id,
        "order": fill.order,
        "vendor": fill.vendor,
        "side": fill.side,
        "start": fill.start,
        "end": fill.end,
        "quantity": fill.quantity,
        "price": fill.price,
        "final": fill.is_final,
    });
    message.to_string().into_bytes()
}
