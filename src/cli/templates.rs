//! The commands that print something to start from: `init`, `schema` and `completions`.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cahn_engine::wire;
use clap::builder::PossibleValuesParser;
use clap::{CommandFactory, ValueEnum};
use clap_complete::Shell;

use super::{Cli, Failure, note};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Write a commented starting configuration
    Init {
        /// The kind of asset
        #[arg(ignore_case = true)]
        kind: Kind,
        /// A new file to write [default: standard output]
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Print the JSON Schema of a topic's messages
    Schema {
        /// The topic
        #[arg(value_parser = PossibleValuesParser::new(wire::SCHEMAS.map(|(topic, _)| topic)))]
        topic: String,
    },
    /// Print completions for a shell
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Kind {
    Battery,
    Gas,
    Hydro,
    FcrAfrr,
    Ercot,
    Solar,
    Trading,
}

pub(super) fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Init { kind, output } => match output {
            Some(path) => write_template(kind, &path),
            None => print(kind.template().as_bytes()),
        },
        Command::Schema { topic } => print_schema(&topic),
        Command::Completions { shell } => print_completions(shell),
    }
}

fn write_template(kind: Kind, path: &Path) -> Result<(), Failure> {
    let name = path.display();
    let written =
        File::create_new(path).and_then(|mut file| file.write_all(kind.template().as_bytes()));
    written.map_err(|error| {
        Failure::BadInput(format!("cannot create {name}: {error}; name a new file"))
    })?;
    note(format_args!(
        "wrote {name}; next: cahn check --config {name}"
    ));
    Ok(())
}

fn print_schema(topic: &str) -> Result<(), Failure> {
    for (_, schema) in wire::SCHEMAS.into_iter().filter(|(name, _)| *name == topic) {
        print(format!("{:#}\n", schema().as_value()).as_bytes())?;
    }
    Ok(())
}

/// By way of a buffer, since the generator panics if its output is closed.
fn print_completions(shell: Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "cahn", &mut script);
    print(&script)
}

fn print(text: &[u8]) -> Result<(), Failure> {
    Ok(io::stdout().lock().write_all(text)?)
}

impl Kind {
    fn template(self) -> &'static str {
        match self {
            Self::Battery => include_str!("../../config/battery.toml"),
            Self::Gas => include_str!("../../config/gas-storage.toml"),
            Self::Hydro => include_str!("../../config/pumped-hydro.toml"),
            Self::FcrAfrr => include_str!("../../config/fcr-afrr.toml"),
            Self::Ercot => include_str!("../../config/ercot.toml"),
            Self::Solar => include_str!("../../config/solar.toml"),
            Self::Trading => include_str!("../../config/trading.toml"),
        }
    }
}
