//! Numbered hours and settlement periods.

use super::scanner::Scanner;
use super::stamp::Pass;

/// The five-minute periods of a 25-hour day.
const HIGHEST: u32 = 300;

/// A part of a day by its number: `7`, `HE 07`, `Hour 3B`, `H7Q2`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    pub number: i64,
    pub pass: Option<Pass>,
    /// The quarter of a numbered hour, from 1.
    pub quarter: Option<i64>,
}

impl Slot {
    pub fn parse(text: &str) -> Option<Self> {
        let mut scanner = Scanner::new(text.strip_suffix(".0").unwrap_or(text));
        let labels = [
            "hour", "hr", "he", "h", "stunde", "hora", "ending", "period", "sp", "p",
        ];
        while scanner.keyword(&labels).is_some() {
            scanner.skip(" _");
        }
        let number = scanner
            .digits()
            .filter(|digits| digits.value <= HIGHEST)?
            .value
            .into();
        let pass = Pass::scan(&mut scanner);
        let quarter = scanner.attempt(|scanner| {
            scanner.skip(" _").one_of("Qq")?;
            scanner
                .small_number()
                .filter(|quarter| (1..=4).contains(quarter))
                .map(i64::from)
        });
        scanner.is_done().then_some(Self {
            number,
            pass,
            quarter,
        })
    }
}
