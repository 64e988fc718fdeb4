//! How long the market topic must keep its messages.
//!
//! Prices are saved nowhere else: each start and each reload reads them from the topic. So one that
//! Kafka deletes while it is still inside a horizon is lost to the next decisions.

use cahn_engine::{Asset, MarketsConfig, replay};
use cahn_text::quoted;
use cahn_time::Length;
use chrono::TimeDelta;
use tokio::runtime::Handle;

use crate::daemon::fault::Fault;
use crate::daemon::kafka::topics::{self, Retention};
use crate::daemon::kafka::{Probe, Topic};
use crate::daemon::settings::{ClockMode, Fleet};

/// A price is often sent before a horizon reaches it, as a day-ahead auction's is, or a Friday's
/// curve for Monday.
const MARGIN: TimeDelta = TimeDelta::days(3);
/// Kafka's own default, and the least that a new topic is given.
const USUAL_RETENTION: TimeDelta = TimeDelta::days(7);

/// The least retention that a configuration can do with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum RetentionNeed {
    /// A replay is always read from its first message.
    ForEver,
    /// The asset with the longest horizon uses a price for this long after it is sent.
    Horizon { asset: String, time: TimeDelta },
}

impl RetentionNeed {
    pub(crate) fn of(clock: ClockMode, fleet: &Fleet) -> Self {
        let assets = fleet.assets.iter();
        let reaches = assets.map(|asset| (time_in_use(asset, &fleet.markets), asset.name()));
        match reaches.max() {
            Some((reach, asset)) if clock == ClockMode::Wall => Self::Horizon {
                asset: asset.to_owned(),
                time: TimeDelta::days(reach.num_days() + 1) + MARGIN,
            },
            _ => Self::ForEver,
        }
    }

    /// What to ask for a new topic, the first choice first. Only `None`, for ever, is safe whenever
    /// a price is sent.
    pub(super) fn choices(&self) -> Vec<Option<TimeDelta>> {
        match self {
            Self::ForEver => vec![None],
            Self::Horizon { time, .. } => vec![None, Some(USUAL_RETENTION.max(*time))],
        }
    }

    /// A warning, if the market topic is known to keep less than is needed.
    pub(crate) fn check(&self, probe: &Probe, runtime: &Handle) -> Result<Option<String>, Fault> {
        let described = topics::describe(probe, &[Topic::Market], runtime)?;
        let topic = probe.cluster().topic(Topic::Market);
        let settings = described.get(&Topic::Market);
        Ok(settings.and_then(|settings| self.shortfall(&topic, settings.retention)))
    }

    fn shortfall(&self, topic: &str, retention: Retention) -> Option<String> {
        let (limit, setting) = match (retention.time, retention.bytes) {
            (Some(time), _) if !self.is_met_by(time) => {
                (format!("for only {}", Length(time)), "retention.ms")
            }
            (_, Some(bytes)) => (format!("only up to {bytes} bytes"), "retention.bytes"),
            _ => return None,
        };
        let need = match self {
            Self::ForEver => "a replay is always read from its start".to_owned(),
            Self::Horizon { asset, time } => {
                let days = time.num_days();
                format!("asset {} may need a price for {days} days", quoted(asset))
            }
        };
        Some(format!(
            "the retention of {topic} is too short: it keeps messages {limit}, but {need}, and a \
             restart or reload loses the prices that Kafka has deleted; set {setting}=-1 on the topic"
        ))
    }

    fn is_met_by(&self, retention: TimeDelta) -> bool {
        matches!(self, Self::Horizon { time, .. } if retention >= *time)
    }
}

/// A price counts from when the horizon reaches it until its market's model has forgotten it.
fn time_in_use(asset: &Asset, markets: &MarketsConfig) -> TimeDelta {
    let memories = asset.markets().into_iter().map(|it| markets.memory(it));
    replay::reach(asset) + asset.gate() + memories.max().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_that_could_lose_a_price_is_named() {
        let year = RetentionNeed::Horizon {
            asset: "lease".into(),
            time: TimeDelta::days(369),
        };
        let cases = [
            (&year, None, None, None),
            (&year, Some(369), None, None),
            (&year, Some(7), None, Some("set retention.ms=-1")),
            (&year, None, Some(1 << 20), Some("set retention.bytes=-1")),
            (&RetentionNeed::ForEver, Some(9999), None, Some("a replay")),
        ];
        for (need, days, bytes, expected) in cases {
            let time = days.map(TimeDelta::days);
            let warning = need.shortfall("cahn.market", Retention { time, bytes });
            assert_eq!(warning.is_some(), expected.is_some(), "{warning:?}");
            let warning = warning.unwrap_or_default();
            assert!(warning.contains(expected.unwrap_or_default()), "{warning}");
        }
    }
}
