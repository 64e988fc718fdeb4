//! Time zones, and the names that people and files give them.

use std::fmt;
use std::str::FromStr;

use cahn_text::{nearest, quoted};
use chrono::MappedLocalTime;

use super::HOUR;
use crate::cell::{Name, Offset};

/// A clock that a file's times are on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zone {
    /// A place's clock, with its changes.
    Named(cahn_time::Zone),
    /// Seconds east of UTC, all year.
    Fixed(i64),
}

/// A short name for one season's time in a zone.
#[derive(Debug, PartialEq)]
pub struct Abbreviation {
    name: &'static str,
    hours: i8,
    zone: &'static str,
}

static ABBREVIATIONS: [Abbreviation; 20] = {
    const fn of(name: &'static str, hours: i8, zone: &'static str) -> Abbreviation {
        Abbreviation { name, hours, zone }
    }
    [
        of("WET", 0, "Europe/Lisbon"),
        of("WEST", 1, "Europe/Lisbon"),
        of("BST", 1, "Europe/London"),
        of("CET", 1, "Europe/Berlin"),
        of("CEST", 2, "Europe/Berlin"),
        of("MEZ", 1, "Europe/Berlin"),
        of("MESZ", 2, "Europe/Berlin"),
        of("EET", 2, "Europe/Helsinki"),
        of("EEST", 3, "Europe/Helsinki"),
        of("EST", -5, "America/New_York"),
        of("EDT", -4, "America/New_York"),
        of("CST", -6, "America/Chicago"),
        of("CDT", -5, "America/Chicago"),
        of("MST", -7, "America/Denver"),
        of("MDT", -6, "America/Denver"),
        of("PST", -8, "America/Los_Angeles"),
        of("PDT", -7, "America/Los_Angeles"),
        of("AEST", 10, "Australia/Brisbane"),
        of("AEDT", 11, "Australia/Sydney"),
        of("JST", 9, "Asia/Tokyo"),
    ]
};

/// Words that name a zone in a heading. `EST` and its like are missing, as some mean them all year and some do not.
const HEADING_WORDS: [(&str, &str); 10] = [
    ("bst", "Europe/London"),
    ("cet cest mez mesz", "Europe/Berlin"),
    ("eet eest", "Europe/Helsinki"),
    ("wet", "Europe/Lisbon"),
    ("ept edt", "America/New_York"),
    ("cpt cdt", "America/Chicago"),
    ("mpt mdt", "America/Denver"),
    ("ppt pdt", "America/Los_Angeles"),
    ("aedt", "Australia/Sydney"),
    ("aest", "Australia/Brisbane"),
];

impl Abbreviation {
    pub(crate) fn find(name: &str) -> Option<&'static Self> {
        ABBREVIATIONS
            .iter()
            .find(|known| known.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn offset(&self) -> i64 {
        i64::from(self.hours) * HOUR
    }

    /// Whether its zone is on this time when its clocks show `wall`. `CET` in July is not.
    pub(super) fn is_in_season(&self, wall: i64) -> bool {
        let instant = wall - self.offset();
        let Some(zone) = Zone::place(self.zone) else {
            return true;
        };
        [instant - 1, instant]
            .into_iter()
            .any(|instant| zone.offset_at(instant) == self.offset())
    }
}

impl Zone {
    pub(super) const UTC: Self = Self::Fixed(0);

    pub(crate) fn place(name: &str) -> Option<Self> {
        cahn_time::Zone::named(name).ok().map(Self::Named)
    }

    /// The zone that a heading or a title names: `MTU (CET/CEST)`, `HourUTC`, `Time (UTC+10)`, `time Europe/Oslo`.
    pub(super) fn named_in(text: &str) -> Option<Self> {
        let mut parts = text.split(|mark: char| !mark.is_alphanumeric() && !"/_".contains(mark));
        let place = parts.find_map(|part| part.contains('/').then(|| part.parse().ok())?);
        let name = Name::new(text);
        let by_word = || {
            HEADING_WORDS
                .iter()
                .find(|(words, _)| name.has(words))
                .and_then(|&(_, zone)| zone.parse().ok())
        };
        place.or_else(by_word).map(Self::Named).or_else(|| {
            // `HourUTC` and `GMTIntervalEnd` name it, and `Dutch` does not.
            name.words().find(|word| {
                ["utc", "gmt"]
                    .iter()
                    .any(|utc| word.starts_with(utc) || word.ends_with(utc))
            })?;
            let lower = text.to_ascii_lowercase();
            let at = lower.find("utc").or_else(|| lower.find("gmt"))?;
            let after = lower[at + 3..].chars().filter(|&mark| mark != ' ');
            let offset: String = after
                .take_while(|mark| mark.is_ascii_digit() || "+-:".contains(*mark))
                .collect();
            if offset.contains(|mark: char| mark.is_ascii_digit()) {
                Offset::parse(&offset).map(|offset| Self::Fixed(offset.seconds()))
            } else {
                Some(Self::UTC)
            }
        })
    }

    /// The instants at which the clocks show `wall`. Both are in seconds since 1970.
    pub(super) fn instants(self, wall: i64) -> MappedLocalTime<i64> {
        match self {
            Self::Fixed(offset) => MappedLocalTime::Single(wall - offset),
            Self::Named(zone) => zone
                .offsets_showing(wall)
                .map(|offset| wall - i64::from(offset)),
        }
    }

    /// The first instant at which the clocks show `wall`, or at which they jump past it.
    pub(super) fn first_instant(self, wall: i64) -> i64 {
        self.instants(wall)
            .earliest()
            .unwrap_or_else(|| wall - self.offset_at(wall - 24 * HOUR))
    }

    pub(super) fn offset_at(self, instant: i64) -> i64 {
        match self {
            Self::Fixed(offset) => offset,
            Self::Named(zone) => zone.offset_at(instant).into(),
        }
    }
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        match (Offset::parse(text), Self::place(text)) {
            (Some(Offset::Seconds(offset)), _) => Ok(Self::Fixed(offset)),
            (_, Some(zone)) => Ok(zone),
            _ if text.eq_ignore_ascii_case("AEST") => Ok(Self::Fixed(10 * HOUR)),
            _ => {
                let by_city = cahn_time::Zone::names()
                    .find(|name| Name::new(name).contains(&Name::new(text)));
                let meant = by_city.or_else(|| nearest(text, cahn_time::Zone::names()));
                let suggestion = meant
                    .map(|meant| format!("; did you mean {}?", quoted(meant)))
                    .unwrap_or_default();
                Err(format!(
                    "expected a zone such as Europe/Berlin, or an offset such as UTC+10{suggestion}"
                ))
            }
        }
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Named(zone) => formatter.write_str(zone.name()),
            Self::Fixed(0) => formatter.write_str("UTC"),
            Self::Fixed(offset) => {
                let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
                write!(
                    formatter,
                    "UTC{sign}{:02}:{:02}",
                    minutes / 60,
                    minutes % 60
                )
            }
        }
    }
}
