//! What a series covers, and the stretches of time that it gives no price for.

use cahn_time::{Length, PricePoint, Series, stamp};
use chrono::TimeDelta;

use crate::error::counted;

/// Notes the extent of a series, and its gaps. Each of its figures is a `noun`.
pub fn report(series: &Series, noun: &str, notes: &mut Vec<String>) {
    let forecasts = series.forecasts.iter().map(|(_, point)| point);
    notes.extend(extent(series.prices.iter(), noun));
    notes.extend(extent(forecasts, &format!("forecast {noun}")));
    notes.extend(gaps(&series.prices, noun));
}

fn extent<'a>(points: impl Iterator<Item = &'a PricePoint> + Clone, noun: &str) -> Option<String> {
    let start = stamp(points.clone().map(|point| point.start).min()?);
    let end = stamp(points.clone().map(|point| point.end).max()?);
    let lengths = points.map(|point| point.end - point.start);
    let shortest = on_the_calendar(lengths.clone().min()?);
    let longest = on_the_calendar(lengths.clone().max()?);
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

/// A month in which the clocks go back has 31 days, and nobody says 745 hours.
fn on_the_calendar(length: TimeDelta) -> Length {
    let hour = TimeDelta::hours(1);
    let days = TimeDelta::days((length + hour).num_days());
    let is_of_days = days.num_days() > 1 && (length - days).abs() <= hour;
    Length(if is_of_days { days } else { length })
}

fn gaps(prices: &[PricePoint], noun: &str) -> Option<String> {
    let between = prices.windows(2).map(|pair| pair[0].end..pair[1].start);
    let gaps = between.filter(|gap| !gap.is_empty());
    let longest = gaps.clone().rev().max_by_key(|gap| gap.end - gap.start)?;
    let count = gaps.count();
    let which = if count == 1 { "" } else { "the longest " };
    Some(format!(
        "{} with no {noun}, {which}from {} to {}",
        counted(count, "gap"),
        stamp(longest.start),
        stamp(longest.end)
    ))
}
