//! Feeding the demo's script in rounds, and reading back what the daemon makes of each.
//!
//! The embedded broker keeps only the last few megabytes of a partition. So a round is small, and
//! its outputs are read before the next is sent.

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use cahn_engine::{Order, wire};

use super::broker::ROUND_BYTES;
use super::exchange::Exchanges;
use super::screen::Screen;
use crate::cli::Failure;
use crate::cli::service::script::{Line, Script};
use crate::cli::service::server::Server;
use crate::daemon::{Feeder, KafkaSettings, OutputReader, Stopwatch, Topic};

/// A round that takes longer than this is read back as it goes.
const LONG_ROUND: Duration = Duration::from_millis(100);
const MOST_CLOCKS_A_ROUND: usize = 1024;
const POLL_INTERVAL: Duration = Duration::from_millis(1);

pub(super) struct Player<'a> {
    server: &'a Server,
    script: Script<'a>,
    /// Taken from the script, and left for the next round.
    held_back: Option<Line>,
    feeder: Feeder,
    decisions: OutputReader,
    /// If any asset sends them.
    orders: Option<OutputReader>,
    exchanges: Exchanges<'a>,
}

/// How a round ended.
enum Round {
    Played(Published),
    ScriptEnded,
    Interrupted,
}

/// What the daemon made of a round.
#[derive(Default)]
struct Published {
    orders: Vec<Order>,
    /// As JSON.
    decisions: Vec<Vec<u8>>,
}

impl<'a> Player<'a> {
    pub(super) fn connect(
        server: &'a Server,
        kafka: &KafkaSettings,
        script: Script<'a>,
        exchanges: Exchanges<'a>,
    ) -> Result<Self, Failure> {
        let orders = (!exchanges.is_empty()).then(|| OutputReader::connect(kafka, Topic::Orders));
        Ok(Self {
            server,
            script,
            held_back: None,
            feeder: Feeder::connect(kafka)?,
            decisions: OutputReader::connect(kafka, Topic::Decisions)?,
            orders: orders.transpose()?,
            exchanges,
        })
    }

    /// Prints each decision on a line, at full speed.
    pub(super) fn print_json(mut self, with_orders: bool) -> Result<(), Failure> {
        let mut clocks = 1;
        while let Round::Played(published) = self.play_round(clocks)? {
            if with_orders {
                let orders: Vec<_> = published.orders.iter().map(wire::encode_order).collect();
                print_lines(&orders)?;
            }
            print_lines(&published.decisions)?;
            // An order must be filled before the next clock message.
            if self.exchanges.is_empty() {
                let bytes = published.decisions.iter().map(Vec::len).sum();
                clocks = next_round_size(clocks, bytes);
            }
        }
        Ok(())
    }

    /// Shows one period at a time, each for `pace`, and then the totals.
    pub(super) fn show(mut self, mut screen: Screen, pace: Duration) -> Result<(), Failure> {
        let mut watch = Stopwatch::start();
        loop {
            let published = match self.play_round(1)? {
                Round::Played(published) => published,
                Round::ScriptEnded => break,
                Round::Interrupted => return Ok(()),
            };
            screen.show_orders(&published.orders)?;
            if published.decisions.is_empty() {
                continue;
            }
            screen.show(&published.decisions)?;
            let signal = self.server.wait(pace.saturating_sub(watch.elapsed()))?;
            if signal.is_some() {
                break;
            }
            watch = Stopwatch::start();
        }
        screen.sum_up(self.server.daemon.status())
    }

    /// Sends the script up to its next `clocks` clock messages, and waits for what they call for.
    fn play_round(&mut self, clocks: usize) -> Result<Round, Failure> {
        let watch = Stopwatch::start();
        if self.send(clocks)? == 0 {
            return Ok(Round::ScriptEnded);
        }
        let end = self.feeder.end()?;
        let mut published = Published::default();
        while !self.server.daemon.status().has_replayed(&end) {
            if self.server.wait(POLL_INTERVAL)?.is_some() {
                return Ok(Round::Interrupted);
            }
            // One clock message can call for more decisions than the broker keeps.
            if watch.elapsed() > LONG_ROUND {
                published.decisions.extend(self.decisions.read()?);
            }
        }
        published.decisions.extend(self.decisions.read()?);
        published.orders = self.fill_orders()?;
        Ok(Round::Played(published))
    }

    /// Returns how many of the script's messages it sent.
    fn send(&mut self, mut clocks: usize) -> Result<usize, Failure> {
        let mut sent = 0;
        let mut has_moved_time = false;
        while clocks > 0
            && self.feeder.unsent_bytes() < ROUND_BYTES
            && let Some(line) = self.held_back.take().or_else(|| self.script.next())
        {
            // An asset's message must not overtake the clock messages before it.
            if line.topic == Topic::Assets && has_moved_time {
                self.held_back = Some(line);
                break;
            }
            if let Some(now) = line.clock {
                for fill in self.exchanges.results(now) {
                    self.feeder.push(Topic::Assets, fill)?;
                }
                clocks -= 1;
                has_moved_time = true;
            }
            self.feeder.push(line.topic, line.json)?;
            sent += 1;
        }
        self.feeder.flush()?;
        Ok(sent)
    }

    /// Reads the new orders, and queues the fills that they get at once.
    fn fill_orders(&mut self) -> Result<Vec<Order>, Failure> {
        let Some(reader) = &mut self.orders else {
            return Ok(Vec::new());
        };
        let mut orders = Vec::new();
        for json in reader.read()? {
            let order = wire::decode_order(&json).map_err(Failure::runtime)?;
            self.script.match_order(&order);
            if let Some(fill) = self.exchanges.submit(&order) {
                self.feeder.push(Topic::Assets, fill)?;
            }
            orders.push(order);
        }
        Ok(orders)
    }
}

/// How many clock messages should fill a round, given that `clocks` gave `bytes` of decisions. It
/// at most doubles, in case those were unusually few.
fn next_round_size(clocks: usize, bytes: usize) -> usize {
    let filling = clocks * ROUND_BYTES / bytes.max(1);
    filling.clamp(1, (2 * clocks).min(MOST_CLOCKS_A_ROUND))
}

fn print_lines(messages: &[Vec<u8>]) -> io::Result<()> {
    let mut output = BufWriter::new(io::stdout().lock());
    for message in messages {
        output.write_all(message)?;
        output.write_all(b"\n")?;
    }
    output.flush()
}
