//! Structured logs, on standard error.

use std::env;
use std::io::{self, IsTerminal};

use cahn_text::quoted;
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
pub(super) fn start_quietly(level: &str) -> Result<(), Failure> {
    start(
        env::var("CAHN_LOG_LEVEL").as_deref().unwrap_or(level),
        Format::Text,
    )
}

fn start(level: &str, format: Format) -> Result<(), Failure> {
    // The filter would take a mistyped level for a module's name, and log nothing at all.
    let is_directive =
        |part: &str| part.contains('=') || part.parse::<tracing::metadata::LevelFilter>().is_ok();
    let filter = EnvFilter::try_new(level)
        .ok()
        .filter(|_| level.split(',').all(is_directive))
        .ok_or_else(|| {
            Failure::BadInput(format!(
                "{} is not a log level; use error, warn, info or debug",
                quoted(level)
            ))
        })?;
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .log_internal_errors(false);
    let has_colour = io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none();
    let started = match format {
        Format::Text => tracing::subscriber::set_global_default(
            logs.with_ansi(has_colour).with_target(false).finish(),
        ),
        Format::Json => {
            tracing::subscriber::set_global_default(logs.json().flatten_event(true).finish())
        }
    };
    started.map_err(Failure::runtime)
}
