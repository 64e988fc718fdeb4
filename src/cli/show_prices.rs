//! `cahn prices`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cahn_offline::{Failure, ReadArgs};
use cahn_time::stamp;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A CSV, xlsx or ENTSO-E XML file; - for standard input
    file: PathBuf,
    #[command(flatten)]
    read: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let series = args.read.load_to_show(&args.file)?;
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
