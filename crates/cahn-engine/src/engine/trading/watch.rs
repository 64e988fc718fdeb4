//! Tells without a solve that a change to a venue's books cannot pay.
//!
//! Most changes cannot. Once a solve has found nothing worth ordering, that stays true while the
//! books, within the depth that the store could use, have improved by less than that solve fell
//! short of `min_gain`. Past that, the [`Screen`] may still rule a gain out. Both tests only ever
//! skip a solve that would have found nothing, so an engine that has just restarted orders the
//! same.

use cahn_solver::problem::Side;
use cahn_time::Time;

use super::books::{BookReader, TradableBook};
use super::depth::UsedDepth;
use super::ladder::Rung;
use super::screen::Screen;
use crate::asset::{BySide, SIDES, sign};
use crate::tolerance;

/// For each venue, what is known since its last solve. Any change to the asset's state clears it.
#[derive(Debug, Default)]
pub(in crate::engine) struct Watches(Vec<Option<Watch>>);

/// What one venue's books were when a solve found nothing.
#[derive(Debug, Default)]
pub(super) struct Watch {
    /// Nothing may be ordered before this.
    asleep_until: Option<Time>,
    /// A plain price can be traded from this time, when an auction closes.
    opens_at: Option<Time>,
    /// The market's revision when it was last looked at.
    revision: u64,
    profiles_revision: Option<u64>,
    books: Vec<Watched>,
    /// By how much the best trades fell short of being worth it, at least.
    slack: f64,
    screen: Option<Screen>,
}

#[derive(Debug)]
struct Watched {
    /// As it was last read.
    latest: TradableBook,
    /// As it was at the solve.
    solved: BySide<Vec<Rung>>,
    /// The most that any trades could earn on it now, beyond what they would have then.
    improvement: f64,
}

impl Watches {
    pub(in crate::engine) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn set(&mut self, venue: usize, watch: Option<Watch>) {
        if self.0.len() <= venue {
            self.0.resize_with(venue + 1, || None);
        }
        self.0[venue] = watch;
    }

    /// Whether it is certain that a solve on the reader's books would order nothing.
    pub(super) fn sees_no_gain(&mut self, reader: &BookReader<'_>, used: &UsedDepth) -> bool {
        match self.0.get_mut(reader.index) {
            Some(Some(watch)) => watch.sees_no_gain(reader, used),
            _ => false,
        }
    }

    /// When a venue that has reached its limit on orders may order again.
    pub(in crate::engine) fn next_wakeup(&self) -> Option<Time> {
        let watches = self.0.iter().flatten();
        watches.filter_map(|watch| watch.asleep_until).min()
    }
}

impl Watch {
    pub(super) fn new(
        reader: &BookReader<'_>,
        books: Vec<TradableBook>,
        screen: Option<Screen>,
        slack: f64,
    ) -> Self {
        // Neither proof holds for products that span periods.
        let is_by_period = books.iter().all(|book| book.periods.len() <= 1);
        let mut screen = screen.filter(|_| is_by_period);
        if let Some(screen) = &mut screen {
            books.iter().for_each(|book| screen.update(book));
        }
        Self {
            asleep_until: None,
            opens_at: reader.next_auction_close(),
            revision: reader.market.books().revision(),
            profiles_revision: reader.profiles_revision,
            books: books.into_iter().map(Watched::new).collect(),
            slack: if is_by_period { slack.max(0.0) } else { 0.0 },
            screen,
        }
    }

    pub(super) fn asleep_until(time: Time) -> Self {
        Self {
            asleep_until: Some(time),
            ..Self::default()
        }
    }

    fn sees_no_gain(&mut self, reader: &BookReader<'_>, used_depth: &UsedDepth) -> bool {
        if let Some(until) = self.asleep_until {
            return reader.now < until;
        }
        let has_opened = self.opens_at.is_some_and(|opens_at| reader.now >= opens_at);
        if has_opened || self.profiles_revision != reader.profiles_revision {
            return false;
        }
        // Otherwise time only closes books and makes them stale, which never adds a gain.
        let revision = reader.market.books().revision();
        if std::mem::replace(&mut self.revision, revision) == revision {
            return true;
        }
        if !self.follow_books(reader, used_depth) {
            return false;
        }
        let improvement: f64 = self.books.iter().map(|book| book.improvement).sum();
        improvement <= self.slack || self.screen.as_ref().is_some_and(Screen::rules_out_a_gain)
    }

    /// Reads the books that have changed. Returns `false` if there is one that it does not know.
    fn follow_books(&mut self, reader: &BookReader<'_>, used_depth: &UsedDepth) -> bool {
        let mut watched = self.books.iter_mut();
        for (interval, book) in reader.market.books().within(reader.window) {
            let Some(watched) = watched.next().filter(|it| it.latest.interval == interval) else {
                return false;
            };
            if watched.latest.revision == book.revision() {
                continue;
            }
            let used = used_depth.of(&reader.venue.vendor, interval);
            watched.latest.read(reader, book, used);
            watched.measure_improvement();
            if let Some(screen) = &mut self.screen {
                screen.update(&watched.latest);
            }
        }
        true
    }
}

impl Watched {
    fn new(book: TradableBook) -> Self {
        Self {
            solved: book.rungs.clone(),
            latest: book,
            improvement: 0.0,
        }
    }

    /// A plan trades on one side of a book only, so it gains by the better side at most.
    fn measure_improvement(&mut self) {
        let [sell, buy] =
            SIDES.map(|side| improvement(side, &self.latest.rungs[side], &self.solved[side]));
        self.improvement = sell.max(buy);
    }
}

/// The total by which units of `new` have a better price than the same units of `old`. It is
/// infinite if `new` goes deeper.
fn improvement(side: Side, new: &[Rung], old: &[Rung]) -> f64 {
    let mut old = old.iter();
    let mut old_left = 0.0;
    let mut old_price = 0.0;
    let mut total = 0.0;
    for rung in new {
        let mut left = rung.quantity;
        while left > tolerance::QUANTITY * rung.quantity {
            if old_left == 0.0 {
                let Some(next) = old.next() else {
                    return f64::INFINITY;
                };
                old_left = next.quantity;
                old_price = next.net_price;
            }
            let part = left.min(old_left);
            total += part * (sign(side) * (rung.net_price - old_price)).max(0.0);
            left -= part;
            old_left -= part;
        }
    }
    total
}
