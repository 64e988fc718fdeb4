//! One occasion to trade: a horizon, what is held in it, and the best way to change that.

use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_solver::solver::SolveError;
use cahn_time::{Interval, Time};

use super::ladder::{Ladder, Leg, Rung, Sizes, cut_to_depth};
use super::positions::Positions;
use crate::asset::{Asset, BySide, Notice, NoticeKind, SIDES, Situation, Venues, sign};
use crate::engine::ledger::Traded;
use crate::engine::planner::SolvedModel;
use crate::engine::report::{Unmet, unmet};
use crate::engine::state::AssetState;
use crate::market::Quote;
use crate::tolerance;

#[derive(Clone)]
pub(super) struct Stage<'a> {
    pub asset: &'a Asset,
    pub venues: &'a Venues,
    pub positions: Positions<'a>,
    /// With the venues' prices, and with only the notices that concern the store itself.
    pub base: Situation,
    /// The outages and deratings of single venues.
    venue_limits: Vec<Notice>,
    /// Trades that gain less than this need not be found, unless they repair something.
    pub least_gain: f64,
}

/// The best plan over some ladders.
pub(super) struct Plan {
    pub solved: SolvedModel,
    /// The trades that take the position to it.
    pub legs: Vec<Leg>,
    /// Its payoff with the cash of those trades, and without that of the position.
    pub value: f64,
    pub unmet: Unmet,
}

/// Trades, and how they compare with keeping the position.
pub(super) struct Proposal {
    /// Empty if the position is best as it is.
    pub legs: Vec<Leg>,
    pub gain: f64,
    /// No trades gain more than this.
    pub most_gain: f64,
    /// Whether they leave less unmet.
    pub is_repair: bool,
    /// What is unmet after them.
    pub unmet: Unmet,
    /// The plan of keeping the position.
    pub kept: Plan,
}

impl<'a> Stage<'a> {
    /// The stage of a situation that was observed as for any asset. Open orders that start at
    /// `count_orders_from` or later count as filled.
    pub(super) fn new(
        asset: &'a Asset,
        venues: &'a Venues,
        state: &AssetState,
        situation: Situation,
        count_orders_from: Time,
    ) -> Self {
        let mut stage = Self::of_notices(asset, venues, situation);
        stage.positions.add_fills(&state.trading);
        stage
            .positions
            .add_open_orders(&state.trading, count_orders_from);
        stage
    }

    /// A stage whose only positions are those among the situation's notices.
    pub(super) fn of_notices(asset: &'a Asset, venues: &'a Venues, mut base: Situation) -> Self {
        let edges = asset.schedule().first_edges(base.start, base.periods);
        let end = edges[base.periods];
        let mut positions = Positions::new(asset, venues, edges);
        positions.add_notices(&base.notices);

        let mut venue_limits = Vec::new();
        for notice in std::mem::take(&mut base.notices) {
            match &notice.kind {
                NoticeKind::Position { .. } => base.notices.extend(part_after(notice, end)),
                // An only vendor's outage is the store's.
                NoticeKind::Derating {
                    vendor: Some(_), ..
                } if venues.list.len() > 1 => venue_limits.push(notice),
                _ => base.notices.push(notice),
            }
        }
        Self {
            asset,
            venues,
            positions,
            base,
            venue_limits,
            least_gain: 0.0,
        }
    }

    /// Every period by itself, with nothing to trade.
    pub(super) fn closed_ladders(&self) -> Vec<Ladder> {
        let periods = 0..self.positions.periods();
        periods
            .map(|period| Ladder::closed(period..period + 1, self.positions.net(period)))
            .collect()
    }

    /// Every period by itself, in the first venue that has a price for it and that can still trade
    /// it after `now`.
    pub(super) fn expected_ladders(&self, now: Time) -> Vec<Ladder> {
        let mut ladders = self.closed_ladders();
        for (period, ladder) in ladders.iter_mut().enumerate() {
            let Some(venue) = self.first_open_venue(period, now) else {
                continue;
            };
            let periods = period..period + 1;
            let mut rungs = BySide::default();
            for side in SIDES {
                let quote = self.quote(venue, side, period);
                rungs[side] = self.rungs_of_quote(venue, side, &periods, quote);
            }
            *ladder = self.ladder(periods, rungs);
        }
        ladders
    }

    fn first_open_venue(&self, period: usize, now: Time) -> Option<usize> {
        let start = self.positions.edges[period];
        let schedule = self.asset.schedule();
        (0..self.venues.list.len()).find(|&venue| {
            let auction = self.venues.list[venue].auction();
            let mut quotes = SIDES.iter().map(|&side| self.quote(venue, side, period));
            auction.is_none_or(|auction| schedule.awaits_auction(auction, start, now))
                && quotes.any(|quote| *quote != Quote::Missing)
        })
    }

    /// The ladder of one product that can be traded on `rungs`.
    pub(super) fn ladder(&self, periods: Range<usize>, rungs: BySide<Vec<Rung>>) -> Ladder {
        let net_sale = periods.clone().map(|it| self.positions.net(it)).sum();
        if self.is_paused(&periods) || self.missing_profile(&periods).is_some() {
            return Ladder::closed(periods, net_sale);
        }
        let sizes = self.sizes(&periods);
        Ladder::open(periods, net_sale, rungs, sizes)
    }

    /// Ladders for the whole horizon: those of some products, and closed ones between them.
    pub(super) fn with_closed_gaps(&self, products: Vec<Ladder>) -> Vec<Ladder> {
        let mut products = products.into_iter().peekable();
        let mut ladders = Vec::with_capacity(self.positions.periods());
        let mut next = 0;
        while next < self.positions.periods() {
            // A product that overlaps the one before it is left out.
            while products.next_if(|it| it.periods.start < next).is_some() {}
            let ladder = products
                .next_if(|it| it.periods.start == next)
                .unwrap_or_else(|| Ladder::closed(next..next + 1, self.positions.net(next)));
            next = ladder.periods.end;
            ladders.push(ladder);
        }
        ladders
    }

    /// The sizes that the net flow of a product comes in.
    pub(super) fn sizes(&self, periods: &Range<usize>) -> BySide<Sizes> {
        let length = self.length(periods);
        let mut sizes = BySide::<Sizes>::default();
        for side in SIDES {
            if let Some(trade) = self.asset.net_trade(side) {
                let trade = &self.asset.trades()[trade];
                sizes[side].least = trade.min_rate * length;
                sizes[side].lot = trade.lot(length);
            }
        }
        sizes
    }

    /// The most that is worth trading with one venue on one side of a product: as far as the
    /// store's full rate in each of its periods, and within the venue's own limits.
    pub(super) fn reach(&self, venue: usize, side: Side, periods: &Range<usize>) -> f64 {
        let Some(terms) = &self.venues.list[venue].sides[side] else {
            return 0.0;
        };
        let net_trade = self.asset.net_trade(side);
        let store_rate = net_trade.map_or(0.0, |trade| self.asset.trades()[trade].max_rate);
        let mut rate = self.derated_rate(venue, side, self.positions.interval(periods));
        for period in periods.clone() {
            let length = self.length(&(period..period + 1));
            let held = sign(side) * self.positions.net(period) / length;
            let held_here = sign(side) * self.positions.net_with(venue, period) / length;
            rate = rate
                .min(store_rate - held)
                .min(terms.max_net_rate - held_here);
        }
        let reach = rate * self.length(periods);
        if reach > self.rounding() { reach } else { 0.0 }
    }

    /// A venue's quote as rungs, as deep as is worth trading.
    pub(super) fn rungs_of_quote(
        &self,
        venue: usize,
        side: Side,
        periods: &Range<usize>,
        quote: &Quote,
    ) -> Vec<Rung> {
        let rungs: Vec<Rung> = match quote {
            Quote::Missing => Vec::new(),
            Quote::Price(price) => vec![self.rung(venue, side, *price, f64::INFINITY)],
            Quote::Depth(levels) => levels
                .iter()
                .map(|it| self.rung(venue, side, it.price, it.quantity.unwrap_or(f64::INFINITY)))
                .collect(),
        };
        cut_to_depth(rungs, self.reach(venue, side, periods)).collect()
    }

    /// The expected quote of a venue for one period.
    pub(super) fn quote(&self, venue: usize, side: Side, period: usize) -> &Quote {
        match &self.base.trading {
            Some(inputs) => inputs.quote(venue, side, period),
            None => &Quote::Missing,
        }
    }

    /// The problem's situation, with one period for each ladder.
    pub(super) fn situation(&self, ladders: &[Ladder]) -> Situation {
        let mut situation = self.base.clone();
        let firsts: Vec<usize> = ladders.iter().map(|it| it.periods.start).collect();
        situation.merge_periods(&firsts);
        for side in SIDES {
            if let Some(trade) = self.asset.net_trade(side) {
                situation.prices[trade].quotes = ladders.iter().map(|it| it.quote(side)).collect();
            }
        }
        if let Some(site) = self.asset.site() {
            site.withhold_unknown(self.asset.trades(), &mut situation);
        }
        for ladder in ladders {
            situation.notices.extend(self.obligation(ladder));
        }
        if let Some(inputs) = &mut situation.trading {
            inputs.positions = firsts.iter().map(|&it| self.positions.net(it)).collect();
            inputs.cash = ladders
                .iter()
                .map(|it| self.positions.cash(it.periods.start) + it.cash_of_undoing())
                .collect();
        }
        situation
    }

    /// The best plan over `ladders`.
    pub(super) fn solve(&self, ladders: &[Ladder]) -> Result<Plan, SolveError> {
        let solved = SolvedModel::new(self.asset, &self.situation(ladders))?;
        Ok(self.plan_of(ladders, solved))
    }

    fn plan_of(&self, ladders: &[Ladder], solved: SolvedModel) -> Plan {
        let mut value = solved.solution().payoff;
        value += solved.frame.fixed_payoff() + solved.reserves_pay();
        let mut legs = Vec::new();
        let discounts = self.asset.discounts(&solved.frame.horizon.edges);
        for (index, ladder) in ladders.iter().enumerate() {
            value += discounts[index] * ladder.cash_of_undoing();
            legs.extend(ladder.legs_to(self.net_flow(&solved, index), self.rounding()));
        }
        let unmet = unmet(self.asset, &solved);
        Plan {
            solved,
            legs,
            value,
            unmet,
        }
    }

    /// The best trades on `ladders`, set against keeping the position. It fixes the stage's
    /// end value, so that all its plans can be compared.
    pub(super) fn propose(&mut self, ladders: &[Ladder]) -> Result<Proposal, SolveError> {
        let is_merged = ladders.len() < self.positions.periods();
        if !is_merged && let Some(proposal) = self.rule_out_without_lots(ladders)? {
            return Ok(proposal);
        }
        let mut best = self.solve(ladders)?;
        self.base.kept_end_value = best.solved.frame.end_value;
        let gap = best.gap();
        let legs = std::mem::take(&mut best.legs);
        if legs.is_empty() && !is_merged {
            return Ok(Proposal::keep(best, gap));
        }
        let kept = self.solve(&self.closed_ladders())?;
        if is_merged {
            // A product of several periods was planned as one, so check it period by period.
            best = self.outcome_of(&legs)?;
        }
        let rounding = tolerance::SHORTFALL * self.asset.scale();
        let eased = kept.unmet.total - best.unmet.total;
        if legs.is_empty() || eased < -rounding {
            return Ok(Proposal::keep(kept, f64::INFINITY));
        }
        Ok(Proposal {
            legs,
            gain: best.value - kept.value,
            most_gain: best.value - kept.value + gap,
            is_repair: eased > rounding,
            unmet: best.unmet,
            kept,
        })
    }

    /// Lots make a solve far slower. So this solves without them, and keeps the position if even
    /// then no trades are worth it.
    fn rule_out_without_lots(
        &mut self,
        ladders: &[Ladder],
    ) -> Result<Option<Proposal>, SolveError> {
        let sizes = self.sizes(&(0..1));
        if self.least_gain == 0.0 || sizes.buy.lot + sizes.sell.lot == 0.0 {
            return Ok(None);
        }
        let solved = SolvedModel::without_lots(self.asset, &self.situation(ladders))?;
        let relaxed = self.plan_of(ladders, solved);
        self.base.kept_end_value = relaxed.solved.frame.end_value;
        let kept = self.solve(&self.closed_ladders())?;
        let most_gain = relaxed.value + relaxed.gap() - kept.value;
        let is_ruled_out = kept.unmet.total == 0.0 && most_gain < self.least_gain - kept.rounding();
        Ok(is_ruled_out.then(|| Proposal::keep(kept, most_gain)))
    }

    /// As [`Self::propose`] for some products. Merging periods whose positions differ is only an
    /// approximation, so if that gives nothing, those products are left out.
    pub(super) fn propose_products(
        &mut self,
        products: Vec<Ladder>,
    ) -> Result<Proposal, SolveError> {
        let is_even = |ladder: &Ladder| self.is_even(&ladder.periods);
        if products.iter().all(is_even) {
            return self.propose(&self.with_closed_gaps(products));
        }
        let even: Vec<Ladder> = products.iter().filter(|it| is_even(it)).cloned().collect();
        let proposal = self.propose(&self.with_closed_gaps(products))?;
        if proposal.is_repair || proposal.gains_over(0.0) {
            return Ok(proposal);
        }
        self.propose(&self.with_closed_gaps(even))
    }

    /// Sold less bought in one period of a plan.
    pub(super) fn net_flow(&self, solved: &SolvedModel, period: usize) -> f64 {
        let quantities = solved.quantities(period);
        let mut net_sale = 0.0;
        for side in SIDES {
            if let Some(trade) = self.asset.net_trade(side) {
                net_sale += sign(side) * quantities[trade];
            }
        }
        net_sale
    }

    /// The name of a site's profile that has no rate for some of a product.
    pub(super) fn missing_profile(&self, periods: &Range<usize>) -> Option<&'a str> {
        let site = self.asset.site()?;
        let mut periods = periods.clone();
        periods.find_map(|period| site.missing_profile(&self.base.profiles, period))
    }

    /// A trade this small is left over from arithmetic.
    pub(super) fn rounding(&self) -> f64 {
        tolerance::NET_POSITION * self.asset.scale()
    }

    /// What a rate is multiplied by to give a product's quantity.
    pub(super) fn length(&self, periods: &Range<usize>) -> f64 {
        self.asset
            .schedule()
            .length(self.positions.interval(periods))
    }

    /// The plan of delivering the position once `legs` are filled, with their cash.
    fn outcome_of(&self, legs: &[Leg]) -> Result<Plan, SolveError> {
        let mut after = self.clone();
        let discounts = self.asset.discounts(&self.positions.edges);
        let mut cash = 0.0;
        for leg in legs {
            let interval = self.positions.interval(&leg.periods);
            let traded = Traded::at(leg.rung.quantity, leg.rung.price);
            after
                .positions
                .add(leg.rung.venue, leg.side, interval, traded);
            cash += discounts[leg.periods.start] * leg.cash();
        }
        let mut plan = after.solve(&after.closed_ladders())?;
        plan.value += cash;
        Ok(plan)
    }

    fn rung(&self, venue: usize, side: Side, price: f64, quantity: f64) -> Rung {
        let terms = &self.venues.list[venue];
        Rung {
            venue,
            price,
            net_price: price - sign(side) * terms.fee(side),
            quantity,
            serial: 0,
            retrades: terms.trading.retrades,
        }
    }

    /// What a ladder cannot trade back is a position like any other, whose cash is already
    /// counted.
    fn obligation(&self, ladder: &Ladder) -> Option<Notice> {
        let (side, quantity) = ladder.obligation()?;
        Some(Notice {
            id: String::new(),
            interval: self.positions.interval(&ladder.periods),
            kind: NoticeKind::Position {
                vendor: self.venues.net_vendor.to_string(),
                side,
                quantity,
                price: 0.0,
            },
        })
    }

    /// Whether every period of a product holds the same position.
    fn is_even(&self, periods: &Range<usize>) -> bool {
        let first = self.positions.net(periods.start);
        let mut nets = periods.clone().map(|period| self.positions.net(period));
        nets.all(|net| (net - first).abs() <= self.rounding())
    }

    fn is_paused(&self, periods: &Range<usize>) -> bool {
        let interval = self.positions.interval(periods);
        let mut notices = self.base.notices.iter();
        notices.any(|it| it.kind == NoticeKind::Pause && overlaps(it.interval, interval))
    }

    /// The lowest rate that a venue's outages and deratings leave it during `interval`.
    fn derated_rate(&self, venue: usize, side: Side, interval: Interval) -> f64 {
        let mut lowest = f64::INFINITY;
        for notice in &self.venue_limits {
            if let NoticeKind::Derating {
                vendor: Some(vendor),
                max_sell_rate: sell,
                max_buy_rate: buy,
                ..
            } = &notice.kind
                && self.venues.find(vendor) == Some(venue)
                && overlaps(notice.interval, interval)
                && let Some(rate) = (BySide { sell, buy })[side]
            {
                lowest = lowest.min(*rate);
            }
        }
        lowest
    }
}

impl Plan {
    /// How much more the best plan could earn, if this one is not proven to be it.
    fn gap(&self) -> f64 {
        let solution = self.solved.solution();
        solution.bound - solution.payoff
    }

    /// A difference in value that is safely more than arithmetic leaves.
    fn rounding(&self) -> f64 {
        tolerance::CLEAR_OF_GAIN * self.value.abs().max(1.0)
    }
}

impl Proposal {
    /// By how much the best trades fall short of gaining `least`, at least.
    pub(super) fn short_of(&self, least: f64) -> f64 {
        if self.kept.unmet.total > 0.0 {
            return 0.0;
        }
        least - self.most_gain - self.kept.rounding()
    }

    fn keep(kept: Plan, most_gain: f64) -> Self {
        Self {
            legs: Vec::new(),
            gain: 0.0,
            most_gain,
            is_repair: false,
            unmet: kept.unmet,
            kept,
        }
    }

    /// Whether it has trades that gain more than `least`, and more than rounding could.
    pub(super) fn gains_over(&self, least: f64) -> bool {
        let turnover: f64 = self.legs.iter().map(|leg| leg.cash().abs()).sum();
        let rounding = tolerance::GAIN * (turnover + self.kept.value.abs()).max(1.0);
        !self.legs.is_empty() && self.gain > rounding && self.gain >= least - rounding
    }
}

pub(super) fn overlaps(a: Interval, b: Interval) -> bool {
    a.start < b.end && b.start < a.end
}

/// The part of a position that lies after `time`.
fn part_after(mut notice: Notice, time: Time) -> Option<Notice> {
    let whole = notice.interval;
    if whole.end <= time {
        return None;
    }
    notice.interval.start = whole.start.max(time);
    if let NoticeKind::Position { quantity, .. } = &mut notice.kind {
        *quantity *= whole.share_within(notice.interval);
    }
    Some(notice)
}
