//! What makes a backtest's profit larger than a real desk's would have been.

use cahn_text::{amount, quoted};
use cahn_time::{Interval, Series};
use serde::Serialize;

use super::settlement::Record;
use crate::asset::Asset;
use crate::market::{MarketsConfig, PriceKnown};
use crate::price_model::Baseline;
use crate::replay::History;

const DAY_SECONDS: f64 = 86_400.0;
/// A run shorter than this misses a season.
const DAYS_OF_ALL_SEASONS: f64 = 360.0;
/// Using up the opening stock is worth a word from this share of the capacity.
const NOTABLE_STOCK: f64 = 0.01;
/// The profit rests on a few days if this share of them makes more than half of it.
const FEW_DAYS: f64 = 0.05;
/// How many of a series' forecasts are compared with its prices.
const FORECASTS_COMPARED: usize = 1_000;
/// No real forecast is exactly right this often.
const IMPLAUSIBLE_HITS: f64 = 0.9;

/// One way in which a backtest flatters its asset.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Caveat {
    /// For programs. More codes may be added.
    pub code: CaveatCode,
    /// For people, with the remedy if there is one.
    pub message: String,
}

/// The kinds of [`Caveat`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CaveatCode {
    /// Decisions knew prices or a site's rates that had yet to come true.
    PerfectForesight,
    /// A forecast has no issue times, so decisions may have used it before it was made.
    UndatedForecast,
    /// Each period's own price was known in time to act on it.
    PriceKnownAtStart,
    /// A price model was fitted on some of the same dates.
    ModelInSample,
    /// The store gives back all that it takes.
    NoLosses,
    /// Trading is free.
    NoFees,
    /// Cycling is free and unlimited.
    NoWear,
    /// Any quantity trades at the file's price.
    UnlimitedDepth,
    /// Every offer of a reserve is taken at the file's price.
    ReservesAlwaysTaken,
    /// What was not delivered or served bore no penalty.
    NoPenalty,
    /// It sold stock that it did not pay for.
    OpeningStockSold,
    /// It covers only part of a year.
    ShortRun,
    /// A few days made most of the profit.
    FewDays,
}

impl CaveatCode {
    fn because(self, message: impl Into<String>) -> Caveat {
        Caveat {
            code: self,
            message: message.into(),
        }
    }
}

/// One asset's backtest, with all that went into it.
pub(super) struct Review<'a> {
    pub asset: &'a Asset,
    pub markets: &'a MarketsConfig,
    pub history: &'a History,
    pub records: &'a [Record],
}

impl Review<'_> {
    /// Knowledge first, since it usually flatters most.
    pub(super) fn caveats(&self) -> Vec<Caveat> {
        let (Some(first), Some(last)) = (self.records.first(), self.records.last()) else {
            return Vec::new();
        };
        let span = Interval {
            start: first.period.start,
            end: last.period.end,
        };
        let mut caveats = Vec::new();
        caveats.extend(self.foresight());
        caveats.extend(self.foresight_of_profiles());
        caveats.extend(self.undated_forecasts());
        caveats.extend(self.prices_known_at_start());
        caveats.extend(self.models_in_sample(span));
        caveats.extend(self.missing_frictions());
        caveats.extend(self.unlimited_depth());
        caveats.extend(self.reserves_always_taken());
        caveats.extend(self.no_penalty());
        caveats.extend(self.opening_stock_sold(last));
        caveats.extend(short_run(span));
        caveats.extend(self.few_days());
        caveats
    }

    fn foresight(&self) -> Option<Caveat> {
        let markets = self.markets_where(|market| self.is_foreseen(market))?;
        Some(CaveatCode::PerfectForesight.because(format!(
            "each decision knew the prices to come in {markets}; give a real forecast, or try \
             `--forecast yesterday`"
        )))
    }

    fn foresight_of_profiles(&self) -> Option<Caveat> {
        let is_foreseen = |name: &&str| {
            let series = self.history.profiles.get(*name);
            series.is_some_and(|series| self.tells_the_future(series))
        };
        let profiles = listed(self.asset.profiles().filter(is_foreseen))?;
        Some(CaveatCode::PerfectForesight.because(format!(
            "each decision knew the rates to come of {profiles}; give the file a `forecast` column"
        )))
    }

    fn undated_forecasts(&self) -> Option<Caveat> {
        let markets = self.markets_where(|market| {
            let series = self.history.series(market);
            let first = series.and_then(|series| series.forecasts.first());
            matches!(first, Some((None, _))) && !self.is_foreseen(market)
        })?;
        Some(CaveatCode::UndatedForecast.because(format!(
            "the forecast for {markets} has no issue times, so a decision may have used values \
             that came out after its gate"
        )))
    }

    fn prices_known_at_start(&self) -> Option<Caveat> {
        let markets = self.markets_where(|market| {
            let is_early = self.markets.bidding(market).price_known == PriceKnown::AtStart;
            is_early && self.asset.gate().is_zero() && !self.is_foreseen(market)
        })?;
        Some(CaveatCode::PriceKnownAtStart.because(format!(
            "each decision knew its own period's price in {markets}; `clearing = \"curve\"` with \
             `price_known = \"at_end\"` offers before it is known"
        )))
    }

    fn models_in_sample(&self, span: Interval) -> Option<Caveat> {
        let markets = self.markets_where(|market| {
            let training = self.markets.model(market).map(|it| it.training_range());
            training.is_some_and(|it| it.start < span.end && span.start < it.end)
        })?;
        Some(CaveatCode::ModelInSample.because(format!(
            "the model of {markets} was fitted on some of these dates; fit it on earlier ones, \
             with `cahn fit --to`"
        )))
    }

    fn missing_frictions(&self) -> Vec<Caveat> {
        let frictions = self.asset.frictions();
        let mut caveats = Vec::new();
        if !frictions.has_losses {
            let message = "the store has no losses; set `buy_efficiency` and `sell_efficiency`";
            caveats.push(CaveatCode::NoLosses.because(message));
        }
        if !frictions.has_fees {
            let message = "trades pay no fees or grid charges; set each vendor's `fee`";
            caveats.push(CaveatCode::NoFees.because(message));
        }
        // A store that is decided by the day, as one of gas is, does not wear by cycling.
        let cycles_daily = self.asset.schedule().period().num_days() == 0;
        if cycles_daily && !frictions.has_wear {
            let message = "cycling causes no wear; set `degradation_cost` or `daily_limit`";
            caveats.push(CaveatCode::NoWear.because(message));
        }
        caveats
    }

    fn unlimited_depth(&self) -> Option<Caveat> {
        if self.asset.frictions().has_tiers {
            return None;
        }
        let markets = self.markets_where(|market| {
            !self.is_for_reserves(market) && !self.history.has_depth(market)
        })?;
        Some(CaveatCode::UnlimitedDepth.because(format!(
            "any quantity trades in {markets} without moving the price; a `tiers` rule or an \
             order book gives a market depth"
        )))
    }

    fn reserves_always_taken(&self) -> Option<Caveat> {
        let markets = self.markets_where(|market| self.is_for_reserves(market))?;
        Some(CaveatCode::ReservesAlwaysTaken.because(format!(
            "{markets} took any rate at the price given, and activation was only ever as expected"
        )))
    }

    fn no_penalty(&self) -> Option<Caveat> {
        let falls_short = |record: &&Record| {
            record.imbalance != 0.0 || record.site.is_some_and(|it| it.unserved_load > 0.0)
        };
        let periods = self.records.iter().filter(falls_short).count();
        (periods > 0).then(|| {
            CaveatCode::NoPenalty.because(format!(
                "in {periods} periods a position was not delivered or the load was not served, \
                 and no penalty is charged for that"
            ))
        })
    }

    fn opening_stock_sold(&self, last: &Record) -> Option<Caveat> {
        let used = self.asset.initial_stock() - last.stock;
        (used > NOTABLE_STOCK * self.asset.capacity()).then(|| {
            CaveatCode::OpeningStockSold.because(format!(
                "it ends with {} less stock than it began with, which it did not pay for",
                amount(used)
            ))
        })
    }

    fn few_days(&self) -> Option<Caveat> {
        let day_of = |record: &Record| self.asset.schedule().day(record.period.start);
        let days = self.records.chunk_by(|a, b| day_of(a) == day_of(b));
        let mut profits: Vec<f64> = days
            .map(|day| day.iter().map(|record| record.profit).sum())
            .collect();
        // A seasonal store pays on some days and earns on others, which says nothing of luck.
        if profits.len() == self.records.len() {
            return None;
        }
        profits.sort_by(|a, b| b.total_cmp(a));
        let few = (FEW_DAYS * profits.len() as f64) as usize;
        let total: f64 = profits.iter().sum();
        let share = profits[..few].iter().sum::<f64>() / total;
        (total > 0.0 && share > 0.5).then(|| {
            CaveatCode::FewDays.because(format!(
                "the best {few} of {} days made {:.0}% of the profit, and may not come again",
                profits.len(),
                100.0 * share
            ))
        })
    }

    fn is_foreseen(&self, market: &str) -> bool {
        let baseline = self.markets.model(market).map(|model| model.baseline());
        let series = self.history.series(market);
        // The series of a market with a book only settles what is left undelivered.
        !self.history.books.contains_key(market)
            && baseline != Some(Baseline::DailyShape)
            && series.is_some_and(|it| self.tells_the_future(it))
    }

    /// Whether a series is played with no forecast, or with one that copies what came true.
    fn tells_the_future(&self, series: &Series) -> bool {
        self.history.repeats_for.is_none()
            && (series.forecasts.is_empty() || share_of_exact_forecasts(series) > IMPLAUSIBLE_HITS)
    }

    fn is_for_reserves(&self, market: &str) -> bool {
        let mut products = self.asset.products().iter();
        products.any(|product| product.market() == market)
    }

    /// The asset's markets that pass `test`, in words. `None` if none does.
    fn markets_where(&self, test: impl Fn(&str) -> bool) -> Option<String> {
        let markets = self.asset.markets().into_iter();
        listed(markets.filter(|market| test(market)))
    }
}

fn short_run(span: Interval) -> Option<Caveat> {
    let days = span.seconds() / DAY_SECONDS;
    (days < DAYS_OF_ALL_SEASONS).then(|| {
        CaveatCode::ShortRun.because(format!(
            "it covers only {} of a year's days, so a figure per year takes the rest to be alike",
            amount((days * 10.0).round() / 10.0)
        ))
    })
}

/// Of an even sample of the forecasts. Zeros are left out: any forecast of the sun is right at
/// night.
fn share_of_exact_forecasts(series: &Series) -> f64 {
    let stride = series.forecasts.len().div_ceil(FORECASTS_COMPARED).max(1);
    let mut compared = 0_u32;
    let mut exact = 0_u32;
    for (_, forecast) in series.forecasts.iter().step_by(stride) {
        let prices = &series.prices;
        if let Ok(index) = prices.binary_search_by_key(&forecast.start, |point| point.start)
            && forecast.price != 0.0
        {
            compared += 1;
            exact += u32::from(prices[index].price == forecast.price);
        }
    }
    f64::from(exact) / f64::from(compared.max(1))
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> Option<String> {
    let names: Vec<_> = names.map(quoted).collect();
    (!names.is_empty()).then(|| names.join(", "))
}
