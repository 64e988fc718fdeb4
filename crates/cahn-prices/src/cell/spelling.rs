//! The ways in which a column spells its times, where one cell alone cannot tell.

use chrono::DateTime;

use super::{Date, Number, Offset, Stamp};
use crate::DecimalMark;
use crate::time::{DAY, HOUR};

/// Days from the spreadsheets' day 0 to 1970.
const SERIAL_OF_1970: f64 = 25_569.0;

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
        let is_short_range = |cell: &&str| match Self::TightRange.parse(cell) {
            Some((
                Stamp {
                    clock: Some(start), ..
                },
                Some(Stamp {
                    clock: Some(end), ..
                }),
            )) => (end - start).rem_euclid(DAY) <= HOUR,
            _ => false,
        };
        // Offsets pass for short ranges in one hour of the day at most.
        let ranges: Vec<_> = sample.iter().copied().filter(is_short_range).collect();
        let offsets = || {
            ranges
                .iter()
                .filter_map(|cell| Self::Text.parse(cell))
                .map(|(start, _)| start.offset)
        };
        let varied = offsets()
            .zip(offsets().skip(1))
            .any(|(one, next)| one != next);
        if varied && ranges.len() * 10 > sample.len() * 8 {
            Self::TightRange
        } else {
            Self::Text
        }
    }

    /// The spelling under which every number of a sample is a time.
    pub fn of_numbers(sample: &[&str]) -> Option<Self> {
        let numbers = || sample.iter().filter(|cell| Number::parse(cell).is_some());
        [Self::Compact, Self::Epoch, Self::Serial]
            .into_iter()
            .find(|spelling| numbers().all(|cell| spelling.parse(cell).is_some()))
    }

    /// A cell's time, and its end if it is a range.
    pub fn parse(self, text: &str) -> Option<(Stamp, Option<Stamp>)> {
        let stamp = match self {
            Self::Text | Self::TightRange => return Stamp::parse(text, self == Self::TightRange),
            Self::Compact => compact(text)?,
            Self::BareClock => bare_clock(text)?,
            Self::Epoch => {
                let count = value(text)?;
                let seconds = [1.0, 1e3, 1e6, 1e9]
                    .map(|scale| count / scale)
                    .into_iter()
                    .find(|s| (3e8..7e9).contains(s));
                Stamp {
                    offset: Some(Offset::Seconds(0)),
                    ..since_1970(seconds?)?
                }
            }
            Self::Serial => {
                let days = value(text).filter(|days| (29_000.0..80_000.0).contains(days))?;
                since_1970((days - SERIAL_OF_1970) * DAY as f64)?
            }
        };
        Some((stamp, None))
    }
}

fn value(text: &str) -> Option<f64> {
    let number = Number::parse(text)?;
    number
        .value(DecimalMark::Point)
        .or(number.value(DecimalMark::Comma))
}

fn compact(text: &str) -> Option<Stamp> {
    let text = text.strip_suffix(".0").unwrap_or(text);
    if !matches!(text.len(), 8 | 10 | 12 | 14) || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let (date, time) = text.split_at(8);
    let (stamp, _) = Stamp::parse(&format!("{date}T{time:0<6}"), false)?;
    Some(stamp)
}

fn bare_clock(text: &str) -> Option<Stamp> {
    let (hours, rest) = text.split_at_checked(2)?;
    let minutes =
        Some(rest.strip_prefix('.').unwrap_or(rest)).filter(|minutes| minutes.len() == 2)?;
    Stamp::parse(&format!("{hours}:{minutes}"), false).map(|(stamp, _)| stamp)
}

fn since_1970(seconds: f64) -> Option<Stamp> {
    let seconds = seconds.round() as i64;
    let date = Date::Known(DateTime::from_timestamp(seconds, 0)?.date_naive());
    Some(Stamp {
        date: Some(date),
        clock: Some(seconds.rem_euclid(DAY)),
        ..Stamp::default()
    })
}
