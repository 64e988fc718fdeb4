//! Made-up orders around an index price, for demos, tests and benchmarks. No exchange publishes its
//! books, and these are no evidence of what a real one would pay.
//!
//! Each product has a fair price that wanders, and comes to rest at the index as delivery starts.
//! Orders fall on both sides of it. As on a real market they come faster, closer together and for
//! a shorter time as delivery nears, and a few cross the book.

use std::f64::consts::TAU;

use cahn_solver::problem::Side;
use cahn_time::{Interval, PricePoint, Time};
use chrono::{NaiveTime, TimeDelta};

use super::{OrderHistory, PlacedOrder};
use crate::asset::sign;

/// As in continental Europe, the books of a day from 22:00 UTC all open at 14:00 UTC before it.
const DAY_STARTS: TimeDelta = TimeDelta::hours(22);
const OPENS_BEFORE_DAY: TimeDelta = TimeDelta::hours(8);
/// With this power, half of a product's orders come in the last eighth of its time.
const CROWDING: i32 = 3;
/// This share of them is there as the book opens.
const OPENING_SHARE: f64 = 0.02;
/// The fair price's distance from the index as the book opens: one standard deviation.
const OPENING_ERROR: f64 = 8.0;
/// The least distance of a resting order from the fair price, at delivery and as the book opens.
const HALF_SPREADS: [f64; 2] = [0.3, 3.0];
/// Their mean distance beyond that.
const MEAN_DEPTH: f64 = 5.0;
const SHARE_THAT_CROSS: f64 = 0.05;
const MEAN_RATE: f64 = 4.0;
/// An order's mean life, as a share of the time left until delivery, and at the least.
const MEAN_LIFE_SHARE: f64 = 0.1;
const LEAST_MEAN_LIFE_SECONDS: f64 = 120.0;

/// Makes up a continuous market's orders. Prices are in cents, and rates in tenths of a unit.
#[derive(Clone, Copy, Debug)]
pub struct BookGenerator {
    /// With the same seed, a product gets the same orders whatever others are made with it.
    pub seed: u64,
    /// The length of each product. They are counted from midnight UTC.
    pub product: TimeDelta,
    /// How many orders each product gets.
    pub orders_per_product: usize,
}

impl BookGenerator {
    /// Orders for each product that `index` prices from start to end.
    pub fn generate(&self, index: &[PricePoint]) -> OrderHistory {
        let mut orders = Vec::new();
        for point in self.products(index) {
            let own_seed = point.start.timestamp() as u64;
            let seed = fastrand::Rng::with_seed(self.seed).u64(..) ^ own_seed;
            let mut draws = Draws(fastrand::Rng::with_seed(seed));
            self.add_orders(point, &mut draws, &mut orders);
        }
        OrderHistory::new(orders)
    }

    /// The products that `index` covers, each at its mean price.
    pub fn products(&self, index: &[PricePoint]) -> Vec<PricePoint> {
        let length = self.product.num_seconds().max(1);
        let mut products: Vec<PricePoint> = Vec::new();
        for (first, point) in index.iter().enumerate() {
            let early = point.start.timestamp().wrapping_neg().rem_euclid(length);
            let mut start = point.start + TimeDelta::seconds(early);
            while start < point.end {
                let end = start + TimeDelta::seconds(length);
                let price = mean_price(&index[first..], Interval { start, end });
                products.extend(price.map(|price| PricePoint { start, end, price }));
                start = end;
            }
        }
        products
    }

    /// Works back in time from delivery, where the fair price is known.
    fn add_orders(&self, point: PricePoint, draws: &mut Draws, orders: &mut Vec<PlacedOrder>) {
        let count = self.orders_per_product as f64;
        let hours = point.interval().seconds() / 3_600.0;
        let into_day = (point.start - DAY_STARTS).time() - NaiveTime::MIN;
        let open_seconds = (OPENS_BEFORE_DAY + into_day).as_seconds_f64() - 1.0;
        let mut fair_price = point.price;
        for step in 0..self.orders_per_product {
            // The price moves with each order, and so fastest near delivery.
            fair_price += OPENING_ERROR / count.sqrt() * draws.normal();
            // From 0 at delivery. Those past 1 are in the book as it opens.
            let rank = (step as f64 + draws.0.f64()) / count / (1.0 - OPENING_SHARE);
            let earliness = rank.min(1.0).powi(CROWDING);
            let lead = earliness * open_seconds;
            let placed_at = shifted(point.start, -lead - 1.0);
            let life = draws.exponential(LEAST_MEAN_LIFE_SECONDS.max(MEAN_LIFE_SHARE * lead));

            let side = if draws.0.bool() {
                Side::Sell
            } else {
                Side::Buy
            };
            let price = fair_price + sign(side) * draws.distance(earliness);
            let tenths = (10.0 * draws.exponential(MEAN_RATE)).ceil().max(1.0);
            orders.push(PlacedOrder {
                side,
                product: point.interval(),
                placed_at,
                valid_until: Some(shifted(placed_at, life).min(point.start)),
                price: (100.0 * price).round() / 100.0 + 0.0,
                quantity: tenths / 10.0 * hours,
            });
        }
    }
}

struct Draws(fastrand::Rng);

impl Draws {
    fn exponential(&mut self, mean: f64) -> f64 {
        -mean * (1.0 - self.0.f64()).ln()
    }

    /// By the method of Box and Muller.
    fn normal(&mut self) -> f64 {
        self.exponential(2.0).sqrt() * (TAU * self.0.f64()).cos()
    }

    /// How far an order stands back from the fair price. It is negative for one that crosses.
    fn distance(&mut self, earliness: f64) -> f64 {
        let [narrowest, widest] = HALF_SPREADS;
        let half_spread = narrowest + (widest - narrowest) * earliness;
        if self.0.f64() < SHARE_THAT_CROSS {
            -self.exponential(half_spread)
        } else {
            half_spread + self.exponential(MEAN_DEPTH)
        }
    }
}

/// To the millisecond, as exchanges stamp their orders.
fn shifted(time: Time, seconds: f64) -> Time {
    time + TimeDelta::milliseconds((1_000.0 * seconds) as i64)
}

/// `None` unless `prices`, which start by `interval`, cover all of it.
fn mean_price(prices: &[PricePoint], interval: Interval) -> Option<f64> {
    let mut reached = interval.start;
    let mut mean = 0.0;
    for point in prices {
        if point.start > reached {
            break;
        }
        mean += point.price * interval.share_within(point.interval());
        reached = point.end;
        if reached >= interval.end {
            return Some(mean);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::tests::hour;

    const GENERATOR: BookGenerator = BookGenerator {
        seed: 7,
        product: TimeDelta::hours(1),
        orders_per_product: 400,
    };

    fn point(start: f64, end: f64, price: f64) -> PricePoint {
        PricePoint {
            start: hour(start),
            end: hour(end),
            price,
        }
    }

    #[test]
    fn a_product_takes_the_mean_of_its_prices_and_one_with_a_gap_is_left_out() {
        let index = [
            point(0.0, 0.5, 10.0),
            point(0.5, 2.25, 30.0),
            point(2.5, 3.0, 50.0),
        ];
        let expected = [point(0.0, 1.0, 20.0), point(1.0, 2.0, 30.0)];
        assert_eq!(GENERATOR.products(&index), expected);
    }

    #[test]
    fn the_last_orders_lie_around_the_index_and_depend_on_the_seed_alone() {
        let index = [point(0.0, 1.0, -20.0), point(1.0, 2.0, 80.0)];
        let alone = GENERATOR.generate(&index[1..]);
        let last = &alone.orders()[360..];
        let mean = last.iter().map(|order| order.price).sum::<f64>() / 40.0;
        assert!((mean - 80.0).abs() < 5.0, "{mean}");

        let both = GENERATOR.generate(&index);
        assert!(alone.orders().iter().all(|it| both.orders().contains(it)));
        let reseeded = BookGenerator {
            seed: 8,
            ..GENERATOR
        };
        assert_ne!(reseeded.generate(&index), both);
    }
}
