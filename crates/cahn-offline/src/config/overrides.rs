//! Environment variables such as `CAHN_KAFKA__BROKERS`, as a layer over the file.
//!
//! `config`'s own layer lower-cases names, splits them on dots and reads the password `007` as 7.

use std::env;

use cahn_text::printable;
use config::{ConfigError, Map, Value, ValueKind};
use serde::Deserialize;
use toml::de::{DeValue, ValueDeserializer};

use crate::Failure;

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
    let mut variables = Vec::new();
    for (name, value) in env::vars_os() {
        let Some(name) = name.to_str().filter(|name| parts(name).is_some()) else {
            continue;
        };
        let value = value
            .into_string()
            .map_err(|_| refusal(name, "not valid UTF-8"))?;
        variables.push((name.to_owned(), value));
    }
    Ok(variables)
}

fn refusal(variable: &str, why: &str) -> Failure {
    let variable = printable(variable, 200);
    Failure::BadInput(format!("environment variable {variable}: {why}"))
}

/// The parts of the key that a variable sets, if it is meant for the configuration.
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

/// What one variable sets.
#[derive(Clone, Debug)]
pub(super) struct Override {
    pub variable: String,
    pub key: Vec<String>,
    value: Value,
}

impl Override {
    fn new(
        file: &DeValue<'_>,
        variable: String,
        parts: Vec<String>,
        text: String,
    ) -> Result<Self, Failure> {
        // Outside assets and markets every setting is text, which may be a password such as `007`.
        let is_typed = parts[0] == "assets" || parts[0] == "markets";
        let key = match parts.as_slice() {
            // `properties` and `property_files` hold librdkafka's dotted names.
            [kafka, table, name @ ..]
                if kafka == "kafka" && table.starts_with("propert") && !name.is_empty() =>
            {
                vec![kafka.clone(), table.clone(), property_name(&name.join("_"))]
            }
            _ if is_typed => spelling_in(file, &parts).map_err(|why| refusal(&variable, why))?,
            _ => parts,
        };
        let value = if is_typed { typed(text) } else { text.into() };
        Ok(Self {
            variable,
            key,
            value,
        })
    }
}

impl Overrides {
    pub(super) fn new(
        file: &DeValue<'_>,
        mut variables: Vec<(String, String)>,
    ) -> Result<Self, Failure> {
        // The environment has no order, and two spellings may set one key.
        variables.sort();
        let mut overrides = Vec::new();
        for (variable, text) in variables {
            let Some(parts) = parts(&variable) else {
                continue;
            };
            overrides.push(Override::new(file, variable, parts, text)?);
        }
        Ok(Self(overrides))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Override> {
        self.0.iter()
    }
}

impl config::Source for Overrides {
    fn clone_into_box(&self) -> Box<dyn config::Source + Send + Sync> {
        Box::new(self.clone())
    }

    fn collect(&self) -> Result<Map<String, Value>, ConfigError> {
        let mut root = Map::new();
        for set in &self.0 {
            insert(&mut root, &set.key, set.value.clone());
        }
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

/// `sasl_password` stands for `sasl.password`. One of librdkafka's names has its own underscore.
fn property_name(name: &str) -> String {
    name.replace('_', ".").replace("log.level", "log_level")
}

/// The key as the file spells it, since a variable's name has no case, dots or dashes.
fn spelling_in(file: &DeValue<'_>, parts: &[String]) -> Result<Vec<String>, &'static str> {
    let mut key = Vec::new();
    let mut value = Some(file);
    for part in parts {
        if value.is_some_and(DeValue::is_array) {
            return Err("an entry of a list cannot be set alone; give the whole list, in TOML");
        }
        let entries = value.and_then(DeValue::as_table).into_iter().flatten();
        let mut matches = entries.filter(|(name, _)| folded(name.get_ref()) == folded(part));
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

/// A name as a variable can spell it.
fn folded(name: &str) -> String {
    name.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "_")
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
