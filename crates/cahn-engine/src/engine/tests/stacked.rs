//! One sale under a position, a ladder, tiers, lots, a minimum and a derating at once, against trying every quantity.

use fastrand::Rng;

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

    fn decide(&self) -> Decision {
        let tier = self.tier.map(|(from, fee)| {
            format!("{{ kind = 'tiers', trade = 'sell.spot', tiers = [{{ up_to_rate = {from} }}, {{ fee = {fee}, efficiency = 0.8 }}] }}")
        });
        let ban = self.banned.map(|rate| {
            let [below, above] = [("at_most", rate - 1), ("at_least", rate + 1)]
                .map(|(key, rate)| format!("{{ trade = 'sell.spot', {key} = {rate} }}"));
            format!("{{ kind = 'any_of', conditions = [{below}, {above}] }}")
        });
        let rules = tier.into_iter().chain(ban).collect::<Vec<_>>().join(", ");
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
        desk.tell(json!({"type": "derating", "start": hour(0.0), "end": hour(1.0), "max_sell_rate": self.most}));
        let (start, quantity) = (hour(0.0), self.committed);
        desk.tell(json!({"type": "position", "id": "P", "start": start, "vendor": "spot", "side": "sell", "quantity": quantity, "price": 33}));
        desk.decide()
    }

    /// The payoff and the closing stock of selling `total`, if that is allowed.
    fn outcome(&self, total: u32) -> Option<(f64, f64)> {
        let fresh = total.checked_sub(self.committed)?;
        let is_large_enough = total == 0 || total >= self.min || self.committed > 0;
        let mut prices = self
            .ladder
            .iter()
            .flat_map(|&(quantity, price)| (0..quantity).map(move |_| price));
        let income = (0..fresh).map(|_| prices.next()).sum::<Option<f64>>()?
            + 33.0 * f64::from(self.committed);
        let (in_tier, fee) = self.tier.map_or((0.0, 0.0), |(from, fee)| {
            (f64::from(total.saturating_sub(from)), fee)
        });
        (is_large_enough
            && fresh.is_multiple_of(self.lot.unwrap_or(1))
            && self.banned != Some(total))
        .then_some((
            income - fee * in_tier - if total > 0 { 5.0 } else { 0.0 },
            20.0 - f64::from(total) - 0.25 * in_tier,
        ))
    }
}

#[test]
fn stacked_terms_give_the_best_whole_quantity() {
    let mut random = Rng::with_seed(61);
    for _ in 0..1_500 {
        let sale = Sale::random(&mut random);
        let worth = |(payoff, stock): (f64, f64)| payoff + END_VALUE * stock;
        let best = (0..=sale.most)
            .filter_map(|total| sale.outcome(total))
            .map(worth)
            .reduce(f64::max)
            .unwrap();
        let decision = sale.decide();
        let outcome = sale
            .outcome(decision.trades.sold() as u32)
            .filter(|_| decision.trades.sold().fract() == 0.0);
        let (payoff, stock) =
            outcome.unwrap_or_else(|| panic!("{:?} is not allowed in {sale:?}", decision.trades));
        assert_near(
            &[
                decision.payoff,
                decision.closing_stock,
                decision.horizon_payoff,
            ],
            &[payoff, stock, worth((payoff, stock))],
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
