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
use crate::Failure;

type TypeError = serde_path_to_error::Error<toml::de::Error>;

/// Where a configuration came from, for messages that name the place.
pub struct Source<'a> {
    text: &'a str,
    origin: &'a str,
    document: Spanned<DeValue<'a>>,
    overrides: Overrides,
    asset_starts: HashMap<String, usize>,
    /// Whether messages may name a line.
    pub(super) has_lines: bool,
}

/// How much of a key the file holds.
struct Found {
    /// Where the longest part of the key that the file has begins.
    offset: Option<usize>,
    is_whole: bool,
}

impl<'a> Source<'a> {
    /// Returns the source, and the document with every override applied.
    pub(super) fn merge(
        text: &'a str,
        origin: &'a str,
        variables: Vec<(String, String)>,
    ) -> Result<(Self, Value), Failure> {
        let table = DeTable::parse(text).map_err(|error| syntax_error(text, origin, &error))?;
        let document = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        let overrides = Overrides::new(document.get_ref(), variables)?;
        let source = Self {
            text,
            origin,
            asset_starts: asset_starts(document.get_ref()),
            overrides: overrides.clone(),
            has_lines: true,
            document,
        };

        // The layers come out as TOML again, since `config` would read `true` as 1, and round 2.5
        // to a count.
        let merged = config::Config::builder()
            .add_source(config::File::from_str(text, FileFormat::Toml))
            .add_source(overrides)
            .build()
            .and_then(config::Config::try_deserialize)
            .map_err(|error| source.merge_error(&error))?;
        Ok((source, merged))
    }

    /// What fails in a merge is a number too large to hold, which `config` reports without its
    /// place. A full parse of the file finds that.
    fn merge_error(&self, error: &ConfigError) -> Failure {
        match self.text.parse::<toml::Table>() {
            Err(error) => syntax_error(self.text, self.origin, &error),
            Ok(_) => self.error(&[], printable(&error.to_string(), 300)),
        }
    }

    /// Orders assets as the file does. Those that only the environment names come last.
    pub(super) fn asset_rank(&self, name: &str) -> usize {
        self.asset_starts.get(name).copied().unwrap_or(usize::MAX)
    }

    /// Reads the table at `key` strictly.
    pub fn deserialize<T: DeserializeOwned>(
        &self,
        key: &[&str],
        value: Value,
    ) -> Result<T, Failure> {
        serde_path_to_error::deserialize(value).map_err(|error| self.type_error(key, &error))
    }

    fn type_error(&self, table: &[&str], error: &TypeError) -> Failure {
        let inner = faulty_key(error);
        let mut key = table.to_vec();
        key.extend(inner.iter().map(String::as_str));

        let message = error.inner().message();
        match (key.as_slice(), message.split_once(", expected ")) {
            // What stands in the place of these tables may be a password.
            (["kafka" | "http"], Some(_)) => self.error(&key, "expected a table"),
            (_, Some((found, "f64"))) => {
                let found = printable(found, 200);
                self.error(&key, format!("{found}, expected a number"))
            }
            _ => self.error(&key, with_suggestion(message)),
        }
    }

    /// A message about `dotted`, a key within the table at `key`, whose own parts may hold dots.
    pub fn error_within(&self, key: &[&str], dotted: &str, message: impl Display) -> Failure {
        let dotted = dotted.replace('[', ".").replace(']', "");
        let mut path = key.to_vec();
        let mut rest = dotted.as_str();
        while !rest.is_empty() {
            let part = self.first_part(&path, rest);
            path.push(part);
            rest = rest.get(part.len() + 1..).unwrap_or_default();
        }
        self.error(&path, message)
    }

    /// The longest start of `dotted` that names an entry of `table`, or else the text before its
    /// first dot.
    fn first_part<'d>(&self, table: &[&str], dotted: &'d str) -> &'d str {
        let mut part = dotted;
        while let Some((shorter, _)) = part.rsplit_once('.') {
            if self.find(&[table, &[part]].concat()).is_whole {
                break;
            }
            part = shorter;
        }
        part
    }

    /// A message about `key`, which names the line or the variable that set it.
    pub fn error(&self, key: &[&str], message: impl Display) -> Failure {
        let place = self.place(key);
        Failure::BadInput(if key.is_empty() {
            format!("{place}: {message}")
        } else {
            format!("{place}: {}: {message}", self.spell(key))
        })
    }

    fn place(&self, key: &[&str]) -> String {
        if let Some(variable) = self.variable_behind(key) {
            return format!("environment variable {}", printable(variable, 200));
        }
        match self.find(key).offset.filter(|_| self.has_lines) {
            Some(offset) => {
                let (line, _) = line_and_column(self.text, offset);
                format!("{}, line {line}", self.origin)
            }
            None => self.origin.to_owned(),
        }
    }

    /// The variable that set `key` or a table around it, or that brought it into being by setting
    /// something inside it.
    fn variable_behind(&self, key: &[&str]) -> Option<&str> {
        if key.is_empty() {
            return None;
        }
        let is_in_file = self.find(key).is_whole;
        let behind = self.overrides.iter().find(|set| {
            let is_on_same_path = set.key.iter().zip(key).all(|(ours, theirs)| ours == theirs);
            let is_inside = set.key.len() > key.len();
            is_on_same_path && !(is_inside && is_in_file)
        })?;
        Some(&behind.variable)
    }

    fn find(&self, key: &[&str]) -> Found {
        let mut value = &self.document;
        let mut found = Found {
            offset: None,
            is_whole: false,
        };
        for part in key {
            let Some(child) = child(value.get_ref(), part) else {
                return found;
            };
            value = child;
            found.offset = Some(child.span().start);
        }
        found.is_whole = true;
        found
    }

    /// `key` as TOML would write it.
    fn spell(&self, key: &[&str]) -> String {
        let mut spelt = String::new();
        let mut value = Some(self.document.get_ref());
        for part in key {
            spelt += &match printable(part, 80) {
                index if value.is_some_and(DeValue::is_array) => format!("[{index}]"),
                bare if is_bare_key(part) => format!(".{bare}"),
                other => format!(".\"{other}\""),
            };
            value = value
                .and_then(|value| child(value, part))
                .map(Spanned::get_ref);
        }
        // The first part has no dot before it.
        spelt.split_off(1)
    }
}

/// The parser's own rendering is not used: it quotes the line, which may hold a password.
fn syntax_error(text: &str, origin: &str, error: &toml::de::Error) -> Failure {
    let mut place = origin.to_owned();
    let mut fault = error.message();
    if let Some(span) = error.span() {
        let (line, column) = line_and_column(text, span.start);
        place += &format!(", line {line}, column {column}");
        fault = text.get(span.start..).and_then(lookalike).unwrap_or(fault);
    }
    let fault = printable(fault, 300);
    Failure::BadInput(format!("{place}: not valid TOML: {fault}"))
}

/// Where each asset's name first stands in the file.
fn asset_starts(document: &DeValue<'_>) -> HashMap<String, usize> {
    let assets = document
        .get("assets")
        .and_then(|assets| assets.get_ref().as_table());
    assets
        .into_iter()
        .flatten()
        .map(|(name, _)| (name.get_ref().to_string(), name.span().start))
        .collect()
}

/// The key at fault, from the table that was being read.
fn faulty_key(error: &TypeError) -> Vec<String> {
    let parts = error.path().iter().filter_map(|segment| match segment {
        Segment::Map { key } => Some(key.clone()),
        Segment::Seq { index } => Some(index.to_string()),
        Segment::Enum { .. } | Segment::Unknown => None,
    });
    let mut key: Vec<String> = parts.collect();

    // Within a tagged table, such as a rule, serde's path stops short of an unknown key.
    let unknown = error.inner().message().strip_prefix("unknown field `");
    if let Some(name) = unknown.and_then(|rest| rest.split('`').next())
        && key.last().is_none_or(|last| last != name)
    {
        key.push(name.to_owned());
    }
    key
}

fn is_bare_key(part: &str) -> bool {
    let is_bare = |c: char| c.is_ascii_alphanumeric() || "_-".contains(c);
    !part.is_empty() && part.chars().all(is_bare)
}

fn child<'v, 'a>(value: &'v DeValue<'a>, part: &str) -> Option<&'v Spanned<DeValue<'a>>> {
    if value.is_array() {
        value.get(part.parse::<usize>().ok()?)
    } else {
        value.get(part)
    }
}

/// Text pasted from a web page or a word processor looks right, so the parser's own message would
/// puzzle.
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
