//! Joins the series of several files.

use cahn_text::quoted;
use cahn_time::{PricePoint, Series, Time, stamp};

use crate::cell::Name;
use crate::error::{ReadError, Result, counted};
use crate::table::Place;
use crate::unit::Unit;

/// What one file gave.
pub struct FileSeries {
    pub name: String,
    pub series: Series,
    pub unit: Unit,
    pub places: Vec<Place>,
}

pub struct Joined {
    pub series: Series,
    pub unit: Unit,
}

/// A price, and the position of its file.
struct Sourced {
    file: usize,
    issued: Option<Time>,
    point: PricePoint,
}

pub fn join(mut files: Vec<FileSeries>, notes: &mut Vec<String>) -> Result<Joined> {
    if files.len() < 2 {
        let FileSeries { series, unit, .. } = files
            .pop()
            .ok_or_else(|| ReadError::new("no price file is given"))?;
        return Ok(Joined { series, unit });
    }
    let unit = common_unit(&files)?;
    check_one_place(&files)?;
    let mut prices = Vec::with_capacity(files.iter().map(|file| file.series.prices.len()).sum());
    let mut forecasts =
        Vec::with_capacity(files.iter().map(|file| file.series.forecasts.len()).sum());
    for (file, FileSeries { series, .. }) in files.iter_mut().enumerate() {
        let series = std::mem::take(series);
        prices.extend(series.prices.into_iter().map(|point| Sourced {
            file,
            issued: None,
            point,
        }));
        forecasts.extend(series.forecasts.into_iter().map(|(issued, point)| Sourced {
            file,
            issued,
            point,
        }));
    }
    let with_repeats = prices.len();
    put_in_order(&mut prices, &files)?;
    put_in_order(&mut forecasts, &files)?;
    if prices.len() < with_repeats {
        let count = counted(with_repeats - prices.len(), "price");
        notes.push(format!("left out {count} that another file gives too"));
    }
    let series = Series {
        prices: prices.into_iter().map(|sourced| sourced.point).collect(),
        forecasts: forecasts
            .into_iter()
            .map(|sourced| (sourced.issued, sourced.point))
            .collect(),
    };
    Ok(Joined { series, unit })
}

fn common_unit(files: &[FileSeries]) -> Result<Unit> {
    let mut distinct: Vec<&FileSeries> = Vec::new();
    for file in files {
        if let Some(other) = distinct
            .iter()
            .find(|other| other.unit.conflicts_with(&file.unit))
        {
            return Err(ReadError::new(format_args!(
                "{} has the unit {} and {} has {}; prices are never converted, so give files of \
                 one unit",
                other.name, other.unit, file.name, file.unit
            )));
        }
        if distinct.iter().all(|other| other.unit != file.unit) {
            distinct.push(file);
        }
    }
    Ok(distinct
        .iter()
        .fold(Unit::default(), |unit, file| unit.or(file.unit.clone())))
}

/// Zones must not be merged, even where their times do not clash.
fn check_one_place(files: &[FileSeries]) -> Result<()> {
    let mut first_seen = rustc_hash::FxHashMap::default();
    for file in files {
        for place in &file.places {
            let (first_file, first_value) = *first_seen
                .entry(&place.title)
                .or_insert((&file.name, &place.value));
            if Name::new(first_value) != Name::new(&place.value) {
                return Err(ReadError::new(format_args!(
                    "{} is {} in {first_file} and {} in {}; give the files of one series, or in \
                     an archive `--select` one",
                    quoted(&place.title),
                    quoted(first_value),
                    quoted(&place.value),
                    file.name
                )));
            }
        }
    }
    Ok(())
}

fn put_in_order(all: &mut Vec<Sourced>, files: &[FileSeries]) -> Result<()> {
    all.sort_unstable_by_key(|sourced| (sourced.issued, sourced.point.start, sourced.file));
    all.dedup_by_key(|sourced| (sourced.issued, sourced.point));
    let clashes = |pair: &&[Sourced]| {
        pair[0].issued == pair[1].issued && pair[1].point.start < pair[0].point.end
    };
    let Some([first, second]) = all.windows(2).find(clashes) else {
        return Ok(());
    };
    Err(ReadError::new(format_args!(
        "{} has the price {} in {} and {} in {}; give files that continue one series, or in an \
         archive `--select` one by its name",
        stamp(second.point.start),
        first.point.price,
        files[first.file].name,
        second.point.price,
        files[second.file].name
    )))
}
