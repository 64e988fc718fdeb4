//! The best curve that a market will take: one that never falls, and has only so many steps.
//!
//! The best trade at each price may fall as the price rises, where a higher price also promises
//! higher ones later. And it may have many steps. So prices are cut into cells within which the
//! best trade is constant, and a dynamic program gives each cell one of the best trades. It
//! minimises the expected *regret*: what is lost against the best trade at the price that comes.

use std::ops::{Range, RangeInclusive};

use crate::engine::decision::BidStep;
use crate::engine::report::to_millionths;
use crate::tolerance;

/// Even a price that the model holds impossible counts this much, so that the curve has a sound
/// answer to it if there are steps to spare.
const LEAST_CHANCE: f64 = 1e-6;

/// A range of prices that all promise the same for later periods.
#[derive(Clone, Debug)]
pub(in crate::engine) struct Band {
    prices: Range<f64>,
    /// That the price falls within it.
    chance: f64,
    /// Within it, prices are taken to have a Cauchy distribution with this centre and scale, whose
    /// heavy tails give far steps their due.
    centre: f64,
    spread: f64,
    /// The best net sale at every price, given that promise. It never falls.
    best: Vec<BidStep>,
}

/// A range of prices with one best trade.
struct Cell<'a> {
    from_price: f64,
    median_price: f64,
    chance: f64,
    band: &'a Band,
}

impl Band {
    pub(in crate::engine) fn new(
        prices: Range<f64>,
        chance: f64,
        typical_price: f64,
        best: Vec<BidStep>,
    ) -> Self {
        let ends = [prices.start, prices.end].into_iter();
        let distances = ends.map(|end| (end - typical_price).abs());
        let spread = distances.filter(|it| it.is_finite()).fold(0.0, f64::max);
        Self {
            prices,
            chance,
            centre: typical_price,
            spread: spread.max(tolerance::PRICE_TICK),
            best,
        }
    }

    /// The only band of a market with no model, whose price is expected to be `price`.
    pub(in crate::engine) fn of_all_prices(best: Vec<BidStep>, price: f64) -> Self {
        let turns = best.iter().filter_map(|step| step.from_price);
        let mut distances: Vec<f64> = turns.map(|turn| (turn - price).abs()).collect();
        distances.sort_by(f64::total_cmp);
        let median = distances.get(distances.len() / 2).copied().unwrap_or(0.0);
        Self {
            prices: f64::NEG_INFINITY..f64::INFINITY,
            chance: 1.0,
            centre: price,
            spread: median.max(tolerance::PRICE_TICK),
            best,
        }
    }

    /// Keeps its net sales within `range`.
    pub(super) fn cut_to(&mut self, range: &RangeInclusive<f64>) {
        for step in &mut self.best {
            // Not `clamp`: obligations can put the lowest above the highest.
            step.net_sale = step.net_sale.max(*range.start()).min(*range.end());
        }
    }

    /// Its cells, as far as they lie within the prices that the market allows.
    fn cells(&self, (lowest, highest): (f64, f64)) -> Vec<Cell<'_>> {
        let start = self.prices.start.max(lowest);
        let end = self.prices.end.min(highest);
        if start > end {
            return Vec::new();
        }
        let turns = self.best.iter().filter_map(|step| step.from_price);
        let mut cuts = vec![start];
        cuts.extend(turns.filter(|&turn| start < turn && turn < end));
        cuts.push(end);

        let whole = self.angle(self.prices.end) - self.angle(self.prices.start);
        let mut cells = Vec::with_capacity(cuts.len() - 1);
        for ends in cuts.windows(2) {
            let (from, to) = (self.angle(ends[0]), self.angle(ends[1]));
            let median_price = self.centre + self.spread * from.midpoint(to).tan();
            cells.push(Cell {
                from_price: ends[0],
                median_price: median_price.clamp(ends[0], ends[1]),
                chance: (self.chance * (to - from) / whole).max(LEAST_CHANCE),
                band: self,
            });
        }
        cells
    }

    /// The Cauchy distribution is uniform in this.
    fn angle(&self, price: f64) -> f64 {
        ((price - self.centre) / self.spread).atan()
    }

    /// What is lost by selling `net_sale` at `price`.
    ///
    /// Each unit that the best curve adds at a turn is worth just that turn's price. So leaving
    /// out one whose turn is below `price`, or adding one whose turn is above, loses the distance.
    fn regret(&self, price: f64, net_sale: f64) -> f64 {
        let mut regret = 0.0;
        for pair in self.best.windows(2) {
            let (below, above) = (pair[0].net_sale, pair[1].net_sale);
            let turn = pair[1].from_price.unwrap_or(price);
            let sold = net_sale.max(below).min(above);
            regret += if turn <= price {
                (price - turn) * (above - sold)
            } else {
                (turn - price) * (sold - below)
            };
        }
        regret
    }
}

/// The best net sale at `price`, by the band that it lies in.
pub(super) fn best_sale_at(bands: &[Band], price: f64) -> f64 {
    let band = bands.iter().find(|band| band.prices.contains(&price));
    band.map_or(0.0, |band| BidStep::net_sale_at(&band.best, price))
}

/// The rising curve of at most `most_steps` steps with the least expected regret.
///
/// `bands` are by rising price. No step begins outside the `allowed` prices, and net sales closer
/// than `least_change` count as one.
pub(super) fn merge(
    bands: &[Band],
    most_steps: usize,
    allowed: (f64, f64),
    least_change: f64,
) -> Vec<BidStep> {
    let cells: Vec<Cell<'_>> = bands.iter().flat_map(|band| band.cells(allowed)).collect();
    let sales = net_sales(bands, least_change);
    let chosen = choose(&cells, &sales, most_steps.min(sales.len()));

    let mut steps: Vec<BidStep> = Vec::new();
    for (cell, sale) in cells.iter().zip(chosen) {
        let net_sale = sales[sale];
        let from_price = Some(to_millionths(cell.from_price));
        match steps.last_mut() {
            None => steps.push(BidStep {
                from_price: None,
                net_sale,
            }),
            Some(last) if last.net_sale == net_sale => {}
            // Rounding has left the step before with no prices of its own.
            Some(last) if last.from_price == from_price => last.net_sale = net_sale,
            Some(_) => steps.push(BidStep {
                from_price,
                net_sale,
            }),
        }
    }
    steps
}

/// Every net sale that is best somewhere, rising. Each can be delivered, which a blend might not.
fn net_sales(bands: &[Band], least_change: f64) -> Vec<f64> {
    let steps = bands.iter().flat_map(|band| &band.best);
    let mut sales: Vec<f64> = steps.map(|step| step.net_sale).collect();
    for sale in sales.iter_mut().filter(|sale| sale.abs() <= least_change) {
        *sale = 0.0;
    }
    sales.sort_by(f64::total_cmp);
    sales.dedup_by(|later, earlier| *later - *earlier <= least_change);
    sales
}

/// For each cell, the position of its net sale among `sales`.
fn choose(cells: &[Cell<'_>], sales: &[f64], most_steps: usize) -> Vec<usize> {
    // A node is a count of steps after the first, and the sale of the last of them.
    let node = |steps: usize, sale: usize| steps * sales.len() + sale;
    let nodes = most_steps * sales.len();
    // The least regret over the cells so far of a curve that ends at each node.
    let mut least = vec![f64::INFINITY; nodes];
    least[..sales.len()].fill(0.0);
    // For each cell and node, the node that the cell before ends at.
    let mut origins: Vec<Vec<usize>> = Vec::with_capacity(cells.len());

    for cell in cells {
        let mut origin: Vec<usize> = (0..nodes).collect();
        // From the most steps down, so that each row still reads the row below as it was.
        for steps in (1..most_steps).rev() {
            let mut best_below = node(steps - 1, 0);
            for sale in 1..sales.len() {
                if least[best_below] < least[node(steps, sale)] {
                    least[node(steps, sale)] = least[best_below];
                    origin[node(steps, sale)] = best_below;
                }
                if least[node(steps - 1, sale)] < least[best_below] {
                    best_below = node(steps - 1, sale);
                }
            }
        }
        for (sale, &net_sale) in sales.iter().enumerate() {
            let regret = cell.chance * cell.band.regret(cell.median_price, net_sale);
            for steps in 0..most_steps {
                least[node(steps, sale)] += regret;
            }
        }
        origins.push(origin);
    }

    // Walk back from the best last node.
    let ends = (0..nodes).min_by(|&a, &b| least[a].total_cmp(&least[b]));
    let mut at = ends.unwrap_or(0);
    let mut chosen = vec![0; cells.len()];
    for (sale, origin) in chosen.iter_mut().zip(&origins).rev() {
        *sale = at % sales.len();
        at = origin[at];
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANY_PRICE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

    fn curve(lowest: f64, turns: &[(f64, f64)]) -> Vec<BidStep> {
        let mut steps = vec![BidStep {
            from_price: None,
            net_sale: lowest,
        }];
        steps.extend(turns.iter().map(|&(price, net_sale)| BidStep {
            from_price: Some(price),
            net_sale,
        }));
        steps
    }

    #[test]
    fn a_curve_that_a_market_would_take_stays_as_it_is() {
        let best = curve(
            -2.0,
            &[(10.0, -1.0), (20.0, 0.0), (35.0, 0.5), (900.0, 2.0)],
        );
        let band = Band::of_all_prices(best.clone(), 30.0);
        assert_eq!(merge(&[band], 5, ANY_PRICE, 1e-9), best);
    }

    #[test]
    fn no_step_begins_outside_the_markets_prices() {
        let best = curve(-2.0, &[(-700.0, -1.0), (20.0, 0.0), (9000.0, 2.0)]);
        let band = Band::of_all_prices(best, 30.0);
        let merged = merge(&[band], 10, (-500.0, 4000.0), 1e-9);
        assert_eq!(merged, curve(-1.0, &[(20.0, 0.0)]));
    }

    /// The least expected regret of any rising curve, by trying them all.
    fn least_regret(cells: &[Cell<'_>], sales: &[f64], is_first: bool, steps_left: usize) -> f64 {
        let Some((cell, rest)) = cells.split_first() else {
            return 0.0;
        };
        let mut least = f64::INFINITY;
        for (index, &sale) in sales.iter().enumerate() {
            let new_steps = usize::from(is_first || index > 0);
            if new_steps <= steps_left {
                let later = least_regret(rest, &sales[index..], false, steps_left - new_steps);
                least = least.min(cell.chance * cell.band.regret(cell.median_price, sale) + later);
            }
        }
        least
    }

    #[test]
    fn the_merged_curve_rises_is_short_and_has_the_least_regret() {
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..60 {
            let mut bands = Vec::new();
            for from in [0.0, 30.0, 60.0] {
                let mut turns = [0; 4].map(|_| f64::from(rng.u8(0..90)) + 0.5);
                turns.sort_by(f64::total_cmp);
                let turns: Vec<_> = turns.into_iter().zip([-1.0, 0.0, 0.5, 2.0]).collect();
                let best = curve(-2.0, &turns);
                bands.push(Band::new(from..from + 30.0, rng.f64(), from + 9.0, best));
            }
            let most_steps = rng.usize(1..=4);
            let merged = merge(&bands, most_steps, ANY_PRICE, 1e-9);
            assert!(merged.len() <= most_steps);
            for pair in merged.windows(2) {
                assert!(pair[0].from_price < pair[1].from_price);
                assert!(pair[0].net_sale < pair[1].net_sale);
            }

            let cells: Vec<_> = bands.iter().flat_map(|it| it.cells(ANY_PRICE)).collect();
            let mut regret = 0.0;
            for cell in &cells {
                let sale = BidStep::net_sale_at(&merged, cell.from_price);
                regret += cell.chance * cell.band.regret(cell.median_price, sale);
            }
            let least = least_regret(&cells, &net_sales(&bands, 1e-9), true, most_steps);
            assert!(regret <= least + 1e-9, "{regret} against {least}");
        }
    }
}
