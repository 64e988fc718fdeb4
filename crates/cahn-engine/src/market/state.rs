//! What is known of one market, and how an update changes it.

use std::sync::Arc;

use cahn_text::quoted;
use cahn_time::Time;
use chrono::TimeDelta;

use super::belief::{Belief, Scenario};
use super::bidding::Bidding;
use super::books::{Books, OrderBook};
use super::config::{MAX_SOURCES, Settings};
use super::timeline::{Millis, Piece, Timeline};
use super::trading::TradingKind;
use super::update::{Content, Update};
use crate::rejection::{Rejection, RejectionKind};

/// The most prices held for one market's realised series, and for each forecast source.
const MAX_PRICES: usize = 4_000_000;
/// A market with a model keeps its prices this long: for the daily shape of the day before, and
/// for the longest memory that a market state can have.
const MODEL_HISTORY: TimeDelta = TimeDelta::days(10);
/// The source of a forecast that names none.
const DEFAULT_SOURCE: &str = "default";
/// A misspelt field is warned of until this long after the time that its message priced.
const DOUBT_LINGERS: TimeDelta = TimeDelta::hours(2);

/// One market's prices and forecasts.
#[derive(Clone, Debug)]
pub struct Market {
    pub(super) settings: Arc<Settings>,
    pub(super) realised: Arc<Timeline>,
    /// By name, so that sums over them do not depend on the order of arrival.
    pub(super) sources: Vec<Source>,
    books: Books,
    /// How many updates it has taken in.
    pub(super) revision: u64,
    /// The latest warning of a misspelt field, and until when it is repeated.
    doubt: Option<(Arc<str>, Time)>,
}

/// One forecaster's latest word on each instant.
#[derive(Clone, Debug)]
pub(super) struct Source {
    pub name: Arc<str>,
    pub weight: f64,
    pub timeline: Arc<Timeline>,
}

impl Market {
    pub(super) fn new(settings: Arc<Settings>) -> Self {
        Self {
            settings,
            realised: Arc::default(),
            sources: Vec::new(),
            books: Books::default(),
            revision: 0,
            doubt: None,
        }
    }

    /// Its order books.
    pub(crate) fn books(&self) -> &Books {
        &self.books
    }

    /// Whether one of its books has not changed for longer than `max_age`.
    pub(crate) fn is_stale(&self, book: &OrderBook, now: Time) -> bool {
        let limits = book.updated_at().zip(self.settings.max_age);
        limits.is_some_and(|(updated_at, max_age)| now - updated_at > max_age.0)
    }

    /// A warning of a misspelt field in a recent message, for a decision about `time`.
    pub(crate) fn doubt(&self, time: Time) -> Option<&str> {
        let (doubt, until) = self.doubt.as_ref()?;
        (time < *until).then_some(doubt)
    }

    pub(crate) fn bidding(&self) -> Bidding<'_> {
        self.settings.bidding()
    }

    /// Rejects an update with an implausible price, or from a source that is not listed.
    pub(super) fn check(&self, update: &Update) -> Result<(), Rejection> {
        let band = self.settings.price_band();
        if let Some(price) = update.first_price_outside(&band) {
            return Err(RejectionKind::Implausible.because(format_args!(
                "the price {price} is outside the band of {}, {} to {}; correct it, or widen \
                 `min_price` and `max_price`",
                quoted(update.market()),
                band.start(),
                band.end()
            )));
        }
        let listed = &self.settings.sources;
        if let Content::Forecast { source, .. } = &update.content
            && let Some(name) = source
            && !listed.is_empty()
            && !listed.contains_key(name)
        {
            return Err(RejectionKind::UnknownName.because(format_args!(
                "{} is no source of {}; list it in `sources`",
                quoted(name),
                quoted(update.market())
            )));
        }
        Ok(())
    }

    /// Takes in an update that passed [`Self::check`]. Prices before `now` may be forgotten.
    pub(super) fn apply(&mut self, mut update: Update, now: Option<Time>) -> Result<(), Rejection> {
        self.revision += 1;
        if let Some(doubt) = &update.doubt {
            self.doubt = Some((doubt.as_str().into(), update.interval().end + DOUBT_LINGERS));
        }
        let is_for_a_timeline = self.apply_to_books(&mut update, now)?;
        if let Some(sent_at) = update.sent_at
            && let Content::Price(interval, _) | Content::BookOrder(interval, _) = update.content
        {
            self.books.note_sending(interval, sent_at);
        }
        if !is_for_a_timeline {
            return Ok(());
        }
        let issued_at = update.issued_at.map(|time| time.timestamp_millis());
        let history = self
            .bidding()
            .model
            .map_or(TimeDelta::zero(), |_| MODEL_HISTORY);
        let timeline = self.timeline_for(&update.content)?;
        match update.content {
            Content::Profile(_) => debug_assert!(false, "a profile is no market's"),
            Content::Price(interval, belief) => timeline.insert(Piece {
                start: interval.start.timestamp_millis(),
                end: interval.end.timestamp_millis(),
                issued_at,
                belief,
            }),
            Content::BookOrder(..) => {}
            Content::Forecast {
                start,
                step,
                scenarios,
                ..
            } => insert_forecast(timeline, issued_at, start, step, &scenarios),
        }

        let now = now.map(|now| now.timestamp_millis());
        if let Some(now) = now {
            timeline.forget_before(now - history.num_milliseconds());
        }
        let has_lost_future = timeline.shrink_to(MAX_PRICES, now);
        if has_lost_future {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "{} holds its limit of {MAX_PRICES} prices, so those farthest ahead are dropped; \
                 send them later",
                quoted(&update.market)
            )));
        }
        Ok(())
    }

    /// Keeps the books in step with an update, and returns whether it is for a timeline too.
    ///
    /// A market that is not continuous is read from its timelines alone. So there an order
    /// becomes the price of its whole book.
    fn apply_to_books(
        &mut self,
        update: &mut Update,
        now: Option<Time>,
    ) -> Result<bool, Rejection> {
        let is_continuous = self.settings.trading == TradingKind::Continuous;
        if let Some(now) = now {
            self.books.forget_before(now);
        }
        match &update.content {
            &Content::BookOrder(interval, ref order) => {
                let book = self.books.place(interval, update.issued_at, order)?;
                if is_continuous {
                    return Ok(false);
                }
                update.issued_at = book.issued_at();
                update.content = Content::Price(interval, book.to_belief(interval));
            }
            Content::Price(interval, belief)
                if is_continuous || self.books.get(*interval).is_some() =>
            {
                self.books.replace(*interval, update.issued_at, belief);
            }
            _ => {}
        }
        Ok(true)
    }

    /// The timeline that `content` belongs on, no longer shared with any clone.
    fn timeline_for(&mut self, content: &Content) -> Result<&mut Timeline, Rejection> {
        let shared = match content {
            Content::Price(..) | Content::BookOrder(..) | Content::Profile(_) => &mut self.realised,
            Content::Forecast { source, .. } => {
                let name = source.as_deref().unwrap_or(DEFAULT_SOURCE);
                let index = self.find_or_add_source(name)?;
                &mut self.sources[index].timeline
            }
        };
        Ok(Arc::make_mut(shared))
    }

    /// The position of the source called `name`.
    fn find_or_add_source(&mut self, name: &str) -> Result<usize, Rejection> {
        let index = match self.sources.binary_search_by(|it| (*it.name).cmp(name)) {
            Ok(index) => return Ok(index),
            Err(index) => index,
        };
        // Listed sources were counted when the configuration was read.
        if self.settings.sources.is_empty() && self.sources.len() == MAX_SOURCES {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "source {} is past the limit of {MAX_SOURCES} for a market; list those wanted in \
                 `sources`",
                quoted(name)
            )));
        }
        let source = Source {
            name: name.into(),
            weight: self.settings.sources.get(name).copied().unwrap_or(1.0),
            timeline: Arc::default(),
        };
        self.sources.insert(index, source);
        Ok(index)
    }
}

/// Lays a piece on `timeline` for each step of a forecast.
fn insert_forecast(
    timeline: &mut Timeline,
    issued_at: Option<Millis>,
    start: Time,
    step: TimeDelta,
    scenarios: &[Scenario],
) {
    let mut start = start.timestamp_millis();
    for index in 0..Scenario::steps(scenarios) {
        let end = start + step.num_milliseconds();
        timeline.insert(Piece {
            start,
            end,
            issued_at,
            belief: Belief::at_step(scenarios, index),
        });
        start = end;
    }
}
