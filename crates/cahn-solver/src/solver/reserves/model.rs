//! What reserves ask of a store, and the problem that is left once they are sold.

use std::ops::{Range, RangeInclusive};

use crate::problem::{Cap, Curve, MAX_MAGNITUDE, Offer, Period, Problem, Ratchet, Side, Stock};
use crate::tolerance::RESERVE_FIT;

/// A block may have this many steps: a gigawatt in kilowatts.
const MAX_STEPS: u32 = 1_000_000;

/// What standing ready takes from the store, in each period of a block.
///
/// A rate is per unit of a period's [`length`](Capability::length).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Claim {
    /// The rate of fall in stock that sales must leave free.
    pub fall_rate: f64,
    /// The rate of rise in stock that purchases must leave free.
    pub rise_rate: f64,
    /// The stock to keep above the least, at both ends of the period.
    pub stock: f64,
    /// The room to keep below the most stock, at both ends of the period.
    pub headroom: f64,
    /// The rate at which expected activation takes stock out. Negative if it puts stock in.
    pub outflow_rate: f64,
    /// The rate at which expected activation sells, which caps count.
    pub sold_rate: f64,
    /// The rate at which expected activation buys, which caps count.
    pub bought_rate: f64,
}

impl Claim {
    /// This claim and `steps` of another together.
    pub(super) fn plus(mut self, other: &Self, steps: f64) -> Self {
        self.fall_rate += other.fall_rate * steps;
        self.rise_rate += other.rise_rate * steps;
        self.stock += other.stock * steps;
        self.headroom += other.headroom * steps;
        self.outflow_rate += other.outflow_rate * steps;
        self.sold_rate += other.sold_rate * steps;
        self.bought_rate += other.bought_rate * steps;
        self
    }

    /// Whether it only restricts the store, so that less of it is never harder to meet.
    pub(super) fn is_passive(&self) -> bool {
        self.outflow_rate == 0.0
    }

    /// The rate of activation that a cap counts.
    pub(super) fn counted_by(&self, cap: &Cap) -> f64 {
        match cap.side {
            Some(Side::Sell) => self.sold_rate,
            Some(Side::Buy) => self.bought_rate,
            None => self.sold_rate + self.bought_rate,
        }
    }

    fn is_valid(&self) -> bool {
        let sizes = [
            self.fall_rate,
            self.rise_rate,
            self.stock,
            self.headroom,
            self.outflow_rate.abs(),
            self.sold_rate,
            self.bought_rate,
        ];
        sizes.into_iter().all(is_size)
    }
}

/// What the store has to share between reserves and trades, in one period.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Capability {
    /// The period's length.
    pub length: f64,
    /// The fastest that the stock can fall.
    pub fall_rate: f64,
    /// The fastest that the stock can rise.
    pub rise_rate: f64,
    /// The stock that reserves cannot draw on.
    pub min_stock: f64,
    /// The stock that reserves cannot go past.
    pub max_stock: f64,
}

impl Capability {
    /// A period of this length, with these rates, in which reserves may use these `stocks`.
    pub fn new(length: f64, fall_rate: f64, rise_rate: f64, stocks: RangeInclusive<f64>) -> Self {
        Self {
            length,
            fall_rate,
            rise_rate,
            min_stock: *stocks.start(),
            max_stock: *stocks.end(),
        }
    }

    fn is_valid(&self) -> bool {
        let sizes = [
            self.length,
            self.fall_rate,
            self.rise_rate,
            self.min_stock,
            self.max_stock,
        ];
        sizes.into_iter().all(is_size)
    }

    /// What a claim leaves for trading, or `None` if the store cannot meet it. A side that is not
    /// claimed has no limit here, so that a stock outside its bounds can still return to them.
    pub(super) fn room(&self, claim: &Claim) -> Option<Room> {
        let mut room = Room {
            fall: rate_left(self.fall_rate, claim.fall_rate)? * self.length,
            rise: rate_left(self.rise_rate, claim.rise_rate)? * self.length,
            min_stock: 0.0,
            max_stock: f64::INFINITY,
            outflow: claim.outflow_rate * self.length,
            claim: *claim,
        };
        if claim.stock > 0.0 {
            room.min_stock = self.min_stock + claim.stock;
        }
        if claim.headroom > 0.0 {
            room.max_stock = self.max_stock - claim.headroom;
        }
        room.max_stock = at_least_if_near(room.max_stock, room.min_stock, self.max_stock)?;
        Some(room)
    }
}

fn rate_left(rate: f64, claimed: f64) -> Option<f64> {
    if claimed == 0.0 {
        return Some(f64::INFINITY);
    }
    at_least_if_near(rate - claimed, 0.0, rate)
}

/// `value`, raised to `least` if only rounding in numbers of this `size` puts it below.
fn at_least_if_near(value: f64, least: f64, size: f64) -> Option<f64> {
    (value >= least - RESERVE_FIT * size).then(|| value.max(least))
}

/// What is left for a period's trades.
#[derive(Clone, Copy, Debug)]
pub(super) struct Room {
    /// The most that they may take from the stock.
    pub fall: f64,
    /// The most that they may add to it.
    pub rise: f64,
    pub min_stock: f64,
    pub max_stock: f64,
    /// What activation takes from the stock after them.
    pub outflow: f64,
    /// The claim that leaves this room.
    pub claim: Claim,
}

impl Room {
    /// Adds activation to a period's own flows.
    pub(super) fn add_flow(&self, stock: &mut Stock) {
        stock.demand += self.outflow.max(0.0);
        stock.inflow -= self.outflow.min(0.0);
    }

    /// Limits a period's trades through its ratchets, which leaves its offers as they are.
    pub(super) fn limit_by_ratchets(&self, stock: &mut Stock) {
        lower_ratchet(&mut stock.max_fall, self.fall);
        lower_ratchet(&mut stock.max_rise, self.rise);
    }

    /// Limits a period's trades. A lone offer is made smaller, which is far quicker to solve.
    fn limit_trades(&self, period: &mut Period) {
        for (side, most) in [(Side::Sell, self.fall), (Side::Buy, self.rise)] {
            let mut offers = period.offers.iter_mut().filter(|offer| offer.side == side);
            match (offers.next(), offers.next()) {
                (None, _) => {}
                (Some(only), None) => limit_offer(only, most),
                _ if side == Side::Sell => lower_ratchet(&mut period.stock.max_fall, most),
                _ => lower_ratchet(&mut period.stock.max_rise, most),
            }
        }
    }

    /// Keeps a closing stock in the room. `None` if its own bounds lie outside.
    fn limit_stock(&self, stock: &mut Stock) -> Option<()> {
        let size = stock.max;
        let most = stock.max.min(self.max_stock);
        stock.min = stock.min.max(self.min_stock);
        stock.max = at_least_if_near(most, stock.min, size)?;
        Some(())
    }

    fn holds(&self, stock: f64, size: f64) -> bool {
        let slack = RESERVE_FIT * size;
        self.min_stock - slack <= stock && stock <= self.max_stock + slack
    }
}

/// Lets an offer move at most `most` stock, and withdraws it if its least quantity moves more.
fn limit_offer(offer: &mut Offer, most: f64) {
    let quantity = most / offer.stock_change(1.0).abs();
    match at_least_if_near(quantity, offer.min, offer.max) {
        Some(quantity) => offer.max = offer.max.min(quantity),
        None => {
            offer.min = 0.0;
            offer.max = 0.0;
        }
    }
}

/// Makes a ratchet the lesser of itself and `most`, at every stock.
fn lower_ratchet(ratchet: &mut Option<Ratchet>, most: f64) {
    if most == f64::INFINITY {
        return;
    }
    let lowered = |&(stock, limit): &(f64, f64)| (stock, limit.min(most));
    *ratchet = Some(match ratchet.as_ref() {
        None => Ratchet::constant(most),
        Some(Ratchet::Steps(steps)) => {
            Ratchet::Steps(Curve::new(steps.points().iter().map(lowered)))
        }
        Some(Ratchet::Linear(line)) => {
            let points = line.points();
            let mut lower = vec![lowered(&points[0])];
            for &[(left, from), (right, to)] in points.array_windows() {
                let crossing = left + (right - left) * (most - from) / (to - from);
                if left < crossing && crossing < right {
                    lower.push((crossing, most));
                }
                lower.push(lowered(&(right, to)));
            }
            Ratchet::Linear(Curve::new(lower))
        }
    });
}

/// One product over one run of periods, sold in whole steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// The periods. Those of two blocks are apart, or one's lie within the other's.
    pub periods: Range<usize>,
    /// The most steps that may be sold.
    pub max_steps: u32,
    /// What a step earns over the whole block, activation included.
    pub pay: f64,
    /// What a step claims.
    pub claim: Claim,
}

impl Block {
    /// A block in which each of up to `max_steps` steps earns `pay` and makes `claim`.
    pub fn new(periods: Range<usize>, max_steps: u32, pay: f64, claim: Claim) -> Self {
        Self {
            periods,
            max_steps,
            pay,
            claim,
        }
    }

    /// Checks it against a problem of so many periods. A fault is worded to follow its name.
    fn validate(&self, periods: usize) -> Result<(), String> {
        if self.periods.is_empty() || self.periods.end > periods {
            let range = &self.periods;
            return Err(format!(
                "covers periods {range:?}; give some of 0..{periods}"
            ));
        }
        if self.max_steps > MAX_STEPS {
            let steps = self.max_steps;
            return Err(format!("has {steps} steps; give at most {MAX_STEPS}"));
        }
        if !is_size(self.pay.abs()) || !self.claim.is_valid() {
            return Err(format!(
                "is {self:?}; only its pay and outflow may be negative, and none past \
                 {MAX_MAGNITUDE:e}"
            ));
        }
        Ok(())
    }
}

/// The reserves that may be sold over a problem's periods.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reserves {
    /// By period.
    pub capabilities: Vec<Capability>,
    /// The blocks, in any order.
    pub blocks: Vec<Block>,
}

impl Reserves {
    /// Reserves with a capability for each period of the problem.
    pub fn new(capabilities: Vec<Capability>, blocks: Vec<Block>) -> Self {
        Self {
            capabilities,
            blocks,
        }
    }

    /// What so many steps of each block earn.
    pub fn pay(&self, steps: &[u32]) -> f64 {
        let sold = self.blocks.iter().zip(steps);
        sold.map(|(block, &steps)| block.pay * f64::from(steps))
            .sum()
    }

    /// The problem of trading beside so many steps of each block. Its offers keep their places.
    ///
    /// `None` if the steps ask more than the store has, or do not fit the problem's periods.
    pub fn apply(&self, problem: &Problem, steps: &[u32]) -> Option<Problem> {
        let claims = self.claims(problem.periods.len(), steps)?;
        let mut left = problem.clone();
        for (index, claim) in claims.iter().enumerate() {
            let capability = self.capabilities.get(index)?;
            let room = capability.room(claim)?;
            let period = &mut left.periods[index];
            room.add_flow(&mut period.stock);
            room.limit_trades(period);
            room.limit_stock(&mut period.stock)?;
            // The claim holds as the period opens too.
            match index.checked_sub(1) {
                Some(before) => room.limit_stock(&mut left.periods[before].stock)?,
                None if room.holds(problem.initial_stock, capability.max_stock) => {}
                None => return None,
            }
        }

        // Expected activation uses up its part of each cap.
        for cap in &mut left.caps {
            let counted = claims.iter().zip(&self.capabilities);
            let activated: f64 = counted
                .take(cap.periods.end)
                .skip(cap.periods.start)
                .map(|(claim, capability)| claim.counted_by(cap) * capability.length)
                .sum();
            cap.max = at_least_if_near(cap.max - activated, 0.0, cap.max)?;
        }
        Some(left)
    }

    /// What so many steps of each block claim in each period. `None` if a block lies past them.
    pub(super) fn claims(&self, periods: usize, steps: &[u32]) -> Option<Vec<Claim>> {
        let mut claims = vec![Claim::default(); periods];
        for (block, &steps) in self.blocks.iter().zip(steps) {
            for claim in claims.get_mut(block.periods.clone())? {
                *claim = claim.plus(&block.claim, f64::from(steps));
            }
        }
        Some(claims)
    }

    /// What one step of a block counts against a cap.
    pub(super) fn counted(&self, block: &Block, cap: &Cap) -> f64 {
        let shared = block
            .periods
            .clone()
            .filter(|period| cap.periods.contains(period));
        let length: f64 = shared.map(|period| self.capabilities[period].length).sum();
        block.claim.counted_by(cap) * length
    }

    pub(super) fn validate(&self, problem: &Problem) -> Result<(), String> {
        let periods = problem.periods.len();
        if self.capabilities.len() != periods {
            let count = self.capabilities.len();
            return Err(format!(
                "there are {count} capabilities; give one for each of the {periods} periods"
            ));
        }
        let mut all_periods = problem.periods.iter();
        if let Some(index) = all_periods.position(|period| !period.terms.is_empty()) {
            return Err(format!(
                "period {index} has convex terms, which cannot go with reserves; remove one or the \
                 other"
            ));
        }
        for (index, capability) in self.capabilities.iter().enumerate() {
            if !capability.is_valid() {
                return Err(format!(
                    "capability {index} is {capability:?}; give numbers from 0 to {MAX_MAGNITUDE:e}"
                ));
            }
        }
        for (index, block) in self.blocks.iter().enumerate() {
            let checked = block.validate(periods);
            checked.map_err(|fault| format!("block {index} {fault}"))?;
        }
        Ok(())
    }
}

fn is_size(number: f64) -> bool {
    (0.0..=MAX_MAGNITUDE).contains(&number)
}
