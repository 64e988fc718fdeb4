//! Users' text: decoding the bytes of a file, and quoting what it held in a message.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A message shows no more of a user's value than this.
const LONGEST_VALUE: usize = 80;
/// A name is suggested if it is more alike than this, by Jaro and Winkler's measure from 0 to 1.
const LEAST_SIMILARITY: f64 = 0.75;
/// How many pairs of bytes are looked at for signs of UTF-16.
const SAMPLE_PAIRS: usize = 256;

/// Decodes a file as its byte-order mark says, else as UTF-16, UTF-8 or Windows-1252, whichever
/// its bytes fit first. Returns the text and the encoding's name.
pub fn decode(bytes: &[u8]) -> (Cow<'_, str>, &'static str) {
    let (text, encoding, _) = unmarked_encoding(bytes).decode(bytes);
    (text, encoding.name())
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    // Mostly-ASCII text in UTF-16 has a zero in every other byte.
    let pairs = || bytes.chunks_exact(2).take(SAMPLE_PAIRS);
    let mostly_zero =
        |byte: usize| pairs().filter(|pair| pair[byte] == 0).count() * 2 > pairs().len();
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Text that is safe on one line of a terminal or log: control characters escaped, length capped.
pub fn printable(text: &str, max_chars: usize) -> String {
    let mut shown = String::new();
    for (position, character) in text.chars().enumerate() {
        if position == max_chars {
            shown.push('…');
            break;
        } else if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// A user's value as a message shows it.
pub fn quoted(value: &str) -> String {
    format!("`{}`", printable(value, LONGEST_VALUE))
}

/// A quantity or price to at most four decimals.
pub fn amount(number: f64) -> String {
    rounded(number, 1e4).to_string()
}

/// Money to the cent, with its thousands marked: `-1,234.50`.
pub fn money(number: f64) -> String {
    let mut shown = format!("{:.2}", rounded(number, 100.0));
    let first_digit = usize::from(shown.starts_with('-'));
    // From the point leftwards, so that each mark leaves the places of the next as they were.
    let mut position = shown.find('.').unwrap_or(0);
    while position > first_digit + 3 {
        position -= 3;
        shown.insert(position, ',');
    }
    shown
}

/// To the nearest of so many `parts` of one. Adding zero turns -0 into 0.
fn rounded(number: f64, parts: f64) -> f64 {
    (number * parts).round() / parts + 0.0
}

/// The longest name or id, in the configuration and in messages alike.
pub const MAX_NAME_BYTES: usize = 200;

/// Refuses a name that is empty, too long, or unsafe on one line.
pub fn check_name(name: &str) -> Result<(), String> {
    if (1..=MAX_NAME_BYTES).contains(&name.len()) && !name.contains(char::is_control) {
        return Ok(());
    }
    Err(format!(
        "{} is no name; use 1 to {MAX_NAME_BYTES} bytes, with no control character",
        quoted(name)
    ))
}

/// The choice that `typed` was most likely meant to be, if any is close.
pub fn nearest<'a>(typed: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(LONGEST_VALUE).collect();
    choices
        .into_iter()
        .map(|choice| (strsim::jaro_winkler(&typed, &choice.to_lowercase()), choice))
        .filter(|(similarity, _)| *similarity > LEAST_SIMILARITY)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, choice)| choice)
}

/// Makes a serde message printable, and adds the nearest valid name if it is about an unknown one.
pub fn with_suggestion(message: &str) -> String {
    let shown = printable(message, 900)
        .replace("expected f64", "expected a number")
        .replace("expected usize", "expected a whole number");
    let Some(start) = message
        .find("unknown field `")
        .or_else(|| message.find("unknown variant `"))
    else {
        return shown;
    };
    let mut names = message[start..].split('`').skip(1).step_by(2);
    match names.next().and_then(|typed| nearest(typed, names)) {
        Some(meant) => format!("{shown}; did you mean `{meant}`?"),
        None => shown,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_encodings_give_the_same_text() {
        let text = "Dänemark;€ 12,5\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let files = [
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [b"\xFF\xFE", little.as_slice()].concat(),
            little,
            big,
            WINDOWS_1252.encode(text).0.into_owned(),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes).0, text);
        }
    }

    #[test]
    fn money_has_cents_and_thousands() {
        assert_eq!(
            [-0.001, -999.994, 999.996, -1234.5, 8_019_787.21].map(money),
            ["0.00", "-999.99", "1,000.00", "-1,234.50", "8,019,787.21"]
        );
    }

    #[test]
    fn quoting_escapes_control_characters() {
        assert_eq!(quoted("a\n\u{1b}[0m"), "`a\\n\\u{1b}[0m`");
    }

    #[test]
    fn a_mistyped_name_gets_the_nearest_valid_one() {
        let message =
            with_suggestion("unknown field `capacty`, expected one of `period`, `capacity`");
        assert!(message.ends_with("did you mean `capacity`?"), "{message}");
    }
}
