//! Keeps a site's decided periods in step with its profiles, as those are metered.

use serde::{Deserialize, Serialize};

use super::Ledger;
use crate::asset::{Asset, Horizon, Notice, Site, SiteFlows};
use crate::engine::market_views::MarketViews;
use crate::market::Markets;

/// One period's flows at a site.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SiteEntry {
    decided: SiteFlows,
    /// What became of them, once a profile has said otherwise than at the gate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    restated: Option<SiteFlows>,
}

impl SiteEntry {
    pub(crate) fn new(decided: SiteFlows) -> Self {
        Self {
            decided,
            restated: None,
        }
    }

    /// The flows by the latest profiles.
    pub(crate) fn flows(&self) -> SiteFlows {
        self.restated.unwrap_or(self.decided)
    }
}

impl Ledger {
    /// Restates each period whose generation or load is no longer what it was reckoned with.
    /// `notices` are those that concern the periods kept.
    pub(in crate::engine) fn follow_profiles(
        &mut self,
        asset: &Asset,
        site: &Site,
        markets: &Markets,
        notices: &[Notice],
    ) {
        let mut first_changed = None;
        for (index, entry) in self.entries.iter_mut().enumerate() {
            let Some(mut held) = entry.site else {
                continue;
            };
            let period = entry.period();
            let edges = [period.start, period.end];
            let profiles = site.profiles(&edges, |name| markets.profile(name));
            if !profiles.corrects(&held.flows(), asset.schedule().length(period)) {
                continue;
            }
            let views = MarketViews::at_gate(asset, markets, period);
            let situation = views.situation(asset, &edges);
            let mut notices = notices.to_vec();
            let reserves = entry.reserves.iter();
            notices.extend(reserves.filter_map(|held| held.as_award(period).notice(asset)));
            let horizon = Horizon::new(asset, edges.to_vec(), &notices);
            let restated = site.restate(asset.trades(), &horizon, &situation, &held.decided);

            held.restated = Some(restated.flows);
            entry.site = Some(held);
            entry.redecide(asset, &horizon, &restated.quantities);
            // These may still be expected prices. Settling finds out.
            entry.take_prices(asset, &situation, 0);
            entry.is_estimate = true;
            first_changed.get_or_insert(index);
        }
        if let Some(first) = first_changed {
            self.recompute_from(asset, first);
        }
    }
}
