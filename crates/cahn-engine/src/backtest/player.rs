//! Plays a history to one engine, as the daemon's replay would.

use std::sync::Arc;

use cahn_time::{Time, stamp};

use super::settlement::Verdict;
use crate::asset::Asset;
use crate::engine::{Clock, Decision, Detail, Engine, Entry, Event, ReplayClock};
use crate::market::{Markets, MarketsConfig};
use crate::rejection::{Rejection, RejectionKind};
use crate::replay::{History, Message, Script};
use crate::wire::MarketMessage;

/// How many refusals are told in full.
const MOST_REASONS: usize = 5;

/// Something that the daemon would publish.
#[derive(Clone, Copy, Debug)]
pub enum Output<'a> {
    /// For the decisions topic.
    Decision(&'a Decision),
}

/// The messages that were refused.
#[derive(Debug, Default)]
pub(super) struct Refusals {
    pub count: usize,
    /// Of the first few.
    pub reasons: Vec<String>,
}

/// What is left once a history has been played.
pub(super) struct Played {
    /// Every period, as fills and readings left it.
    pub entries: Vec<Entry>,
    /// What the decision on each said.
    pub verdicts: Vec<Verdict>,
    pub refusals: Refusals,
}

pub(super) struct Player<'a, F> {
    asset: &'a Arc<Asset>,
    history: &'a History,
    engine: Engine,
    markets: Markets,
    now: Option<Time>,
    verdicts: Vec<Verdict>,
    refusals: Refusals,
    on_output: F,
}

impl<'a, E, F: FnMut(Output<'_>) -> Result<(), E>> Player<'a, F> {
    pub(super) fn new(
        asset: &'a Arc<Asset>,
        config: &MarketsConfig,
        history: &'a History,
        detail: Detail,
        on_output: F,
    ) -> Self {
        let engine = Engine::new(Arc::clone(asset), None);
        Self {
            asset,
            history,
            engine: engine.with_detail(detail).with_archive(),
            markets: Markets::new(config, asset.markets()).with_profiles(asset.profiles()),
            now: None,
            verdicts: Vec::new(),
            refusals: Refusals::default(),
            on_output,
        }
    }

    /// Plays the recorded messages, and then the price series.
    pub(super) fn play(mut self) -> Result<Played, E> {
        let history = self.history;
        for recorded in &history.messages {
            let line = Some(recorded.line);
            if let Message::Market(message) = &recorded.message {
                self.take_market_message(message.clone(), line)?;
            } else if let Some(event) = recorded.message.event_for(self.asset.name()) {
                let result = self.engine.handle(Event::Asset(event.clone()));
                self.refusals.note(result, line);
            }
        }
        for message in Script::new(std::slice::from_ref(self.asset), history) {
            self.take_market_message(message, None)?;
        }
        // The last periods are metered after the last decision.
        self.engine.follow_profiles(&self.markets);
        Ok(Played {
            entries: self.engine.into_entries(),
            verdicts: self.verdicts,
            refusals: self.refusals,
        })
    }

    fn take_market_message(
        &mut self,
        message: MarketMessage,
        line: Option<usize>,
    ) -> Result<(), E> {
        match message {
            MarketMessage::Update(update) => self.refusals.note(self.markets.apply(update), line),
            MarketMessage::Clock(clock) => {
                let result = self.set_clock(self.history.within_range(clock));
                self.refusals.note(result, line);
                self.decide_what_is_due()?;
            }
        }
        Ok(())
    }

    fn set_clock(&mut self, clock: ReplayClock) -> Result<(), Rejection> {
        if let Some(now) = self.now.filter(|&now| clock.at < now) {
            return Err(RejectionKind::TooLate.because(format_args!(
                "at: {} is before the last clock message, {}; put them in order",
                stamp(clock.at),
                stamp(now)
            )));
        }
        self.now = Some(clock.at);
        self.engine.handle(Event::Clock(Clock::Replay(clock)))
    }

    fn decide_what_is_due(&mut self) -> Result<(), E> {
        while let Some(decision) = self.engine.poll_decision(&self.markets) {
            (self.on_output)(Output::Decision(&decision))?;
            self.markets.advance(decision.start);
            self.verdicts.push(Verdict {
                status: decision.status,
                binding: decision.binding,
            });
        }
        Ok(())
    }
}

impl Refusals {
    fn note(&mut self, result: Result<(), Rejection>, line: Option<usize>) {
        let Err(rejection) = result else {
            return;
        };
        self.count += 1;
        if self.reasons.len() < MOST_REASONS {
            self.reasons.push(match line {
                Some(line) => format!("line {line}: {rejection}"),
                None => rejection.to_string(),
            });
        }
    }
}
