//! What a page needs to know of an asset to label its charts.

use std::sync::Arc;

use cahn_solver::problem::Side;
use serde::Serialize;

use super::Asset;

/// An asset's reserve products and its meter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outline {
    /// In the order of [`Asset::products`].
    pub reserves: Vec<ProductOutline>,
    /// If it has a site.
    pub site: Option<SiteOutline>,
}

/// A reserve product.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ProductOutline {
    /// Its name in the configuration.
    pub name: Arc<str>,
    /// It stands ready to sell.
    pub is_up: bool,
    /// It stands ready to buy.
    pub is_down: bool,
}

/// The most rates at a site's meter. `None` is no limit.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SiteOutline {
    /// Outwards.
    pub export_limit: Option<f64>,
    /// Inwards.
    pub import_limit: Option<f64>,
}

impl Asset {
    /// Its reserve products and its meter, for a page to show.
    pub fn outline(&self) -> Outline {
        let reserves = self.products().iter().map(|product| ProductOutline {
            name: product.shared_name(),
            is_up: product.is_ready_to(Side::Sell),
            is_down: product.is_ready_to(Side::Buy),
        });
        Outline {
            reserves: reserves.collect(),
            site: self.site().map(|site| SiteOutline {
                export_limit: Some(site.export_limit()).filter(|it| it.is_finite()),
                import_limit: Some(site.import_limit()).filter(|it| it.is_finite()),
            }),
        }
    }
}
