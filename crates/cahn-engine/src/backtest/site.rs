//! A site's share of a backtest: its energy, and its profit by what earned it.

use serde::Serialize;

use super::settlement::Record;
use crate::asset::{Asset, Horizon, Notice, NoticeKind, Situation};

/// A site's totals. `generation_profit − load_cost + store_profit` is the asset's profit.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SiteSummary {
    /// What the site would earn with no store and no positions, curtailed at best.
    pub plant_alone_profit: f64,
    /// What the store adds to that.
    pub store_profit: f64,
    /// What the generation adds to a site that has only its load.
    pub generation_profit: f64,
    /// What the load would cost with no generation and no store.
    pub load_cost: f64,
    /// What the plant could generate.
    pub generation: f64,
    /// The part of that which was not used.
    pub curtailment: f64,
    /// What the site needed.
    pub load: f64,
    /// The part of that which could not be served.
    pub unserved_load: f64,
    /// What the store took in.
    pub charged: f64,
    /// What it gave out.
    pub discharged: f64,
    /// Periods that lack a profile. What passed the meter in them is not in the profit.
    pub periods_without_profile: usize,
}

/// What a site would earn with no store.
#[derive(Clone, Copy, Debug)]
pub(super) struct Baseline {
    plant_alone: f64,
    load_alone: f64,
}

impl Baseline {
    /// Over the first `periods` of `realised`, if the asset has a site.
    pub(super) fn new(
        asset: &Asset,
        realised: &Situation,
        mut notices: Vec<Notice>,
        periods: usize,
    ) -> Option<Self> {
        let site = asset.site()?;
        let mut edges = asset.schedule().first_edges(realised.start, periods);
        edges.retain(|&edge| {
            edge == realised.start || asset.contract_end().is_none_or(|end| edge <= end)
        });
        let mut situation = realised.clone();
        situation.truncate(edges.len() - 1);
        asset.price_net_in_first_market(&mut situation);
        // A vendor's outage would hit the plant alone too. The other notices concern the store.
        notices.retain(|notice| matches!(notice.kind, NoticeKind::Derating { .. }));
        let horizon = Horizon::new(asset, edges, &notices);

        let plant_alone = site.cash_alone(asset.trades(), &horizon, &situation);
        situation.profiles.generation.clear();
        let load_alone = site.cash_alone(asset.trades(), &horizon, &situation);
        Some(Self {
            plant_alone: plant_alone.iter().sum(),
            load_alone: load_alone.iter().sum(),
        })
    }

    pub(super) fn summary(self, records: &[Record], profit: f64) -> SiteSummary {
        // Adding 0 turns −0 into 0.
        let mut summary = SiteSummary {
            plant_alone_profit: self.plant_alone + 0.0,
            store_profit: profit - self.plant_alone,
            generation_profit: self.plant_alone - self.load_alone,
            load_cost: 0.0 - self.load_alone,
            ..SiteSummary::default()
        };
        for flows in records.iter().filter_map(|record| record.site) {
            summary.generation += flows.generation.unwrap_or(0.0);
            summary.curtailment += flows.curtailment.unwrap_or(0.0);
            summary.load += flows.load.unwrap_or(0.0);
            summary.unserved_load += flows.unserved_load;
            summary.charged += (-flows.store_flow).max(0.0);
            summary.discharged += flows.store_flow.max(0.0);
            summary.periods_without_profile += usize::from(flows.meter_flow.is_none());
        }
        summary
    }
}
