//! The `[kafka]` and `[http]` tables. No message from here quotes a value that may be a secret.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

use cahn_offline::config::Source;
use cahn_text::quoted;
use serde::Deserialize;
use toml::{Table, Value};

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

/// One of the two tables of client properties under `[kafka]`.
struct PropertyTable<'a> {
    source: &'a Source<'a>,
    name: &'static str,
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
        let inline = PropertyTable {
            source,
            name: "properties",
        };
        inline.add_to(&mut settings, self.properties, |text| Ok(Secret::new(text)))?;
        let in_files = PropertyTable {
            source,
            name: "property_files",
        };
        in_files.add_to(&mut settings, self.property_files, |file| {
            read_secret(&folder.join(file))
        })?;
        settings
            .check_login()
            .map_err(|error| inline.refusal(error.property, error.reason))?;
        Ok(settings)
    }
}

impl PropertyTable<'_> {
    /// Checks and adds each property of `table`. `read` turns what is written there into its value.
    fn add_to(
        &self,
        settings: &mut KafkaSettings,
        table: Option<Value>,
        read: impl Fn(String) -> Result<Secret, String>,
    ) -> Result<(), Failure> {
        let mut flat = BTreeMap::new();
        match table {
            Some(Value::Table(table)) => self.flatten("", table, &mut flat)?,
            Some(_) => return Err(self.refusal("", "expected a table")),
            None => {}
        }
        for (name, text) in flat {
            let value = read(text).map_err(|why| self.refusal(&name, why))?;
            KafkaSettings::check_property(&name, &value).map_err(|why| self.refusal(&name, why))?;
            if settings.properties.insert(name.clone(), value).is_some() {
                let why = "it is also set under [kafka.properties]; keep one";
                return Err(self.refusal(&name, why));
            }
        }
        Ok(())
    }

    /// TOML reads an unquoted `sasl.password` as a table within a table, and users mean the same
    /// by both. Nested names are taken first, so that a variable, whose name arrives whole,
    /// overrides either spelling.
    fn flatten(
        &self,
        prefix: &str,
        table: Table,
        flat: &mut BTreeMap<String, String>,
    ) -> Result<(), Failure> {
        let mut entries = Vec::from_iter(table);
        entries.sort_by_key(|(_, value)| !value.is_table());
        for (part, value) in entries {
            let name = format!("{prefix}{part}");
            let text = match value {
                Value::Table(inner) => {
                    self.flatten(&format!("{name}."), inner, flat)?;
                    continue;
                }
                Value::String(text) => text,
                Value::Integer(_) | Value::Float(_) | Value::Boolean(_) => value.to_string(),
                _ => return Err(self.refusal(&name, "expected text, a number, true or false")),
            };
            flat.insert(name, text);
        }
        Ok(())
    }

    fn refusal(&self, property: &str, why: impl Display) -> Failure {
        self.source
            .error_within(&["kafka", self.name], property, why)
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

/// Editors and `echo` end a file with a line break, which is no part of the secret.
fn read_secret(path: &Path) -> Result<Secret, String> {
    // The path is not shown: a secret put here by mistake would be.
    let unreadable = "cannot read the file that it names; check the path, the permissions, and \
                      that it is under 1 MiB";
    let bytes = read_input(path, MAX_SECRET_BYTES).map_err(|_| unreadable)?;
    let (text, _) = cahn_text::decode(&bytes);
    Ok(Secret::new(text.trim_end_matches(['\r', '\n'])))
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
