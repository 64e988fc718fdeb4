//! What to sell forward in each month so that a move of the curve leaves the value as it is.
//!
//! The best policy's value changes with a forward price only through the cash of the trades that it
//! makes, since to first order a change of policy gains nothing. So the hedge is the mean over
//! paths of each quantity, weighted by how far its price moves with the forward.

use std::sync::Arc;

use cahn_solver::problem::Side;
use serde::Serialize;

use super::forwards::ForwardCurve;
use super::problem::Formulation;
use crate::tolerance::FORWARD_BUMP;

/// One month's position in one market. Sales are positive, and purchases negative.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hedge {
    /// The month of the asset's local days, as in `2027-04`.
    pub month: String,
    /// The market.
    pub market: Arc<str>,
    /// The mean forward price of the month's periods.
    pub forward: f64,
    /// The forward sale that offsets the total value's exposure to this month's price.
    pub net_sale: f64,
    /// The standard error of `net_sale`, which is a mean over sampled paths.
    pub standard_error: f64,
    /// What the policy sells less what it buys, on average.
    pub expected_net_sale: f64,
    /// The same for the best plan at the forward prices.
    pub intrinsic_net_sale: f64,
}

/// One period of a path.
#[derive(Clone, Copy)]
pub(super) struct Visit<'a> {
    pub state: usize,
    /// One for each of the period's offers.
    pub quantities: &'a [f64],
}

/// One path's totals in one row.
#[derive(Clone, Copy, Default)]
struct Totals {
    exposure: f64,
    net_sale: f64,
}

/// One month and market, summed over the paths so far.
struct Row {
    month: String,
    market: Arc<str>,
    forwards: f64,
    priced_periods: f64,
    sums: Totals,
    squared_exposures: f64,
    intrinsic_net_sale: f64,
}

/// Adds up paths by month and market.
pub(super) struct Tally<'a> {
    curve: &'a ForwardCurve<'a>,
    rows: Vec<Row>,
    /// For each period and trade, its row, if it has a market and a price.
    row_of: Vec<Vec<Option<usize>>>,
    paths: usize,
}

impl<'a> Tally<'a> {
    pub(super) fn new(curve: &'a ForwardCurve<'a>) -> Self {
        let mut tally = Self {
            curve,
            rows: Vec::new(),
            row_of: Vec::with_capacity(curve.periods()),
            paths: 0,
        };
        for period in 0..curve.periods() {
            let day = curve.asset.schedule().day(curve.edges[period]);
            let month = day.format("%Y-%m").to_string();
            let trades = 0..curve.asset.trades().len();
            let rows = trades.map(|trade| tally.add_forward(&month, trade, period));
            let rows = rows.collect();
            tally.row_of.push(rows);
        }
        tally
    }

    /// Counts a trade's forward in the row of its month and market, and gives that row.
    fn add_forward(&mut self, month: &str, trade: usize, period: usize) -> Option<usize> {
        let market = self.curve.asset.trades()[trade].market()?;
        let forward = self.curve.forward(trade, period)?;
        // Periods come in order, so the row is among the last.
        let mut rows = self.rows.iter();
        let known = rows.rposition(|row| row.month == month && row.market == *market);
        let position = known.unwrap_or(self.rows.len());
        if known.is_none() {
            self.rows.push(Row::new(month.into(), Arc::clone(market)));
        }
        self.rows[position].forwards += forward;
        self.rows[position].priced_periods += 1.0;
        Some(position)
    }

    pub(super) fn set_intrinsic(&mut self, formulation: &Formulation, plan: &[Visit<'_>]) {
        let totals = self.totals(formulation, plan);
        for (row, totals) in self.rows.iter_mut().zip(totals) {
            row.intrinsic_net_sale = totals.net_sale;
        }
    }

    pub(super) fn add_path(&mut self, formulation: &Formulation, path: &[Visit<'_>]) {
        let totals = self.totals(formulation, path);
        for (row, totals) in self.rows.iter_mut().zip(totals) {
            row.sums.exposure += totals.exposure;
            row.sums.net_sale += totals.net_sale;
            row.squared_exposures += totals.exposure * totals.exposure;
        }
        self.paths += 1;
    }

    pub(super) fn hedges(self) -> Vec<Hedge> {
        let paths = self.paths as f64;
        self.rows.into_iter().map(|row| row.hedge(paths)).collect()
    }

    fn totals(&self, formulation: &Formulation, path: &[Visit<'_>]) -> Vec<Totals> {
        let mut totals = vec![Totals::default(); self.rows.len()];
        for (period, (visit, rows)) in path.iter().zip(&self.row_of).enumerate() {
            let multiple = formulation.multiples[period][visit.state];
            for (trade, row) in rows.iter().enumerate() {
                let offers = formulation.frame.offers(period, trade);
                let quantity: f64 = visit.quantities[offers].iter().sum();
                if let Some(row) = row.filter(|_| quantity > 0.0) {
                    let sale = self.curve.asset.trades()[trade].sign() * quantity;
                    totals[row].net_sale += sale;
                    totals[row].exposure += sale * self.slope(trade, period, multiple);
                }
            }
        }
        if let Some(leftover) = path.get(self.curve.periods()) {
            self.add_leftover(formulation, *leftover, &mut totals);
        }
        totals
    }

    /// What is left at the end counts at the last price, so it is exposed to that as a sale is.
    fn add_leftover(&self, formulation: &Formulation, leftover: Visit<'_>, totals: &mut [Totals]) {
        let last = self.curve.periods() - 1;
        let multiple = formulation.multiples[last][leftover.state];
        for (index, trade) in self.curve.asset.trades().iter().enumerate() {
            if let (Side::Sell, Some(row)) = (trade.side, self.row_of[last][index]) {
                let deliverable = leftover.quantities[0] / trade.stock_change(1.0, 1.0).abs();
                totals[row].exposure += deliverable * self.slope(index, last, multiple);
                return;
            }
        }
    }

    /// How far a trade's price moves for each unit that its forward does.
    fn slope(&self, trade: usize, period: usize, multiple: f64) -> f64 {
        let curve = self.curve;
        let multiple = if curve.is_uncertain(trade) {
            multiple
        } else {
            1.0
        };
        let forward = curve.forward(trade, period).unwrap_or(0.0);
        let price = curve.price(trade, period, multiple);
        if price == Some(multiple * forward) {
            // No strike, floor or cap is in the way.
            return multiple;
        }
        match (
            price,
            curve.price(trade, period, multiple * (1.0 + FORWARD_BUMP)),
        ) {
            (Some(price), Some(bumped)) if forward != 0.0 => {
                (bumped - price) / (FORWARD_BUMP * forward)
            }
            _ => 0.0,
        }
    }
}

impl Row {
    fn new(month: String, market: Arc<str>) -> Self {
        Self {
            month,
            market,
            forwards: 0.0,
            priced_periods: 0.0,
            sums: Totals::default(),
            squared_exposures: 0.0,
            intrinsic_net_sale: 0.0,
        }
    }

    fn hedge(self, paths: f64) -> Hedge {
        let mean = self.sums.exposure / paths;
        let variance = (self.squared_exposures / paths - mean * mean).max(0.0);
        Hedge {
            month: self.month,
            market: self.market,
            forward: self.forwards / self.priced_periods,
            net_sale: mean,
            standard_error: (variance / paths).sqrt(),
            expected_net_sale: self.sums.net_sale / paths,
            intrinsic_net_sale: self.intrinsic_net_sale,
        }
    }
}
