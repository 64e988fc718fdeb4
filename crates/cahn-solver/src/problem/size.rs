//! Measures of a problem's size, and an index of its constraints by period.

use super::{Constraint, Problem, Side};

/// The positions of a problem's constraints, grouped by the period of their first condition.
#[derive(Debug)]
pub(crate) struct ConstraintOrder {
    positions: Vec<usize>,
    /// Where each period's group ends.
    ends: Vec<usize>,
}

impl ConstraintOrder {
    pub(crate) fn starting_in(&self, period: usize) -> &[usize] {
        &self.positions
            [period.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[period]]
    }
}

impl Problem {
    /// The paper's `V`: the most offers on one side of one period.
    pub fn most_vendors(&self) -> usize {
        let vendors = |period: &super::Period| {
            let sales = period
                .offers
                .iter()
                .filter(|offer| offer.side == Side::Sell)
                .count();
            sales.max(period.offers.len() - sales)
        };
        self.periods.iter().map(vendors).max().unwrap_or(0)
    }

    pub(crate) fn most_offers(&self) -> usize {
        self.periods
            .iter()
            .map(|period| period.offers.len())
            .max()
            .unwrap_or(0)
    }

    pub(crate) fn has_lots(&self) -> bool {
        self.periods
            .iter()
            .any(|period| period.offers.iter().any(|offer| offer.lot > 0.0))
    }

    /// The same problem with any quantity allowed. It has every plan that this one has.
    pub(crate) fn without_lots(mut self) -> Self {
        self.periods
            .iter_mut()
            .flat_map(|period| &mut period.offers)
            .for_each(|offer| offer.lot = 0.0);
        self
    }

    /// The paper's thickness: the most constraints that span any one period.
    pub fn thickness(&self) -> usize {
        let mut change = vec![0_isize; self.periods.len() + 1];
        for constraint in &self.constraints {
            change[constraint.first_period()] += 1;
            change[constraint
                .any_of
                .iter()
                .map(|condition| condition.period + 1)
                .max()
                .unwrap_or(0)] -= 1;
        }
        let open = change.iter().scan(0, |open, change| {
            *open += change;
            Some(open.unsigned_abs())
        });
        open.max().unwrap_or(0)
    }

    /// The size of the stocks in play, which tolerances are relative to: the highest stock bound,
    /// unless that is far out of reach and so only stands for "no limit".
    pub fn scale(&self) -> f64 {
        self.scale_from(self.initial_stock)
    }

    pub(crate) fn scale_from(&self, initial_stock: f64) -> f64 {
        let (mut reach, mut scale) = (initial_stock, initial_stock);
        for period in &self.periods {
            let stock = &period.stock;
            let purchases = period.offers.iter().filter(|offer| offer.side == Side::Buy);
            reach += purchases
                .map(|offer| offer.max * offer.efficiency)
                .sum::<f64>()
                + stock.inflow;
            let highest = (stock.max + stock.demand + stock.max_spill).min(16.0 * reach);
            scale = scale.max(highest).max(stock.inflow);
            reach = reach.min(stock.max);
        }
        scale.max(1e-6)
    }

    pub(crate) fn constraint_order(&self) -> ConstraintOrder {
        let firsts: Vec<usize> = self
            .constraints
            .iter()
            .map(Constraint::first_period)
            .collect();
        let mut ends = vec![0; self.periods.len()];
        firsts.iter().for_each(|&first| ends[first] += 1);
        let mut total = 0;
        for slot in &mut ends {
            total += std::mem::replace(slot, total);
        }
        let mut positions = vec![0; total];
        for (position, first) in firsts.into_iter().enumerate() {
            let slot = &mut ends[first];
            positions[*slot] = position;
            *slot += 1;
        }
        ConstraintOrder { positions, ends }
    }
}
