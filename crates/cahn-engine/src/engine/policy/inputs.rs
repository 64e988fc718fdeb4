//! What a policy is solved from, and how long it serves.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::market::ModelledMarket;
use super::nowcast::Nowcast;
use crate::asset::{Notice, NoticeKind, Situation};
use crate::engine::report::to_millionths;

/// Tables serve while the horizon is less than this many times what is left of them. So each
/// period is solved about twice, and every decision sees over half of the horizon.
const HORIZON_PER_REMAINDER: usize = 2;

/// All that a policy depends on, beside the configuration and the price model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PolicyInputs {
    /// The asset's circumstances at the gate at which it was solved.
    pub(super) situation: Situation,
    /// For each period, the forecast that the market states move the price from. Without one, the
    /// price is that of `situation` in every state.
    pub(super) forecasts: Vec<Option<f64>>,
    /// The market state then.
    pub(super) state: usize,
}

impl PolicyInputs {
    pub(super) fn new(market: &ModelledMarket<'_>, now: &Situation, nowcast: &Nowcast) -> Self {
        let edges = market.asset.schedule().first_edges(now.start, now.periods);
        let forecasts = market.period_forecasts(&edges).into_iter();
        Self {
            situation: now.clone(),
            forecasts: forecasts.map(|it| it.map(to_millionths)).collect(),
            state: nowcast.state,
        }
    }

    /// Whether they have the shape that this asset and model give. Saved ones may not.
    pub(super) fn fit(&self, market: &ModelledMarket<'_>) -> bool {
        self.situation.fits(market.asset)
            && self.forecasts.len() == self.situation.periods
            && self.state < market.model.states()
    }

    /// The position of the first period of `now` among theirs.
    pub(super) fn age(&self, market: &ModelledMarket<'_>, now: &Situation) -> Option<usize> {
        let then = &self.situation;
        let schedule = market.asset.schedule();
        // Saved inputs might start at any time at all, even one that cannot be added to.
        let longest = schedule.period() * (2 * then.periods) as i32;
        if then.start > now.start || now.start - then.start > longest {
            return None;
        }
        let mut starts = schedule.edges(then.start).take(then.periods);
        starts.position(|start| start == now.start)
    }

    /// As [`Self::age`], if the tables solved from them are still right for `now`.
    pub(super) fn age_if_serving(
        &self,
        market: &ModelledMarket<'_>,
        now: &Situation,
    ) -> Option<usize> {
        if !self.fit(market) {
            return None;
        }
        let age = self.age(market, now)?;
        let left = self.situation.periods - age;
        let is_long_enough = left <= now.periods && now.periods < HORIZON_PER_REMAINDER * left;
        (is_long_enough && self.foresaw(market, now, age)).then_some(age)
    }

    /// Whether all that `now` says of the periods from `age` on is as it was.
    fn foresaw(&self, market: &ModelledMarket<'_>, now: &Situation, age: usize) -> bool {
        // Every field is named, so that a new one cannot be overlooked here.
        let Situation {
            start,
            prices,
            distributions,
            profiles,
            trading,
            notices,
            // The tables cover every stock, every past and every count of the day's trades.
            stock: _,
            past_rates: _,
            traded_today: _,
            // These belong to a horizon's end, and the tables keep their own.
            periods: _,
            kept_end_value: _,
            earlier_plan: _,
            multipliers: _,
            // A policy sells none, and those that are sold come as notices.
            reserves: _,
            // A gate merges no periods.
            merged: _,
        } = now;
        let then = &self.situation;
        let left = then.periods - age;

        // The modelled market's price in the period being decided is given with each query.
        let is_repriced = market.has_plain_price(then, age);
        let mut trades = then.prices.iter().zip(prices).enumerate();
        let has_same_prices = trades.all(|(trade, (then, now))| {
            let skipped = usize::from(is_repriced && market.moves(trade));
            then.quotes[age + skipped..] == now.quotes[skipped..left]
        });
        let mut terms = then.distributions.iter().zip(distributions);
        let has_same_terms = terms.all(|(then, now)| is_rest_of(then, age, now));
        let has_same_profiles = is_rest_of(&then.profiles.generation, age, &profiles.generation)
            && is_rest_of(&then.profiles.load, age, &profiles.load);
        let mut holdings = then.trading.iter().zip(trading);
        let has_same_positions = holdings.all(|(then, now)| {
            is_rest_of(&then.positions, age, &now.positions)
                && is_rest_of(&then.cash, age + 1, &now.cash[1..])
        });

        let matters = |notice: &&Notice| {
            // Those of an asset that trades ahead come period by period, and are compared above.
            let is_compared =
                trading.is_some() && matches!(notice.kind, NoticeKind::Position { .. });
            notice.interval.end > *start && !is_compared
        };
        let in_force = notices.iter().filter(matters);
        let has_same_notices = then.notices.iter().filter(matters).eq(in_force);
        has_same_prices
            && has_same_terms
            && has_same_profiles
            && has_same_positions
            && has_same_notices
    }
}

/// Whether `now` begins with all that `then` has from `age` on.
fn is_rest_of<T: PartialEq>(then: &[T], age: usize, now: &[T]) -> bool {
    now.starts_with(then.get(age..).unwrap_or_default())
}
