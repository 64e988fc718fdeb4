//! Shapes overlapping forward contracts into one curve.
//!
//! Contracts are taken from the shortest to the longest. Each prices the time that is still open
//! within it, at the one price that gives the whole contract its quoted average over its hours.
//! No step changes an earlier one, so every contract keeps its average, unless finer ones leave it
//! no time at all.

use std::collections::BTreeMap;

use cahn_text::amount;

use super::{Assembly, Priced};
use crate::calendar::DAY;
use crate::error::{Result, counted};
use crate::limits::{MAX_OVERLAPPING_CONTRACTS, within};
use crate::source::RowId;
use crate::time::Overlaps;

/// Ranges of days that share less than this were not meant to share any.
const SHORTEST_MONTH: i64 = 28 * DAY;

/// The pieces of a curve so far, by their starts. None overlaps another.
#[derive(Default)]
struct Curve(BTreeMap<i64, Priced>);

/// What became of one contract.
enum Outcome {
    Whole,
    /// It priced what the finer contracts left open.
    Rest,
    /// Finer contracts cover it, at an average that is this far from its price.
    Covered {
        difference: f64,
    },
}

/// A contract that was passed over, since finer ones cover it.
struct Covered {
    row: RowId,
    /// Between its price and their average, whichever is the higher.
    distance: f64,
}

/// `contracts` is in order of issue, start and end, and so is the result.
pub(super) fn shape(
    assembly: &Assembly,
    contracts: &[Priced],
    notes: &mut Vec<String>,
) -> Result<Vec<Priced>> {
    let mut pieces = Vec::new();
    let mut partly_covered = 0;
    let mut covered = Vec::new();
    for issue in contracts.chunk_by(|one, next| one.issued == next.issued) {
        within(
            issue.len(),
            MAX_OVERLAPPING_CONTRACTS,
            "contracts in a curve with overlaps",
        )?;
        check_overlaps(assembly, issue)?;
        let mut finest_first = issue.to_vec();
        finest_first.sort_by_key(Priced::length);
        let mut curve = Curve::default();
        for contract in finest_first {
            match curve.add(contract) {
                Outcome::Whole => {}
                Outcome::Rest => partly_covered += 1,
                Outcome::Covered { difference } => covered.push(Covered {
                    row: contract.row,
                    distance: difference.abs(),
                }),
            }
        }
        pieces.extend(curve.0.into_values());
    }
    if partly_covered > 0 {
        let count = counted(partly_covered, "contract");
        notes.push(format!(
            "finer contracts cover part of {count}; the rest of each is priced so that it keeps \
             its average"
        ));
    }
    notes.extend(note_on_covered(assembly, &covered));
    Ok(pieces)
}

fn note_on_covered(assembly: &Assembly, covered: &[Covered]) -> Option<String> {
    let furthest = covered
        .iter()
        .max_by(|one, other| one.distance.total_cmp(&other.distance))?;
    Some(format!(
        "passed over {} that finer ones cover; the furthest from their average, by {}, is on {}",
        counted(covered.len(), "contract"),
        amount(furthest.distance),
        assembly.table.place(furthest.row)
    ))
}

/// Refuses two prices for one contract, and ranges of days that overlap as a mistyped end would.
fn check_overlaps(assembly: &Assembly, contracts: &[Priced]) -> Result<()> {
    let are_labelled = assembly.deliveries.overlaps == Overlaps::AreContracts;
    for (index, first) in contracts.iter().enumerate() {
        for second in contracts[index + 1..]
            .iter()
            .take_while(|next| first.runs_into(next))
        {
            let is_same = first.start == second.start && first.end == second.end;
            let is_nested = first.start == second.start || second.end <= first.end;
            // A week may reach a day into a month, but two months never share one.
            let is_alike =
                first.length().max(second.length()) < 2 * first.length().min(second.length());
            let is_slip = !is_nested && is_alike && first.end - second.start < SHORTEST_MONTH;
            if is_same || (is_slip && !are_labelled) {
                return Err(assembly.clash(first, second));
            }
        }
    }
    Ok(())
}

impl Curve {
    fn add(&mut self, contract: Priced) -> Outcome {
        let mut open = Vec::new();
        // The sum of price times seconds over the time that is already priced.
        let mut priced_value = 0.0;
        let mut reached = contract.start;
        for piece in self.within(&contract) {
            if piece.start > reached {
                open.push(reached..piece.start);
            }
            reached = piece.end.min(contract.end);
            priced_value += piece.price * (reached - piece.start.max(contract.start)) as f64;
        }
        // No piece lies within it.
        if reached == contract.start {
            self.0.insert(contract.start, contract);
            return Outcome::Whole;
        }
        if reached < contract.end {
            open.push(reached..contract.end);
        }
        let missing_value = contract.price * contract.length() as f64 - priced_value;
        let open_seconds: i64 = open.iter().map(|range| range.end - range.start).sum();
        if open_seconds == 0 {
            return Outcome::Covered {
                difference: missing_value / contract.length() as f64,
            };
        }
        let price = missing_value / open_seconds as f64;
        for range in open {
            self.0.insert(
                range.start,
                Priced {
                    start: range.start,
                    end: range.end,
                    price,
                    ..contract
                },
            );
        }
        Outcome::Rest
    }

    /// The pieces that share time with a contract, in order.
    fn within(&self, contract: &Priced) -> impl Iterator<Item = &Priced> {
        let before = self.0.range(..contract.start).next_back();
        let reaching_in = before.filter(|(_, piece)| piece.end > contract.start);
        reaching_in
            .into_iter()
            .chain(self.0.range(contract.start..contract.end))
            .map(|(_, piece)| piece)
    }
}
