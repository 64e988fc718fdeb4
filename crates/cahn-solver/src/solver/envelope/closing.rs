//! What happens in a period once trading is over: inflow, demand, spill, and the pay for stock.

use super::choice::best_landing;
use super::terms::stock_pay;
use super::tranche::Tranche;
use crate::piecewise::{Grid, Piece, Segment, TickRange, add_lines, lesser, slide, touching};
use crate::problem::Period;

/// Whether the period closes with the stock that its trades leave, and pays nothing for it.
#[inline]
pub(super) fn is_uneventful(period: &Period) -> bool {
    let stock = &period.stock;
    let is_still = stock.inflow == stock.demand && stock.max_spill == 0.0;
    let is_unpaid = stock.holding_cost == 0.0 && stock.value.is_none() && period.terms.is_empty();
    is_still && is_unpaid
}

/// The buffers for valuing the close of a period. In each method, `future` is the value after it.
#[derive(Debug, Default)]
pub(super) struct Closing {
    stock_pay: Vec<Piece>,
    /// By closing stock: the future, plus this period's pay for stock.
    value: Vec<Piece>,
    spare: Vec<Piece>,
}

impl Closing {
    /// Writes the value by the stock that the trades leave, over `stocks`, into `out`.
    pub(super) fn undo(
        &mut self,
        period: &Period,
        grid: Grid,
        future: &[Piece],
        stocks: TickRange,
        out: &mut Vec<Piece>,
    ) {
        // Inflow, demand and spill act as one unpaid trade, free within what may be spilled.
        let stock = &period.stock;
        let least = stock.demand - stock.inflow;
        let most = least + lesser(stock.max_spill, grid.widest_trade());
        let flow = Segment::level(grid.cover(least, most), 0.0);
        self.load_value(period, grid, future, stocks.widened(flow.to, -flow.from));
        slide(&self.value, &[flow], stocks, out, &mut self.spare);
    }

    /// The spill that leaves the most value, and the least on a tie.
    pub(super) fn best_spill(
        &mut self,
        period: &Period,
        grid: Grid,
        future: &[Piece],
        unspilled: f64,
    ) -> Option<f64> {
        let most = period.stock.max_spill.min(grid.widest_trade());
        let stocks = TickRange::near(grid.ticks(unspilled - most), grid.ticks(unspilled));
        self.load_value(period, grid, future, stocks);
        let best = best_landing(&Tranche::spill(most), unspilled, &self.value, grid)?;
        Some(best.quantity)
    }

    fn load_value(&mut self, period: &Period, grid: Grid, future: &[Piece], stocks: TickRange) {
        let future = touching(future, stocks);
        let (Some(first), Some(last)) = (future.first(), future.last()) else {
            self.value.clear();
            return;
        };
        let stocks = TickRange::new(first.start, last.end).within(stocks);
        stock_pay(period, grid, stocks, &mut self.stock_pay);
        add_lines(future, &self.stock_pay, &mut self.value);
    }
}
