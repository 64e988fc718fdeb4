//! Environment variables such as `CAHN_KAFKA__BROKERS`, as a layer over the file.
//!
//! `config`'s own layer lower-cases names, splits them on dots and reads the password `007` as 7.

use std::env;

use cahn_text::printable;
use config::{ConfigError, Map, Value, ValueKind};
use serde::Deserialize;
use toml::de::{DeValue, ValueDeserializer};

use crate::cli::Failure;

const PREFIX: &str = "CAHN_";

/// Keys that may be written with one underscore. Other such names are left alone: for a service
/// called `cahn`, Kubernetes sets `CAHN_PORT` and `CAHN_SERVICE_HOST`.
const SHORT_FORMS: &[&str] = &[
    "clock",
    "kafka_brokers",
    "kafka_prefix",
    "http_listen",
    "http_token",
    "http_token_file",
];

/// The variables that are meant for the configuration.
pub(super) fn environment() -> Result<Vec<(String, String)>, Failure> {
    let ours = env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value)));
    let decode = |(name, value): (String, std::ffi::OsString)| match value.into_string() {
        Ok(value) => Ok((name, value)),
        Err(_) => Err(Failure::BadInput(format!(
            "environment variable {}: not valid UTF-8",
            printable(&name, 200)
        ))),
    };
    ours.filter(|(name, _)| parts(name).is_some())
        .map(decode)
        .collect()
}

fn parts(variable: &str) -> Option<Vec<String>> {
    let name = variable
        .strip_prefix(PREFIX)?
        .trim_start_matches('_')
        .to_lowercase();
    if SHORT_FORMS.contains(&name.as_str()) {
        Some(name.splitn(2, '_').map(str::to_owned).collect())
    } else {
        name.contains("__")
            .then(|| name.split("__").map(str::to_owned).collect())
    }
}

#[derive(Clone, Debug)]
pub(super) struct Overrides(Vec<Override>);

#[derive(Clone, Debug)]
struct Override {
    variable: String,
    key: Vec<String>,
    value: Value,
}

impl Overrides {
    pub(super) fn new(
        file: &DeValue<'_>,
        mut variables: Vec<(String, String)>,
    ) -> Result<Self, Failure> {
        variables.sort();
        let mut overrides = Vec::new();
        for (variable, text) in variables {
            let Some(parts) = parts(&variable) else {
                continue;
            };
            let refuse = |why| {
                Failure::BadInput(format!(
                    "environment variable {}: {why}",
                    printable(&variable, 200)
                ))
            };
            let (key, value) = match parts.as_slice() {
                [kafka, table, name @ ..]
                    if kafka == "kafka" && table.starts_with("propert") && !name.is_empty() =>
                {
                    (
                        vec![kafka.clone(), table.clone(), property_name(&name.join("_"))],
                        text.into(),
                    )
                }
                [table, ..] if table == "assets" || table == "markets" => {
                    (spelling_in(file, &parts).map_err(refuse)?, typed(text))
                }
                _ => (parts, text.into()),
            };
            overrides.push(Override {
                variable,
                key,
                value,
            });
        }
        Ok(Self(overrides))
    }

    pub(super) fn keys(&self) -> Vec<(Vec<String>, String)> {
        self.0
            .iter()
            .map(|set| (set.key.clone(), set.variable.clone()))
            .collect()
    }
}

impl config::Source for Overrides {
    fn clone_into_box(&self) -> Box<dyn config::Source + Send + Sync> {
        Box::new(self.clone())
    }

    fn collect(&self) -> Result<Map<String, Value>, ConfigError> {
        let mut root = Map::new();
        self.0
            .iter()
            .for_each(|set| insert(&mut root, &set.key, set.value.clone()));
        Ok(root)
    }
}

fn insert(table: &mut Map<String, Value>, key: &[String], value: Value) {
    let Some((first, rest)) = key.split_first() else {
        return;
    };
    let slot = table
        .entry(first.clone())
        .or_insert_with(|| ValueKind::Table(Map::new()).into());
    match &mut slot.kind {
        ValueKind::Table(inner) if !rest.is_empty() => insert(inner, rest, value),
        _ => *slot = value,
    }
}

/// `sasl_password` stands for `sasl.password`. One of librdkafka's names holds an underscore itself.
fn property_name(name: &str) -> String {
    name.replace('_', ".").replace("log.level", "log_level")
}

/// The key as the file spells it, since a variable's name has no case, dots or dashes.
fn spelling_in(file: &DeValue<'_>, parts: &[String]) -> Result<Vec<String>, &'static str> {
    let plain = |name: &str| {
        name.to_lowercase()
            .replace(|c: char| !c.is_alphanumeric(), "_")
    };
    let (mut key, mut value) = (Vec::new(), Some(file));
    for part in parts {
        if value.is_some_and(DeValue::is_array) {
            return Err("an entry of a list cannot be set alone; give the whole list, in TOML");
        }
        let entries = value.and_then(DeValue::as_table).into_iter().flatten();
        let mut matches = entries.filter(|(name, _)| plain(name.get_ref()) == plain(part));
        let found = matches.next();
        if matches.next().is_some() {
            return Err(
                "it fits two names in the file, which differ only in case or punctuation; rename one",
            );
        }
        key.push(found.map_or_else(|| part.clone(), |(name, _)| name.get_ref().to_string()));
        value = found.map(|(_, child)| child.get_ref());
    }
    Ok(key)
}

/// A TOML value if it reads as one, and otherwise text, so that `15m` needs no quotes.
fn typed(text: String) -> Value {
    let parsed = ValueDeserializer::parse(&text)
        .ok()
        .and_then(|value| toml::Value::deserialize(value).ok());
    let parsed = parsed.filter(|value| !value.is_datetime());
    parsed
        .and_then(|value| Value::deserialize(value).ok())
        .unwrap_or_else(|| text.into())
}
