//! One period of the backward pass, for one market state.

use super::levels::Place;
use super::merit::Tranche;

/// A concave function: its values at ascending levels, and straight between them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Function<'a> {
    pub levels: &'a [f64],
    pub values: &'a [f64],
}

impl Function<'_> {
    pub(super) fn at(&self, stock: f64) -> f64 {
        Place::of(stock, self.levels).read(self.values)
    }

    /// The position of the first level past which stock is worth no more than `price`. Trades at
    /// that price aim there.
    pub(super) fn target(&self, price: f64) -> usize {
        let mut low = 0;
        let mut high = self.levels.len() - 1;
        while low < high {
            let middle = low.midpoint(high);
            let gain = self.values[middle + 1] - self.values[middle];
            if gain > price * (self.levels[middle + 1] - self.levels[middle]) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }
}

/// Where each opening level ends up after each change in stock that some state's tranches begin or
/// end with. It does not depend on prices, so all states share the search.
#[derive(Debug, Default)]
pub(super) struct Landings {
    /// For each opening level, the closing stock if nothing is traded.
    idle: Vec<f64>,
    changes: Vec<f64>,
    /// For each change in turn, a place for each opening level.
    places: Vec<Place>,
}

impl Landings {
    pub(super) fn locate(
        &mut self,
        idle: impl Iterator<Item = f64>,
        changes: &[f64],
        closing_levels: &[f64],
    ) {
        self.idle.clear();
        self.idle.extend(idle);
        changes.clone_into(&mut self.changes);
        self.places.clear();
        for change in changes {
            let stocks = self.idle.iter().map(|idle| idle + change);
            Place::extend(&mut self.places, stocks, closing_levels);
        }
    }

    /// Overwrites `best` with the most that each opening level can earn, by trading along
    /// `tranches` and then holding what `closing` values.
    ///
    /// Both are concave, so the best change falls as the opening stock rises. From the fullest
    /// level down, each tranche serves two runs of levels: those that are past its target already
    /// and stop at its start, and those that reach its target.
    pub(super) fn best_values(
        &self,
        tranches: &[Tranche],
        closing: Function<'_>,
        best: &mut [f64],
    ) {
        let mut undone = best;
        for tranche in tranches {
            let target = closing.target(tranche.price);
            let stock = closing.levels[target];

            let short = self.count_short(undone.len(), tranche.from, stock);
            let (rest, stopping) = undone.split_at_mut(short);
            self.fill(stopping, short, tranche.from, tranche.cash, closing.values);

            let short = self.count_short(rest.len(), tranche.to, stock);
            let (rest, reaching) = rest.split_at_mut(short);
            for (value, idle) in reaching.iter_mut().zip(&self.idle[short..]) {
                *value = tranche.cash_at(stock - idle) + closing.values[target];
            }
            undone = rest;
        }
        if let Some(last) = tranches.last() {
            self.fill(undone, 0, last.to, last.cash_at(last.to), closing.values);
        }
    }

    /// How many of the first `among` opening levels close below `stock` after `change`.
    fn count_short(&self, among: usize, change: f64, stock: f64) -> usize {
        self.idle[..among].partition_point(|idle| idle + change < stock)
    }

    /// Writes the value of one fixed change, for the opening levels from `first` on.
    fn fill(&self, best: &mut [f64], first: usize, change: f64, cash: f64, closing: &[f64]) {
        let number = self.changes.partition_point(|&known| known < change);
        debug_assert_eq!(self.changes[number], change);
        let places = &self.places[number * self.idle.len() + first..];
        for (value, place) in best.iter_mut().zip(places) {
            *value = cash + place.read(closing);
        }
    }
}

/// Covers a concave function by one that has corners only at some of its levels.
#[derive(Debug, Default)]
pub(super) struct Cover {
    /// Where each fine level lies among the coarse ones.
    fine_places: Vec<Place>,
    /// Where each coarse level lies among the fine ones.
    coarse_places: Vec<Place>,
    gaps: Vec<f64>,
    hull: Vec<usize>,
}

impl Cover {
    pub(super) fn prepare(&mut self, fine: &[f64], coarse: &[f64]) {
        self.fine_places.clear();
        Place::extend(&mut self.fine_places, fine.iter().copied(), coarse);
        self.coarse_places.clear();
        Place::extend(&mut self.coarse_places, coarse.iter().copied(), fine);
    }

    /// Overwrites `values` with those of a concave function on the `coarse` levels that is nowhere
    /// below the one with `fine_values`.
    pub(super) fn apply(&mut self, fine_values: &[f64], coarse: &[f64], values: &mut [f64]) {
        for (value, place) in values.iter_mut().zip(&self.coarse_places) {
            *value = place.read(fine_values);
        }

        // Each cell's chord is below the function by some gap, so both its ends go up by that.
        self.gaps.clear();
        self.gaps.resize(coarse.len(), 0.0);
        for (place, value) in self.fine_places.iter().zip(fine_values) {
            let gap = value - place.read(values);
            for end in &mut self.gaps[place.cell()..=place.cell() + 1] {
                *end = end.max(gap);
            }
        }
        for (value, gap) in values.iter_mut().zip(&self.gaps) {
            *value += gap;
        }
        self.raise_to_hull(coarse, values);
    }

    /// Uneven raising leaves dents, and the next step needs a concave function.
    fn raise_to_hull(&mut self, levels: &[f64], values: &mut [f64]) {
        self.hull.clear();
        for right in 0..levels.len() {
            while let [.., left, middle] = self.hull[..]
                && values[middle] < on_chord(levels, values, [left, right], middle)
            {
                self.hull.pop();
            }
            self.hull.push(right);
        }
        for &[left, right] in self.hull.array_windows() {
            for middle in left + 1..right {
                values[middle] = on_chord(levels, values, [left, right], middle);
            }
        }
    }
}

fn on_chord(levels: &[f64], values: &[f64], [left, right]: [usize; 2], middle: usize) -> f64 {
    let weight = (levels[middle] - levels[left]) / (levels[right] - levels[left]);
    values[left] + weight * (values[right] - values[left])
}
