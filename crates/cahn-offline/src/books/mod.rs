//! Order histories: `cahn books`, which makes one up, and the files that `--books` reads.

mod layout;
mod load;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cahn_engine::replay::BookGenerator;
use cahn_time::{Length, Time, stamp};
use chrono::{NaiveDate, NaiveTime, TimeDelta};
pub(super) use load::{files_at, load};

use super::prices::ReadArgs;
use super::{Failure, note};

const MAX_GENERATED: usize = 50_000_000;

/// The options of `cahn books`.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Args {
    /// A price file with the index that the orders gather around, such as ID1
    #[arg(long, value_name = "FILE")]
    prices: PathBuf,
    /// The first day of delivery, in UTC [default: the first that the file prices]
    #[arg(long, value_name = "DATE")]
    from: Option<NaiveDate>,
    /// The last day of delivery, in UTC [default: the last that the file prices]
    #[arg(long, value_name = "DATE")]
    to: Option<NaiveDate>,
    /// The length of each product
    #[arg(long, value_name = "LENGTH", default_value = "1h", value_parser = product_length)]
    product: TimeDelta,
    /// How many orders each product gets
    #[arg(long, value_name = "N", default_value_t = 2_000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    orders: u32,
    /// The same seed gives the same orders
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    read: ReadArgs,
}

/// Prints generated orders to standard output.
pub fn run(args: &Args) -> Result<(), Failure> {
    let mut index = args.read.load(&args.prices)?.prices;
    let from = args.from.map_or(Time::MIN_UTC, midnight);
    let after = args.to.and_then(|day| day.succ_opt());
    let until = after.map_or(Time::MAX_UTC, midnight);
    index.retain(|point| from <= point.start && point.end <= until);

    let generator = BookGenerator {
        seed: args.seed,
        product: args.product,
        orders_per_product: args.orders as usize,
    };
    let priced_seconds: f64 = index.iter().map(|it| it.interval().seconds()).sum();
    let count = priced_seconds / args.product.as_seconds_f64() * f64::from(args.orders);
    if count > MAX_GENERATED as f64 {
        return Err(Failure::PastLimit(format!(
            "{count:.0} orders are past the limit of {MAX_GENERATED}; narrow --from and --to, or \
             lower --orders"
        )));
    }
    let history = generator.generate(&index);
    let Some(delivery) = history.delivery() else {
        return Err(Failure::bad_input(
            "the prices cover no whole product between --from and --to; `cahn prices` shows what \
             a file covers",
        ));
    };
    note(format_args!(
        "{} generated orders, not real ones, for delivery from {} to {}",
        history.orders().len(),
        stamp(delivery.start),
        stamp(delivery.end)
    ));
    let mut output = BufWriter::new(io::stdout().lock());
    layout::write_generated(&mut output, history.orders())?;
    Ok(output.flush()?)
}

fn midnight(day: NaiveDate) -> Time {
    day.and_time(NaiveTime::MIN).and_utc()
}

fn product_length(text: &str) -> Result<TimeDelta, String> {
    let Length(length) = Length::try_from(text.to_owned())?;
    let milliseconds = length.num_milliseconds();
    let is_whole_minutes = milliseconds > 0 && milliseconds % 60_000 == 0;
    if is_whole_minutes && TimeDelta::days(1).num_milliseconds() % milliseconds == 0 {
        return Ok(length);
    }
    Err("expected whole minutes that divide a day, such as 15m or 1h".into())
}
