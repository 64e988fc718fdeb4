//! Arguments of the form `[MARKET=]FILE`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use cahn_text::quoted;

use crate::{Failure, ReadArgs};

/// A file, and the market that it is for.
pub(super) struct MarketFile<'a> {
    /// `None` if the argument names none.
    pub market: Option<&'a str>,
    pub path: &'a Path,
}

impl<'a> MarketFile<'a> {
    /// A file's own name may hold a `=`, so what stands before it must be one of `markets`.
    pub(super) fn parse(argument: &'a Path, markets: &BTreeSet<&str>) -> Result<Self, Failure> {
        match split(argument) {
            Some((market, path)) if markets.contains(market) => Ok(Self {
                market: Some(market),
                path,
            }),
            Some((market, _)) if !argument.exists() => {
                let known: Vec<_> = markets.iter().map(|market| quoted(market)).collect();
                Err(Failure::BadInput(format!(
                    "no asset trades in {}; use one of {}",
                    quoted(market),
                    known.join(", ")
                )))
            }
            _ => Ok(Self {
                market: None,
                path: argument,
            }),
        }
    }
}

/// Every file that the arguments may name, whichever way they are read.
pub(crate) fn files_in(arguments: &[PathBuf]) -> Vec<PathBuf> {
    let mut files = arguments.to_vec();
    let with_markets = arguments.iter().filter_map(|argument| split(argument));
    files.extend(with_markets.map(|(_, path)| path.to_owned()));
    files
}

/// The files of each market. Those that are for every market come first.
pub(super) fn by_market<'a>(
    arguments: &'a [PathBuf],
    markets: &BTreeSet<&str>,
) -> Result<BTreeMap<Option<&'a str>, Vec<&'a Path>>, Failure> {
    let mut files: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for argument in arguments {
        let file = MarketFile::parse(argument, markets)?;
        files.entry(file.market).or_default().push(file.path);
    }
    Ok(files)
}

/// Runs `load` so that, in a file of several series, a market's name picks its own.
pub(super) fn for_market<'a, T>(
    read: &ReadArgs,
    market: &str,
    paths: &[&'a Path],
    load: impl Fn(&ReadArgs, &[&'a Path]) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let read = read.holding_pipes(paths)?;
    // Unasked, the reader would take a column such as `DAY_AHEAD` for the price of any market.
    let by_title = load(&read.preferring(market), paths);
    // The name may also be a part of a title, a value in the rows, or a sheet.
    by_title.or_else(|failure| load(&read.selecting(market), paths).map_err(|_| failure))
}

fn split(argument: &Path) -> Option<(&str, &Path)> {
    let (market, file) = argument.to_str()?.split_once('=')?;
    Some((market, Path::new(file)))
}
