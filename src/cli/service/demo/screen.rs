//! The demo as people watch it: a row for each decision, and the totals at the end.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;

use cahn_engine::{Asset, Decision, wire};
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
            if self.rows.is_multiple_of(ROWS_BETWEEN_HEADINGS) {
                writeln!(io::stdout())?;
                self.print([
                    "start (UTC)",
                    "asset",
                    "price",
                    "trade",
                    "stock",
                    "",
                    self.profit_heading,
                    "status",
                ])?;
            }
            self.print_decision(&wire::decode_decision(json).map_err(Failure::runtime)?)?;
            self.rows += 1;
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
            let (name, stock) = (snapshot.asset.name(), snapshot.state.stock());
            let price = self
                .accounts
                .get(name)
                .and_then(|account| account.last_price)
                .filter(|_| stock > 0.0);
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

    fn print_decision(&mut self, decision: &Decision) -> io::Result<()> {
        let account = self.accounts.entry(decision.asset.clone()).or_default();
        account.profit += decision.payoff;
        account.last_price = decision.price.or(account.last_price);
        let profit = money(account.profit);
        let sides = [
            ("buy", decision.trades.bought()),
            ("sell", decision.trades.sold()),
        ];
        let trades = sides
            .iter()
            .filter(|side| side.1 > 0.0)
            .map(|(verb, size)| format!("{verb} {}", quantity(*size)));
        let full_cells =
            ((decision.closing_stock / decision.max_stock * GAUGE_CELLS as f64).round() as usize)
                .min(GAUGE_CELLS);
        self.print([
            &decision.start.format("%Y-%m-%d %H:%M").to_string(),
            &printable(&decision.asset, LONGEST_NAME),
            &decision.price.map(money).unwrap_or_default(),
            &trades.collect::<Vec<_>>().join(", "),
            &quantity(decision.closing_stock),
            &("█".repeat(full_cells) + &"·".repeat(GAUGE_CELLS - full_cells)),
            &profit,
            decision.status.as_str(),
        ])
    }

    fn print(
        &self,
        [start, asset, price, trade, stock, gauge, profit, status]: [&str; 8],
    ) -> io::Result<()> {
        let width = self.name_width;
        writeln!(
            io::stdout(),
            "{start:16}  {asset:width$} {price:>8}  {trade:11} {stock:>7} {gauge:GAUGE_CELLS$} {profit:>13}  {status}"
        )
    }
}

/// To about four digits, which keeps the columns narrow for a battery and for a gas cavern.
fn quantity(number: f64) -> String {
    let scale = 10_f64.powi((3.0 - number.abs().log10().floor()).clamp(0.0, 4.0) as i32);
    ((number * scale).round() / scale + 0.0).to_string()
}
