//! What a period does to the stock, and pays for it, apart from its trades.

use crate::problem::Stock;

/// What a period pays for its closing stock.
pub(super) fn stock_pay(stock: &Stock, closing: f64) -> f64 {
    stock.value_at(closing) - stock.holding_cost * closing
}

/// The closing stock if nothing is traded.
pub(super) fn idle_stock(stock: &Stock, opening: f64) -> f64 {
    opening * (1.0 - stock.loss) + (stock.inflow - stock.demand)
}

/// The opening stock from which `change` leads to `closing`.
pub(super) fn opening_stock(stock: &Stock, closing: f64, change: f64) -> f64 {
    (closing - change - (stock.inflow - stock.demand)) / (1.0 - stock.loss)
}
