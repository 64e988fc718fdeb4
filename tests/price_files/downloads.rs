//! Real files, read in place: they are other people's data and no part of this repository.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::path::PathBuf;

use chrono::{DateTime, Utc};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::{Outcome, Row, prices};

#[derive(Deserialize)]
struct Expected {
    select: Vec<String>,
    intervals: usize,
    first_start_utc: DateTime<Utc>,
    last_start_utc: DateTime<Utc>,
    period_minutes: Option<i64>,
    gaps: usize,
    sum: f64,
}

/// A file of `more_downloads`, and how to read it.
#[derive(Deserialize)]
struct Further {
    flags: Vec<String>,
    intervals: usize,
    first_start: DateTime<Utc>,
    last_end: DateTime<Utc>,
    sum: f64,
}

fn data(folder: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../shared/data", folder]
        .iter()
        .collect()
}

/// A file, and what its folder's `expected.json` says of it.
struct Download<T> {
    name: String,
    bytes: Vec<u8>,
    expected: T,
}

fn downloads<T: DeserializeOwned>(folder: &str) -> Result<Vec<Download<T>>, Box<dyn Error>> {
    let folder = data(folder);
    let listed: BTreeMap<String, T> =
        serde_json::from_slice(&fs::read(folder.join("expected.json"))?)?;
    assert!(!listed.is_empty());
    let mut downloads = Vec::new();
    for (name, expected) in listed {
        downloads.push(Download {
            bytes: fs::read(folder.join(&name))?,
            name,
            expected,
        });
    }
    Ok(downloads)
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_download_reads_as_expected() -> Result<(), Box<dyn Error>> {
    for Download {
        name,
        bytes,
        expected,
    } in downloads::<Expected>("downloads")?
    {
        let selections = expected.select.iter();
        let mut flags: Vec<&str> = selections.flat_map(|name| ["--select", name]).collect();
        if name.contains("wrong_offsets") {
            let advice = "`--ignore-offsets --timezone Europe/Berlin`";
            prices(&bytes, &flags).is_refused(&["line 30", advice]);
            flags.extend(advice.trim_matches('`').split(' '));
        }
        let Outcome { rows, messages, .. } = prices(&bytes, &flags);
        assert_eq!(rows.len(), expected.intervals, "{name}: {messages}");
        assert_eq!(rows[0].start, expected.first_start_utc, "{name}");
        assert_eq!(
            rows[rows.len() - 1].start,
            expected.last_start_utc,
            "{name}"
        );
        let gaps = rows.windows(2).filter(|pair| pair[0].end != pair[1].start);
        assert_eq!(gaps.count(), expected.gaps, "{name}");
        assert!((sum(&rows) - expected.sum).abs() < 1e-5, "{name}");
        if let Some(minutes) = expected.period_minutes {
            let mut lengths = rows.iter().map(|row| (row.end - row.start).num_minutes());
            assert!(lengths.all(|length| length == minutes), "{name}");
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_further_download_reads_as_expected() -> Result<(), Box<dyn Error>> {
    for Download {
        name,
        bytes,
        expected,
    } in downloads::<Further>("more_downloads")?
    {
        let flags: Vec<&str> = expected.flags.iter().map(String::as_str).collect();
        let outcome = prices(bytes, &flags);
        if name == "gme_mgp.xml" {
            outcome.is_refused(&["not ENTSO-E's price document"]);
            continue;
        }
        let Outcome { rows, messages, .. } = outcome;
        assert_eq!(rows.len(), expected.intervals, "{name}: {messages}");
        assert_eq!(rows[0].start, expected.first_start, "{name}");
        assert_eq!(rows[rows.len() - 1].end, expected.last_end, "{name}");
        assert!((sum(&rows) - expected.sum).abs() < 1e-3, "{name}");
    }
    Ok(())
}

fn sum(rows: &[Row]) -> f64 {
    rows.iter().map(|row| row.price).sum()
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_clean_series_reads_without_flags() -> Result<(), Box<dyn Error>> {
    let paths: Vec<_> = fs::read_dir(data("prices"))?.collect::<Result<_, _>>()?;
    assert!(!paths.is_empty());
    for path in paths.iter().map(fs::DirEntry::path) {
        let written: Vec<(DateTime<Utc>, f64)> = csv::Reader::from_path(&path)?
            .into_deserialize()
            .collect::<Result<_, _>>()?;
        let outcome = prices(fs::read(&path)?, &[]);
        let read = outcome.rows.iter().map(|row| (row.start, row.price));
        assert!(read.eq(written), "{}: {}", path.display(), outcome.messages);
    }
    Ok(())
}
