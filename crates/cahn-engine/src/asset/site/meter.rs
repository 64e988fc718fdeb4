//! One period at a site's meter, and its cash as a function of the store's flow.
//!
//! Flows are quantities, and are positive outwards: a store that discharges, a meter that exports.
//! With generation `G`, load `L` and curtailment `c`, a store's flow `x` gives the meter's:
//!
//! ```text
//! m = x + G − c − L,    0 ≤ c ≤ G
//! ```
//!
//! So curtailment lets `m` be anywhere from `x − L` to `x + G − L`. Each side's cash is concave in
//! `m`, and its best `m` is the one nearest to that side's own peak. The better of those two is
//! piecewise linear in `x`, which is to say that the store faces an order book of its own.

use cahn_solver::problem::Side;

use super::flows::{Plant, SiteFlows};
use super::merit_order::MeritOrder;
use crate::asset::bounds::{BySide, sign};
use crate::market::{Level, Quote};
use crate::tolerance;

/// Flows are published as whole multiples of one over this, where only noise is lost by it.
const FLOW_RESOLUTION: f64 = 1e6;

/// What a site's vendors, plant and connection allow in one period.
#[derive(Clone, Debug)]
pub(crate) struct Meter {
    /// `None` if a profile is missing.
    plant: Option<Plant>,
    orders: BySide<MeritOrder>,
    /// What the connection leaves on each side once reserves are set aside.
    room: BySide<f64>,
    /// The least flow that the limits, the positions and the reserves leave.
    lowest: f64,
    /// The most.
    highest: f64,
    /// Between those, the flow that pays best on each side.
    peaks: BySide<f64>,
}

impl Meter {
    /// `room` is what the connection leaves on each side once reserves are set aside. Where it is
    /// negative, the meter must flow the other way.
    pub(super) fn new(plant: Option<Plant>, orders: BySide<MeritOrder>, room: BySide<f64>) -> Self {
        let most_export = orders.sell.depth();
        let most_import = orders.buy.depth();
        let mut highest = room.sell.clamp(-most_import, most_export);
        let mut lowest = (-room.buy).clamp(-most_import, highest);
        // Positions win over reserves. They have been netted, so at most one side has any.
        let sold = orders.sell.committed();
        let bought = orders.buy.committed();
        if sold > 0.0 {
            lowest = lowest.max(sold);
            highest = highest.max(lowest);
        } else if bought > 0.0 {
            highest = highest.min(-bought);
            lowest = lowest.min(highest);
        }
        Self {
            peaks: peaks(&orders, lowest, highest),
            plant,
            orders,
            room,
            lowest,
            highest,
        }
    }

    /// The same meter, with each side's quoted prices higher by its shift.
    pub(crate) fn repriced(&self, shifts: BySide<f64>) -> Self {
        let mut meter = self.clone();
        meter.orders.sell.shift_quotes(shifts.sell);
        meter.orders.buy.shift_quotes(shifts.buy);
        meter.peaks = peaks(&meter.orders, self.lowest, self.highest);
        meter
    }

    /// The price of the store's unit at `store_flow`. It is 0 if a profile is missing.
    pub(crate) fn price_at(&self, store_flow: f64) -> f64 {
        self.plant
            .map_or(0.0, |plant| self.slope(plant, store_flow))
    }

    /// The most that the store may trade on `side` without taking the meter out of its range.
    pub(crate) fn room_for_store(&self, side: Side) -> f64 {
        // With a profile missing, count on neither a load to absorb nor a plant to supply.
        let plant = self.plant.unwrap_or_default();
        let room = match side {
            Side::Sell => self.highest + plant.load,
            Side::Buy => plant.surplus() - self.lowest,
        };
        self.without_noise(room).max(0.0)
    }

    /// The least that the store must trade on `side` to bring the meter into its range.
    pub(crate) fn needs_from_store(&self, side: Side) -> f64 {
        let Some(plant) = self.plant else {
            return 0.0;
        };
        let need = match side {
            Side::Sell => self.lowest - plant.surplus(),
            Side::Buy => -(self.highest + plant.load),
        };
        self.without_noise(need).max(0.0)
    }

    /// What the connection leaves on `side` for the store's flow and further reserves together,
    /// with curtailment in their favour. With a profile missing, nothing is sure.
    pub(crate) fn room_for_reserves(&self, side: Side) -> f64 {
        let Some(plant) = self.plant else {
            return 0.0;
        };
        let room = match side {
            Side::Sell => self.room.sell + plant.load,
            Side::Buy => self.room.buy + plant.surplus(),
        };
        self.without_noise(room).max(0.0)
    }

    /// What the cash falls by if the connection must leave `reserved` more room: the corners of a
    /// function of the store's flow, up to `most` on each side. It has none if nothing is forgone.
    /// `None` if the meter has no flow that leaves such room.
    pub(crate) fn forgone(
        &self,
        reserved: BySide<f64>,
        most: BySide<f64>,
    ) -> Option<Vec<(f64, f64)>> {
        let Some(plant) = self.plant else {
            return Some(Vec::new());
        };
        let mut room = self.room;
        room.sell -= reserved.sell;
        room.buy -= reserved.buy;
        let narrower = Self::new(self.plant, self.orders.clone(), room);
        let lacks_export_room = reserved.sell > 0.0 && narrower.highest > room.sell + self.noise();
        let lacks_import_room = reserved.buy > 0.0 && -narrower.lowest > room.buy + self.noise();
        if lacks_export_room || lacks_import_room {
            return None;
        }

        // The difference of two piecewise-linear functions bends only where either does.
        let mut flows = Vec::new();
        for side in [Side::Buy, Side::Sell] {
            let left = (most[side] - reserved[side]).max(0.0);
            for meter in [self, &narrower] {
                let corners = meter.corners(plant, sign(side), left);
                flows.extend(corners.into_iter().map(|corner| sign(side) * corner));
            }
        }
        self.sort(&mut flows);
        let forgone = |flow: f64| (self.cash(flow) - narrower.cash(flow)).max(0.0);
        let mut points: Vec<_> = flows.into_iter().map(|it| (it, forgone(it))).collect();
        if points.iter().all(|&(_, cash)| cash == 0.0) {
            points.clear();
        }
        Some(points)
    }

    /// The period's cash after fees, with curtailment chosen best.
    pub(crate) fn cash(&self, store_flow: f64) -> f64 {
        match self.plant {
            Some(plant) => self.cash_of(self.best_flow(plant, store_flow)),
            None => self.cash_of(self.position()),
        }
    }

    /// What each further unit of the store's trade on `side`, up to `most`, adds to the cash or
    /// takes from it. A level ends where [`Self::needs_from_store`] is met.
    ///
    /// With `keeps_corners`, a level also ends wherever it would at any other prices.
    pub(crate) fn quote(&self, side: Side, most: f64, keeps_corners: bool) -> Quote {
        let Some(plant) = self.plant else {
            return Quote::Missing;
        };
        let sign = sign(side);
        let needed = self.needs_from_store(side);
        let mut levels: Vec<Level> = Vec::new();
        for ends in self.corners(plant, sign, most).windows(2) {
            let price = self.slope(plant, sign * f64::midpoint(ends[0], ends[1]));
            let size = ends[1] - ends[0];
            let starts_past_need = self.without_noise(ends[0] - needed) == 0.0;
            match levels.last_mut() {
                Some(last) if last.price == price && !starts_past_need && !keeps_corners => {
                    last.quantity = last.quantity.map(|so_far| so_far + size);
                }
                _ => levels.push(Level {
                    price,
                    quantity: Some(size),
                }),
            }
        }
        // The last level runs on, so that rounding in the sizes cannot leave it short of `most`.
        if let Some(last) = levels.last_mut() {
            last.quantity = None;
        }
        match levels[..] {
            [only] => Quote::Price(only.price),
            _ => Quote::Depth(levels.into()),
        }
    }

    /// The price of the store's first unit on `side`, if it can trade there.
    pub(crate) fn first_price(&self, side: Side) -> Option<f64> {
        let plant = self.plant.filter(|_| self.room_for_store(side) > 0.0)?;
        // Just past 0, which is a corner.
        Some(self.slope(plant, sign(side) * 2.0 * self.noise()))
    }

    /// The site's flows when the store's is `store_flow`, with curtailment chosen best.
    pub(crate) fn flows(&self, store_flow: f64) -> SiteFlows {
        match self.plant {
            Some(plant) => self.flows_at(plant, store_flow, self.best_flow(plant, store_flow)),
            None => SiteFlows::of_store(store_flow),
        }
    }

    /// What became of `decided`, now that more is known of the plant.
    ///
    /// The store keeps its flow as far as the connection lets it. A plant that was told to curtail
    /// holds the meter at what was decided, and any other gives all that the reserves leave room
    /// for.
    pub(crate) fn flows_after(&self, decided: &SiteFlows) -> SiteFlows {
        let Some(plant) = self.plant else {
            return *decided;
        };
        let most_export = self.orders.sell.capacity();
        let most_charge = (self.orders.buy.capacity() + plant.surplus()).max(0.0);
        let store_flow = decided
            .store_flow
            .clamp(-most_charge, most_export + plant.load);
        let wanted = match decided.meter_flow {
            Some(flow) if decided.curtailment > Some(0.0) => flow.min(most_export),
            _ => self.highest,
        };
        self.flows_at(plant, store_flow, plant.nearest(store_flow, wanted))
    }

    /// Adds to `by_trade` what each vendor trades of `flows`. With a profile missing, that is only
    /// the positions.
    pub(crate) fn share_out(&self, flows: &SiteFlows, by_trade: &mut [f64]) {
        let flow = flows.meter_flow.unwrap_or_else(|| self.position());
        let side = if flow > 0.0 { Side::Sell } else { Side::Buy };
        self.orders[side].share_out(flow.abs(), self.noise(), by_trade);
    }

    /// What `flows` import beyond all that has been bought or can be.
    pub(crate) fn unbought(&self, flows: &SiteFlows) -> f64 {
        let import = -flows.meter_flow.unwrap_or(0.0);
        self.without_noise(import - self.orders.buy.depth())
            .max(0.0)
    }

    fn flows_at(&self, plant: Plant, store_flow: f64, flow: f64) -> SiteFlows {
        // What the load would need past the import limit is not served.
        let metered = flow.max(-self.orders.buy.capacity());
        SiteFlows {
            store_flow,
            meter_flow: Some(self.tidy(metered)),
            curtailment: Some(self.tidy(store_flow + plant.surplus() - flow)),
            generation: Some(plant.generation),
            load: Some(plant.load),
            unserved_load: self.tidy(metered - flow),
        }
    }

    /// The meter's flow by the positions alone.
    fn position(&self) -> f64 {
        self.orders.sell.committed() - self.orders.buy.committed()
    }

    fn cash_of(&self, flow: f64) -> f64 {
        if flow > 0.0 {
            self.orders.sell.value(flow)
        } else {
            -self.orders.buy.value(-flow)
        }
    }

    /// How much more it pays to aim for the peak of exports than for that of imports.
    fn lead_of_exports(&self, plant: Plant, store_flow: f64) -> f64 {
        let exporting = self.cash_of(plant.nearest(store_flow, self.peaks.sell));
        let importing = self.cash_of(plant.nearest(store_flow, self.peaks.buy));
        exporting - importing
    }

    fn best_peak(&self, plant: Plant, store_flow: f64) -> f64 {
        if self.lead_of_exports(plant, store_flow) >= 0.0 {
            self.peaks.sell
        } else {
            self.peaks.buy
        }
    }

    fn best_flow(&self, plant: Plant, store_flow: f64) -> f64 {
        plant.nearest(store_flow, self.best_peak(plant, store_flow))
    }

    /// The slope of [`Self::cash`] at a store's flow that is no corner.
    fn slope(&self, plant: Plant, store_flow: f64) -> f64 {
        let peak = self.best_peak(plant, store_flow);
        let flow = plant.nearest(store_flow, peak);
        if flow == peak {
            // Curtailment takes up any small change, and the meter sees none of it.
            0.0
        } else if flow > 0.0 {
            self.orders.sell.price_at(flow)
        } else {
            self.orders.buy.price_at(-flow)
        }
    }

    /// The quantities from 0 to `most`, in rising order, at which the slope may change for a store
    /// whose flow has this `sign`.
    fn corners(&self, plant: Plant, sign: f64, most: f64) -> Vec<f64> {
        // It may change wherever the meter, with all or none of the generation, meets an edge.
        let imports = self.orders.buy.edges().map(|edge| -edge);
        let edges = self.orders.sell.edges().chain(imports);
        let mut corners = vec![0.0, most];
        for edge in edges.chain([0.0, self.lowest, self.highest]) {
            for store_flow in [edge + plant.load, edge - plant.surplus()] {
                let quantity = sign * store_flow;
                if self.noise() < quantity && quantity < most - self.noise() {
                    corners.push(quantity);
                }
            }
        }
        self.sort(&mut corners);

        // Between those, the lead of one peak over the other is linear, and may change sign.
        for index in 1..corners.len() {
            let near = corners[index - 1];
            let far = corners[index];
            let lead_near = self.lead_of_exports(plant, sign * near);
            let lead_far = self.lead_of_exports(plant, sign * far);
            if lead_near * lead_far < 0.0 {
                corners.push(near + (far - near) * lead_near / (lead_near - lead_far));
            }
        }
        self.sort(&mut corners);
        corners
    }

    fn sort(&self, corners: &mut Vec<f64>) {
        corners.sort_by(f64::total_cmp);
        corners.dedup_by(|later, earlier| *later - *earlier <= self.noise());
    }

    /// The error that sums of the plant's flows and the store's may carry.
    fn noise(&self) -> f64 {
        let plant = self.plant.unwrap_or_default();
        tolerance::METER_SUM * (plant.generation + plant.load).max(1.0)
    }

    fn without_noise(&self, flow: f64) -> f64 {
        if flow.abs() <= self.noise() {
            0.0
        } else {
            flow
        }
    }

    /// A flow as it is published: with six decimals, if it misses that by noise alone.
    fn tidy(&self, flow: f64) -> f64 {
        let rounded = (flow * FLOW_RESOLUTION).round() / FLOW_RESOLUTION;
        rounded + self.without_noise(flow - rounded)
    }
}

/// The flow that pays best on each side, from `lowest` to `highest`.
fn peaks(orders: &BySide<MeritOrder>, lowest: f64, highest: f64) -> BySide<f64> {
    BySide {
        sell: orders.sell.worthwhile().clamp(lowest, highest),
        buy: (-orders.buy.worthwhile()).clamp(lowest, highest),
    }
}
