//! What `cahn prices` does not print, and what must hold for any bytes. The layouts are in `tests/price_files`.

use std::io::{Cursor, Read, Write};

use chrono::{DateTime, Timelike, Utc};
use fastrand::Rng;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::*;

/// Each forecast as its hour of issue, its hour of delivery and its price.
fn forecasts(file: &str, content: Content) -> Result<Vec<(Option<u32>, u32, f64)>, ReadError> {
    let series = read(
        file.as_bytes(),
        &ReadOptions {
            content,
            ..ReadOptions::default()
        },
    )?
    .series;
    let hour = |time: DateTime<Utc>| time.hour();
    Ok(series
        .forecasts
        .iter()
        .map(|(issued, point)| (issued.map(hour), hour(point.start), point.price))
        .collect())
}

#[test]
fn a_forecast_column_goes_with_its_price() {
    let file =
        "time,price,forecast,wind forecast\n2024-01-15T10:00Z,1,2,900\n2024-01-15T11:00Z,,4,900\n";
    for content in [Content::Prices, Content::Forecast] {
        assert_eq!(
            forecasts(file, content).unwrap(),
            [(None, 10, 2.0), (None, 11, 4.0)]
        );
    }
}

#[test]
fn a_forecast_file_may_give_an_interval_once_for_each_issue() {
    let rows = "2024-01-15T08:00Z,2024-01-15T10:00Z,3\n2024-01-15T06:00Z,2024-01-15T10:00Z,1\n\
                2024-01-15T06:00Z,2024-01-15T11:00Z,2\n";
    for header in [
        "issued_at,time,price",
        "run time,target time,forecast",
        "forecast_time,delivery_start,value",
    ] {
        let read = forecasts(&format!("{header}\n{rows}"), Content::Forecast).unwrap();
        assert_eq!(
            read,
            [(Some(6), 10, 1.0), (Some(6), 11, 2.0), (Some(8), 10, 3.0)],
            "{header}"
        );
    }
}

#[test]
fn an_unsure_time_of_issue_is_never_read_early() {
    let file = |issued| {
        format!("issued,time,price\n{issued},2024-01-15T10:00Z,1\n{issued},2024-01-15T11:00Z,2\n")
    };
    let refusal = forecasts(&file("01/02/24 06:00Z"), Content::Forecast)
        .unwrap_err()
        .to_string();
    assert!(refusal.contains("--date-order"), "{refusal}");
    let options = ReadOptions {
        content: Content::Forecast,
        timezone: "UTC".parse().ok(),
        ..ReadOptions::default()
    };
    let (issued, _) = read(file("2024-01-14").as_bytes(), &options)
        .unwrap()
        .series
        .forecasts[0];
    assert_eq!(issued, "2024-01-15T00:00:00Z".parse().ok());
}

const SAMPLES: [&str; 7] = [
    "Title\ntime,zone,price,forecast\n2024-10-27 01:00,A,1.5,2\n2024-10-27 02:00,A,-3,4\n2024-10-27 02:00,A,5,\n",
    "MTU (CET/CEST);Preis [€]\n31.03.2024 01:00 - 31.03.2024 03:00 (CEST);1.234,5\n31.03.2024 03:00 - 04:00;-\n",
    "Delivery Date,Hour Ending,Interval,Settlement Point,Price\n11/03/2024,2X,4,A,1\n11/03/2024,24,1,A,$2\n",
    "MARGINALPDBC;\n2024;03;31;1;5;6;\n2024;03;31;23;5;6;\n*\n",
    "issued\tstart\tend\tprice\n1705320000\t1 Jan 24 1:00 PM\t20240101T1400+01\t1e3\n",
    "for 2024-01-15\ntime,2024-01-15,2024-02-01\n00:00,1,2\n24:00,3,4\n",
    "<a_MarketDocument><TimeSeries><curveType>A03</curveType><Period><start>2024-01-15T00:00Z</start>\
     <end>2024-01-15T03:00Z</end><resolution>PT60M</resolution><Point><position>1</position>\
     <price.amount>1</price.amount></Point></Period></TimeSeries></a_MarketDocument>",
];

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let mut run = |text: &[u8]| {
        let start = rng.usize(..=text.len());
        start..text.len().min(start + rng.usize(..3) * rng.usize(..8))
    };
    let (place, own) = (run(bytes), run(bytes));
    let sample = SAMPLES[place.start % SAMPLES.len()].as_bytes();
    let borrowed = run(sample);
    let replacement = match rng.u8(..5) {
        0 => vec![rng.u8(..)],
        1 => rng.u64(..).to_string().as_bytes()[..rng.usize(..12)].to_vec(),
        2 => bytes[own].to_vec(),
        3 => sample[borrowed].to_vec(),
        _ => Vec::new(),
    };
    bytes.splice(place, replacement);
}

/// Reading must not panic, and whatever it returns must be a series.
fn is_read(bytes: &[u8], rng: &mut Rng) -> bool {
    let options = ReadOptions {
        select: rng
            .choice(["A", "ES", "zone=A", ""])
            .filter(|_| rng.u8(..4) == 0)
            .map(Into::into)
            .into_iter()
            .collect(),
        timezone: rng
            .choice(["", "UTC", "Europe/Berlin", "America/Havana"])
            .and_then(|zone| zone.parse().ok()),
        stamps: rng
            .choice([None, Some(Stamps::Start), Some(Stamps::End)])
            .flatten(),
        interval: rng
            .choice([1, 900, 86_400])
            .filter(|_| rng.bool())
            .map(chrono::TimeDelta::seconds),
        content: if rng.u8(..4) == 0 {
            Content::Forecast
        } else {
            Content::Prices
        },
        ..ReadOptions::default()
    };
    let Ok(Reading { series, .. }) = read(bytes, &options) else {
        return false;
    };
    let case = || format!("{options:?} on {}", bytes.escape_ascii());
    assert!(
        series.prices.len() + series.forecasts.len() > 0,
        "{}",
        case()
    );
    assert!(
        series
            .prices
            .iter()
            .all(|point| point.start < point.end && point.price.is_finite()),
        "{}",
        case()
    );
    assert!(
        series
            .prices
            .windows(2)
            .all(|pair| pair[0].end <= pair[1].start),
        "{}",
        case()
    );
    true
}

#[test]
fn damaged_text_gives_a_series_or_a_refusal() {
    let mut rng = Rng::with_seed(1);
    let survives = |&case: &usize| {
        let mut bytes = SAMPLES[case % SAMPLES.len()].as_bytes().to_vec();
        (0..rng.u8(1..4)).for_each(|_| mutate(&mut bytes, &mut rng));
        is_read(&bytes, &mut rng)
    };
    let read = (0..2000).filter(survives).count();
    assert!(read > 100, "only {read} cases reach the last step");
}

#[test]
fn a_damaged_workbook_gives_a_series_or_a_refusal() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let date = rust_xlsxwriter::Format::new().set_num_format("yyyy-mm-dd");
    let sheet = workbook
        .add_worksheet()
        .write_row(0, 0, ["day", "price"])
        .unwrap();
    sheet
        .write_with_format(1, 0, 45_306, &date)
        .unwrap()
        .write(1, 1, 1.5)
        .unwrap();
    let mut original = ZipArchive::new(Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();
    let mut rng = Rng::with_seed(2);
    let survives = |_: &usize| {
        let mut damaged = ZipWriter::new(Cursor::new(Vec::new()));
        for index in 0..original.len() {
            let (mut part, mut bytes) = (original.by_index(index).unwrap(), Vec::new());
            part.read_to_end(&mut bytes).unwrap();
            if rng.u8(..4) == 0 {
                mutate(&mut bytes, &mut rng);
            }
            let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            damaged.start_file(part.name().unwrap(), stored).unwrap();
            damaged.write_all(&bytes).unwrap();
        }
        is_read(damaged.finish().unwrap().get_ref(), &mut rng)
    };
    let read = (0..200).filter(survives).count();
    assert!(read > 20, "only {read} cases reach the last step");
}
