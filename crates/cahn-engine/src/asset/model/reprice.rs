//! Makes one gate's model from the last one's, where only prices and the stock can differ.
//!
//! For most batteries every period has the same limits, offers and constraints, whenever it falls.
//! Building those anew takes as long as solving them. What comes out here is the very problem that
//! [`Asset::model`] builds, so no decision depends on having the last one.

use cahn_solver::problem::{Problem, Stock};
use cahn_solver::solver::{Budget, Session, SolveError};

use super::offers::net_price;
use super::{Frame, stock, values};
use crate::asset::Asset;
use crate::asset::bounds::SIDES;
use crate::asset::situation::Situation;
use crate::asset::trade::on_side;
use crate::market::Quote;

/// The frame of a model whose periods differ in nothing but their prices.
#[derive(Debug)]
pub(crate) struct UniformFrame(Frame);

/// What sets one gate's uniform problem apart from another's, besides its length and its caps.
struct Changes<'a> {
    initial_stock: f64,
    /// For each of a period's offers.
    columns: Vec<Column<'a>>,
    /// The store in the last period.
    last: Stock,
}

/// One offer's prices in all periods.
struct Column<'a> {
    quotes: &'a [Quote],
    /// What fees and wear add to a quote.
    markup: f64,
}

impl Column<'_> {
    #[inline]
    fn price(&self, period: usize) -> f64 {
        match self.quotes[period] {
            Quote::Price(price) => price + self.markup,
            Quote::Depth(_) | Quote::Missing => unreachable!("a uniform model has plain prices"),
        }
    }
}

impl UniformFrame {
    /// `None` unless the model of `situation`, which has this problem and frame, is such a model.
    pub(crate) fn new(
        asset: &Asset,
        situation: &Situation,
        problem: &Problem,
        frame: Frame,
    ) -> Option<Self> {
        // Any caps must be daily limits, which are written anew.
        let shares_rates = SIDES
            .iter()
            .any(|&it| on_side(&asset.trades, it).count() > 1);
        let fits = has_uniform_periods(asset, situation)
            && frame.obligations.is_empty()
            && (problem.caps.is_empty() || !shares_rates);
        fits.then_some(Self(frame))
    }

    /// Takes a frame that [`Self::solve_next`] gave.
    pub(crate) fn moved_on(frame: Frame) -> Self {
        Self(frame)
    }

    /// Solves the model of a later `situation`, from the `earlier` session that had this frame.
    /// `None` if the new model has more periods or unlike ones, or its solve gives no plan.
    pub(crate) fn solve_next(
        self,
        asset: &Asset,
        situation: &Situation,
        earlier: Session,
        budget: Budget,
    ) -> Option<(Session, Frame)> {
        let mut frame = self.0;
        let periods_before = frame.horizon.limits.len();
        if situation.periods > periods_before || !has_uniform_periods(asset, situation) {
            return None;
        }
        if situation.periods < periods_before {
            frame.truncate(situation.periods);
        }
        move_to(&mut frame, asset, situation);
        let changes = Changes::new(asset, situation, earlier.problem(), &mut frame);

        let solved = if situation.periods == periods_before && !asset.has_daily_limit() {
            changes.solve_next(earlier, budget)
        } else {
            let mut problem = earlier.into_problem();
            keep_first(&mut problem, situation.periods);
            changes.apply(&mut problem);
            problem.caps.clear();
            stock::add_daily_limits(asset, &frame, situation.traded_today, &mut problem);
            Session::solve_near(problem, &situation.multipliers, budget)
        };
        let session = solved.ok()??;
        debug_assert!(is_as_built(session.problem(), &frame, asset, situation));
        Some((session, frame))
    }
}

impl<'a> Changes<'a> {
    /// Reads them off `situation`, and gives `frame` its end value.
    fn new(
        asset: &'a Asset,
        situation: &'a Situation,
        earlier: &Problem,
        frame: &mut Frame,
    ) -> Self {
        // A trade has one offer, at the same place in every period, or else none.
        let mut offered = Vec::with_capacity(asset.trades.len());
        for (index, (trade, prices)) in asset.trades.iter().zip(&situation.prices).enumerate() {
            let offer = frame.offers(0, index).next();
            let column = Column {
                quotes: &prices.quotes,
                markup: net_price(trade, 0.0, trade.unit_cost),
            };
            offered.extend(offer.map(|offer| (offer, column)));
        }
        offered.sort_by_key(|&(offer, _)| offer);

        // The last period's pay for stock may still hold the old end value.
        let usual = stock::of_period(asset, frame, situation.periods - 1, 1.0);
        let mut last = earlier.periods[situation.periods - 1].stock.clone();
        last.holding_cost = usual.holding_cost;
        last.value = usual.value;
        frame.end_value = values::add_end_value(asset, situation, frame, 1.0, &mut last);
        let opening = situation.stock.max(0.0);
        Self {
            initial_stock: stock::snapped_opening(asset, &earlier.periods[0], opening),
            columns: offered.into_iter().map(|(_, column)| column).collect(),
            last,
        }
    }

    fn solve_next(self, earlier: Session, budget: Budget) -> Result<Option<Session>, SolveError> {
        let price = |period, offer: usize| self.columns[offer].price(period);
        earlier.solve_next(self.initial_stock, price, self.last, budget)
    }

    fn apply(self, problem: &mut Problem) {
        problem.initial_stock = self.initial_stock;
        for (index, period) in problem.periods.iter_mut().enumerate() {
            for (offer, column) in period.offers.iter_mut().zip(&self.columns) {
                offer.price = column.price(index);
            }
        }
        if let Some(last) = problem.periods.last_mut() {
            last.stock = self.last;
        }
    }
}

fn keep_first(problem: &mut Problem, periods: usize) {
    if periods < problem.periods.len() {
        let constraints = &mut problem.constraints;
        constraints.retain(|it| it.any_of.iter().all(|condition| condition.period < periods));
        problem.periods.truncate(periods);
    }
}

/// Gives the periods their new times, most of which the old edges already hold.
fn move_to(frame: &mut Frame, asset: &Asset, situation: &Situation) {
    let edges = &mut frame.horizon.edges;
    edges.drain(..edges.partition_point(|&edge| edge < situation.start));
    if edges.first() != Some(&situation.start) {
        *edges = vec![situation.start];
    }
    while edges.len() <= situation.periods {
        edges.push(asset.schedule.edge_after(edges[edges.len() - 1]));
    }
    edges.truncate(situation.periods + 1);
}

fn is_as_built(problem: &Problem, frame: &Frame, asset: &Asset, situation: &Situation) -> bool {
    let built = asset.model(situation);
    *problem == built.problem
        && frame.horizon.edges == built.frame.horizon.edges
        && frame.end_value == built.frame.end_value
}

fn has_uniform_periods(asset: &Asset, situation: &Situation) -> bool {
    let mut quotes = situation.prices.iter().flat_map(|prices| &prices.quotes);
    is_timeless(asset)
        && asset.schedule.has_even_periods_from(situation.start)
        && situation.notices.is_empty()
        && situation.stock >= 0.0
        && quotes.all(|quote| matches!(quote, Quote::Price(_)))
}

/// Whether nothing in its configuration sets one period apart from another, or links them.
fn is_timeless(asset: &Asset) -> bool {
    let mut trades = asset.trades.iter();
    trades.all(|trade| trade.tiers.is_empty() && trade.batches.is_none())
        && asset.calendar.is_empty()
        && asset.contract_end().is_none()
        && asset.store.discount_rate == 0.0
        && asset.lookback() == 0
        && asset.terms.is_empty()
        && asset.site().is_none()
        && asset.products().is_empty()
        && asset.venues().is_none()
}
