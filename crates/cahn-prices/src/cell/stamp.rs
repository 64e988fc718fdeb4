//! Time stamps: a date, a time of day, or both, with whatever says which clock they are on.

use super::date::Date;
use super::offset::Offset;
use super::scanner::{Digits, Scanner};
use crate::calendar::DAY;

/// A time as a cell gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp {
    pub date: Option<Date>,
    /// Seconds on the clock since midnight, up to 24:00.
    pub clock: Option<i64>,
    pub offset: Option<Offset>,
    pub pass: Option<Pass>,
}

/// A cell's time, and its end if the cell is a range.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Times {
    pub start: Stamp,
    pub end: Option<Stamp>,
}

/// Which time round it is, in the hour that the clocks repeat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pass {
    First,
    Second,
}

/// What `-05:00` means after a date and a time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Minus {
    Offset,
    Range,
}

impl Times {
    pub(super) fn parse(text: &str, minus: Minus) -> Option<Self> {
        let mut scanner = Scanner::new(text);
        let start = Stamp::scan(&mut scanner, minus)?;
        if scanner.is_done() {
            // A mere number is a time only as part of a range, such as `7 - 8`.
            return (start.date.is_some() || !is_bare_hour(text)).then_some(start.into());
        }
        if scanner.skip(" ").one_of("-/~").is_none() {
            scanner.keyword(&["to", "bis"])?;
        }
        let end = Stamp::scan(scanner.skip(" "), minus)?;
        // `20/07` is a day without its year, and no range of hours.
        let is_range = start.date.is_some() || (end.date.is_none() && !text.contains('/'));
        (scanner.is_done() && is_range).then_some(Self {
            start,
            end: Some(end),
        })
    }
}

impl From<Stamp> for Times {
    fn from(start: Stamp) -> Self {
        Self { start, end: None }
    }
}

/// Whether a time with no date has neither minutes nor `AM` or `PM`.
fn is_bare_hour(text: &str) -> bool {
    let clock = text.split(['+', '(']).next().unwrap_or(text);
    clock.matches(char::is_numeric).count() <= 2 && !clock.contains([':', 'm', 'M'])
}

impl Stamp {
    pub fn on(date: Date) -> Self {
        Self {
            date: Some(date),
            ..Self::default()
        }
    }

    fn scan(scanner: &mut Scanner, minus: Minus) -> Option<Self> {
        let leading_date = Date::scan(scanner);
        let has_date = leading_date.is_some();
        let Some(clock) = scanner.attempt(|scanner| TimeOfDay::scan(scanner, has_date)) else {
            return leading_date.map(Self::on);
        };
        let date =
            leading_date.or_else(|| scanner.attempt(|scanner| Date::scan(scanner.skip(" ,"))));
        // After a time with no date, a minus begins the end of a range.
        let signs = if has_date && minus == Minus::Offset {
            "+-"
        } else {
            "+"
        };
        let offset = scanner.attempt(|scanner| Offset::scan(scanner.skip(" "), signs));
        let pass = clock
            .pass
            .or_else(|| scanner.attempt(|scanner| Pass::scan(scanner.skip(" "))));
        Some(Self {
            date,
            clock: Some(clock.seconds),
            offset,
            pass,
        })
    }
}

impl Pass {
    /// `3A` and `3B`, or a `*` or `X` on the second.
    pub(super) fn scan(scanner: &mut Scanner) -> Option<Self> {
        match scanner.keyword(&["a", "b", "x"]) {
            Some("a") => Some(Self::First),
            Some(_) => Some(Self::Second),
            None => scanner.one_of("*").map(|_| Self::Second),
        }
    }

    /// The pass that a flag for the repeated hour names: `Y`, `true` or `1` is the second.
    pub fn flagged_by(text: &str) -> Option<Self> {
        match text.chars().next()? {
            'Y' | 'y' | 'T' | 't' | '1' => Some(Self::Second),
            'N' | 'n' | 'F' | 'f' | '0' => Some(Self::First),
            _ => None,
        }
    }
}

/// A time of day.
struct TimeOfDay {
    seconds: i64,
    pass: Option<Pass>,
}

/// The numbers of a time of day, as they are written.
struct Figures {
    hour: u32,
    minute: Option<u32>,
    second: Option<u32>,
}

impl TimeOfDay {
    /// `13:05`, `13h05`, `1:05:00.0 PM`, `2B:00` or `13`, and after a date also `13.05` and `1305`.
    fn scan(scanner: &mut Scanner, after_date: bool) -> Option<Self> {
        if after_date {
            scanner.skip(" ,Tt_:").keyword(&["at", "he", "kl"]);
        }
        let first = scanner.skip(" ").digits()?;
        let pass = scanner
            .attempt(|scanner| Pass::scan(scanner).filter(|_| scanner.rest().starts_with(':')));
        let figures = Figures::scan(scanner, first, after_date)?;
        let rounding = figures
            .second
            .and_then(|_| scanner.attempt(rounded_fraction))
            .unwrap_or(0);
        let hour = match scanner.attempt(half_of_day) {
            Some(hours_added) if figures.hour <= 12 => figures.hour % 12 + hours_added,
            Some(_) => return None,
            None => figures.hour,
        };
        scanner.attempt(|scanner| scanner.skip(" ").keyword(&["uhr", "h"]));
        let minute = figures.minute.unwrap_or(0);
        let second = figures.second.unwrap_or(0);
        let seconds = i64::from(hour * 3600 + minute * 60 + second + rounding);
        (minute < 60 && second < 60 && seconds <= DAY).then_some(Self { seconds, pass })
    }
}

impl Figures {
    /// `first` is the hour, or after a date perhaps the whole time with no marks in it.
    fn scan(scanner: &mut Scanner, first: Digits, after_date: bool) -> Option<Self> {
        let marks = if after_date { ":h." } else { ":h" };
        match first.count {
            1 | 2 => Some(Self {
                hour: first.value,
                minute: next_part(scanner, marks),
                second: next_part(scanner, marks),
            }),
            4 if after_date => Some(Self {
                hour: first.value / 100,
                minute: Some(first.value % 100),
                second: None,
            }),
            6 if after_date => Some(Self {
                hour: first.value / 10_000,
                minute: Some(first.value / 100 % 100),
                second: Some(first.value % 100),
            }),
            _ => None,
        }
    }
}

/// The minutes or the seconds, after one of `marks`.
fn next_part(scanner: &mut Scanner, marks: &str) -> Option<u32> {
    scanner.attempt(|scanner| {
        scanner.one_of(marks)?;
        scanner.small_number()
    })
}

/// A fraction of a second, rounded to 0 or 1.
fn rounded_fraction(scanner: &mut Scanner) -> Option<u32> {
    scanner.one_of(".")?;
    let tenths = scanner
        .take_while(|next| next.is_ascii_digit())
        .chars()
        .next()?;
    Some(u32::from(tenths >= '5'))
}

/// The hours that `AM` or `p.m.` adds.
fn half_of_day(scanner: &mut Scanner) -> Option<u32> {
    let half = scanner.skip(" ").one_of("aApP")?;
    scanner.skip(". ").keyword(&["m"])?;
    scanner.one_of(".");
    Some(if half.eq_ignore_ascii_case(&'p') {
        12
    } else {
        0
    })
}
