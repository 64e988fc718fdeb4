//! Time stamps: a date, a time of day, or both, with whatever says which clock they are on.

use super::date::Date;
use super::scanner::Scanner;
use crate::time::{Abbreviation, DAY, HOUR};

/// A time as a cell gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp {
    pub date: Option<Date>,
    /// Seconds on the clock since midnight, up to 24:00.
    pub clock: Option<i64>,
    pub offset: Option<Offset>,
    pub pass: Option<Pass>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Offset {
    /// Seconds east of UTC.
    Seconds(i64),
    Named(&'static Abbreviation),
}

/// Which time round it is, in the hour that the clocks repeat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pass {
    First,
    Second,
}

impl Stamp {
    /// Parses a time, or a range of two. With `minus_is_range`, `04:00-05:00` after a date is a range, not an offset.
    pub(super) fn parse(text: &str, minus_is_range: bool) -> Option<(Self, Option<Self>)> {
        let mut scanner = Scanner(text);
        let (start, is_bare_hour) = scan(&mut scanner, minus_is_range)?;
        if scanner.is_done() {
            return (!is_bare_hour).then_some((start, None));
        }
        if scanner.skip(" ").one_of("-/~").is_none() {
            scanner.keyword(&["to", "bis"])?;
        }
        let (end, _) = scan(scanner.skip(" "), minus_is_range)?;
        let is_whole = start.date.is_some() || (end.date.is_none() && !text.contains('/'));
        (scanner.is_done() && is_whole).then_some((start, Some(end)))
    }
}

impl Offset {
    /// Parses a whole cell, such as `EDT` or `+02:00`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut scanner = Scanner(text);
        offset(&mut scanner, true).filter(|_| scanner.is_done())
    }

    pub fn seconds(self) -> i64 {
        match self {
            Self::Seconds(seconds) => seconds,
            Self::Named(abbreviation) => abbreviation.offset(),
        }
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
}

/// Also says whether the stamp was a mere number, which is a time only as part of a range.
fn scan(scanner: &mut Scanner, minus_is_range: bool) -> Option<(Stamp, bool)> {
    let from = scanner.0;
    let mut stamp = Stamp {
        date: Date::scan(scanner),
        ..Stamp::default()
    };
    let has_date = stamp.date.is_some();
    let time = scanner.attempt(|scanner| {
        if has_date {
            scanner.skip(" ,Tt_:").keyword(&["at", "he", "kl"]);
        }
        clock(scanner.skip(" "), has_date)
    });
    let Some((clock, pass)) = time else {
        return has_date.then_some((stamp, false));
    };
    let written = &from[..from.len() - scanner.0.len()];
    let is_bare_hour = !has_date
        && written.matches(char::is_numeric).count() <= 2
        && !written.contains([':', 'm', 'M']);
    stamp.date = stamp
        .date
        .or_else(|| scanner.attempt(|scanner| Date::scan(scanner.skip(" ,"))));
    stamp.clock = Some(clock);
    stamp.offset =
        scanner.attempt(|scanner| offset(scanner.skip(" "), has_date && !minus_is_range));
    stamp.pass = pass.or_else(|| scanner.attempt(|scanner| Pass::scan(scanner.skip(" "))));
    Some((stamp, is_bare_hour))
}

/// `13:05`, `13h05`, `1:05:00.0 PM`, `2B:00` or `13`, and after a date also `13.05` and `1305`.
fn clock(scanner: &mut Scanner, after_date: bool) -> Option<(i64, Option<Pass>)> {
    let first = scanner.digits()?;
    let pass =
        scanner.attempt(|scanner| Pass::scan(scanner).filter(|_| scanner.0.starts_with(':')));
    let marks = if after_date { ":h." } else { ":h" };
    let mut part =
        || scanner.attempt(|scanner| scanner.one_of(marks).and_then(|_| scanner.small_number()));
    let (hour, minute, second) = match first.count {
        1 | 2 => (first.value, part().unwrap_or(0), part()),
        4 if after_date => (first.value / 100, first.value % 100, None),
        6 if after_date => (
            first.value / 10_000,
            first.value / 100 % 100,
            Some(first.value % 100),
        ),
        _ => return None,
    };
    let rounds_up = scanner.attempt(|scanner| {
        second.and_then(|_| scanner.one_of("."))?;
        scanner
            .take_while(|next| next.is_ascii_digit())
            .chars()
            .next()
            .map(|tenths| tenths >= '5')
    });
    let hour = match scanner.attempt(half_of_day) {
        Some(noon) if hour <= 12 => hour % 12 + noon,
        Some(_) => return None,
        None => hour,
    };
    scanner.attempt(|scanner| scanner.skip(" ").keyword(&["uhr", "h"]));
    let second = second.unwrap_or(0);
    let seconds =
        i64::from(hour * 3600 + minute * 60 + second) + i64::from(rounds_up == Some(true));
    (minute < 60 && second < 60 && seconds <= DAY).then_some((seconds, pass))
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

/// `Z`, `+01:00`, `UTC+1` or `(CEST)`.
fn offset(scanner: &mut Scanner, allow_minus: bool) -> Option<Offset> {
    let bracketed = scanner.one_of("(").is_some();
    let offset = if scanner.keyword(&["z", "utc", "gmt"]).is_some() {
        Offset::Seconds(
            scanner
                .attempt(|scanner| signed_offset(scanner, "+-"))
                .unwrap_or(0),
        )
    } else if let Some(seconds) =
        scanner.attempt(|scanner| signed_offset(scanner, if allow_minus { "+-" } else { "+" }))
    {
        Offset::Seconds(seconds)
    } else {
        Offset::Named(Abbreviation::find(scanner.word())?)
    };
    if bracketed {
        scanner.one_of(")")?;
    }
    // A zone's name after its offset, as in `+01:00[Europe/Berlin]` or `GMT+0100 (Berlin time)`, adds nothing.
    scanner.attempt(|scanner| {
        scanner.skip(" ").one_of("[(")?;
        scanner.take_while(|next| !matches!(next, ']' | ')'));
        scanner.one_of("])")
    });
    Some(offset)
}

fn signed_offset(scanner: &mut Scanner, signs: &str) -> Option<i64> {
    let sign = if scanner.one_of(signs)? == '-' { -1 } else { 1 };
    let first = scanner.digits()?;
    let (hours, minutes) = match first.count {
        4 => (first.value / 100, first.value % 100),
        1 | 2 if scanner.one_of(":").is_some() => (first.value, scanner.small_number()?),
        // Otherwise it is the first number of a range's second date.
        1 | 2 if !scanner.0.starts_with(['/', '.', '-']) => (first.value, 0),
        _ => return None,
    };
    (hours <= 14 && minutes < 60)
        .then(|| sign * (i64::from(hours) * HOUR + i64::from(minutes) * 60))
}
