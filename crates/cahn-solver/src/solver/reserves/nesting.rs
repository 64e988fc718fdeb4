//! The horizon as a tree: long blocks, the shorter blocks within them, and single periods.

use std::cmp::Reverse;
use std::iter::Peekable;
use std::ops::Range;

use super::model::Block;

/// Blocks of as many different lengths may lie within one another.
const MAX_DEPTH: usize = 32;

/// A run of periods.
#[derive(Debug)]
pub(super) enum Part {
    /// One period, in which no further block starts.
    Period(usize),
    Group(Group),
}

/// The blocks that cover exactly the same periods. Their steps are chosen together.
#[derive(Debug)]
pub(super) struct Group {
    /// Its place among all groups, which are numbered by their start, the longer first.
    pub number: usize,
    pub periods: Range<usize>,
    pub blocks: Vec<usize>,
    /// What lies within it, in order.
    pub parts: Vec<Part>,
}

/// Arranges the blocks of a horizon of so many periods.
pub(super) fn nest(blocks: &[Block], periods: usize) -> Result<Vec<Part>, String> {
    let mut order: Vec<usize> = (0..blocks.len()).collect();
    order.sort_by_key(|&block| {
        let Range { start, end } = blocks[block].periods;
        (start, Reverse(end))
    });
    let alike = order.chunk_by(|&first, &second| blocks[first].periods == blocks[second].periods);
    let groups = alike.enumerate().map(|(number, members)| Group {
        number,
        periods: blocks[members[0]].periods.clone(),
        blocks: members.to_vec(),
        parts: Vec::new(),
    });
    fill(0..periods, &mut groups.peekable(), MAX_DEPTH)
}

/// The parts of `periods`, made of the next groups and of the periods between them.
fn fill(
    periods: Range<usize>,
    groups: &mut Peekable<impl Iterator<Item = Group>>,
    depth_left: usize,
) -> Result<Vec<Part>, String> {
    let mut parts = Vec::new();
    let mut next = periods.start;
    while next < periods.end {
        let Some(mut group) = groups.next_if(|group| group.periods.start == next) else {
            parts.push(Part::Period(next));
            next += 1;
            continue;
        };
        if group.periods.end > periods.end {
            return Err(format!(
                "blocks over periods {periods:?} and {:?} overlap; let one lie within the other",
                group.periods
            ));
        }
        if depth_left == 0 {
            return Err(format!(
                "blocks lie more than {MAX_DEPTH} deep; use fewer lengths"
            ));
        }
        group.parts = fill(group.periods.clone(), groups, depth_left - 1)?;
        next = group.periods.end;
        parts.push(Part::Group(group));
    }
    Ok(parts)
}
