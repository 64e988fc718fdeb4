//! The best future payoff as a concave function of stock, kept as its list of slopes.

use super::landing::{Band, Landing};

/// Room for this many segments is made at the front of the list whenever it has none.
const HEADROOM: usize = 32;

/// The function is rewritten in units of stock once its own unit is this many.
const LARGEST_UNIT: f64 = 2.0;

/// A slope, and the length of stock that it holds for.
#[derive(Clone, Copy, Debug, Default)]
struct Segment {
    slope: f64,
    length: f64,
}

impl Segment {
    fn length(&self) -> f64 {
        self.length
    }

    fn rise(&self) -> f64 {
        self.slope * self.length
    }
}

/// The stock that a length of 1 stands for.
#[derive(Clone, Copy, Debug)]
struct Unit {
    stock: f64,
    per_stock: f64,
}

impl Default for Unit {
    fn default() -> Self {
        Self::new(1.0)
    }
}

impl Unit {
    fn new(stock: f64) -> Self {
        let per_stock = stock.recip();
        Self { stock, per_stock }
    }

    fn length(self, stock: f64) -> f64 {
        stock * self.per_stock
    }

    fn slope(self, price: f64) -> f64 {
        price * self.stock
    }

    fn in_stock(self, length: f64) -> f64 {
        length * self.stock
    }

    /// A trade of `size` at `price`.
    fn segment(self, price: f64, size: f64) -> Segment {
        Segment {
            slope: self.slope(price),
            length: self.length(size),
        }
    }
}

/// No stock is left at which the function has a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Empty;

/// A continuous, concave, piecewise-linear function on `[low, high]`.
///
/// A purchase changes only its steep end and a sale only its flat end, so both ends of the list can
/// grow and shrink without moving the rest.
///
/// A loss of stock stretches the whole function. So that this costs nothing, it counts stock in a
/// [`Unit`] of its own, which grows instead. Only its private methods speak in that unit.
#[derive(Clone, Debug, Default)]
pub(super) struct Value {
    unit: Unit,
    low: f64,
    high: f64,
    at_low: f64,
    /// By falling slope, from `first` on. Those before it are spare room.
    segments: Vec<Segment>,
    first: usize,
    scratch: Vec<Segment>,
}

impl Value {
    /// Zero for every stock from 0 to `high`.
    pub(super) fn zero(high: f64) -> Self {
        let mut segments = vec![Segment::default(); HEADROOM];
        segments.push(Segment {
            slope: 0.0,
            length: high,
        });
        Self {
            high,
            segments,
            first: HEADROOM,
            ..Self::default()
        }
    }

    /// Becomes `other`, without allocating.
    pub(super) fn assign(&mut self, other: &Self) {
        self.unit = other.unit;
        self.low = other.low;
        self.high = other.high;
        self.at_low = other.at_low;
        self.first = HEADROOM;
        self.segments.resize(HEADROOM, Segment::default());
        self.segments.extend_from_slice(other.live());
    }

    /// A copy that leaves the spare room behind.
    pub(super) fn snapshot(&self) -> Self {
        let mut copy = Self::default();
        copy.assign(self);
        copy
    }

    fn live(&self) -> &[Segment] {
        &self.segments[self.first..]
    }

    pub(super) fn pieces(&self) -> usize {
        self.live().len()
    }

    pub(super) fn low(&self) -> f64 {
        self.unit.in_stock(self.low)
    }

    pub(super) fn high(&self) -> f64 {
        self.unit.in_stock(self.high)
    }

    /// The value at the nearest stock that has one.
    pub(super) fn at(&self, stock: f64) -> f64 {
        let mut left = (self.unit.length(stock) - self.low).max(0.0);
        let mut value = self.at_low;
        for segment in self.live() {
            let length = left.min(segment.length);
            value += segment.slope * length;
            left -= length;
        }
        value
    }

    /// Its corners as `(stock, value)`, both ends included.
    pub(super) fn corners(&self) -> Vec<(f64, f64)> {
        let mut corner = (self.low(), self.at_low);
        let mut corners = vec![corner];
        for segment in self.live() {
            corner = (
                corner.0 + self.unit.in_stock(segment.length),
                corner.1 + segment.rise(),
            );
            corners.push(corner);
        }
        corners
    }

    /// Cuts the function down to `[min, max]`, which it may miss by `slack`.
    #[inline(always)]
    pub(super) fn clip(&mut self, min: f64, max: f64, slack: f64) -> Result<(), Empty> {
        let [min, max, slack] = [min, max, slack].map(|stock| self.unit.length(stock));
        if min > self.high + slack || max < self.low - slack {
            return Err(Empty);
        }
        if self.low < min {
            self.cut_front(min - self.low);
            self.low = min;
        }
        if self.high > max {
            self.cut_back(self.high - max);
            self.high = max;
        }
        // After a miss, the bound itself is the one stock that is left.
        if self.low > self.high {
            self.low = self.low.min(max);
            self.high = self.low;
        }
        Ok(())
    }

    #[inline(always)]
    fn cut_front(&mut self, mut length: f64) {
        while let Some(segment) = self.segments.get_mut(self.first) {
            if segment.length > length {
                segment.length -= length;
                self.at_low += segment.slope * length;
                return;
            }
            length -= segment.length;
            self.at_low += segment.slope * segment.length;
            self.first += 1;
        }
    }

    #[inline(always)]
    fn cut_back(&mut self, mut length: f64) {
        while let Some(segment) = self.segments[self.first..].last_mut() {
            if segment.length > length {
                segment.length -= length;
                return;
            }
            length -= segment.length;
            self.segments.pop();
        }
    }

    #[inline]
    fn push_front(&mut self, segment: Segment) {
        if self.first == 0 {
            self.make_headroom();
        }
        self.first -= 1;
        self.segments[self.first] = segment;
    }

    #[cold]
    fn make_headroom(&mut self) {
        self.segments.splice(0..0, [Segment::default(); HEADROOM]);
        self.first += HEADROOM;
    }

    /// Becomes the value before a purchase of up to `size` at `price`, and returns its target: the
    /// stock up to which buying gains.
    #[inline]
    pub(super) fn before_purchase(&mut self, price: f64, size: f64) -> f64 {
        let bought = self.unit.segment(price, size);
        self.push_front(bought);
        let live = &mut self.segments[self.first..];
        let mut target = self.low;
        let mut place = 0;
        while place + 1 < live.len() && live[place + 1].slope > bought.slope {
            target += live[place + 1].length;
            live[place] = live[place + 1];
            place += 1;
        }
        live[place] = bought;
        self.low -= bought.length;
        self.at_low -= price * size;
        self.unit.in_stock(target)
    }

    /// Becomes the value before a sale of up to `size` at `price`, and returns its target: the stock
    /// down to which selling gains.
    #[inline]
    pub(super) fn before_sale(&mut self, price: f64, size: f64) -> f64 {
        let sold = self.unit.segment(price, size);
        self.segments.push(sold);
        let live = &mut self.segments[self.first..];
        let mut target = self.high;
        let mut place = live.len() - 1;
        while place > 0 && live[place - 1].slope < sold.slope {
            target -= live[place - 1].length;
            live[place] = live[place - 1];
            place -= 1;
        }
        live[place] = sold;
        self.high += sold.length;
        self.unit.in_stock(target)
    }

    /// As [`Self::before_purchase`], for a purchase that can lift the stock only as far as `landing`.
    #[inline]
    pub(super) fn before_tapered_purchase(
        &mut self,
        price: f64,
        size: f64,
        landing: &Landing,
    ) -> f64 {
        let bought = self.unit.segment(price, size);
        let live = self.live();
        let steeper = live.partition_point(|segment| segment.slope > bought.slope);
        let target = self.low + sum_of(&live[..steeper], Segment::length);
        if self.unit.in_stock(target) <= landing.unhindered() {
            self.insert_purchase(bought, steeper);
        } else {
            self.pull_back(bought.slope, steeper, target, landing);
        }
        self.unit.in_stock(target)
    }

    /// As [`Self::before_purchase`], once it is known how many segments are `steeper`.
    fn insert_purchase(&mut self, bought: Segment, steeper: usize) {
        self.push_front(bought);
        let live = &mut self.segments[self.first..];
        live.copy_within(1..steeper + 1, 0);
        live[steeper] = bought;
        self.low -= bought.length;
        self.at_low -= bought.rise();
    }

    /// As [`Self::before_sale`], with a `landing` in negated stocks. Negated, a sale is a purchase.
    #[inline]
    pub(super) fn before_tapered_sale(&mut self, price: f64, size: f64, landing: &Landing) -> f64 {
        self.mirror();
        let target = self.before_tapered_purchase(-price, size, landing);
        self.mirror();
        -target
    }

    /// Replaces the `steeper` segments, which end at `target`, by those before the purchase.
    ///
    /// From a stock `s` that cannot reach the target, the store buys all that it can. The value
    /// there is `V(landing(s)) − price × (landing(s) − s)`, whose slope is `price + (V′ − price) × landing′`.
    fn pull_back(&mut self, price: f64, steeper: usize, target: f64, landing: &Landing) {
        let mut rebuilt = std::mem::take(&mut self.scratch);
        let old = &self.live()[..steeper];
        let unchanged = rebuild_hindered(old, price, target, landing, self.unit, &mut rebuilt);
        // At the target nothing is bought, so the value there stays.
        let replaced = &old[unchanged..];
        let rise_lost = sum_of(replaced, Segment::rise) - sum_of(&rebuilt, Segment::rise);
        let length_lost = sum_of(replaced, Segment::length) - sum_of(&rebuilt, Segment::length);
        self.at_low += rise_lost;
        self.low += length_lost;

        while self.first + steeper < unchanged + rebuilt.len() {
            self.make_headroom();
        }
        let end = self.first + steeper;
        let start = end - rebuilt.len();
        let kept = self.first..self.first + unchanged;
        self.first = start - unchanged;
        self.segments.copy_within(kept, self.first);
        rebuilt.reverse();
        self.segments[start..end].copy_from_slice(&rebuilt);
        self.scratch = rebuilt;
    }

    /// Becomes the same function of the negated stock.
    fn mirror(&mut self) {
        let live = &mut self.segments[self.first..];
        live.reverse();
        for segment in live {
            self.at_low += segment.slope * segment.length;
            segment.slope = -segment.slope;
        }
        (self.low, self.high) = (-self.high, -self.low);
    }

    /// Becomes the value before `inflow` arrives.
    #[inline]
    pub(super) fn before_inflow(&mut self, inflow: f64) {
        self.low -= self.unit.length(inflow);
        self.high -= self.unit.length(inflow);
    }

    /// Becomes the value before a loss that leaves the share `kept`.
    #[inline]
    pub(super) fn before_loss(&mut self, kept: f64) {
        self.unit = Unit::new(self.unit.stock / kept);
        if self.unit.stock > LARGEST_UNIT {
            self.return_to_units_of_stock();
        }
    }

    #[cold]
    fn return_to_units_of_stock(&mut self) {
        let unit = std::mem::take(&mut self.unit);
        for segment in &mut self.segments[self.first..] {
            segment.slope *= unit.per_stock;
            segment.length *= unit.stock;
        }
        self.low *= unit.stock;
        // Stretching `high` too would let its rounding grow from one time to the next.
        self.high = self.low + sum_of(self.live(), Segment::length);
    }

    pub(super) fn add_constant(&mut self, amount: f64) {
        self.at_low += amount;
    }

    /// Adds `slope × stock`.
    pub(super) fn add_line(&mut self, slope: f64) {
        let slope = self.unit.slope(slope);
        self.at_low += slope * self.low;
        for segment in &mut self.segments[self.first..] {
            segment.slope += slope;
        }
    }

    /// Adds `slope × (stock − corner)` for the stocks above `corner`.
    pub(super) fn add_hinge(&mut self, corner: f64, slope: f64) {
        if corner <= self.low() {
            self.add_line(slope);
            self.add_constant(-slope * corner);
            return;
        }
        let slope = self.unit.slope(slope);
        let mut left = self.unit.length(corner) - self.low;
        let mut place = self.first;
        while place < self.segments.len() && self.segments[place].length <= left {
            left -= self.segments[place].length;
            place += 1;
        }
        if place < self.segments.len() && left > 0.0 {
            let below = Segment {
                length: left,
                ..self.segments[place]
            };
            self.segments[place].length -= left;
            self.segments.insert(place, below);
            place += 1;
        }
        for segment in &mut self.segments[place..] {
            segment.slope += slope;
        }
    }
}

/// Overwrites `rebuilt` with the segments below `target` before a tapered purchase, from the highest
/// stock down. `old` holds those after it. Returns how many of the first of those the taper does
/// not reach. They are left out, since they stay as they are.
///
/// The landing speaks in stock, and all else in the function's `unit`.
fn rebuild_hindered(
    old: &[Segment],
    price: f64,
    target: f64,
    landing: &Landing,
    unit: Unit,
    rebuilt: &mut Vec<Segment>,
) -> usize {
    rebuilt.clear();
    let target_stock = unit.in_stock(target);
    let bands = landing.bands_up_to(target_stock);
    if let Some(last) = bands.last() {
        // From these stocks the purchase reaches the target, so stock is worth its price.
        let reaching = target_stock - last.opening_for(target_stock);
        push_unless_empty(rebuilt, price, unit.length(reaching));
    }

    let mut descent = Descent {
        closing: target,
        rest: Segment::default(),
        lower: old,
    };
    let is_hindered = |band: &&Band| band.closing >= landing.unhindered();
    for band in bands.iter().rev().take_while(is_hindered) {
        let has_more = descent.descend_to(unit.length(band.closing), |after| {
            let slope = price + (after.slope - price) * band.slope;
            push_unless_empty(rebuilt, slope, after.length * band.run);
        });
        if !has_more {
            return 0;
        }
    }
    if bands.first().is_none_or(|lowest| is_hindered(&lowest)) {
        // No stock that matters lands any lower.
        return 0;
    }
    push_unless_empty(rebuilt, descent.rest.slope, descent.rest.length);
    descent.lower.len()
}

#[inline(always)]
fn push_unless_empty(segments: &mut Vec<Segment>, slope: f64, length: f64) {
    if length > 0.0 {
        segments.push(Segment { slope, length });
    }
}

/// A way down through a function's segments.
struct Descent<'a> {
    /// Where it stands.
    closing: f64,
    /// What is left below there of the segment that it is in.
    rest: Segment,
    /// The segments below that one.
    lower: &'a [Segment],
}

impl Descent<'_> {
    /// Visits the segments down to `end`, the last one in part. False if they run out before it.
    #[inline(always)]
    fn descend_to(&mut self, end: f64, mut visit: impl FnMut(Segment)) -> bool {
        while self.rest.length <= self.closing - end {
            visit(self.rest);
            self.closing -= self.rest.length;
            let Some(&next) = self.lower.split_off_last() else {
                return false;
            };
            self.rest = next;
        }
        let length = self.closing - end;
        visit(Segment {
            length,
            ..self.rest
        });
        self.rest.length -= length;
        self.closing = end;
        true
    }
}

/// A sum in four running totals. With one, each addition would wait for the one before, and those
/// waits would be most of a pass.
#[inline(always)]
fn sum_of(segments: &[Segment], term: impl Fn(&Segment) -> f64) -> f64 {
    let (fours, others) = segments.as_chunks::<4>();
    let mut totals = [0.0; 4];
    for four in fours {
        for (total, segment) in totals.iter_mut().zip(four) {
            *total += term(segment);
        }
    }
    let of_others: f64 = others.iter().map(term).sum();
    (totals[0] + totals[1]) + (totals[2] + totals[3]) + of_others
}
