//! The flags of every command that runs a configuration's assets from files.

use std::path::PathBuf;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct CommonArgs {
    /// The configuration file. Its clock, `[kafka]` and `[http]` are not used
    #[arg(long, value_name = "FILE")]
    pub config: PathBuf,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
}
