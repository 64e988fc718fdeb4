//! Merges the file with its overrides, and remembers which line or variable set each key.

use std::collections::HashMap;
use std::fmt::Display;

use cahn_text::{printable, with_suggestion};
use config::{ConfigError, FileFormat};
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use toml::de::{DeTable, DeValue};
use toml::{Spanned, Value};

use super::overrides::Overrides;
use crate::cli::Failure;

pub(super) struct Source<'a> {
    text: &'a str,
    origin: &'a str,
    document: Spanned<DeValue<'a>>,
    /// The key that each variable set, and the variable's name.
    variables: Vec<(Vec<String>, String)>,
    asset_starts: HashMap<String, usize>,
}

impl<'a> Source<'a> {
    pub(super) fn merge(
        text: &'a str,
        origin: &'a str,
        variables: Vec<(String, String)>,
    ) -> Result<(Self, Value), Failure> {
        // The parser's own rendering quotes the line, which may hold a password.
        let invalid = |error: toml::de::Error| {
            let place = error.span().map(|span| line_and_column(text, span.start));
            let place = place
                .map(|(line, column)| format!(", line {line}, column {column}"))
                .unwrap_or_default();
            let fault = error
                .span()
                .and_then(|span| lookalike(text.get(span.start..)?))
                .unwrap_or(error.message());
            Failure::BadInput(format!(
                "{origin}{place}: not valid TOML: {}",
                printable(fault, 300)
            ))
        };
        let table = DeTable::parse(text).map_err(invalid)?;
        let document = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        let overrides = Overrides::new(document.get_ref(), variables)?;
        let assets = document
            .get_ref()
            .get("assets")
            .and_then(|assets| assets.get_ref().as_table());
        let asset_starts = assets
            .into_iter()
            .flatten()
            .map(|(name, _)| (name.get_ref().to_string(), name.span().start));
        let source = Self {
            text,
            origin,
            asset_starts: asset_starts.collect(),
            variables: overrides.keys(),
            document,
        };

        // What fails here is a number too large to hold, which `config` reports without its place.
        let failed = |error: ConfigError| match text.parse::<toml::Table>() {
            Err(error) => invalid(error),
            Ok(_) => source.error(&[], printable(&error.to_string(), 300)),
        };
        // The layers come out as TOML again, since `config` would read `true` as 1 and round 2.5 to a count.
        let layers =
            config::Config::builder().add_source(config::File::from_str(text, FileFormat::Toml));
        let merged = layers
            .add_source(overrides)
            .build()
            .and_then(config::Config::try_deserialize)
            .map_err(failed)?;
        Ok((source, merged))
    }

    /// Orders assets as the file does. Those that only the environment names come last.
    pub(super) fn asset_rank(&self, name: &str) -> usize {
        self.asset_starts.get(name).copied().unwrap_or(usize::MAX)
    }

    /// Reads the table at `key` strictly.
    pub(super) fn deserialize<T: DeserializeOwned>(
        &self,
        key: &[&str],
        value: Value,
    ) -> Result<T, Failure> {
        serde_path_to_error::deserialize(value).map_err(|error| {
            let inner = error.path().iter().filter_map(|segment| match segment {
                Segment::Map { key } => Some(key.clone()),
                Segment::Seq { index } => Some(index.to_string()),
                Segment::Enum { .. } | Segment::Unknown => None,
            });
            let mut path: Vec<String> = key
                .iter()
                .map(|&part| part.to_owned())
                .chain(inner)
                .collect();
            let message = error.inner().message();
            // Within a tagged table, such as a rule, serde's path stops short of the key.
            let unknown = message
                .strip_prefix("unknown field `")
                .and_then(|rest| rest.split('`').next());
            path.extend(
                unknown
                    .filter(|name| path.last().is_none_or(|last| last != name))
                    .map(str::to_owned),
            );
            let path: Vec<&str> = path.iter().map(String::as_str).collect();
            match (path.as_slice(), message.split_once(", expected ")) {
                // What stands in the place of these tables may be a password.
                (["kafka" | "http"], Some(_)) => self.error(&path, "expected a table"),
                (_, Some((found, "f64"))) => self.error(
                    &path,
                    format!("{}, expected a number", printable(found, 200)),
                ),
                _ => self.error(&path, with_suggestion(message)),
            }
        })
    }

    /// A message about `dotted`, a key within the table at `key`, whose own parts may hold dots.
    pub(super) fn error_within(
        &self,
        key: &[&str],
        dotted: &str,
        message: impl Display,
    ) -> Failure {
        let dotted = dotted.replace('[', ".").replace(']', "");
        let (mut path, mut rest) = (key.to_vec(), dotted.as_str());
        while !rest.is_empty() {
            let ends = || {
                rest.match_indices('.')
                    .map(|(end, _)| end)
                    .chain([rest.len()])
            };
            let exists = |&end: &usize| self.find(&[path.as_slice(), &[&rest[..end]]].concat()).1;
            let end = ends()
                .rfind(exists)
                .or_else(|| ends().next())
                .unwrap_or(rest.len());
            path.push(&rest[..end]);
            rest = rest.get(end + 1..).unwrap_or_default();
        }
        self.error(&path, message)
    }

    /// A message about `key`, which names the line or the variable that set it.
    pub(super) fn error(&self, key: &[&str], message: impl Display) -> Failure {
        let shares_the_way = |set: &[String]| {
            let is_in_file = set.len() > key.len() && self.find(key).1;
            !key.is_empty() && !is_in_file && set.iter().zip(key).all(|(a, b)| a == b)
        };
        let place = match (
            self.variables.iter().find(|(set, _)| shares_the_way(set)),
            self.find(key).0,
        ) {
            (Some((_, variable)), _) => {
                format!("environment variable {}", printable(variable, 200))
            }
            (None, Some(offset)) => format!(
                "{}, line {}",
                self.origin,
                line_and_column(self.text, offset).0
            ),
            (None, None) => self.origin.to_owned(),
        };
        let key = if key.is_empty() {
            String::new()
        } else {
            format!("{}: ", self.spell(key))
        };
        Failure::BadInput(format!("{place}: {key}{message}"))
    }

    /// Where the longest part of `key` that the file has begins, and whether that is all of it.
    fn find(&self, key: &[&str]) -> (Option<usize>, bool) {
        let (mut value, mut start) = (&self.document, None);
        for part in key {
            let Some(child) = child(value.get_ref(), part) else {
                return (start, false);
            };
            (value, start) = (child, Some(child.span().start));
        }
        (start, true)
    }

    /// `key` as TOML would write it.
    fn spell(&self, key: &[&str]) -> String {
        let (mut spelt, mut value) = (String::new(), Some(self.document.get_ref()));
        for part in key {
            let is_bare = !part.is_empty()
                && part
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
            spelt += &match printable(part, 80) {
                index if value.is_some_and(DeValue::is_array) => format!("[{index}]"),
                bare if is_bare => format!(".{bare}"),
                other => format!(".\"{other}\""),
            };
            value = value
                .and_then(|value| child(value, part))
                .map(Spanned::get_ref);
        }
        spelt.split_off(1)
    }
}

fn child<'v, 'a>(value: &'v DeValue<'a>, part: &str) -> Option<&'v Spanned<DeValue<'a>>> {
    if value.is_array() {
        value.get(part.parse::<usize>().ok()?)
    } else {
        value.get(part)
    }
}

/// Text pasted from a web page or a word processor looks right, so the parser's own message would puzzle.
fn lookalike(rest: &str) -> Option<&'static str> {
    rest.chars()
        .take_while(|&c| !"\n#\"'".contains(c))
        .find_map(|c| match c {
            '‘' | '’' | '“' | '”' | '„' => {
                Some("there is a curly quote; type a straight one")
            }
            _ if c.is_whitespace() && !c.is_ascii() => {
                Some("there is a no-break or wide space; type an ordinary one")
            }
            _ => None,
        })
}

fn line_and_column(text: &str, offset: usize) -> (usize, usize) {
    let before = &text[..text.floor_char_boundary(offset)];
    (
        before.matches('\n').count() + 1,
        before.chars().rev().take_while(|&c| c != '\n').count() + 1,
    )
}
