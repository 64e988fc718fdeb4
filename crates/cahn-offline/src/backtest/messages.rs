//! The file of `--messages`.

use std::path::Path;
use std::sync::Arc;

use cahn_engine::Asset;
use cahn_engine::replay::{Message, Recorded};
use cahn_text::quoted;

use crate::history::HistoryArgs;
use crate::{Failure, JsonLines, warn};

/// All are held in memory, at about 250 bytes each.
const MAX_MESSAGES: usize = 20_000_000;
/// How many faulty lines are shown.
const MOST_NOTES: usize = 10;

/// Reads the messages. A line that is no message at all stops the command. One that the daemon
/// would reject for its values is left out, and reported.
pub(super) fn read(
    path: &Path,
    assets: &[Arc<Asset>],
    history: &HistoryArgs,
) -> Result<Vec<Recorded>, Failure> {
    let is_beside_prices = history.has_prices();
    let mut lines = match history.read.tables.get(path) {
        Some(bytes) => JsonLines::in_memory(path, bytes),
        None => JsonLines::open(path)?,
    };
    let mut notes = Notes { path, count: 0 };
    let mut recorded = Vec::new();
    while let Some(bytes) = lines.next_line()? {
        let line = lines.number();
        let message = match Message::decode(&bytes) {
            Ok(message) => message,
            Err(rejection) if rejection.kind() == "malformed" => return Err(lines.fault(rejection)),
            Err(rejection) => {
                notes.add(line, &format!("rejected: {rejection}"));
                continue;
            }
        };
        if is_beside_prices && message.clock().is_some() {
            return Err(lines.fault(
                "beside --prices, the price files move time; remove the `clock` messages, or give \
                 the prices as messages too",
            ));
        }
        notes.add_doubts(line, &message, assets);
        if recorded.len() == MAX_MESSAGES {
            return Err(Failure::PastLimit(format!(
                "{} is past the limit of {MAX_MESSAGES} messages; split it",
                path.display()
            )));
        }
        recorded.push(Recorded { line, message });
    }
    notes.finish();
    if !is_beside_prices && !recorded.iter().any(|it| it.message.clock().is_some()) {
        return Err(Failure::BadInput(format!(
            "{} has no `clock` message, so time never moves; add them, or give --prices",
            path.display()
        )));
    }
    Ok(recorded)
}

/// Shows the first few faulty lines, and counts the rest.
struct Notes<'a> {
    path: &'a Path,
    count: usize,
}

impl Notes<'_> {
    fn add(&mut self, line: usize, text: &str) {
        self.count += 1;
        if self.count <= MOST_NOTES {
            warn(format_args!("{}, line {line}: {text}", self.path.display()));
        }
    }

    /// Notes what is wrong with a message that is played all the same.
    fn add_doubts(&mut self, line: usize, message: &Message, assets: &[Arc<Asset>]) {
        if let Message::Asset(name, _) = message
            && !assets.iter().any(|asset| asset.name() == name)
        {
            let text = format!("rejected: the configuration has no asset {}", quoted(name));
            self.add(line, &text);
        }
        if let Some(doubt) = message.doubt() {
            self.add(line, doubt);
        }
    }

    fn finish(self) {
        if let more @ 1.. = self.count.saturating_sub(MOST_NOTES) {
            let path = self.path.display();
            warn(format_args!(
                "{path}: {more} more lines are rejected or doubtful"
            ));
        }
    }
}
