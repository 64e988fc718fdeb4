//! Names, compared without regard to case, spacing or punctuation.

use std::borrow::Cow;

/// No heading is longer, and the rest of a long remark says nothing about a column.
const MAX_CHARS: usize = 300;
/// Chinese and Japanese put no spaces between words, so each of their characters counts as one.
const FIRST_UNSPACED: char = '\u{2e80}';

/// A name split into lower-case words: `SpotPriceEUR` and `spot price (€)` are both
/// `spot price eur`.
#[derive(Clone, Debug, Default)]
pub struct Name {
    words: Vec<String>,
    joined: String,
}

impl Name {
    pub fn new(text: &str) -> Self {
        let mut spaced = String::new();
        let mut previous = ' ';
        for character in plain(text).chars().take(MAX_CHARS) {
            let starts_word = (previous.is_lowercase() && character.is_uppercase())
                || previous.is_numeric() != character.is_numeric()
                || previous.max(character) >= FIRST_UNSPACED;
            if starts_word {
                spaced.push(' ');
            }
            match character {
                '€' => spaced.push_str(" eur "),
                '$' => spaced.push_str(" usd "),
                '£' => spaced.push_str(" gbp "),
                _ if character.is_alphanumeric() => spaced.extend(character.to_lowercase()),
                _ => spaced.push(' '),
            }
            previous = character;
        }
        let words: Vec<String> = spaced.split_whitespace().map(str::to_owned).collect();
        Self {
            joined: words.concat(),
            words,
        }
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.words.iter().map(String::as_str)
    }

    pub fn is_empty(&self) -> bool {
        self.joined.is_empty()
    }

    /// The name's last few words.
    pub fn ending(&self, count: usize) -> Self {
        let words = self.words[self.words.len().saturating_sub(count)..].to_vec();
        Self {
            joined: words.concat(),
            words,
        }
    }

    /// The words run together.
    pub fn joined(&self) -> &str {
        &self.joined
    }

    /// Whether the name holds a term of a vocabulary. A term with a leading `*` may be part of a
    /// word, or span several.
    pub fn has(&self, vocabulary: &str) -> bool {
        vocabulary
            .split_ascii_whitespace()
            .any(|term| match term.strip_prefix('*') {
                Some(part) => self.joined.contains(part),
                None => self.words().any(|word| word == term),
            })
    }

    /// Whether the whole name is a term of a vocabulary.
    pub fn is(&self, vocabulary: &str) -> bool {
        vocabulary
            .split_ascii_whitespace()
            .any(|term| term.trim_start_matches('*') == self.joined)
    }

    /// Whether some run of this name's words spells the other name.
    pub fn contains(&self, other: &Self) -> bool {
        self.spells(other.joined())
    }

    /// Whether some run of this name's words, with no spaces between them, is `letters`.
    pub fn spells(&self, letters: &str) -> bool {
        (0..self.words.len()).any(|first| {
            let mut rest = Some(letters);
            self.words[first..].iter().any(|word| {
                rest = rest.and_then(|rest| rest.strip_prefix(word.as_str()));
                rest == Some("")
            })
        })
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.joined == other.joined
    }
}

/// Replaces typographic dashes, unusual spaces and full-width forms by their ASCII look-alikes.
pub fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    text.chars().filter_map(plain_character).collect()
}

/// Invisible characters have no look-alike.
fn plain_character(character: char) -> Option<char> {
    match character {
        '\u{feff}' | '\u{200b}'..='\u{200f}' => None,
        '\u{2010}'..='\u{2015}' | '\u{2212}' => Some('-'),
        '\u{a0}' | '\u{2007}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{2019}' => Some('\''),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xfee0),
        other => Some(other),
    }
}
