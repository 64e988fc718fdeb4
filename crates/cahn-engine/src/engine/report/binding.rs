//! The limits that the first period of a plan is at, and the rules that left it no choice.

use std::sync::Arc;

use cahn_solver::problem::Side;

use super::rules::hard_patterns;
use super::site;
use crate::asset::{Asset, Pattern, Situation};
use crate::engine::ledger::Entry;
use crate::engine::planner::SolvedModel;
use crate::tolerance;

/// The names of the limits, and then of the rules.
pub(super) fn names(
    asset: &Asset,
    situation: &Situation,
    solved: &SolvedModel,
    entry: &Entry,
) -> Vec<Arc<str>> {
    let first = FirstPeriod {
        asset,
        situation,
        solved,
        entry,
    };
    let limits = &solved.frame.horizon.limits[0];
    let tests = [
        ("max_stock", first.reaches(entry.stock, limits.max_stock)),
        ("min_stock", first.reaches(limits.min_stock, entry.stock)),
        ("max_rate", first.is_at_max_rate()),
        ("ratchet", first.is_at_ratchet()),
        ("daily_limit", first.is_at_daily_limit()),
        ("export_limit", first.is_at_site_limit(Side::Sell)),
        ("import_limit", first.is_at_site_limit(Side::Buy)),
    ];
    let reached = tests.into_iter().filter(|(_, binds)| *binds);
    let mut names: Vec<Arc<str>> = reached.map(|(name, _)| name.into()).collect();
    names.extend(first.binding_rules());
    names
}

struct FirstPeriod<'a> {
    asset: &'a Asset,
    situation: &'a Situation,
    solved: &'a SolvedModel,
    entry: &'a Entry,
}

impl FirstPeriod<'_> {
    fn reaches(&self, value: f64, limit: f64) -> bool {
        value >= limit - tolerance::AT_LIMIT * self.asset.scale()
    }

    fn is_at_max_rate(&self) -> bool {
        let horizon = &self.solved.frame.horizon;
        let mut quantities = self.solved.quantities(0).into_iter().enumerate();
        quantities.any(|(trade, quantity)| {
            quantity > 0.0 && self.reaches(quantity, horizon.most(self.asset, 0, trade))
        })
    }

    fn is_at_ratchet(&self) -> bool {
        let problem = self.solved.problem();
        let stock = &problem.periods[0].stock;
        let traded_change = self.entry.stock_change() - self.entry.natural_flow;
        let ratchet = if traded_change > 0.0 {
            &stock.max_rise
        } else {
            &stock.max_fall
        };
        let Some(ratchet) = ratchet else {
            return false;
        };
        traded_change != 0.0 && self.reaches(traded_change.abs(), ratchet.at(problem.initial_stock))
    }

    fn is_at_daily_limit(&self) -> bool {
        self.asset.daily_limits().any(|(side, most)| {
            let traded = self.situation.traded_today.on(side) + self.entry.moved(self.asset, side);
            self.reaches(traded, most)
        })
    }

    fn is_at_site_limit(&self, side: Side) -> bool {
        let horizon = &self.solved.frame.horizon;
        let flows = self.entry.site.map(|site| site.flows());
        flows.is_some_and(|flows| site::is_at_limit(self.asset, horizon, &flows, side))
    }

    fn binding_rules(&self) -> Vec<Arc<str>> {
        let rates = self.entry.rates(self.asset);
        let mut rules: Vec<_> = hard_patterns(self.asset)
            .filter(|pattern| !pattern.is_structural && self.leaves_one_way(pattern, &rates))
            .map(|pattern| Arc::clone(&pattern.rule))
            .collect();
        // A rule's patterns lie together, so neighbours are all that can repeat.
        rules.dedup();
        rules
    }

    /// Whether this period was the pattern's last chance, and meets just one of its conditions,
    /// with nothing to spare.
    fn leaves_one_way(&self, pattern: &Pattern, rates: &[f64]) -> bool {
        let Some(last) = pattern.remainder(pattern.span(), &self.situation.past_rates) else {
            return false;
        };
        let mut met = last.filter(|literal| literal.test.holds(rates[literal.trade]));
        match (met.next(), met.next()) {
            (Some(only), None) => only.test.is_tight(rates[only.trade]),
            _ => false,
        }
    }
}
