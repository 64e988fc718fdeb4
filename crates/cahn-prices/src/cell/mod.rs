//! What one cell says: a number, a time, a numbered hour or a name.

mod date;
mod name;
mod number;
mod scanner;
mod slot;
mod spelling;
mod stamp;
pub(super) mod words;

use std::borrow::Cow;

pub(super) use date::Date;
pub(super) use name::Name;
pub(super) use number::{Number, is_blank, is_number, unambiguous};
pub(super) use slot::Slot;
pub(super) use spelling::Spelling;
pub(super) use stamp::{Offset, Pass, Stamp};

/// Whether the text is a date, a time of day, or a range of them.
pub(super) fn is_time(text: &str) -> bool {
    Spelling::Text.parse(text).is_some()
}

/// Replaces typographic dashes, unusual spaces and full-width forms by their ASCII look-alikes.
pub(super) fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let replace = |character| match character {
        '\u{feff}' | '\u{200b}'..='\u{200f}' => None,
        '\u{2010}'..='\u{2015}' | '\u{2212}' => Some('-'),
        '\u{a0}' | '\u{2007}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{2019}' => Some('\''),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xfee0),
        other => Some(other),
    };
    text.chars().filter_map(replace).collect()
}
