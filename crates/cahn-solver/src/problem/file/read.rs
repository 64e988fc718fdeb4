//! From a problem file to a [`Problem`].

use std::sync::Arc;

use cahn_text::{printable, quoted};

use super::{
    CapFile, ConditionFile, ConstraintFile, FormFile, OfferFile, PeriodFile, ProblemFile,
    RatchetFile, StateFile, StockFile, TermFile,
};
use crate::problem::limits::{MAX_FILE_BYTES, MAX_STATE_PRICES, MAX_STATES};
use crate::problem::{
    Cap, Condition, Constraint, Curve, Form, Offer, Period, Problem, ProblemError, Ratchet,
    Relation, Side, States, Stock, Term, Transitions,
};

impl Problem {
    /// Reads and validates a problem file, in UTF-8, UTF-16 or Windows-1252.
    ///
    /// # Errors
    ///
    /// Names the place in the file, the value found there, and what would be accepted.
    pub fn from_json(bytes: impl AsRef<[u8]>) -> Result<Self, ProblemError> {
        let bytes = bytes.as_ref();
        if bytes.len() > MAX_FILE_BYTES {
            return Err(ProblemError::too_large(
                "the file",
                bytes.len(),
                MAX_FILE_BYTES,
                "bytes",
            ));
        }
        let (text, _) = cahn_text::decode(bytes);
        let file: ProblemFile =
            serde_json::from_str(&text).map_err(|error| locate(&error, &text))?;
        refuse_too_many_prices(&file)?;
        let periods = each("periods", file.periods, read_period)?;
        let mut problem = Self::new(file.initial_stock, periods);
        // Constraints look their vendors up in the periods, so a fault there is reported first.
        problem.validate()?;
        problem.constraints = each("constraints", file.constraints, |constraint| {
            read_constraint(&problem, constraint)
        })?;
        problem.caps = file.caps.iter().map(read_cap).collect();
        problem.validate()?;
        Ok(problem)
    }
}

/// Finds where in the file an error lies. Tracking the path slows parsing down, so only a file that
/// has failed is parsed that way.
fn locate(error: &serde_json::Error, json: &str) -> ProblemError {
    let mut deserializer = serde_json::Deserializer::from_str(json);
    let traced = serde_path_to_error::deserialize::<_, ProblemFile>(&mut deserializer);
    let place = traced
        .err()
        .map(|traced| printable(&traced.path().to_string(), 200))
        // The path to the root is a lone dot.
        .filter(|path| path.len() > 1)
        .unwrap_or_else(|| "the file".into());
    let mut fault = cahn_text::with_suggestion(&error.to_string());
    if !error.is_data() {
        fault += "; a problem file is one JSON object, with no comments";
    }
    ProblemError::invalid(place, fault)
}

/// Refuses a file whose states would fill the memory, before their prices are spelled out.
fn refuse_too_many_prices(file: &ProblemFile) -> Result<(), ProblemError> {
    let mut prices = 0_usize;
    for period in &file.periods {
        let states = period.states.as_ref().map_or(0, Vec::len);
        let offers = period.buy.0.len() + period.sell.0.len();
        prices = prices.saturating_add(states.saturating_mul(offers));
    }
    if prices > MAX_STATE_PRICES {
        let what = "prices in states";
        return Err(ProblemError::too_large(
            "periods",
            prices,
            MAX_STATE_PRICES,
            what,
        ));
    }
    Ok(())
}

/// Reads a list, adding an item's position to the place of its error.
fn each<F, T>(
    list: &str,
    items: Vec<F>,
    mut read: impl FnMut(F) -> Result<T, ProblemError>,
) -> Result<Vec<T>, ProblemError> {
    let mut results = Vec::with_capacity(items.len());
    for (index, item) in items.into_iter().enumerate() {
        results.push(read(item).map_err(|error| error.within(format_args!("{list}[{index}]")))?);
    }
    Ok(results)
}

fn read_period(file: PeriodFile) -> Result<Period, ProblemError> {
    let mut offers = Vec::with_capacity(file.buy.0.len() + file.sell.0.len());
    for (side, by_vendor) in [(Side::Buy, file.buy), (Side::Sell, file.sell)] {
        for (vendor, offer) in by_vendor.0 {
            offers.push(read_offer(side, vendor, &offer));
        }
    }
    let mut period = Period::new(read_stock(file.stock), offers);
    // This bounds the number of offers, which terms and states search by name.
    period.validate()?;
    period.terms = each("terms", file.terms, |term| read_term(&period, term))?;
    period.states = read_states(&period, file.states, file.transitions)?;
    Ok(period)
}

fn read_offer(side: Side, vendor: Arc<str>, file: &OfferFile) -> Offer {
    Offer {
        vendor,
        side,
        min: file.min,
        max: file.max,
        price: file.price,
        fixed_cost: file.fixed_cost,
        efficiency: file.efficiency,
        lot: file.lot,
    }
}

fn read_stock(file: StockFile) -> Stock {
    Stock {
        min: file.min,
        max: file.max,
        holding_cost: file.holding_cost,
        loss: file.loss,
        inflow: file.inflow,
        demand: file.demand,
        max_spill: file.max_spill,
        max_rise: file.max_rise.map(read_ratchet),
        max_fall: file.max_fall.map(read_ratchet),
        value: file.value.map(Curve::new),
    }
}

fn read_ratchet(file: RatchetFile) -> Ratchet {
    match file {
        RatchetFile::Steps(points) => Ratchet::Steps(Curve::new(points)),
        RatchetFile::Linear(points) => Ratchet::Linear(Curve::new(points)),
    }
}

fn read_states(
    period: &Period,
    states: Option<Vec<StateFile>>,
    rows: Option<Vec<Vec<f64>>>,
) -> Result<Option<States>, ProblemError> {
    let (states, rows) = match (states, rows) {
        (None, None) => return Ok(None),
        (Some(states), Some(rows)) => (states, rows),
        (Some(_), None) => {
            let fault = "`states` need their chances; add `transitions`, with a row for each \
                         state of the period before, or one row if it has none";
            return Err(ProblemError::invalid("transitions", fault));
        }
        (None, Some(_)) => {
            let fault = "the period has no `states` to move to; add them, or remove `transitions`";
            return Err(ProblemError::invalid("transitions", fault));
        }
    };
    if states.is_empty() {
        let fault = "there are no states; give at least one";
        return Err(ProblemError::invalid("states", fault));
    }
    if states.len() > MAX_STATES {
        return Err(ProblemError::too_large(
            "states",
            states.len(),
            MAX_STATES,
            "states",
        ));
    }
    let transitions = Transitions::new(rows)?;
    if transitions.columns() != states.len() {
        let fault = format!(
            "each row has {} chances; give {}, one for each of this period's states",
            transitions.columns(),
            states.len()
        );
        return Err(ProblemError::invalid("transitions", fault));
    }
    let prices = each("states", states, |state| read_prices(period, state))?;
    Ok(Some(States::new(prices.concat(), transitions)))
}

/// The price of each offer in a state: its own, unless the state names it.
fn read_prices(period: &Period, file: StateFile) -> Result<Vec<f64>, ProblemError> {
    let mut prices = period.prices(0).into_owned();
    for (side, by_vendor) in [(Side::Buy, file.buy), (Side::Sell, file.sell)] {
        for (vendor, price) in by_vendor.0 {
            prices[position(period, side, &vendor)?] = price;
        }
    }
    Ok(prices)
}

fn read_term(period: &Period, file: TermFile) -> Result<Term, ProblemError> {
    match file {
        TermFile::MaxOf(forms) => {
            each("max_of", forms, |form| read_form(period, form)).map(Term::MaxOf)
        }
        TermFile::Square(form) => read_form(period, form)
            .map(Term::Square)
            .map_err(|error| error.within("square")),
    }
}

fn read_form(period: &Period, file: FormFile) -> Result<Form, ProblemError> {
    let mut form = Form::new(file.constant, file.stock, []);
    for (side, weights) in [(Side::Buy, file.buy), (Side::Sell, file.sell)] {
        for (vendor, weight) in weights.0 {
            form.trades.push((position(period, side, &vendor)?, weight));
        }
    }
    Ok(form)
}

fn read_constraint(problem: &Problem, file: ConstraintFile) -> Result<Constraint, ProblemError> {
    let any_of = each("any_of", file.any_of, |condition| {
        read_condition(problem, condition)
    })?;
    Ok(Constraint {
        any_of,
        penalty: file.penalty,
    })
}

fn read_condition(problem: &Problem, file: ConditionFile) -> Result<Condition, ProblemError> {
    let (side, vendor) = match (file.buy, file.sell) {
        (Some(vendor), None) => (Side::Buy, vendor),
        (None, Some(vendor)) => (Side::Sell, vendor),
        _ => {
            return Err(ProblemError::invalid(
                "",
                "give exactly one of `buy` and `sell`, with a vendor's name",
            ));
        }
    };
    let relation = Relation::one_of(file.equals, file.at_most, file.at_least)
        .map_err(|fault| ProblemError::invalid("", fault))?;
    let offer = position(problem.period(file.period)?, side, &vendor)?;
    Ok(Condition::new(file.period, offer, relation))
}

fn read_cap(file: &CapFile) -> Cap {
    Cap::new(file.start..file.end, file.side, file.max)
}

fn position(period: &Period, side: Side, vendor: &str) -> Result<usize, ProblemError> {
    period
        .position(side, vendor)
        .ok_or_else(|| unknown_vendor(period, side, vendor))
}

fn unknown_vendor(period: &Period, side: Side, vendor: &str) -> ProblemError {
    const MOST_SUGGESTED: usize = 12;
    let known: Vec<String> = period
        .offers
        .iter()
        .filter(|offer| offer.side == side)
        .take(MOST_SUGGESTED)
        .map(|offer| quoted(&offer.vendor))
        .collect();
    let remedy = if known.is_empty() {
        "add one".into()
    } else {
        format!("use one of {}", known.join(", "))
    };
    let vendor = quoted(vendor);
    let fault = format!("that period has no {side} offer from {vendor}; {remedy}");
    ProblemError::invalid(side, fault)
}
