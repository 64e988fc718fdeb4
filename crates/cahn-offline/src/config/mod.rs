//! The configuration: a TOML file, with overrides from the environment.

mod file;
mod overrides;
mod source;
mod variant;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cahn_engine::{Asset, AssetConfig, MarketsConfig, PriceModel};
use cahn_text::{nearest, printable, quoted};
pub use file::ConfigFile;
use serde::Deserialize;
pub use source::Source;
use toml::{Table, Value};
pub(crate) use variant::{Change, describe, number};

use crate::{Failure, read_input};

/// Markets and assets that have passed every check.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// The `[markets]` tables, with their models read.
    pub markets: MarketsConfig,
    /// In the file's order.
    pub assets: Vec<Arc<Asset>>,
    /// The configuration's own file and those of its models, which no output may replace.
    pub files: Vec<PathBuf>,
}

/// A configuration, with what it was made from.
pub struct ParsedConfig<'a> {
    /// The markets and assets.
    pub config: Config,
    /// The tables that only the daemon reads, unchecked.
    pub service: ServiceTables,
    /// Where each key was set.
    pub source: Source<'a>,
    /// What variants of the assets start from.
    asset_tables: Table,
}

/// What is written under the daemon's own keys.
#[non_exhaustive]
pub struct ServiceTables {
    /// `clock`.
    pub clock: Option<Value>,
    /// `[kafka]`.
    pub kafka: Option<Value>,
    /// `[http]`.
    pub http: Option<Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TopLevel {
    clock: Option<Value>,
    kafka: Option<Value>,
    http: Option<Value>,
    #[serde(default)]
    markets: MarketsConfig,
    #[serde(default)]
    assets: Table,
}

/// Reads the markets and assets of a configuration file.
pub fn load(path: &Path) -> Result<Config, Failure> {
    Ok(ConfigFile::read(path)?.parse()?.config)
}

impl Config {
    /// The assets with these names, or all if there are no names.
    pub(crate) fn chosen(&self, names: &[String]) -> Result<Vec<Arc<Asset>>, Failure> {
        let known: Vec<&str> = self.assets.iter().map(|asset| asset.name()).collect();
        if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
            let example = nearest(name, known.iter().copied()).or(known.first().copied());
            return Err(Failure::BadInput(format!(
                "the configuration has no asset {}; did you mean {}?",
                quoted(name),
                quoted(example.unwrap_or_default())
            )));
        }
        let mut chosen = self.assets.clone();
        chosen.retain(|asset| names.is_empty() || names.iter().any(|name| name == asset.name()));
        Ok(chosen)
    }
}

impl<'a> ParsedConfig<'a> {
    /// Checks the `merged` settings. Files that they name are found relative to `folder`.
    fn new(source: Source<'a>, merged: Value, folder: &Path) -> Result<Self, Failure> {
        let TopLevel {
            clock,
            kafka,
            http,
            mut markets,
            assets: asset_tables,
        } = source.deserialize(&[], merged)?;
        if asset_tables.is_empty() {
            return Err(source.error(
                &[],
                "there are no assets; add an [assets.NAME] table, or start from `cahn init`",
            ));
        }
        let mut files = Vec::new();
        markets.load_models(|market, file| {
            let path = folder.join(file);
            let model = load_model(&source, market, &path);
            files.push(path);
            model
        })?;
        let mut assets = Vec::with_capacity(asset_tables.len());
        for (name, table) in &asset_tables {
            assets.push(build_asset(&source, &markets, name, table.clone())?);
        }
        assets.sort_by_cached_key(|asset| source.asset_rank(asset.name()));
        check_markets(&source, &markets, &assets)?;
        Ok(Self {
            config: Config {
                markets,
                assets,
                files,
            },
            service: ServiceTables { clock, kafka, http },
            source,
            asset_tables,
        })
    }
}

fn load_model(source: &Source<'_>, market: &str, path: &Path) -> Result<PriceModel, Failure> {
    let key = ["markets", market, "model"];
    let name = printable(&path.display().to_string(), 400);
    if !path.is_file() {
        let fault = format!("there is no file {name}; write one with `cahn fit --output`");
        return Err(source.error(&key, fault));
    }
    let bytes = read_input(path, PriceModel::MAX_FILE_BYTES)?;
    PriceModel::from_json(&bytes).map_err(|error| source.error(&key, format!("{name}: {error}")))
}

/// A mistyped market's name would drop its price band in silence.
fn check_markets(
    source: &Source<'_>,
    markets: &MarketsConfig,
    assets: &[Arc<Asset>],
) -> Result<(), Failure> {
    let traded: BTreeSet<_> = assets.iter().flat_map(|asset| asset.markets()).collect();
    let Some(unused) = markets.names().find(|name| !traded.contains(name)) else {
        return Ok(());
    };
    let remedy = nearest(unused, traded).map(|meant| format!("did you mean {}?", quoted(meant)));
    let remedy = remedy
        .as_deref()
        .unwrap_or("remove the table, or name it as a vendor's `market`");
    Err(source.error(
        &["markets", unused],
        format_args!("no asset trades in this market; {remedy}"),
    ))
}

fn build_asset(
    source: &Source<'_>,
    markets: &MarketsConfig,
    name: &str,
    table: Value,
) -> Result<Arc<Asset>, Failure> {
    let config: AssetConfig = source.deserialize(&["assets", name], table)?;
    let asset = Asset::in_markets(name, config, markets)
        .map_err(|error| source.error_within(&["assets", name], error.key(), &error))?;
    cahn_engine::check_bidding(&asset, markets)
        .map_err(|error| source.error(&["markets", &error.market, error.key], &error))?;
    Ok(Arc::new(asset))
}
