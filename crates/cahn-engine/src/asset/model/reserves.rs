//! An asset's reserve products, as the solver's blocks.
//!
//! The rates and stock that awards hold come in as notices, through the horizon. What is added here
//! is their activation and their pay, and the blocks that are still to be sold.

use std::ops::Range;

use cahn_solver::problem::{Problem, Side};
use cahn_solver::solver::reserves::{Block, Capability, Reserves};
use cahn_time::{Interval, Time};

use super::Objective;
use super::frame::Frame;
use crate::asset::Asset;
use crate::asset::awards::{Award, ReserveMarket};
use crate::asset::bounds::BySide;
use crate::asset::horizon::Horizon;
use crate::asset::product::Product;
use crate::asset::situation::Situation;

/// What ties a problem to the asset's reserves.
#[derive(Debug)]
pub struct ReserveFrame {
    /// The blocks that may still be sold.
    pub open: Reserves,
    /// For each of those, the product that it belongs to.
    pub products: Vec<usize>,
    /// For each of those, what a step would earn for each unit of its price, and beside it.
    pub terms: Vec<PayTerms>,
    /// By product and period, what the awards hold.
    pub held: Vec<Vec<Held>>,
    /// What the awards earn over the horizon, discounted.
    pub held_pay: f64,
    /// The stock that a unit sold or bought moves.
    pub(super) stock_per_unit: BySide<f64>,
    /// What the model was built to count.
    pub(super) objective: Objective,
}

/// A step's pay, as a line in the price of its block.
#[derive(Clone, Copy, Debug, Default)]
pub struct PayTerms {
    /// The step's rate times the block's length, discounted.
    pub per_price: f64,
    /// What its activation earns.
    pub activation: f64,
}

impl PayTerms {
    /// Those of so many steps.
    pub fn times(self, steps: f64) -> Self {
        Self {
            per_price: self.per_price * steps,
            activation: self.activation * steps,
        }
    }
}

/// The awards of one product in one period.
#[derive(Clone, Copy, Debug, Default)]
pub struct Held {
    /// Their total.
    pub rate: f64,
    /// The part of it that fills have priced.
    pub filled_rate: f64,
    /// That part's rate times its mean price.
    pub filled_value: f64,
}

impl Held {
    /// What a product's awards hold in each period of a horizon.
    pub(crate) fn by_period(market: &ReserveMarket, horizon: &Horizon) -> Vec<Self> {
        let mut held = vec![Self::default(); horizon.limits.len()];
        for award in &market.awards {
            for held in &mut held[horizon.overlapping(award.block)] {
                held.rate += award.rate;
                if let Some(price) = award.price {
                    held.filled_rate += award.rate;
                    held.filled_value += award.rate * price;
                }
            }
        }
        held
    }

    /// Their mean price, where the market's is `market_price`.
    fn price(self, market_price: f64) -> f64 {
        (self.filled_value + (self.rate - self.filled_rate) * market_price) / self.rate
    }
}

/// Adds the awards' activation to a problem, and lists the open blocks. `None` without products.
pub(super) fn add(
    asset: &Asset,
    situation: &Situation,
    objective: Objective,
    discounts: &[f64],
    frame: &Frame,
    problem: &mut Problem,
) -> Option<ReserveFrame> {
    let stock_per_unit = asset.products.first()?.stock_per_unit();
    let capabilities = capabilities(asset, stock_per_unit, frame);
    let mut reserves = ReserveFrame {
        open: Reserves::new(capabilities, Vec::new()),
        products: Vec::new(),
        terms: Vec::new(),
        held: Vec::new(),
        held_pay: 0.0,
        stock_per_unit,
        objective,
    };
    for (index, (product, market)) in asset.products.iter().zip(&situation.reserves).enumerate() {
        let selling = Selling {
            product,
            market,
            horizon: &frame.horizon,
            discounts,
        };
        let held = Held::by_period(market, &frame.horizon);
        reserves.held_pay += selling.add_awards(&held, problem);
        for periods in selling.open_blocks() {
            if let Some((block, terms)) = selling.block(periods) {
                reserves.open.blocks.push(block);
                reserves.terms.push(terms);
                reserves.products.push(index);
            }
        }
        reserves.held.push(held);
    }
    Some(reserves)
}

/// What each period has left for new reserves, after outages, notices and awards.
fn capabilities(asset: &Asset, stock_per_unit: BySide<f64>, frame: &Frame) -> Vec<Capability> {
    let horizon = &frame.horizon;
    let mut capabilities = Vec::with_capacity(horizon.limits.len());
    for (period, limits) in horizon.limits.iter().enumerate() {
        let [fall_rate, rise_rate] = [Side::Sell, Side::Buy].map(|side| {
            if limits.is_paused {
                return 0.0;
            }
            let mut rate = horizon.side_rate(asset, period, side);
            if let Some(meters) = &frame.meters {
                rate = rate.min(meters.by_period[period].room_for_reserves(side) / limits.length);
            }
            rate * stock_per_unit[side]
        });
        let free = horizon.unreserved_stock(period);
        let stocks = free.min + frame.stock_offset..=free.max + frame.stock_offset;
        capabilities.push(Capability::new(limits.length, fall_rate, rise_rate, stocks));
    }
    capabilities
}

/// One product over one horizon.
struct Selling<'a> {
    product: &'a Product,
    market: &'a ReserveMarket,
    horizon: &'a Horizon,
    discounts: &'a [f64],
}

impl Selling<'_> {
    /// Lets the awards' activation flow and count against the caps. Returns what they earn.
    fn add_awards(&self, held: &[Held], problem: &mut Problem) -> f64 {
        let mut pay = 0.0;
        for (period, held) in held.iter().enumerate().filter(|(_, held)| held.rate > 0.0) {
            let amount = held.rate * self.horizon.limits[period].length;
            let price = held.price(self.market.prices[period].unwrap_or(0.0));
            let energy_price = self.market.energy_price(period).unwrap_or(0.0);
            pay += self.discounts[period] * self.product.earnings(amount, price, energy_price);

            let outflow = self.product.claim(amount).outflow_rate;
            let stock = &mut problem.periods[period].stock;
            stock.demand += outflow.max(0.0);
            stock.inflow -= outflow.min(0.0);
            for cap in problem
                .caps
                .iter_mut()
                .filter(|cap| cap.periods.contains(&period))
            {
                cap.max = (cap.max - self.product.activated(amount).on(cap.side)).max(0.0);
            }
        }
        pay
    }

    /// The periods of each block that is not closed, and lies wholly within the horizon. A block
    /// that has an award, even of nothing, is closed.
    fn open_blocks(&self) -> impl Iterator<Item = Range<usize>> {
        let edges = &self.horizon.edges;
        let blocks = &self.product.blocks;
        let mut start = blocks.edge_from(edges[0].max(self.market.open_from));
        let within = std::iter::from_fn(move || {
            let block = blocks.period_from(start);
            start = block.end;
            (block.end <= edges[edges.len() - 1]).then_some(block)
        });
        let awards = &self.market.awards;
        within
            .filter(|block| awards.iter().all(|award| award.block.start != block.start))
            .map(|block| self.horizon.overlapping(block))
    }

    /// The solver's block over `periods`, if they all have their prices.
    fn block(&self, periods: Range<usize>) -> Option<(Block, PayTerms)> {
        let product = self.product;
        let mut pay = 0.0;
        let mut terms = PayTerms::default();
        for period in periods.clone() {
            let amount = self.discounts[period] * product.step * self.horizon.limits[period].length;
            let energy_price = self.market.energy_price(period)?;
            pay += product.earnings(amount, self.market.prices[period]?, energy_price);
            terms.per_price += amount;
            terms.activation += product.earnings(amount, 0.0, energy_price);
        }
        let block = Block::new(periods, product.max_steps, pay, product.claim(product.step));
        Some((block, terms))
    }
}

impl ReserveFrame {
    /// So many steps of an open block, as sold. `edges` are the horizon's.
    pub fn award(&self, asset: &Asset, edges: &[Time], block: usize, steps: u32) -> Award {
        let product = &asset.products[self.products[block]];
        let periods = &self.open.blocks[block].periods;
        Award {
            product: product.shared_name(),
            block: Interval {
                start: edges[periods.start],
                end: edges[periods.end],
            },
            rate: product.rate(steps),
            price: None,
        }
    }

    /// Leaves no block open.
    pub fn close(&mut self) {
        self.open.blocks.clear();
        self.products.clear();
        self.terms.clear();
    }

    /// What each product holds in a period, with so many steps of each open block.
    pub fn held_in(&self, asset: &Asset, period: usize, steps: &[u32]) -> Vec<Held> {
        let mut held: Vec<Held> = self
            .held
            .iter()
            .map(|by_period| by_period[period])
            .collect();
        for (index, product) in asset.products.iter().enumerate() {
            if let Some(block) = self.block_of(index, period) {
                held[index].rate += product.rate(steps[block]);
            }
        }
        held
    }

    /// The open block of a product that covers a period. Blocks are in order of product and time.
    pub fn block_of(&self, product: usize, period: usize) -> Option<usize> {
        let first = self.products.partition_point(|&other| other < product);
        let last = self.products.partition_point(|&other| other <= product);
        let blocks = &self.open.blocks[first..last];
        let index = blocks.partition_point(|block| block.periods.end <= period);
        blocks
            .get(index)?
            .periods
            .contains(&period)
            .then_some(first + index)
    }
}
