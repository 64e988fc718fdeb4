//! From a problem file to a [`Problem`].

use cahn_text::{printable, quoted};

use super::{
    ConditionFile, ConstraintFile, FormFile, PeriodFile, ProblemFile, RatchetFile, StockFile,
    TermFile,
};
use crate::problem::validate::MAX_FILE_BYTES;
use crate::problem::{
    Cap, Condition, Constraint, Curve, Form, Offer, Period, Problem, ProblemError, Ratchet,
    Relation, Side, Stock, Term,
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
        let file = parse(&cahn_text::decode(bytes).0)?;
        let mut problem = Self::new(
            file.initial_stock,
            each("periods", file.periods, read_period)?,
        );
        problem.validate()?;
        problem.constraints = each("constraints", file.constraints, |file| {
            read_constraint(&problem, file)
        })?;
        problem.caps = file
            .caps
            .iter()
            .map(|cap| Cap::new(cap.start..cap.end, cap.side, cap.max))
            .collect();
        problem.validate()?;
        Ok(problem)
    }
}

fn parse(json: &str) -> Result<ProblemFile, ProblemError> {
    serde_json::from_str(json).map_err(|error| {
        // Tracking the path slows parsing down, so only a file that has failed pays for it.
        let traced = serde_path_to_error::deserialize::<_, ProblemFile>(
            &mut serde_json::Deserializer::from_str(json),
        );
        let path = traced
            .err()
            .map(|traced| printable(&traced.path().to_string(), 200));
        let place = path
            .filter(|path| path.len() > 1)
            .unwrap_or_else(|| "the file".into());
        let remedy = if error.is_data() {
            ""
        } else {
            "; a problem file is one JSON object, with no comments"
        };
        ProblemError::invalid(
            place,
            cahn_text::with_suggestion(&error.to_string()) + remedy,
        )
    })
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
        for (
            vendor,
            super::OfferFile {
                min,
                max,
                price,
                fixed_cost,
                efficiency,
                lot,
            },
        ) in by_vendor.0
        {
            offers.push(Offer {
                vendor,
                side,
                min,
                max,
                price,
                fixed_cost,
                efficiency,
                lot,
            });
        }
    }
    let mut period = Period::new(read_stock(file.stock), offers);
    period.validate()?;
    period.terms = each("terms", file.terms, |term| match term {
        TermFile::MaxOf(forms) => {
            each("max_of", forms, |form| read_form(&period, form)).map(Term::MaxOf)
        }
        TermFile::Square(form) => read_form(&period, form)
            .map(Term::Square)
            .map_err(|error| error.within("square")),
    })?;
    Ok(period)
}

fn read_stock(file: StockFile) -> Stock {
    let ratchet = |file| match file {
        RatchetFile::Steps(points) => Ratchet::Steps(Curve::new(points)),
        RatchetFile::Linear(points) => Ratchet::Linear(Curve::new(points)),
    };
    let StockFile {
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
    } = file;
    let (max_rise, max_fall, value) = (
        max_rise.map(ratchet),
        max_fall.map(ratchet),
        value.map(Curve::new),
    );
    Stock {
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
    Ok(Condition::new(
        file.period,
        position(problem.period(file.period)?, side, &vendor)?,
        relation,
    ))
}

fn position(period: &Period, side: Side, vendor: &str) -> Result<usize, ProblemError> {
    period.position(side, vendor).ok_or_else(|| {
        let offers = period.offers.iter().filter(|offer| offer.side == side);
        let known: Vec<String> = offers.take(12).map(|offer| quoted(&offer.vendor)).collect();
        let remedy = if known.is_empty() {
            "add one".into()
        } else {
            format!("use one of {}", known.join(", "))
        };
        ProblemError::invalid(
            side,
            format_args!(
                "that period has no {side} offer from {}; {remedy}",
                quoted(vendor)
            ),
        )
    })
}
