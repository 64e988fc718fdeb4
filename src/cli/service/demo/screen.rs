//! The demo as people watch it: a row for each decision and each set of orders, and the totals.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;

use cahn_engine::{Asset, Decision, Order, wire};
use cahn_solver::problem::Side;
use cahn_text::printable;

use crate::cli::Failure;
use crate::cli::table::{Table, money};
use crate::daemon::Status;

const GAUGE_CELLS: usize = 10;
const LONGEST_NAME: usize = 24;
const ROWS_BETWEEN_HEADINGS: usize = 24;

pub(super) struct Screen {
    name_width: usize,
    /// With a forecast, the payoffs are not yet cash.
    profit_heading: &'static str,
    accounts: HashMap<String, Account>,
    rows: usize,
}

#[derive(Default)]
struct Account {
    profit: f64,
    last_price: Option<f64>,
}

/// One line's cells.
#[derive(Default)]
struct Row<'a> {
    start: &'a str,
    asset: &'a str,
    price: &'a str,
    trade: &'a str,
    stock: &'a str,
    gauge: &'a str,
    profit: &'a str,
    status: &'a str,
}

impl Screen {
    pub(super) fn new(assets: &[Arc<Asset>], has_forecast: bool) -> Self {
        let widths = assets
            .iter()
            .map(|asset| printable(asset.name(), LONGEST_NAME).chars().count());
        Self {
            name_width: widths.fold("asset".len(), usize::max),
            profit_heading: if has_forecast {
                "exp. profit"
            } else {
                "profit"
            },
            accounts: HashMap::new(),
            rows: 0,
        }
    }

    pub(super) fn show(&mut self, decisions: &[Vec<u8>]) -> Result<(), Failure> {
        for json in decisions {
            let decision = wire::decode_decision(json).map_err(Failure::runtime)?;
            self.begin_row()?;
            self.print_decision(&decision)?;
        }
        Ok(())
    }

    /// An auction has scores of orders, so those that were sent together share a row.
    pub(super) fn show_orders(&mut self, orders: &[Order]) -> io::Result<()> {
        for set in orders.chunk_by(|a, b| a.asset == b.asset && a.vendor == b.vendor) {
            let first = &set[0];
            let plural = if set.len() == 1 { "" } else { "s" };
            let market = printable(&first.market, LONGEST_NAME);
            let reason = first.reason.as_str();
            self.begin_row()?;
            self.print(&Row {
                start: &first.at.format("  sent %d %H:%M").to_string(),
                asset: &printable(&first.asset, LONGEST_NAME),
                status: &format!(
                    "{} order{plural} to {market} ({reason}): {}",
                    set.len(),
                    trades(ordered(set, Side::Buy), ordered(set, Side::Sell)),
                ),
                ..Row::default()
            })?;
        }
        Ok(())
    }

    pub(super) fn sum_up(self, status: &Status) -> Result<(), Failure> {
        let mut table = Table::new(&[
            "asset",
            &format!(">{}", self.profit_heading),
            ">stock left",
            ">worth at the last price",
        ]);
        for snapshot in status.snapshots() {
            let name = snapshot.asset.name();
            let stock = snapshot.state.stock();
            let account = self.accounts.get(name).filter(|_| stock > 0.0);
            let price = account.and_then(|account| account.last_price);
            let worth = price.map(|price| money(price * stock)).unwrap_or_default();
            table.row([
                name.into(),
                money(snapshot.state.expected_profit()),
                quantity(stock),
                worth,
            ]);
        }
        Ok(write!(io::stdout(), "\n{table}")?)
    }

    fn begin_row(&mut self) -> io::Result<()> {
        if self.rows.is_multiple_of(ROWS_BETWEEN_HEADINGS) {
            writeln!(io::stdout())?;
            self.print_headings()?;
        }
        self.rows += 1;
        Ok(())
    }

    fn print_decision(&mut self, decision: &Decision) -> io::Result<()> {
        let account = self.accounts.entry(decision.asset.clone()).or_default();
        account.profit += decision.payoff;
        account.last_price = decision.price.or(account.last_price);
        let profit = money(account.profit);
        self.print(&Row {
            start: &decision.start.format("%Y-%m-%d %H:%M").to_string(),
            asset: &printable(&decision.asset, LONGEST_NAME),
            price: &decision.price.map(money).unwrap_or_default(),
            trade: &trades(decision.trades.bought(), decision.trades.sold()),
            stock: &quantity(decision.closing_stock),
            gauge: &gauge(decision.closing_stock / decision.max_stock),
            profit: &profit,
            status: decision.status.as_str(),
        })
    }

    fn print_headings(&self) -> io::Result<()> {
        self.print(&Row {
            start: "start (UTC)",
            asset: "asset",
            price: "price",
            trade: "trade",
            stock: "stock",
            gauge: "",
            profit: self.profit_heading,
            status: "status",
        })
    }

    fn print(&self, row: &Row<'_>) -> io::Result<()> {
        let name_width = self.name_width;
        writeln!(
            io::stdout(),
            "{:16}  {:name_width$} {:>8}  {:11} {:>7} {:GAUGE_CELLS$} {:>13}  {}",
            row.start,
            row.asset,
            row.price,
            row.trade,
            row.stock,
            row.gauge,
            row.profit,
            row.status,
        )
    }
}

fn ordered(orders: &[Order], side: Side) -> f64 {
    let orders = orders.iter().filter(|order| order.side == side);
    orders.map(|order| order.quantity).sum()
}

fn trades(bought: f64, sold: f64) -> String {
    let sides = [("buy", bought), ("sell", sold)];
    let mut trades = Vec::new();
    for (verb, size) in sides {
        if size > 0.0 {
            trades.push(format!("{verb} {}", quantity(size)));
        }
    }
    trades.join(", ")
}

/// A bar that is full to `share`.
fn gauge(share: f64) -> String {
    let full_cells = ((share * GAUGE_CELLS as f64).round() as usize).min(GAUGE_CELLS);
    "█".repeat(full_cells) + &"·".repeat(GAUGE_CELLS - full_cells)
}

/// To about four digits, which keeps the columns narrow for a battery and for a gas cavern.
fn quantity(number: f64) -> String {
    let whole_digits = number.abs().log10().floor() + 1.0;
    let decimals = (4.0 - whole_digits).clamp(0.0, 4.0);
    let scale = 10_f64.powi(decimals as i32);
    // Adding zero turns -0 into 0.
    ((number * scale).round() / scale + 0.0).to_string()
}
