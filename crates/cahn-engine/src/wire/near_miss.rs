//! Fields whose names look misspelt.
//!
//! Producers may send fields of their own, so an unknown one is no error. But one that resembles
//! a field which its message lacks was probably meant as that, and ignoring it must not be silent.

use std::borrow::Cow;
use std::fmt;

use cahn_text::quoted;
use serde::de::{self, IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};

use super::json;
use crate::rejection::Rejection;

/// The keys of a message that are looked at. No real message has more.
const MAX_KEYS: usize = 64;
/// A name this long may be two edits from the one meant, and a shorter one only one.
const LONG_NAME: usize = 8;
/// A name shorter than this is one edit from too many honest words.
const SHORT_NAME: usize = 4;

/// A message's `type`, and the names of its fields.
pub(super) struct Head<'a> {
    pub kind: Cow<'a, str>,
    pub keys: Vec<Cow<'a, str>>,
}

/// Reads the parts of one message, and notes which fields they know.
pub(super) struct Reader<'a> {
    bytes: &'a [u8],
    known: Vec<&'static str>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let known = vec!["type"];
        Self { bytes, known }
    }

    pub(super) fn read<T: Deserialize<'a>>(&mut self) -> Result<T, Rejection> {
        // It always fails, once it has been told the names.
        let _ = T::deserialize(FieldNames(&mut self.known));
        json::read(self.bytes)
    }

    /// A warning of those among `keys` that look misspelt, in a message of type `kind`.
    pub(super) fn near_miss(&self, kind: &str, keys: &[Cow<'_, str>]) -> Option<String> {
        let mut guesses = Vec::new();
        for key in keys.iter().filter(|key| !self.known.contains(&&***key)) {
            let mut absent = self
                .known
                .iter()
                .filter(|&it| !keys.iter().any(|key| key == it));
            if let Some(meant) = absent.find(|field| resembles(key, field)) {
                guesses.push(format!("{} (did you mean `{meant}`?)", quoted(key)));
            }
        }
        if guesses.is_empty() {
            return None;
        }
        let guesses = guesses.join(" and ");
        Some(format!(
            "a `{kind}` message was taken without its {guesses}"
        ))
    }
}

fn resembles(key: &str, field: &str) -> bool {
    let key = stem(key);
    let field = stem(field);
    let most_edits = match field.len() {
        ..SHORT_NAME => 0,
        SHORT_NAME..LONG_NAME => 1,
        LONG_NAME.. => 2,
    };
    strsim::osa_distance(&key, &field) <= most_edits
}

/// A name without what often varies: its case, its separators, a leading `max` or `min`, and a
/// trailing unit.
fn stem(name: &str) -> String {
    let mut stem = name.to_lowercase();
    stem.retain(char::is_alphanumeric);
    let mut rest = stem.as_str();
    for prefix in ["max", "min"] {
        rest = rest.strip_prefix(prefix).unwrap_or(rest);
    }
    for suffix in ["mwh", "mw"] {
        rest = rest.strip_suffix(suffix).unwrap_or(rest);
    }
    rest.to_owned()
}

impl<'de> Deserialize<'de> for Head<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(HeadVisitor)
    }
}

struct HeadVisitor;

/// A string that is borrowed unless it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Visitor<'de> for HeadVisitor {
    type Value = Head<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Head<'de>, A::Error> {
        let mut kind = None;
        let mut keys = Vec::with_capacity(12);
        while let Some(Text(key)) = map.next_key()? {
            if key != "type" {
                map.next_value::<IgnoredAny>()?;
            } else if kind.replace(map.next_value::<Text<'_>>()?.0).is_some() {
                return Err(de::Error::duplicate_field("type"));
            }
            if keys.len() < MAX_KEYS {
                keys.push(key);
            }
        }
        let kind = kind.ok_or_else(|| de::Error::missing_field("type"))?;
        Ok(Head { kind, keys })
    }
}

/// A deserialiser of nothing, which learns a struct's field names from being asked for them.
struct FieldNames<'a>(&'a mut Vec<&'static str>);

impl<'de> Deserializer<'de> for FieldNames<'_> {
    type Error = de::value::Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        self.0.extend(fields);
        self.deserialize_any(visitor)
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(de::Error::custom(""))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
