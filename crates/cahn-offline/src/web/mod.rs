//! The web pages: the daemon's status page, and the reports of a backtest, a study and a valuation.
//!
//! Each is one document that holds its own style and script, and whose policy lets nothing else load or run.
//! Users' text reaches a page only through the template's escaping, or as the content of a text node.

mod report;
mod status;
mod study;
mod value;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use cahn_engine::Asset;
use cahn_text::money;
use cahn_time::Time;
use minijinja::value::Serde;
use minijinja::{Environment, Error, HtmlEscape, UndefinedBehavior, Value, context};
pub use report::{MAX_CHARTED_PERIODS, Report};
use serde::Serialize;
use sha2::{Digest, Sha256};
pub use status::status_page;
pub use study::StudyReport;
pub use value::ValueReport;

const COMMON_STYLE: [&str; 2] = [
    include_str!("vendor/uplot/uPlot.min.css"),
    include_str!("common/style.css"),
];
const COMMON_SCRIPT: [&str; 7] = [
    concat!("/*! uPlot\n", include_str!("vendor/uplot/LICENSE"), "*/"),
    include_str!("vendor/uplot/uPlot.iife.min.js"),
    include_str!("common/text.js"),
    include_str!("common/zone.js"),
    include_str!("common/chart.js"),
    include_str!("common/meter.js"),
    include_str!("common/reserves.js"),
];

/// What a page adds to the common parts.
struct Page {
    template: &'static str,
    style: &'static str,
    /// They share one scope, and run in this order.
    scripts: &'static [&'static str],
    /// Where it may fetch from, as the policy spells it.
    connects_to: &'static str,
}

/// A page, ready to be served or saved.
pub struct Document {
    /// The whole of it.
    pub html: String,
    /// The Content-Security-Policy, which the HTML also holds.
    pub policy: String,
}

impl Page {
    /// A page that loads nothing and has no script of its own.
    const fn plain(template: &'static str, style: &'static str) -> Self {
        Self {
            template,
            style,
            scripts: &[],
            connects_to: "'none'",
        }
    }

    /// The page as a file, filled in from `report`.
    fn html(&self, report: &impl Serialize) -> Result<String, Error> {
        Ok(self.render(Value::from(Serde(report)))?.html)
    }

    fn render(&self, content: Value) -> Result<Document, Error> {
        let style = join(&COMMON_STYLE, &[self.style]);
        let script = join(&COMMON_SCRIPT, self.scripts);
        let policy = format!(
            "default-src 'none'; script-src {}; style-src {}; connect-src {}; img-src data:; base-uri 'none'; \
             form-action 'none'",
            fingerprint(&script),
            fingerprint(&style),
            self.connects_to,
        );
        let values = context! {
            content,
            policy => policy.as_str(),
            style => Value::from_safe_string(style),
            script => Value::from_safe_string(script),
            version => env!("CARGO_PKG_VERSION"),
        };
        // The name's ending turns escaping on.
        Ok(Document {
            html: templates()?.render_named_str("page.html", self.template, values)?,
            policy,
        })
    }
}

/// The frame and the filters that every page may use.
fn templates() -> Result<Environment<'static>, Error> {
    let mut templates = Environment::new();
    templates.set_undefined_behavior(UndefinedBehavior::Strict);
    templates.add_filter("money", money);
    templates.add_filter("whole", whole_money);
    templates.add_filter("percent", percent);
    templates.add_filter("with_code", with_code);
    templates.add_template("frame.html", include_str!("common/frame.html"))?;
    Ok(templates)
}

fn whole_money(number: f64) -> String {
    money(number.round()).trim_end_matches(".00").to_owned()
}

fn percent(share: f64) -> String {
    format!("{}%", money(100.0 * share))
}

/// An instant on the asset's clock, as in `3 Oct 2025, 12:00`.
fn local_time(asset: &Asset, time: Time) -> String {
    let local = time.with_timezone(&asset.schedule().zone());
    local.format("%-d %b %Y, %H:%M").to_string()
}

/// A message as HTML, with what it has between backticks set as code.
fn with_code(message: &str) -> Value {
    let mut html = String::new();
    for (index, part) in message.split('`').enumerate() {
        let text = HtmlEscape(part).to_string();
        if index % 2 == 0 {
            html += &text;
        } else {
            html.extend(["<code>", &text, "</code>"]);
        }
    }
    Value::from_safe_string(html)
}

/// A browser hashes text after dropping carriage returns, which a checkout may have added.
fn join(common: &[&str], own: &[&str]) -> String {
    [common, own].concat().join("\n").replace('\r', "")
}

fn fingerprint(text: &str) -> String {
    format!("'sha256-{}'", BASE64.encode(Sha256::digest(text)))
}
