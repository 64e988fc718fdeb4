//! Tells a change of resolution from a gap, given only the times.

use chrono::{DateTime, Datelike, Months};

use super::{DAY, HOUR};
use crate::Stamps;

/// Within a file, this many equal steps make a coarser resolution. Fewer are missing rows.
const STEPS_TO_COARSEN: usize = 6;
const WEEK: i64 = 7 * DAY;

/// The length of the interval at each of some ascending instants. Empty if the times do not show it.
pub fn lengths(instants: &[i64], walls: &[i64], dates_only: bool, stamps: Stamps) -> Vec<i64> {
    let steps: Vec<i64> = instants.windows(2).map(|pair| pair[1] - pair[0]).collect();
    match steps.iter().min() {
        None if dates_only => vec![DAY; instants.len()],
        None => Vec::new(),
        Some(&shortest) if shortest >= DAY - HOUR => days(&steps, walls, stamps),
        Some(_) => within_days(&steps),
    }
}

/// Days, unless every step is of weeks or months: Friday's price does not cover the weekend.
fn days(steps: &[i64], walls: &[i64], stamps: Stamps) -> Vec<i64> {
    let is_near = |step: i64, length: i64| (step - length).abs() <= HOUR;
    let is_weekly = steps.len() > 1
        && steps.iter().any(|&step| is_near(step, WEEK))
        && steps
            .iter()
            .all(|&step| is_near(step, (step + HOUR) / WEEK * WEEK));
    let months: Option<Vec<i64>> = walls
        .iter()
        .map(|&wall| month_from(wall).filter(|_| stamps == Stamps::Start))
        .collect();
    let nominal = months.unwrap_or_else(|| vec![if is_weekly { WEEK } else { DAY }; walls.len()]);
    let length = |(index, nominal)| {
        steps
            .get(index)
            .copied()
            .filter(|&step| is_near(step, nominal))
            .unwrap_or(nominal)
    };
    nominal.into_iter().enumerate().map(length).collect()
}

/// The length of the month that starts on the day of `wall`, if one does.
fn month_from(wall: i64) -> Option<i64> {
    let start = DateTime::from_timestamp(wall, 0).filter(|time| time.day() == 1)?;
    Some(start.checked_add_months(Months::new(1))?.timestamp() - wall)
}

fn within_days(steps: &[i64]) -> Vec<i64> {
    let runs: Vec<&[i64]> = steps.chunk_by(|one, next| one == next).collect();
    let finest = runs
        .iter()
        .filter(|run| run.len() > 1)
        .map(|run| run[0])
        .min();
    let finest = finest
        .filter(|&finest| finest <= HOUR)
        .unwrap_or_else(|| common_step(steps));
    let is_resolution = |position: usize| {
        let (run, is_outermost) = (runs[position], position == 0 || position + 1 == runs.len());
        let needed = if is_outermost { 2 } else { STEPS_TO_COARSEN };
        run[0] == finest || (run[0] <= HOUR && HOUR % run[0] == 0 && run.len() >= needed)
    };
    let mut upcoming = (0..runs.len())
        .filter(|&position| is_resolution(position))
        .peekable();
    let mut resolution = upcoming
        .peek()
        .map_or(finest, |&position| runs[position][0]);
    let mut lengths = Vec::with_capacity(steps.len() + 1);
    for (position, run) in runs.iter().enumerate() {
        if upcoming.next_if_eq(&position).is_some() {
            resolution = run[0];
        } else if run[0] < resolution {
            // The finer resolution has begun, with a gap in its first steps or with too few to count.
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
