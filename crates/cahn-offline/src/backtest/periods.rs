//! The file of `--periods`: one settled row for each asset and period.

use std::collections::BTreeSet;

use cahn_engine::backtest::{Record, Run};
use cahn_time::stamp;

use crate::Failure;
use crate::csv::{number, text};

const HEADINGS: [&str; 10] = [
    "asset",
    "start",
    "end",
    "bought",
    "sold",
    "closing_stock",
    "cash",
    "fees",
    "price",
    "status",
];

/// Added if any asset has a site.
const SITE_HEADINGS: [&str; 5] = [
    "store_flow",
    "meter_flow",
    "generation",
    "curtailment",
    "load",
];

/// Gives the file to `file`, a piece at a time.
pub fn write_periods(
    runs: &[Run],
    mut file: impl FnMut(&[u8]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let has_site = runs.iter().any(|run| run.asset.site().is_some());
    let mut headings = HEADINGS.map(String::from).to_vec();
    if has_site {
        headings.extend(SITE_HEADINGS.map(String::from));
    }
    let all_products = runs.iter().flat_map(|run| run.asset.products());
    let products: BTreeSet<&str> = all_products.map(|product| product.name()).collect();
    for product in &products {
        headings.push(text(&format!("reserve_{product}")).into_owned());
        headings.push(text(&format!("reserve_{product}_cash")).into_owned());
    }
    write_row(&mut file, &headings)?;
    for run in runs {
        for record in &run.periods {
            let mut cells = cells(run, record);
            if has_site {
                cells.extend(site_cells(record));
            }
            for product in &products {
                cells.extend(reserve_cells(run, record, product));
            }
            write_row(&mut file, &cells)?;
        }
    }
    Ok(())
}

fn cells(run: &Run, record: &Record) -> Vec<String> {
    vec![
        text(run.asset.name()).into(),
        stamp(record.period.start),
        stamp(record.period.end),
        number(record.bought),
        number(record.sold),
        number(record.stock),
        number(record.profit),
        number(record.fees),
        record.price.map(number).unwrap_or_default(),
        record.status.as_str().into(),
    ]
}

fn site_cells(record: &Record) -> [String; 5] {
    let values = record.site.map(|site| {
        [
            Some(site.store_flow),
            site.meter_flow,
            site.generation,
            site.curtailment,
            site.load,
        ]
    });
    values
        .unwrap_or_default()
        .map(|value| value.map(number).unwrap_or_default())
}

/// The rate held and what it earned. Both are empty if the asset has no such product.
fn reserve_cells(run: &Run, record: &Record, product: &str) -> [String; 2] {
    let mut products = run.asset.products().iter().zip(&record.reserves);
    let held = products.find(|(own, _)| own.name() == product);
    held.map(|(_, held)| [held.rate, held.profit].map(number))
        .unwrap_or_default()
}

fn write_row(
    file: &mut impl FnMut(&[u8]) -> Result<(), Failure>,
    cells: &[String],
) -> Result<(), Failure> {
    file(cells.join(",").as_bytes())?;
    file(b"\n")
}
