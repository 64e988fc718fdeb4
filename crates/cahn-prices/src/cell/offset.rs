//! Offsets from UTC, written as numbers or as a season's name.

use std::sync::OnceLock;

use cahn_time::Zone;

use super::scanner::Scanner;
use crate::calendar::{HOUR, MINUTE};

/// The clock that one time is on. It is small, as every row of a file may keep two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Offset {
    /// Minutes east of UTC.
    Minutes(i16),
    /// A position in [`SEASONS`].
    Season(u8),
}

/// The short name of one season's time, its hours east of UTC, and a zone that keeps it.
const SEASONS: [(&str, i8, &str); 20] = [
    ("WET", 0, "Europe/Lisbon"),
    ("WEST", 1, "Europe/Lisbon"),
    ("BST", 1, "Europe/London"),
    ("CET", 1, "Europe/Berlin"),
    ("CEST", 2, "Europe/Berlin"),
    ("MEZ", 1, "Europe/Berlin"),
    ("MESZ", 2, "Europe/Berlin"),
    ("EET", 2, "Europe/Helsinki"),
    ("EEST", 3, "Europe/Helsinki"),
    ("EST", -5, "America/New_York"),
    ("EDT", -4, "America/New_York"),
    ("CST", -6, "America/Chicago"),
    ("CDT", -5, "America/Chicago"),
    ("MST", -7, "America/Denver"),
    ("MDT", -6, "America/Denver"),
    ("PST", -8, "America/Los_Angeles"),
    ("PDT", -7, "America/Los_Angeles"),
    ("AEST", 10, "Australia/Brisbane"),
    ("AEDT", 11, "Australia/Sydney"),
    ("JST", 9, "Asia/Tokyo"),
];

impl Offset {
    pub const UTC: Self = Self::Minutes(0);

    /// Parses a whole cell, such as `EDT` or `+02:00`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut scanner = Scanner::new(text);
        Self::scan(&mut scanner, "+-").filter(|_| scanner.is_done())
    }

    /// `Z`, `+01:00`, `UTC+1` or `(CEST)`. A bare number must start with one of `signs`.
    pub(super) fn scan(scanner: &mut Scanner, signs: &str) -> Option<Self> {
        let is_bracketed = scanner.one_of("(").is_some();
        let offset = if scanner.keyword(&["z", "utc", "gmt"]).is_some() {
            scanner
                .attempt(|scanner| signed(scanner, "+-"))
                .unwrap_or(Self::UTC)
        } else if let Some(offset) = scanner.attempt(|scanner| signed(scanner, signs)) {
            offset
        } else {
            season_called(scanner.word())?
        };
        if is_bracketed {
            scanner.one_of(")")?;
        }
        scanner.attempt(skip_zone_name);
        Some(offset)
    }

    pub fn seconds(self) -> i64 {
        match self {
            Self::Minutes(minutes) => i64::from(minutes) * MINUTE,
            Self::Season(position) => {
                let (_, hours, _) = SEASONS[usize::from(position)];
                i64::from(hours) * HOUR
            }
        }
    }

    /// Whether this names a time that its zone does not keep at `wall`, such as `CET` in July.
    pub fn is_out_of_season(self, wall: i64) -> bool {
        static ZONES: [OnceLock<Option<Zone>>; SEASONS.len()] =
            [const { OnceLock::new() }; SEASONS.len()];
        let Self::Season(position) = self else {
            return false;
        };
        let (_, _, name) = SEASONS[usize::from(position)];
        let Some(zone) = ZONES[usize::from(position)].get_or_init(|| name.parse().ok()) else {
            return true;
        };
        // The instant of a change may be written on the clock of either side.
        let instant = wall - self.seconds();
        let offsets = [instant - 1, instant].map(|instant| i64::from(zone.offset_at(instant)));
        !offsets.contains(&self.seconds())
    }
}

fn season_called(word: &str) -> Option<Offset> {
    let position = SEASONS
        .iter()
        .position(|(name, ..)| name.eq_ignore_ascii_case(word))?;
    Some(Offset::Season(position as u8))
}

/// A zone's name after its offset, as in `+01:00[Europe/Berlin]`, adds nothing.
fn skip_zone_name(scanner: &mut Scanner) -> Option<char> {
    scanner.skip(" ").one_of("[(")?;
    scanner.take_while(|next| !matches!(next, ']' | ')'));
    scanner.one_of("])")
}

fn signed(scanner: &mut Scanner, signs: &str) -> Option<Offset> {
    let sign = if scanner.one_of(signs)? == '-' { -1 } else { 1 };
    let first = scanner.digits()?;
    let (hours, minutes) = match first.count {
        4 => (first.value / 100, first.value % 100),
        1 | 2 if scanner.one_of(":").is_some() => (first.value, scanner.small_number()?),
        // With one of these marks after it, it is the first number of a range's second date.
        1 | 2 if !scanner.rest().starts_with(['/', '.', '-']) => (first.value, 0),
        _ => return None,
    };
    (hours <= 14 && minutes < 60).then(|| Offset::Minutes(sign * (hours * 60 + minutes) as i16))
}
