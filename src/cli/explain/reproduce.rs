//! Solves a decision again from its `inputs`, and makes sure that it comes out the same.

use cahn_engine::{
    Asset, Decision, Markets, PolicyReport, Situation, SolvedModel, SolvedPolicy, horizon_payoff,
};
use cahn_solver::problem::Problem;
use cahn_text::quoted;

use crate::cli::config::Config;

/// A plan is the published one if its figures agree to this share.
const SAME_PLAN: f64 = 1e-6;

const REMEDY: &str = "use the configuration that it was taken under";

/// What took a decision, solved again.
pub(super) enum Reproduced {
    Plan(Box<SolvedModel>),
    Policy(Box<SolvedPolicy>),
}

impl Reproduced {
    /// Fails with the reason why this configuration does not give the decision.
    pub(super) fn new(decision: &Decision, config: &Config) -> Result<Self, String> {
        let Some(inputs) = &decision.inputs else {
            return Err("the decision has no `inputs`; its warnings say why".into());
        };
        let published = Published {
            decision,
            inputs,
            asset: find_asset(config, decision, inputs)?,
            is_curve_offered: is_curve_offered(decision, config),
        };
        Ok(match &decision.policy {
            Some(report) => Self::Policy(published.solve_policy(report, config)?.into()),
            None => Self::Plan(published.solve_plan()?.into()),
        })
    }

    pub(super) fn problem(&self) -> &Problem {
        match self {
            Self::Plan(solved) => solved.problem(),
            Self::Policy(solved) => solved.problem(),
        }
    }
}

/// A decision, with what it was taken from.
struct Published<'a> {
    decision: &'a Decision,
    inputs: &'a Situation,
    asset: &'a Asset,
    /// An offered curve is cut to a few steps, so its trade need not be the best one.
    is_curve_offered: bool,
}

impl Published<'_> {
    fn solve_plan(&self) -> Result<SolvedModel, String> {
        let solved = SolvedModel::new(self.asset, self.inputs).map_err(|it| it.to_string())?;
        let (payoff, _) = horizon_payoff(self.asset, self.inputs, &solved);
        // At a site the plan's offers are the store's own flow, and not the vendors' trades.
        let does_the_same = match solved.site_flows(0).zip(self.decision.site) {
            Some((ours, theirs)) => is_near(ours.store_flow, theirs.store_flow),
            None => self.is_curve_offered || self.has_trades(&solved.quantities(0)),
        };
        self.check(payoff, does_the_same)?;
        Ok(solved)
    }

    fn solve_policy(&self, report: &PolicyReport, config: &Config) -> Result<SolvedPolicy, String> {
        let markets = Markets::new(&config.markets, self.asset.markets());
        let solved = SolvedPolicy::again(self.asset, &markets, report, self.inputs)
            .map_err(|reason| format!("{reason}; {REMEDY}"))?;
        let does_the_same =
            self.is_curve_offered || is_near(solved.closing_stock(), self.decision.closing_stock);
        self.check(solved.horizon_payoff(), does_the_same)?;
        Ok(solved)
    }

    fn has_trades(&self, quantities: &[f64]) -> bool {
        let published = self.decision.trades.quantities(self.asset);
        let mut trades = quantities.iter().zip(published);
        trades.all(|(&ours, theirs)| is_near(ours, theirs))
    }

    /// Checks a payoff that was found again against the one that was published.
    fn check(&self, payoff: f64, does_the_same: bool) -> Result<(), String> {
        let published = self.decision.horizon_payoff;
        if does_the_same && is_near(payoff, published) {
            return Ok(());
        }
        Err(format!(
            "this configuration gives another plan, which earns {payoff:.2} against \
             {published:.2}; {REMEDY}"
        ))
    }
}

/// Whether the decision's bid curve is what its market was offered.
pub(super) fn is_curve_offered(decision: &Decision, config: &Config) -> bool {
    let curve = decision.bid_curve.as_ref();
    curve.is_some_and(|curve| config.markets.clears_curves(&curve.market))
}

fn find_asset<'a>(
    config: &'a Config,
    decision: &Decision,
    inputs: &Situation,
) -> Result<&'a Asset, String> {
    let mut assets = config.assets.iter();
    match assets.find(|it| it.name() == decision.asset && inputs.fits(it)) {
        Some(asset) => Ok(asset),
        None => Err(format!(
            "the configuration has no asset {} with the decision's vendors and terms; {REMEDY}",
            quoted(&decision.asset)
        )),
    }
}

fn is_near(ours: f64, published: f64) -> bool {
    (ours - published).abs() <= SAME_PLAN * published.abs().max(1.0)
}
