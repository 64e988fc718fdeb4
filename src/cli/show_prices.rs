//! `cahn prices`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cahn_offline::{Failure, ReadArgs};
use cahn_time::stamp;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A CSV, Excel, JSON, Parquet or ENTSO-E XML file, or a zip or gzip of them; - for standard
    /// input. Several are joined
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let series = args.read.load_to_show(&args.files)?.series;
    let mut output = BufWriter::new(io::stdout().lock());
    writeln!(output, "start,end,price")?;
    for point in series.prices {
        writeln!(
            output,
            "{},{},{}",
            stamp(point.start),
            stamp(point.end),
            point.price
        )?;
    }
    Ok(output.flush()?)
}
