//! What a series covers, and the stretches of time that it gives no price for.

use cahn_time::{Length, PricePoint, Series, stamp};

use super::error::counted;

/// Notes the extent of a series, and its gaps.
pub(super) fn report(series: &Series, notes: &mut Vec<String>) {
    notes.extend(extent(series.prices.iter(), "price"));
    notes.extend(extent(
        series.forecasts.iter().map(|(_, point)| point),
        "forecast price",
    ));
    let gaps = || {
        series
            .prices
            .windows(2)
            .map(|pair| (pair[0].end, pair[1].start))
            .filter(|(start, end)| start < end)
    };
    if let Some((start, end)) = gaps().min_by_key(|&(start, end)| start - end) {
        let (count, start, end) = (gaps().count(), stamp(start), stamp(end));
        let which = if count == 1 { "" } else { "the longest " };
        notes.push(format!(
            "{} with no price, {which}from {start} to {end}",
            counted(count, "gap")
        ));
    }
}

fn extent<'a>(points: impl Iterator<Item = &'a PricePoint> + Clone, noun: &str) -> Option<String> {
    let start = stamp(points.clone().map(|point| point.start).min()?);
    let end = stamp(points.clone().map(|point| point.end).max()?);
    let lengths = points.map(|point| point.end - point.start);
    let (shortest, longest) = (
        Length(lengths.clone().min()?),
        Length(lengths.clone().max()?),
    );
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
