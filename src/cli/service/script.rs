//! The messages that `feed` and `demo` play: those that a price history calls for, or a file's.

use std::path::Path;
use std::vec;

use cahn_engine::Order;
use cahn_engine::replay::{self, History, Message, Recorded};
use cahn_engine::wire::{self, MarketMessage};
use cahn_offline::JsonLines;
use cahn_time::Time;

use crate::cli::Failure;
use crate::cli::config::Config;
use crate::daemon::Topic;

/// A file is held in memory, so that a fault in it is found before anything is published.
const MAX_BYTES: usize = 2 << 30;

/// A message that is ready to be published.
pub(super) struct Line {
    pub(super) topic: Topic,
    pub(super) json: Vec<u8>,
    /// The time that it sets, if it is a clock message.
    pub(super) clock: Option<Time>,
}

/// The messages still to be played.
pub(super) enum Script<'a> {
    Prices(Box<replay::Script<'a>>),
    Recording(vec::IntoIter<Line>),
}

/// The file of `--messages`.
pub(super) struct Recording {
    /// As they were written.
    pub(super) lines: Vec<Line>,
    /// The same, decoded.
    pub(super) messages: Vec<Recorded>,
}

impl<'a> Script<'a> {
    /// The prices, forecasts and clock messages that replay `history` for the assets of `config`.
    pub(super) fn of_history(config: &'a Config, history: &'a History) -> Self {
        let script = replay::Script::new(&config.assets, &config.markets, history);
        Self::Prices(Box::new(script))
    }

    /// Has generated books show what one of the assets' own orders took from them.
    pub(super) fn match_order(&mut self, order: &Order) {
        if let Self::Prices(script) = self {
            script.match_order(order);
        }
    }
}

impl Iterator for Script<'_> {
    type Item = Line;

    fn next(&mut self) -> Option<Line> {
        match self {
            Self::Prices(script) => script.next().as_ref().map(Line::of),
            Self::Recording(lines) => lines.next(),
        }
    }
}

impl Line {
    fn of(message: &MarketMessage) -> Self {
        Self {
            topic: Topic::Market,
            json: wire::encode_market(message),
            clock: match message {
                MarketMessage::Clock(clock) => Some(clock.at),
                MarketMessage::Update(_) => None,
            },
        }
    }
}

impl Recording {
    /// Fails at the first line that the daemon would reject whatever its configuration.
    pub(super) fn read(path: &Path) -> Result<Self, Failure> {
        let mut file = JsonLines::open(path)?;
        let mut lines = Vec::new();
        let mut messages = Vec::new();
        let mut bytes = 0;
        while let Some(json) = file.next_line()? {
            bytes += json.len();
            if bytes > MAX_BYTES {
                return Err(Failure::PastLimit(format!(
                    "{} is past the limit of {} GiB; split it",
                    path.display(),
                    MAX_BYTES >> 30
                )));
            }
            let message = Message::decode(&json).map_err(|rejection| file.fault(rejection))?;
            lines.push(Line {
                topic: match message {
                    Message::Market(_) => Topic::Market,
                    _ => Topic::Assets,
                },
                json,
                clock: message.clock().map(|clock| clock.at),
            });
            let line = file.number();
            messages.push(Recorded { line, message });
        }
        if lines.is_empty() {
            let path = path.display();
            let message = format!("{path} is empty; give one JSON message a line");
            return Err(Failure::BadInput(message));
        }
        Ok(Self { lines, messages })
    }
}
