//! A concave function as its list of slopes. A trade then inserts its own slopes, and changes no others.

use super::append::push;
use super::piece::Piece;
use super::ticks::{TickRange, ceil, floor, lesser, nearest};
use crate::tolerance::LINE_NOISE;

/// A slope, and the ticks that it holds for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slope {
    pub per_tick: f64,
    pub ticks: f64,
}

/// A continuous concave function over a range of ticks.
#[derive(Debug, Default)]
pub(crate) struct Concave {
    low: f64,
    high: f64,
    value_at_low: f64,
    /// Falling. Those before `first` have been cut off.
    slopes: Vec<Slope>,
    first: usize,
    spare: Vec<Slope>,
}

impl Concave {
    /// Becomes `function`, if that is concave and has no gap. Otherwise returns false.
    pub(crate) fn read(&mut self, function: &[Piece]) -> bool {
        let bends_down =
            |[left, right]: &[Piece; 2]| right.slope <= left.slope && left.flows_into(right);
        let (Some(first), Some(last)) = (function.first(), function.last()) else {
            return false;
        };
        // Negative prices dent a function near its top.
        if !function.array_windows().rev().all(bends_down) {
            return false;
        }
        (self.low, self.high, self.value_at_low, self.first) =
            (first.start, last.end, first.at(first.start), 0);
        let slope = |piece: &Piece| Slope {
            per_tick: piece.slope,
            ticks: lesser(piece.end + 1.0, last.end) - piece.start,
        };
        self.slopes.clear();
        self.slopes.extend(function.iter().map(slope));
        true
    }

    pub(crate) fn write(&self, out: &mut Vec<Piece>) {
        out.clear();
        if self.is_empty() {
            return;
        }
        let (mut start, mut value) = (self.low, self.value_at_low);
        for &Slope { per_tick, ticks } in self.slopes[self.first..]
            .iter()
            .filter(|slope| slope.ticks > 0.0)
        {
            push(
                out,
                Piece::starting_at(TickRange::new(start, start + ticks - 1.0), value, per_tick),
            );
            (start, value) = (start + ticks, value + per_tick * ticks);
        }
        match out.last_mut() {
            Some(last) => last.end = self.high,
            None => out.push(Piece::level(TickRange::new(self.low, self.high), value)),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.low > self.high
    }

    pub(crate) fn len(&self) -> usize {
        self.slopes.len() - self.first
    }

    /// Becomes the value before a trade whose pay has these falling slopes, by outflow, and is 0 at no
    /// trade. The first `purchases` of them lie below that. Calls `aim` with each one's position in the
    /// list and the tick that it trades toward: on a tie, the nearest.
    #[inline]
    pub(crate) fn trade(
        &mut self,
        pay: &[Slope],
        purchases: usize,
        mut aim: impl FnMut(usize, f64),
    ) {
        let (mut rest, mut tick) = (&self.slopes[self.first..], self.low);
        self.spare.clear();
        for (index, &Slope { per_tick, ticks }) in pay.iter().enumerate() {
            let margin = LINE_NOISE * per_tick.abs();
            let steeper = rest
                .iter()
                .take_while(|slope| slope.per_tick > per_tick + margin);
            let count = steeper.inspect(|slope| tick += slope.ticks).count();
            if count > 0 {
                self.spare.extend_from_slice(&rest[..count]);
                rest = &rest[count..];
            }
            let before_ties = tick;
            while let [tie, others @ ..] = rest
                && tie.per_tick >= per_tick - margin
            {
                (tick, rest) = (tick + tie.ticks, others);
            }
            self.spare.push(Slope {
                per_tick,
                ticks: ticks + (tick - before_ties),
            });
            if index < purchases {
                aim(index, before_ties);
                (self.low, self.value_at_low) =
                    (self.low - ticks, self.value_at_low - per_tick * ticks);
            } else {
                aim(index, tick);
                self.high += ticks;
            }
        }
        self.spare.extend_from_slice(rest);
        std::mem::swap(&mut self.slopes, &mut self.spare);
        self.first = 0;
    }

    /// Cuts the function down to `range`.
    #[inline]
    pub(crate) fn clip(&mut self, range: TickRange) {
        let kept = range.within(TickRange::new(self.low, self.high));
        if !kept.is_empty() {
            let (mut below, mut above) = (kept.low - self.low, self.high - kept.high);
            while let Some(first) = self.slopes.get_mut(self.first).filter(|_| below > 0.0) {
                let cut = lesser(below, first.ticks);
                (first.ticks, below) = (first.ticks - cut, below - cut);
                self.value_at_low += first.per_tick * cut;
                self.first += usize::from(first.ticks == 0.0);
            }
            while let Some(last) = self.slopes[self.first..].last_mut().filter(|_| above > 0.0) {
                let cut = lesser(above, last.ticks);
                (last.ticks, above) = (last.ticks - cut, above - cut);
                self.slopes.pop_if(|last| last.ticks == 0.0);
            }
        }
        (self.low, self.high) = (kept.low, kept.high);
    }

    /// Adds a line through the origin.
    pub(crate) fn tilt(&mut self, per_tick: f64) {
        self.value_at_low += per_tick * self.low;
        self.slopes[self.first..]
            .iter_mut()
            .for_each(|slope| slope.per_tick += per_tick);
    }

    /// Moves the function right by an amount that lies within `ticks`.
    pub(crate) fn shift(&mut self, ticks: TickRange) {
        (self.low, self.high) = (self.low + ticks.low, self.high + ticks.low);
        self.extend_by(ticks.high - ticks.low);
    }

    /// Turns a function of the stock that is left after a loss into one of the stock before it.
    pub(crate) fn undo_loss(&mut self, kept_share: f64) {
        let (mut edge, mut stretched) = (self.low, floor(self.low / kept_share));
        let high = ceil(self.high / kept_share);
        self.low = stretched;
        for slope in &mut self.slopes[self.first..] {
            edge += slope.ticks;
            let end = nearest(edge / kept_share);
            (*slope, stretched) = (
                Slope {
                    per_tick: slope.per_tick * kept_share,
                    ticks: end - stretched,
                },
                end,
            );
        }
        self.high = stretched;
        self.extend_by(high - stretched);
    }

    fn extend_by(&mut self, ticks: f64) {
        self.high += ticks;
        match self.slopes[self.first..].last_mut() {
            Some(last) => last.ticks += ticks,
            None => self.slopes.push(Slope {
                per_tick: 0.0,
                ticks,
            }),
        }
    }
}
