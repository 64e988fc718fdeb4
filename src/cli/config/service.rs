//! The `[kafka]` and `[http]` tables. No message from here quotes a value that may be a secret.

use std::collections::BTreeMap;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

use cahn_offline::config::Source;
use cahn_text::quoted;
use serde::Deserialize;
use toml::Value;

use crate::cli::{Failure, read_input};
use crate::daemon::http::HttpSettings;
use crate::daemon::{KafkaSettings, Secret};

/// Room for a chain of certificates.
const MAX_SECRET_BYTES: usize = 1 << 20;
/// Kafka allows 249 characters in a topic's name.
const MAX_PREFIX_CHARS: usize = 200;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct KafkaTable {
    brokers: Option<Brokers>,
    prefix: Option<String>,
    properties: Option<Value>,
    /// Properties whose value is the content of a file.
    property_files: Option<Value>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "expected text such as \"host1:9092,host2:9092\", or a list of addresses"
)]
enum Brokers {
    Joined(String),
    List(Vec<String>),
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct HttpTable {
    listen: Option<String>,
    token: Option<Value>,
    token_file: Option<PathBuf>,
}

impl KafkaTable {
    pub(super) fn resolve(
        self,
        source: &Source<'_>,
        folder: &Path,
    ) -> Result<KafkaSettings, Failure> {
        let mut settings = KafkaSettings::default();
        match self.brokers {
            Some(Brokers::Joined(brokers)) => settings.brokers = brokers,
            Some(Brokers::List(brokers)) => settings.brokers = brokers.join(","),
            None => {}
        }
        check_brokers(&settings.brokers).map_err(|why| source.error(&["kafka", "brokers"], why))?;
        settings.prefix = self.prefix.unwrap_or(settings.prefix);
        check_prefix(&settings.prefix).map_err(|why| source.error(&["kafka", "prefix"], why))?;
        for (table, value) in [
            ("properties", self.properties),
            ("property_files", self.property_files),
        ] {
            let refuse =
                |name: &str, why: String| source.error_within(&["kafka", table], name, why);
            let mut flat = BTreeMap::new();
            value
                .map_or(Ok(()), |value| flatten(String::new(), value, &mut flat))
                .map_err(|(name, why)| refuse(&name, why))?;
            for (name, text) in flat {
                let value = match table {
                    "properties" => Secret::new(text),
                    _ => read_secret(&folder.join(text)).map_err(|why| refuse(&name, why))?,
                };
                KafkaSettings::check_property(&name, &value).map_err(|why| refuse(&name, why))?;
                if settings.properties.insert(name.clone(), value).is_some() {
                    return Err(refuse(
                        &name,
                        "it is also set under [kafka.properties]; keep one".into(),
                    ));
                }
            }
        }
        settings.check_login().map_err(|error| {
            source.error_within(&["kafka", "properties"], error.property, error.reason)
        })?;
        Ok(settings)
    }
}

fn check_brokers(brokers: &str) -> Result<(), String> {
    if brokers.contains('@') {
        return Err(
            "it cannot hold a login; set sasl.username and sasl.password under [kafka.properties]"
                .into(),
        );
    }
    match brokers.split(',').find(|broker| !is_address(broker)) {
        Some(broker) => Err(format!(
            "{} is not an address; write HOST:PORT, with commas between several",
            quoted(broker)
        )),
        None => Ok(()),
    }
}

/// `HOST`, `HOST:PORT` or `[IPV6]`, perhaps after a protocol such as `SSL://`.
fn is_address(broker: &str) -> bool {
    let address = broker.split_once("://").map_or(broker, |(_, rest)| rest);
    let address = address.trim();
    let host = match address.rsplit_once(':') {
        Some((host, port)) if !address.ends_with(']') => {
            if port.parse::<u16>().is_err() {
                return false;
            }
            host
        }
        _ => address,
    };
    !host.is_empty() && !host.contains(|c: char| c.is_whitespace() || c.is_control())
}

fn check_prefix(prefix: &str) -> Result<(), String> {
    let is_legal = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    if (1..=MAX_PREFIX_CHARS).contains(&prefix.len()) && prefix.chars().all(is_legal) {
        return Ok(());
    }
    Err(format!(
        "{} cannot begin a topic's name; use 1 to {MAX_PREFIX_CHARS} of a-z, A-Z, 0-9, `.`, `_`, `-`",
        quoted(prefix)
    ))
}

/// TOML reads an unquoted `sasl.password` as a table within a table, and users mean the same by both.
/// Nested names are taken first, so that a variable, whose name arrives whole, overrides either spelling.
fn flatten(
    name: String,
    value: Value,
    flat: &mut BTreeMap<String, String>,
) -> Result<(), (String, String)> {
    let text = match value {
        Value::Table(table) => {
            let (nested, whole): (Vec<_>, Vec<_>) =
                table.into_iter().partition(|(_, value)| value.is_table());
            let join = |part: String| {
                if name.is_empty() {
                    part
                } else {
                    format!("{name}.{part}")
                }
            };
            return nested
                .into_iter()
                .chain(whole)
                .try_for_each(|(part, value)| flatten(join(part), value, flat));
        }
        _ if name.is_empty() => return Err((name, "expected a table".into())),
        Value::String(text) => text,
        Value::Integer(_) | Value::Float(_) | Value::Boolean(_) => value.to_string(),
        _ => return Err((name, "expected text, a number, true or false".into())),
    };
    flat.insert(name, text);
    Ok(())
}

/// Editors and `echo` end a file with a line break, which is no part of the secret.
fn read_secret(path: &Path) -> Result<Secret, String> {
    // The path is not shown: a secret put here by mistake would be.
    let bytes = read_input(path, MAX_SECRET_BYTES).map_err(
        |_| "cannot read the file that it names; check the path, the permissions, and that it is under 1 MiB",
    )?;
    Ok(Secret::new(
        cahn_text::decode(&bytes).0.trim_end_matches(['\r', '\n']),
    ))
}

impl HttpTable {
    pub(super) fn resolve(
        self,
        source: &Source<'_>,
        folder: &Path,
    ) -> Result<HttpSettings, Failure> {
        let refuse = |key, why| source.error(&["http", key], why);
        let token = match (self.token, self.token_file) {
            (None, None) => None,
            (Some(token), None) => Some(inline_token(token).map_err(|why| refuse("token", why))?),
            (None, Some(path)) => {
                let token = read_secret(&folder.join(path)).and_then(checked_token);
                Some(token.map_err(|why| refuse("token_file", why))?)
            }
            (Some(_), Some(_)) => {
                return Err(refuse("token_file", "`token` is set too; keep one".into()));
            }
        };
        let listen = self.listen.as_deref().map(listen_address).transpose();
        let listen = listen.map_err(|why| refuse("listen", why))?;
        Ok(HttpSettings { listen, token })
    }
}

fn inline_token(value: Value) -> Result<Secret, String> {
    match value {
        Value::String(token) => checked_token(Secret::new(token)),
        _ => Err("expected text; put it in quotes".into()),
    }
}

/// A token must survive being sent in an HTTP header.
fn checked_token(token: Secret) -> Result<Secret, String> {
    let text = token.expose();
    if text.is_empty() || text.trim() != text || text.contains(char::is_control) {
        return Err("a token must be one line, not empty, with no space at either end".into());
    }
    Ok(token)
}

/// Reads `HOST:PORT`. For `localhost` it takes the IPv4 address, which is what browsers and probes reach.
pub(in crate::cli) fn listen_address(text: &str) -> Result<SocketAddr, String> {
    let found = text
        .to_socket_addrs()
        .ok()
        .and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| {
        format!(
            "{} is not an address to listen on; write one such as 127.0.0.1:9464",
            quoted(text)
        )
    })
}
