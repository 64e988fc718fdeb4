//! What the daemon is told to do.

use std::collections::BTreeSet;
use std::sync::Arc;

use cahn_engine::{Asset, Markets, MarketsConfig};
use serde::{Deserialize, Serialize};

use super::kafka::{KafkaSettings, Topic};

/// What moves time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ClockMode {
    #[default]
    Wall,
    /// Clock messages on the market topic.
    Replay,
}

impl ClockMode {
    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Wall => "wall",
            Self::Replay => "replay",
        }
    }
}

/// What stays fixed while the daemon runs.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) clock: ClockMode,
    pub(crate) kafka: KafkaSettings,
    /// Go on from the oldest message retained when the next one to read is gone.
    pub(crate) accept_gap: bool,
}

/// The assets and their markets, which a reload replaces.
#[derive(Clone)]
pub(crate) struct Fleet {
    pub(crate) markets: MarketsConfig,
    pub(crate) assets: Vec<Arc<Asset>>,
}

impl Fleet {
    /// The topics that it needs.
    pub(crate) fn topics(&self) -> Vec<Topic> {
        let mut topics = Topic::REQUIRED.to_vec();
        if self.sends_orders() {
            topics.push(Topic::Orders);
        }
        topics
    }

    pub(crate) fn sends_orders(&self) -> bool {
        self.assets.iter().any(|asset| asset.sends_orders())
    }

    pub(super) fn market_names(&self) -> BTreeSet<&str> {
        let assets = self.assets.iter();
        assets.flat_map(|asset| asset.markets()).collect()
    }

    /// Its markets, before any price is known.
    pub(super) fn empty_markets(&self) -> Markets {
        let profiles = self.assets.iter().flat_map(|asset| asset.profiles());
        Markets::new(&self.markets, self.market_names()).with_profiles(profiles)
    }
}
