//! The commands that need no broker, run as a user runs them. Every price here is made up.
#![cfg(feature = "daemon")]

mod backtest;
mod caveats;
mod explain;
mod fit;
mod manual;
mod messages;
mod real_prices;
mod reserves;
mod site;
mod study;
mod trading;
mod units;
mod value;

use std::fs;
use std::io::{self, Write};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// 1 MW, 1 MWh, hourly and lossless.
const STORE: &str = r#"
[assets.store]
period = "1h"
horizon = "24h"
capacity = 1
end_value = 0
vendors.spot = { market = "A", buy = { max_rate = 1 }, sell = { max_rate = 1 } }
"#;

/// A folder to run `cahn` in.
struct Folder(TempDir);

struct Output {
    code: Option<i32>,
    results: String,
    messages: String,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().expect("a temporary folder"));
        files
            .iter()
            .for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).expect("room for the file");
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).expect("the file was written")
    }

    fn run(&self, arguments: &str) -> Output {
        self.run_with_input(arguments, "")
    }

    /// `input` must fit into a pipe's buffer.
    fn run_with_input(&self, arguments: &str, input: &str) -> Output {
        let (reader, mut writer) = io::pipe().expect("a pipe");
        writer.write_all(input.as_bytes()).expect("room in it");
        drop(writer);
        let output = Command::new(env!("CARGO_BIN_EXE_cahn"))
            .args(arguments.split_whitespace())
            .current_dir(&self.0)
            .stdin(reader)
            .output()
            .expect("the program runs");
        let text = |bytes| String::from_utf8(bytes).expect("UTF-8");
        Output {
            code: output.status.code(),
            results: text(output.stdout),
            messages: text(output.stderr),
        }
    }
}

impl Output {
    #[track_caller]
    fn text(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.messages);
        self.results
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.text()).expect("JSON")
    }

    #[track_caller]
    fn is_bad_input(&self, phrase: &str) {
        assert!(
            self.code == Some(2) && self.messages.contains(phrase),
            "{:?}: {}",
            self.code,
            self.messages
        );
    }
}

/// A price file of hours from the start of 2025.
fn hours(prices: &[f64]) -> String {
    let row = |(hour, price): (usize, &f64)| {
        format!(
            "2025-01-{:02}T{:02}:00:00Z,{price}\n",
            1 + hour / 24,
            hour % 24
        )
    };
    prices
        .iter()
        .enumerate()
        .map(row)
        .fold("time,price\n".into(), |file, row| file + &row)
}
