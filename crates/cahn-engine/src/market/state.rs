//! What is known of one market: the paper's market state.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use cahn_text::quoted;
use cahn_time::Time;

use super::config::{MAX_SOURCES, Settings};
use super::timeline::{Millis, Piece, Timeline};
use super::{Belief, Content, Update};
use crate::rejection::{Rejection, RejectionKind};

/// The most prices held for one market's realised series, and for each forecast source.
const MAX_PRICES: usize = 4_000_000;
/// The source of a forecast that names none.
const DEFAULT_SOURCE: &str = "default";
const REMEMBERED_CHANGES: usize = 16;

/// Names one state of one market. No two share a name, even across clones that have since diverged.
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
    /// The latest changes, newest first: the revision before each, and the end of the time that it touched.
    changes: VecDeque<(Revision, Millis)>,
}

#[derive(Clone, Debug)]
pub(super) struct Source {
    pub name: Arc<str>,
    pub weight: f64,
    pub timeline: Arc<Timeline>,
}

impl Market {
    pub(super) fn new(settings: Arc<Settings>) -> Self {
        let revision = Revision::fresh();
        Self {
            settings,
            realised: Arc::default(),
            sources: Vec::new(),
            revision,
            changes: VecDeque::new(),
        }
    }

    /// The name of its present state.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// Whether it is certain that nothing since `revision` has changed an expectation for after `time`.
    pub fn is_unchanged_after(&self, time: Time, revision: Revision) -> bool {
        let mut harmless = self
            .changes
            .iter()
            .take_while(|(_, end)| *end <= time.timestamp_millis());
        let errors_spread = self.settings.error_half_life.is_some();
        revision == self.revision
            || !errors_spread && harmless.any(|(before, _)| *before == revision)
    }

    pub(super) fn check(&self, update: &Update) -> Result<(), Rejection> {
        let Settings {
            min_price,
            max_price,
            sources,
            ..
        } = &*self.settings;
        let (low, high) = (
            min_price.unwrap_or(f64::NEG_INFINITY),
            max_price.unwrap_or(f64::INFINITY),
        );
        let market = || quoted(update.market());
        if let Some(price) = update.find_price(|price| !(low..=high).contains(&price)) {
            return Err(RejectionKind::Implausible.because(format_args!(
                "the price {price} is outside the band of {}, {low} to {high}; correct it, or widen `min_price` and \
                 `max_price`",
                market()
            )));
        }
        match &update.content {
            Content::Forecast {
                source: Some(name), ..
            } if !sources.is_empty() && !sources.contains_key(name) => {
                let (name, market) = (quoted(name), market());
                Err(RejectionKind::UnknownName.because(format_args!(
                    "{name} is no source of {market}; list it in `sources`"
                )))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn apply(&mut self, update: Update, now: Option<Time>) -> Result<(), Rejection> {
        let issued_at = update.issued_at.map(|time| time.timestamp_millis());
        let (timeline, end) = match update.content {
            Content::Price(interval, belief) => {
                let (start, end) = (
                    interval.start.timestamp_millis(),
                    interval.end.timestamp_millis(),
                );
                let timeline = Arc::make_mut(&mut self.realised);
                timeline.insert(Piece {
                    start,
                    end,
                    issued_at,
                    belief,
                });
                (timeline, end)
            }
            Content::Forecast {
                source,
                start,
                step,
                scenarios,
            } => {
                let timeline =
                    Arc::make_mut(self.source(source.as_deref().unwrap_or(DEFAULT_SOURCE))?);
                let (mut start, step) = (start.timestamp_millis(), step.num_milliseconds());
                for index in 0..scenarios
                    .first()
                    .map_or(0, |scenario| scenario.prices.len())
                {
                    let belief = Belief::at_step(&scenarios, index);
                    timeline.insert(Piece {
                        start,
                        end: start + step,
                        issued_at,
                        belief,
                    });
                    start += step;
                }
                (timeline, start)
            }
        };
        let now = now.map(|now| now.timestamp_millis());
        if let Some(now) = now {
            timeline.forget_before(now);
        }
        let has_overflowed = timeline.size() > MAX_PRICES && timeline.shrink_to(MAX_PRICES, now);
        self.changes.truncate(REMEMBERED_CHANGES - 1);
        self.changes.push_front((
            self.revision,
            if has_overflowed { Millis::MAX } else { end },
        ));
        self.revision = Revision::fresh();
        if has_overflowed {
            return Err(RejectionKind::TooLarge.because(format_args!(
                "{} holds its limit of {MAX_PRICES} prices, so those farthest ahead are dropped; send them later",
                quoted(&update.market)
            )));
        }
        Ok(())
    }

    fn source(&mut self, name: &str) -> Result<&mut Arc<Timeline>, Rejection> {
        let index = match self
            .sources
            .binary_search_by(|source| (*source.name).cmp(name))
        {
            Ok(index) => index,
            Err(_) if self.settings.sources.is_empty() && self.sources.len() == MAX_SOURCES => {
                return Err(RejectionKind::TooLarge.because(format_args!(
                    "source {} is past the limit of {MAX_SOURCES} for a market; list those wanted in `sources`",
                    quoted(name)
                )));
            }
            Err(index) => {
                let weight = self.settings.sources.get(name).copied().unwrap_or(1.0);
                self.sources.insert(
                    index,
                    Source {
                        name: name.into(),
                        weight,
                        timeline: Arc::default(),
                    },
                );
                index
            }
        };
        Ok(&mut self.sources[index].timeline)
    }
}
