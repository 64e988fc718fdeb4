//! An auction's orders as curves: what to trade in each product at each price that it may clear at.
//!
//! The day is planned once for each scenario of the forecast. In each product, the plans' trades
//! are set against their prices and smoothed so that the sale never falls as the price rises.
//!
//! Each product then clears by itself, so together they may ask more than the store can deliver.
//! That is kept in check by clearing the curves in every scenario, and drawing them towards the
//! plain quantities until the stock strays no further than `max_shortfall`. A later market repairs
//! what is left.

use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_solver::solver::SolveError;

use super::auction::{AuctionStage, net_sale_of};
use super::ladder::{Leg, side_of};
use super::order::is_within_limit;
use super::order_log::{MAX_OPEN_ORDERS, Request};
use crate::asset::{BySide, Horizon, sign, without_residue};
use crate::market::{CurveLimits, Quote, Scenario};

/// The shares of a curve's distance from the plain quantity that are tried, in order. With the
/// last, it is that quantity.
const BOLDNESS: [f64; 6] = [1.0, 0.75, 0.5, 0.25, 0.125, 0.0];

/// The curves of all of one auction's products.
pub(super) struct Curves<'b, 'a> {
    bidding: &'b AuctionStage<'a>,
    limits: CurveLimits,
    scenarios: Vec<Scenario>,
    curves: Vec<ProductCurve>,
}

struct ProductCurve {
    periods: Range<usize>,
    /// The trade of the plan for the expected prices.
    plain: f64,
    /// By rising price and rising sale.
    steps: Vec<Step>,
}

/// Scenarios with neighbouring prices, which get the same trade.
#[derive(Clone, Copy)]
struct Step {
    lowest_price: f64,
    highest_price: f64,
    weight: f64,
    net_sale: f64,
}

impl<'b, 'a> Curves<'b, 'a> {
    /// `plain` are the trades of the plan for the expected prices.
    pub(super) fn new(
        bidding: &'b AuctionStage<'a>,
        limits: CurveLimits,
        products: &[Range<usize>],
        plain: &[Leg],
    ) -> Result<Self, SolveError> {
        let scenarios = bidding.outlook.paths(&bidding.stage.positions.edges);
        let mut plans = Vec::with_capacity(scenarios.len());
        for scenario in &scenarios {
            plans.push(best_trades(bidding, products, scenario)?);
        }

        let mut ordered = products.to_vec();
        ordered.retain(|it| bidding.is_ordered(it) && bidding.has_price(it));
        // Half of the room for open orders is left to the asset's other markets.
        let room = MAX_OPEN_ORDERS / 2 / ordered.len().max(1);
        let max_steps = limits.max_steps.min(room).max(1);
        let mut curves = Vec::new();
        for periods in ordered {
            let points = trades_by_price(&scenarios, &plans, &periods);
            curves.push(ProductCurve {
                plain: net_sale_of(plain, &periods),
                steps: fewest(rising(points, limits.tick), max_steps),
                periods,
            });
        }
        Ok(Self {
            bidding,
            limits,
            scenarios,
            curves,
        })
    }

    /// The boldest curves that stay within the limit on shortfall, as limit orders.
    pub(super) fn requests(&self) -> Vec<Request> {
        let allowed = self.limits.max_shortfall * self.bidding.stage.asset.capacity();
        let allowed = allowed + self.bidding.stage.rounding();
        let mut requests = Vec::new();
        for boldness in BOLDNESS {
            requests.clear();
            for curve in &self.curves {
                requests.extend(self.orders_of(curve, boldness));
            }
            let mut shortfalls = self
                .scenarios
                .iter()
                .map(|it| self.shortfall(&requests, it));
            if shortfalls.all(|shortfall| shortfall <= allowed) {
                break;
            }
        }
        requests
    }

    /// A curve is the sum of its orders: a sale for each rise above 0, and a purchase for each
    /// fall below it.
    fn orders_of(&self, curve: &ProductCurve, boldness: f64) -> Vec<Request> {
        let bidding = self.bidding;
        let periods = &curve.periods;
        let steps = curve.steps.iter();
        let sales: Vec<f64> = steps.map(|it| self.net_sale(curve, it, boldness)).collect();
        let (Some(&first), Some(&last)) = (sales.first(), sales.last()) else {
            return Vec::from_iter(bidding.at_any_price(periods, curve.plain));
        };
        // What even the lowest step sells, or the highest buys, is traded at any price.
        let mut requests = Vec::new();
        requests.extend(bidding.at_any_price(periods, first.max(0.0)));
        requests.extend(bidding.at_any_price(periods, last.min(0.0)));
        for (steps, sales) in curve.steps.windows(2).zip(sales.windows(2)) {
            let middle = f64::midpoint(steps[0].highest_price, steps[1].lowest_price);
            let ticks = (middle / self.limits.tick).ceil();
            let bought = sales[1].min(0.0) - sales[0].min(0.0);
            let sold = sales[1].max(0.0) - sales[0].max(0.0);
            // A tick apart, so that no price fills both.
            requests.extend(bidding.request(periods, Side::Buy, bought, self.price(ticks - 1.0)));
            requests.extend(bidding.request(periods, Side::Sell, sold, self.price(ticks)));
        }
        let expected: f64 = curve.steps.iter().map(Step::weighted_price).sum();
        for request in &mut requests {
            request.is_expected = clears(request, expected);
        }
        requests
    }

    /// A step's trade, drawn towards the plain quantity, in whole lots and not below the least.
    fn net_sale(&self, curve: &ProductCurve, step: &Step, boldness: f64) -> f64 {
        if boldness == 0.0 {
            return curve.plain;
        }
        let stage = &self.bidding.stage;
        let held = stage.positions.net_over(&curve.periods);
        let mut trade = curve.plain + boldness * (step.net_sale - curve.plain);
        let sizes = stage.sizes(&curve.periods)[side_of(held + trade)];
        if sizes.lot > 0.0 {
            trade = sizes.lot * (trade / sizes.lot).round();
        }
        if (held + trade).abs() < sizes.least - stage.rounding() {
            // The store cannot run so slowly, so it stands idle.
            return -held;
        }
        trade
    }

    /// A whole number of ticks as a limit that the auction takes.
    fn price(&self, ticks: f64) -> f64 {
        let auction = self.bidding.auction;
        let price = ticks * self.limits.tick;
        // Adding 0 turns −0 into 0.
        let price = without_residue(price.abs()).copysign(price) + 0.0;
        price.clamp(auction.lowest_price, auction.highest_price)
    }

    /// How far out of bounds the stock would go, were the orders to clear in `scenario`.
    fn shortfall(&self, requests: &[Request], scenario: &Scenario) -> f64 {
        let stage = &self.bidding.stage;
        let asset = stage.asset;
        let net_sales = self.cleared_positions(requests, scenario);
        let horizon = Horizon::new(asset, stage.positions.edges.clone(), &stage.base.notices);
        let ordered_periods = self.curves.last().map_or(0, |curve| curve.periods.end);
        let mut stock = stage.base.stock;
        let mut worst = 0.0_f64;
        for (period, limits) in horizon.limits.iter().enumerate().take(ordered_periods) {
            // At a site the store makes up what the plant does not, and a store that would
            // overflow can have the plant curtailed.
            let (generation, load) = stage.base.profiles.quantities(period, limits.length);
            let needed = net_sales[period] + load;
            let change = asset.stock_change_of(needed - generation, limits.length);
            let curtailable = change - asset.stock_change_of(needed, limits.length);

            stock *= 1.0 - asset.loss(limits.length);
            stock += limits.inflow - limits.demand + change;
            stock -= (stock - limits.max_stock).clamp(0.0, limits.max_spill + curtailable);
            worst = worst.max(limits.min_stock - stock);
            worst = worst.max(stock - limits.max_stock);
        }
        worst
    }

    /// The net position in each period, once the orders have cleared in `scenario`.
    fn cleared_positions(&self, requests: &[Request], scenario: &Scenario) -> Vec<f64> {
        let positions = &self.bidding.stage.positions;
        let mut net_sales: Vec<f64> = (0..positions.periods())
            .map(|it| positions.net(it))
            .collect();
        for request in requests {
            let periods = positions.overlapping(request.interval);
            if price_of(scenario, &periods).is_some_and(|price| clears(request, price)) {
                let each = sign(request.side) * request.quantity / periods.len() as f64;
                net_sales[periods].iter_mut().for_each(|net| *net += each);
            }
        }
        net_sales
    }
}

/// The trades of the best plan, were `scenario` sure to come true.
fn best_trades(
    bidding: &AuctionStage<'_>,
    products: &[Range<usize>],
    scenario: &Scenario,
) -> Result<Vec<Leg>, SolveError> {
    let mut ladders = Vec::with_capacity(products.len());
    for periods in products {
        let quote = &price_of(scenario, periods).map_or(Quote::Missing, Quote::Price);
        let quotes = BySide {
            sell: quote,
            buy: quote,
        };
        ladders.push(bidding.ladder(periods, quotes));
    }
    let stage = &bidding.stage;
    Ok(stage.solve(&stage.with_closed_gaps(ladders))?.legs)
}

/// One product's price and trade in each scenario that prices it. `plans` are by scenario.
fn trades_by_price(
    scenarios: &[Scenario],
    plans: &[Vec<Leg>],
    periods: &Range<usize>,
) -> Vec<Step> {
    let mut points = Vec::with_capacity(scenarios.len());
    for (scenario, legs) in scenarios.iter().zip(plans) {
        points.extend(price_of(scenario, periods).map(|price| Step {
            lowest_price: price,
            highest_price: price,
            weight: scenario.weight,
            net_sale: net_sale_of(legs, periods),
        }));
    }
    points
}

impl Step {
    fn joined(self, higher: Self) -> Self {
        let weight = self.weight + higher.weight;
        Self {
            lowest_price: self.lowest_price,
            highest_price: higher.highest_price,
            weight,
            net_sale: (self.weight * self.net_sale + higher.weight * higher.net_sale) / weight,
        }
    }

    /// What joining it to the next adds to the weighted sum of squared errors.
    fn loss_of_joining(&self, higher: &Self) -> f64 {
        let weight = self.weight * higher.weight / (self.weight + higher.weight);
        weight * (higher.net_sale - self.net_sale).powi(2)
    }

    fn weighted_price(&self) -> f64 {
        self.weight * f64::midpoint(self.lowest_price, self.highest_price)
    }
}

/// The rising curve nearest to some points, by pooling adjacent violators. Prices less than two
/// ticks apart are pooled too, since no limit could tell them apart.
fn rising(mut points: Vec<Step>, tick: f64) -> Vec<Step> {
    points.sort_by(|a, b| a.lowest_price.total_cmp(&b.lowest_price));
    let mut steps: Vec<Step> = Vec::new();
    for mut step in points {
        while let Some(lower) = steps.pop_if(|lower| {
            lower.net_sale >= step.net_sale || step.lowest_price - lower.highest_price < 2.0 * tick
        }) {
            step = lower.joined(step);
        }
        steps.push(step);
    }
    steps
}

/// Joins the neighbours that differ least, until `most` steps are left. A curve of that many
/// steps takes at most as many orders.
fn fewest(mut steps: Vec<Step>, most: usize) -> Vec<Step> {
    while steps.len() > most {
        let losses = steps
            .windows(2)
            .map(|pair| pair[0].loss_of_joining(&pair[1]));
        let least = losses.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        let index = least.map_or(0, |(index, _)| index);
        let higher = steps.remove(index + 1);
        steps[index] = steps[index].joined(higher);
    }
    steps
}

/// A product's mean price in `scenario`, unless some period of it has none.
fn price_of(scenario: &Scenario, periods: &Range<usize>) -> Option<f64> {
    let total: f64 = scenario.prices[periods.clone()].iter().sum();
    total.is_finite().then(|| total / periods.len() as f64)
}

fn clears(request: &Request, price: f64) -> bool {
    is_within_limit(request.side, request.limit_price, price)
}
