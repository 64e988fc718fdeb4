//! Convex terms in an asset's payoff, which may depend on a market's price.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use cahn_solver::problem::{Form, Side, Term};
use serde::Deserialize;

use super::config::AssetConfig;
use super::numbers::Signed;
use super::rules::find_trade;
use super::{Asset, AssetError, Trade, check_name};
use crate::market::Distribution;

const MAX_TERMS: usize = 100;
const MAX_FORMS: usize = 1_000;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TermConfig {
    market: Option<String>,
    max_of: Option<Vec<FormConfig>>,
    square: Option<FormConfig>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct FormConfig {
    #[serde(default)]
    constant: Signed,
    #[serde(default)]
    stock: Signed,
    #[serde(default)]
    buy: BTreeMap<String, Signed>,
    #[serde(default)]
    sell: BTreeMap<String, Signed>,
    /// A second form, which is multiplied by the price and added.
    times_price: Option<Box<FormConfig>>,
}

/// A term whose forms are `base + price × per_price`, with weights on trades rather than on offers.
#[derive(Debug)]
pub(super) struct TermSpec {
    pub market: Option<Arc<str>>,
    is_square: bool,
    forms: Vec<[Form; 2]>,
}

impl TermSpec {
    pub(super) fn all(config: &AssetConfig, trades: &[Trade]) -> Result<Vec<Self>, AssetError> {
        if config.terms.len() > MAX_TERMS {
            let count = config.terms.len();
            return Err(AssetError::new(
                "terms",
                format_args!("{count} terms are past the limit of {MAX_TERMS}"),
            ));
        }
        let term = |(index, term)| {
            Self::new(term, trades).map_err(|error| error.within(format_args!("terms[{index}]")))
        };
        config.terms.iter().enumerate().map(term).collect()
    }

    fn new(config: &TermConfig, trades: &[Trade]) -> Result<Self, AssetError> {
        let forms = match (&config.max_of, &config.square) {
            (Some(forms), None) if (1..=MAX_FORMS).contains(&forms.len()) => forms.as_slice(),
            (None, Some(form)) => std::slice::from_ref(form),
            _ => {
                return Err(AssetError::new(
                    "",
                    format_args!("give either `square`, or `max_of` with 1 to {MAX_FORMS} forms"),
                ));
            }
        };
        let mut priced = forms
            .iter()
            .filter_map(|form| form.times_price.as_deref())
            .peekable();
        if priced.peek().is_some() != config.market.is_some() {
            return Err(AssetError::new(
                "",
                "`market` and `times_price` go together; give both, or neither",
            ));
        }
        if priced.any(|form| form.times_price.is_some()) {
            return Err(AssetError::new(
                "",
                "one `times_price` holds another; remove the inner one",
            ));
        }
        config
            .market
            .as_deref()
            .map_or(Ok(()), |market| check_name("market", market))?;
        let pair = |form: &FormConfig| {
            let per_price = form
                .times_price
                .as_ref()
                .map_or(Ok(Form::default()), |form| form.resolve(trades))?;
            Ok([form.resolve(trades)?, per_price])
        };
        let forms = forms.iter().map(pair).collect::<Result<_, _>>()?;
        Ok(Self {
            market: config.market.as_deref().map(Arc::from),
            is_square: config.square.is_some(),
            forms,
        })
    }

    /// Adds terms whose sum is `scale` times this one's expectation.
    fn expect(
        &self,
        prices: &[(f64, f64)],
        scale: f64,
        offers: &impl Fn(usize) -> Range<usize>,
        terms: &mut Vec<Term>,
    ) {
        let combined = |[base, per_price]: &[Form; 2], of_base: f64, of_price: f64| {
            let mut weights = BTreeMap::new();
            for (form, factor) in [(base, of_base), (per_price, of_price)] {
                for &(trade, weight) in &form.trades {
                    offers(trade)
                        .for_each(|offer| *weights.entry(offer).or_insert(0.0) += factor * weight);
                }
            }
            let constant = of_base * base.constant + of_price * per_price.constant;
            Form::new(
                constant,
                of_base * base.stock + of_price * per_price.stock,
                weights,
            )
        };
        if !self.is_square {
            terms.extend(prices.iter().map(|&(chance, price)| {
                let weight = scale * chance;
                Term::MaxOf(
                    self.forms
                        .iter()
                        .map(|form| combined(form, weight, weight * price))
                        .collect(),
                )
            }));
        } else if !prices.is_empty() {
            // E[(a + pb)²] = (a + E[p] b)² + Var[p] b², however many outcomes there are.
            let mean: f64 = prices.iter().map(|(chance, price)| chance * price).sum();
            let variance: f64 = prices
                .iter()
                .map(|(chance, price)| chance * (price - mean).powi(2))
                .sum();
            terms.push(Term::Square(combined(
                &self.forms[0],
                scale.sqrt(),
                scale.sqrt() * mean,
            )));
            terms.extend(
                (variance > 0.0).then(|| {
                    Term::Square(combined(&self.forms[0], 0.0, (scale * variance).sqrt()))
                }),
            );
        }
    }
}

impl FormConfig {
    fn resolve(&self, trades: &[Trade]) -> Result<Form, AssetError> {
        let weights = [(Side::Sell, &self.sell), (Side::Buy, &self.buy)]
            .into_iter()
            .flat_map(|(side, weights)| {
                weights.iter().map(move |(vendor, weight)| {
                    Ok((find_trade(trades, &format!("{side}.{vendor}"))?, weight.0))
                })
            });
        Ok(Form::new(
            self.constant.0,
            self.stock.0,
            weights.collect::<Result<Vec<_>, _>>()?,
        ))
    }
}

impl Asset {
    /// Adds the expectation of every term in `period`, times `scale`. A term whose price is unknown is left out.
    pub(super) fn expect_terms(
        &self,
        (distributions, period): (&[Vec<Distribution>], usize),
        scale: f64,
        offers: impl Fn(usize) -> Range<usize>,
        terms: &mut Vec<Term>,
    ) {
        let mut distributions = distributions
            .iter()
            .map(|by_period| by_period[period].as_slice());
        for term in &self.terms {
            let prices = if term.market.is_some() {
                distributions.next().unwrap_or_default()
            } else {
                &[(1.0, 0.0)]
            };
            term.expect(prices, scale, &offers, terms);
        }
    }
}
