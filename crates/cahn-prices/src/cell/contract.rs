//! The labels of forward contracts: `Jan-27`, `Q1-28`, `Sum-28`, `Cal-28`, `F PXE CZ BL M08-21`.

use std::ops::{Range, RangeInclusive};

use chrono::{Datelike, Days, Months, NaiveDate, Weekday};

use super::date::{Date, calendar_date, month_called};
use super::scanner::Scanner;
use super::without_midnight;

/// No label is longer, with its product's name.
const LONGEST_LABEL: usize = 100;
/// Words that repeat a label's kind, and so do not tell one product from another.
const TENORS: [&str; 5] = ["week", "month", "quarter", "season", "year"];

/// The days that a contract delivers on.
#[derive(Clone, Debug, PartialEq)]
pub struct Contract {
    pub first_day: NaiveDate,
    /// The day after the last.
    pub end: NaiveDate,
    /// The rest of the label, such as `TTF` or `DE Base`. It may be empty.
    pub product: String,
}

/// A run of letters or of digits.
#[derive(Clone)]
struct Token<'a> {
    text: &'a str,
    place: Range<usize>,
}

/// The days that some tokens name, and how many tokens that took.
struct Tenor {
    days: Range<NaiveDate>,
    tokens: usize,
}

/// One way to write a tenor.
type Form = fn(&[Token]) -> Option<Range<NaiveDate>>;

impl Contract {
    /// Parses a label that names a week or more, or the balance of a month.
    pub fn parse(label: &str) -> Option<Self> {
        if label.len() > LONGEST_LABEL || !label.contains(|mark: char| mark.is_ascii_digit()) {
            return None;
        }
        // As two words, `Gas Year` would be taken for the calendar year of a product called gas.
        let label = &label
            .replace("as Year", "asYear")
            .replace("as year", "asyear")
            .replace("AS YEAR", "ASYEAR");
        let tokens = tokens(label);
        if let Some(days) = numbered_month(label, &tokens) {
            return Some(Self::of(days, String::new()));
        }
        let (first, tenor) =
            (0..tokens.len()).find_map(|first| Some((first, tenor(&tokens[first..])?)))?;
        let before = &label[..tokens[first].place.start];
        let after = &label[tokens[first + tenor.tokens - 1].place.end..];
        let rest = format!("{before} {after}");
        let words: Vec<&str> = rest
            .split(|mark: char| !mark.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        if words.iter().any(|word| changes_the_days(word)) {
            return None;
        }
        let product: Vec<&str> = words
            .into_iter()
            .filter(|word| !is_one_of(word, &TENORS))
            .collect();
        Some(Self::of(tenor.days, product.join(" ")))
    }

    /// As [`Self::parse`], in a column that is known to hold contracts. There a bare year is a
    /// calendar year, and a date that reads in one way only is a day.
    pub fn parse_in_curve(label: &str) -> Option<Self> {
        Self::parse(label).or_else(|| {
            let days = match label.parse() {
                Ok(year @ 1900..) => months(year, 1, 12)?,
                _ => single_day(label)?,
            };
            Some(Self::of(days, String::new()))
        })
    }

    fn of(days: Range<NaiveDate>, product: String) -> Self {
        debug_assert!(days.start < days.end);
        Self {
            first_day: days.start,
            end: days.end,
            product,
        }
    }

    pub fn is_one_day(&self) -> bool {
        (self.end - self.first_day).num_days() == 1
    }

    /// Whether it is the same month as `earlier`, a year on. `Jan 15` and `Jan 16` read so.
    pub fn is_a_year_after(&self, earlier: &Self) -> bool {
        let is_month = (self.end - self.first_day).num_days() <= 31;
        is_month && earlier.first_day.checked_add_months(Months::new(12)) == Some(self.first_day)
    }
}

/// Whether a word beside a tenor makes it part of something else: a date, a strip of several
/// contracts, or a balance that does not say where it starts.
fn changes_the_days(word: &str) -> bool {
    let letters = word.trim_end_matches(|mark: char| mark.is_ascii_digit());
    word.starts_with(|mark: char| mark.is_ascii_digit())
        || month_called(letters).is_some()
        || is_one_of(
            letters,
            &[
                "q", "sum", "win", "cal", "bom", "balmo", "balance", "weekend",
            ],
        )
}

fn tokens(label: &str) -> Vec<Token<'_>> {
    let mut scanner = Scanner::new(label);
    let mut tokens = Vec::new();
    loop {
        scanner.take_while(|next| !next.is_alphabetic() && !next.is_ascii_digit());
        let start = label.len() - scanner.rest().len();
        let text = match scanner.word() {
            "" => scanner.take_while(|next| next.is_ascii_digit()),
            word => word,
        };
        if text.is_empty() {
            return tokens;
        }
        tokens.push(Token {
            text,
            place: start..start + text.len(),
        });
    }
}

impl Token<'_> {
    fn number(&self, range: RangeInclusive<u32>) -> Option<u32> {
        self.text
            .parse()
            .ok()
            .filter(|number| self.text.len() <= 2 && range.contains(number))
    }

    fn year(&self) -> Option<u32> {
        self.text
            .parse()
            .ok()
            .filter(|_| matches!(self.text.len(), 2 | 4))
    }

    fn full_year(&self) -> Option<u32> {
        self.year().filter(|_| self.text.len() == 4)
    }

    fn is(&self, words: &[&str]) -> bool {
        is_one_of(self.text, words)
    }
}

fn is_one_of(word: &str, words: &[&str]) -> bool {
    words.iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// `2027-01` or `01/2027`, as a whole label. With a point between them they are a number.
fn numbered_month(label: &str, tokens: &[Token]) -> Option<Range<NaiveDate>> {
    let [first, second] = tokens else {
        return None;
    };
    let is_whole = first.place.start == 0 && second.place.end == label.len();
    if !is_whole || !matches!(&label[first.place.end..second.place.start], "-" | "/") {
        return None;
    }
    let (year, month) = if first.text.len() == 4 {
        (first, second)
    } else {
        (second, first)
    };
    months(year.full_year()?, month.number(1..=12)?, 1)
}

/// The tenor that the first tokens name. Longer forms are tried first.
fn tenor(tokens: &[Token]) -> Option<Tenor> {
    let forms: [(Form, usize); 4] = [
        (balance_of_month, 4),
        (numbered_part_of_year, 3),
        (straddling_winter, 3),
        (named_part_of_year, 2),
    ];
    forms.into_iter().find_map(|(form, count)| {
        let days = form(tokens.get(..count)?)?;
        Some(Tenor {
            days,
            tokens: count,
        })
    })
}

/// `BoM 26 Jul-21`: from that day to the month's end.
fn balance_of_month(tokens: &[Token]) -> Option<Range<NaiveDate>> {
    let [kind, day, month, year] = tokens else {
        return None;
    };
    if !kind.is(&["bom", "balmo"]) {
        return None;
    }
    let month = months(year.year()?, month_called(month.text)?, 1)?;
    Some(month.start.with_day(day.number(1..=31)?)?..month.end)
}

/// `Q1-28`, `1Q28`, `2028 Q1`, `M08-21`, `2021M08` or `W05-27`.
fn numbered_part_of_year(tokens: &[Token]) -> Option<Range<NaiveDate>> {
    let [first, second, third] = tokens else {
        return None;
    };
    let (kind, number, year) = if let Some(year) = first.full_year() {
        (second, third, year)
    } else if second.is(&["q"]) {
        (second, first, third.year()?)
    } else {
        (first, second, third.year()?)
    };
    if kind.is(&["q", "qtr", "quarter"]) {
        quarter(year, number.number(1..=4)?)
    } else if kind.is(&["m"]) {
        months(year, number.number(1..=12)?, 1)
    } else if kind.is(&["w", "wk", "week", "kw", "cw"]) {
        let year = calendar_date(year, 1, 1)?.year();
        let monday = NaiveDate::from_isoywd_opt(year, number.number(1..=53)?, Weekday::Mon)?;
        Some(monday..monday + Days::new(7))
    } else {
        None
    }
}

/// `Winter 27/28`.
fn straddling_winter(tokens: &[Token]) -> Option<Range<NaiveDate>> {
    let [kind, first, second] = tokens else {
        return None;
    };
    let is_straddling = (first.year()? + 1) % 100 == second.year()? % 100;
    named_part_of_year(&tokens[..2])
        .filter(|_| is_straddling && kind.is(&["win", "winter", "gy", "gasyear"]))
}

/// `Jan-27`, `2027 Jan`, `Sum-28`, `Win-27`, `Cal-28`, `GY-27` or `Q128`.
///
/// Summer is April to September. Winter and the gas year begin in October of the year named.
fn named_part_of_year(tokens: &[Token]) -> Option<Range<NaiveDate>> {
    let [first, second] = tokens else {
        return None;
    };
    if first.is(&["q"]) && second.text.len() == 3 {
        let digits: u32 = second.text.parse().ok()?;
        return quarter(digits % 100, digits / 100);
    }
    let (kind, year) = match first.full_year() {
        Some(year) => (second, year),
        None => (first, second.year()?),
    };
    if kind.is(&["sum", "summer", "sommer"]) {
        months(year, 4, 6)
    } else if kind.is(&["win", "winter"]) {
        months(year, 10, 6)
    } else if kind.is(&["cal", "calendar", "cy", "y", "yr", "year"]) {
        months(year, 1, 12)
    } else if kind.is(&["gy", "gasyear"]) {
        months(year, 10, 12)
    } else {
        months(year, month_called(kind.text)?, 1)
    }
}

fn quarter(year: u32, number: u32) -> Option<Range<NaiveDate>> {
    months(year, (3 * number).checked_sub(2)?, 3)
}

fn months(year: u32, first_month: u32, count: u32) -> Option<Range<NaiveDate>> {
    let start = calendar_date(year, first_month, 1)?;
    Some(start..start.checked_add_months(Months::new(count))?)
}

fn single_day(label: &str) -> Option<Range<NaiveDate>> {
    let mut scanner = Scanner::new(label);
    let Date::Known(day) = Date::scan_day(&mut scanner)? else {
        return None;
    };
    let is_whole = without_midnight(scanner.rest()).is_empty();
    is_whole.then(|| day..day + Days::new(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_name_their_days_and_their_product() {
        for (labels, expected) in [
            (
                "Jan-27|JAN27|January 2027|2027-01|01/2027|M01-27|2027M01|Month Jan-27",
                "2027-01-01 2027-02-01 ",
            ),
            (
                "Q1-28|Q1 2028|Q01-28|Q128|1Q28|2028-Q1",
                "2028-01-01 2028-04-01 ",
            ),
            ("Sum-28|Summer 2028", "2028-04-01 2028-10-01 "),
            (
                "Win-27|Winter 27/28|Winter 2027-2028",
                "2027-10-01 2028-04-01 ",
            ),
            ("Cal-28|CAL28|Y-2028|YR-28", "2028-01-01 2029-01-01 "),
            (
                "GY-27|Gas Year 27|Gas Year 2027/28",
                "2027-10-01 2028-10-01 ",
            ),
            ("W05-27|Week 5 2027|2027-W05", "2027-02-01 2027-02-08 "),
            ("BoM 26 Jul-21", "2021-07-26 2021-08-01 "),
            ("F PXE CZ BL M08-21", "2021-08-01 2021-09-01 F PXE CZ BL"),
            ("SE3 Q4-21 Base", "2021-10-01 2022-01-01 SE3 Base"),
        ] {
            for label in labels.split('|') {
                let Contract {
                    first_day,
                    end,
                    product,
                } = Contract::parse(label).expect(label);
                assert_eq!(format!("{first_day} {end} {product}"), expected, "{label}");
            }
        }
    }

    #[test]
    fn other_text_is_no_contract() {
        let texts = "Market 27|15 Jan 2024|Jan 15, 2024|Q5-28|Q028|M+5|2027.01|Jan-27 - Mar-27|\
            Jan-Mar 27|Q2/Q3 27|DK1|2027|31 Feb 2024|BoM Jul-21";
        for text in texts.split('|') {
            assert_eq!(Contract::parse(text), None, "{text}");
        }
    }
}
