//! Dates, whose numbers may come in any order.

use std::ops::Range;

use chrono::{Datelike, NaiveDate};

use super::scanner::{Digits, Scanner};
use crate::calendar::YEARS;

/// Each month in English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian.
/// Its first three letters or more name it.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july jly juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre setiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro desember",
];
const WEEKDAYS: [&str; 7] = [
    "monday montag",
    "tuesday dienstag",
    "wednesday mittwoch",
    "thursday donnerstag",
    "friday freitag",
    "saturday samstag",
    "sunday sonntag",
];
/// A title is searched for dates up to this length.
const LONGEST_TITLE: usize = 300;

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

impl DateOrder {
    pub(crate) const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];

    /// As `--date-order` takes it.
    pub(crate) fn flag(self) -> &'static str {
        match self {
            Self::Dmy => "dmy",
            Self::Mdy => "mdy",
            Self::Ymd => "ymd",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Date {
    /// A date that can be read in one way only.
    Known(NaiveDate),
    /// Three numbers, whose order the rest of the column must settle.
    Numbers { numbers: [u16; 3], separator: char },
}

impl Date {
    pub fn from_parts(year: u32, month: u32, day: u32) -> Option<Self> {
        calendar_date(year, month, day).map(Self::Known)
    }

    pub fn under(self, order: DateOrder) -> Option<NaiveDate> {
        match self {
            Self::Known(date) => Some(date),
            Self::Numbers { numbers, .. } => match (order, numbers.map(u32::from)) {
                (DateOrder::Dmy, [day, month, year])
                | (DateOrder::Mdy, [month, day, year])
                | (DateOrder::Ymd, [year, month, day]) => calendar_date(year, month, day),
            },
        }
    }

    /// Every day that it could be.
    pub fn readings(self) -> impl Iterator<Item = NaiveDate> {
        DateOrder::ALL
            .into_iter()
            .filter_map(move |order| self.under(order))
    }

    /// A day, or a month as its first day.
    pub(super) fn scan(scanner: &mut Scanner) -> Option<Self> {
        Self::scan_day(scanner).or_else(|| scanner.attempt(whole_month))
    }

    pub(super) fn scan_day(scanner: &mut Scanner) -> Option<Self> {
        // Nearly every date is numeric, so that form is tried before a weekday is looked for.
        if let Some(date) = scanner.attempt(numeric) {
            return Some(date);
        }
        scanner.attempt(|scanner| {
            scanner.attempt(weekday);
            [numeric, name_in_middle, name_first]
                .into_iter()
                .find_map(|form| scanner.attempt(form))
        })
    }
}

/// Where the dates stand in a title, such as `Results - 23.02.2022`.
pub fn dates_within(title: &str) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    let mut previous = ' ';
    for (start, character) in title.char_indices().take(LONGEST_TITLE) {
        let starts_word = character.is_alphanumeric() && !previous.is_alphanumeric();
        previous = character;
        if !starts_word || found.last().is_some_and(|last| start < last.end) {
            continue;
        }
        let mut scanner = Scanner::new(&title[start..]);
        if Date::scan_day(&mut scanner).is_some() {
            found.push(start..title.len() - scanner.rest().len());
        }
    }
    found
}

/// A day that is written without its year: `Tue 20/07`, `20.07.` or `20 Jul`.
#[derive(Clone, Copy, Debug)]
pub struct DayOfYear {
    numbers: [u32; 2],
    /// Whether the second number is known to be the month.
    has_month_name: bool,
    /// From Monday.
    weekday: Option<u32>,
}

impl DayOfYear {
    pub fn parse(text: &str) -> Option<Self> {
        let mut scanner = Scanner::new(text);
        let weekday = scanner.attempt(weekday);
        let first = scanner.small_number()?;
        let named = scanner.attempt(|scanner| month(scanner.skip(" -.")));
        let second = match named {
            Some(month) => month,
            None => {
                let separator = scanner.one_of("/.")?;
                let second = scanner.small_number()?;
                // With nothing else to show it, `20.07` is a number or a time of day.
                let is_day = scanner.one_of(".").is_some() || separator == '/' || weekday.is_some();
                is_day.then_some(second)?
            }
        };
        scanner.is_done().then_some(Self {
            numbers: [first, second],
            has_month_name: named.is_some(),
            weekday,
        })
    }

    /// The day nearest to `near` that this names, unless it falls on another weekday than it says.
    pub fn nearest(self, near: NaiveDate, order: DateOrder) -> Option<NaiveDate> {
        let [first, second] = self.numbers;
        let (day, month) = if self.has_month_name || order == DateOrder::Dmy {
            (first, second)
        } else {
            (second, first)
        };
        (near.year() - 1..=near.year() + 1)
            .filter_map(|year| NaiveDate::from_ymd_opt(year, month, day))
            .min_by_key(|&date| (date - near).abs())
            .filter(|date| {
                self.weekday
                    .is_none_or(|said| said == date.weekday().num_days_from_monday())
            })
    }
}

/// Two-digit years run from 1970 to 2069.
pub(super) fn calendar_date(year: u32, month: u32, day: u32) -> Option<NaiveDate> {
    let year = match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        _ => year,
    };
    let year = i32::try_from(year).ok().filter(|it| YEARS.contains(it))?;
    NaiveDate::from_ymd_opt(year, month, day)
}

/// `2024-01-31`, `31.1.24`, `1/31/2024`, or `20240131` before a time.
fn numeric(scanner: &mut Scanner) -> Option<Date> {
    let first = scanner.digits()?;
    if first.count == 8 && scanner.rest().starts_with(['T', ' ']) {
        return Date::from_parts(
            first.value / 10_000,
            first.value / 100 % 100,
            first.value % 100,
        );
    }
    let separator = scanner.one_of("-/.年")?;
    let second = scanner.skip(" ").small_number()?;
    scanner
        .one_of("-/.月")
        .filter(|&next| next == separator || next == '月')?;
    let third = scanner.skip(" ").digits()?;
    scanner.one_of(".日");
    match (first.count, third.count) {
        (4, 1 | 2) => Date::from_parts(first.value, second, third.value),
        (1 | 2, 2 | 4) => {
            let numbers = [first.value, second, third.value].map(|part| part as u16);
            let date = Date::Numbers { numbers, separator };
            date.readings().next().map(|_| date)
        }
        _ => None,
    }
}

/// `31 Jan 2024`, `31-Jan-24` or `2024-Jan-31`.
fn name_in_middle(scanner: &mut Scanner) -> Option<Date> {
    let first = day_number(scanner)?;
    let month = month(scanner.skip(" -/."))?;
    let last = scanner.skip(" -/.,").digits()?;
    match (first.count, last.count) {
        (4, _) => Date::from_parts(first.value, month, last.value),
        (_, 2 | 4) => Date::from_parts(last.value, month, first.value),
        _ => None,
    }
}

/// `January 31st, 2024`.
fn name_first(scanner: &mut Scanner) -> Option<Date> {
    let month = month(scanner)?;
    let day = day_number(scanner.skip(" -/."))?;
    let year = scanner
        .skip(" -/,")
        .digits()
        .filter(|year| matches!(year.count, 2 | 4))?;
    Date::from_parts(year.value, month, day.value)
}

/// `Jan 2024` or `2024-01`, as the month's first day.
fn whole_month(scanner: &mut Scanner) -> Option<Date> {
    let named = scanner.attempt(month);
    if named.is_some() {
        scanner.skip(" -");
    }
    let year = scanner.digits().filter(|year| year.count == 4)?;
    let month = match named {
        Some(month) => month,
        None => scanner.one_of("-").and_then(|_| scanner.small_number())?,
    };
    Date::from_parts(year.value, month, 1).filter(|_| scanner.is_done())
}

fn day_number(scanner: &mut Scanner) -> Option<Digits> {
    let day = scanner.digits()?;
    scanner.keyword(&["st", "nd", "rd", "th"]);
    Some(day)
}

fn month(scanner: &mut Scanner) -> Option<u32> {
    month_called(scanner.word())
}

/// The month's number, from 1.
pub(super) fn month_called(word: &str) -> Option<u32> {
    // `jui` starts both June and July in French.
    let is_clear = word.len() >= 3 && !word.eq_ignore_ascii_case("jui");
    position_of(word, &MONTHS)
        .filter(|_| is_clear)
        .map(|position| position + 1)
}

/// The days since Monday.
fn weekday(scanner: &mut Scanner) -> Option<u32> {
    let word = scanner.word();
    scanner.skip("., ");
    position_of(word, &WEEKDAYS).filter(|_| word.len() >= 2)
}

/// The first entry with a name that starts with `word`.
fn position_of(word: &str, entries: &[&str]) -> Option<u32> {
    if !(2..=12).contains(&word.len()) {
        return None;
    }
    let word = word.to_lowercase();
    let position = entries
        .iter()
        .position(|names| names.split(' ').any(|name| name.starts_with(&word)))?;
    Some(position as u32)
}
