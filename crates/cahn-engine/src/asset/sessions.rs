//! When a daily auction closes, and what it is for.

use cahn_time::{Interval, Time};
use chrono::{Days, NaiveDate};

use super::schedule::Schedule;
use crate::market::Auction;

/// One day's auction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AuctionSession {
    /// When its orders go out.
    pub bids_at: Time,
    /// When it closes.
    pub closes_at: Time,
    /// The time that it trades.
    pub delivery: Interval,
}

impl Schedule {
    /// The first session of `auction` that closes after `time`.
    pub fn session_after(&self, auction: &Auction, time: Time) -> AuctionSession {
        let days = self.days_of(auction);
        let mut date = days.day(time);
        loop {
            let session = days.session_closing_on(auction, date);
            if session.closes_at > time {
                return session;
            }
            date = date + Days::new(1);
        }
    }

    /// The session of `auction` for the day in which `time` lies.
    pub fn session_for(&self, auction: &Auction, time: Time) -> AuctionSession {
        let days = self.days_of(auction);
        let date = days.day(time) - Days::new(auction.days_before.into());
        days.session_closing_on(auction, date)
    }

    /// Whether the session of `auction` that trades `time` is still to close at `now`.
    pub fn awaits_auction(&self, auction: &Auction, time: Time, now: Time) -> bool {
        let session = self.session_for(auction, time);
        now < session.closes_at && session.delivery.start <= time
    }

    /// A schedule whose days are those that the auction trades.
    fn days_of(&self, auction: &Auction) -> Self {
        match auction.zone {
            Some(zone) if zone.name() != self.zone().name() => self.with_calendar_days_of(zone),
            _ => self.clone(),
        }
    }

    fn session_closing_on(&self, auction: &Auction, date: NaiveDate) -> AuctionSession {
        let closes_at = self.resolve(date.and_time(auction.closes_at));
        let day = date + Days::new(auction.days_before.into());
        let end = self.day_begins(day + Days::new(1));
        let start = self.day_begins(day).max(closes_at + auction.closes);
        AuctionSession {
            bids_at: closes_at - auction.bids_before,
            closes_at,
            delivery: Interval {
                start: start.min(end),
                end,
            },
        }
    }
}
