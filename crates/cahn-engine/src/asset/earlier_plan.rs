//! What is left of the last plan. A search that stops short of a proof must not do worse than it.

use cahn_solver::solver::{Session, Status};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Asset;

/// The trades that the last decision planned for the periods after its own.
///
/// It is only ever a candidate. Whatever has changed since, the solver's checker says whether it
/// still is a plan, and what it now earns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct EarlierPlan {
    /// Each is a period from the next, a position among that period's offers, and a quantity.
    trades: Vec<(usize, usize, f64)>,
    /// Each is a period from the next, and what it spills.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    spills: Vec<(usize, f64)>,
}

impl EarlierPlan {
    /// A solved plan after its first period. `None` where the next solve is expected to be exact.
    pub(crate) fn rest_of(asset: &Asset, session: &Session) -> Option<Self> {
        let problem = session.problem();
        let has_lots = asset.trades.iter().any(|trade| trade.lot(1.0) > 0.0);
        let mut offers = problem.periods.iter().flat_map(|period| &period.offers);
        let may_stop_short = !problem.caps.is_empty()
            || session.solution().status != Status::Optimal
            || (has_lots && offers.any(|offer| offer.lot > 0.0));
        if !may_stop_short {
            return None;
        }
        let mut rest = Self {
            trades: Vec::new(),
            spills: Vec::new(),
        };
        for (period, step) in session.solution().plan.steps().skip(1).enumerate() {
            for (offer, &quantity) in step.quantities.iter().enumerate() {
                if quantity != 0.0 {
                    rest.trades.push((period, offer, quantity));
                }
            }
            if step.spill != 0.0 {
                rest.spills.push((period, step.spill));
            }
        }
        Some(rest)
    }

    /// Makes it the session's plan if it is the better one, and says whether it was. It is idle in
    /// the periods that the horizon has gained.
    pub(crate) fn offer_to(&self, session: &mut Session) -> bool {
        let mut trades = self.trades.iter().peekable();
        let mut spills = self.spills.iter().peekable();
        session.consider(|period, quantities| {
            while let Some(&(_, offer, quantity)) = trades.next_if(|trade| trade.0 == period) {
                if let Some(slot) = quantities.get_mut(offer) {
                    *slot = quantity;
                }
            }
            spills
                .next_if(|spill| spill.0 == period)
                .map_or(0.0, |spill| spill.1)
        })
    }
}
