//! A plan: what is traded in each period, and the stock that results.

use std::ops::Range;

/// The quantities and stocks for every period of a problem.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// All periods' quantities end to end, so that a plan costs two allocations.
    quantities: Vec<f64>,
    periods: Vec<Entry>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Entry {
    /// Where the period's quantities start and end.
    start: usize,
    end: usize,
    spill: f64,
    stock: f64,
}

/// One period of a plan.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The quantity of each of the period's offers, in their order.
    pub quantities: &'a [f64],
    /// What is let go after trading.
    pub spill: f64,
    /// The closing stock.
    pub stock: f64,
}

impl Plan {
    pub(crate) fn with_capacity(periods: usize, offers: usize) -> Self {
        Self {
            quantities: Vec::with_capacity(periods * offers),
            periods: Vec::with_capacity(periods),
        }
    }

    /// Appends a period, with a quantity for each of its offers.
    pub fn push(&mut self, quantities: &[f64], spill: f64, stock: f64) {
        let start = self.quantities.len();
        self.quantities.extend_from_slice(quantities);
        self.periods.push(Entry {
            start,
            end: self.quantities.len(),
            spill,
            stock,
        });
    }

    /// Appends `periods` that trade with none of their `offers`, at least one, and spill nothing.
    /// Returns each one's quantities and closing stock, to be filled in.
    pub(crate) fn extend_idle(
        &mut self,
        periods: usize,
        offers: usize,
    ) -> impl Iterator<Item = (&mut [f64], &mut f64)> {
        let first_quantity = self.quantities.len();
        let first_period = self.periods.len();
        self.quantities
            .resize(first_quantity + periods * offers, 0.0);
        self.periods.extend((0..periods).map(|period| Entry {
            start: first_quantity + period * offers,
            end: first_quantity + (period + 1) * offers,
            spill: 0.0,
            stock: 0.0,
        }));
        let stocks = self.periods[first_period..].iter_mut();
        self.quantities[first_quantity..]
            .chunks_exact_mut(offers)
            .zip(stocks.map(|entry| &mut entry.stock))
    }

    /// Keeps only the first `periods`.
    pub(crate) fn truncate(&mut self, periods: usize) {
        self.periods.truncate(periods);
        let quantities = self.periods.last().map_or(0, |last| last.end);
        self.quantities.truncate(quantities);
    }

    /// Appends some of the periods of `other`, at least one.
    pub(crate) fn extend_from(&mut self, other: &Self, periods: Range<usize>) {
        let entries = &other.periods[periods];
        let old_start = entries[0].start;
        let old_end = entries[entries.len() - 1].end;
        let new_start = self.quantities.len();
        self.quantities
            .extend_from_slice(&other.quantities[old_start..old_end]);
        self.periods.extend(entries.iter().map(|entry| Entry {
            start: entry.start - old_start + new_start,
            end: entry.end - old_start + new_start,
            ..*entry
        }));
    }

    /// The step for a period, if the plan reaches it.
    pub fn get(&self, period: usize) -> Option<Step<'_>> {
        self.periods.get(period).map(|entry| self.step(entry))
    }

    /// The steps, in order.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Step<'_>> + DoubleEndedIterator {
        self.periods.iter().map(|entry| self.step(entry))
    }

    /// The quantity of one offer in one period. Panics if the plan lacks it.
    #[inline]
    pub fn quantity(&self, period: usize, offer: usize) -> f64 {
        let Entry { start, end, .. } = self.periods[period];
        assert!(offer < end - start, "the plan lacks that offer");
        self.quantities[start + offer]
    }

    fn step(&self, entry: &Entry) -> Step<'_> {
        Step {
            quantities: &self.quantities[entry.start..entry.end],
            spill: entry.spill,
            stock: entry.stock,
        }
    }
}
