//! What there is to play, and the part of it to decide.

use std::collections::BTreeMap;

use cahn_time::{Interval, Series, Time};
use chrono::TimeDelta;

use super::books::OrderHistory;
use super::messages::{Message, Recorded};
use crate::asset::Asset;
use crate::engine::ReplayClock;
use crate::market::{Belief, Content, MarketsConfig, PriceKnown, PriceUnit};
use crate::price_model::{Baseline, PriceModel};
use crate::wire::MarketMessage;

/// Price series and recorded messages, and the part of them to decide.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// For every market that has no series of its own.
    pub shared: Option<Series>,
    /// By market.
    pub own: BTreeMap<String, Series>,
    /// The currency and unit that the file of `shared` states.
    pub shared_unit: PriceUnit,
    /// The same for each of `own`.
    pub own_units: BTreeMap<String, PriceUnit>,
    /// The orders of continuous markets, by market. A series for one of these only settles what
    /// is left undelivered.
    pub books: BTreeMap<String, OrderHistory>,
    /// The generation and load of sites, by name. Each point's `price` is a rate.
    pub profiles: BTreeMap<String, Series>,
    /// Played in order. Beside any series they are known from the start, and must hold no clock.
    pub messages: Vec<Recorded>,
    /// Periods start here or later. Earlier prices are still published.
    pub from: Option<Time>,
    /// Periods end here or earlier.
    pub until: Option<Time>,
    /// If set, each realised price is also the forecast for the same time on the following days,
    /// this far ahead.
    pub repeats_for: Option<TimeDelta>,
}

impl History {
    /// One series for every market.
    pub fn single(series: Series) -> Self {
        Self {
            shared: Some(series),
            ..Self::default()
        }
    }

    /// The series of one market.
    pub fn series(&self, market: &str) -> Option<&Series> {
        self.own.get(market).or(self.shared.as_ref())
    }

    /// The currency and unit that the file of one market states.
    pub fn stated_unit(&self, market: &str) -> &PriceUnit {
        self.own_units.get(market).unwrap_or(&self.shared_unit)
    }

    /// Whether a market has a series, or may get its prices from the messages. A recording that
    /// moves time itself may well have none for it.
    pub fn has_prices_of(&self, market: &str) -> bool {
        self.series(market).is_some()
            || self.books.contains_key(market)
            || self.messages_may_tell_of(market)
    }

    /// The same for a profile.
    pub fn has_profile(&self, name: &str) -> bool {
        self.profiles.contains_key(name) || self.messages_may_tell_of(name)
    }

    fn messages_may_tell_of(&self, name: &str) -> bool {
        let mut messages = self.messages.iter().map(|recorded| &recorded.message);
        messages.any(|message| match message {
            Message::Market(MarketMessage::Update(update)) => update.market() == name,
            other => other.clock().is_some(),
        })
    }

    /// Whether a book or a message limits the quantity that the market takes at a price.
    pub(crate) fn has_depth(&self, market: &str) -> bool {
        if self.books.contains_key(market) {
            return true;
        }
        let updates = self.messages.iter().filter_map(|it| match &it.message {
            Message::Market(MarketMessage::Update(update)) => Some(update),
            _ => None,
        });
        let mut own = updates.filter(|update| update.market() == market);
        own.any(|update| match &update.content {
            Content::BookOrder(..) => true,
            Content::Price(_, Belief::Book(book)) => {
                let mut levels = book.bids.iter().chain(&book.asks);
                levels.any(|level| level.quantity.is_some())
            }
            _ => false,
        })
    }

    /// What a decision knows of one profile, in words.
    pub fn knowledge_of_profile(&self, name: &str) -> &'static str {
        match self.profiles.get(name) {
            None => "each decision knows the messages before it",
            Some(_) if self.repeats_for.is_some() => {
                "the forecast is the last rate metered for the same time of day"
            }
            Some(series) if series.forecasts.is_empty() => {
                "there is no forecast, so each decision knows the rates through its horizon"
            }
            Some(_) => "each decision knows the forecast, and is settled on what was metered",
        }
    }

    /// What a decision knows of one market, in words.
    pub fn knowledge(&self, market: &str) -> &'static str {
        if self.books.contains_key(market) {
            return "it reacts to each order as that is placed, and its own orders fill at once";
        }
        let Some(series) = self.series(market) else {
            return "each decision knows the messages before it";
        };
        if self.repeats_for.is_some() {
            return "the forecast is the last price known for the same time of day";
        }
        match series.forecasts.first() {
            None => "there is no forecast, so each decision knows the prices through its horizon",
            Some((None, _)) => {
                "the forecast has no issue times, so each decision knows it through its horizon"
            }
            Some((Some(_), _)) => "each decision knows the forecasts issued by its gate",
        }
    }

    /// As [`Self::knowledge`], with what the market's settings add to it.
    pub fn knowledge_under(&self, market: &str, config: &MarketsConfig) -> String {
        let bidding = config.bidding(market);
        let has_series = self.series(market).is_some();
        let mut knowledge = String::from(match bidding.model.map(|model| model.baseline()) {
            Some(Baseline::DailyShape) => "the forecast is the recent daily shape",
            _ => self.knowledge(market),
        });
        let is_uncertain = bidding.model.is_some() || self.has_forecast(market);
        if has_series && is_uncertain && bidding.price_known == PriceKnown::AtStart {
            knowledge += "; a price is known as its interval starts, so a `gate` of \"0s\" sees it";
        }
        knowledge
    }

    /// Whether the market has a model that needs a forecast, and a series with none.
    pub fn lacks_forecast_for_model(&self, market: &str, config: &MarketsConfig) -> bool {
        let baseline = config.model(market).map(PriceModel::baseline);
        let mut messages = self.messages.iter().map(|recorded| &recorded.message);
        baseline == Some(Baseline::Forecast)
            && self.series(market).is_some()
            && !self.has_forecast(market)
            && !messages.any(|message| matches!(message, Message::Market(_)))
    }

    fn has_forecast(&self, market: &str) -> bool {
        let series = self.series(market);
        self.repeats_for.is_some() || series.is_some_and(|series| !series.forecasts.is_empty())
    }

    /// The time that the series and the books cover, from the first period to the last, within
    /// the range asked for.
    pub fn window(&self) -> Option<Interval> {
        let priced = self.shared.iter().chain(self.own.values());
        let priced = priced.filter_map(priced_time);
        let all = priced.chain(self.books.values().filter_map(OrderHistory::delivery));
        let starts = all.clone().map(|it| it.start);
        let ends = all.map(|it| it.end);
        let start = starts.min()?.max(self.from.unwrap_or(Time::MIN_UTC));
        let end = ends.max()?.min(self.until.unwrap_or(Time::MAX_UTC));
        (start < end).then_some(Interval { start, end })
    }

    /// The edges of the periods that an asset decides.
    pub fn edges(&self, asset: &Asset) -> impl Iterator<Item = Time> {
        let schedule = asset.schedule();
        let window = self.window().or_else(|| self.window_of_clocks(asset));
        window.into_iter().flat_map(|window| {
            let edges = schedule.edges(schedule.edge_from(window.start));
            edges.take_while(move |&edge| edge <= window.end)
        })
    }

    /// A recorded clock message, cut to the range asked for.
    pub(crate) fn within_range(&self, clock: ReplayClock) -> ReplayClock {
        let start = clock.from.unwrap_or(clock.at);
        ReplayClock {
            at: clock.at,
            from: Some(self.from.map_or(start, |from| from.max(start))),
            until: clock.until.into_iter().chain(self.until).min(),
        }
    }

    /// From the first clock message's start to the last period whose gate any of them reaches.
    fn window_of_clocks(&self, asset: &Asset) -> Option<Interval> {
        let clocks = self.messages.iter().filter_map(|it| it.message.clock());
        let mut clocks = clocks.map(|clock| self.within_range(clock)).peekable();
        let start = clocks.peek()?.from?;
        let ends = clocks.map(|clock| {
            let end = asset.schedule().edge_after(clock.at + asset.gate());
            clock.until.map_or(end, |until| until.min(end))
        });
        let end = ends.max()?;
        (start < end).then_some(Interval { start, end })
    }
}

/// From the start of a series' first price to the end of its last.
fn priced_time(series: &Series) -> Option<Interval> {
    let start = series.prices.first()?.start;
    let end = series.prices.last()?.end;
    Some(Interval { start, end })
}

/// How far past a period's start an asset's horizon can reach, with an hour for a clock change.
pub fn reach(asset: &Asset) -> TimeDelta {
    asset.schedule().period() * asset.longest_horizon() as i32 + TimeDelta::hours(1)
}
