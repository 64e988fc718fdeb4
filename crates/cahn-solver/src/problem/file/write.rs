//! From a [`Problem`] to a file that reads back as the same problem.

use super::{
    ByVendor, CapFile, ConditionFile, ConstraintFile, FormFile, OfferFile, PeriodFile, ProblemFile,
    RatchetFile, StateFile, StockFile, TermFile,
};
use crate::problem::{
    Cap, Condition, Constraint, Form, Offer, Period, Problem, ProblemError, Ratchet, Relation,
    Side, States, Stock, Term, Transitions,
};

impl Problem {
    /// The problem as a file for [`Problem::from_json`] and `cahn solve`.
    ///
    /// # Errors
    ///
    /// Fails if the problem is invalid, or holds a [`Term::Custom`], which a file cannot.
    pub fn to_json(&self) -> Result<String, ProblemError> {
        self.validate()?;
        let periods = self.periods.iter().map(write_period);
        let constraints = self.constraints.iter();
        let file = ProblemFile {
            initial_stock: self.initial_stock,
            periods: periods.collect::<Result<_, _>>()?,
            constraints: constraints
                .map(|each| write_constraint(self, each))
                .collect(),
            caps: self.caps.iter().map(write_cap).collect(),
        };
        serde_json::to_string(&file).map_err(|error| ProblemError::invalid("the problem", error))
    }
}

fn write_period(period: &Period) -> Result<PeriodFile, ProblemError> {
    let terms = period.terms.iter().map(|term| write_term(period, term));
    let states = period.states.as_ref();
    Ok(PeriodFile {
        stock: write_stock(&period.stock),
        buy: by_vendor(period, Side::Buy, period.offers.iter().map(write_offer)),
        sell: by_vendor(period, Side::Sell, period.offers.iter().map(write_offer)),
        terms: terms.collect::<Result<_, _>>()?,
        states: states.map(|states| write_states(period, states)),
        transitions: states.map(|states| write_transitions(states.transitions())),
    })
}

/// From one value for each of the period's offers, those of one side.
fn by_vendor<T>(period: &Period, side: Side, values: impl Iterator<Item = T>) -> ByVendor<T> {
    let mut entries = Vec::new();
    for (offer, value) in period.offers.iter().zip(values) {
        if offer.side == side {
            entries.push((offer.vendor.clone(), value));
        }
    }
    ByVendor(entries)
}

fn write_offer(offer: &Offer) -> OfferFile {
    OfferFile {
        min: offer.min,
        max: offer.max,
        price: offer.price,
        fixed_cost: offer.fixed_cost,
        efficiency: offer.efficiency,
        lot: offer.lot,
    }
}

fn write_stock(stock: &Stock) -> StockFile {
    StockFile {
        min: stock.min,
        max: stock.max,
        holding_cost: stock.holding_cost,
        loss: stock.loss,
        inflow: stock.inflow,
        demand: stock.demand,
        max_spill: stock.max_spill,
        max_rise: stock.max_rise.as_ref().map(write_ratchet),
        max_fall: stock.max_fall.as_ref().map(write_ratchet),
        value: stock.value.as_ref().map(|curve| curve.points().to_vec()),
    }
}

fn write_ratchet(ratchet: &Ratchet) -> RatchetFile {
    match ratchet {
        Ratchet::Steps(curve) => RatchetFile::Steps(curve.points().to_vec()),
        Ratchet::Linear(curve) => RatchetFile::Linear(curve.points().to_vec()),
    }
}

fn write_states(period: &Period, states: &States) -> Vec<StateFile> {
    let mut files = Vec::with_capacity(states.count());
    for state in 0..states.count() {
        let prices = states.prices(state);
        files.push(StateFile {
            buy: by_vendor(period, Side::Buy, prices.iter().copied()),
            sell: by_vendor(period, Side::Sell, prices.iter().copied()),
        });
    }
    files
}

fn write_transitions(transitions: &Transitions) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; transitions.columns()]; transitions.rows()];
    for (from, row) in rows.iter_mut().enumerate() {
        for next in transitions.row(from) {
            row[next.state] = next.chance;
        }
    }
    rows
}

fn write_term(period: &Period, term: &Term) -> Result<TermFile, ProblemError> {
    match term {
        Term::MaxOf(forms) => {
            let forms = forms.iter().map(|form| write_form(period, form));
            Ok(TermFile::MaxOf(forms.collect()))
        }
        Term::Square(form) => Ok(TermFile::Square(write_form(period, form))),
        Term::Custom(_) => Err(ProblemError::invalid(
            "terms",
            "a custom payoff has no file form; use `max_of`",
        )),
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
        // A form may weigh one offer twice, and a file may not name it twice.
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

fn write_cap(cap: &Cap) -> CapFile {
    CapFile {
        start: cap.periods.start,
        end: cap.periods.end,
        side: cap.side,
        max: cap.max,
    }
}

fn write_constraint(problem: &Problem, constraint: &Constraint) -> ConstraintFile {
    let conditions = constraint.any_of.iter();
    ConstraintFile {
        any_of: conditions
            .map(|each| write_condition(problem, each))
            .collect(),
        penalty: constraint.penalty,
    }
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
