//! All vendors' prices on one side of a meter, as one list in the order in which they are used.

use cahn_solver::problem::Side;

use crate::asset::horizon::Committed;
use crate::asset::trade::Trade;
use crate::market::Quote;

/// Positions first, and then the rest from the best price to the worst.
#[derive(Clone, Debug)]
pub(super) struct MeritOrder {
    side: Side,
    steps: Vec<Step>,
    /// If set, what passes the meter beyond the steps is an imbalance.
    net: Option<NetTrade>,
}

/// The trade that stands for the net of an asset that trades ahead.
#[derive(Clone, Copy, Debug)]
struct NetTrade {
    trade: usize,
    most: f64,
}

/// A quantity that one trade can pass through the meter at one price.
#[derive(Clone, Copy, Debug)]
struct Step {
    trade: usize,
    quantity: f64,
    /// Per unit, after the fee.
    price: f64,
    is_position: bool,
}

impl MeritOrder {
    pub(super) fn new(side: Side) -> Self {
        Self {
            side,
            steps: Vec::new(),
            net: None,
        }
    }

    /// Adds up to `most` of the asset's `index`th trade: its positions, and then what is quoted.
    pub(super) fn add(
        &mut self,
        index: usize,
        trade: &Trade,
        most: f64,
        committed: Committed,
        quote: &Quote,
    ) {
        let fee = trade.sign() * trade.unit_cost;
        let position = committed.quantity.min(most);
        self.push(index, position, committed.price - fee, true);
        let mut left = most - position;
        match quote {
            Quote::Price(price) => self.push(index, left, price - fee, false),
            Quote::Depth(levels) => {
                for level in levels {
                    let quantity = level.quantity.map_or(left, |it| it.min(left));
                    self.push(index, quantity, level.price - fee, false);
                    left -= quantity;
                }
            }
            Quote::Missing => {}
        }
    }

    /// Lets up to `most` pass the meter as the asset's `index`th trade, whatever has been traded.
    pub(super) fn allow_imbalance(&mut self, index: usize, most: f64) {
        self.net = Some(NetTrade { trade: index, most });
    }

    fn push(&mut self, trade: usize, quantity: f64, price: f64, is_position: bool) {
        if quantity > 0.0 {
            self.steps.push(Step {
                trade,
                quantity,
                price,
                is_position,
            });
        }
    }

    /// Puts the steps in order, and drops what lies past `limit`.
    pub(super) fn finish(&mut self, limit: f64) {
        let side = self.side;
        self.steps.sort_by(|a, b| {
            let by_price = match side {
                Side::Sell => b.price.total_cmp(&a.price),
                Side::Buy => a.price.total_cmp(&b.price),
            };
            b.is_position.cmp(&a.is_position).then(by_price)
        });
        let mut left = limit;
        self.steps.retain_mut(|step| {
            step.quantity = step.quantity.min(left);
            left -= step.quantity;
            step.quantity > 0.0
        });
    }

    /// Adds `shift` to every price but the positions'. With one vendor, that keeps the order.
    pub(super) fn shift_quotes(&mut self, shift: f64) {
        for step in self.steps.iter_mut().filter(|step| !step.is_position) {
            step.price += shift;
        }
    }

    /// The most that can be traded.
    pub(super) fn depth(&self) -> f64 {
        self.total(|_| true)
    }

    /// The most that can pass the meter.
    pub(super) fn capacity(&self) -> f64 {
        self.net.map_or_else(|| self.depth(), |net| net.most)
    }

    /// What the positions ask.
    pub(super) fn committed(&self) -> f64 {
        self.total(|step| step.is_position)
    }

    /// The quantity that pays best. At a price of 0 it is as well to export as to curtail, and
    /// better not to import in order to curtail.
    pub(super) fn worthwhile(&self) -> f64 {
        self.total(|step| match self.side {
            Side::Sell => step.is_position || step.price >= 0.0,
            Side::Buy => step.is_position || step.price < 0.0,
        })
    }

    fn total(&self, counts: impl Fn(&Step) -> bool) -> f64 {
        let steps = self.steps.iter().filter(|step| counts(step));
        steps.fold(0.0, |sum, step| sum + step.quantity)
    }

    /// The quantities at which one step ends and the next begins, and the last ends.
    pub(super) fn edges(&self) -> impl Iterator<Item = f64> {
        self.steps.iter().scan(0.0, |reached, step| {
            *reached += step.quantity;
            Some(*reached)
        })
    }

    /// The price of the unit at `quantity`. Past the depth nothing more is traded, so it is 0.
    pub(super) fn price_at(&self, quantity: f64) -> f64 {
        let mut steps = self.steps.iter().zip(self.edges());
        let within = steps.find(|&(_, end)| quantity < end);
        within.map_or(0.0, |(step, _)| step.price)
    }

    /// What the first `quantity` fetches or costs.
    pub(super) fn value(&self, quantity: f64) -> f64 {
        let parts = self.parts(quantity);
        parts.fold(0.0, |sum, (step, part)| sum + step.price * part)
    }

    /// Adds each trade's share of the first `quantity` to `by_trade`. Shares below `noise` are
    /// left out.
    pub(super) fn share_out(&self, quantity: f64, noise: f64, by_trade: &mut [f64]) {
        if let Some(net) = self.net.filter(|_| quantity > noise) {
            by_trade[net.trade] += quantity;
            return;
        }
        for (step, part) in self.parts(quantity).filter(|&(_, part)| part > noise) {
            by_trade[step.trade] += part;
        }
    }

    fn parts(&self, quantity: f64) -> impl Iterator<Item = (&Step, f64)> {
        self.steps.iter().scan(quantity, |left, step| {
            let part = step.quantity.min(*left);
            *left -= part;
            (part > 0.0).then_some((step, part))
        })
    }
}
