//! Dates, whose numbers may come in any order.

use chrono::NaiveDate;

use super::scanner::{Digits, Scanner};
use crate::DateOrder;

/// How each month's name starts in English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian.
const MONTHS: [&str; 12] = [
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mag mei maj",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic des",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
    montag dienstag mittwoch donnerstag freitag samstag sonntag";

#[derive(Clone, Copy, Debug, PartialEq)]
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

    pub(super) fn scan(scanner: &mut Scanner) -> Option<Self> {
        scanner.attempt(numeric).or_else(|| {
            scanner.attempt(|scanner| {
                scanner.attempt(weekday);
                [numeric, name_in_middle, name_first, whole_month]
                    .into_iter()
                    .find_map(|form| scanner.attempt(form))
            })
        })
    }
}

fn calendar_date(year: u32, month: u32, day: u32) -> Option<NaiveDate> {
    let year = match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        1900..2200 => year,
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year as i32, month, day)
}

/// `2024-01-31`, `31.1.24`, `1/31/2024`, or `20240131` before a time.
fn numeric(scanner: &mut Scanner) -> Option<Date> {
    let first = scanner.digits()?;
    if first.count == 8 && scanner.0.starts_with(['T', ' ']) {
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
            let date = Date::Numbers {
                numbers: [first.value, second, third.value].map(|part| part as u16),
                separator,
            };
            [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd]
                .into_iter()
                .find_map(|order| date.under(order))?;
            Some(date)
        }
        _ => None,
    }
}

/// `31 Jan 2024`, `31-Jan-24` or `2024-Jan-31`.
fn name_in_middle(scanner: &mut Scanner) -> Option<Date> {
    let first = day_number(scanner)?;
    let month = month(scanner.skip(" -/."))?;
    let last = scanner
        .skip(" -/.,")
        .digits()
        .filter(|last| first.count == 4 || matches!(last.count, 2 | 4))?;
    let (year, day) = if first.count == 4 {
        (first, last)
    } else {
        (last, first)
    };
    Date::from_parts(year.value, month, day.value)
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
    let year = |scanner: &mut Scanner| scanner.digits().filter(|year| year.count == 4);
    let (year, month) = match scanner.attempt(month) {
        Some(month) => (year(scanner.skip(" -"))?, month),
        None => (
            year(scanner)?,
            scanner.one_of("-").and_then(|_| scanner.small_number())?,
        ),
    };
    Date::from_parts(year.value, month, 1).filter(|_| scanner.is_done())
}

fn day_number(scanner: &mut Scanner) -> Option<Digits> {
    let day = scanner.digits()?;
    scanner.keyword(&["st", "nd", "rd", "th"]);
    Some(day)
}

fn month(scanner: &mut Scanner) -> Option<u32> {
    let word = Some(scanner.word())
        .filter(|word| (3..=10).contains(&word.len()))?
        .to_lowercase();
    (1..)
        .zip(MONTHS)
        .find(|(_, starts)| starts.split(' ').any(|start| word.starts_with(start)))
        .map(|(month, _)| month)
}

fn weekday(scanner: &mut Scanner) -> Option<()> {
    let word = Some(scanner.word())
        .filter(|word| (2..=10).contains(&word.len()))?
        .to_lowercase();
    scanner.skip("., ");
    WEEKDAYS
        .split_ascii_whitespace()
        .any(|day| day.starts_with(&word))
        .then_some(())
}
