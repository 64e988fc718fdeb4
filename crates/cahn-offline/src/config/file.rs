//! The text of a configuration, and the variables that override it.

use std::path::{Path, PathBuf};

use super::{ParsedConfig, Source, overrides};
use crate::{Failure, read_input, warn};

/// Room for some 100,000 assets.
const MAX_FILE_BYTES: usize = 32 << 20;

/// A configuration that has been read, but not yet checked.
pub struct ConfigFile {
    text: String,
    /// What messages call it.
    origin: String,
    /// `None` if it did not come from a file.
    path: Option<PathBuf>,
    /// Whether the user wrote the text, so that its line numbers mean something.
    has_lines: bool,
    /// Names and values, as in `CAHN_KAFKA__BROKERS`.
    pub variables: Vec<(String, String)>,
}

impl ConfigFile {
    /// Reads a file, and the environment.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let bytes = read_input(path, MAX_FILE_BYTES)?;
        let origin = path.display().to_string();
        let (mut text, encoding) = cahn_text::decode(&bytes);
        if !text.contains('\n') {
            text = text.replace('\r', "\n").into();
        }
        if let Some(line) = line_in_doubt(&text, encoding) {
            warn(format_args!(
                "{origin}, line {line}: the file is not UTF-8, so this is read as {encoding}; if \
                 that garbles a name, save the file as UTF-8"
            ));
        }
        Ok(Self {
            path: Some(path.into()),
            ..Self::from_text(&text, &origin)?
        })
    }

    /// Takes TOML that messages call `origin`, and reads the environment.
    pub fn from_text(text: &str, origin: &str) -> Result<Self, Failure> {
        Ok(Self {
            text: text.into(),
            origin: origin.into(),
            path: None,
            has_lines: true,
            variables: overrides::environment()?,
        })
    }

    /// Takes the same settings as JSON, and reads the environment.
    pub fn from_json(json: &[u8], origin: &str) -> Result<Self, Failure> {
        if json.len() > MAX_FILE_BYTES {
            return Err(Failure::PastLimit(format!(
                "{origin} is past the limit of {} MiB; split it",
                MAX_FILE_BYTES >> 20
            )));
        }
        let settings: toml::Table = serde_json::from_slice(json)
            .map_err(|error| Failure::bad_input(error).within(origin))?;
        Ok(Self {
            has_lines: false,
            ..Self::from_text(&settings.to_string(), origin)?
        })
    }

    /// Where the files that it names are found.
    pub fn folder(&self) -> &Path {
        let folder = self.path.as_deref().and_then(Path::parent);
        folder.unwrap_or(Path::new(""))
    }

    /// Applies the overrides, and checks the markets and assets.
    pub fn parse(&self) -> Result<ParsedConfig<'_>, Failure> {
        let (mut source, merged) = Source::merge(&self.text, &self.origin, self.variables.clone())?;
        source.has_lines = self.has_lines;
        let mut parsed = ParsedConfig::new(source, merged, self.folder())?;
        parsed.config.files.extend(self.path.clone());
        Ok(parsed)
    }
}

/// The first line whose meaning rests on a guessed code page. An asset's name is the key to its
/// saved state.
fn line_in_doubt(text: &str, encoding: &str) -> Option<usize> {
    let is_in_doubt =
        |line: &str| !line.split(" #").next().unwrap_or(line).is_ascii() && !line.starts_with('#');
    text.lines()
        .position(is_in_doubt)
        .filter(|_| !encoding.starts_with("UTF"))
        .map(|index| index + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_guessed_code_page_is_in_doubt_only_outside_comments() {
        let text = "# Ærø\na = 1 # €\n[assets.'Ærø']";
        assert_eq!(
            [
                line_in_doubt(text, "windows-1252"),
                line_in_doubt(text, "UTF-16LE")
            ],
            [Some(3), None]
        );
    }
}
