//! From a [`Problem`] to a file that reads back as the same problem.

use super::{
    ByVendor, CapFile, ConditionFile, ConstraintFile, FormFile, OfferFile, PeriodFile, ProblemFile,
    RatchetFile, StockFile, TermFile,
};
use crate::problem::{
    Cap, Condition, Constraint, Form, Offer, Period, Problem, ProblemError, Ratchet, Relation,
    Side, Stock, Term,
};

impl Problem {
    /// The problem as a file for [`Problem::from_json`] and `cahn solve`.
    ///
    /// # Errors
    ///
    /// Fails if the problem is invalid, or holds a [`Term::Custom`], which a file cannot.
    pub fn to_json(&self) -> Result<String, ProblemError> {
        self.validate()?;
        let cap = |cap: &Cap| CapFile {
            start: cap.periods.start,
            end: cap.periods.end,
            side: cap.side,
            max: cap.max,
        };
        let constraint = |constraint: &Constraint| ConstraintFile {
            any_of: constraint
                .any_of
                .iter()
                .map(|condition| write_condition(self, condition))
                .collect(),
            penalty: constraint.penalty,
        };
        let file = ProblemFile {
            initial_stock: self.initial_stock,
            periods: self
                .periods
                .iter()
                .map(write_period)
                .collect::<Result<_, _>>()?,
            constraints: self.constraints.iter().map(constraint).collect(),
            caps: self.caps.iter().map(cap).collect(),
        };
        serde_json::to_string(&file).map_err(|error| ProblemError::invalid("the problem", error))
    }
}

fn write_period(period: &Period) -> Result<PeriodFile, ProblemError> {
    let offer = |&Offer {
                     min,
                     max,
                     price,
                     fixed_cost,
                     efficiency,
                     lot,
                     ref vendor,
                     ..
                 }| {
        (
            vendor.clone(),
            OfferFile {
                min,
                max,
                price,
                fixed_cost,
                efficiency,
                lot,
            },
        )
    };
    let offers = |side| {
        ByVendor(
            period
                .offers
                .iter()
                .filter(|offer| offer.side == side)
                .map(offer)
                .collect(),
        )
    };
    let term = |term: &Term| match term {
        Term::MaxOf(forms) => Ok(TermFile::MaxOf(
            forms.iter().map(|form| write_form(period, form)).collect(),
        )),
        Term::Square(form) => Ok(TermFile::Square(write_form(period, form))),
        Term::Custom(_) => Err(ProblemError::invalid(
            "terms",
            "a custom payoff has no file form; use `max_of`",
        )),
    };
    Ok(PeriodFile {
        stock: write_stock(&period.stock),
        buy: offers(Side::Buy),
        sell: offers(Side::Sell),
        terms: period.terms.iter().map(term).collect::<Result<_, _>>()?,
    })
}

fn write_stock(stock: &Stock) -> StockFile {
    let ratchet = |ratchet: &Ratchet| match ratchet {
        Ratchet::Steps(curve) => RatchetFile::Steps(curve.points().to_vec()),
        Ratchet::Linear(curve) => RatchetFile::Linear(curve.points().to_vec()),
    };
    let &Stock {
        min,
        max,
        holding_cost,
        loss,
        inflow,
        demand,
        max_spill,
        ..
    } = stock;
    let (max_rise, max_fall) = (
        stock.max_rise.as_ref().map(ratchet),
        stock.max_fall.as_ref().map(ratchet),
    );
    let value = stock.value.as_ref().map(|curve| curve.points().to_vec());
    StockFile {
        min,
        max,
        holding_cost,
        loss,
        inflow,
        demand,
        max_spill,
        max_rise,
        max_fall,
        value,
    }
}

fn write_form(period: &Period, form: &Form) -> FormFile {
    let mut file = FormFile {
        constant: form.constant,
        stock: form.stock,
        ..FormFile::default()
    };
    for &(position, weight) in &form.trades {
        let offer = &period.offers[position];
        let weights = if offer.side == Side::Buy {
            &mut file.buy.0
        } else {
            &mut file.sell.0
        };
        match weights
            .iter_mut()
            .find(|(vendor, _)| *vendor == offer.vendor)
        {
            Some((_, total)) => *total += weight,
            None => weights.push((offer.vendor.clone(), weight)),
        }
    }
    file
}

fn write_condition(problem: &Problem, condition: &Condition) -> ConditionFile {
    let offer = &problem.periods[condition.period].offers[condition.offer];
    let mut file = ConditionFile {
        period: condition.period,
        ..ConditionFile::default()
    };
    match offer.side {
        Side::Buy => file.buy = Some(offer.vendor.as_ref().into()),
        Side::Sell => file.sell = Some(offer.vendor.as_ref().into()),
    }
    match condition.relation {
        Relation::Equals(bound) => file.equals = Some(bound),
        Relation::AtMost(bound) => file.at_most = Some(bound),
        Relation::AtLeast(bound) => file.at_least = Some(bound),
    }
    file
}
