//! Profit against one setting, laid out for SVG. Each line holds the other settings fixed.

use std::ops::RangeInclusive;

use cahn_text::{amount, money};
use serde::Serialize;

use crate::config::{describe, number};
use crate::study::{Axis, Variant, most_profitable};

/// Where the plot lies within the page's `viewBox` of 420 by 260, from the least value to the most.
const ACROSS: RangeInclusive<f64> = 56.0..=396.0;
const UPWARDS: RangeInclusive<f64> = RangeInclusive::new(230.0, 12.0);
/// The most profitable lines are drawn, up to this many. More would only make a smear.
const MOST_LINES: usize = 40;
/// Labels nearer than this to the one before are left out.
const LABEL_WIDTH: f64 = 36.0;
const PROFIT_STEPS: f64 = 5.0;

#[derive(Serialize)]
pub(super) struct Chart<'a> {
    setting: &'a str,
    values: Vec<Tick>,
    profits: Vec<Tick>,
    /// The one through the most profitable variant comes last, and so lies on top.
    lines: Vec<Vec<Point>>,
    lines_left_out: usize,
}

#[derive(Serialize)]
struct Tick {
    at: f64,
    label: String,
}

#[derive(Serialize)]
struct Point {
    x: f64,
    y: f64,
    title: String,
}

impl<'a> Chart<'a> {
    /// The chart of `axes[axis]`, which has at least two values, over one asset's whole grid.
    pub(super) fn new(axes: &'a [Axis], axis: usize, variants: &[Variant]) -> Self {
        let places = places(&axes[axis]);
        let profits = round_profits(variants);
        let profit_range = profits[0]..=profits[profits.len() - 1];
        let height = |profit| scale(profit, &profit_range, &UPWARDS);

        let mut lines = lines(axes, axis, variants);
        let lines_left_out = lines.len().saturating_sub(MOST_LINES);
        lines.drain(..lines_left_out);
        let points = |line: &Vec<&Variant>| {
            let points = line.iter().zip(&places).map(|(variant, &x)| Point {
                x,
                y: height(variant.summary.profit),
                title: title(variant),
            });
            let mut points: Vec<Point> = points.collect();
            points.sort_by(|one, other| one.x.total_cmp(&other.x));
            points
        };
        let profit_tick = |&profit: &f64| Tick {
            at: height(profit),
            label: profit_label(profit),
        };
        Self {
            setting: &axes[axis].name,
            values: value_ticks(&lines[0], axis, &places),
            profits: profits.iter().map(profit_tick).collect(),
            lines: lines.iter().map(points).collect(),
            lines_left_out,
        }
    }
}

/// The variants that differ only in `axes[axis]`, in the order of its values. The most profitable
/// line is last.
fn lines<'v>(axes: &[Axis], axis: usize, variants: &'v [Variant]) -> Vec<Vec<&'v Variant>> {
    let length = axes[axis].values.len();
    // The last setting changes fastest, so neighbours along this one lie this far apart.
    let stride: usize = axes[axis + 1..].iter().map(|it| it.values.len()).product();
    let firsts = (0..variants.len()).filter(|index| (index / stride).is_multiple_of(length));
    let mut lines: Vec<Vec<&Variant>> = firsts
        .map(|first| {
            variants[first..]
                .iter()
                .step_by(stride)
                .take(length)
                .collect()
        })
        .collect();
    let best = &variants[most_profitable(variants)];
    let rank = |line: &[&Variant]| {
        let profits = line.iter().map(|variant| variant.summary.profit);
        let has_best = line.iter().any(|variant| std::ptr::eq(*variant, best));
        if has_best {
            f64::INFINITY
        } else {
            profits.fold(f64::MIN, f64::max)
        }
    };
    lines.sort_by(|one, other| rank(one).total_cmp(&rank(other)));
    lines
}

/// Where each value lies across the chart: to scale if all are numbers, and otherwise evenly.
fn places(axis: &Axis) -> Vec<f64> {
    let numbers: Option<Vec<f64>> = axis.values.iter().map(number).collect();
    let numbers = numbers
        .filter(|numbers| numbers.iter().all(|number| number.is_finite()))
        .unwrap_or_else(|| (0..axis.values.len()).map(|index| index as f64).collect());
    let range = range_of(numbers.iter().copied());
    let places = numbers.iter().map(|&it| scale(it, &range, &ACROSS));
    places.collect()
}

fn value_ticks(line: &[&Variant], axis: usize, places: &[f64]) -> Vec<Tick> {
    let ticks = line.iter().zip(places).map(|(variant, &at)| Tick {
        at,
        label: variant.changes[axis].shown(),
    });
    let mut ticks: Vec<Tick> = ticks.collect();
    ticks.sort_by(|one, other| one.at.total_cmp(&other.at));
    ticks.dedup_by(|later, earlier| later.at - earlier.at < LABEL_WIDTH);
    ticks
}

/// Evenly spaced round numbers that span 0 and every profit.
fn round_profits(variants: &[Variant]) -> Vec<f64> {
    let profits = variants.iter().map(|variant| variant.summary.profit);
    let range = range_of(profits.chain([0.0, 1.0]));
    let least_step = (range.end() - range.start()) / PROFIT_STEPS;
    let power_of_ten = 10f64.powf(least_step.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|it| it * power_of_ten);
    let step = steps.find(|&step| step >= least_step);
    let step = step.unwrap_or(10.0 * power_of_ten);
    let multiples = (range.start() / step).floor() as i32..=(range.end() / step).ceil() as i32;
    multiples.map(|count| f64::from(count) * step).collect()
}

fn profit_label(profit: f64) -> String {
    match profit.abs() {
        1e6.. => format!("{}M", amount(profit / 1e6)),
        1e3.. => format!("{}k", amount(profit / 1e3)),
        _ => amount(profit),
    }
}

fn title(variant: &Variant) -> String {
    let profit = money(variant.summary.profit);
    format!("{}: {profit}", describe(&variant.changes))
}

fn range_of(values: impl Iterator<Item = f64> + Clone) -> RangeInclusive<f64> {
    values.clone().fold(f64::MAX, f64::min)..=values.fold(f64::MIN, f64::max)
}

/// The place in `to` that `value` has in `from`, to a tenth of a pixel.
fn scale(value: f64, from: &RangeInclusive<f64>, to: &RangeInclusive<f64>) -> f64 {
    let share = (value - from.start()) / (from.end() - from.start()).max(f64::MIN_POSITIVE);
    let place = to.start() + share * (to.end() - to.start());
    (place * 10.0).round() / 10.0
}
