//! The flag that gives sites their generation and load from files.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use cahn_engine::Asset;
use cahn_engine::replay::History;
use cahn_text::quoted;

use super::Failure;
use super::prices::ReadArgs;

/// The `--profile` flags.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct ProfileArgs {
    /// A site's generation or load in MW, read as a price file is (repeatable)
    #[arg(long = "profile", value_name = "NAME=FILE", value_parser = ProfileFile::parse)]
    profiles: Vec<ProfileFile>,
}

#[derive(Clone)]
struct ProfileFile {
    name: String,
    path: PathBuf,
}

impl ProfileFile {
    fn parse(text: &str) -> Result<Self, &'static str> {
        match text.split_once('=') {
            Some((name, path)) if !name.is_empty() && !path.is_empty() => Ok(Self {
                name: name.into(),
                path: path.into(),
            }),
            _ => Err("give the profile's name and its file, as in PV=solar.csv"),
        }
    }
}

impl ProfileArgs {
    /// The files that are read.
    pub(super) fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.profiles.iter().map(|profile| profile.path.clone())
    }

    /// Reads each file into `history`.
    pub fn load(
        &self,
        assets: &[Arc<Asset>],
        read: &ReadArgs,
        history: &mut History,
    ) -> Result<(), Failure> {
        let needed = needed_by(assets);
        for ProfileFile { name, path } in &self.profiles {
            if !needed.contains(name.as_str()) {
                return Err(unknown(name, &needed));
            }
            let series = read.load_profile(name, path)?;
            if history.profiles.insert(name.clone(), series).is_some() {
                let name = quoted(name);
                let fault = format!("the profile {name} is given twice; keep one --profile for it");
                return Err(Failure::BadInput(fault));
            }
        }
        Ok(())
    }
}

/// The names of the profiles that the sites of `assets` have.
pub(super) fn needed_by(assets: &[Arc<Asset>]) -> BTreeSet<&str> {
    assets.iter().flat_map(|asset| asset.profiles()).collect()
}

fn unknown(name: &str, needed: &BTreeSet<&str>) -> Failure {
    let known: Vec<_> = needed.iter().map(|name| quoted(name)).collect();
    let remedy = if known.is_empty() {
        "name it as the `generation` or the `load` of an asset's `site`".into()
    } else {
        format!("use one of {}", known.join(", "))
    };
    Failure::BadInput(format!(
        "no site has the profile {}; {remedy}",
        quoted(name)
    ))
}
