//! Plays a history to one engine, as the daemon's replay would.

use std::collections::VecDeque;
use std::sync::Arc;

use cahn_time::{Time, stamp};

use super::exchange::Exchange;
use super::settlement::{Thresholds, Verdict};
use crate::asset::Asset;
use crate::engine::{
    AssetEvent, Clock, Decision, Detail, Engine, Entry, Event, Fill, Order, Ranges, ReplayClock,
};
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
    /// For the orders topic.
    Order(&'a Order),
}

/// The messages that were refused.
#[derive(Debug, Default)]
pub(super) struct Refusals {
    pub count: usize,
    /// Of the first few.
    pub reasons: Vec<String>,
    /// The positions in the history of those about the asset.
    pub events: Vec<usize>,
}

/// What became of the orders.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OrderCounts {
    pub sent: usize,
    /// Those for an auction that has no realised price, which were not filled.
    pub unpriced: usize,
}

/// What is left once a history has been played.
pub(super) struct Played {
    /// Every period, as fills and readings left it.
    pub entries: Vec<Entry>,
    /// What the decision on each said.
    pub verdicts: Vec<Verdict>,
    pub refusals: Refusals,
    pub orders: OrderCounts,
}

pub(super) struct Player<'a, F> {
    asset: &'a Arc<Asset>,
    config: &'a MarketsConfig,
    history: &'a History,
    script: Script<'a>,
    engine: Engine,
    markets: Markets,
    exchange: Exchange<'a>,
    now: Option<Time>,
    /// The times of the recorded clock messages that are still to come, last first.
    later_clocks: Vec<Time>,
    orders_sent: usize,
    verdicts: Vec<Verdict>,
    /// What a policy expects of the next periods.
    expected: VecDeque<Ranges>,
    refusals: Refusals,
    on_output: F,
}

impl<'a, E, F: FnMut(Output<'_>) -> Result<(), E>> Player<'a, F> {
    pub(super) fn new(
        asset: &'a Arc<Asset>,
        config: &'a MarketsConfig,
        history: &'a History,
        realised: &'a Markets,
        detail: Detail,
        on_output: F,
    ) -> Self {
        let periods = history.edges(asset).count();
        let engine = Engine::new(Arc::clone(asset), None);
        let clocks = history.messages.iter().filter_map(|it| it.message.clock());
        Self {
            asset,
            config,
            history,
            script: Script::new(std::slice::from_ref(asset), config, history),
            engine: engine.with_detail(detail).with_archive(periods),
            markets: Markets::new(config, asset.markets()).with_profiles(asset.profiles()),
            exchange: Exchange::new(asset, realised, history),
            now: None,
            later_clocks: clocks.rev().map(|clock| clock.at).collect(),
            orders_sent: 0,
            verdicts: Vec::with_capacity(periods),
            expected: VecDeque::new(),
            refusals: Refusals::default(),
            on_output,
        }
    }

    /// Plays the recorded messages, and then the price series.
    pub(super) fn play(mut self) -> Result<Played, E> {
        let history = self.history;
        for (position, recorded) in history.messages.iter().enumerate() {
            let line = Some(recorded.line);
            if let Message::Market(message) = &recorded.message {
                self.take_market_message(message.clone(), line)?;
            } else if let Some(event) = recorded.message.event_for(self.asset.name()) {
                let result = self.engine.handle(Event::Asset(event.clone()));
                if result.is_err() {
                    self.refusals.events.push(position);
                }
                self.refusals.note(result, line);
            }
        }
        while let Some(message) = self.script.next() {
            self.take_market_message(message, None)?;
        }
        // The last periods are metered after the last decision.
        self.engine.follow_profiles(&self.markets);
        Ok(Played {
            entries: self.engine.into_entries(&self.markets),
            verdicts: self.verdicts,
            refusals: self.refusals,
            orders: OrderCounts {
                sent: self.orders_sent,
                unpriced: self.exchange.unpriced,
            },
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
                self.later_clocks.pop();
                let has_moved = result.is_ok();
                self.refusals.note(result, line);
                if has_moved {
                    self.send_orders(clock.at)?;
                    self.decide_what_is_due(clock.at)?;
                }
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

    /// Takes in the results of auctions, and has the exchange fill what is ordered now.
    fn send_orders(&mut self, now: Time) -> Result<(), E> {
        if !self.asset.sends_orders() {
            return Ok(());
        }
        for fill in self.exchange.results(now) {
            self.take_fill(fill);
        }
        let next_clock = self.later_clocks.last().copied();
        for order in self.engine.poll_orders_before(&self.markets, next_clock) {
            (self.on_output)(Output::Order(&order))?;
            self.orders_sent += 1;
            self.script.match_order(&order);
            if let Some(fill) = self.exchange.submit(order) {
                self.take_fill(fill);
            }
        }
        Ok(())
    }

    fn take_fill(&mut self, fill: Fill) {
        let result = self.engine.handle(Event::Asset(AssetEvent::Fill(fill)));
        self.refusals.note(result, None);
    }

    fn decide_what_is_due(&mut self, now: Time) -> Result<(), E> {
        while let Some(decision) = self.engine.poll_decision(&self.markets) {
            (self.on_output)(Output::Decision(&decision))?;
            self.markets.advance(decision.start);
            let verdict = self.verdict(decision);
            self.verdicts.push(verdict);
            // Orders wait while a gate is overdue, so this may have been the last in their way.
            self.send_orders(now)?;
        }
        Ok(())
    }

    fn verdict(&mut self, decision: Decision) -> Verdict {
        match decision.policy {
            Some(policy) if policy.renews_ranges() => self.expected = policy.ranges.into(),
            Some(_) => {}
            None => self.expected.clear(),
        }
        let curve = decision.bid_curve;
        let offered = curve.filter(|curve| self.config.clears_curves(&curve.market));
        Verdict {
            status: decision.status,
            binding: decision.binding,
            offered: offered.map(|curve| Thresholds::of(&curve.steps)),
            expected: self.expected.pop_front(),
        }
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
