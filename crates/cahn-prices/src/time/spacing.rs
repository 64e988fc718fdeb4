//! Tells a change of resolution from a gap, given only the times.

use chrono::{Datelike, Months, NaiveDate};

use crate::calendar::{DAY, HOUR, WEEK, to_time};
use crate::options::Stamps;

/// Within a file, this many equal steps make a coarser resolution. Fewer are missing rows.
const STEPS_TO_COARSEN: usize = 6;
/// No zone is further ahead of UTC, so a month's start is written at most this much early.
const FURTHEST_EAST: i64 = 14 * HOUR;

/// One of a file's times.
pub struct Moment {
    pub instant: i64,
    pub wall: i64,
}

/// The length of the interval at each of some ascending moments. It is empty if none shows.
pub fn lengths(moments: &[Moment], are_days: bool, stamps: Stamps) -> Vec<i64> {
    let steps: Vec<i64> = moments
        .windows(2)
        .map(|pair| pair[1].instant - pair[0].instant)
        .collect();
    match steps.iter().min() {
        None if are_days => vec![DAY],
        None => Vec::new(),
        Some(&shortest) if shortest >= DAY - HOUR => days_or_longer(&steps, moments, stamps),
        Some(_) => within_days(&steps),
    }
}

/// Days, unless the steps are of weeks or months: Friday's price does not cover the weekend.
fn days_or_longer(steps: &[i64], moments: &[Moment], stamps: Stamps) -> Vec<i64> {
    let is_near = |step: i64, length: i64| (step - length).abs() <= HOUR;
    let is_whole_weeks = |step: i64| is_near(step, (step + HOUR) / WEEK * WEEK);
    let is_weekly = steps.len() > 1
        && steps.iter().any(|&step| is_near(step, WEEK))
        && steps.iter().all(|&step| is_whole_weeks(step));
    let of_months = match stamps {
        Stamps::Start => months(moments),
        Stamps::End => None,
    };
    let mut lengths =
        of_months.unwrap_or_else(|| vec![if is_weekly { WEEK } else { DAY }; moments.len()]);
    // A step across a change of the clocks is an hour off.
    for (length, &step) in lengths.iter_mut().zip(steps) {
        if is_near(step, *length) {
            *length = step;
        }
    }
    lengths
}

/// The lengths of a series that ends in months or longer. A curve may begin with days, or with
/// the rest of a month.
fn months(moments: &[Moment]) -> Option<Vec<i64>> {
    let mut firsts: Vec<NaiveDate> = Vec::new();
    for moment in moments.iter().rev() {
        match month_started_by(moment.wall) {
            Some(first) if firsts.last() != Some(&first) => firsts.push(first),
            _ => break,
        }
    }
    firsts.reverse();
    if firsts.len() < 2 {
        return None;
    }
    let leading = moments.len() - firsts.len();
    let mut lengths = vec![DAY; leading];
    if leading == 1 && moments[1].wall - moments[0].wall <= 31 * DAY {
        lengths[0] = moments[1].instant - moments[0].instant;
    }
    for (&first, count) in firsts.iter().zip(month_counts(&firsts)) {
        lengths.push((first + Months::new(count) - first).num_seconds());
    }
    Some(lengths)
}

/// The first of the month that `wall` is the start of, on its own clock or on one ahead of it.
fn month_started_by(wall: i64) -> Option<NaiveDate> {
    let days = [wall, wall + FURTHEST_EAST].map(|wall| to_time(wall).date_naive());
    days.into_iter().find(|day| day.day() == 1)
}

/// How many months each contract has. A curve goes on from months to quarters, seasons and years,
/// and never back, so a long step that a shorter one follows is a gap. So is a lone long step.
fn month_counts(firsts: &[NaiveDate]) -> Vec<u32> {
    let number = |day: NaiveDate| day.year_ce().1 * 12 + day.month0();
    let mut coarse = Vec::new();
    for pair in firsts.windows(2).rev() {
        let step = number(pair[1]).saturating_sub(number(pair[0]));
        let starts_quarter = pair[0].month0() % 3 == 0;
        if !starts_quarter
            || !matches!(step, 3 | 6 | 12)
            || coarse.last().is_some_and(|&next| next < step)
        {
            break;
        }
        coarse.push(step);
    }
    let mut counts = vec![1; firsts.len()];
    if coarse.len() > 1 {
        // The last contract is as long as the one before it.
        let from_last = [coarse[0]].into_iter().chain(coarse);
        for (count, step) in counts.iter_mut().rev().zip(from_last) {
            *count = step;
        }
    }
    counts
}

/// Each step is an interval's length, or that length and a gap. Runs of equal steps show which.
fn within_days(steps: &[i64]) -> Vec<i64> {
    let runs: Vec<&[i64]> = steps.chunk_by(|one, next| one == next).collect();
    let repeated = runs.iter().filter(|run| run.len() > 1).map(|run| run[0]);
    let finest = repeated
        .min()
        .filter(|&finest| finest <= HOUR)
        .unwrap_or_else(|| common_step(steps));
    let is_resolution = |&position: &usize| {
        let run = runs[position];
        let is_outermost = position == 0 || position + 1 == runs.len();
        let needed = if is_outermost { 2 } else { STEPS_TO_COARSEN };
        run[0] == finest || (HOUR % run[0] == 0 && run.len() >= needed)
    };
    let mut upcoming = (0..runs.len()).filter(is_resolution).peekable();
    let mut resolution = upcoming
        .peek()
        .map_or(finest, |&position| runs[position][0]);
    let mut lengths = Vec::with_capacity(steps.len() + 1);
    for (position, run) in runs.iter().enumerate() {
        if upcoming.next_if_eq(&position).is_some() {
            resolution = run[0];
        } else if run[0] < resolution {
            // The finer resolution has begun, with a gap in its first steps or too few to count.
            resolution = upcoming
                .peek()
                .map_or(run[0], |&next| resolution.min(runs[next][0]));
        }
        lengths.extend(run.iter().map(|&step| step.min(resolution)));
    }
    lengths.push(resolution);
    lengths
}

/// The shortest step, or an hour if the steps are unrelated numbers of hours.
fn common_step(steps: &[i64]) -> i64 {
    let shortest = steps.iter().copied().min().unwrap_or(HOUR);
    if steps.iter().all(|step| step % shortest == 0) {
        shortest
    } else {
        shortest.min(HOUR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(steps_in_minutes: &[i64], expected: &[i64]) {
        let steps: Vec<i64> = steps_in_minutes
            .iter()
            .map(|minutes| minutes * 60)
            .collect();
        assert_eq!(
            within_days(&steps)
                .iter()
                .map(|seconds| seconds / 60)
                .collect::<Vec<_>>(),
            expected
        );
    }

    #[test]
    fn a_missing_row_is_a_gap() {
        check(&[60, 120, 60], &[60; 4]);
        check(&[120, 60, 60], &[60; 4]);
        check(&[60, 120, 120, 120], &[60; 5]);
        check(&[15, 15, 30, 30, 15], &[15; 6]);
        check(&[120, 180], &[60; 3]);
    }

    #[test]
    fn a_run_of_equal_steps_is_a_resolution() {
        check(&[60, 60, 15, 15], &[60, 60, 15, 15, 15]);
        check(&[15, 15, 60, 60], &[15, 15, 60, 60, 60]);
        check(&[60, 60, 60, 15], &[60, 60, 60, 15, 15]);
        check(&[60, 60, 30, 15, 15], &[60, 60, 15, 15, 15, 15]);
        check(&[240, 240, 480], &[240; 4]);
    }

    #[test]
    fn a_stray_time_splits_its_interval() {
        check(&[5, 5, 2, 3, 5, 5], &[5, 5, 2, 3, 5, 5, 5]);
    }
}
