//! Which clock messages move a replay's time. The shards and the validator must agree on it.

use cahn_engine::{Markets, Rejection, RejectionKind};
use cahn_time::{Time, stamp};
use chrono::TimeDelta;

/// Every period passed gets a decision, so a mistyped year would bury the topic for good.
const LONGEST_STEP: TimeDelta = TimeDelta::days(800);

/// Moves `latest` on to `at`, unless that is backwards or absurdly far.
pub(crate) fn advance(
    latest: &mut Option<Time>,
    at: Time,
    markets: &mut Markets,
) -> Result<(), Rejection> {
    if let Some(previous) = *latest {
        check_step(previous, at)?;
        // Not to `at`: the periods between the two are still to be decided.
        markets.advance(previous);
    }
    *latest = Some(at);
    Ok(())
}

fn check_step(previous: Time, at: Time) -> Result<(), Rejection> {
    if at < previous {
        return Err(RejectionKind::TooLate.because(format_args!(
            "at: {} is before the replay's {}; to replay it again, use another prefix",
            stamp(at),
            stamp(previous)
        )));
    }
    if at - previous > LONGEST_STEP {
        return Err(RejectionKind::OutOfRange.because(format_args!(
            "at: {} is over {} days after the replay's {}; check the year",
            stamp(at),
            LONGEST_STEP.num_days(),
            stamp(previous)
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use cahn_engine::MarketsConfig;

    use super::*;

    #[test]
    fn time_moves_only_forward_and_within_reason() {
        let mut latest = None;
        let mut markets = Markets::new(&MarketsConfig::default(), []);
        let day = |day| Time::UNIX_EPOCH + TimeDelta::days(day);
        let steps = [
            (9000, None),
            (9000, None),
            (8999, Some("too_late")),
            (9801, Some("out_of_range")),
            (9800, None),
        ];
        for (at, refusal) in steps {
            assert_eq!(
                advance(&mut latest, day(at), &mut markets)
                    .err()
                    .map(|error| error.kind()),
                refusal,
                "{at}"
            );
        }
        assert_eq!(latest, Some(day(9800)));
    }
}
