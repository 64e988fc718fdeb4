//! `max_of` terms, in the forms that value functions can absorb.
//!
//! A term of one variable only *bends* that variable's pay. A joint term is split into *variants*
//! instead: the best plan for a maximum of forms is the best of the best plans for each form.

use std::borrow::Cow;

use crate::piecewise::{Grid, Piece, TickRange};
use crate::problem::{Form, Period, Side, Term};

/// The most ways in which one period's joint terms may be split.
pub(crate) const MAX_VARIANTS: usize = 256;

/// What a term depends on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    /// The closing stock, or nothing.
    Stock,
    Offer(usize),
    Joint,
}

impl Subject {
    fn of(term: &Term) -> Self {
        let mut variables = term.forms().iter().flat_map(Self::variables);
        let first = variables.next().unwrap_or(Self::Stock);
        if variables.all(|other| other == first) {
            first
        } else {
            Self::Joint
        }
    }

    fn variables(form: &Form) -> impl Iterator<Item = Self> {
        let weighted = form.trades.iter().filter(|&&(_, weight)| weight != 0.0);
        let offers = weighted.map(|&(offer, _)| Self::Offer(offer));
        offers.chain((form.stock != 0.0).then_some(Self::Stock))
    }
}

fn is_joint(term: &Term) -> bool {
    Subject::of(term) == Subject::Joint
}

/// A form of one variable.
#[derive(Clone, Copy, Default)]
struct Line {
    constant: f64,
    slope: f64,
}

impl Line {
    fn of(form: &Form) -> Self {
        let weights: f64 = form.trades.iter().map(|&(_, weight)| weight).sum();
        Self {
            constant: form.constant,
            slope: form.stock + weights,
        }
    }

    fn at(self, amount: f64) -> f64 {
        self.constant + self.slope * amount
    }

    fn highest(lines: &[Self], amount: f64) -> Self {
        let lines = lines.iter().copied();
        lines
            .max_by(|left, right| left.at(amount).total_cmp(&right.at(amount)))
            .unwrap_or_default()
    }

    /// The first of the steeper `lines` to rise above this one, and the amount at which it does.
    fn overtaken_by(self, lines: &[Self]) -> Option<(f64, Self)> {
        lines
            .iter()
            .filter(|line| line.slope > self.slope)
            .map(|&line| {
                (
                    (self.constant - line.constant) / (line.slope - self.slope),
                    line,
                )
            })
            .min_by(|(left, _), (right, _)| left.total_cmp(right))
    }
}

/// The sum of a period's terms of one variable.
pub(super) struct Bend {
    /// For each term, the lines that it is the maximum of.
    terms: Vec<Vec<Line>>,
}

impl Bend {
    pub(super) fn of(period: &Period, variable: Subject) -> Self {
        let terms = period
            .terms
            .iter()
            .filter(|term| Subject::of(term) == variable)
            .map(|term| term.forms().iter().map(Line::of).collect())
            .collect();
        Self { terms }
    }

    pub(super) fn at(&self, amount: f64) -> f64 {
        self.lines_at(amount).map(|line| line.at(amount)).sum()
    }

    pub(super) fn slope_at(&self, amount: f64) -> f64 {
        self.lines_at(amount).map(|line| line.slope).sum()
    }

    fn lines_at(&self, amount: f64) -> impl Iterator<Item = Line> {
        self.terms
            .iter()
            .map(move |lines| Line::highest(lines, amount))
    }

    /// The amounts strictly between `low` and `high` at which the slope changes, ascending.
    pub(super) fn kinks(&self, low: f64, high: f64) -> Vec<f64> {
        let mut kinks = Vec::new();
        for lines in &self.terms {
            let mut highest = Line::highest(lines, low);
            while let Some((kink, steeper)) = highest.overtaken_by(lines) {
                kinks.push(kink);
                highest = steeper;
            }
        }
        kinks.retain(|&kink| low < kink && kink < high);
        kinks.sort_by(f64::total_cmp);
        kinks.dedup();
        kinks
    }
}

/// Writes what the period pays by closing stock when nothing is traded, over `stocks`, into `out`.
pub(super) fn stock_pay(period: &Period, grid: Grid, stocks: TickRange, out: &mut Vec<Piece>) {
    out.clear();
    let holding = Piece {
        slope: -grid.units(period.stock.holding_cost),
        ..Piece::level(stocks, 0.0)
    };
    if period.terms.is_empty() && period.stock.value.is_none() {
        out.push(holding);
        return;
    }
    let pay = StockPay::new(period, grid, holding);
    for &[start, next] in pay.cuts(stocks).array_windows() {
        let end = next - 1.0;
        let at_start = pay.at(start);
        let slope = (pay.at(end) - at_start) / (end - start).max(1.0);
        out.push(Piece::starting_at(
            TickRange::new(start, end),
            at_start,
            slope,
        ));
    }
}

/// The parts of a period's pay by closing stock.
struct StockPay<'a> {
    period: &'a Period,
    grid: Grid,
    holding: Piece,
    bend: Bend,
    /// What the terms of trades pay when nothing is traded.
    when_idle: f64,
}

impl<'a> StockPay<'a> {
    fn new(period: &'a Period, grid: Grid, holding: Piece) -> Self {
        let of_trades = period
            .terms
            .iter()
            .filter(|term| Subject::of(term) != Subject::Stock);
        Self {
            period,
            grid,
            holding,
            bend: Bend::of(period, Subject::Stock),
            when_idle: of_trades.map(|term| term.value(&[], 0.0)).sum(),
        }
    }

    fn at(&self, tick: f64) -> f64 {
        let stock = self.grid.units(tick);
        let curve = self.period.stock.value.as_ref();
        let value = curve.map_or(0.0, |curve| curve.at(stock));
        self.holding.at(tick) + self.when_idle + self.bend.at(stock) + value
    }

    /// The first tick of each linear part of `stocks`, and the tick after the last.
    fn cuts(&self, stocks: TickRange) -> Vec<f64> {
        let grid = self.grid;
        let mut cuts = self
            .bend
            .kinks(grid.units(stocks.low), grid.units(stocks.high));
        if let Some(curve) = &self.period.stock.value {
            cuts.extend(curve.points().iter().map(|&(stock, _)| stock));
        }
        for cut in &mut cuts {
            *cut = grid.ceil(*cut).clamp(stocks.low, stocks.high + 1.0);
        }
        cuts.extend([stocks.low, stocks.high + 1.0]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cuts
    }
}

/// The number of ways to pick one form from each of the period's joint terms.
#[inline]
pub(crate) fn variant_count(period: &Period) -> usize {
    let joint = period.terms.iter().filter(|term| is_joint(term));
    joint.fold(1, |count, term| count.saturating_mul(term.forms().len()))
}

/// The period with each joint term replaced by one of its forms, folded into the prices.
#[inline]
pub(crate) fn variant(period: &Period, number: usize) -> Cow<'_, Period> {
    if period.terms.iter().any(is_joint) {
        Cow::Owned(with_forms_picked(period, number))
    } else {
        Cow::Borrowed(period)
    }
}

/// Each joint term takes one digit of `number`, in the base of its count of forms.
fn with_forms_picked(period: &Period, mut number: usize) -> Period {
    let mut variant = period.clone();
    for term in variant.terms.iter_mut().filter(|term| is_joint(term)) {
        let forms = term.forms();
        let form = &forms[number % forms.len()];
        number /= forms.len();
        variant.stock.holding_cost -= form.stock;
        for &(position, weight) in &form.trades {
            let offer = &mut variant.offers[position];
            match offer.side {
                Side::Sell => offer.price += weight,
                Side::Buy => offer.price -= weight,
            }
        }
        *term = Term::MaxOf(vec![Form::new(form.constant, 0.0, [])]);
    }
    variant
}
