//! The configuration: a TOML file, with overrides from the environment.

mod overrides;
mod service;
mod source;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use cahn_engine::{Asset, AssetConfig, MarketsConfig, PriceModel};
use cahn_text as text;
use serde::Deserialize;
pub(super) use service::listen_address;
use source::Source;
use toml::Table;

use super::{Failure, note, read_input};
use crate::daemon::http::HttpSettings;
use crate::daemon::{ClockMode, Fleet, KafkaSettings, VALIDATOR_KEY};

/// Room for some 100,000 assets.
const MAX_FILE_BYTES: usize = 32 << 20;

/// A configuration that has passed every check that needs no broker.
#[derive(Clone)]
pub(crate) struct Config {
    pub(crate) clock: ClockMode,
    pub(crate) kafka: KafkaSettings,
    pub(crate) http: HttpSettings,
    pub(crate) markets: MarketsConfig,
    /// In the file's order.
    pub(crate) assets: Vec<Arc<Asset>>,
}

impl Config {
    pub(crate) fn fleet(&self) -> Fleet {
        Fleet {
            markets: self.markets.clone(),
            assets: self.assets.clone(),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    clock: ClockMode,
    #[serde(default)]
    kafka: service::KafkaTable,
    #[serde(default)]
    http: service::HttpTable,
    #[serde(default)]
    markets: MarketsConfig,
    #[serde(default)]
    assets: Table,
}

/// Reads a configuration file. Files that it names are found relative to it.
pub(crate) fn load(path: &Path) -> Result<Config, Failure> {
    load_with(path, overrides::environment()?)
}

/// As [`load`], for a command that replays whatever `clock` says.
pub(crate) fn load_for_replay(path: &Path) -> Result<Config, Failure> {
    let mut variables = overrides::environment()?;
    variables.push(("CAHN__CLOCK".into(), "replay".into()));
    load_with(path, variables)
}

fn load_with(path: &Path, variables: Vec<(String, String)>) -> Result<Config, Failure> {
    let bytes = read_input(path, MAX_FILE_BYTES)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let (origin, (mut text, encoding)) = (path.display().to_string(), text::decode(&bytes));
    if !text.contains('\n') {
        text = text.replace('\r', "\n").into();
    }
    if let Some(line) = line_in_doubt(&text, encoding) {
        note(format_args!(
            "{origin}, line {line}: the file is not UTF-8, so this is read as {encoding}; if that garbles a name, \
             save the file as UTF-8"
        ));
    }
    parse_with(&text, &origin, folder, variables)
}

/// The first line whose meaning rests on a guessed code page. An asset's name is the key to its saved state.
fn line_in_doubt(text: &str, encoding: &str) -> Option<usize> {
    let is_in_doubt =
        |line: &str| !line.split(" #").next().unwrap_or(line).is_ascii() && !line.starts_with('#');
    text.lines()
        .position(is_in_doubt)
        .filter(|_| !encoding.starts_with("UTF"))
        .map(|index| index + 1)
}

/// Reads a configuration from `text`. Messages call it `origin`.
pub(crate) fn parse(text: &str, origin: &str) -> Result<Config, Failure> {
    parse_with(text, origin, Path::new(""), overrides::environment()?)
}

fn parse_with(
    text: &str,
    origin: &str,
    folder: &Path,
    variables: Vec<(String, String)>,
) -> Result<Config, Failure> {
    let (source, document) = Source::merge(text, origin, variables)?;
    let mut file: File = source.deserialize(&[], document)?;
    let kafka = file.kafka.resolve(&source, folder)?;
    let http = file.http.resolve(&source, folder)?;
    if file.assets.is_empty() {
        return Err(source.error(
            &[],
            "there are no assets; add an [assets.NAME] table, or start from `cahn init`",
        ));
    }
    file.markets
        .load_models(|market, path| load_model(&source, market, &folder.join(path)))?;
    let assets = file
        .assets
        .into_iter()
        .map(|(name, table)| asset(&source, file.clock, &file.markets, &name, table).map(Arc::new));
    let mut assets = assets.collect::<Result<Vec<_>, _>>()?;
    assets.sort_by_cached_key(|asset| source.asset_rank(asset.name()));
    check_markets(&source, &file.markets, &assets)?;
    for asset in &assets {
        cahn_engine::check_bidding(asset, &file.markets)
            .map_err(|error| source.error(&["markets", &error.market, error.key], &error))?;
    }
    Ok(Config {
        clock: file.clock,
        kafka,
        http,
        markets: file.markets,
        assets,
    })
}

fn load_model(source: &Source<'_>, market: &str, path: &Path) -> Result<PriceModel, Failure> {
    let key = ["markets", market, "model"];
    let name = text::printable(&path.display().to_string(), 400);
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
    let remedy =
        text::nearest(unused, traded).map(|meant| format!("did you mean {}?", text::quoted(meant)));
    let remedy = remedy
        .as_deref()
        .unwrap_or("remove the table, or name it as a vendor's `market`");
    Err(source.error(
        &["markets", unused],
        format_args!("no asset trades in this market; {remedy}"),
    ))
}

fn asset(
    source: &Source<'_>,
    clock: ClockMode,
    markets: &MarketsConfig,
    name: &str,
    table: toml::Value,
) -> Result<Asset, Failure> {
    if name == VALIDATOR_KEY {
        return Err(source.error(
            &["assets", name],
            "the daemon keeps its own state under this name; choose another",
        ));
    }
    let config: AssetConfig = source.deserialize(&["assets", name], table)?;
    let asset = Asset::in_markets(name, config, markets)
        .map_err(|error| source.error_within(&["assets", name], error.key(), &error))?;
    if clock == ClockMode::Wall && asset.gate().is_zero() {
        let advice = "under the wall clock a decision needs time before its period starts; set it above 0, as in \"1m\"";
        return Err(source.error(&["assets", name, "gate"], advice));
    }
    Ok(asset)
}
