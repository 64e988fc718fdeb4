//! `max_of` terms, in the forms that value functions can absorb.
//!
//! A term of one variable only bends that variable's pay. A joint term is split instead: the best
//! plan for a maximum of forms is the best of the best plans for each form.

use std::borrow::Cow;

use super::function::Piece;
use super::grid::{Grid, Span};
use crate::problem::{Form, Period, Side, Term};

/// The most ways in which one period's joint terms may be split.
pub(super) const MAX_VARIANTS: usize = 256;

/// What a term depends on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    /// The closing stock, or nothing.
    Stock,
    Offer(usize),
    Joint,
}

fn subject(term: &Term) -> Subject {
    let mut subjects = term.forms().iter().flat_map(|form| {
        let trades = form
            .trades
            .iter()
            .filter(|trade| trade.1 != 0.0)
            .map(|trade| Subject::Offer(trade.0));
        trades.chain((form.stock != 0.0).then_some(Subject::Stock))
    });
    let first = subjects.next().unwrap_or(Subject::Stock);
    if subjects.all(|other| other == first) {
        first
    } else {
        Subject::Joint
    }
}

/// The sum of a period's terms of one variable.
pub(super) struct Bend(Vec<Vec<Line>>);

/// A constant and a slope.
type Line = (f64, f64);

impl Bend {
    pub(super) fn of(period: &Period, variable: Subject) -> Self {
        let line = |form: &Form| {
            (
                form.constant,
                form.stock + form.trades.iter().map(|trade| trade.1).sum::<f64>(),
            )
        };
        let terms = period.terms.iter().filter(|term| subject(term) == variable);
        Self(
            terms
                .map(|term| term.forms().iter().map(line).collect())
                .collect(),
        )
    }

    pub(super) fn at(&self, amount: f64) -> f64 {
        self.0
            .iter()
            .map(|lines| highest(lines, amount))
            .map(|line| line.0 + line.1 * amount)
            .sum()
    }

    pub(super) fn slope_at(&self, amount: f64) -> f64 {
        self.0.iter().map(|lines| highest(lines, amount).1).sum()
    }

    /// The amounts strictly between `low` and `high` at which the slope changes, ascending.
    pub(super) fn kinks(&self, low: f64, high: f64) -> Vec<f64> {
        let mut kinks = Vec::new();
        for lines in &self.0 {
            let mut current = highest(lines, low);
            while let Some((kink, steeper)) = (lines.iter().filter(|line| line.1 > current.1))
                .map(|&line| ((current.0 - line.0) / (line.1 - current.1), line))
                .min_by(|a, b| a.0.total_cmp(&b.0))
            {
                kinks.push(kink);
                current = steeper;
            }
        }
        kinks.retain(|&kink| low < kink && kink < high);
        kinks.sort_by(f64::total_cmp);
        kinks.dedup();
        kinks
    }
}

fn highest(lines: &[Line], amount: f64) -> Line {
    let value = |line: &Line| line.0 + line.1 * amount;
    lines
        .iter()
        .copied()
        .max_by(|a, b| value(a).total_cmp(&value(b)))
        .unwrap_or_default()
}

/// Writes what the period pays by closing stock when nothing is traded, over `span`, into `out`.
pub(super) fn stock_pay(period: &Period, grid: Grid, span: Span, out: &mut Vec<Piece>) {
    out.clear();
    let holding = -grid.units(period.stock.holding_cost);
    let holding = Piece {
        start: span.low,
        end: span.high,
        base: 0.0,
        slope: holding,
    };
    if period.terms.is_empty() && period.stock.value.is_none() {
        return out.push(holding);
    }
    let bend = Bend::of(period, Subject::Stock);
    let idle = period
        .terms
        .iter()
        .filter(|term| subject(term) != Subject::Stock)
        .map(|term| term.value(&[], 0.0));
    let idle: f64 = idle.sum();
    let curve = period.stock.value.as_ref();
    let pay = |tick: f64| {
        let stock = grid.units(tick);
        holding.at(tick) + idle + bend.at(stock) + curve.map_or(0.0, |curve| curve.at(stock))
    };
    let mut kinks = bend.kinks(grid.units(span.low), grid.units(span.high));
    kinks.extend(
        curve
            .iter()
            .flat_map(|curve| curve.points())
            .map(|point| point.0),
    );
    let mut starts: Vec<f64> = kinks
        .iter()
        .map(|&kink| grid.ceil(kink).clamp(span.low, span.high + 1.0))
        .collect();
    starts.extend([span.low, span.high + 1.0]);
    starts.sort_by(f64::total_cmp);
    starts.dedup();
    out.extend(starts.windows(2).map(|pair| {
        let (start, end) = (pair[0], pair[1] - 1.0);
        Piece::starting_at(
            Span::new(start, end),
            pay(start),
            (pay(end) - pay(start)) / (end - start).max(1.0),
        )
    }));
}

/// The number of ways to pick one form from each of the period's joint terms.
#[inline]
pub(super) fn variant_count(period: &Period) -> usize {
    let joint = period
        .terms
        .iter()
        .filter(|term| subject(term) == Subject::Joint);
    joint.fold(1, |count, term| count.saturating_mul(term.forms().len()))
}

/// The period with each joint term replaced by one of its forms, folded into the prices.
#[inline]
pub(super) fn variant(period: &Period, number: usize) -> Cow<'_, Period> {
    let is_joint = period
        .terms
        .iter()
        .any(|term| subject(term) == Subject::Joint);
    if is_joint {
        Cow::Owned(with_forms_picked(period, number))
    } else {
        Cow::Borrowed(period)
    }
}

fn with_forms_picked(period: &Period, mut number: usize) -> Period {
    let mut variant = period.clone();
    for term in variant
        .terms
        .iter_mut()
        .filter(|term| subject(term) == Subject::Joint)
    {
        let form = &term.forms()[number % term.forms().len()];
        number /= term.forms().len();
        variant.stock.holding_cost -= form.stock;
        for &(offer, weight) in &form.trades {
            let offer = &mut variant.offers[offer];
            offer.price += if offer.side == Side::Sell {
                weight
            } else {
                -weight
            };
        }
        *term = Term::MaxOf(vec![Form::new(form.constant, 0.0, [])]);
    }
    variant
}
