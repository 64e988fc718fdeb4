//! What a series covers, and the stretches of time that it gives no price for.

use cahn_time::{Length, PricePoint, Series, stamp};

use crate::error::counted;

/// Notes the extent of a series, and its gaps.
pub fn report(series: &Series, notes: &mut Vec<String>) {
    notes.extend(extent(series.prices.iter(), "price"));
    notes.extend(extent(
        series.forecasts.iter().map(|(_, point)| point),
        "forecast price",
    ));
    notes.extend(gaps(&series.prices));
}

fn extent<'a>(points: impl Iterator<Item = &'a PricePoint> + Clone, noun: &str) -> Option<String> {
    let start = stamp(points.clone().map(|point| point.start).min()?);
    let end = stamp(points.clone().map(|point| point.end).max()?);
    let lengths = points.map(|point| point.end - point.start);
    let shortest = Length(lengths.clone().min()?);
    let longest = Length(lengths.clone().max()?);
    let length = if shortest == longest {
        longest.to_string()
    } else {
        format!("{shortest} to {longest}")
    };
    Some(format!(
        "{} of {length}, from {start} to {end}",
        counted(lengths.count(), noun)
    ))
}

fn gaps(prices: &[PricePoint]) -> Option<String> {
    let between = prices.windows(2).map(|pair| pair[0].end..pair[1].start);
    let gaps = between.filter(|gap| !gap.is_empty());
    let longest = gaps.clone().rev().max_by_key(|gap| gap.end - gap.start)?;
    let count = gaps.count();
    let which = if count == 1 { "" } else { "the longest " };
    Some(format!(
        "{} with no price, {which}from {} to {}",
        counted(count, "gap"),
        stamp(longest.start),
        stamp(longest.end)
    ))
}
