//! One sale under a position, a ladder, tiers, lots, a minimum and a derating at once, against
//! trying every quantity.

use fastrand::Rng;

use super::messages::sale;
use super::*;
use crate::engine::Status;

const END_VALUE: f64 = 40.0;

/// Quantities are whole, so a best sale is too.
#[derive(Debug)]
struct Sale {
    min: u32,
    most: u32,
    lot: Option<u32>,
    committed: u32,
    /// `(quantity, price)`, best first.
    ladder: Vec<(u32, f64)>,
    /// Past this quantity a unit pays this fee, and takes a quarter more stock.
    tier: Option<(u32, f64)>,
    banned: Option<u32>,
}

impl Sale {
    fn random(random: &mut Rng) -> Self {
        let mut price = 70.0;
        let mut ladder = Vec::new();
        for _ in 0..random.u8(1..5) {
            price -= 20.0 * random.f64();
            ladder.push((random.u32(1..5), price));
        }
        Self {
            min: random.u32(..6),
            most: random.u32(6..=12),
            lot: random.bool().then(|| random.u32(1..4)),
            committed: if random.bool() { random.u32(1..5) } else { 0 },
            tier: random
                .bool()
                .then(|| (random.u32(1..9), 40.0 * random.f64() - 30.0)),
            banned: random.bool().then(|| random.u32(5..10)),
            ladder,
        }
    }

    fn rules(&self) -> String {
        let mut rules = Vec::new();
        if let Some((from, fee)) = self.tier {
            rules.push(format!(
                "{{ kind = 'tiers', trade = 'sell.spot', \
                 tiers = [{{ up_to_rate = {from} }}, {{ fee = {fee}, efficiency = 0.8 }}] }}"
            ));
        }
        if let Some(rate) = self.banned {
            let below = format!("{{ trade = 'sell.spot', at_most = {} }}", rate - 1);
            let above = format!("{{ trade = 'sell.spot', at_least = {} }}", rate + 1);
            rules.push(format!(
                "{{ kind = 'any_of', conditions = [{below}, {above}] }}"
            ));
        }
        rules.join(", ")
    }

    fn decide(&self) -> Decision {
        let rules = self.rules();
        let lot = self
            .lot
            .map(|lot| format!(", lot = {lot}"))
            .unwrap_or_default();
        let mut desk = Desk::new(&format!(
            "capacity = 20\ninitial_stock = 20\nend_value = {END_VALUE}\nrules = [{rules}]\n\
             vendors.spot.sell = {{ min_rate = {}, max_rate = 12, fixed_cost = 5{lot} }}",
            self.min
        ));
        let bids: Vec<_> = self
            .ladder
            .iter()
            .map(|(quantity, price)| json!({"quantity": quantity, "price": price}))
            .collect();
        desk.publish(json!({"type": "price", "start": hour(0.0), "end": hour(1.0), "bids": bids}))
            .unwrap();
        desk.tell(json!({
            "type": "derating", "start": hour(0.0), "end": hour(1.0),
            "max_sell_rate": self.most
        }));
        desk.tell(sale("position", "P", 0.0, self.committed.into(), 33.0));
        desk.decide()
    }

    /// What selling `total` comes to, if that is allowed.
    fn outcome(&self, total: u32) -> Option<Outcome> {
        let fresh = total.checked_sub(self.committed)?;
        let is_large_enough = total == 0 || total >= self.min || self.committed > 0;
        let is_in_lots = fresh.is_multiple_of(self.lot.unwrap_or(1));
        if !is_large_enough || !is_in_lots || self.banned == Some(total) {
            return None;
        }

        let levels = self.ladder.iter();
        let mut unit_prices =
            levels.flat_map(|&(quantity, price)| (0..quantity).map(move |_| price));
        let mut payoff = 33.0 * f64::from(self.committed);
        for _ in 0..fresh {
            payoff += unit_prices.next()?;
        }
        if total > 0 {
            payoff -= 5.0;
        }
        let mut stock = 20.0 - f64::from(total);
        if let Some((from, fee)) = self.tier {
            let in_tier = f64::from(total.saturating_sub(from));
            payoff -= fee * in_tier;
            stock -= 0.25 * in_tier;
        }
        Some(Outcome { payoff, stock })
    }
}

struct Outcome {
    payoff: f64,
    stock: f64,
}

impl Outcome {
    fn worth(&self) -> f64 {
        self.payoff + END_VALUE * self.stock
    }
}

#[test]
fn stacked_terms_give_the_best_whole_quantity() {
    let mut random = Rng::with_seed(61);
    for _ in 0..1_500 {
        let sale = Sale::random(&mut random);
        let outcomes = (0..=sale.most).filter_map(|total| sale.outcome(total));
        let best = outcomes.map(|it| it.worth()).reduce(f64::max).unwrap();

        let decision = sale.decide();
        let sold = decision.trades.sold();
        let Some(outcome) = sale.outcome(sold as u32).filter(|_| sold.fract() == 0.0) else {
            panic!("{sold} is not allowed in {sale:?}");
        };
        assert_near(
            &[
                decision.payoff,
                decision.closing_stock,
                decision.horizon_payoff,
            ],
            &[outcome.payoff, outcome.stock, outcome.worth()],
        );
        assert!(
            decision.bound.unwrap_or(decision.horizon_payoff) > best - 1e-6,
            "{:?} in {sale:?}",
            decision.trades
        );
        assert!(
            matches!(decision.status, Status::Optimal | Status::Feasible),
            "{:?} in {sale:?}",
            decision.warnings
        );
    }
}
