//! The reader on small files that are written here. Every price is made up.
//!
//! The layouts of publishers are tested through the program, in the root's `tests/price_files`.

mod clocks;
mod curves;
mod damage;
mod delivery;
mod forecasts;
mod formats;
mod tables;

use cahn_prices::{ReadError, ReadOptions, Reading};
use cahn_time::PricePoint;
use chrono::{NaiveDateTime, TimeDelta};

/// Options from selections, among which a zone such as `Europe/Berlin` or `UTC` sets the zone.
fn options(words: &[&str]) -> ReadOptions {
    let mut options = ReadOptions::default();
    for word in words {
        match word.parse() {
            Ok(zone) => options.timezone = Some(zone),
            Err(_) => options.select.push((*word).to_owned()),
        }
    }
    options
}

fn read(file: impl AsRef<[u8]>, words: &[&str]) -> Outcome {
    read_with(file, &options(words))
}

fn read_with(file: impl AsRef<[u8]>, options: &ReadOptions) -> Outcome {
    Outcome(cahn_prices::read(file.as_ref(), options))
}

struct Outcome(Result<Reading, ReadError>);

impl Outcome {
    #[track_caller]
    fn reading(&self) -> &Reading {
        self.0.as_ref().expect("the file is read")
    }

    /// Asserts the prices 1.5, 2.5 and so on, for intervals in a row from a start in UTC.
    #[track_caller]
    fn is(&self, start: &str, minutes: i64, count: i32) -> &Self {
        let start = NaiveDateTime::parse_from_str(start, "%F %R")
            .expect("a start")
            .and_utc();
        let step = TimeDelta::minutes(minutes);
        let point = |index| PricePoint {
            start: start + step * index,
            end: start + step * (index + 1),
            price: f64::from(index) + 1.5,
        };
        let expected: Vec<PricePoint> = (0..count).map(point).collect();
        assert_eq!(
            self.reading().series.prices,
            expected,
            "{:?}",
            self.reading().notes
        );
        self
    }

    /// Asserts each interval as its first day, the day after its last, and its price.
    #[track_caller]
    fn has_days(&self, expected: &[&str]) -> &Self {
        let shown = |point: &PricePoint| {
            format!(
                "{} {} {}",
                point.start.date_naive(),
                point.end.date_naive(),
                point.price
            )
        };
        let read: Vec<String> = self.reading().series.prices.iter().map(shown).collect();
        assert_eq!(read, expected, "{:?}", self.reading().notes);
        self
    }

    #[track_caller]
    fn notes(&self, phrase: &str) -> &Self {
        let notes = &self.reading().notes;
        assert!(
            notes.iter().any(|note| note.contains(phrase)),
            "no {phrase:?} in {notes:?}"
        );
        self
    }

    #[track_caller]
    fn has_unit(&self, unit: &str) -> &Self {
        assert_eq!(self.reading().unit.to_string(), unit);
        self
    }

    #[track_caller]
    fn is_refused(&self, phrases: &[&str]) -> String {
        let message = self
            .0
            .as_ref()
            .expect_err("the file is refused")
            .to_string();
        for phrase in phrases {
            assert!(message.contains(phrase), "no {phrase:?} in: {message}");
        }
        message
    }
}

/// A line for each number from 1 to `count`, which stands for `{n}` in the template.
fn lines(template: &str, count: u32) -> String {
    (1..=count)
        .map(|number| template.replace("{n}", &number.to_string()) + "\n")
        .collect()
}
