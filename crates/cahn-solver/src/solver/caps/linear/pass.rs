//! The best plan of the relaxation under given multipliers, by one pass backward and one forward.
//!
//! The value of stock stays concave, so each trade has a *target*: a stock that it trades toward as
//! far as it can. The backward pass finds the targets, and the forward pass only follows them.

use std::ops::Range;

use super::program::{Program, Stage, Trade, slopes};
use super::value::{Empty, Value};
use crate::problem::Side;

/// What the multipliers charge in one block, for a unit on the market side.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Charges {
    pub on_sales: f64,
    pub on_purchases: f64,
}

impl Charges {
    pub(super) fn sale_price(self, sale: &Trade) -> f64 {
        sale.price - self.on_sales * sale.units
    }

    pub(super) fn purchase_price(self, purchase: &Trade) -> f64 {
        purchase.price + self.on_purchases * purchase.units
    }
}

/// What a plan does in one block.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub opening: f64,
    pub closing: f64,
    /// At the true prices, with no charges.
    pub payoff: f64,
    pub sold: f64,
    pub bought: f64,
}

impl Totals {
    /// What a cap on `side` counts of it.
    pub(super) fn counted(&self, side: Option<Side>) -> f64 {
        match side {
            Some(Side::Sell) => self.sold,
            Some(Side::Buy) => self.bought,
            None => self.sold + self.bought,
        }
    }

    fn sell(&mut self, sale: &Trade, stock: f64) {
        self.payoff += sale.price * stock;
        self.sold += sale.units * stock;
    }

    fn buy(&mut self, purchase: &Trade, stock: f64) {
        self.payoff -= purchase.price * stock;
        self.bought += purchase.units * stock;
    }
}

/// The closing stocks from which the rest of the horizon has a plan, caps aside.
#[derive(Clone, Copy, Default)]
pub(super) struct Viable {
    pub low: f64,
    pub high: f64,
}

/// What the last backward pass found. It is reused from pass to pass.
pub(super) struct Pass {
    /// The value of the stock that opens the earliest period passed so far.
    pub value: Value,
    /// By trade.
    targets: Vec<f64>,
    /// By period.
    pub viable: Vec<Viable>,
    pub most_pieces: usize,
}

impl Pass {
    pub(super) fn new(program: &Program<'_>) -> Self {
        Self {
            value: Value::default(),
            targets: vec![0.0; program.trades.len()],
            viable: vec![Viable::default(); program.stages.len()],
            most_pieces: 0,
        }
    }

    /// Turns the value after `periods`, which lie in one block, into the value before them.
    pub(super) fn backward(
        &mut self,
        program: &Program<'_>,
        periods: Range<usize>,
        charges: Charges,
    ) -> Result<(), Empty> {
        for period in periods.rev() {
            self.close(program, period)?;
            self.open(program, &program.stages[period], charges)?;
        }
        Ok(())
    }

    /// Takes in the bounds and the payoffs of a period's closing stock.
    #[inline]
    pub(super) fn close(&mut self, program: &Program<'_>, period: usize) -> Result<(), Empty> {
        let stage = &program.stages[period];
        let value = &mut self.value;
        value.clip(stage.min, stage.max, program.dust())?;
        self.viable[period] = Viable {
            low: value.low(),
            high: value.high(),
        };
        self.most_pieces = self.most_pieces.max(value.pieces());
        if stage.holding_cost != 0.0 {
            value.add_line(-stage.holding_cost);
        }
        if let Some(curve) = stage.value {
            value.add_constant(curve.at(f64::NEG_INFINITY));
            let mut before = 0.0;
            for (corner, slope) in slopes(curve).take_while(|&(corner, _)| corner < stage.max) {
                value.add_hinge(corner, slope - before);
                before = slope;
            }
        }
        Ok(())
    }

    /// Steps back over a period's flows, trades and loss.
    #[inline]
    fn open(
        &mut self,
        program: &Program<'_>,
        stage: &Stage<'_>,
        charges: Charges,
    ) -> Result<(), Empty> {
        self.value.before_inflow(stage.inflow);
        let blend = Blend::of(program, stage, charges);
        for position in stage.purchases.clone().rev() {
            let trade = &program.trades[position];
            let price = blend.map_or(charges.purchase_price(trade), |blend| blend.price);
            self.targets[position] = match trade.landing {
                Some(landing) => self.value.before_tapered_purchase(
                    price,
                    trade.size,
                    &program.landings[landing],
                ),
                None => self.value.before_purchase(price, trade.size),
            };
        }
        // Sales come first, so they cannot take what the period adds.
        self.value.clip(0.0, f64::INFINITY, program.dust())?;
        for position in stage.sales.clone().rev() {
            let trade = &program.trades[position];
            let price = blend.map_or(charges.sale_price(trade), |blend| blend.price);
            self.targets[position] = match trade.landing {
                Some(landing) => {
                    self.value
                        .before_tapered_sale(price, trade.size, &program.landings[landing])
                }
                None => self.value.before_sale(price, trade.size),
            };
        }
        if let Some(blend) = blend {
            self.value.add_constant(blend.pay_for_no_change);
        }
        if stage.kept != 1.0 {
            self.value.before_loss(stage.kept);
        }
        Ok(())
    }

    /// Follows the targets through `periods` from `opening`, and appends each closing stock.
    pub(super) fn forward(
        &self,
        program: &Program<'_>,
        periods: Range<usize>,
        charges: Charges,
        opening: f64,
        stocks: &mut Vec<f64>,
    ) -> Totals {
        let mut totals = Totals {
            opening,
            ..Totals::default()
        };
        let mut stock = opening;
        for stage in &program.stages[periods] {
            stock *= stage.kept;
            if Blend::of(program, stage, charges).is_some() {
                let traded = self.trade(program, stage, stock, &mut Totals::default());
                Blend::record(program, stage, traded - stock, &mut totals);
                stock = traded;
            } else {
                stock = self.trade(program, stage, stock, &mut totals);
            }
            stock += stage.inflow;
            totals.payoff -= stage.holding_cost * stock;
            if let Some(curve) = stage.value {
                totals.payoff += curve.at(stock);
            }
            stocks.push(stock);
        }
        totals.closing = stock;
        totals
    }

    /// Makes a period's trades, and returns the stock after them.
    #[inline(always)]
    fn trade(
        &self,
        program: &Program<'_>,
        stage: &Stage<'_>,
        mut stock: f64,
        totals: &mut Totals,
    ) -> f64 {
        for position in stage.sales.clone() {
            let mut target = self.targets[position];
            if stock > target {
                let sale = &program.trades[position];
                if let Some(landing) = sale.landing {
                    target = -program.landings[landing].toward(-stock, -target);
                }
                let after = target.max(stock - sale.size).min(stock);
                totals.sell(sale, stock - after);
                stock = after;
            }
        }
        for position in stage.purchases.clone() {
            let mut target = self.targets[position];
            if stock < target {
                let purchase = &program.trades[position];
                if let Some(landing) = purchase.landing {
                    target = program.landings[landing].toward(stock, target);
                }
                let after = target.min(stock + purchase.size).max(stock);
                totals.buy(purchase, after - stock);
                stock = after;
            }
        }
        stock
    }
}

/// The relaxation of a period that would gain by selling and buying at once, but must choose.
///
/// It may spend part of the period selling at full rate, and the rest buying. Its pay is then one
/// line in the change of stock: the concave hull of the true pay.
#[derive(Clone, Copy)]
pub(super) struct Blend {
    /// The slope of that line.
    price: f64,
    pay_for_no_change: f64,
}

impl Blend {
    /// `None` unless the period still gains by trading both ways once it is charged.
    #[inline]
    pub(super) fn of(program: &Program<'_>, stage: &Stage<'_>, charges: Charges) -> Option<Self> {
        if !stage.is_either_or {
            return None;
        }
        let sale = &program.trades[stage.sales.start];
        let purchase = &program.trades[stage.purchases.start];
        let received = charges.sale_price(sale);
        let paid = charges.purchase_price(purchase);
        if received <= paid || sale.size == 0.0 || purchase.size == 0.0 {
            return None;
        }
        let price = (received * sale.size + paid * purchase.size) / (sale.size + purchase.size);
        Some(Self {
            price,
            pay_for_no_change: (received - price) * sale.size,
        })
    }

    /// Records the sale and the purchase that together change the stock by `change`.
    fn record(program: &Program<'_>, stage: &Stage<'_>, change: f64, totals: &mut Totals) {
        let sale = &program.trades[stage.sales.start];
        let purchase = &program.trades[stage.purchases.start];
        let share_selling = (purchase.size - change) / (sale.size + purchase.size);
        totals.sell(sale, share_selling * sale.size);
        totals.buy(purchase, (1.0 - share_selling) * purchase.size);
    }
}
