//! Convex terms in an asset's payoff, which may depend on a market's price.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use cahn_solver::problem::{Form, Side, Term};

use super::config::{AssetConfig, FormConfig, TermConfig};
use super::error::{AssetError, check_name};
use super::trade::{Trade, find_trade};
use crate::market::Distribution;

const MAX_TERMS: usize = 100;
const MAX_FORMS: usize = 1_000;
/// The `(chance, price)` outcomes of a term that depends on no price.
const CERTAIN: &[(f64, f64)] = &[(1.0, 0.0)];

/// A term of the configuration: the square of one form, or the greatest of several.
#[derive(Debug)]
pub(super) struct TermSpec {
    /// The market whose price it depends on.
    pub market: Option<Arc<str>>,
    is_square: bool,
    forms: Vec<PricedForm>,
}

/// The linear form `base + price × per_price`, with weights on trades rather than on offers.
#[derive(Debug)]
struct PricedForm {
    base: Form,
    per_price: Form,
}

/// The solver's terms for `period`, whose sum is `scale` times the expectation of `specs`. A term
/// whose price is unknown is left out. `offers` gives the offers that stand for a trade.
pub(super) fn expected(
    specs: &[TermSpec],
    distributions: &[Vec<Distribution>],
    period: usize,
    scale: f64,
    offers: impl Fn(usize) -> Range<usize>,
) -> Vec<Term> {
    let mut terms = Vec::new();
    // Only the terms that have a market have a distribution, and in the same order.
    let mut distributions = distributions.iter().map(|all| all[period].as_slice());
    for spec in specs {
        let outcomes = match spec.market {
            Some(_) => distributions.next().unwrap_or_default(),
            None => CERTAIN,
        };
        if !spec.is_square {
            spec.add_expected_maximum(outcomes, scale, &offers, &mut terms);
        } else if !outcomes.is_empty() {
            spec.add_expected_square(outcomes, scale, &offers, &mut terms);
        }
    }
    terms
}

impl TermSpec {
    pub(super) fn all(config: &AssetConfig, trades: &[Trade]) -> Result<Vec<Self>, AssetError> {
        let count = config.terms.len();
        if count > MAX_TERMS {
            let fault = format!("{count} terms are past the limit of {MAX_TERMS}; use fewer");
            return Err(AssetError::new("terms", fault));
        }
        let mut specs = Vec::with_capacity(count);
        for (index, term) in config.terms.iter().enumerate() {
            let spec = Self::new(term, trades)
                .map_err(|error| error.within(format_args!("terms[{index}]")))?;
            specs.push(spec);
        }
        Ok(specs)
    }

    fn new(config: &TermConfig, trades: &[Trade]) -> Result<Self, AssetError> {
        let forms = match (&config.max_of, &config.square) {
            (Some(forms), None) if (1..=MAX_FORMS).contains(&forms.len()) => forms.as_slice(),
            (None, Some(form)) => std::slice::from_ref(form),
            _ => {
                let fault =
                    format!("give either `square`, or `max_of` with 1 to {MAX_FORMS} forms");
                return Err(AssetError::of_table(fault));
            }
        };
        check_market(config.market.as_deref(), forms)?;
        let forms = forms.iter().map(|form| PricedForm::new(form, trades));
        Ok(Self {
            market: config.market.as_deref().map(Arc::from),
            is_square: config.square.is_some(),
            forms: forms.collect::<Result<_, _>>()?,
        })
    }

    /// A maximum does not commute with the expectation, so each outcome is a term of its own.
    fn add_expected_maximum(
        &self,
        outcomes: &[(f64, f64)],
        scale: f64,
        offers: &impl Fn(usize) -> Range<usize>,
        terms: &mut Vec<Term>,
    ) {
        for &(chance, price) in outcomes {
            let weight = scale * chance;
            let forms = self.forms.iter();
            let forms = forms.map(|form| form.on_offers(weight, weight * price, offers));
            terms.push(Term::MaxOf(forms.collect()));
        }
    }

    /// `E[(a + pb)²] = (a + E[p] b)² + Var[p] b²`, so two terms do for any number of outcomes.
    fn add_expected_square(
        &self,
        outcomes: &[(f64, f64)],
        scale: f64,
        offers: &impl Fn(usize) -> Range<usize>,
        terms: &mut Vec<Term>,
    ) {
        let mean: f64 = outcomes.iter().map(|(chance, price)| chance * price).sum();
        let variance: f64 = outcomes
            .iter()
            .map(|(chance, price)| chance * (price - mean).powi(2))
            .sum();
        let form = &self.forms[0];
        let at_mean = form.on_offers(scale.sqrt(), scale.sqrt() * mean, offers);
        terms.push(Term::Square(at_mean));
        if variance > 0.0 {
            let spread = form.on_offers(0.0, (scale * variance).sqrt(), offers);
            terms.push(Term::Square(spread));
        }
    }
}

impl PricedForm {
    fn new(config: &FormConfig, trades: &[Trade]) -> Result<Self, AssetError> {
        let per_price = match &config.times_price {
            Some(form) => on_trades(form, trades)?,
            None => Form::default(),
        };
        Ok(Self {
            base: on_trades(config, trades)?,
            per_price,
        })
    }

    /// `of_base × base + of_price × per_price`, with each trade's weight on all of its offers.
    fn on_offers(
        &self,
        of_base: f64,
        of_price: f64,
        offers: &impl Fn(usize) -> Range<usize>,
    ) -> Form {
        let mut weights = BTreeMap::new();
        for (form, factor) in [(&self.base, of_base), (&self.per_price, of_price)] {
            for &(trade, weight) in &form.trades {
                for offer in offers(trade) {
                    *weights.entry(offer).or_insert(0.0) += factor * weight;
                }
            }
        }
        let constant = of_base * self.base.constant + of_price * self.per_price.constant;
        let stock = of_base * self.base.stock + of_price * self.per_price.stock;
        Form::new(constant, stock, weights)
    }
}

/// A term has a market exactly if one of its forms depends on a price, and then only linearly.
fn check_market(market: Option<&str>, forms: &[FormConfig]) -> Result<(), AssetError> {
    let mut priced = forms.iter().filter_map(|form| form.times_price.as_deref());
    if priced.clone().next().is_some() != market.is_some() {
        let fault = "`market` and `times_price` go together; give both, or neither";
        return Err(AssetError::of_table(fault));
    }
    if priced.any(|form| form.times_price.is_some()) {
        let fault = "one `times_price` holds another; remove the inner one";
        return Err(AssetError::of_table(fault));
    }
    market.map_or(Ok(()), |market| check_name("market", market))
}

/// A form whose weights are on the indices of the trades that it names.
fn on_trades(config: &FormConfig, trades: &[Trade]) -> Result<Form, AssetError> {
    let mut weights = Vec::new();
    for (side, by_vendor) in [(Side::Sell, &config.sell), (Side::Buy, &config.buy)] {
        for (vendor, weight) in by_vendor {
            let trade = find_trade(trades, &format!("{side}.{vendor}"))?;
            weights.push((trade, weight.0));
        }
    }
    Ok(Form::new(config.constant.0, config.stock.0, weights))
}
