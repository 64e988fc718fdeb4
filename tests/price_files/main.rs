//! `cahn prices` on small files in the layouts that publishers and people use. Every price here is made up.
//!
//! The prices of the series under test run 1.5, 2.5, 3.5 and so on in order of time, and any other number is a decoy.
#![cfg(feature = "daemon")]

mod dialects;
mod downloads;
mod exchanges;
mod formats;
mod publishers;
mod refusals;
mod times;

use std::io::Write;
use std::process::Command;

use chrono::{DateTime, NaiveDateTime, TimeDelta, Utc};
use serde::Deserialize;

/// What `cahn prices` made of a file.
struct Outcome {
    code: Option<i32>,
    rows: Vec<Row>,
    messages: String,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Row {
    start: DateTime<Utc>,
    end: DateTime<Utc>,
    price: f64,
}

fn prices(file: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
    let mut saved = tempfile::NamedTempFile::new().expect("a temporary file");
    saved.write_all(file.as_ref()).expect("room for the file");
    let mut command = Command::new(env!("CARGO_BIN_EXE_cahn"));
    let output = command
        .arg("prices")
        .arg(saved.path())
        .args(flags)
        .output()
        .expect("the program runs");
    let rows = csv::Reader::from_reader(output.stdout.as_slice())
        .into_deserialize()
        .collect::<Result<_, _>>();
    let messages = String::from_utf8_lossy(&output.stderr).into_owned();
    Outcome {
        code: output.status.code(),
        rows: rows.expect("rows of start, end and price"),
        messages,
    }
}

impl Outcome {
    fn prices(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.price).collect()
    }

    /// Asserts an unbroken series of `count` intervals from a start in UTC.
    #[track_caller]
    fn is(self, start: &str, minutes: i64, count: usize) -> Self {
        self.has(start, &vec![minutes; count])
    }

    /// Asserts a series of intervals with these lengths in minutes. A negative length is a gap.
    #[track_caller]
    fn has(self, start: &str, lengths: &[i64]) -> Self {
        let mut time = NaiveDateTime::parse_from_str(start, "%F %R")
            .expect("a start")
            .and_utc();
        let mut expected = Vec::new();
        for &minutes in lengths {
            let end = time + TimeDelta::minutes(minutes.abs());
            if minutes > 0 {
                let price = expected.len() as f64 + 1.5;
                expected.push(Row {
                    start: time,
                    end,
                    price,
                });
            }
            time = end;
        }
        assert_eq!(
            (self.code, &self.rows),
            (Some(0), &expected),
            "{}",
            self.messages
        );
        self
    }

    #[track_caller]
    fn says(&self, phrases: &[&str]) {
        for phrase in phrases {
            assert!(
                self.messages.contains(phrase),
                "no {phrase:?} in: {}",
                self.messages
            );
        }
    }

    #[track_caller]
    fn is_refused(&self, phrases: &[&str]) {
        assert_eq!(
            (self.code, self.rows.len()),
            (Some(2), 0),
            "{}",
            self.messages
        );
        self.says(phrases);
    }

    #[track_caller]
    fn is_past_limit(&self, limit: &str) {
        assert_eq!(self.code, Some(4), "{}", self.messages);
        self.says(&[limit]);
    }
}

/// A header, then the template once for each time, with `{t}` for the time and `{n}` for its number from 1.
fn table(header: &str, template: &str, times: impl IntoIterator<Item = impl ToString>) -> String {
    let row = |(number, time): (u32, String)| {
        template
            .replace("{t}", &time)
            .replace("{n}", &number.to_string())
    };
    let rows = (1..)
        .zip(times.into_iter().map(|time| time.to_string()))
        .map(row);
    [header.to_owned()]
        .into_iter()
        .chain(rows)
        .map(|line| line + "\n")
        .collect()
}

/// The template for each number from 1 to `count`, all on one line.
fn across(template: &str, count: u32) -> String {
    table("", template, 1..=count).replace('\n', "")
}
