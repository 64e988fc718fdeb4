//! One occasion to trade: a horizon, what is held in it, and what can be traded in each period.

use std::ops::Range;

use cahn_solver::problem::Side;
use cahn_time::{Interval, Time};

use super::ladder::{Ladder, Rung, Sizes, cut_to_depth};
use super::positions::Positions;
use crate::asset::{Asset, BySide, Notice, NoticeKind, SIDES, Situation, Venues, sign};
use crate::engine::state::AssetState;
use crate::market::Quote;
use crate::tolerance;

/// What one occasion to trade starts from.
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
            if let Some(venue) = self.first_open_venue(period, now) {
                *ladder = self.quoted_ladder(venue, period);
            }
        }
        ladders
    }

    fn first_open_venue(&self, period: usize, now: Time) -> Option<usize> {
        let start = self.positions.edges[period];
        let schedule = self.asset.schedule();
        (0..self.venues.list.len()).find(|&venue| {
            let auction = self.venues.list[venue].auction();
            auction.is_none_or(|auction| schedule.awaits_auction(auction, start, now))
                && is_quoted(&self.base, venue, period)
        })
    }

    /// The ladder of one period, at one venue's expected quotes.
    pub(super) fn quoted_ladder(&self, venue: usize, period: usize) -> Ladder {
        let quotes = BySide {
            sell: self.quote(venue, Side::Sell, period),
            buy: self.quote(venue, Side::Buy, period),
        };
        self.ladder_of_quotes(venue, &(period..period + 1), quotes)
    }

    /// The ladder of one product that can be traded with one venue at `quotes`.
    pub(super) fn ladder_of_quotes(
        &self,
        venue: usize,
        periods: &Range<usize>,
        quotes: BySide<&Quote>,
    ) -> Ladder {
        let mut rungs = BySide::default();
        for side in SIDES {
            rungs[side] = self.rungs_of_quote(venue, side, periods, quotes[side]);
        }
        self.ladder(periods.clone(), rungs)
    }

    /// The ladder of one product that can be traded on `rungs`.
    pub(super) fn ladder(&self, periods: Range<usize>, rungs: BySide<Vec<Rung>>) -> Ladder {
        let net_sale = self.positions.net_over(&periods);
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
            rate = rate.min(store_rate - held);
            rate = rate.min(terms.max_net_rate - held_here);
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
    fn length(&self, periods: &Range<usize>) -> f64 {
        self.asset
            .schedule()
            .length(self.positions.interval(periods))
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

/// Whether a venue has a price for `period`, on either side.
pub(super) fn is_quoted(situation: &Situation, venue: usize, period: usize) -> bool {
    let Some(inputs) = &situation.trading else {
        return false;
    };
    let mut quotes = SIDES.iter().map(|&side| inputs.quote(venue, side, period));
    quotes.any(|quote| *quote != Quote::Missing)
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
