//! Whatever the bytes, the reader gives a series or a refusal, and never panics.

use std::io::{Cursor, Read, Write};
use std::ops::Range;

use cahn_prices::{Content, ReadOptions, Stamps};
use chrono::TimeDelta;
use fastrand::Rng;
use rust_xlsxwriter::{Format, Workbook, XlsxError};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::formats::BINARY_SAMPLES;

const SAMPLES: [&str; 11] = [
    "Title\ntime,zone,price,forecast\n2024-10-27 01:00,A,1.5,2\n2024-10-27 02:00,A,-3,4\n2024-10-27 02:00,A,5,\n",
    "MTU (CET/CEST);Preis [€]\n31.03.2024 01:00 - 31.03.2024 03:00 (CEST);1.234,5\n31.03.2024 03:00 - 04:00;-\n",
    "Delivery Date,Hour Ending,Interval,Settlement Point,Price\n11/03/2024,2X,4,A,1\n11/03/2024,24,1,A,$2\n",
    "MARGINALPDBC;\n2024;03;31;1;5;6;\n2024;03;31;23;5;6;\n*\n",
    "issued\tstart\tend\tprice\n1705320000\t1 Jan 24 1:00 PM\t20240101T1400+01\t1e3\n",
    "for 2024-01-15\ntime,2024-01-15,2024-02-01\n00:00,1,2\n24:00,3,4\n",
    "<a_MarketDocument><TimeSeries><curveType>A03</curveType><Period><start>2024-01-15T00:00Z</start>\
     <end>2024-01-15T03:00Z</end><resolution>PT60M</resolution><Point><position>1</position>\
     <price.amount>1</price.amount></Point></Period></TimeSeries></a_MarketDocument>",
    "Trade date,Contract,Price\n2026-12-15,Jan-27,1\n2026-12-15,Q1-27,2\n2026-12-15,Win-26,3\n",
    "start,end,price\n2027-01-01,2027-01-31,1\n2027-01-01,2027-12-31,2\n",
    "Day 15.01.2024\nHour,Price\n1,2\n24,3\nIndex,EUR/MWh,Volume\nBase,4,5\n",
    r#"{"a":[{"t":1705320000,"price":1},{"t":1705323600,"price":null}],"b":{"2024-01-15":2}}"#,
];

fn short_run(bytes: &[u8], rng: &mut Rng) -> Range<usize> {
    let start = rng.usize(..=bytes.len());
    start..bytes.len().min(start + rng.usize(..3) * rng.usize(..8))
}

/// Replaces a short run with a byte, a number, a run from here or from a sample, or nothing.
fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let sample = SAMPLES[rng.usize(..SAMPLES.len())].as_bytes();
    let replacement = match rng.u8(..5) {
        0 => vec![rng.u8(..)],
        1 => rng
            .u64(..)
            .to_string()
            .bytes()
            .take(rng.usize(..12))
            .collect(),
        2 => bytes[short_run(bytes, rng)].to_vec(),
        3 => sample[short_run(sample, rng)].to_vec(),
        _ => Vec::new(),
    };
    bytes.splice(short_run(bytes, rng), replacement);
}

fn any_options(rng: &mut Rng) -> ReadOptions {
    let mut options = ReadOptions::default();
    if rng.u8(..4) == 0 {
        options
            .select
            .extend(rng.choice(["A", "ES", "zone=A", ""]).map(str::to_owned));
    }
    let zone = rng.choice(["", "UTC", "Europe/Berlin", "America/Havana"]);
    options.timezone = zone.and_then(|zone| zone.parse().ok());
    options.ignore_offsets = options.timezone.is_some() && rng.u8(..4) == 0;
    options.stamps = rng
        .choice([None, Some(Stamps::Start), Some(Stamps::End)])
        .flatten();
    if rng.bool() {
        options.interval = rng.choice([1, 900, 86_400]).map(TimeDelta::seconds);
    }
    options.day_start = TimeDelta::hours(rng.i64(0..7));
    options.content = match rng.u8(..6) {
        0 => Content::Forecast,
        1 => Content::Profile,
        _ => Content::Prices,
    };
    options
}

/// Whether the bytes are read. If they are, the result must be a series.
fn is_read(bytes: &[u8], rng: &mut Rng) -> bool {
    let options = any_options(rng);
    let Ok(reading) = cahn_prices::read(bytes, &options) else {
        return false;
    };
    let prices = reading.series.prices;
    let is_series = prices.len() + reading.series.forecasts.len() > 0
        && prices
            .iter()
            .all(|point| point.start < point.end && point.price.is_finite())
        && prices.windows(2).all(|pair| pair[0].end <= pair[1].start);
    assert!(is_series, "{options:?} on {}", bytes.escape_ascii());
    true
}

#[test]
fn damaged_text_gives_a_series_or_a_refusal() {
    let mut rng = Rng::with_seed(1);
    let mut read = 0;
    for sample in SAMPLES.iter().cycle().take(1500) {
        let mut bytes = sample.as_bytes().to_vec();
        for _ in 0..rng.u8(1..4) {
            mutate(&mut bytes, &mut rng);
        }
        read += usize::from(is_read(&bytes, &mut rng));
    }
    assert!(read > 100, "only {read} cases reach the last step");
}

#[test]
fn a_damaged_binary_file_gives_a_series_or_a_refusal() {
    let mut rng = Rng::with_seed(3);
    let mut read = 0;
    for sample in BINARY_SAMPLES.iter().cycle().take(1000) {
        let mut bytes = sample.to_vec();
        bytes[rng.usize(..sample.len())] = rng.u8(..);
        read += usize::from(is_read(&bytes, &mut rng));
    }
    assert!(read > 50, "only {read} cases reach the last step");
}

fn workbook() -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["day", "price"])?;
    sheet.write_with_format(1, 0, 45_306, &Format::new().set_num_format("yyyy-mm-dd"))?;
    sheet.write(1, 1, 1.5)?;
    workbook.save_to_buffer()
}

#[test]
fn a_damaged_workbook_gives_a_series_or_a_refusal() -> Result<(), Box<dyn std::error::Error>> {
    let mut original = ZipArchive::new(Cursor::new(workbook()?))?;
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut rng = Rng::with_seed(2);
    let mut read = 0;
    for _ in 0..200 {
        let mut damaged = ZipWriter::new(Cursor::new(Vec::new()));
        for index in 0..original.len() {
            let mut part = original.by_index(index)?;
            let mut bytes = Vec::new();
            part.read_to_end(&mut bytes)?;
            if rng.u8(..4) == 0 {
                mutate(&mut bytes, &mut rng);
            }
            damaged.start_file(part.name()?, stored)?;
            damaged.write_all(&bytes)?;
        }
        read += usize::from(is_read(damaged.finish()?.get_ref(), &mut rng));
    }
    assert!(read > 20, "only {read} cases reach the last step");
    Ok(())
}
