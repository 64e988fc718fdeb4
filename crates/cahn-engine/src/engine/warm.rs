//! A solve that is kept, so that the same period can be decided again at a fraction of the cost.

use cahn_time::Time;

use super::report::Standby;
use super::{Planned, Survey, WarningCode};
use crate::asset::Asset;
use crate::market::{Markets, Revision};

#[derive(Debug)]
pub(super) struct Warm {
    pub survey: Survey,
    pub planned: Planned,
    /// Of each of the asset's markets, once it is kept.
    revisions: Option<Vec<Option<Revision>>>,
}

impl Warm {
    /// Solves from nothing. Past the budget, a shorter horizon is better than no plan.
    pub(super) fn solve(asset: &Asset, mut survey: Survey) -> Result<Box<Self>, Standby> {
        let planned = Planned::new(asset, &survey.situation).or_else(|error| {
            let planned = Planned::shorter(asset, &mut survey.situation)
                .ok_or_else(|| Standby::Failed(error.clone()))?;
            let periods = survey.situation.periods;
            survey.warnings.push(
                WarningCode::OverBudget
                    .with(format!("{error}; the horizon was cut to {periods} periods")),
            );
            Ok(planned)
        })?;
        Ok(Box::new(Self {
            survey,
            planned,
            revisions: None,
        }))
    }

    /// The horizon's end, and what a unit of stock counted as there, if prices had a say in it.
    pub(super) fn end_value(&self) -> Option<(Time, f64)> {
        let (situation, frame) = (&self.survey.situation, &self.planned.frame);
        let last = situation.periods - 1;
        Some((
            frame.horizon.edges[last + 1],
            frame.end_value.filter(|_| situation.is_priced(last))?,
        ))
    }

    /// Keeps it if nothing but the first period depends on the stock and on the first period's prices.
    pub(super) fn keep(mut self: Box<Self>, asset: &Asset, markets: &Markets) -> Option<Box<Self>> {
        let Self {
            survey,
            planned,
            revisions,
        } = &mut *self;
        let is_plain = survey.situation.periods > 1
            && survey
                .warnings
                .iter()
                .all(|warning| warning.code == WarningCode::ShortHorizon)
            && !planned.is_repaired
            && planned.frame.stock_offset == 0.0;
        if !is_plain || revisions.is_none() && !planned.session.prepare_revisions() {
            return None;
        }
        *revisions = Some(
            asset
                .market_names()
                .iter()
                .map(|name| markets.get(name).map(|market| market.revision()))
                .collect(),
        );
        Some(self)
    }

    /// What a solve from nothing would give for a new stock and the first period's present prices, if that is all
    /// that has changed.
    pub(super) fn revise(
        mut self: Box<Self>,
        asset: &Asset,
        stock: f64,
        markets: &Markets,
    ) -> Option<Box<Self>> {
        let first = self.planned.frame.horizon.period(0);
        let mut seen = asset
            .market_names()
            .into_iter()
            .zip(self.revisions.as_ref()?);
        if !seen.all(|(name, revision)| {
            markets
                .get(name)
                .zip(*revision)
                .is_some_and(|(it, seen)| it.is_unchanged_after(first.end, seen))
        }) {
            return None;
        }
        let fresh = Survey::of_prices(asset, markets, &[first.start, first.end]);
        if !fresh.warnings.is_empty() || !fresh.situation.is_priced(0) {
            return None;
        }
        self.survey.is_first_realised = fresh.is_first_realised;
        let situation = &mut self.survey.situation;
        situation.stock = stock;
        situation.replace_first_prices(fresh.situation);
        let period =
            self.planned
                .frame
                .reprice(asset, situation, &self.planned.problem().periods[0])?;
        self.planned.session = self.planned.session.revise(stock, period)?;
        Some(self)
    }
}
