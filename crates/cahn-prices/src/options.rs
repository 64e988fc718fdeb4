//! What a user can tell the reader when a file does not say it.

use chrono::TimeDelta;

use super::time::Zone;

/// Answers to the questions that a file leaves open. The default answers none.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Names of columns, or values that rows must hold.
    pub select: Vec<String>,
    /// The zone of times that carry no offset.
    pub timezone: Option<Zone>,
    /// The order of a date that could be read either way.
    pub date_order: Option<DateOrder>,
    /// The decimal mark of numbers that could be read either way.
    pub decimal: Option<DecimalMark>,
    /// The edge of its interval that a lone time names.
    pub stamps: Option<Stamps>,
    /// The length of an interval whose end the file does not give.
    pub interval: Option<TimeDelta>,
    /// What the file is read for.
    pub content: Content,
}

/// The order of the numbers in a date such as `01/02/24`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
    /// Year, month, day
    Ymd,
}

/// The character before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    /// Realised prices, and the forecast beside them if there is one.
    #[default]
    Prices,
    /// A forecast alone. Selections that match nothing are passed over: they are meant for the price file.
    Forecast,
}
