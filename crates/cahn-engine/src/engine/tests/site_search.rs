//! Seeded sites, rolled through the engine, against a search of every whole-numbered plan.
//!
//! The stores are lossless and all sizes are whole, so some best plan is whole too.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::site::profile;
use super::*;
use crate::engine::Status;

const PERIODS: usize = 6;
const CASES: u64 = 150;

#[derive(Debug)]
struct Case {
    capacity: i32,
    power: i32,
    least_discharge: i32,
    wear: i32,
    most_discharged: Option<i32>,
    export_limit: i32,
    import_limit: i32,
    import_fee: i32,
    /// A second buyer at a fixed price, for one unit an hour.
    tariff: Option<i32>,
    hours: Vec<Hour>,
}

#[derive(Debug)]
struct Hour {
    price: i32,
    sun: i32,
    load: i32,
    /// Sold ahead at 30, or bought if it is negative.
    position: i32,
    /// Rates set aside to sell and to buy.
    up: i32,
    down: i32,
}

impl Case {
    fn new(random: &mut Rng) -> Self {
        let mut hours = Vec::new();
        for _ in 0..PERIODS {
            hours.push(Hour {
                price: random.i32(-40..100),
                sun: random.i32(-2..6).max(0),
                load: random.i32(-2..4).max(0),
                position: sometimes(random, 8, -1..=2).unwrap_or(0),
                up: sometimes(random, 10, 1..=1).unwrap_or(0),
                down: sometimes(random, 10, 1..=1).unwrap_or(0),
            });
        }
        Self {
            capacity: random.i32(2..6),
            power: random.i32(2..4),
            least_discharge: sometimes(random, 4, 2..=2).unwrap_or(0),
            wear: sometimes(random, 2, 1..=9).unwrap_or(0),
            most_discharged: sometimes(random, 4, 2..=5),
            export_limit: random.i32(2..6),
            import_limit: random.i32(0..5),
            import_fee: sometimes(random, 2, -20..=40).unwrap_or(0),
            tariff: sometimes(random, 3, 10..=70),
            hours,
        }
    }

    fn desk(&self) -> Desk {
        let mut settings = format!(
            "capacity = {}\nmax_buy_rate = {power}\nmax_sell_rate = {power}\n\
             degradation_cost = {}\nvendors.spot.buy.fee = {}\n{}\
             site = {{ generation = 'PV', load = 'L', export_limit = {}, import_limit = {}, \
             store.sell.min_rate = {} }}\n",
            self.capacity,
            self.wear,
            self.import_fee,
            rates(9.0),
            self.export_limit,
            self.import_limit,
            self.least_discharge,
            power = self.power,
        );
        if let Some(most) = self.most_discharged {
            settings += &format!("daily_limit.sold = {most}\n");
        }
        if let Some(price) = self.tariff {
            settings += &format!("vendors.tariff.sell = {{ max_rate = 1, price = {price} }}\n");
        }
        let mut desk = Desk::new(&settings).prices(&self.column(|it| it.price));
        desk.publish(profile("PV", -1.0, &self.column(|it| it.sun)))
            .unwrap();
        desk.publish(profile("L", -1.0, &self.column(|it| it.load)))
            .unwrap();
        for (index, period) in self.hours.iter().enumerate() {
            period.tell(index as f64, &mut desk);
        }
        desk
    }

    fn column(&self, value: fn(&Hour) -> i32) -> Vec<f64> {
        self.hours.iter().map(|it| f64::from(value(it))).collect()
    }

    /// The most that any plan earns, if any keeps every limit.
    fn best(&self) -> Option<i32> {
        // By stock and by what has been discharged.
        let mut best = BTreeMap::from([((0, 0), 0)]);
        for period in &self.hours {
            let mut next = BTreeMap::new();
            for (&(stock, discharged), &so_far) in &best {
                for flow in period.down - self.power..=self.power - period.up {
                    let state = (stock - flow, discharged + flow.max(0));
                    let is_allowed = (0..=self.capacity).contains(&state.0)
                        && self.most_discharged.is_none_or(|most| state.1 <= most)
                        && (flow <= 0 || flow >= self.least_discharge);
                    if let Some(cash) = self.best_cash(period, flow).filter(|_| is_allowed) {
                        let held = next.entry(state).or_insert(i32::MIN);
                        *held = (so_far + cash - self.wear * flow.abs()).max(*held);
                    }
                }
            }
            best = next;
        }
        best.into_values().max()
    }

    fn best_cash(&self, period: &Hour, flow: i32) -> Option<i32> {
        let meters = (0..=period.sun).map(|used| flow + used - period.load);
        let allowed = period.down - self.import_limit..=self.export_limit - period.up;
        let meters = meters.filter(|meter| allowed.contains(meter));
        meters.filter_map(|meter| self.cash(period, meter)).max()
    }

    /// `None` if the meter's flow does not cover the position.
    fn cash(&self, period: &Hour, meter: i32) -> Option<i32> {
        let rest = meter - period.position;
        if rest * period.position < 0 {
            return None;
        }
        let mut cash = 30 * period.position + period.price * rest + self.import_fee * meter.min(0);
        if let Some(tariff) = self.tariff.filter(|_| rest > 0) {
            cash += (tariff - period.price).max(0);
        }
        Some(cash)
    }
}

impl Hour {
    fn tell(&self, index: f64, desk: &mut Desk) {
        let start = hour(index);
        let end = hour(index + 1.0);
        if self.position != 0 {
            desk.tell(json!({
                "type": "position", "id": format!("p{index}"), "vendor": "spot", "price": 30,
                "side": if self.position > 0 { "sell" } else { "buy" },
                "quantity": self.position.abs(), "start": start, "end": end,
            }));
        }
        if self.up + self.down > 0 {
            desk.tell(json!({
                "type": "reserve", "start": start, "end": end,
                "sell_rate": self.up, "buy_rate": self.down,
            }));
        }
    }
}

/// A number from `range`, one time in so many.
fn sometimes(random: &mut Rng, one_in: u32, range: std::ops::RangeInclusive<i32>) -> Option<i32> {
    (random.u32(..one_in) == 0).then(|| random.i32(range))
}

#[test]
fn a_rolled_site_earns_what_a_full_search_does() {
    let mut proven = 0;
    let mut impossible = 0;
    for seed in 0..CASES {
        let case = Case::new(&mut Rng::with_seed(seed));
        let decisions = case.desk().roll();
        let first = &decisions[0];
        let Some(best) = case.best().map(f64::from) else {
            assert_eq!(first.status, Status::Degraded, "{seed}: {case:#?}");
            impossible += 1;
            continue;
        };
        let profit = earned(&decisions);
        if decisions.iter().all(|it| it.status == Status::Optimal) {
            let is_near = |found: f64| (found - best).abs() < 1e-6;
            assert!(
                is_near(profit) && is_near(first.horizon_payoff),
                "{seed}: {profit} and {} are not {best}: {case:#?}",
                first.horizon_payoff
            );
            proven += 1;
        } else {
            let bound = first.bound.unwrap_or(first.horizon_payoff);
            assert_ne!(first.status, Status::Degraded, "{seed}: {first:#?}");
            assert!(
                best <= bound + 1e-6,
                "{seed}: {best} is past the bound {bound}"
            );
        }
    }
    assert!(
        proven >= 60 && impossible >= 10,
        "{proven} proven, {impossible} impossible"
    );
}
