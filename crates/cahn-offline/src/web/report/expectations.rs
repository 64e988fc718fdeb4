//! How well a policy's expectations and offers held.

use cahn_engine::backtest::Run;
use serde::Serialize;

/// For a run in which a policy decided.
#[derive(Debug, Serialize)]
pub(super) struct Expectations {
    /// The share of realised prices that lay in the expected range.
    prices_in_range: f64,
}

/// For a run in which curves were offered: the periods, by how each one's curve cleared.
#[derive(Debug, Default, Serialize)]
pub(super) struct Clearings {
    sold: usize,
    bought: usize,
    idle: usize,
}

impl Expectations {
    pub(super) fn of(run: &Run) -> Option<Self> {
        let mut compared = 0_usize;
        let mut inside = 0_usize;
        for record in &run.periods {
            let range = record.expected.and_then(|ranges| ranges.price);
            if let Some(([low, high], price)) = range.zip(record.price) {
                compared += 1;
                inside += usize::from((low..=high).contains(&price));
            }
        }
        (compared > 0).then(|| Self {
            prices_in_range: inside as f64 / compared as f64,
        })
    }
}

impl Clearings {
    pub(super) fn of(run: &Run) -> Option<Self> {
        let mut clearings: Option<Self> = None;
        for record in run.periods.iter().filter(|it| it.offered.is_some()) {
            let counts = clearings.get_or_insert_default();
            if record.sold > record.bought {
                counts.sold += 1;
            } else if record.bought > record.sold {
                counts.bought += 1;
            } else {
                counts.idle += 1;
            }
        }
        clearings
    }
}
