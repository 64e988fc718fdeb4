//! What trades earn at the prices that came true.

use cahn_solver::solver::{Budget, SolveError, Status};
use cahn_time::{Interval, Time};

use super::{Hindsight, Record};
use crate::asset::{Asset, Execution, Situation};
use crate::engine::{Decision, Planned, Survey};
use crate::market::{Markets, MarketsConfig, Update};
use crate::replay::History;

/// An asset's realised prices over a whole backtest.
pub(super) struct Realised<'a> {
    asset: &'a Asset,
    edges: &'a [Time],
    situation: Situation,
}

impl<'a> Realised<'a> {
    pub(super) fn new(
        asset: &'a Asset,
        config: &MarketsConfig,
        history: &History,
        edges: &'a [Time],
    ) -> Self {
        let mut markets = Markets::new(config, asset.markets());
        for market in asset.markets() {
            for point in history
                .series(market)
                .into_iter()
                .flat_map(|series| &series.prices)
            {
                // The rolling run meets the same refusals, and reports them.
                let _ = markets.apply(Update::price(market, point.interval(), point.price));
            }
        }
        Self {
            asset,
            edges,
            situation: Survey::of_prices(asset, &markets, edges).situation,
        }
    }

    pub(super) fn record(
        &self,
        index: usize,
        decision: Decision,
        quantities: &[f64],
        before: Option<&[f64]>,
    ) -> Record {
        let period = Interval::between(self.edges, index);
        let done = Execution {
            period,
            quantities,
            before,
            closing_stock: decision.closing_stock,
        };
        let (income, fees) = (self.income(index, &done), self.asset.costs(&done));
        Record {
            period,
            status: decision.status,
            price: self.situation.price(self.asset, index),
            sold: decision.trades.sold(),
            bought: decision.trades.bought(),
            stock: decision.closing_stock,
            profit: income.map_or(decision.payoff, |income| income - fees),
            fees,
            is_unsettled: income.is_none(),
            binding: decision.binding,
        }
    }

    pub(super) fn hindsight(&self) -> Result<Hindsight, SolveError> {
        let (asset, mut situation) = (self.asset, self.situation.clone());
        let is_in_contract = |&end: &Time| asset.contract_end().is_none_or(|last| end <= last);
        situation.truncate(self.edges[1..].partition_point(is_in_contract));
        let mut hindsight = Hindsight {
            profits: Vec::new(),
            closing_stock: situation.stock,
            bound: None,
        };
        let planned = (situation.periods > 0)
            .then(|| Planned::solve(|| asset.cash_model(&situation), Budget::default()));
        let planned = planned.transpose()?;
        let mut before = None;
        for index in 0..self.situation.periods {
            let mut quantities = vec![0.0; asset.trades().len()];
            if let Some(planned) = planned.as_ref().filter(|_| index < situation.periods) {
                (quantities, hindsight.closing_stock) =
                    (planned.quantities(index), planned.stock(index));
            }
            let period = Interval::between(self.edges, index);
            let done = Execution {
                period,
                quantities: &quantities,
                before: before.as_deref(),
                closing_stock: hindsight.closing_stock,
            };
            hindsight
                .profits
                .push(self.income(index, &done).unwrap_or(0.0) - asset.costs(&done));
            before = Some(quantities);
        }
        if let Some(solution) = planned
            .as_ref()
            .map(Planned::solution)
            .filter(|it| it.status != Status::Optimal)
        {
            hindsight.bound =
                Some(hindsight.profits.iter().sum::<f64>() + solution.bound - solution.payoff);
        }
        Ok(hindsight)
    }

    /// A period's cash before costs. `None` if it traded something that has no price.
    fn income(&self, index: usize, done: &Execution<'_>) -> Option<f64> {
        let mut income = self
            .asset
            .terms_value(done, &self.situation.distributions, index);
        for ((trade, prices), &quantity) in self
            .asset
            .trades()
            .iter()
            .zip(&self.situation.prices)
            .zip(done.quantities)
        {
            if quantity > 0.0 {
                income += trade.sign() * quantity * prices.quotes[index].mean(0.0, quantity)?;
            }
        }
        Some(income)
    }
}
