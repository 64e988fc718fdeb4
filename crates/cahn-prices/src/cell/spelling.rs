//! The ways in which a column spells its times, where one cell alone cannot tell.

use std::ops::Range;

use super::date::Date;
use super::number::{DecimalMark, Number, is_number};
use super::offset::Offset;
use super::stamp::{Minus, Stamp, Times};
use crate::calendar::{DAY, HOUR, to_time};

/// Days from the spreadsheets' day 0 to 1970.
const SERIAL_OF_1970: f64 = 25_569.0;
/// Other numbers are too easily something else. Both ranges run from 1979 into the 22nd century.
const SERIAL_DAYS: Range<f64> = 29_000.0..80_000.0;
const EPOCH_SECONDS: Range<f64> = 3e8..7e9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    /// Dates and times written out.
    Text,
    /// As `Text`, but `2024-01-31 04:00-05:00` is a range.
    TightRange,
    /// `20240131`, with hours, minutes and seconds as further digits.
    Compact,
    /// `0730` or `07.30`.
    BareClock,
    /// Seconds since 1970, or thousandths, millionths or billionths of them.
    Epoch,
    /// A spreadsheet's count of days.
    Serial,
}

impl Spelling {
    /// The spelling of a sample of times that are written out.
    pub fn of_text(sample: &[&str]) -> Self {
        let ranges: Vec<&str> = sample
            .iter()
            .copied()
            .filter(|cell| is_short_range(cell))
            .collect();
        // Offsets pass for short ranges in one hour of the day at most, so they would not vary.
        let offsets: Vec<Option<Offset>> = ranges
            .iter()
            .filter_map(|cell| Self::Text.start(cell))
            .map(|start| start.offset)
            .collect();
        let is_varied = offsets.windows(2).any(|pair| pair[0] != pair[1]);
        if is_varied && ranges.len() * 10 > sample.len() * 8 {
            Self::TightRange
        } else {
            Self::Text
        }
    }

    /// The spelling under which every number of a sample is a time.
    pub fn of_numbers(sample: &[&str]) -> Option<Self> {
        let numbers: Vec<&str> = sample
            .iter()
            .copied()
            .filter(|cell| is_number(cell))
            .collect();
        [Self::Compact, Self::Epoch, Self::Serial]
            .into_iter()
            .find(|spelling| numbers.iter().all(|cell| spelling.parse(cell).is_some()))
    }

    pub fn parse(self, text: &str) -> Option<Times> {
        match self {
            Self::Text => Times::parse(text, Minus::Offset),
            Self::TightRange => Times::parse(text, Minus::Range),
            Self::Compact => compact(text),
            Self::BareClock => bare_clock(text),
            Self::Epoch => epoch(text).map(Times::from),
            Self::Serial => serial(text).map(Times::from),
        }
    }

    /// A cell's time, or the start of its range.
    pub fn start(self, text: &str) -> Option<Stamp> {
        self.parse(text).map(|times| times.start)
    }
}

fn is_short_range(cell: &str) -> bool {
    let length = Spelling::TightRange
        .parse(cell)
        .and_then(|times| Some(times.end?.clock? - times.start.clock?));
    length.is_some_and(|length| length.rem_euclid(DAY) <= HOUR)
}

fn compact(text: &str) -> Option<Times> {
    let text = text.strip_suffix(".0").unwrap_or(text);
    if !matches!(text.len(), 8 | 10 | 12 | 14) || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let (date, time) = text.split_at(8);
    Spelling::Text.parse(&format!("{date}T{time:0<6}"))
}

fn bare_clock(text: &str) -> Option<Times> {
    let (hours, rest) = text.split_at_checked(2)?;
    let minutes = rest.strip_prefix('.').unwrap_or(rest);
    if minutes.len() != 2 {
        return None;
    }
    Spelling::Text
        .start(&format!("{hours}:{minutes}"))
        .map(Times::from)
}

fn epoch(text: &str) -> Option<Stamp> {
    let count = value(text)?;
    let readings = [1.0, 1e3, 1e6, 1e9].map(|per_second| count / per_second);
    let seconds = readings
        .into_iter()
        .find(|seconds| EPOCH_SECONDS.contains(seconds))?;
    Some(Stamp {
        offset: Some(Offset::UTC),
        ..since_1970(seconds)
    })
}

fn serial(text: &str) -> Option<Stamp> {
    let days = value(text).filter(|days| SERIAL_DAYS.contains(days))?;
    Some(since_1970((days - SERIAL_OF_1970) * DAY as f64))
}

fn value(text: &str) -> Option<f64> {
    let number = Number::parse(text)?;
    number
        .value(DecimalMark::Point)
        .or(number.value(DecimalMark::Comma))
}

fn since_1970(seconds: f64) -> Stamp {
    let seconds = seconds.round() as i64;
    let date = Date::Known(to_time(seconds).date_naive());
    Stamp {
        clock: Some(seconds.rem_euclid(DAY)),
        ..Stamp::on(date)
    }
}
