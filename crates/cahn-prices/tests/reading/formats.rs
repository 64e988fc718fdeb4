//! JSON, Parquet, xls, archives and joined files. `samples/generate.py` writes the binary ones.

use std::io::{Cursor, Write};

use cahn_prices::Reader;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::{Outcome, options, read};

pub const BINARY_SAMPLES: [&[u8]; 7] = [
    include_bytes!("samples/snappy.parquet"),
    include_bytes!("samples/zstd.parquet"),
    include_bytes!("samples/decimal.parquet"),
    include_bytes!("samples/nulls.parquet"),
    include_bytes!("samples/plain.xls"),
    include_bytes!("samples/plain.csv.gz"),
    include_bytes!("samples/plain.zip"),
];

#[test]
fn every_binary_sample_holds_the_same_prices() {
    for sample in BINARY_SAMPLES {
        read(sample, &[]).is("2024-01-15 00:00", 60, 3);
    }
}

#[test]
fn a_parquet_time_without_a_zone_is_not_taken_for_utc() {
    let file = include_bytes!("samples/naive.parquet");
    read(file, &[]).is_refused(&["row 1", "--timezone"]);
    read(file, &["Europe/Berlin"]).is("2024-01-14 23:00", 60, 3);
}

#[test]
fn formats_that_are_not_read_are_named() {
    read(include_bytes!("samples/brotli.parquet"), &[]).is_refused(&["Brotli", "Snappy"]);
    read("%PDF-1.7", &[]).is_refused(&["PDF"]);
    read("ARROW1", &[]).is_refused(&["Feather"]);
}

/// `$0` and `$1` stand for two hours, and `#0` and `#1` for the same in Unix seconds.
fn json(template: &str) -> String {
    let written = template
        .replace("$0", "\"2024-01-15T00:00:00Z\"")
        .replace("$1", "\"2024-01-15T01:00:00Z\"");
    written
        .replace("#0", "1705276800")
        .replace("#1", "1705280400")
}

#[test]
fn json_is_read_in_the_shapes_that_apis_and_data_frames_give_it() {
    for template in [
        r#"[{"time": $0, "price": 1.5}, {"price": 2.5, "time": $1}]"#,
        "{\"time\": $0, \"price\": 1.5}\n{\"time\": $1, \"price\": 2.5}\n",
        r#"{"total": 2, "records": [{"HourUTC": $1, "SpotPriceEUR": "2.5"}, {"HourUTC": $0, "SpotPriceEUR": "1.5"}]}"#,
        r#"{"data": [{"start_timestamp": #0000, "marketprice": 1.5}, {"start_timestamp": #1000, "marketprice": 2.5}]}"#,
        r#"{"unix_seconds": [#0, #1], "price": [1.5, 2.5], "unit": "EUR / MWh"}"#,
        r#"{"meta": {"created": #1000}, "series": [[#0000, 1.5], [#1000, 2.5]]}"#,
        r#"{"columns": ["price"], "index": [#0000, #1000], "data": [[1.5], [2.5]]}"#,
        r##"{"price": {"#0000": 1.5, "#1000": 2.5}, "volume": {"#0000": 900, "#1000": 900}}"##,
        r#"{"time": {"0": $0, "1": $1}, "price": {"0": 1.5, "1": 2.5}}"#,
        r#"{"0": {"time": $0, "price": 1.5}, "1": {"time": $1, "price": 2.5}}"#,
        r#"{$0: 1.5, $1: 2.5}"#,
        "// saved by hand\n[[$0, 1.5], [$1, 2.5], [\"2024-01-15T02:00Z\", NaN]]",
        r#"{"today": [{"startsAt": $0, "price": 1.5}], "tomorrow": [{"startsAt": $1, "price": 2.5}]}"#,
        r#"{"prices": [[$0, 1.5], [$1, 2.5]], "forecast": [["2024-01-15T02:00Z", 9]]}"#,
        r#"[{"deliveryDate": "2024-01-15", "averagePrice": 9, "blocks": [{"start": $0, "averagePrice": 9}],
            "prices": [{"start": $0, "price": 1.5}, {"start": $1, "price": 2.5}]}]"#,
        r#"{"entries": [{"start": $0, "entryPerArea": {"SE4": 1.5}}, {"start": $1, "entryPerArea": {"SE4": 2.5}}]}"#,
    ] {
        let outcome = read(json(template), &[]);
        assert!(outcome.0.is_ok(), "{template}: {:?}", outcome.0);
        outcome.is("2024-01-15 00:00", 60, 2);
    }
}

#[test]
fn the_zones_of_a_json_reply_are_never_merged() {
    for template in [
        r#"[{"area": "A", "prices": [{"time": $0, "price": 1.5}, {"time": $1, "price": 2.5}]},
            {"area": "B", "prices": [{"time": "2024-01-15T02:00Z", "price": 9}]}]"#,
        r#"{"data": {"A": [[$0, 1.5], [$1, 2.5]], "B": [[$0, 9], [$1, 9]]}}"#,
    ] {
        read(json(template), &[]).is_refused(&["--select", "A`, `", "B`"]);
        read(json(template), &["A"]).is("2024-01-15 00:00", 60, 2);
    }
}

#[test]
fn faulty_json_is_refused_with_its_cause() {
    for (template, phrase) in [
        (
            r#"[{"time": $0, "price": 1.5}, {"time""#,
            "the JSON is faulty",
        ),
        (r#"{"error": "Invalid API key"}"#, "Invalid API key"),
        (
            r#"[{"time": $0, "price": 1.5}, {"time": "soon", "price": 2.5}]"#,
            "record 2",
        ),
        (r#"{"time": [$0, $1, $1], "price": [1.5, 2.5]}"#, "2 values"),
    ] {
        read(json(template), &[]).is_refused(&[phrase]);
    }
    read(format!("{}1{}", "[".repeat(100), "]".repeat(100)), &[]).is_refused(&["32 levels"]);
}

/// A file of one hour of 15 January 2024.
fn hour(header: &str, hour: u32, rest: &str) -> String {
    format!(
        "start,end,{header}\n2024-01-15T0{hour}:00Z,2024-01-15T0{}:00Z,{rest}\n",
        hour + 1
    )
}

fn archive(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in entries {
        archive
            .start_file(*name, SimpleFileOptions::default())
            .expect("a new entry");
        archive.write_all(content).expect("room for it");
    }
    archive.finish().expect("an archive").into_inner()
}

fn joined(files: &[String]) -> Outcome {
    let mut reader = Reader::default();
    let mut named = (1..).zip(files);
    let added = named.try_for_each(|(number, file)| {
        reader.add(&format!("{number}.csv"), file.as_bytes(), &options(&[]))
    });
    Outcome(added.and_then(|()| reader.finish()))
}

#[test]
fn the_files_of_an_archive_are_joined_at_any_depth() {
    let inner = archive(&[("a.csv", hour("price", 0, "1.5").as_bytes())]);
    let later = hour("price", 1, "2.5");
    let file = archive(&[
        ("b.csv", later.as_bytes()),
        ("a.zip", &inner),
        ("README.txt", b"Prices"),
        ("__MACOSX/._b.csv", b"\0"),
    ]);
    read(&file, &[])
        .is("2024-01-15 00:00", 60, 2)
        .notes("README.txt");
    read(archive(&[("1.zip", &archive(&[("2.zip", &file)]))]), &[])
        .is_refused(&["3 levels of archive"]);
}

#[test]
fn an_archive_of_several_zones_is_chosen_from() {
    let north = hour("zone,price", 0, "north,1.5");
    let south = hour("zone,price", 1, "south,9");
    let file = archive(&[("1.csv", north.as_bytes()), ("2.csv", south.as_bytes())]);
    read(&file, &[]).is_refused(&["`north` in 1.csv and `south` in 2.csv", "--select"]);
    for answer in ["north", "1.csv"] {
        read(&file, &[answer]).is("2024-01-15 00:00", 60, 1);
    }
}

#[test]
fn files_are_joined_only_where_they_agree() {
    let first = hour("price (EUR)", 0, "1.5");
    joined(&[
        hour("price per MWh", 1, "2.5"),
        first.clone(),
        first.clone(),
    ])
    .is("2024-01-15 00:00", 60, 2)
    .has_unit("EUR/MWh");
    joined(&[first.clone(), hour("price", 0, "9")]).is_refused(&["1.5 in 1.csv and 9 in 2.csv"]);
    joined(&[first, hour("price (DKK)", 1, "9")]).is_refused(&["EUR", "DKK"]);
}

#[test]
fn entsoes_reason_decides_the_advice() {
    let reply = |reason| {
        format!(
            "<Acknowledgement_MarketDocument><Reason><text>{reason}</text></Reason></Acknowledgement_MarketDocument>"
        )
    };
    read(
        reply("The amount of requested data exceeds allowed limit"),
        &[],
    )
    .is_refused(&["shorter periods"]);
    read(reply("Too many documents"), &[]).is_refused(&["shorter periods"]);
    read(reply("No matching data found"), &[]).is_refused(&["bidding zone and dates"]);
}
