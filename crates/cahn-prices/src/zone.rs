//! The zone that a file's times are in, and the names that people and files give it.

use std::fmt;
use std::str::FromStr;

use cahn_text::{nearest, quoted};
use cahn_time::Zone;
use chrono::MappedLocalTime;

use crate::calendar::{DAY, HOUR, MINUTE};
use crate::cell::{Name, Offset};

/// The zone of a file's times: a place, or one offset all year.
///
/// It parses from `Europe/Berlin`, `UTC`, `UTC+10` or `-05:00`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileZone {
    /// A place's clock, with its changes.
    Named(Zone),
    /// Seconds east of UTC, all year.
    Fixed(i64),
}

/// Words that name a zone in a heading. `EST` and its like are missing, as some mean them all year
/// and some do not.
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

impl FileZone {
    pub(crate) const UTC: Self = Self::Fixed(0);

    /// The zone that a heading or a title names: `MTU (CET/CEST)`, `HourUTC`, `Time (UTC+10)`,
    /// `time Europe/Oslo`.
    pub(crate) fn named_in(text: &str) -> Option<Self> {
        let name = Name::new(text);
        let place = iana_name_in(text).or_else(|| abbreviation_in(&name));
        place.map(Self::Named).or_else(|| offset_in(text, &name))
    }

    /// The instants at which the clocks show `wall`.
    pub(crate) fn instants(self, wall: i64) -> MappedLocalTime<i64> {
        match self {
            Self::Fixed(offset) => MappedLocalTime::Single(wall - offset),
            Self::Named(zone) => zone
                .offsets_showing(wall)
                .map(|offset| wall - i64::from(offset)),
        }
    }

    /// The first instant at which the clocks show `wall`, or would have if they had not jumped.
    pub(crate) fn first_instant(self, wall: i64) -> i64 {
        let earliest = self.instants(wall).earliest();
        earliest.unwrap_or_else(|| wall - self.offset_at(wall - DAY))
    }

    /// Whether the clocks jump over `wall`.
    pub(crate) fn skips(self, wall: i64) -> bool {
        self.instants(wall) == MappedLocalTime::None
    }

    pub(crate) fn offset_at(self, instant: i64) -> i64 {
        match self {
            Self::Fixed(offset) => offset,
            Self::Named(zone) => zone.offset_at(instant).into(),
        }
    }

    /// The zone's winter time in the year from `instant`, kept all year.
    pub(crate) fn standard_time(self, instant: i64) -> Self {
        let seasons = (0..4).map(|season| self.offset_at(instant + season * 91 * DAY));
        Self::Fixed(seasons.min().unwrap_or(0))
    }
}

fn iana_name_in(text: &str) -> Option<Zone> {
    let is_known = |part: &&str| Zone::names().any(|name| name == *part);
    let parts = text.split(|mark: char| !mark.is_alphanumeric() && !"/_".contains(mark));
    parts
        .filter(|part| part.contains('/'))
        .find(is_known)?
        .parse()
        .ok()
}

fn abbreviation_in(name: &Name) -> Option<Zone> {
    let (_, zone) = HEADING_WORDS.iter().find(|(words, _)| name.has(words))?;
    zone.parse().ok()
}

/// `UTC` or `GMT`, with the offset that follows it if there is one.
fn offset_in(text: &str, name: &Name) -> Option<FileZone> {
    // `HourUTC` and `GMTIntervalEnd` name it, and `Dutch` does not.
    let is_named = |utc: &&str| {
        name.words()
            .any(|word| word.starts_with(utc) || word.ends_with(utc))
    };
    let utc = ["utc", "gmt"].into_iter().find(is_named)?;
    let lower = text.to_ascii_lowercase();
    let (_, after) = lower.split_once(utc)?;
    let offset: String = after
        .chars()
        .filter(|&mark| mark != ' ')
        .take_while(|mark| mark.is_ascii_digit() || "+-:".contains(*mark))
        .collect();
    if offset.contains(|mark: char| mark.is_ascii_digit()) {
        Offset::parse(&offset).map(FileZone::from)
    } else {
        Some(FileZone::UTC)
    }
}

impl From<Offset> for FileZone {
    fn from(offset: Offset) -> Self {
        Self::Fixed(offset.seconds())
    }
}

impl From<Zone> for FileZone {
    fn from(zone: Zone) -> Self {
        if zone == Zone::UTC {
            Self::UTC
        } else {
            Self::Named(zone)
        }
    }
}

impl FromStr for FileZone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if let Some(offset @ Offset::Minutes(_)) = Offset::parse(text) {
            return Ok(offset.into());
        }
        if text.eq_ignore_ascii_case("AEST") {
            return Ok(Self::Fixed(10 * HOUR));
        }
        let error = match Zone::named(text) {
            Ok(zone) => return Ok(zone.into()),
            Err(error) => error,
        };
        if Zone::names().any(|name| name.eq_ignore_ascii_case(text)) {
            // The name is right, and the fault is in its rules.
            return Err(error.to_string());
        }
        let typed = Name::new(text);
        let by_city = Zone::names().find(|name| Name::new(name).contains(&typed));
        let expected = "expected a zone such as Europe/Berlin, or an offset such as UTC+10";
        Err(match by_city.or_else(|| nearest(text, Zone::names())) {
            Some(meant) => format!("{expected}; did you mean {}?", quoted(meant)),
            None => expected.to_owned(),
        })
    }
}

impl fmt::Display for FileZone {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Named(zone) => formatter.write_str(zone.name()),
            Self::Fixed(0) => formatter.write_str("UTC"),
            Self::Fixed(offset) => {
                let sign = if offset < 0 { '-' } else { '+' };
                let minutes = offset.abs() / MINUTE;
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
