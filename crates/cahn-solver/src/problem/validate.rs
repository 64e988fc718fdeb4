//! What makes a problem well formed.

use std::ops::Range;

use super::limits::{
    MAX_CONDITIONS, MAX_EFFICIENCY, MAX_LOSS, MAX_MAGNITUDE, MAX_OFFERS, MAX_PERIODS, MAX_POINTS,
    MAX_STATE_PRICES, MAX_TERMS, MIN_EFFICIENCY, MIN_LOT, MIN_POINT_SPACING,
};
use super::{
    Cap, Condition, Constraint, Offer, Period, Problem, ProblemError, States, Stock, Term,
};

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
        self.validate_periods()?;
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

    fn validate_periods(&self) -> Checked {
        let mut states_before = 1;
        let mut state_prices = 0;
        let mut stock_before = None;
        for (index, period) in self.periods.iter().enumerate() {
            period
                .validate_after(stock_before.replace(&period.stock))
                .and_then(|()| period.validate_states(states_before))
                .map_err(|error| error.within(format_args!("periods[{index}]")))?;
            states_before = period.state_count();
            if let Some(states) = &period.states {
                state_prices += states.all_prices().len();
            }
        }
        at_most(
            "periods",
            state_prices,
            MAX_STATE_PRICES,
            "prices in states",
        )
    }

    fn validate_constraint(&self, constraint: &Constraint) -> Checked {
        let conditions = &constraint.any_of;
        count("any_of", conditions.len(), MAX_CONDITIONS, "conditions")?;
        for (index, condition) in conditions.iter().enumerate() {
            self.validate_condition(condition)
                .map_err(|error| error.within(format_args!("any_of[{index}]")))?;
        }
        match constraint.penalty {
            Some(penalty) => non_negative("penalty", penalty),
            None => Ok(()),
        }
    }

    #[inline]
    fn validate_condition(&self, condition: &Condition) -> Checked {
        self.period(condition.period)?.has_offer(condition.offer)?;
        non_negative("", condition.relation.bound())
    }

    fn validate_cap(&self, cap: &Cap) -> Checked {
        let Range { start, end } = cap.periods;
        let periods = self.periods.len();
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
        self.validate_after(None)
    }

    /// `valid` is the store of another period. Tables that are shared with it need no second look.
    #[inline(always)]
    fn validate_after(&self, valid: Option<&Stock>) -> Checked {
        self.stock
            .validate(valid)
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

    #[inline]
    fn validate_states(&self, states_before: usize) -> Checked {
        let Some(states) = &self.states else {
            return Ok(());
        };
        let rows = states.transitions().rows();
        if rows != states_before {
            let fault = format!(
                "there are {rows} rows; give {states_before}: one for each state of the period \
                 before, or one if it has none"
            );
            return Err(ProblemError::invalid("transitions", fault));
        }
        self.validate_state_prices(states)
    }

    fn validate_state_prices(&self, states: &States) -> Checked {
        let prices = states.all_prices();
        let offers = self.offers.len();
        if prices.len() != states.count() * offers {
            let fault = format!(
                "there are {} prices for {} states of {offers} offers; give each state one for \
                 each offer",
                prices.len(),
                states.count()
            );
            return Err(ProblemError::invalid("states", fault));
        }
        for (index, &price) in prices.iter().enumerate() {
            signed("", price).map_err(|error| {
                let offer = &self.offers[index % offers];
                error.within(format_args!("states[{}].{offer}", index / offers))
            })?;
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
    #[inline(always)]
    fn validate(&self, valid: Option<&Self>) -> Checked {
        bounds(self.min, self.max)?;
        signed("holding_cost", self.holding_cost)?;
        within("loss", self.loss, 0.0, MAX_LOSS)?;
        non_negative("inflow", self.inflow)?;
        non_negative("demand", self.demand)?;
        non_negative("max_spill", self.max_spill)?;
        if let Some(ratchet) = &self.max_rise
            && valid.is_none_or(|valid| valid.max_rise != self.max_rise)
        {
            table("max_rise", ratchet.points(), 0.0)?;
        }
        if let Some(ratchet) = &self.max_fall
            && valid.is_none_or(|valid| valid.max_fall != self.max_fall)
        {
            table("max_fall", ratchet.points(), 0.0)?;
        }
        if let Some(curve) = &self.value {
            table("value", curve.points(), -MAX_MAGNITUDE)?;
        }
        Ok(())
    }
}

impl Offer {
    #[inline(always)]
    fn validate(&self) -> Checked {
        bounds(self.min, self.max)?;
        signed("price", self.price)?;
        non_negative("fixed_cost", self.fixed_cost)?;
        within(
            "efficiency",
            self.efficiency,
            MIN_EFFICIENCY,
            MAX_EFFICIENCY,
        )?;
        if self.lot == 0.0 {
            Ok(())
        } else {
            within("lot", self.lot, MIN_LOT, MAX_MAGNITUDE)
        }
    }
}

fn table(place: &str, points: &[(f64, f64)], least_value: f64) -> Checked {
    count(place, points.len(), MAX_POINTS, "points")?;
    for &(stock, value) in points {
        non_negative(place, stock)?;
        within(place, value, least_value, MAX_MAGNITUDE)?;
    }
    for &[(before, _), (stock, _)] in points.array_windows() {
        if stock - before < MIN_POINT_SPACING {
            let fault = format!("stock {stock} follows {before}; list the points by rising stock");
            return Err(ProblemError::invalid(place, fault));
        }
    }
    Ok(())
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

/// A list must have at least one item, and at most `limit`.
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

#[inline(always)]
fn signed(place: &str, value: f64) -> Checked {
    if value.abs() <= MAX_MAGNITUDE {
        return Ok(());
    }
    Err(out_of_range(place, value, -MAX_MAGNITUDE, MAX_MAGNITUDE))
}

#[inline(always)]
fn non_negative(place: &str, value: f64) -> Checked {
    // Floats from 0 up order as their bits do, and all others have higher bits. So one comparison
    // passes every good value but −0.
    if value.to_bits() <= MAX_MAGNITUDE.to_bits() {
        return Ok(());
    }
    std::hint::cold_path();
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
    let fault = format!(
        "{} is out of range; use a number from {} to {}",
        show(value),
        show(low),
        show(high)
    );
    ProblemError::invalid(place, fault)
}

/// A number for a message, with an exponent if it would be long.
fn show(number: f64) -> String {
    if number.abs() < 1e9 {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}
