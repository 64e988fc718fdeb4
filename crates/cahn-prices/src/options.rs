//! What a user can tell the reader when a file does not say it.

use chrono::TimeDelta;

use crate::cell::{DateOrder, DecimalMark};
use crate::zone::FileZone;

/// Answers to the questions that a file leaves open. The default answers none.
///
/// Refusals name each answer by its flag in the `cahn` program, such as `--date-order`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Names of columns, sheets or files in an archive, or values that rows must hold.
    pub select: Vec<String>,
    /// The title of a column of numbers to read if the file has one, such as a market's name. It
    /// gives way to a selection of other columns.
    pub preferred_column: Option<String>,
    /// The zone of times that carry no offset.
    pub timezone: Option<FileZone>,
    /// Reads every time as a wall-clock time in `timezone`, whatever offset or zone the file gives.
    pub ignore_offsets: bool,
    /// The order of a date that could be read either way.
    pub date_order: Option<DateOrder>,
    /// The decimal mark of numbers that could be read either way.
    pub decimal: Option<DecimalMark>,
    /// The edge of its interval that a lone time names.
    pub stamps: Option<Stamps>,
    /// The length of an interval whose end the file does not give.
    pub interval: Option<TimeDelta>,
    /// In a file of days or contracts, how long after midnight a day begins: 6 hours for most gas.
    pub day_start: TimeDelta,
    /// In a file of days or contracts, their zone if nothing else gives one. The default is UTC.
    pub day_zone: Option<FileZone>,
    /// What the file is read for.
    pub content: Content,
}

/// The edge of its interval that a time stamp names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum Stamps {
    /// 01:00 is the hour from 01:00
    Start,
    /// 01:00 is the hour up to 01:00
    End,
}

/// What a file is read for.
///
/// In a forecast or a profile, selections that match nothing are passed over: they are meant for
/// the price file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Realised prices, and the forecast beside them if there is one.
    #[default]
    Prices,
    /// A forecast alone.
    Forecast,
    /// Generation or load, whose values are returned in the place of prices.
    Profile,
}

impl Content {
    /// What a note calls one of the figures that are read.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Prices | Self::Forecast => "price",
            Self::Profile => "rate",
        }
    }
}

/// Gives a choice the spelling that its flag takes.
macro_rules! parse_as_flag {
    ($choice:ty, $expected:literal, $($word:literal => $value:expr),+) => {
        impl std::str::FromStr for $choice {
            type Err = &'static str;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                match text {
                    $($word => Ok($value),)+
                    _ => Err($expected),
                }
            }
        }
    };
}

parse_as_flag!(Stamps, "expected start or end", "start" => Self::Start, "end" => Self::End);
parse_as_flag!(
    DecimalMark, "expected point or comma",
    "point" => Self::Point, "comma" => Self::Comma
);
parse_as_flag!(
    DateOrder, "expected dmy, mdy or ymd",
    "dmy" => Self::Dmy, "mdy" => Self::Mdy, "ymd" => Self::Ymd
);
