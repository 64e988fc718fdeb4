//! Structured logs, on standard error.

use std::env;
use std::io::{self, IsTerminal};

use cahn_text::quoted;
use tracing::metadata::LevelFilter;
use tracing::subscriber::set_global_default;
use tracing_subscriber::EnvFilter;

use crate::cli::Failure;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct LogArgs {
    /// How log lines are written
    #[arg(
        long,
        value_name = "FORMAT",
        env = "CAHN_LOG_FORMAT",
        value_enum,
        default_value_t
    )]
    log_format: Format,
    /// What to log: error, warn, info or debug, or a list such as `warn,librdkafka=debug`
    #[arg(
        long,
        value_name = "LEVEL",
        env = "CAHN_LOG_LEVEL",
        default_value = "info"
    )]
    log_level: String,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    /// One JSON object a line
    Json,
}

impl LogArgs {
    pub(super) fn start(&self) -> Result<(), Failure> {
        start(&self.log_level, self.log_format)
    }

    pub(super) fn is_json(&self) -> bool {
        self.log_format == Format::Json
    }
}

/// For commands whose output is something other than a log.
pub(super) fn start_quietly(default_level: &str) -> Result<(), Failure> {
    let level = env::var("CAHN_LOG_LEVEL");
    start(level.as_deref().unwrap_or(default_level), Format::Text)
}

fn start(level: &str, format: Format) -> Result<(), Failure> {
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter(level)?)
        .with_writer(io::stderr)
        .log_internal_errors(false);
    let started = match format {
        Format::Text => {
            let has_colour = io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none();
            set_global_default(logs.with_ansi(has_colour).with_target(false).finish())
        }
        Format::Json => set_global_default(logs.json().flatten_event(true).finish()),
    };
    started.map_err(Failure::runtime)
}

fn filter(level: &str) -> Result<EnvFilter, Failure> {
    // The filter would take a mistyped level for a module's name, and log nothing at all.
    let is_spelt_right = level
        .split(',')
        .all(|part| part.contains('=') || part.parse::<LevelFilter>().is_ok());
    match EnvFilter::try_new(level) {
        Ok(filter) if is_spelt_right => Ok(filter),
        _ => Err(Failure::BadInput(format!(
            "{} is not a log level; use error, warn, info or debug",
            quoted(level)
        ))),
    }
}
