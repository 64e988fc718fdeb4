//! Each setting in plain words, with none of the constraint machinery, and a brute force built on
//! that alone.

use fastrand::Rng;

pub(super) const CAPACITY: f64 = 5.0;
pub(super) const MAX_RATE: usize = 3;

/// Whole quantities: sold on `spot`, sold on `otc`, and bought on `spot`.
pub(super) type Move = [usize; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Setting {
    MinRun(usize),
    MinIdle(usize),
    Rest(usize),
    Pause(usize),
    Exclusive,
    /// If at least 2 is sold, nothing is bought that many periods later, or exactly 1 is.
    AnyOf(usize),
    /// Sales go at 1 or 3.
    PowerSettings,
    /// Sales change by at most 1, and so do starts and stops if `true`.
    Ramp(bool),
    /// Past 1, a purchase costs this much more a unit, and 2 once.
    Tiers(i32),
    /// Purchases come in at most this many batches, of 1 if there are several and else of 2.
    Batches(usize),
    StartCost(u8),
    DailyLimit(usize),
    Degradation(u8),
    Holding(u8),
    /// Inflow less demand.
    Flow(i8),
    // The rest make stocks fractional, so they come with lots, which keep the quantities whole.
    SelfDischarge,
    Fuel,
    Discount,
    Ratchet(bool),
}

impl Setting {
    pub(super) const KINDS: usize = 19;

    pub(super) fn random(kind: usize, random: &mut Rng) -> Self {
        let periods = random.usize(2..=3);
        let cost = random.u8(1..15);
        [
            Self::MinRun(periods),
            Self::MinIdle(periods),
            Self::Rest(periods + 1),
            Self::Pause(periods - 1),
            Self::Exclusive,
            Self::AnyOf(periods - 1),
            Self::PowerSettings,
            Self::Ramp(random.bool()),
            Self::Tiers(random.i32(-9..9)),
            Self::Batches(random.usize(1..=3)),
            Self::StartCost(cost),
            Self::DailyLimit(random.usize(1..6)),
            Self::Degradation(cost / 2),
            Self::Holding(cost / 4),
            Self::Flow(if random.bool() { 1 } else { -1 }),
            Self::SelfDischarge,
            Self::Fuel,
            Self::Discount,
            Self::Ratchet(random.bool()),
        ][kind]
    }

    pub(super) fn needs_lots(self) -> bool {
        matches!(self, Self::SelfDischarge | Self::Fuel | Self::Ratchet(_))
    }

    /// A key of the asset, or one of its rules.
    pub(super) fn toml(self) -> Result<String, String> {
        let rule = |text: String| Err(format!("{{ kind = {text} }}"));
        match self {
            Self::MinRun(periods) => {
                rule(format!("'min_run', trade = 'sell', periods = {periods}"))
            }
            Self::MinIdle(periods) => {
                rule(format!("'min_idle', trade = 'sell', periods = {periods}"))
            }
            Self::Rest(every) => rule(format!("'rest', trade = 'any', every = {every}")),
            Self::Pause(periods) => rule(format!("'pause', periods = {periods}")),
            Self::Exclusive => rule("'exclusive', trades = ['sell.spot', 'sell.otc']".into()),
            Self::AnyOf(later) => rule(format!(
                "'any_of', conditions = [{{ offset = -{later}, trade = 'sell.spot', \
                 at_most = 1 }}, \
                 {{ trade = 'buy.spot', equals = 0 }}, {{ trade = 'buy.spot', equals = 1 }}]"
            )),
            Self::PowerSettings => {
                rule("'power_settings', trade = 'sell.spot', rates = [1, 3]".into())
            }
            Self::Ramp(from_idle) => rule(format!(
                "'power_settings', trade = 'sell.spot', rates = [1, 2, 3], max_step = 1, \
                 ramp_from_idle = {from_idle}"
            )),
            Self::Tiers(fee) => rule(format!(
                "'tiers', trade = 'buy.spot', tiers = [{{ up_to_rate = 1 }}, {{ fee = {fee}, \
                 fixed_cost = 2 }}]"
            )),
            Self::Batches(count) => rule(format!(
                "'batches', trade = 'buy.spot', size = {}, max_count = {count}, cost = 7",
                batch_size(count)
            )),
            Self::StartCost(cost) => Ok(format!("vendors.spot.sell.start_cost = {cost}")),
            Self::DailyLimit(most) => Ok(format!("daily_limit.throughput = {most}")),
            Self::Degradation(cost) => Ok(format!("degradation_cost = {cost}")),
            Self::Holding(cost) => Ok(format!("holding_cost = {cost}")),
            Self::Flow(1) => Ok("inflow_rate = 1\nmax_spill_rate = 0".into()),
            Self::Flow(_) => Ok("demand_rate = 1".into()),
            Self::SelfDischarge => Ok("self_discharge = 0.07".into()),
            Self::Fuel => Ok("vendors.spot.buy.fuel = 0.1\nvendors.spot.sell.fuel = 0.03".into()),
            Self::Discount => Ok("discount_rate = 0.9".into()),
            Self::Ratchet(interpolate) => Ok(format!(
                "ratchets = {{ interpolate = {interpolate}, table = [{{ stock = 0, injection = 3, \
                 withdrawal = 1 }}, \
                 {{ stock = 2.5, injection = 1.2, withdrawal = 3.1 }}] }}"
            )),
        }
    }

    /// Whether it allows the last of `moves`, which opens at `stock` and changes it by `change`.
    fn allows(self, moves: &[Move], stock: f64, change: f64) -> bool {
        let ago = |periods| move_before(moves, periods);
        let sells = |periods| ago(periods)[0] + ago(periods)[1] > 0;
        let buys = |periods| ago(periods)[2] > 0;
        let [spot, otc, bought] = ago(0);
        match self {
            Self::MinRun(periods) => sells(0) || !sells(1) || (1..=periods).all(sells),
            Self::MinIdle(periods) => !sells(0) || sells(1) || !(1..=periods).any(sells),
            Self::Rest(every) => !(0..every).all(|periods| sells(periods) || buys(periods)),
            Self::Pause(periods) => {
                !(1..=periods).any(|periods| sells(0) && buys(periods) || buys(0) && sells(periods))
            }
            Self::Exclusive => spot == 0 || otc == 0,
            Self::AnyOf(later) => ago(later)[0] < 2 || bought < 2,
            Self::PowerSettings => spot != 2,
            Self::Ramp(from_idle) => {
                spot.abs_diff(ago(1)[0]) <= 1 || !from_idle && spot.min(ago(1)[0]) == 0
            }
            Self::Batches(count) => bought <= count * batch_size(count),
            Self::DailyLimit(most) => moves.iter().flatten().sum::<usize>() <= most,
            Self::Ratchet(interpolate) => {
                // How far the limits have gone from the table's first row to its second.
                let along = (stock / 2.5).min(1.0);
                let along = if interpolate { along } else { along.floor() };
                -1.0 - 2.1 * along - 1e-9 <= change && change <= 3.0 - 1.8 * along + 1e-9
            }
            _ => true,
        }
    }

    fn cost(self, moves: &[Move], closing: f64) -> f64 {
        let [spot, otc, bought] = moves[moves.len() - 1];
        match self {
            Self::Tiers(fee) if bought > 1 => 2.0 + f64::from(fee) * (bought - 1) as f64,
            Self::Batches(count) => 7.0 * bought.div_ceil(batch_size(count)) as f64,
            Self::StartCost(cost) if spot > 0 && move_before(moves, 1)[0] == 0 => cost.into(),
            Self::Degradation(cost) => f64::from(cost) * (spot + otc + bought) as f64,
            Self::Holding(cost) => f64::from(cost) * closing,
            _ => 0.0,
        }
    }
}

/// The move so many periods before the last. Before the first, the store stood idle.
fn move_before(moves: &[Move], periods: usize) -> Move {
    let period = moves.len().checked_sub(1 + periods);
    period.map_or([0; 3], |period| moves[period])
}

fn batch_size(count: usize) -> usize {
    if count > 1 { 1 } else { 2 }
}

/// Some hours of one day, with a second buyer who takes 0 or 1 at a fixed price.
#[derive(Debug)]
pub(super) struct Case {
    pub settings: Vec<Setting>,
    pub initial_stock: f64,
    pub prices: Vec<f64>,
    pub otc_price: f64,
}

impl Case {
    pub(super) fn discount(&self, period: usize) -> f64 {
        if self.settings.contains(&Setting::Discount) {
            1.9_f64.powf(-(period as f64) / 8_760.0)
        } else {
            1.0
        }
    }

    /// The closing stock and the payoff of the last of `moves`, if it is allowed from `stock`.
    pub(super) fn step(&self, moves: &[Move], stock: f64) -> Option<(f64, f64)> {
        let [spot, otc, bought] = moves[moves.len() - 1].map(|quantity| quantity as f64);
        let has = |setting| f64::from(u8::from(self.settings.contains(&setting)));
        let taken = spot * (1.0 + 0.03 * has(Setting::Fuel)) + otc;
        let added = bought / (1.0 + 0.1 * has(Setting::Fuel));
        let kept = stock * (1.0 - 0.07 * has(Setting::SelfDischarge));
        let closing = kept - taken + added + has(Setting::Flow(1)) - has(Setting::Flow(-1));
        let is_possible = taken * added == 0.0
            && taken <= kept + 1e-9
            && (-1e-9..=CAPACITY + 1e-9).contains(&closing);
        let mut settings = self.settings.iter();
        if !is_possible || !settings.all(|it| it.allows(moves, stock, added - taken)) {
            return None;
        }
        let costs: f64 = self.settings.iter().map(|it| it.cost(moves, closing)).sum();
        let cash = (spot - bought) * self.prices[moves.len() - 1] + otc * self.otc_price;
        Some((closing, cash - costs))
    }

    /// The most discounted payoff of any way to go on from `moves`.
    pub(super) fn best(&self, moves: &mut Vec<Move>, stock: f64) -> Option<f64> {
        if moves.len() == self.prices.len() {
            return Some(0.0);
        }
        let sales = (0..=MAX_RATE).flat_map(|spot| [[spot, 0, 0], [spot, 1, 0]]);
        let purchases = (1..=MAX_RATE).map(|bought| [0, 0, bought]);
        let mut totals = Vec::new();
        for next in sales.chain(purchases) {
            moves.push(next);
            if let Some((closing, payoff)) = self.step(moves, stock) {
                let now = self.discount(moves.len() - 1) * payoff;
                totals.extend(self.best(moves, closing).map(|later| now + later));
            }
            moves.pop();
        }
        totals.into_iter().reduce(f64::max)
    }
}
