//! The linear step: a short cut for a period that is a linear program, as most of a battery's are.
//!
//! If the value after such a period is concave, so is the value before it, and each offer has a
//! *target*: a stock that it trades toward as far as it can, whatever the period opens with. The
//! forward pass needs only those, so no function is stored.

use super::moves::Move;
use super::stages::{Link, Tier};
use super::taper::Taper;
use crate::piecewise::{Concave, Grid, Slope, TickRange, greater, lesser};
use crate::problem::{Period, Ratchet, Side};
use crate::tolerance::SETTLING;

/// What the forward pass needs of a period that the linear step took, in units of stock.
#[derive(Clone, Copy)]
pub(super) struct Targets<'a> {
    /// The least closing stock from which a plan goes on.
    low: f64,
    /// The most.
    high: f64,
    by_offer: &'a [f64],
}

impl<'a> Targets<'a> {
    /// The numbers that a period's targets are stored in.
    pub(super) fn stored_len(period: &Period) -> usize {
        2 + period.offers.len()
    }

    /// Reads what [`Linear::step_back`] stored.
    pub(super) fn read(stored: &'a [f64]) -> Self {
        Self {
            low: stored[0],
            high: stored[1],
            by_offer: &stored[2..],
        }
    }

    /// Stores the `range` of the value after a period, and returns the numbers for its offers.
    #[inline(always)]
    pub(super) fn store_range(stored: &mut [f64], range: TickRange, grid: Grid) -> &mut [f64] {
        let (ends, by_offer) = stored.split_at_mut(2);
        ends[0] = grid.units(range.low);
        ends[1] = grid.units(range.high);
        by_offer
    }

    /// Makes the trades of a move that has just started. False if they reach no stock with a future.
    #[inline]
    pub(super) fn steer(
        self,
        period: &Period,
        chain: &[Link],
        opening: f64,
        grid: Grid,
        made: &mut Move,
    ) -> bool {
        let store = &period.stock;
        let limit =
            |ratchet: &Option<Ratchet>| ratchet.as_ref().map_or(f64::INFINITY, |it| it.at(opening));
        let mut steering = Steering {
            targets: self,
            period,
            grid,
            stock: made.to.stock,
            trade: |offer, quantity| made.quantities[offer] = quantity,
        };
        for Link { purchases, sales } in chain {
            // A link that may buy or sell does only one.
            if !steering.fill(purchases, Side::Buy, limit(&store.max_rise)) {
                steering.fill(sales, Side::Sell, limit(&store.max_fall));
            }
        }
        let traded = steering.stock;
        let Some(nudge) = self.nudge(traded + (store.inflow - store.demand), grid) else {
            return false;
        };
        made.to.stock = traded + nudge;
        true
    }

    /// What takes a `closing` stock into the range that has a future, which outward rounding has
    /// let run a little ahead of what the trades can reach. `None` if it is too far for that.
    #[inline(always)]
    pub(super) fn nudge(self, closing: f64, grid: Grid) -> Option<f64> {
        let nudge = lesser(greater(closing, self.low), self.high) - closing;
        (nudge.abs() <= grid.units(SETTLING)).then_some(nudge)
    }
}

/// One period's trades toward its targets, while they are being made.
pub(super) struct Steering<'a, F: FnMut(usize, f64)> {
    pub targets: Targets<'a>,
    pub period: &'a Period,
    pub grid: Grid,
    /// The stock so far.
    pub stock: f64,
    /// Is told the position and the quantity of each offer that is traded with.
    pub trade: F,
}

impl<F: FnMut(usize, f64)> Steering<'_, F> {
    /// Trades toward each tier's target, going on to the next only when it is full. A `limit` on
    /// the change in stock comes with only one tier. Returns whether anything was traded.
    #[inline(always)]
    pub(super) fn fill(&mut self, tiers: &[Tier], side: Side, limit: f64) -> bool {
        let grid = self.grid;
        let mut has_traded = false;
        for tier in tiers {
            let target = self.targets.by_offer[tier.offer];
            let distance = match side {
                Side::Buy => target - self.stock,
                Side::Sell => self.stock - target,
            };
            if distance <= grid.drift() {
                break;
            }
            let offer = &self.period.offers[tier.offer];
            let stock_per_unit = offer.stock_change(1.0).abs();
            let most = tier.most(offer);
            let wanted = lesser(distance, limit) / stock_per_unit;
            let quantity = grid.tidy(wanted, 0.0, most, stock_per_unit);
            (self.trade)(tier.offer, quantity);
            self.stock += offer.stock_change(quantity);
            has_traded |= quantity > 0.0;
            if quantity < most {
                break;
            }
        }
        has_traded
    }
}

/// One period's trades as slopes, and the buffers for them.
#[derive(Debug, Default)]
pub(super) struct Linear<'a> {
    /// The price and size of each tier: link by link from the last, and purchases before sales.
    slopes: Vec<Slope>,
    /// For each of those, what turns its offer's price into a price for a tick of stock.
    units_per_tick: Vec<f64>,
    rise: Taper<'a>,
    fall: Taper<'a>,
}

impl<'a> Linear<'a> {
    /// Takes in the sizes of a period whose graph is a chain. They seldom change, and so are kept
    /// for as long as the periods have them.
    pub(super) fn load_sizes(&mut self, period: &Period, chain: &[Link], grid: Grid) {
        self.slopes.clear();
        self.units_per_tick.clear();
        for link in chain.iter().rev() {
            self.add_sizes(&link.purchases, period, grid);
            self.add_sizes(&link.sales, period, grid);
        }
    }

    fn add_sizes(&mut self, tiers: &[Tier], period: &Period, grid: Grid) {
        // The running total is rounded, and not each size, so that errors do not add up.
        let mut total = 0.0;
        let mut total_ticks = 0.0;
        for tier in tiers {
            let offer = &period.offers[tier.offer];
            let stock_per_unit = offer.stock_change(1.0).abs();
            total = lesser(
                total + tier.most(offer) * stock_per_unit,
                grid.widest_trade(),
            );
            let ticks = grid.ceil(total) - total_ticks;
            total_ticks += ticks;
            self.slopes.push(Slope {
                per_tick: 0.0,
                ticks,
            });
            self.units_per_tick.push(grid.units(stock_per_unit.recip()));
        }
    }

    /// Takes in the rest of a period whose sizes are loaded. False unless its pay and its limits
    /// are concave.
    #[inline]
    pub(super) fn load(&mut self, period: &'a Period, chain: &[Link], grid: Grid) -> bool {
        let stock = &period.stock;
        if !period.terms.is_empty() || stock.max_spill > 0.0 || stock.value.is_some() {
            return false;
        }
        let mut first = 0;
        for link in chain.iter().rev() {
            let Some(cheapest) = self.set_prices(first, &link.purchases, Side::Buy, period) else {
                return false;
            };
            first += link.purchases.len();
            let Some(dearest) = self.set_prices(first, &link.sales, Side::Sell, period) else {
                return false;
            };
            first += link.sales.len();
            // Losses at a negative price would pay for buying and selling at once.
            if dearest > cheapest {
                return false;
            }
        }
        !stock.has_ratchet() || self.load_tapers(period, chain, grid)
    }

    /// As [`set_prices`], for the slopes from the `first` on.
    #[inline(always)]
    fn set_prices(
        &mut self,
        first: usize,
        tiers: &[Tier],
        side: Side,
        period: &Period,
    ) -> Option<f64> {
        let (slopes, units_per_tick) = (&mut self.slopes[first..], &self.units_per_tick[first..]);
        set_prices(slopes, units_per_tick, tiers, side, period)
    }

    /// The loaded tiers, and what turns each one's price into a price for a tick.
    pub(super) fn tiers_mut(&mut self) -> (&mut [Slope], &[f64]) {
        (&mut self.slopes, &self.units_per_tick)
    }

    /// False unless each ratchet is interpolated, concave, and the limit of a single offer.
    fn load_tapers(&mut self, period: &'a Period, chain: &[Link], grid: Grid) -> bool {
        let [link] = chain else {
            return false;
        };
        let stock = &period.stock;
        let sides = [
            (Side::Buy, &stock.max_rise, &link.purchases, &mut self.rise),
            (Side::Sell, &stock.max_fall, &link.sales, &mut self.fall),
        ];
        sides.into_iter().all(
            |(side, ratchet, tiers, taper)| match (ratchet, &tiers[..]) {
                (None, _) | (_, []) => true,
                (Some(Ratchet::Linear(curve)), [tier]) => {
                    let offer = &period.offers[tier.offer];
                    let size = offer.stock_change(tier.most(offer)).abs();
                    taper.load(side, curve, lesser(size, grid.widest_trade()), stock, grid)
                }
                _ => false,
            },
        )
    }

    /// Turns the value after the loaded period into the value before it, over `opening`, and writes
    /// the period's [`Targets`] into `stored`.
    #[inline]
    pub(super) fn step_back(
        &self,
        period: &Period,
        chain: &[Link],
        grid: Grid,
        opening: TickRange,
        value: &mut Concave,
        stored: &mut [f64],
    ) {
        let stock = &period.stock;
        let targets = Targets::store_range(stored, value.range(), grid);

        // The period's events are undone from last to first.
        if stock.holding_cost != 0.0 {
            value.tilt(-grid.units(stock.holding_cost));
        }
        if stock.inflow != stock.demand {
            let outflow = stock.demand - stock.inflow;
            value.shift(grid.cover(outflow, outflow));
        }
        let mut slopes = &self.slopes[..];
        for link in chain.iter().rev() {
            // No trade may leave the stock negative, even for a later one to make up.
            if value.range().low < 0.0 || value.range().high > grid.everything().high {
                value.clip(grid.everything());
                if value.is_empty() {
                    return;
                }
            }
            let (purchases, rest) = slopes.split_at(link.purchases.len());
            let (sales, rest) = rest.split_at(link.sales.len());
            slopes = rest;

            let mut aim = |tier: Tier, tick: f64| targets[tier.offer] = grid.units(tick);
            match (&stock.max_rise, self.rise.landing(), purchases) {
                (Some(_), Some(landing), [purchase]) => aim(
                    link.purchases[0],
                    value.undo_limited_purchase(purchase.per_tick, landing),
                ),
                _ => value.undo_purchase(purchases, |tier, tick| aim(link.purchases[tier], tick)),
            }
            match (&stock.max_fall, self.fall.landing(), sales) {
                (Some(_), Some(landing), [sale]) => aim(
                    link.sales[0],
                    value.undo_limited_sale(sale.per_tick, landing),
                ),
                _ => value.undo_sale(sales, |tier, tick| aim(link.sales[tier], tick)),
            }
        }
        if stock.loss > 0.0 {
            value.clip(opening.after_loss(1.0 - stock.loss));
            if value.is_empty() {
                return;
            }
            value.undo_loss(1.0 - stock.loss);
        }
        value.clip(opening);
    }
}

/// Prices the slopes of one side's tiers, and returns the best price among them. `None` if a later
/// tier has a better price than an earlier.
#[inline(always)]
pub(super) fn set_prices(
    slopes: &mut [Slope],
    units_per_tick: &[f64],
    tiers: &[Tier],
    side: Side,
    period: &Period,
) -> Option<f64> {
    // Prices are compared as costs, which are negative for a sale.
    let sign = if side == Side::Buy { 1.0 } else { -1.0 };
    let mut least_cost = f64::INFINITY;
    let mut last_cost = f64::NEG_INFINITY;
    for ((tier, slope), units_per_tick) in tiers.iter().zip(slopes).zip(units_per_tick) {
        slope.per_tick = period.offers[tier.offer].price * units_per_tick;
        if sign * slope.per_tick < last_cost {
            return None;
        }
        last_cost = sign * slope.per_tick;
        least_cost = lesser(least_cost, last_cost);
    }
    Some(sign * least_cost)
}
