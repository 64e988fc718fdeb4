//! Finds a published decision, in a file or on Kafka.

use std::path::Path;

use cahn_engine::{Decision, wire};
use cahn_offline::JsonLines;
use cahn_text::quoted;
use serde::Deserialize;

use crate::cli::Failure;
use crate::daemon::{self, KafkaSettings};

/// The decision with this id, or else the last. The file may be far larger than memory.
pub(super) fn in_file(path: &Path, id: Option<&str>) -> Result<Decision, Failure> {
    decode(find_line(path, id)?, &path.display().to_string(), id)
}

pub(super) fn on_kafka(kafka: &KafkaSettings, id: &str) -> Result<Decision, Failure> {
    decode(daemon::find_decision(kafka, id)?, "Kafka", Some(id))
}

fn find_line(path: &Path, id: Option<&str>) -> Result<Option<Vec<u8>>, Failure> {
    #[derive(Deserialize)]
    struct Head {
        id: String,
    }
    let mut lines = JsonLines::open(path)?;
    let mut last = None;
    while let Some(line) = lines.next_line()? {
        let head: Head = serde_json::from_slice(&line).map_err(|error| {
            lines.fault(format_args!("{error}; give one decision a line, in UTF-8"))
        })?;
        match id {
            Some(id) if id == head.id => return Ok(Some(line)),
            Some(_) => {}
            None => last = Some(line),
        }
    }
    Ok(last)
}

/// Reads what was `found` when `place` was searched for `id`.
fn decode(found: Option<Vec<u8>>, place: &str, id: Option<&str>) -> Result<Decision, Failure> {
    let Some(json) = found else {
        let id = id.map(|id| format!(" {}", quoted(id))).unwrap_or_default();
        return Err(Failure::BadInput(format!(
            "{place} has no decision{id}; an id is ASSET/START, with the start in UTC"
        )));
    };
    wire::decode_decision(&json)
        .map_err(|error| Failure::BadInput(format!("that is no decision: {error}")))
}
