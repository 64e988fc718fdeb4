//! The dynamic program over bundles: the `envelope` solver's, with one more maximum.
//!
//! Once a group's bundle is fixed, its periods are ordinary ones with less room. So the value
//! before the group is the upper envelope, over its bundles, of the bundle's pay plus the value
//! that comes from stepping back through those periods. Nothing is sampled, and the answer is the
//! best among the bundles given, under every constraint of the problem. Caps are not seen.

use super::bundle::{Bundle, Bundles};
use super::model::{Claim, Reserves};
use super::nesting::{Group, Part};
use super::trading::{Trading, Values};
use crate::piecewise::{Piece, TickRange, touching, upper};
use crate::solver::budget::{Exhausted, Meter};
use crate::solver::envelope::moves::State;

/// What the program finds.
pub(super) struct Best {
    /// No choice among the bundles earns more.
    pub value: f64,
    /// The steps of each block, unless the walk to them met a dead end.
    pub steps: Option<Vec<u32>>,
}

/// The values before one part of the horizon.
#[derive(Default)]
struct Table {
    values: Values,
    /// For a group, the bundles that are the best at some stock, and perhaps a few more.
    contenders: Vec<Contender>,
}

/// A bundle, by its position in its group, and the values before the group with it.
struct Contender {
    bundle: usize,
    values: Values,
}

pub(super) struct Program<'a, 'p> {
    pub reserves: &'a Reserves,
    pub bundles: &'a Bundles,
    pub trading: &'a mut Trading<'p>,
    pub meter: &'a mut Meter,
}

impl Program<'_, '_> {
    /// `None` if no choice among the bundles leaves a plan.
    pub(super) fn solve(
        &mut self,
        parts: &[Part],
        initial_stock: f64,
    ) -> Result<Option<Best>, Exhausted> {
        let layout = self.trading.layout;
        let last = self.reserves.capabilities.len() - 1;
        let worth_nothing = vec![Piece::level(layout.grid.everything(), 0.0)];
        let end = vec![worth_nothing; layout.stages.graph(last).exits];

        let start = State::initial(initial_stock);
        let held = Claim::default();
        let tables = self.tabulate(parts, &held, &end, self.stocks_at(start))?;
        let Some(value) = self.value_at(&tables[0].values, start) else {
            return Ok(None);
        };
        let mut steps = vec![0; self.reserves.blocks.len()];
        let reached = self.walk(parts, &held, &tables, &end, start, &mut steps)?;
        Ok(Some(Best {
            value,
            steps: reached.map(|_| steps),
        }))
    }

    /// The table before each of `parts`, which lie within blocks that claim `held`.
    fn tabulate(
        &mut self,
        parts: &[Part],
        held: &Claim,
        after: &[Vec<Piece>],
        wanted: TickRange,
    ) -> Result<Vec<Table>, Exhausted> {
        let mut tables: Vec<Table> = Vec::with_capacity(parts.len());
        for (index, part) in parts.iter().enumerate().rev() {
            let after = tables.last().map_or(after, |table| &table.values);
            let wanted = if index == 0 { wanted } else { TickRange::ALL };
            let mut table = Table::default();
            self.step_back(part, held, after, wanted, &mut table)?;
            tables.push(table);
        }
        tables.reverse();
        Ok(tables)
    }

    /// Overwrites `before` with the table before a part, for the opening stocks in `wanted`.
    fn step_back(
        &mut self,
        part: &Part,
        held: &Claim,
        after: &[Vec<Piece>],
        wanted: TickRange,
        before: &mut Table,
    ) -> Result<(), Exhausted> {
        match part {
            Part::Group(group) => *before = self.best_of_bundles(group, held, after, wanted)?,
            &Part::Period(index) => match self.reserves.capabilities[index].room(held) {
                Some(room) => self.trading.step_back(
                    index,
                    &room,
                    after,
                    wanted,
                    &mut before.values,
                    self.meter,
                )?,
                None => before.values = self.nothing_before(index),
            },
        }
        Ok(())
    }

    /// Leaves in `buffers[0]` the values before a group's parts, under a fixed claim.
    fn step_through(
        &mut self,
        group: &Group,
        held: &Claim,
        after: &[Vec<Piece>],
        wanted: TickRange,
        buffers: &mut [Table; 2],
    ) -> Result<(), Exhausted> {
        for (index, part) in group.parts.iter().enumerate().rev() {
            let [later, earlier] = buffers;
            let is_last = index + 1 == group.parts.len();
            let after = if is_last { after } else { &later.values };
            let wanted = if index == 0 { wanted } else { TickRange::ALL };
            self.step_back(part, held, after, wanted, earlier)?;
            buffers.swap(0, 1);
        }
        Ok(())
    }

    /// The upper envelope over a group's bundles.
    fn best_of_bundles(
        &mut self,
        group: &Group,
        held: &Claim,
        after: &[Vec<Piece>],
        wanted: TickRange,
    ) -> Result<Table, Exhausted> {
        let bundles = self.bundles.of(group);
        let mut best = Table {
            values: self.nothing_before(group.periods.start),
            contenders: Vec::new(),
        };
        let mut buffers = [Table::default(), Table::default()];
        let mut spare = Vec::new();

        // Trading earns the most with no bundle at all. So where that plus a bundle's pay does not
        // beat the best so far, the bundle need not be tried. The best paid come first.
        self.step_through(group, held, after, wanted, &mut buffers)?;
        let unclaimed = std::mem::take(&mut buffers[0].values);

        for (number, bundle) in bundles.iter().enumerate() {
            let claim = held.plus(&bundle.claim, 1.0);
            let Some(room) = self.reserves.capabilities[group.periods.start].room(&claim) else {
                continue;
            };
            let mut promising = wanted.within(self.trading.band(&room));
            if bundle.claim.is_passive() {
                promising = where_ahead(&unclaimed, bundle.pay, &best.values, promising);
            }
            if promising.is_empty() {
                continue;
            }

            self.step_through(group, &claim, after, promising, &mut buffers)?;
            let values = &mut buffers[0].values;
            if where_ahead(values, bundle.pay, &best.values, promising).is_empty() {
                continue;
            }
            for (function, best) in values.iter_mut().zip(&mut best.values) {
                function
                    .iter_mut()
                    .for_each(|piece| piece.base += bundle.pay);
                upper(best, function, TickRange::ALL, &mut spare);
                std::mem::swap(best, &mut spare);
            }
            best.contenders.push(Contender {
                bundle: number,
                values: values.clone(),
            });
        }
        Ok(best)
    }

    /// No plan, for each pending set before a period.
    fn nothing_before(&self, period: usize) -> Values {
        vec![Vec::new(); self.trading.layout.stages.graph(period).entries.len()]
    }

    /// Follows the best choices through `parts`, and notes their steps. `None` at a dead end.
    fn walk(
        &mut self,
        parts: &[Part],
        held: &Claim,
        tables: &[Table],
        end: &[Vec<Piece>],
        from: State,
        steps: &mut [u32],
    ) -> Result<Option<State>, Exhausted> {
        let mut state = from;
        for (index, part) in parts.iter().enumerate() {
            let after = tables.get(index + 1).map_or(end, |table| &table.values);
            let next = match part {
                &Part::Period(period) => match self.reserves.capabilities[period].room(held) {
                    Some(room) => self
                        .trading
                        .step_forward(period, &room, after, state, self.meter)?,
                    None => None,
                },
                Part::Group(group) => {
                    let Some(number) = self.best_contender(&tables[index], state) else {
                        return Ok(None);
                    };
                    let bundle: &Bundle = &self.bundles.of(group)[number];
                    for (&block, &count) in group.blocks.iter().zip(&bundle.steps) {
                        steps[block] = count;
                    }
                    // The values within the group were not kept, as there is a set for each bundle.
                    let held = held.plus(&bundle.claim, 1.0);
                    let within =
                        self.tabulate(&group.parts, &held, after, self.stocks_at(state))?;
                    self.walk(&group.parts, &held, &within, after, state, steps)?
                }
            };
            let Some(next) = next else {
                return Ok(None);
            };
            state = next;
        }
        Ok(Some(state))
    }

    fn best_contender(&self, table: &Table, state: State) -> Option<usize> {
        let valued = table.contenders.iter().filter_map(|contender| {
            let value = self.value_at(&contender.values, state)?;
            Some((contender.bundle, value))
        });
        let (bundle, _) = valued.max_by(|first, second| first.1.total_cmp(&second.1))?;
        Some(bundle)
    }

    /// The ticks that a state's stock may stand for.
    fn stocks_at(&self, state: State) -> TickRange {
        TickRange::around(self.trading.layout.grid.ticks(state.stock))
    }

    fn value_at(&self, values: &[Vec<Piece>], state: State) -> Option<f64> {
        let stocks = self.stocks_at(state);
        let pieces = touching(&values[state.pending as usize], stocks);
        let parts = pieces.iter().filter_map(|piece| piece.clipped(stocks));
        parts
            .map(|part| part.at(part.start).max(part.at(part.end)))
            .reduce(f64::max)
    }
}

/// The least range, within `stocks`, that holds every stock at which some function of `values`,
/// raised by `pay`, is above its counterpart in `best`.
fn where_ahead(
    values: &[Vec<Piece>],
    pay: f64,
    best: &[Vec<Piece>],
    stocks: TickRange,
) -> TickRange {
    let mut ahead = TickRange::EMPTY;
    for (function, best) in values.iter().zip(best) {
        let mut rivals = touching(best, stocks);
        for piece in touching(function, stocks) {
            let Some(mut rest) = piece.clipped(stocks) else {
                continue;
            };
            rest.base += pay;
            while rest.start <= rest.end {
                while rivals.first().is_some_and(|rival| rival.end < rest.start) {
                    rivals = &rivals[1..];
                }
                let (part, is_ahead) = next_contest(&rest, rivals.first());
                if is_ahead {
                    ahead = ahead.hull(part);
                }
                rest.start = part.high + 1.0;
            }
        }
    }
    ahead
}

/// The first ticks of `piece` over which it faces one line or none, and whether it leads anywhere
/// on them. `rival` is the first piece that does not end before it.
fn next_contest(piece: &Piece, rival: Option<&Piece>) -> (TickRange, bool) {
    match rival {
        None => (piece.range(), true),
        Some(rival) if rival.start > piece.start => (
            TickRange::new(piece.start, piece.end.min(rival.start - 1.0)),
            true,
        ),
        Some(rival) => {
            let end = piece.end.min(rival.end);
            let leads =
                piece.at(piece.start) > rival.at(piece.start) || piece.at(end) > rival.at(end);
            (TickRange::new(piece.start, end), leads)
        }
    }
}
