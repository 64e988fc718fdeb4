//! What makes a problem well formed, and how large it may be.

use super::{Cap, Constraint, Offer, Period, Problem, ProblemError, Stock, Term};

/// The largest problem file that is read.
pub const MAX_FILE_BYTES: usize = 512 << 20;
/// No number in a problem is further from zero than this.
pub const MAX_MAGNITUDE: f64 = 1e15;
pub(crate) const MAX_OFFERS: usize = 1_000;
const MAX_PERIODS: usize = 1_000_000;
const MAX_CONDITIONS: usize = 10_000;
const MAX_POINTS: usize = 10_000;
const MAX_TERMS: usize = 1_000;

type Checked = Result<(), ProblemError>;

impl Problem {
    /// Checks that every number is in range and every reference points at something.
    ///
    /// # Errors
    ///
    /// Names the first place at fault, as a path into the problem's file form.
    pub fn validate(&self) -> Checked {
        non_negative("initial_stock", self.initial_stock)?;
        count("periods", self.periods.len(), MAX_PERIODS, "periods")?;
        for (index, period) in self.periods.iter().enumerate() {
            period
                .validate()
                .map_err(|error| error.within(format_args!("periods[{index}]")))?;
        }
        for (index, constraint) in self.constraints.iter().enumerate() {
            self.validate_constraint(constraint)
                .map_err(|error| error.within(format_args!("constraints[{index}]")))?;
        }
        for (index, cap) in self.caps.iter().enumerate() {
            self.validate_cap(cap)
                .map_err(|error| error.within(format_args!("caps[{index}]")))?;
        }
        Ok(())
    }

    fn validate_constraint(&self, constraint: &Constraint) -> Checked {
        count(
            "any_of",
            constraint.any_of.len(),
            MAX_CONDITIONS,
            "conditions",
        )?;
        for (index, condition) in constraint.any_of.iter().enumerate() {
            self.period(condition.period)
                .and_then(|period| period.has_offer(condition.offer))
                .and_then(|()| non_negative("", condition.relation.bound()))
                .map_err(|error| error.within(format_args!("any_of[{index}]")))?;
        }
        constraint
            .penalty
            .map_or(Ok(()), |penalty| non_negative("penalty", penalty))
    }

    fn validate_cap(&self, cap: &Cap) -> Checked {
        let (start, end, periods) = (cap.periods.start, cap.periods.end, self.periods.len());
        if start >= end || end > periods {
            let fault = format!(
                "periods {start} up to {end} are not a run; use 0 ≤ start < end ≤ {periods}"
            );
            return Err(ProblemError::invalid("", fault));
        }
        non_negative("max", cap.max)
    }

    pub(super) fn period(&self, index: usize) -> Result<&Period, ProblemError> {
        self.periods.get(index).ok_or_else(|| {
            let last = self.periods.len().saturating_sub(1);
            ProblemError::invalid(
                "period",
                format_args!("there is no period {index}; use 0 to {last}"),
            )
        })
    }
}

impl Period {
    pub(crate) fn validate(&self) -> Checked {
        self.stock
            .validate()
            .map_err(|error| error.within("stock"))?;
        at_most("", self.offers.len(), MAX_OFFERS, "offers")?;
        for offer in &self.offers {
            offer.validate().map_err(|error| error.within(offer))?;
        }
        at_most("terms", self.terms.len(), MAX_TERMS, "terms")?;
        for (index, term) in self.terms.iter().enumerate() {
            self.validate_term(term)
                .map_err(|error| error.within(format_args!("terms[{index}]")))?;
        }
        Ok(())
    }

    fn validate_term(&self, term: &Term) -> Checked {
        if let Term::MaxOf(forms) = term {
            count("max_of", forms.len(), MAX_TERMS, "forms")?;
        }
        for form in term.forms() {
            signed("constant", form.constant)?;
            signed("stock", form.stock)?;
            for &(offer, weight) in &form.trades {
                self.has_offer(offer)?;
                signed("", weight).map_err(|error| error.within(&self.offers[offer]))?;
            }
        }
        Ok(())
    }

    fn has_offer(&self, offer: usize) -> Checked {
        let offers = self.offers.len();
        if offer < offers {
            return Ok(());
        }
        Err(ProblemError::invalid(
            "",
            format_args!("there is no offer {offer}; the period has {offers}, from 0"),
        ))
    }
}

impl Stock {
    fn validate(&self) -> Checked {
        bounds(self.min, self.max)?;
        signed("holding_cost", self.holding_cost)?;
        within("loss", self.loss, 0.0, 0.999)?;
        non_negative("inflow", self.inflow)?;
        non_negative("demand", self.demand)?;
        non_negative("max_spill", self.max_spill)?;
        for (place, ratchet) in [("max_rise", &self.max_rise), ("max_fall", &self.max_fall)] {
            ratchet
                .as_ref()
                .map_or(Ok(()), |ratchet| table(place, ratchet.points(), 0.0))?;
        }
        self.value.as_ref().map_or(Ok(()), |curve| {
            table("value", curve.points(), -MAX_MAGNITUDE)
        })
    }
}

impl Offer {
    fn validate(&self) -> Checked {
        bounds(self.min, self.max)?;
        signed("price", self.price)?;
        non_negative("fixed_cost", self.fixed_cost)?;
        within("efficiency", self.efficiency, 1e-3, 1e3)?;
        if self.lot == 0.0 {
            Ok(())
        } else {
            within("lot", self.lot, 1e-6, MAX_MAGNITUDE)
        }
    }
}

fn table(place: &str, points: &[(f64, f64)], least_value: f64) -> Checked {
    count(place, points.len(), MAX_POINTS, "points")?;
    for &(stock, value) in points {
        non_negative(place, stock)?;
        within(place, value, least_value, MAX_MAGNITUDE)?;
    }
    match points.windows(2).find(|pair| pair[1].0 - pair[0].0 < 1e-9) {
        Some(pair) => {
            let fault = format!(
                "stock {} follows {}; list the points by rising stock",
                pair[1].0, pair[0].0
            );
            Err(ProblemError::invalid(place, fault))
        }
        None => Ok(()),
    }
}

#[inline(always)]
fn bounds(min: f64, max: f64) -> Checked {
    if 0.0 <= min && min <= max && max <= MAX_MAGNITUDE {
        Ok(())
    } else {
        faulty_bounds(min, max)
    }
}

#[cold]
fn faulty_bounds(min: f64, max: f64) -> Checked {
    non_negative("min", min)?;
    non_negative("max", max)?;
    Err(ProblemError::invalid(
        "min",
        format_args!("{min} is above `max` {max}; lower `min` or raise `max`"),
    ))
}

fn count(place: &str, length: usize, limit: usize, what: &str) -> Checked {
    if length == 0 {
        return Err(ProblemError::invalid(
            place,
            format_args!("there are no {what}; give at least one"),
        ));
    }
    at_most(place, length, limit, what)
}

fn at_most(place: &str, length: usize, limit: usize, what: &str) -> Checked {
    if length <= limit {
        Ok(())
    } else {
        Err(ProblemError::too_large(place, length, limit, what))
    }
}

fn signed(place: &str, value: f64) -> Checked {
    within(place, value, -MAX_MAGNITUDE, MAX_MAGNITUDE)
}

fn non_negative(place: &str, value: f64) -> Checked {
    within(place, value, 0.0, MAX_MAGNITUDE)
}

#[inline]
fn within(place: &str, value: f64, low: f64, high: f64) -> Checked {
    if (low..=high).contains(&value) {
        Ok(())
    } else {
        Err(out_of_range(place, value, low, high))
    }
}

#[cold]
fn out_of_range(place: &str, value: f64, low: f64, high: f64) -> ProblemError {
    let show = |number: f64| {
        if number.abs() < 1e9 {
            number.to_string()
        } else {
            format!("{number:e}")
        }
    };
    let fault = format!(
        "{} is out of range; use a number from {} to {}",
        show(value),
        show(low),
        show(high)
    );
    ProblemError::invalid(place, fault)
}
