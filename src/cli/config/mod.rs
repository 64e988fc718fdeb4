//! The whole configuration: the markets and assets, and the daemon's own settings.

mod service;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cahn_engine::{Asset, MarketsConfig};
use cahn_offline::Failure;
use cahn_offline::config::{ConfigFile, Source};
use serde::de::DeserializeOwned;
pub(super) use service::listen_address;
use service::{HttpTable, KafkaTable};

use crate::daemon::http::HttpSettings;
use crate::daemon::{ClockMode, Fleet, KafkaSettings, VALIDATOR_KEY};

/// A configuration that has passed every check that needs no broker.
#[derive(Clone)]
pub(crate) struct Config {
    pub(crate) clock: ClockMode,
    pub(crate) kafka: KafkaSettings,
    pub(crate) http: HttpSettings,
    pub(crate) markets: MarketsConfig,
    /// In the file's order.
    pub(crate) assets: Vec<Arc<Asset>>,
    /// Its own file and those of its models.
    pub(crate) files: Vec<PathBuf>,
}

impl Config {
    pub(crate) fn fleet(&self) -> Fleet {
        Fleet {
            markets: self.markets.clone(),
            assets: self.assets.clone(),
        }
    }
}

/// Reads a configuration file. Files that it names are found relative to it.
pub(crate) fn load(path: &Path) -> Result<Config, Failure> {
    resolve(&ConfigFile::read(path)?)
}

/// As [`load`], for a command that replays whatever `clock` says.
pub(crate) fn load_for_replay(path: &Path) -> Result<Config, Failure> {
    let mut file = ConfigFile::read(path)?;
    // This spelling sorts after `CAHN_CLOCK`, and so outranks it.
    file.variables.push(("CAHN__CLOCK".into(), "replay".into()));
    resolve(&file)
}

/// Reads a configuration from `text`. Messages call it `origin`.
pub(crate) fn parse(text: &str, origin: &str) -> Result<Config, Failure> {
    resolve(&ConfigFile::from_text(text, origin)?)
}

fn resolve(file: &ConfigFile) -> Result<Config, Failure> {
    let parsed = file.parse()?;
    let source = &parsed.source;
    let clock = read_or_default(source, "clock", parsed.service.clock)?;
    let kafka: KafkaTable = read_or_default(source, "kafka", parsed.service.kafka)?;
    let http: HttpTable = read_or_default(source, "http", parsed.service.http)?;
    for asset in &parsed.config.assets {
        check_asset(source, clock, asset)?;
    }
    Ok(Config {
        clock,
        kafka: kafka.resolve(source, file.folder())?,
        http: http.resolve(source, file.folder())?,
        markets: parsed.config.markets,
        assets: parsed.config.assets,
        files: parsed.config.files,
    })
}

fn read_or_default<T: DeserializeOwned + Default>(
    source: &Source<'_>,
    key: &str,
    value: Option<toml::Value>,
) -> Result<T, Failure> {
    match value {
        Some(value) => source.deserialize(&[key], value),
        None => Ok(T::default()),
    }
}

/// What only the daemon asks of an asset.
fn check_asset(source: &Source<'_>, clock: ClockMode, asset: &Asset) -> Result<(), Failure> {
    let name = asset.name();
    if name == VALIDATOR_KEY {
        return Err(source.error(
            &["assets", name],
            "the daemon keeps its own state under this name; choose another",
        ));
    }
    if clock == ClockMode::Wall && asset.gate().is_zero() {
        return Err(source.error(
            &["assets", name, "gate"],
            "under the wall clock a decision needs time before its period starts; set it above 0, \
             as in \"1m\"",
        ));
    }
    Ok(())
}
