//! What is known of one market, and how an update changes it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use cahn_text::quoted;
use cahn_time::Time;
use chrono::TimeDelta;

use super::belief::{Belief, Scenario};
use super::config::{MAX_SOURCES, Settings};
use super::timeline::{Millis, Piece, Timeline};
use super::update::{Content, Update};
use crate::rejection::{Rejection, RejectionKind};

/// The most prices held for one market's realised series, and for each forecast source.
const MAX_PRICES: usize = 4_000_000;
/// The source of a forecast that names none.
const DEFAULT_SOURCE: &str = "default";
/// How far back [`Market::is_unchanged_after`] can see.
const REMEMBERED_CHANGES: usize = 16;

/// Names what one market held at one moment.
///
/// No two share a name, even across clones that have since diverged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Revision(u64);

impl Revision {
    fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// One market's prices and forecasts.
#[derive(Clone, Debug)]
pub struct Market {
    pub(super) settings: Arc<Settings>,
    pub(super) realised: Arc<Timeline>,
    /// By name, so that sums over them do not depend on the order of arrival.
    pub(super) sources: Vec<Source>,
    revision: Revision,
    /// The latest changes, newest first.
    changes: VecDeque<Change>,
}

/// What one update touched.
#[derive(Clone, Copy, Debug)]
struct Change {
    /// The revision that it replaced.
    before: Revision,
    /// Prices from this time on stayed as they were.
    end: Millis,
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
            revision: Revision::fresh(),
            changes: VecDeque::new(),
        }
    }

    /// The name of what it holds now.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// Whether it is certain that no update since `revision` changed an expectation after `time`.
    pub fn is_unchanged_after(&self, time: Time, revision: Revision) -> bool {
        if revision == self.revision {
            return true;
        }
        // A past price moves every later expectation, through the forecast error.
        if self.settings.error_half_life.is_some() {
            return false;
        }
        self.changes
            .iter()
            .take_while(|change| change.end <= time.timestamp_millis())
            .any(|change| change.before == revision)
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
    pub(super) fn apply(&mut self, update: Update, now: Option<Time>) -> Result<(), Rejection> {
        let issued_at = update.issued_at.map(|time| time.timestamp_millis());
        let timeline = self.timeline_for(&update.content)?;
        let end = match update.content {
            Content::Price(interval, belief) => {
                let end = interval.end.timestamp_millis();
                timeline.insert(Piece {
                    start: interval.start.timestamp_millis(),
                    end,
                    issued_at,
                    belief,
                });
                end
            }
            Content::Forecast {
                start,
                step,
                scenarios,
                ..
            } => insert_forecast(timeline, issued_at, start, step, &scenarios),
        };

        let now = now.map(|now| now.timestamp_millis());
        if let Some(now) = now {
            timeline.forget_before(now);
        }
        let has_lost_future = timeline.shrink_to(MAX_PRICES, now);
        if has_lost_future {
            self.record_change(Millis::MAX);
            return Err(RejectionKind::TooLarge.because(format_args!(
                "{} holds its limit of {MAX_PRICES} prices, so those farthest ahead are dropped; \
                 send them later",
                quoted(&update.market)
            )));
        }
        self.record_change(end);
        Ok(())
    }

    /// Starts a new revision, which differs from the last only before `end`.
    fn record_change(&mut self, end: Millis) {
        self.changes.truncate(REMEMBERED_CHANGES - 1);
        self.changes.push_front(Change {
            before: self.revision,
            end,
        });
        self.revision = Revision::fresh();
    }

    /// The timeline that `content` belongs on, no longer shared with any clone.
    fn timeline_for(&mut self, content: &Content) -> Result<&mut Timeline, Rejection> {
        let shared = match content {
            Content::Price(..) => &mut self.realised,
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

/// Lays a piece on `timeline` for each step of a forecast, and returns the end of the last.
fn insert_forecast(
    timeline: &mut Timeline,
    issued_at: Option<Millis>,
    start: Time,
    step: TimeDelta,
    scenarios: &[Scenario],
) -> Millis {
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
    start
}
