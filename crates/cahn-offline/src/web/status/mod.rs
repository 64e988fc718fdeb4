//! The status page. It holds no data: its script asks the daemon's JSON routes.

use minijinja::{Error, context};

use super::{Document, Page};

const PAGE: Page = Page {
    template: include_str!("page.html"),
    style: include_str!("style.css"),
    scripts: &[
        include_str!("fleet.js"),
        include_str!("bids.js"),
        include_str!("plan.js"),
        include_str!("commitments.js"),
        include_str!("asset.js"),
        include_str!("main.js"),
    ],
    connects_to: "'self'",
};

/// The page, with `label` in its header to say what kind of run this is.
pub fn status_page(label: Option<&str>) -> Result<Document, Error> {
    PAGE.render(context! { label })
}
