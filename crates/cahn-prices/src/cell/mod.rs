//! What one cell says: a number, a time, a numbered hour, a contract or a name.

mod contract;
mod date;
mod name;
mod number;
mod offset;
mod scanner;
mod slot;
mod spelling;
mod stamp;
pub(crate) mod words;

pub(crate) use contract::Contract;
pub use date::DateOrder;
pub(crate) use date::{Date, DayOfYear, dates_within};
pub(crate) use name::{Name, plain};
pub use number::DecimalMark;
pub(crate) use number::{Number, is_blank, is_number, unambiguous};
pub(crate) use offset::Offset;
pub(crate) use slot::Slot;
pub(crate) use spelling::Spelling;
pub(crate) use stamp::{Pass, Stamp, Times};

/// Whether the text is a date, a time of day, or a range of them.
pub(crate) fn is_time(text: &str) -> bool {
    Spelling::Text.parse(text).is_some()
}

/// Whether the text says when a price is for: a time, or a forward contract.
pub(crate) fn is_time_or_contract(text: &str) -> bool {
    is_time(text) || Contract::parse(text).is_some()
}

/// A date as it was typed, before a workbook gave it its midnight.
pub(crate) fn without_midnight(text: &str) -> &str {
    text.strip_suffix(" 00:00:00").unwrap_or(text)
}

/// Whether the text is a date, with or without a time of day.
pub(crate) fn has_date(text: &str) -> bool {
    Spelling::Text
        .start(text)
        .is_some_and(|stamp| stamp.date.is_some())
}

/// Whether the text is a number, or a numbered hour such as `H7`.
pub(crate) fn is_figure(text: &str) -> bool {
    is_number(text) || Slot::parse(text).is_some()
}

/// The answer that a cell gives to a question of yes or no.
pub(crate) fn flag(text: &str) -> Option<bool> {
    let is_among = |spellings: [&str; 5]| {
        spellings
            .iter()
            .any(|spelling| spelling.eq_ignore_ascii_case(text))
    };
    if is_among(["y", "yes", "t", "true", "1"]) {
        Some(true)
    } else {
        is_among(["n", "no", "f", "false", "0"]).then_some(false)
    }
}
