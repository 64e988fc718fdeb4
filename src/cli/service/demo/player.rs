//! Feeding the demo's script in rounds, and reading back what the daemon makes of each.
//!
//! The embedded broker keeps only the last few megabytes of a partition. So a round is small, and
//! its outputs are read before the next is sent.

use std::io::{self, BufWriter, Write};
use std::iter::Peekable;
use std::time::Duration;

use cahn_engine::wire::MarketMessage;

use super::broker::ROUND_BYTES;
use super::screen::Screen;
use crate::cli::Failure;
use crate::cli::service::server::Server;
use crate::daemon::{Feeder, KafkaSettings, OutputReader, Stopwatch, Topic};

/// A round that takes longer than this is read back as it goes.
const LONG_ROUND: Duration = Duration::from_millis(100);
const MOST_CLOCKS_A_ROUND: usize = 1024;
const POLL_INTERVAL: Duration = Duration::from_millis(1);

pub(super) struct Player<'a, S: Iterator> {
    server: &'a Server,
    script: Peekable<S>,
    feeder: Feeder,
    decisions: OutputReader,
}

/// How a round ended.
enum Round {
    /// With these decisions, as JSON.
    Played(Vec<Vec<u8>>),
    ScriptEnded,
    Interrupted,
}

impl<'a, S: Iterator<Item = MarketMessage>> Player<'a, S> {
    pub(super) fn connect(
        server: &'a Server,
        kafka: &KafkaSettings,
        script: S,
    ) -> Result<Self, Failure> {
        Ok(Self {
            server,
            script: script.peekable(),
            feeder: Feeder::connect(kafka)?,
            decisions: OutputReader::connect(kafka, Topic::Decisions)?,
        })
    }

    /// Prints each decision on a line, at full speed.
    pub(super) fn print_json(mut self) -> Result<(), Failure> {
        let mut clocks = 1;
        while let Round::Played(decisions) = self.play_round(clocks)? {
            print_lines(&decisions)?;
            let bytes = decisions.iter().map(Vec::len).sum();
            clocks = next_round_size(clocks, bytes);
        }
        Ok(())
    }

    /// Shows one period at a time, each for `pace`, and then the totals.
    pub(super) fn show(mut self, mut screen: Screen, pace: Duration) -> Result<(), Failure> {
        loop {
            let watch = Stopwatch::start();
            let decisions = match self.play_round(1)? {
                Round::Played(decisions) if decisions.is_empty() => continue,
                Round::Played(decisions) => decisions,
                Round::ScriptEnded => break,
                Round::Interrupted => return Ok(()),
            };
            screen.show(&decisions)?;
            let signal = self.server.wait(pace.saturating_sub(watch.elapsed()))?;
            if signal.is_some() {
                break;
            }
        }
        screen.sum_up(self.server.daemon.status())
    }

    /// Sends the script up to its next `clocks` clock messages, and waits for their decisions.
    fn play_round(&mut self, clocks: usize) -> Result<Round, Failure> {
        if self.script.peek().is_none() {
            return Ok(Round::ScriptEnded);
        }
        let watch = Stopwatch::start();
        self.send(clocks)?;
        let end = self.feeder.end()?;
        let mut decisions = Vec::new();
        while !self.server.daemon.status().has_replayed(&end) {
            if self.server.wait(POLL_INTERVAL)?.is_some() {
                return Ok(Round::Interrupted);
            }
            // One clock message can call for more decisions than the broker keeps.
            if watch.elapsed() > LONG_ROUND {
                decisions.extend(self.decisions.read()?);
            }
        }
        decisions.extend(self.decisions.read()?);
        Ok(Round::Played(decisions))
    }

    fn send(&mut self, mut clocks: usize) -> Result<(), Failure> {
        while clocks > 0
            && self.feeder.unsent_bytes() < ROUND_BYTES
            && let Some(message) = self.script.next()
        {
            self.feeder.push(&message);
            if matches!(message, MarketMessage::Clock(_)) {
                clocks -= 1;
            }
        }
        Ok(self.feeder.flush()?)
    }
}

/// How many clock messages should fill a round, given that `clocks` gave `bytes` of decisions. It
/// at most doubles, in case those were unusually few.
fn next_round_size(clocks: usize, bytes: usize) -> usize {
    let filling = clocks * ROUND_BYTES / bytes.max(1);
    filling.clamp(1, (2 * clocks).min(MOST_CLOCKS_A_ROUND))
}

fn print_lines(decisions: &[Vec<u8>]) -> io::Result<()> {
    let mut output = BufWriter::new(io::stdout().lock());
    for decision in decisions {
        output.write_all(decision)?;
        output.write_all(b"\n")?;
    }
    output.flush()
}
