//! Real files, read in place: they are other people's data and no part of this repository.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::path::PathBuf;

use chrono::{DateTime, Utc};
use serde::Deserialize;

use crate::prices;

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

#[test]
#[ignore = "needs ../shared/data"]
fn every_download_reads_as_expected() -> Result<(), Box<dyn Error>> {
    let folder = data("downloads");
    let files: BTreeMap<String, Expected> =
        serde_json::from_slice(&fs::read(folder.join("expected.json"))?)?;
    assert!(!files.is_empty());
    for (name, expected) in files {
        let flags: Vec<&str> = expected
            .select
            .iter()
            .flat_map(|name| ["--select", name])
            .collect();
        let mut outcome = prices(fs::read(folder.join(&name))?, &flags);
        if name.contains("wrong_offsets") {
            outcome.is_refused(&["line 30", "`--ignore-offsets --timezone Europe/Berlin`"]);
            let advice = ["--ignore-offsets", "--timezone", "Europe/Berlin"];
            outcome = prices(
                fs::read(folder.join(&name))?,
                &[&flags[..], &advice].concat(),
            );
        }
        let rows = outcome.rows;
        assert_eq!(
            rows.len(),
            expected.intervals,
            "{name}: {}",
            outcome.messages
        );
        assert_eq!(
            (rows[0].0, rows[rows.len() - 1].0),
            (expected.first_start_utc, expected.last_start_utc),
            "{name}"
        );
        assert_eq!(
            rows.windows(2)
                .filter(|pair| pair[0].1 != pair[1].0)
                .count(),
            expected.gaps,
            "{name}"
        );
        assert!(
            (rows.iter().map(|row| row.2).sum::<f64>() - expected.sum).abs() < 1e-5,
            "{name}"
        );
        if let Some(minutes) = expected.period_minutes {
            assert!(
                rows.iter()
                    .all(|(start, end, _)| (*end - *start).num_minutes() == minutes),
                "{name}"
            );
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_further_download_reads_as_expected() -> Result<(), Box<dyn Error>> {
    let folder = data("more_downloads");
    let files: BTreeMap<String, Further> =
        serde_json::from_slice(&fs::read(folder.join("expected.json"))?)?;
    assert!(!files.is_empty());
    for (name, expected) in files {
        let flags: Vec<&str> = expected.flags.iter().map(String::as_str).collect();
        let outcome = prices(fs::read(folder.join(&name))?, &flags);
        if name == "gme_mgp.xml" {
            outcome.is_refused(&["not ENTSO-E's price document"]);
            continue;
        }
        let rows = outcome.rows;
        assert_eq!(
            rows.len(),
            expected.intervals,
            "{name}: {}",
            outcome.messages
        );
        assert_eq!(rows[0].0, expected.first_start, "{name}");
        assert_eq!(rows[rows.len() - 1].1, expected.last_end, "{name}");
        let sum: f64 = rows.iter().map(|row| row.2).sum();
        assert!((sum - expected.sum).abs() < 1e-3, "{name}: {sum}");
    }
    Ok(())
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
        let read = outcome.rows.iter().map(|&(start, _, price)| (start, price));
        assert!(read.eq(written), "{}: {}", path.display(), outcome.messages);
    }
    Ok(())
}
