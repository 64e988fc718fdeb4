//! One deployment: a configuration file, and topics under a prefix of its own.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use chrono::{DateTime, DurationRound, TimeDelta, Utc};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::client::Topic;
use super::decisions::parse_lines;
use super::process::{Instance, cahn, output_of};
use super::{broker, now, real_prices};

/// The battery whose two days from 2025-10-25 earn [`MAIN_JOB_PAYOFF`].
pub const MAIN_JOB: &str = r#"
[assets.battery]
period = "15m"
horizon = "48h"
capacity = 200
initial_stock = 0
buy_efficiency = 0.94
sell_efficiency = 0.94
end_value = 0
vendors.spot = { market = "DK2", buy.max_rate = 100, sell.max_rate = 100 }
"#;
pub const MAIN_JOB_PAYOFF: f64 = 22_143.65;

/// Quarter-hourly batteries with a minimum run, so that constraints are pending between decisions.
pub fn batteries(count: usize) -> String {
    (0..count)
        .map(|index| {
            battery(
                &format!("b{index}"),
                "period = '15m'\nhorizon = '6h'",
                100 + 30 * index,
                80,
            )
        })
        .collect()
}

/// Batteries for the wall clock, which decide every two seconds.
pub fn quick_batteries(count: usize) -> String {
    (0..count)
        .map(|index| quick_battery(&format!("b{index}")))
        .collect()
}

/// It moves up to 2 MWh of its 10 in a period.
pub fn quick_battery(name: &str) -> String {
    battery(
        name,
        "period = '2s'\nhorizon = '40s'\ngate = '1500ms'",
        10,
        3600,
    )
}

fn battery(name: &str, timing: &str, capacity: usize, rate: u32) -> String {
    let trade = format!("{{ max_rate = {rate}, min_rate = {} }}", rate / 4);
    let asset = format!("assets.\"{name}\"");
    format!(
        "[{asset}]\n{timing}\ncapacity = {capacity}\nbuy_efficiency = 0.95\n\
         [{asset}.vendors.spot]\nmarket = 'DK2'\nbuy = {trade}\nsell = {trade}\n\
         [[{asset}.rules]]\nkind = 'min_run'\ntrade = 'sell.spot'\nperiods = 3\n"
    )
}

/// A generated price that swings enough to trade on.
pub fn wave(step: usize) -> f64 {
    (8000.0 + 4000.0 * (step as f64 / 2.5).sin() + 1500.0 * (step as f64 / 7.3).cos()).round()
        / 100.0
}

pub fn price(start: DateTime<Utc>, length: TimeDelta, price: f64) -> Value {
    json!({"type": "price", "market": "DK2", "start": start, "end": start + length, "price": price})
}

pub struct Site {
    pub brokers: String,
    pub prefix: String,
    clock: &'static str,
    folder: TempDir,
}

impl Site {
    /// `tables` is the rest of the configuration. No topic exists yet.
    pub fn new(brokers: &str, clock: &'static str, tables: &str) -> Self {
        let prefix = format!("test-{:08x}", fastrand::u32(..));
        let site = Self {
            brokers: brokers.into(),
            prefix,
            clock,
            folder: TempDir::new().unwrap(),
        };
        site.configure(tables);
        site
    }

    /// A replay on the shared broker, with its topics.
    pub fn replay(tables: &str, partitions: u32) -> Self {
        Self::new(&broker::shared(), "replay", tables).with_topics(partitions)
    }

    /// The wall clock on the shared broker, with its topics and prices.
    pub fn live(tables: &str, partitions: u32) -> Self {
        Self::new(&broker::shared(), "wall", tables)
            .with_topics(partitions)
            .with_live_prices()
    }

    pub fn with_topics(self, partitions: u32) -> Self {
        output_of(
            self.command("topics")
                .args(["--partitions", &partitions.to_string()]),
        );
        self
    }

    /// Prices for each two seconds of the coming half hour.
    pub fn with_live_prices(self) -> Self {
        let market = self.topic("market").writer();
        let step = TimeDelta::seconds(2);
        let first = now().duration_trunc(step).unwrap();
        (0..900).for_each(|index| {
            market.send(price(first + step * index, step, wave(index as usize)).to_string())
        });
        self
    }

    pub fn configure(&self, tables: &str) {
        let Self {
            brokers,
            prefix,
            clock,
            ..
        } = self;
        self.write(
            "cahn.toml",
            format!(
                "clock = '{clock}'\n[kafka]\nbrokers = '{brokers}'\nprefix = '{prefix}'\n{tables}"
            ),
        );
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// A file of generated quarter-hours.
    pub fn price_file(&self, periods: usize) -> PathBuf {
        let mut text = "time,price\n".to_owned();
        let first = "2025-03-01T00:00:00Z".parse::<DateTime<Utc>>().unwrap();
        for step in 0..periods {
            writeln!(
                text,
                "{:?},{}",
                first + TimeDelta::minutes(15 * step as i64),
                wave(step)
            )
            .unwrap();
        }
        self.write("prices.csv", text)
    }

    /// The 192 real quarter-hours of [`MAIN_JOB`], which hold a clock change.
    pub fn main_job_prices(&self) -> PathBuf {
        let text = fs::read_to_string(real_prices()).unwrap();
        let rows: Vec<_> = text
            .lines()
            .skip_while(|row| !row.starts_with("2025-10-25T00:00"))
            .take(192)
            .collect();
        self.write("prices.csv", format!("time,price\n{}\n", rows.join("\n")))
    }

    /// `cahn NAME --config ...`.
    pub fn command(&self, name: &str) -> Command {
        let mut command = cahn();
        command.args([name, "--config"]).arg(self.path("cahn.toml"));
        command
    }

    pub fn feed(&self, prices: &std::path::Path) {
        output_of(self.command("feed").arg("--prices").arg(prices));
    }

    /// The decisions of `cahn backtest` on `prices`, which a replay must equal.
    pub fn backtest(&self, prices: &std::path::Path) -> Vec<Value> {
        let decisions = self.path("decisions.jsonl");
        let mut command = self.command("backtest");
        command.arg("--prices").arg(prices);
        output_of(command.arg("--decisions").arg(&decisions));
        parse_lines(&fs::read_to_string(decisions).unwrap())
    }

    pub fn run(&self) -> Instance {
        Instance::spawn(&mut self.command("run"))
    }

    pub fn topic(&self, role: &str) -> Topic {
        Topic {
            brokers: self.brokers.clone(),
            name: format!("{}.{role}", self.prefix),
        }
    }
}
